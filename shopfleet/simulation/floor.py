"""A simulated shop floor. Only the floor knows the actual durations, and it reports its work as a real floor would."""

import math
from bisect import bisect
from collections import abc
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.learning.model import Model, planned_route
from shopfleet_shared.messages.commands import Done, Start
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, choose
from shopfleet_shared.scheduling.jobs import Job, Resource
from shopfleet_shared.scheduling.lateness import LateReasons
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.plan import Plan, Segment
from shopfleet_shared.scheduling.plan_rows import AsPlayed, PlanRows
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence, Team
from shopfleet_shared.scheduling.staffed_floor import StaffedFloor, Take
from shopfleet_shared.scheduling.teams import choose_team
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.search.forecasts import forecast_of

Actuals = Mapping[str, abc.Sequence[Mapping[str, float]]]
"""For each order and each of its operations, this maps each machine to the actual hours at speed 1."""


def recorded_actuals(orders: abc.Sequence[Order], model: Model | None = None) -> Actuals:
    """Collect the actual hours of the orders. An operation without actual hours takes its expected hours."""

    def of_order(order: Order) -> Iterator[dict[str, float]]:
        given = [[option.actual_hours for option in step.options] for step in order.operations]
        for operation, actuals in zip(planned_route(order, model), given or [[order.actual_hours]], strict=True):
            modes = zip(operation.modes, actuals, strict=True)
            yield {mode.machine: actual or mode.duration.expected for mode, actual in modes}

    return {order.id: list(of_order(order)) for order in orders}


class Floor:
    """One factory's floor.

    Each machine takes the work that `choose` gives it, and a `Timetable` times that work on the actual hours.
    """

    def __init__(self, site: Site, jobs: Iterable[Job], actuals: Actuals) -> None:
        """`jobs` are all the jobs that could be assigned to this factory."""
        self.site = site
        self.problem = problem = Problem(site, site.own.first_opening, jobs)
        steps = (step for job in problem.jobs for step in zip(job.operations, actuals[job.id], strict=True))
        hours = np.array([took[machine] for operation, took in steps for machine in operation.machines])
        self.table = Timetable(problem, hours[:, None] / site.factory.speed)
        self.begun: list[int] = []
        """The jobs, in the order in which they started."""
        self.priorities: dict[int, DispatchPriority] = {}
        """The dispatch priority of each operation, as on the list from which it was taken."""
        self._running: list[int] = []
        self._done: set[int] = set()
        self._upcoming: set[int] = set()
        self._awaited: dict[Resource, tuple[int, float]] = {}
        """The first operation on each unit's list, and the time since when it has been first.

        A unit changes over while it waits.
        """

    def most_starts(self, since: float, until: float, quickest: abc.Sequence[float]) -> int:
        """Return an upper bound on the number of plain orders that can start between `since` and `until`.

        `quickest` holds the cumulative sums of the orders' hours, shortest first.
        """
        line = self.site.machine(LINE)
        hours = line.hours_at(until) - line.hours_at(self.table.opening(Resource(LINE), since))
        return bisect(quickest, hours * self.site.factory.speed) + 1 if hours > TOLERANCE else 0

    def finish_by(self, now: float) -> list[Done]:
        over = [operation for operation in self._running if self._finish(operation) <= now + SAME_MOMENT]
        self._running = [operation for operation in self._running if operation not in over]
        self._done.update(over)
        return [Done(**self._report_on(operation), instant=self._finish(operation)) for operation in over]

    def work(self, plan: Plan, since: float, until: float) -> list[Start | Done]:
        """Work by the plan on each machine, until the next plan is due."""
        planned = plan.priorities()
        upcoming = {row.id for row in plan.upcoming}
        self._upcoming = set()
        lists = Sequence(teams={self.problem.numbers[key]: team for key, team in plan.teams().items()})
        for resource, keys in plan.lists().items():
            lists[resource] = [self.problem.numbers[key] for key in keys]
            self.priorities.update(zip(lists[resource], (planned.get(key, IN_SEQUENCE) for key in keys), strict=True))
            self._upcoming.update(self.problem.numbers[key] for key in keys if key.id in upcoming)
        for machine in [resource.machine for resource in lists]:
            lists.update({unit: [] for unit in self.problem.resources(machine) if unit not in lists})
        staffed = None
        if self.problem.is_staffed:
            staffed = StaffedFloor(self.table, lists, self.priorities, self._done, self._upcoming)
        self._awaited = {unit: it for unit, it in self._awaited.items() if lists.get(unit, [])[:1] == [it[0]]}
        reports: list[Start | Done] = []
        now = since
        while now < until - SAME_MOMENT and any(lists.values()):
            reports += self.finish_by(now)
            if staffed:
                reports += self._serve_together(staffed, now)
            else:
                reports += (start for resource in sorted(lists) for start in self._serve(resource, lists, now))
            now = min(self._next_change(lists, now), staffed.next_change(now) if staffed else math.inf)
        return [*reports, *self.finish_by(until)]

    def rows(self, segments: Mapping[str, Segment]) -> PlanRows:
        """Return the simulated times, with the forecast that the duration ranges give for the same sequence."""
        problem = self.problem
        table = self.table
        played = [operation for job in self.begun for operation in problem.route(job)]
        reasons = LateReasons(table, 0)
        is_late = Objective.of(problem).lateness(table.completions)[:, 0] > 0
        late_reasons = {at: reasons.of(job) for at, job in enumerate(self.begun) if is_late[job]}
        hours = table.hours[table.modes[played], 0]
        listed = dict(enumerate(self.priorities[operation] for operation in played))
        ranks = table.start[played, 0].argsort(kind="stable").argsort() + 1
        by_start = {at: priority._replace(priority=ranks.item(at)) for at, priority in listed.items()}
        forecast = forecast_of(*problem.only(self.begun, table.sequence), by_start)
        attendance = {at: table.staffing.stints(operation, 0) for at, operation in enumerate(played)}
        as_played = AsPlayed(table.start[played, 0], table.finish[played, 0], hours, late_reasons, attendance)
        return PlanRows(forecast, segments, listed, as_played)

    def _serve(self, resource: Resource, lists: Sequence, now: float) -> list[Start]:
        if not self._looks_for_work(resource, lists, now):
            return []
        operation = choose(self.table, resource, lists, self.priorities, self._done, self._upcoming, now)
        if operation is None:
            return []
        awaited, since = self._awaited.get(resource, (None, now))
        is_set_up = awaited == operation and self.table.changeovers_for(resource, [operation]) != [0.0]
        return [self._begin(operation, resource, lists, since if is_set_up else now)]

    def _serve_together(self, floor: StaffedFloor, now: float) -> Iterator[Start]:
        units = [unit for unit in sorted(floor.lists) if self._looks_for_work(unit, floor.lists, now)]
        while take := floor.next_take(units, now, {unit: since for unit, (_, since) in self._awaited.items()}):
            units.remove(take.unit)
            yield self._begin(take.operation, take.unit, floor.lists, take.not_before, self._with_reliefs(take))

    def _with_reliefs(self, take: Take) -> Team:
        """If work runs into hours that the plan did not expect, somebody carries it on, as a replan would arrange."""
        unit, operation, team, not_before = take
        if team.lets_it_stand or not team.people:
            return team
        task = self.table.task(unit, operation, not_before)
        times = self.table.if_next(unit, operation, not_before, team)
        hours_at = self.site.machine(*unit).hours_at
        if hours_at(times.finish.item()) - hours_at(times.start.item()) <= task.hours.item() + TOLERANCE:
            return team
        return choose_team(self.table.staffing, task, team.people, team.tool_copy)

    def _looks_for_work(self, resource: Resource, lists: Sequence, now: float) -> bool:
        """Return whether a unit is free and open. From then on it waits for the first operation on its list."""
        if self.table.opening(resource, now) > now + SAME_MOMENT:
            return False
        if lists[resource] and lists[resource][0] not in self._upcoming:
            self._awaited.setdefault(resource, (lists[resource][0], now))
        return True

    def _next_change(self, lists: Sequence, now: float) -> float:
        """Return the next instant at which a machine might take up work."""
        if any(self._finish(operation) <= now + SAME_MOMENT for operation in self._running):
            return now  # work so brief that it is over at once
        instants = []
        wanted = {resource.machine for resource, operations in lists.items() if operations}
        for resource, operations in lists.items():
            if resource.machine in wanted:
                instants.append(self.table.opening(resource, now))
            if operations:
                instants.append(self.priorities[operations[0]].wait_until or math.inf)
                due_next = (it for it in operations if self.problem.follows(it, self.table.placed))
                instants += (self.table.ready_for(resource, operation, now) for operation in due_next)
        return min((instant for instant in instants if instant > now), default=math.inf)

    def _begin(
        self, operation: int, resource: Resource, lists: Sequence, not_before: float, team: Team | None = None
    ) -> Start:
        owner = next(unit for unit, own in lists.items() if unit.machine == resource.machine and operation in own)
        lists[owner].remove(operation)
        self._awaited.pop(resource, None)
        self._awaited.pop(owner, None)
        job = self.problem.job_numbers.item(operation)
        if operation == self.problem.firsts[job]:
            self.begun.append(job)
        self._running.append(operation)
        self.table.append(resource, [operation], not_before, team)
        start = self.table.start.item(operation, 0)
        return Start(**self._report_on(operation), machine=resource.machine or None, unit=resource.unit, instant=start)

    def _report_on(self, operation: int) -> dict[str, object]:
        return {**self.problem.key(operation)._asdict(), "factory": self.site.name}

    def _finish(self, operation: int) -> float:
        return float(self.table.finish.item(operation, 0))
