"""The chart's time axis, which shows only the hours in which a factory or a machine is open."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from shopfleet_shared.domain.calendar import DAY, HOUR, wall_instant
from shopfleet_shared.domain.timeline import ONE_DAY, Timeline

CLOSED_DAY = 0.15
"""The width of a day on which nothing is open, as a share of the next working day's."""
MOST_CLOSED_DAYS = 4

Interval = tuple[float, float]


class _OpenPeriod(NamedTuple):
    """A period in which something is open. `x` is the position of its start on the axis."""

    opens: float
    closes: float
    x: float

    def x_of(self, instant: float) -> float:
        return round(self.x + (min(max(instant, self.opens), self.closes) - self.opens) / HOUR, 3)


class Axis:
    """A mapping from instants to positions, in which one unit is one open hour.

    The days are the company's. A day is as wide as the hours in which any of the timelines is open. It ends at
    midnight, or later if one of the company's shifts runs past midnight.
    """

    def __init__(self, company: Timeline, timelines: Iterable[Timeline], since: float, until: float) -> None:
        self._company = company
        self._timelines = {company, *timelines}
        self.periods: list[_OpenPeriod] = []
        self.days: list[dict[str, Any]] = []
        self.width = 0.0

        date = company.local_date(since) - ONE_DAY
        while self._end_of(date) <= since:
            date += ONE_DAY
        closed_days = 0
        while not self.periods or self._end_of(date - ONE_DAY) < until:
            if intervals := self._open_on(date):
                self._add_day(date, intervals, closed_days if self.days else 0)
            closed_days = 0 if intervals else closed_days + 1
            date += ONE_DAY

    def x(self, instant: float) -> float:
        at = bisect_right(self.periods, instant, key=lambda period: period.opens)
        return self.periods[max(at - 1, 0)].x_of(instant)

    def closed(self, timeline: Timeline) -> list[Interval]:
        """Find the intervals of the axis in which this timeline is closed while another is open."""
        found = []
        for period in self.periods:
            since = period.opens
            edges = [(span.opens, span.closes) for span in timeline.spans(period.opens, period.closes)]
            for opens, closes in (*edges, (period.closes, period.closes)):
                if since < opens:
                    found.append((period.x_of(since), period.x_of(opens)))
                since = closes
        return _merged(found)

    def _end_of(self, date: dt.date) -> float:
        return max(wall_instant(date, DAY, self._company.zone), self._company.closing(date))

    def _open_on(self, date: dt.date) -> list[Interval]:
        since, until = self._end_of(date - ONE_DAY), self._end_of(date)
        spans = (span for timeline in self._timelines for span in timeline.spans(since, until))
        return _merged((max(span.opens, since), min(span.closes, until)) for span in spans)

    def _add_day(self, date: dt.date, intervals: list[Interval], closed_days: int) -> None:
        width = sum(closes - opens for opens, closes in intervals) / HOUR
        gap = min(closed_days, MOST_CLOSED_DAYS) * CLOSED_DAY * width
        self.width += gap
        self.days.append({"date": date.isoformat(), "x": round(self.width, 3), "gap": round(gap, 3)})
        for opens, closes in intervals:
            self.periods.append(_OpenPeriod(opens, closes, self.width))
            self.width += (closes - opens) / HOUR


def _merged(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for since, until in sorted(intervals):
        if merged and since <= merged[-1][1]:
            first, last = merged.pop()
            merged.append((first, max(last, until)))
        else:
            merged.append((since, until))
    return merged
