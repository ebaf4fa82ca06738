"""The calendars of the company and its factories are built here from the tables that describe working time."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self
from warnings import catch_warnings
from zoneinfo import ZoneInfo

from shopfleet.config.file import PeriodTable, SiteCalendarTable
from shopfleet.config.shifts import parse_hours, parse_shifts, with_day_length
from shopfleet_shared.domain.calendar import OFFICE_WEEK, Calendar, Shifts
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.timeline import ONE_DAY
from shopfleet_shared.errors import brief
from shopfleet_shared.words import listed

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
        week, dates = (None, ()) if table.hours is None else parse_hours(table.hours, warnings)
        if week is not None and table.hours_per_day:
            raise ValueError("it has both hours and hours_per_day. Keep one.")
        draft = replace(self, timezone=table.timezone or self.timezone)
        if week is not None:
            draft = replace(draft, week=week, hours_per_day=None)
        if table.hours_per_day:
            draft = replace(draft, hours_per_day=table.hours_per_day)
        if "holidays" in table.model_fields_set:
            draft = replace(draft, holidays=tuple(table.holidays))
        if table.public_holidays is not None:
            draft = replace(draft, public_holidays=table.public_holidays)
        if "exceptions" in table.model_fields_set:
            exceptions = {date: parse_shifts(text, warnings) for date, text in table.exceptions.items()}
            draft = replace(draft, exceptions=exceptions)
        if twice := [date for date, _ in dates if date in table.exceptions]:
            raise ValueError(f"{twice[0]} is under both hours and exceptions. Keep one.")
        return replace(draft, exceptions=draft.exceptions | dict(dates))

    def closed_on(self, dates: list[dt.date]) -> Self:
        exceptions = {date: shifts for date, shifts in self.exceptions.items() if date not in dates}
        return replace(self, holidays=(*self.holidays, *dates), exceptions=exceptions)

    def calendar(self, start: dt.date, warnings: list[str]) -> Calendar:
        week = with_day_length(self.week, self.hours_per_day) if self.hours_per_day else self.week
        closed, worked = _public_days(self.public_holidays, start, warnings)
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


def period_of(table: PeriodTable, zone: ZoneInfo) -> dict[str, object]:
    """Return the fields of a downtime or an absence, with its times as instants."""
    span = downtime_span(table.since, table.until, zone)
    return dict(table) | {"since": span["from"], "until": span["until"]}


def _public_days(region: str | None, start: dt.date, warnings: list[str]) -> tuple[set[dt.date], set[dt.date]]:
    """Return a region's public holidays, and the weekend days that it works in return for a bridge day.

    The calendar stores these as dates, so that a newer `holidays` package cannot change a running system's hours
    unnoticed.
    """
    if not region:
        return set(), set()
    import holidays

    country, _, part = region.partition("-")
    years = range(max(start.year - 1, 1970), min(start.year + HOLIDAY_YEARS, 2200))
    with catch_warnings(record=True, action="always", category=UserWarning) as remarks:
        try:
            whole = holidays.country_holidays(country.upper())
            names = {name.casefold(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
            subdivision = names.get(part.casefold(), part.upper()) or None
            # Sweden closes on Midsummer Eve, which the law does not list among the public holidays.
            kinds = (whole.default_category, *{"de_facto"}.intersection(whole.supported_categories))
            days = holidays.country_holidays(country.upper(), subdiv=subdivision, years=years, categories=kinds)
        except NotImplementedError:
            raise ValueError(
                f"public_holidays {brief(region)} is unknown. Write an ISO code such as US or DE-BY."
            ) from None
        if not part:
            warnings += _regional_holidays(country.upper(), whole.subdivisions, start.year, set(days))
    for remark in (str(it.message) for it in remarks if issubclass(it.category, UserWarning)):
        known = re.search(r"\d{4} to \d{4}", remark)
        gap = f"some holidays are known only from {known[0]}" if known else "some holidays are not known"
        warnings.append(f"For public_holidays {brief(region)}, {gap}. Add any others under holidays.")
    return set(days), {date for date in days.weekend_workdays if date.year in years}


def _regional_holidays(country: str, regions: Sequence[str], year: int, national: set[dt.date]) -> list[str]:
    """Warn if most of a country's regions close on a day that its national holidays lack."""
    import holidays

    calendars = [holidays.country_holidays(country, subdiv=region, years=(year, year + 1)) for region in regions]
    counts = Counter(date for calendar in calendars for date in calendar if date not in national)
    common = min((date for date, count in counts.items() if 2 * count > len(regions)), default=None)
    if common is None:
        return []
    name = next(calendar[common] for calendar in calendars if common in calendar)
    codes = listed([f"{country}-{region}" for region in regions])
    return [f"public_holidays {brief(country)} lacks regional holidays, such as {name}. The regions are {codes}."]
