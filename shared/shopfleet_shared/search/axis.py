"""The kernel's time axis, which counts only the hours in which at least one machine is open.

The wall clock, the company's working hours and each machine's working hours are called clocks. Each is tabulated over
the intervals of the axis.
"""

from collections.abc import Collection

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.search.kernel.shop import EPSILON, INTERVAL


class OpenHours:
    """The axis and its clocks. All read 0 at the first opening, and all run without a break after `until`."""

    def __init__(
        self,
        machines: Collection[Timeline],
        company: Timeline,
        since: float,
        until: float,
        people: Collection[Timeline] = (),
    ) -> None:
        edges = np.unique(np.concatenate([_edges(line, since, until) for line in (*machines, company, *people)]))
        is_open = np.any([np.diff(line.hours_at_each(edges)) > 0 for line in machines], axis=0)
        self._opens = np.append(edges[:-1][is_open], until)
        self._closes = edges[1:][is_open]
        self._lengths = np.append((self._closes - self._opens[:-1]) / HOUR, np.inf)
        self._begins = np.concatenate([[0.0], self._lengths[:-1].cumsum()])
        self.first_opening = self._opens.item(0)
        self.first_hour = company.hours_at(self.first_opening)
        """The company's working hour at the first opening."""

        self._rows = [(self._begins, self._begins + self._lengths)]
        wall = (self._opens - self.first_opening) / HOUR
        self.wall_clock = self._clock(wall, wall + self._lengths)
        self.company_clock = self._clock_of(company)
        self.machine_clocks = {line: self._clock_of(line) for line in machines}
        self.people_clocks = {line: self._clock_of(line) for line in people}
        self.wall_ratio = float(wall[-1] / self._begins[-1]) if self._begins[-1] else 1.0
        """The mean number of hours that pass on the wall clock for each hour on the axis."""
        self.clocks = np.zeros((len(self._rows), len(self._opens)), INTERVAL)
        self.clocks["begins"] = [begins for begins, _ in self._rows]
        self.clocks["ends"] = [ends for _, ends in self._rows]

    def times(self, instants: Floats) -> Floats:
        """Convert instants to times on the axis."""
        interval = np.maximum(self._opens.searchsorted(instants, side="right") - 1, 0)
        within = np.clip((instants - self._opens[interval]) / HOUR, 0.0, self._lengths[interval])
        times: Floats = self._begins[interval] + within
        return times

    def finishes(self, times: Floats) -> Floats:
        """Convert finish times on the axis to instants. Work that ends at closing time gets the closing instant."""
        interval = np.maximum(self._begins.searchsorted(times - EPSILON, side="right") - 1, 0)
        instants: Floats = self._opens[interval] + (times - self._begins[interval]) * HOUR
        return instants

    def _clock_of(self, line: Timeline) -> int:
        zero = line.hours_at(self.first_opening)
        return self._clock(
            line.hours_at_each(self._opens) - zero, np.append(line.hours_at_each(self._closes) - zero, np.inf)
        )

    def _clock(self, begins: Floats, ends: Floats) -> int:
        """Add a clock and return its number. A clock that equals the axis is clock 0, which needs no look-up."""
        if np.allclose(begins, self._begins, rtol=0, atol=10 * EPSILON):
            return 0
        self._rows.append((begins, ends))
        return len(self._rows) - 1


def _edges(line: Timeline, since: float, until: float) -> Floats:
    edges = [edge for span in line.spans(since, until) for edge in (span.opens, span.closes)]
    return np.clip([since, *edges, until], since, until)
