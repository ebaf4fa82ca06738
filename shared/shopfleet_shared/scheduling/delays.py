"""What holds up each operation of a complete timetable, and for how long."""

from bisect import bisect_right
from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.staff_use import StaffUse
from shopfleet_shared.scheduling.start_rules import StartRule
from shopfleet_shared.scheduling.timetable import Timetable


class Cause(Enum):
    QUEUE = auto()
    """The machine is making other work, or changing over."""
    DOWNTIME = auto()
    LAG = auto()
    """A wait must pass after the step before."""
    OTHER_ORDER = auto()
    OPERATOR = auto()
    """The person is busy with other work, is off duty or is away."""
    TOOL = auto()


class Delay(NamedTuple):
    cause: Cause | StartRule
    operation: int
    hours: float
    """The hours that the operation loses, counted in its machine's shifts."""
    until: float
    predecessor: int = -1
    """For a lag or another order, the operation that is waited for."""


class Delays:
    def __init__(self, table: Timetable, scenario: int = 0) -> None:
        self.table = table
        self.scenario = scenario
        self.problem = table.problem

    def of_job(self, job: int) -> list[Delay]:
        return [delay for operation in self.problem.route(job) for delay in self.of(operation)]

    def of(self, operation: int) -> list[Delay]:
        """Return what an operation waits for, from the end of its job's step before it to its own finish."""
        return [delay for delay in self._all(operation) if delay.hours > TOLERANCE]

    def ahead_of(self, operation: int, most: int) -> tuple[list[int], int]:
        """Return the last few operations that the machine makes while this one waits for it, and how many in all."""
        resource = self.table.placed[operation]
        place = self._places[operation]
        ready = self.table.ready.item(operation, self.scenario)
        first = bisect_right(self._finishes[resource], ready + SAME_MOMENT, hi=place)
        return self._lists[resource][max(first, place - most) : place], place - first

    def _all(self, operation: int) -> Iterator[Delay]:
        table, problem, scenario = self.table, self.problem, self.scenario
        machine = table.placed[operation].machine
        in_shifts = problem.site.shifts(machine).hours_at
        timeline = problem.site.machine(*table.placed[operation])

        job = problem.job_of(operation)
        arcs = problem.predecessors.get(operation, ())
        own_steps = [table.finish.item(arc.before, scenario) for arc in arcs if problem.job_of(arc.before) is job]
        waits: list[tuple[float, Cause | StartRule | None, int]] = [(*table.latest_date(operation), -1)]
        for before, _, lag in arcs:
            cause = Cause.LAG if problem.job_of(before) is job else Cause.OTHER_ORDER
            waits.append((table.finish.item(before, scenario) + lag, cause, before))
        ready, last_cause, predecessor = max(waits, key=lambda wait: wait[0])
        if last_cause:
            hours = in_shifts(ready) - in_shifts(max(own_steps, default=problem.now))
            yield Delay(last_cause, operation, hours, ready, predecessor)

        start = reached = table.start.item(operation, scenario)
        if postponement := table.postponements.get(operation):
            reached = postponement.since.item(scenario)
            yield Delay(postponement.rule, operation, timeline.hours_at(start) - timeline.hours_at(reached), start)
        waited = timeline.hours_at(reached) - timeline.hours_at(ready)
        finish = table.finish.item(operation, scenario)
        for_person, for_tool = self.staff.hours_lost(operation, ready, reached) if problem.is_staffed else (0.0, 0.0)
        yield Delay(Cause.QUEUE, operation, waited - for_person - for_tool, reached)
        yield Delay(Cause.OPERATOR, operation, for_person + table.stands_still(operation, scenario), finish)
        yield Delay(Cause.TOOL, operation, for_tool, reached)

        if ends := [until for since, until in timeline.downtime if since < finish and ready < until]:
            hours = in_shifts(finish) - in_shifts(ready) - timeline.hours_at(finish) + timeline.hours_at(ready)
            yield Delay(Cause.DOWNTIME, operation, hours, max(ends))

    @cached_property
    def staff(self) -> StaffUse:
        return StaffUse(self.table, self.scenario)

    @cached_property
    def _lists(self) -> dict[Resource, list[int]]:
        """The operations of each resource, with the running ones."""
        lists: dict[Resource, list[int]] = {}
        for operation, resource in self.table.placed.items():
            lists.setdefault(resource, []).append(operation)
        return lists

    @cached_property
    def _finishes(self) -> dict[Resource, list[float]]:
        return {resource: self.table.finish[own, self.scenario].tolist() for resource, own in self._lists.items()}

    @cached_property
    def _places(self) -> dict[int, int]:
        return {operation: place for own in self._lists.values() for place, operation in enumerate(own)}
