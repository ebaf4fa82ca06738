"""The dispatch rule: a free machine at once takes the most urgent operation that has reached it.

Where people or tools are needed, the most urgent operation of all machines goes first, if they are at hand.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Needs
from shopfleet_shared.scheduling.availability import AtHand, Availability
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence, Team
from shopfleet_shared.scheduling.timetable import Timetable


def dispatch(problem: Problem, ranked_jobs: Iterable[int]) -> Timetable:
    """Return what the rule gives on expected durations. `ranked_jobs` are the jobs to make, most urgent first.

    It asks the timetable for every time, so it is right for a problem with any features.
    """
    ranked = list(ranked_jobs)
    dispatcher = dispatcher_for(problem, ranked)
    dispatcher.admit(ranked)
    dispatcher.run()
    return dispatcher.table


def dispatcher_for(problem: Problem, ranked_jobs: Iterable[int]) -> "Dispatcher":
    return (_StaffedDispatcher if problem.is_staffed else Dispatcher)(problem, ranked_jobs)


def urgent_first(problem: Problem, by_date: bool) -> list[int]:
    """Rank the started jobs first, and then the others by hours over weight, or with `by_date` by their dates."""

    def urgency(number: int) -> tuple[bool, float, float]:
        job = problem.jobs[number]
        hours = sum(operation.modes[0].duration.expected for operation in job.operations)
        return job.started is None, job.deadline if by_date else 0.0, hours / job.weight

    return sorted(range(len(problem.jobs)), key=urgency)


def one_after_another(problem: Problem, ranked_jobs: Iterable[int]) -> Sequence:
    """Return the sequence in which a problem's only resource makes whole jobs, in the order given."""
    operations = [operation for job in ranked_jobs for operation in problem.unstarted_by_job[job]]
    return Sequence({Resource(problem.modes[0].machine): operations} if operations else {})


class Dispatcher:
    """Applies the rule step by step. Only the jobs that have been admitted are made."""

    def __init__(self, problem: Problem, ranked_jobs: Iterable[int]) -> None:
        self.problem = problem
        self.table = Timetable(problem)
        self.rank = {job: rank for rank, job in enumerate(ranked_jobs)}
        self.coming: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)
        """For each machine, a heap of the operations that are on their way, by the time at which they are ready."""
        self.queue: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        """For each machine, a heap of the operations that are ready, by rank."""
        self.events: list[tuple[float, str]] = []
        """A heap of the instants at which a machine may be able to take work."""

        self._begun: list[int] = []

    def admit(self, jobs: Iterable[int]) -> None:
        self._send(operation for job in jobs for operation in self.problem.unstarted_by_job[job])

    def run(self, until: float = math.inf) -> list[int]:
        """Go on up to an instant, and return the operations that the machines have taken since the last call."""
        self._begun = []
        while self.events and self.events[0][0] < until:
            event = heapq.heappop(self.events)
            if not self.events or self.events[0] != event:
                self._serve(*event)
        return self._begun

    def _send(self, operations: Iterable[int]) -> None:
        """An operation whose predecessors are placed queues at each machine that could make it."""
        for operation in operations:
            if self.problem.follows(operation, self.table.placed):
                for machine in self.problem.operations[operation].machines:
                    self._expect(operation, machine, self.table.ready.item(operation, 0))

    def _expect(self, operation: int, machine: str, instant: float) -> None:
        heapq.heappush(self.coming[machine], (instant, operation))
        heapq.heappush(self.events, (instant, machine))

    def _serve(self, now: float, machine: str) -> None:
        coming = self.coming[machine]
        queue = self.queue[machine]
        while coming and coming[0][0] <= now:
            _, operation = heapq.heappop(coming)
            heapq.heappush(queue, (self.rank[self.problem.job_numbers.item(operation)], operation))

        resources = self.problem.resources(machine)
        for resource in resources:
            if self.table.opening(resource, now) <= now:
                self._take_next(resource, now)
        if queue:
            heapq.heappush(self.events, (min(self.table.opening(resource, now) for resource in resources), machine))

    def _take_next(self, resource: Resource, now: float) -> None:
        queue = self.queue[resource.machine]
        while queue:
            _, operation = heapq.heappop(queue)
            if operation in self.table.placed:
                continue
            if (ready := self.table.ready_for(resource, operation, now)) > now:
                self._expect(operation, resource.machine, ready)
                continue
            self._begin(resource, operation, now)
            return

    def _begin(self, resource: Resource, operation: int, now: float, team: Team | None = None) -> None:
        self.table.append(resource, [operation], now, team)
        self._begun.append(operation)
        self._send(arc.after for arc in self.problem.successors.get(operation, ()))


class _StaffedDispatcher(Dispatcher):
    """Machines compete for people and tools, so all of them are served together."""

    def __init__(self, problem: Problem, ranked_jobs: Iterable[int]) -> None:
        super().__init__(problem, ranked_jobs)
        self._availability = Availability(self.table)
        self._alike: defaultdict[tuple[str, Needs], list[tuple[int, int]]] = defaultdict(list)
        """The heaps of the operations that are ready, by rank. Those of one heap need the same machine and staff."""

    def _serve(self, now: float, machine: str) -> None:
        while self.events and self.events[0][0] <= now + SAME_MOMENT:
            heapq.heappop(self.events)
        for name, coming in self.coming.items():
            while coming and coming[0][0] <= now + SAME_MOMENT:
                _, operation = heapq.heappop(coming)
                needs = self.problem.needs[self.problem.mode_on(name, operation)]
                alike = self._alike[name, needs._replace(attended=float(needs.attended > 0))]
                heapq.heappush(alike, (self.rank[self.problem.job_numbers.item(operation)], operation))

        openings = {
            unit: self.table.opening(unit, now) for name, _ in self._alike for unit in self.problem.resources(name)
        }
        free = [unit for unit, opening in openings.items() if opening <= now + SAME_MOMENT]
        while free and (found := self._most_urgent(free, now)):
            unit, operation, at_hand = found
            self._begin(unit, operation, now, self._availability.team_from(at_hand, unit, operation, now))
            free.remove(unit)
            openings[unit] = max(self.table.opening(unit, now), now + 2 * SAME_MOMENT)
        self._alike = defaultdict(list, {key: heap for key, heap in self._alike.items() if self._head(heap)})
        if self._alike:
            later = [opening for opening in openings.values() if opening > now + SAME_MOMENT]
            heapq.heappush(self.events, (min([self._availability.next_change(now), *later]), machine))

    def _most_urgent(self, free: list[Resource], now: float) -> tuple[Resource, int, AtHand] | None:
        units: dict[str, list[Resource]] = {}
        for unit in free:
            units.setdefault(unit.machine, []).append(unit)
        heaps = [(heap, name) for (name, _), heap in self._alike.items() if name in units and self._head(heap)]
        for heap, name in sorted(heaps, key=lambda it: it[0][0]):
            _, operation = heap[0]
            if (ready := self.table.ready_for(units[name][0], operation, now)) > now + SAME_MOMENT:
                heapq.heappop(heap)
                self._expect(operation, name, ready)
                return self._most_urgent(free, now)
            for unit in units[name]:
                if at_hand := self._availability.at_hand(unit, operation, now):
                    return unit, operation, at_hand
        return None

    def _head(self, heap: list[tuple[int, int]]) -> bool:
        """Drop the operations that another machine has taken from the top of a heap, and return whether any is left."""
        while heap and heap[0][1] in self.table.placed:
            heapq.heappop(heap)
        return bool(heap)
