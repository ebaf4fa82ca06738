"""The chart's time axis: every hour in which anything is open, and nothing else."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from shopfleet_shared.domain.calendar import DAY, HOUR, wall_instant
from shopfleet_shared.domain.timeline import ONE_DAY, Timeline

CLOSED_DAY = 0.15
"""The width of a day on which nothing is open, as a share of the next working day's."""
MOST_CLOSED_DAYS = 4

Stretch = tuple[float, float]


class _Piece(NamedTuple):
    opens: float
    closes: float
    x: float

    def x_of(self, instant: float) -> float:
        return round(self.x + (min(max(instant, self.opens), self.closes) - self.opens) / HOUR, 3)


class Axis:
    """Days are the company's. One is as wide as the hours that any of the timelines is open, and runs to midnight,
    or to the end of a shift of the company's that runs past it."""

    def __init__(self, company: Timeline, timelines: Iterable[Timeline], since: float, until: float) -> None:
        self._company = company
        self._timelines = {company, *timelines}
        self.pieces: list[_Piece] = []
        self.days: list[dict[str, Any]] = []
        self.width = 0.0

        date = company.local_date(since) - ONE_DAY
        while self._end_of(date) <= since:
            date += ONE_DAY
        closed_days = 0
        while not self.pieces or self._end_of(date - ONE_DAY) < until:
            if stretches := self._open_on(date):
                self._add_day(date, stretches, closed_days if self.days else 0)
            closed_days = 0 if stretches else closed_days + 1
            date += ONE_DAY

    def x(self, instant: float) -> float:
        at = bisect_right(self.pieces, instant, key=lambda piece: piece.opens)
        return self.pieces[max(at - 1, 0)].x_of(instant)

    def closed(self, timeline: Timeline) -> list[Stretch]:
        """Where on the axis one timeline is closed while another is open."""
        found = []
        for piece in self.pieces:
            since = piece.opens
            edges = [(span.opens, span.closes) for span in timeline.spans(piece.opens, piece.closes)]
            for opens, closes in (*edges, (piece.closes, piece.closes)):
                if since < opens:
                    found.append((piece.x_of(since), piece.x_of(opens)))
                since = closes
        return _merged(found)

    def _end_of(self, date: dt.date) -> float:
        return max(wall_instant(date, DAY, self._company.zone), self._company.closing(date))

    def _open_on(self, date: dt.date) -> list[Stretch]:
        since, until = self._end_of(date - ONE_DAY), self._end_of(date)
        spans = (span for timeline in self._timelines for span in timeline.spans(since, until))
        return _merged((max(span.opens, since), min(span.closes, until)) for span in spans)

    def _add_day(self, date: dt.date, stretches: list[Stretch], closed_days: int) -> None:
        width = sum(closes - opens for opens, closes in stretches) / HOUR
        gap = min(closed_days, MOST_CLOSED_DAYS) * CLOSED_DAY * width
        self.width += gap
        self.days.append({"date": date.isoformat(), "x": round(self.width, 3), "gap": round(gap, 3)})
        for opens, closes in stretches:
            self.pieces.append(_Piece(opens, closes, self.width))
            self.width += (closes - opens) / HOUR


def _merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for since, until in sorted(stretches):
        if merged and since <= merged[-1][1]:
            first, last = merged.pop()
            merged.append((first, max(last, until)))
        else:
            merged.append((since, until))
    return merged
