"""A timeline says when a calendar is open, and converts between working hours and instants.

An instant is Unix seconds. Working hours count from the calendar's first opening, and are negative before it.
"""

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import attrgetter
from threading import Lock
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.calendar import HOUR, Calendar, Period, wall_instant
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE

LOOKBACK = dt.timedelta(days=366)
"""A timeline reaches this far back before its calendar's start, for work that was already under way."""
HORIZON_YEARS = 250
"""After this many years, a timeline is open without a break and has no dates."""
DECIMALS = 10
"""Working hours are rounded to this many decimals, so that they survive a conversion to an instant and back."""
DAYS_AT_A_TIME = 32
ONE_DAY = dt.timedelta(days=1)


class OpenSpan(NamedTuple):
    opens: float
    closes: float
    date: dt.date
    """The working day to which the span belongs. For a night shift, this is the day on which the shift began."""


class _Columns(NamedTuple):
    """The spans as arrays."""

    opens: Floats
    closes: Floats
    hours_before: Floats
    hours_after: Floats


class Timeline:
    """The open spans of a calendar, computed on demand. A shift across a clock change has its real length."""

    def __init__(self, calendar: Calendar, downtime: tuple[Period, ...] = ()) -> None:
        self.source = calendar, downtime
        self.zone = ZoneInfo(calendar.timezone)
        self.downtime = sorted((stop.since.timestamp(), stop.until.timestamp()) for stop in downtime)
        self._week = calendar.week
        self._dated = dict.fromkeys(calendar.holidays, ()) | dict(calendar.exceptions)
        self._start = calendar.start
        self._last_date = dt.date(calendar.start.year + HORIZON_YEARS, 12, 31)
        self.horizon = wall_instant(self._last_date + 2 * ONE_DAY, 0, self.zone)

        self._next_date = calendar.start - LOOKBACK - ONE_DAY
        self._spans = [OpenSpan(-math.inf, -math.inf, self._next_date - ONE_DAY)]
        self._seconds_before = [0.0]
        self._seconds = 0.0
        self._growing = Lock()
        self._columns: _Columns | None = None
        first = self._first_span_from(calendar.start)
        self.first_opening = self._spans[first].opens
        self._origin = self._seconds_before[first]

    def opening(self, date: dt.date) -> float:
        """Return the first opening on or after a date, but not before the calendar's start."""
        return self._spans[self._first_span_from(max(date, self._start))].opens

    def closing(self, date: dt.date) -> float:
        """Return the last closing of the working days up to and including a date."""
        return self._spans[max(self._first_span_from(date + ONE_DAY) - 1, 0)].closes

    def working_date_from(self, date: dt.date) -> dt.date:
        """Return the first working day on or after a date, or `date.max` past the horizon."""
        return self._spans[self._first_span_from(date)].date

    def opens(self, since: float, until: float) -> bool:
        """Return whether a working day begins after `since` and no later than `until`."""
        at = self._span_ending_after(until)
        latest = self._spans[at if self._spans[at].opens <= until else at - 1]
        return since < self.opening(latest.date) <= until

    def span_from(self, instant: float) -> OpenSpan:
        """Return the span that holds an instant, or else the next span. A span does not hold its own closing."""
        return self._spans[self._span_ending_after(instant + SAME_MOMENT)]

    def next_open(self, instant: float) -> float:
        """Return the instant itself if work can start then, or else the next opening."""
        return max(instant, self.span_from(instant).opens)

    def last_open(self, instant: float) -> float:
        """Return the instant itself if work can run up to it, or else the previous closing."""
        at = self._span_ending_after(instant - SAME_MOMENT)
        return instant if self._spans[at].opens < instant else self._spans[at - 1].closes

    def spans(self, since: float, until: float) -> Iterator[OpenSpan]:
        """Yield the spans that overlap the time from `since` to `until`."""
        at = self._span_ending_after(since)
        self._span_ending_after(until)
        while at < len(self._spans) and self._spans[at].opens < until:
            yield self._spans[at]
            at += 1

    def hours_at(self, instant: float) -> float:
        at = self._span_ending_after(instant)
        within = max(instant - self._spans[at].opens, 0.0)
        return round((self._seconds_before[at] - self._origin + within) / HOUR, DECIMALS)

    def start_at(self, hours: float) -> float:
        """Return the instant of a start at a working hour. A start at closing time moves to the next opening."""
        return self.starts_at(np.array([hours])).item()

    def finish_at(self, hours: float) -> float:
        """Return the instant of a finish at a working hour. A finish at closing time stays at the closing."""
        return self.finishes_at(np.array([hours])).item()

    def hours_at_each(self, instants: Floats) -> Floats:
        self._span_ending_after(instants.max(initial=0.0))
        columns = self._as_columns()
        at = columns.closes.searchsorted(instants, side="right")
        within = np.maximum(instants - columns.opens[at], 0.0)
        hours: Floats = (columns.hours_before[at] + within / HOUR).round(DECIMALS)
        return hours

    def starts_at(self, hours: Floats) -> Floats:
        return self._instants(hours, hours + TOLERANCE)

    def finishes_at(self, hours: Floats) -> Floats:
        return self._instants(hours, hours - TOLERANCE)

    def local(self, instant: float) -> dt.datetime | None:
        """Return the local time, rounded to the second, or None past the horizon."""
        return dt.datetime.fromtimestamp(round(instant), self.zone) if instant < self.horizon else None

    def local_date(self, instant: float) -> dt.date:
        return dt.datetime.fromtimestamp(instant, self.zone).date()

    def stamp(self, instant: float) -> str | None:
        """Return the local time in ISO 8601 with an offset, or None past the horizon."""
        local = self.local(instant)
        return local.isoformat() if local else None

    def _instants(self, hours: Floats, probes: Floats) -> Floats:
        """Convert working hours to instants. Each probe is a nearby hour that chooses the span at a boundary."""
        seconds = self._origin + probes.max(initial=0.0) * HOUR + 1
        self._grow_until(lambda: self._seconds > seconds)
        columns = self._as_columns()
        at = columns.hours_after.searchsorted(probes, side="right")
        within = np.maximum(hours - columns.hours_before[at], 0.0)
        instants: Floats = np.minimum(columns.opens[at] + within * HOUR, columns.closes[at])
        return instants

    def _as_columns(self) -> _Columns:
        with self._growing:
            if self._columns is None:
                opens = np.array([span.opens for span in self._spans[1:]])
                closes = np.array([span.closes for span in self._spans[1:]])
                hours = (np.array([*self._seconds_before[1:], self._seconds]) - self._origin) / HOUR
                self._columns = _Columns(opens, closes, hours[:-1], hours[1:])
            return self._columns

    def _first_span_from(self, date: dt.date) -> int:
        if self._spans[-1].date < date:
            self._grow_until(lambda: self._spans[-1].date >= date)
        return bisect_left(self._spans, date, lo=1, key=attrgetter("date"))

    def _span_ending_after(self, instant: float) -> int:
        if self._spans[-1].closes <= instant:
            self._grow_until(lambda: self._spans[-1].closes > instant)
        return bisect_right(self._spans, instant, key=attrgetter("closes"))

    def _grow_until(self, far_enough: Callable[[], bool]) -> None:
        with self._growing:
            while not far_enough():
                self._columns = None
                # The steps grow, so that the arrays are seldom rebuilt.
                for _ in range(max(DAYS_AT_A_TIME, len(self._spans) // 8)):
                    self._add_next_date()

    def _add_next_date(self) -> None:
        date = self._next_date
        if date > self._last_date:
            self._add(OpenSpan(self.horizon, math.inf, dt.date.max))
            return
        self._next_date += ONE_DAY
        for since, until in self._dated.get(date, self._week[date.weekday()]):
            opens = wall_instant(date, since, self.zone)
            closes = wall_instant(date, until, self.zone)
            for stops, resumes in self.downtime:
                if stops < closes and opens < resumes:
                    self._add(OpenSpan(opens, stops, date))
                    opens = resumes
            self._add(OpenSpan(opens, closes, date))

    def _add(self, span: OpenSpan) -> None:
        """Append a span, less any time that it shares with the previous one.

        The shift of an exception can overlap the next day's shift.
        """
        opens = max(span.opens, self._spans[-1].closes)
        if opens < span.closes:
            self._seconds_before.append(self._seconds)
            self._spans.append(OpenSpan(opens, span.closes, span.date))
            self._seconds += span.closes - opens


class _AttendedTimeline(Timeline):
    def __init__(self, machine: Timeline, people: frozenset[Timeline], until: float) -> None:
        self._people = people
        self._until = until
        super().__init__(*machine.source)

    def _add(self, span: OpenSpan) -> None:
        if span.closes == math.inf:
            super()._add(span)
            return
        at_work = [(it.opens, it.closes) for line in self._people for it in line.spans(span.opens, span.closes)]
        for opens, closes in sorted([*at_work, (self._until, math.inf)]):
            super()._add(OpenSpan(max(opens, span.opens), min(closes, span.closes), span.date))


@lru_cache(maxsize=512)
def attended_timeline(machine: Timeline, people: frozenset[Timeline], until: float = math.inf) -> Timeline:
    """Return when a machine is open and one of some people is at work. From `until` on, nobody is needed."""
    return machine if machine in people else _AttendedTimeline(machine, people, until)


@lru_cache(maxsize=512)
def timeline_of(calendar: Calendar, downtime: tuple[Period, ...] = ()) -> Timeline:
    return Timeline(calendar, downtime)
