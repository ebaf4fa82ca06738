"""A working calendar as it is stated: shifts for each weekday, dates that differ, and a time zone."""

import datetime as dt
from collections.abc import Iterator
from functools import lru_cache
from operator import not_
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from shopfleet_shared.domain.fields import Date, Name

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
HOUR = 3600
DAY = 24 * HOUR

Shifts = tuple[tuple[int, int], ...]
"""The shifts of a day are pairs of wall-clock seconds from its midnight. A night shift ends after 24 hours."""


def _workable(week: tuple[Shifts, ...]) -> tuple[Shifts, ...]:
    if len(week) != len(WEEKDAYS):
        raise ValueError("a week has seven days.")
    if not any(week):
        raise ValueError("the week has no working hours. Open at least one day.")
    for weekday, shifts in enumerate(week):
        following = week[(weekday + 1) % 7]
        if not shifts or not following:
            continue
        _, closes = shifts[-1]
        next_opens, _ = following[0]
        if closes > next_opens + DAY:
            raise ValueError(f"{WEEKDAYS[weekday]}'s last shift runs into the next day's first. Shorten one.")
    return week


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("is not a time zone. Use a name such as Europe/Berlin.") from None
    return name


Week = Annotated[tuple[Shifts, ...], AfterValidator(_workable)]
"""A week holds the shifts of each day, from Monday to Sunday."""
DatedShifts = tuple[tuple[Date, Shifts], ...]
"""Each of these dates has shifts of its own, which override the week and the holidays."""
TimeZone = Annotated[str, AfterValidator(_known_zone)]

OFFICE_DAY: Shifts = ((8 * HOUR, 16 * HOUR),)
OFFICE_WEEK: Week = (OFFICE_DAY,) * 5 + ((), ())


class Calendar(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    start: Date
    """Working hours count from the first opening on or after this date."""
    timezone: TimeZone = "UTC"
    week: Week = OFFICE_WEEK
    holidays: tuple[Date, ...] = ()
    exceptions: DatedShifts = ()

    def with_own_hours(self, week: Week | None, dates: DatedShifts = ()) -> "Calendar":
        """Return the calendar of a machine or an operator that has a week or some dates of its own.

        A week of its own is still closed on the holidays, and on the dates that an exception closes.
        """
        if week is None:
            return self.model_copy(update={"exceptions": tuple(sorted(dict(self.exceptions + dates).items()))})
        opened = {date for date, shifts in self.exceptions if shifts}
        closed = {date for date, shifts in self.exceptions if not shifts}
        holidays = tuple(sorted({*self.holidays, *closed} - opened))
        return Calendar(start=self.start, timezone=self.timezone, week=week, holidays=holidays, exceptions=dates)


class Period(BaseModel):
    """A stretch of time in which a machine or a person does not work."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    since: AwareDatetime
    until: AwareDatetime
    entry: int | None = Field(None, exclude_if=not_, repr=False)
    """The number by which a period that was reported to a running system is changed or ended."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until.timestamp() <= self.since.timestamp():
            raise ValueError("it must end after it begins. Correct from or until.")
        return self


class Downtime(Period):
    machine: Name | None = None
    """The machine that is down, or None if the whole factory is."""
    unit: int | None = Field(None, ge=1, exclude_if=not_)
    """The unit that is down, or None if all the machine's units are."""

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        """The warm starts of format 2 hold a digest of this text, so its fields keep their order."""
        names = ("machine", "since", "until", *(["unit"] if self.unit else []))
        return ((name, getattr(self, name)) for name in names)


class Absence(Period):
    operator: Name
    member: int | None = Field(None, ge=1, exclude_if=not_)
    """The member of a crew who is away, or None if all are."""


@lru_cache(maxsize=1024)
def weeks_overlap(one: Week, other: Week) -> bool:
    """Return whether two weeks have any working time in common."""

    def shifts(week: Week) -> list[tuple[int, int]]:
        days = enumerate((week[-1], *week), -1)  # Sunday's night shift reaches into Monday
        return [(day * DAY + opens, day * DAY + closes) for day, own in days for opens, closes in own]

    return any(max(first[0], second[0]) < min(first[1], second[1]) for first in shifts(one) for second in shifts(other))


def wall_instant(date: dt.date, seconds: float, zone: dt.tzinfo) -> float:
    """Return the instant at which the wall clock first shows a time, given in seconds from a date's midnight.

    For a time that a clock change skips, return the instant of the change.
    """
    wall = dt.datetime.combine(date, dt.time(), zone) + dt.timedelta(seconds=seconds)
    after_jump = wall.timestamp()
    before_jump = wall.replace(fold=1).timestamp()
    while after_jump - before_jump > 1:  # true only for a time that a clock change skips
        middle = (before_jump + after_jump) // 2
        if dt.datetime.fromtimestamp(middle, zone) < wall:
            before_jump = middle
        else:
            after_jump = middle
    return after_jump
