"""The numbered working days: the dates on which the company, or any of its factories, works."""

import datetime as dt
from bisect import bisect_left, bisect_right

from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.moments import date_of, instant_of
from shopfleet_shared.domain.timeline import HORIZON_YEARS, ONE_DAY, timeline_of
from shopfleet_shared.errors import InputError


class Days:
    """Converts between dates and the numbers of working days, which count from 1."""

    def __init__(self, company: Company) -> None:
        calendars = {company.calendar, *(factory.calendar for factory in company.factories if factory.calendar)}
        self._timelines = [timeline_of(calendar) for calendar in calendars]
        self._zone = timeline_of(company.calendar).zone
        self._dates: list[dt.date] = []
        self._openings: list[float] = []
        """For each day, the instant at which the first calendar opens."""
        self._start = company.calendar.start
        self._grow()

    def date(self, day: int) -> dt.date:
        while len(self._dates) < day:
            if not self._grow():
                raise InputError(f"Day {day:,} lies more than {HORIZON_YEARS} years ahead. Check the orders' hours.")
        return self._dates[day - 1]

    def first_from(self, date: dt.date) -> int:
        """Return the number of the first working day on or after a date."""
        while self._dates[-1] < date and self._grow():
            pass
        return min(bisect_left(self._dates, date) + 1, len(self._dates))

    def last_by(self, date: dt.date) -> int:
        """Return the number of the last working day on or before a date, or 0 if there is none."""
        self.first_from(date)
        return bisect_right(self._dates, date)

    def opened_by(self, instant: float) -> int:
        """Return the number of the last day that has opened on any calendar, or 0 before the first opening."""
        while self._openings[-1] <= instant and self._grow():
            pass
        return bisect_right(self._openings, instant)

    def release_date(self, release: dt.date) -> dt.date:
        """Return the date at whose opening an order is assigned.

        A time in a night shift belongs to the date on which the shift began.
        """
        if not isinstance(release, dt.datetime):
            return release
        instant = instant_of(release, self._zone)
        shifts = (timeline.span_from(instant).date for timeline in self._timelines)
        return min(date_of(release, self._zone), *shifts)

    def last_opening(self, day: int) -> float:
        """Return the latest opening on a day, among the calendars that work on that day."""
        date = self.date(day)
        return max(line.opening(date) for line in self._timelines if line.working_date_from(date) == date)

    def _grow(self) -> bool:
        """Add the next working day, and return whether there was one before the horizon."""
        earliest = self._dates[-1] + ONE_DAY if self._dates else self._start
        date = min(timeline.working_date_from(earliest) for timeline in self._timelines)
        if date == dt.date.max:
            return False
        self._dates.append(date)
        self._openings.append(min(timeline.opening(date) for timeline in self._timelines))
        return True
