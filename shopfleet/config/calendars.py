"""The calendars of the company and its factories are built here from the tables that describe working time."""

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import Self
from zoneinfo import ZoneInfo

from shopfleet.config.file import DowntimeTable, SiteCalendarTable
from shopfleet.config.shifts import parse_shifts, parse_week, with_day_length
from shopfleet_shared.domain.calendar import OFFICE_WEEK, Calendar, Downtime, Shifts
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.timeline import ONE_DAY
from shopfleet_shared.errors import brief

HOLIDAY_YEARS = 25


@dataclass(frozen=True)
class CalendarDraft:
    """The validated settings of a calendar, without its start date.

    A table of company.toml can override each of them.
    """

    timezone: str
    week: tuple[Shifts, ...] = OFFICE_WEEK
    hours_per_day: float | None = None
    holidays: tuple[dt.date, ...] = ()
    public_holidays: str | None = None
    exceptions: dict[dt.date, Shifts] = field(default_factory=dict)

    @classmethod
    def of(cls, calendar: Calendar) -> Self:
        return cls(calendar.timezone, calendar.week, holidays=calendar.holidays, exceptions=dict(calendar.exceptions))

    def overridden_by(self, table: SiteCalendarTable, warnings: list[str]) -> Self:
        if table.hours is not None and table.hours_per_day:
            raise ValueError("it has both hours and hours_per_day. Keep one.")
        draft = replace(self, timezone=table.timezone or self.timezone)
        if table.hours is not None:
            draft = replace(draft, week=parse_week(table.hours.items(), warnings), hours_per_day=None)
        if table.hours_per_day:
            draft = replace(draft, hours_per_day=table.hours_per_day)
        if "holidays" in table.model_fields_set:
            draft = replace(draft, holidays=tuple(table.holidays))
        if table.public_holidays is not None:
            draft = replace(draft, public_holidays=table.public_holidays)
        if "exceptions" in table.model_fields_set:
            exceptions = {date: parse_shifts(text, warnings) for date, text in table.exceptions.items()}
            draft = replace(draft, exceptions=exceptions)
        return draft

    def closed_on(self, dates: list[dt.date]) -> Self:
        exceptions = {date: shifts for date, shifts in self.exceptions.items() if date not in dates}
        return replace(self, holidays=(*self.holidays, *dates), exceptions=exceptions)

    def calendar(self, start: dt.date) -> Calendar:
        week = with_day_length(self.week, self.hours_per_day) if self.hours_per_day else self.week
        closed, worked = _public_days(self.public_holidays, start)
        usual_day = next((shifts for shifts in week if shifts), ())
        made_up = {date: usual_day for date in worked if not week[date.weekday()] and date not in self.holidays}
        return Calendar(
            start=start,
            timezone=self.timezone,
            week=week,
            holidays=tuple(sorted({*self.holidays, *closed})),
            exceptions=tuple(sorted((made_up | self.exceptions).items())),
        )


def downtime_span(since: dt.date | None, until: dt.date | None, zone: ZoneInfo) -> dict[str, dt.datetime]:
    """Return the "from" and "until" of a downtime in UTC, as far as they are given.

    A time with no offset is in `zone`, which is the factory's. A date with no time stands for the whole day.
    """
    if until is not None and not isinstance(until, dt.datetime):
        until += ONE_DAY
    span = {"from": since, "until": until}
    return {name: dt.datetime.fromtimestamp(instant_of(it, zone), dt.UTC) for name, it in span.items() if it}


def downtime_of(table: DowntimeTable, zone: ZoneInfo) -> Downtime:
    span = downtime_span(table.since, table.until, zone)
    return Downtime(machine=table.machine, since=span["from"], until=span["until"])


def _public_days(region: str | None, start: dt.date) -> tuple[set[dt.date], set[dt.date]]:
    """Return a region's public holidays, and the weekend days that it works in return for a bridge day.

    The calendar stores these as dates, so that a newer `holidays` package cannot change a running system's hours
    unnoticed.
    """
    if not region:
        return set(), set()
    import holidays

    country, _, part = region.partition("-")
    years = range(max(start.year - 1, 1970), min(start.year + HOLIDAY_YEARS, 2200))
    try:
        whole = holidays.country_holidays(country.upper())
        names = {name.casefold(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
        subdivision = names.get(part.casefold(), part.upper()) or None
        days = holidays.country_holidays(country.upper(), subdiv=subdivision, years=years)
    except NotImplementedError:
        raise ValueError(
            f"public_holidays {brief(region)} is unknown. Write an ISO code such as US or DE-BY."
        ) from None
    return set(days), {date for date in days.weekend_workdays if date.year in years}
