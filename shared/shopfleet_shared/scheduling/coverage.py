"""When the people of a team can attend a machine, and how long they take over some work.

Each moment at which the machine is open belongs to the first person of the team who is at work then. The work advances
at that moment if that person is free. So no finish gets earlier when somebody becomes free later.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.calendar import DAY
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.timeline import Timeline

FIRST_DAYS = 32
GROWTH = 4
NOBODY = -1


class Coverage:
    """A table of who covers which time, from `since` on for some days. People are numbered by their place in the team.

    `free` is always [person, scenario], and holds the instant from which each person can attend to the work. A result
    that lies beyond the table is infinite.
    """

    def __init__(self, machine: Timeline, people: tuple[Timeline, ...], since: float, days: int) -> None:
        self._source = machine, people, since, days
        self.until = since + days * DAY
        edges = [edge for line in {machine, *people} for span in line.spans(since, self.until) for edge in span[:2]]
        self._edges: Floats = np.unique(np.clip([since, *edges, self.until], since, self.until))
        is_open, *at_work = (np.diff(line.hours_at_each(self._edges)) > 0 for line in (machine, *people))
        owners = np.where(is_open & np.any(at_work, axis=0), np.argmax(at_work, axis=0), NOBODY)
        self._owners: Ints = np.append(owners, NOBODY)
        """The person who covers the time from each edge to the next."""
        self._people = np.arange(len(people))[:, None]
        self._covers = self._owners == self._people
        ends = np.append(self._edges[1:], self.until)
        covered = (ends - self._edges) * self._covers
        self._seconds: Floats = covered.cumsum(axis=1) - covered
        """The seconds that each person has covered by each edge, as [person, edge]."""
        self._all_seconds: Floats = self._seconds.sum(axis=0)
        self._next = np.minimum.accumulate(np.where(self._covers, self._edges, math.inf)[:, ::-1], axis=1)[:, ::-1]
        self._last = np.maximum.accumulate(np.where(self._covers, ends, since), axis=1)
        """From each edge, these two say where each person's next stretch begins and where the last one ends."""

    def longer(self) -> "Coverage":
        machine, people, since, days = self._source
        return _coverage(machine, people, since, days * GROWTH)

    def starts(self, free: Floats) -> Floats:
        """Return the first instant at which each person could attend to the work, as [person, scenario]."""
        return np.maximum(free, self._next[self._people, self._edges.searchsorted(free + SAME_MOMENT) - 1])

    def finish(self, free: Floats, seconds: Floats | float) -> Floats:
        """Return when the team has attended to the work for so many seconds."""
        at = self._edges.searchsorted(free) - 1
        missed = self._seconds[self._people, at] + (free - self._edges[at]) * self._covers[self._people, at]
        finish = self._instants(self._all_seconds, missed.sum(axis=0) + seconds)
        if len(free) > 1 and (free >= finish - SAME_MOMENT).any():
            self._correct(finish, self._people[:, 0], free, missed, np.broadcast_to(seconds, finish.shape))
        return finish

    def releases(self, until: Floats) -> Floats:
        """Return the last instant up to `until` that each person covers. From then on the work needs them no more."""
        return np.minimum(self._last[:, self._edges.searchsorted(until - SAME_MOMENT) - 1], until)

    def seconds_of(self, person: int, since: float, until: float) -> float:
        before, after = np.interp([since, until], self._edges, self._seconds[person]).tolist()
        return float(after - before)

    def person_at(self, instant: float) -> int:
        """Return the person who covers an instant, or NOBODY."""
        person: int = self._owners.item(self._edges.searchsorted(instant + SAME_MOMENT, side="right") - 1)
        return person

    def stretches(self, free: list[float], since: float, until: float) -> Iterator[tuple[int, float, float]]:
        """Yield each person, start and end with which the time from `since` to `until` is attended, in one scenario."""
        first, last = self._edges.searchsorted([since, until], side="right").tolist()
        for at in range(first - 1, last):
            if (person := self._owners.item(at)) != NOBODY:
                start = max(self._edges.item(at), since, free[person])
                end = min(self._edges.item(at + 1), until)
                if end > start + SAME_MOMENT:
                    yield person, start, end

    def _correct(self, finish: Floats, people: Ints, free: Floats, missed: Floats, seconds: Floats) -> None:
        """A finish was found as if all these people took part. Leave out those who are not free before it."""
        patterns = (1 << np.arange(len(people))) @ (free[people] >= finish - SAME_MOMENT)
        for pattern in set(patterns.tolist()) - {0, (1 << len(people)) - 1}:
            alike = patterns == pattern
            others = people[(pattern >> np.arange(len(people))) & 1 == 0]
            sooner = self._instants(self._seconds[others].sum(axis=0), (missed[others].sum(axis=0) + seconds)[alike])
            if len(others) > 1:
                self._correct(sooner, others, free[:, alike], missed[:, alike], seconds[alike])
            finish[alike] = sooner

    def _instants(self, covered: Floats, seconds: Floats) -> Floats:
        """Return the first instants by which so many seconds have been covered."""
        after = covered.searchsorted(seconds - SAME_MOMENT)
        within = np.minimum(after, len(covered) - 1)
        return np.where(after == within, self._edges[within] - np.maximum(covered[within] - seconds, 0.0), math.inf)


def coverage_of(machine: Timeline, people: tuple[Timeline, ...], now: float, until: float) -> Coverage:
    """Return a table that reaches from `now` to at least a day after `until`."""
    since = (now // DAY - 1) * DAY
    days = FIRST_DAYS
    while since + (days - 1) * DAY < until:
        days *= GROWTH
    return _coverage(machine, people, since, days)


_coverage = lru_cache(maxsize=1024)(Coverage)
