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
        self._owners: Ints = np.where(is_open & np.any(at_work, axis=0), np.argmax(at_work, axis=0), NOBODY)
        covered = np.diff(self._edges) * (self._owners == np.arange(len(people))[:, None])
        self._seconds: Floats = np.hstack([np.zeros((len(people), 1)), covered.cumsum(axis=1)])
        """The seconds that each person has covered by each edge, as [person, edge]."""
        self._all_seconds: Floats = self._seconds.sum(axis=0)

    def longer(self) -> "Coverage":
        machine, people, since, days = self._source
        return _coverage(machine, people, since, days * GROWTH)

    def start(self, free: Floats) -> Floats:
        """Return the first instant at which somebody attends to the work."""
        starts = [self.start_of(person, own) for person, own in enumerate(free)]
        first: Floats = starts[0] if len(starts) == 1 else np.min(starts, axis=0)
        return first

    def start_of(self, person: int, free: Floats) -> Floats:
        """Return the first instant from `free` on that one person covers."""
        seconds = self._seconds[person]
        reached = np.interp(free, self._edges, seconds)
        after = seconds.searchsorted(reached + SAME_MOMENT, side="right")
        return np.where(after < len(seconds), np.maximum(free, self._edges[after - 1]), math.inf)

    def finish(self, free: Floats, seconds: Floats | float) -> Floats:
        """Return when the team has attended to the work for so many seconds."""
        if len(free) == 1:
            return self._instants(self._all_seconds, np.interp(free[0], self._edges, self._all_seconds) + seconds)
        missed = np.array([np.interp(own, self._edges, it) for own, it in zip(free, self._seconds, strict=True)])
        return self._finish(np.arange(len(free)), free, missed, np.broadcast_to(seconds, free.shape[1]))

    def last_covered(self, person: int, until: Floats) -> Floats:
        """Return the last instant up to `until` that one person covers. From then on the work needs them no more."""
        seconds = self._seconds[person]
        return self._instants(seconds, np.interp(until, self._edges, seconds))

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
        for at in range(first - 1, min(last, len(self._owners))):
            if (person := self._owners.item(at)) != NOBODY:
                start = max(self._edges.item(at), since, free[person])
                end = min(self._edges.item(at + 1), until)
                if end > start + SAME_MOMENT:
                    yield person, start, end

    def _finish(self, people: Ints, free: Floats, missed: Floats, seconds: Floats) -> Floats:
        """Assume that everybody takes part, and then leave out those who would not be free before the finish."""
        together = self._all_seconds if len(people) == len(self._seconds) else self._seconds[people].sum(axis=0)
        finish = self._instants(together, missed[people].sum(axis=0) + seconds)
        patterns = (1 << np.arange(len(people))) @ (free[people] >= finish - SAME_MOMENT)
        for pattern in set(patterns.tolist()) - {0, (1 << len(people)) - 1}:
            alike = patterns == pattern
            others = people[(pattern >> np.arange(len(people))) & 1 == 0]
            finish[alike] = self._finish(others, free[:, alike], missed[:, alike], seconds[alike])
        return finish

    def _instants(self, covered: Floats, seconds: Floats) -> Floats:
        """Return the first instants by which so many seconds have been covered."""
        after = covered.searchsorted(seconds - SAME_MOMENT)
        within = np.minimum(after, len(covered) - 1)
        return np.where(after == within, self._edges[within] - np.maximum(covered[within] - seconds, 0.0), math.inf)


def coverage_of(machine: Timeline, people: tuple[Timeline, ...], now: float, until: float) -> Coverage:
    """Return a table that reaches from `now` to at least a day after `until`."""
    since = now // DAY * DAY
    days = FIRST_DAYS
    while since + (days - 1) * DAY < until:
        days *= GROWTH
    return _coverage(machine, people, since, days)


_coverage = lru_cache(maxsize=1024)(Coverage)
