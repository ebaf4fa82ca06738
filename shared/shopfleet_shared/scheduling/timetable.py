"""The one definition of when work starts and ends.

An operation is ready once its predecessors have ended, their lags have passed, and the start rules allow it. It starts
when it is ready and its resource is free, changed over and open. A changeover does not need the order to be there, and
lies just before the start, but no machine is set up for an upcoming order before the factory receives that order. Work
and changeovers pause over closed hours and downtime, and go on after them. Running work stays first on its resource.

A changeover and the attended hours also wait for a person, and pause while nobody attends them. An operation holds its
tool from its changeover to its finish.
"""

import math
from collections import deque
from collections.abc import Container
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.timeline import DECIMALS, Timeline
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import NO_TEAM, Sequence, Team
from shopfleet_shared.scheduling.service_order import UNWORKABLE, in_order_of_service
from shopfleet_shared.scheduling.staffing import Attended, Staffing, Task
from shopfleet_shared.scheduling.start_rules import ConditionRule, StartRule
from shopfleet_shared.scheduling.teams import choose_team, running_in_order, running_team

MOST_POSTPONEMENTS = 1000


class Postponement(NamedTuple):
    rule: ConditionRule
    since: Floats
    """When the operation would have started without any condition rule, in each scenario."""


class Times(NamedTuple):
    """The instants of some operations on one resource, each as [operation, scenario]."""

    ready: Floats
    start: Floats
    finish: Floats
    postponement: Postponement | None = None
    team: Team = NO_TEAM
    attended: Attended | None = None


class Timetable:
    """`ready`, `start` and `finish` are instants, as [operation, scenario]. Running work starts again from now.

    `timetable` fills one from a whole sequence. Code that decides step by step appends to it, and gets the same times.
    """

    def __init__(self, problem: Problem, hours: Floats | None = None, ignoring: Container[str] = ()) -> None:
        """`hours` is [mode, scenario], at this factory. The default is one scenario, of the expected hours.

        The date rules whose features are in `ignoring` are left out.
        """
        self.problem = problem
        self.hours = problem.durations[:, [EXPECTED]] if hours is None else hours
        shape = (len(problem.operations), self.hours.shape[1])
        self.dates = {rule: dates for rule, dates in problem.dates.items() if rule.feature not in ignoring}
        earliest = np.full(shape[0], problem.now)
        for dates in self.dates.values():
            np.maximum.at(earliest, list(dates), list(dates.values()))
        self.ready = np.repeat(earliest[:, None], shape[1], axis=1)
        """An operation's value is final once all of its predecessors are placed."""
        self.start = np.full(shape, np.nan)
        self.finish = np.full(shape, np.nan)
        self.modes = problem.first_modes.copy()
        """The mode in which each operation is made."""
        self.changeovers = np.zeros(shape[0])
        """The hours of changeover before each operation."""
        self.placed: dict[int, Resource] = {}
        """The resource of each operation that has its times."""
        self.postponements: dict[int, Postponement] = {}
        self.sequence = Sequence()
        """What has been appended. Running and fixed operations are not part of it."""
        self.staffing = Staffing(problem, shape[1])
        self.has_chosen = False
        """Whether a team that `append` was given did not fit, so that the timetable chose another."""
        self._last: dict[Resource, int] = {}
        self._place_work_under_way(hours is None)

    def append(
        self, resource: Resource, operations: list[int], not_before: float = -math.inf, team: Team | None = None
    ) -> None:
        """Make these operations the resource's next. All of their predecessors must have been placed."""
        one_by_one = self.problem.conditions or self.problem.is_staffed
        for run in [[it] for it in operations] if one_by_one else [operations]:
            self._place(resource, run, not_before, team)
        self.sequence.setdefault(resource, []).extend(operations)
        if self.problem.is_staffed:
            self.sequence.teams.update((it, self.staffing.teams[it]) for it in operations)

    def if_next(
        self, resource: Resource, operation: int, not_before: float = -math.inf, team: Team | None = None
    ) -> Times:
        """Return the times that an operation would get as the resource's next. Nothing is appended."""
        changeovers = self.changeovers_for(resource, [operation])
        return self._times(resource, np.array([operation]), changeovers, not_before, team)

    def task(self, resource: Resource, operation: int, not_before: float = -math.inf) -> Task:
        """Return what people and tools would have to serve if an operation were the resource's next."""
        (changeover,) = self.changeovers_for(resource, [operation])
        free = np.maximum(self.free(resource), not_before)
        return self._task(resource, operation, self.ready[operation], changeover, free)

    def ready_for(self, resource: Resource, operation: int, now: float) -> float:
        """Return when a resource that is free from `now` on may take an operation, in the first scenario."""
        ready = self.if_next(resource, operation, now).ready if self.problem.conditions else self.ready[operation]
        return float(ready.item(0))

    def changeovers_for(self, resource: Resource, operations: list[int]) -> list[float]:
        """Return the hours of changeover before each of these operations, if they were the resource's next."""
        if not (changeovers := self.problem.site.changeovers) or operations[0] in self.problem.running:
            return [0.0] * len(operations)
        families = [self.last_family(resource), *(self.problem.operations[it].family for it in operations)]
        return [changeovers.hours(resource.machine, before, after or "") for before, after in pairwise(families)]

    def last_family(self, resource: Resource) -> str | None:
        """Return the family that a resource is set up for, once it has made all that it has been given."""
        if resource in self._last:
            return self.problem.operations[self._last[resource]].family
        return self.problem.site.last_families.get(resource.machine, {}).get(resource.unit)

    def free(self, resource: Resource) -> Floats:
        """Return, for each scenario, when a resource has made all that it has been given."""
        if resource in self._last:
            finish: Floats = self.finish[self._last[resource]]
            return finish
        return np.full(self.hours.shape[1], self.problem.now)

    def opening(self, resource: Resource, now: float) -> float:
        """Return when a resource is next both free and open, in the first scenario."""
        if resource in self._last:
            now = max(now, self.finish.item(self._last[resource], 0))
        return self._timeline(resource).next_open(now)

    def job_ready(self, job: int) -> Floats:
        """Return, for each scenario, when a job's next operation is ready, or when the job ends if all are placed."""
        route = self.problem.route(job)
        ready: Floats = next((self.ready[it] for it in route if it not in self.placed), self.finish[route[-1]])
        return ready

    def stands_still(self, operation: int, scenario: int) -> float:
        """Return the hours after an operation's start in which its unit is open and nobody attends it."""
        if operation not in self.staffing.attended:
            return 0.0
        hours_at = self._timeline(self.placed[operation]).hours_at
        lasts = hours_at(self.finish.item(operation, scenario)) - hours_at(self.start.item(operation, scenario))
        return lasts - float(self.hours[self.modes[operation], scenario])

    def latest_date(self, operation: int) -> tuple[float, StartRule | None]:
        """Return the latest instant before which a date rule holds up an operation, with that rule."""
        found = ((dates[operation], rule) for rule, dates in self.dates.items() if operation in dates)
        return max(found, key=lambda it: it[0], default=(self.problem.now, None))

    @property
    def completions(self) -> Floats:
        """The finish of each job, as [job, scenario]."""
        return self.finish[self.problem.lasts]

    def _timeline(self, resource: Resource) -> Timeline:
        return self.problem.site.machine(*resource)

    def _place_work_under_way(self, is_expected: bool) -> None:
        """The teams are always chosen on expected durations."""
        problem = self.problem
        expected = self
        running = running_in_order(self.staffing) if problem.is_staffed else list(problem.running)
        if problem.is_staffed and not is_expected and (running or problem.fixed):
            expected = Timetable(problem)
        teams = problem.teams if expected is self else expected.staffing.teams
        for operation in running:
            resource = problem.running[operation].resource
            chooses = problem.is_staffed and is_expected
            team = running_team(self.staffing, self.task(resource, operation)) if chooses else teams.get(operation)
            self._place(resource, [operation], problem.now, team)
        if problem.is_staffed:
            self.staffing.free_during_stoppages(expected.staffing)
        for operation, resource in problem.fixed.items():
            self._place(resource, [operation], problem.now, teams.get(operation))
        self.has_chosen = False

    def _place(self, resource: Resource, operations: list[int], not_before: float, team: Team | None) -> None:
        numbers = np.array(operations)
        changeovers = self.changeovers[numbers] = self.changeovers_for(resource, operations)
        times = self._times(resource, numbers, changeovers, not_before, team)
        self._record(resource, numbers, times)
        self._last[resource] = operations[-1]
        if self.problem.is_staffed:
            (operation,) = operations
            tool = self.problem.needs[self.modes[operation]].tool
            self.staffing.book(operation, tool, times.team, times.attended, times.finish[0])
            self.has_chosen |= times.team != (team or NO_TEAM) and times.team != NO_TEAM

    def _record(self, resource: Resource, operations: Ints, times: Times) -> None:
        self.modes[operations] = self.problem.modes_on(resource.machine, operations)
        self.start[operations] = times.start
        self.finish[operations] = times.finish
        if times.postponement:
            self.ready[operations] = times.ready
            self.postponements[operations.item()] = times.postponement
        for operation in operations.tolist():
            self.placed[operation] = resource
            for _, successor, lag in self.problem.successors.get(operation, ()):
                self.ready[successor] = np.maximum(self.ready[successor], self.finish[operation] + lag)

    def _times(
        self, resource: Resource, operations: Ints, changeovers: list[float], not_before: float, team: Team | None
    ) -> Times:
        """Where there are condition rules, `operations` is a single one. It is put off until they all allow it."""
        free = np.maximum(self.free(resource), not_before)
        times = first = self._earliest(resource, operations, self.ready[operations], changeovers, free, team)
        if not self.problem.conditions or (operation := operations.item()) in self.problem.running:
            return times
        order = self.problem.job_of(operation).order
        for _ in range(MOST_POSTPONEMENTS):
            for rule in (rule for rule in self.problem.conditions if rule.applies_to(order)):
                allowed = rule.postpone(self, resource, operation, times.start[0])
                if (is_held := allowed > times.start + SAME_MOMENT).any():
                    ready = np.where(is_held, allowed, times.ready)
                    times = self._earliest(resource, operations, ready, changeovers, free, team)
                    times = times._replace(postponement=Postponement(rule, first.start[0]))
                    break
            else:
                return times
        raise ValueError(f"The start rules never let order {order.id} start on {resource.machine or 'the line'}.")

    def _earliest(
        self,
        resource: Resource,
        operations: Ints,
        ready: Floats,
        changeovers: list[float],
        free: Floats,
        team: Team | None,
    ) -> Times:
        """Where people or tools are needed, `operations` is a single one."""
        if not self.problem.is_staffed:
            return self._on_machine(resource, operations, ready, changeovers, free)
        staffing = self.staffing
        task = self._task(resource, operations.item(), ready[0], changeovers[0], free)
        if team is None or not (task.operation in self.problem.running or staffing.fits(task, team)):
            team = choose_team(staffing, task)
        if not task.needs_person:
            team = Team(tool_copy=team.tool_copy if task.needs.tool else 0)
            free = staffing.unit_and_tool_free(task, team.tool_copy)
            return self._on_machine(resource, operations, ready, changeovers, free)._replace(team=team)
        attended = staffing.attend(task, team)
        return Times(ready, attended.start[None], staffing.finish(task, attended)[None], None, team, attended)

    def _task(self, resource: Resource, operation: int, ready: Floats, changeover: float, free: Floats) -> Task:
        mode = self.problem.mode_on(resource.machine, operation)
        if changeover and (handed_over := self.problem.job_of(operation).handed_over):
            free = np.maximum(free, handed_over)
        return Task(operation, resource, self.problem.needs[mode], changeover, self.hours[mode], free, ready)

    def _on_machine(
        self, resource: Resource, operations: Ints, ready: Floats, changeovers: list[float], free: Floats
    ) -> Times:
        """The times are worked out in the machine's own working hours, in which there are no pauses."""
        timeline = self._timeline(resource)
        hours = self.hours[self.problem.modes_on(resource.machine, operations)]
        moments = timeline.hours_at_each(np.vstack([free, ready]))
        for at in np.flatnonzero(changeovers).tolist() if any(changeovers) else ():
            if handed_over := self.problem.job_of(operations.item(at)).handed_over:
                moments[at + 1] = np.maximum(moments[at + 1], timeline.hours_at(handed_over) + changeovers[at])
        start_hour, finish_hour = self._queue(moments[0], moments[1:], np.array(changeovers)[:, None], hours)
        start = timeline.starts_at(start_hour.round(DECIMALS))
        finish = timeline.finishes_at(finish_hour.round(DECIMALS))
        return Times(ready, start, np.maximum(finish, start))  # work with no hours left ends when it can go on

    def _queue(self, free: Floats, ready: Floats, changeovers: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """Return the starts and finishes of operations that follow each other on one machine, by running sums."""
        work_through = (changeovers + hours).cumsum(axis=0)
        work_ahead = work_through - hours
        run_begins = np.maximum(np.maximum.accumulate(ready - work_ahead), free)
        return run_begins + work_ahead, run_begins + work_through


def timetable(problem: Problem, sequence: Sequence, hours: Floats | None = None) -> Timetable:
    """Return the earliest times at which a sequence can be worked."""
    table = Timetable(problem, hours)
    if problem.is_staffed:
        for resource, operation in in_order_of_service(problem, sequence):
            table.append(resource, [operation], team=sequence.teams.get(operation))
            if table.has_chosen and hours is not None:  # teams must not depend on the scenarios that are asked for
                return timetable(problem, timetable(problem, sequence).sequence, hours)
        return table
    left = {resource: deque(operations) for resource, operations in sequence.items() if operations}
    while left:
        runs = {resource: _take_run(table, operations) for resource, operations in left.items()}
        if not any(runs.values()):
            raise ValueError(UNWORKABLE)
        for resource, run in runs.items():
            if run:
                table.append(resource, run)
        left = {resource: operations for resource, operations in left.items() if operations}
    return table


def _take_run(table: Timetable, operations: deque[int]) -> list[int]:
    """Take operations from the front of a list for as long as their predecessors have been placed."""
    run = []
    while operations and table.problem.follows(operations[0], table.placed):
        run.append(operations.popleft())
    return run
