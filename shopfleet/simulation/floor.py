"""A simulated shop floor. It alone knows what the work really takes, and it reports as a real one would."""

import math
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from shopfleet.schedule import AsPlayed
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.learning.model import Model, planned_route
from shopfleet_shared.messages.commands import Done, Start
from shopfleet_shared.messages.plans import OperationKey, Plan
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, choose
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.lateness import LateReasons
from shopfleet_shared.scheduling.problem import Job, Problem, Resource
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.search.forecasts import forecast_of

Lists = dict[Resource, list[int]]
Actuals = Mapping[str, Sequence[Mapping[str, float]]]
"""For each order and each of its operations, the hours that it really takes at speed 1, by machine."""


def recorded_actuals(orders: Sequence[Order], model: Model | None = None) -> Actuals:
    """Work with none takes its expected hours."""

    def of_order(order: Order) -> Iterator[dict[str, float]]:
        given = [[option.actual_hours for option in step.options] for step in order.operations] or [
            [order.actual_hours]
        ]
        for operation, actuals in zip(planned_route(order, model), given, strict=True):
            modes = zip(operation.modes, actuals, strict=True)
            yield {mode.machine: actual or mode.duration.expected for mode, actual in modes}

    return {order.id: list(of_order(order)) for order in orders}


class Floor:
    """Each machine takes what the floor rule says, and no more. The times are a timetable's, on the actual hours."""

    def __init__(self, site: Site, jobs: Iterable[Job], actuals: Actuals) -> None:
        """`jobs` are all that could come here."""
        self.site = site
        self.problem = problem = Problem(site, site.own.first_opening, jobs)
        steps = (step for job in problem.jobs for step in zip(job.operations, actuals[job.id], strict=True))
        hours = np.array([took[machine] for operation, took in steps for machine in operation.machines])
        self.table = Timetable(problem, hours[:, None] / site.factory.speed)
        self.begun: list[int] = []
        """The jobs, in the order in which they started."""
        self.cues: dict[int, DispatchPriority] = {}
        """For each operation, as on the list from which it was taken."""
        self._jobs = {job.id: at for at, job in enumerate(problem.jobs)}
        self._next = problem.firsts.tolist()
        """Each job's first operation that has not started."""
        self._running: list[int] = []
        self._readied: dict[Resource, tuple[int, float]] = {}
        """The first on each list, and since when it has been: a machine changes over while it waits for it."""

    def most_starts(self, since: float, until: float, quickest: Sequence[float]) -> int:
        """The most plain orders that can start by then. `quickest` are the running sums of hours, shortest first."""
        line = self.site.machine(LINE)
        hours = line.hours_at(until) - line.hours_at(self.table.opening(Resource(LINE), since))
        return bisect(quickest, hours * self.site.factory.speed) + 1 if hours > TOLERANCE else 0

    def finish_by(self, now: float) -> list[Done]:
        over = [operation for operation in self._running if self._finish(operation) <= now + SAME_MOMENT]
        self._running = [operation for operation in self._running if operation not in over]
        return [Done(**self._report_on(operation), instant=self._finish(operation)) for operation in over]

    def work(self, plan: Plan, since: float, until: float) -> list[Start | Done]:
        """Work by the plan on each machine, until the next plan is due."""
        cues = plan.cues()
        lists: Lists = {}
        for resource, turns in plan.lists().items():
            lists[resource] = [self._number(turn) for turn in turns]
            self.cues.update(zip(lists[resource], (cues.get(turn, IN_SEQUENCE) for turn in turns), strict=True))
        for machine in [resource.machine for resource in lists]:
            lists = {unit: [] for unit in self.problem.resources(machine)} | lists
        self._readied = {unit: it for unit, it in self._readied.items() if lists.get(unit, [])[:1] == [it[0]]}
        reports: list[Start | Done] = []
        now = since
        while now < until - SAME_MOMENT:
            reports += self.finish_by(now)
            for resource in sorted(lists):
                reports += self._serve(resource, lists, now)
            now = self._next_change(lists, now)
        return [*reports, *self.finish_by(until)]

    def as_played(self) -> tuple[Forecast, AsPlayed]:
        """What the ranges foretell for the order of work that was played, and what came of it."""
        problem = self.problem
        table = self.table
        played = [operation for job in self.begun for operation in problem.route(job)]
        reasons = LateReasons(table, 0)
        finishes = table.completions[:, 0]
        late = (job for job in self.begun if finishes[job] > problem.jobs[job].deadline + SAME_MOMENT)
        ranks = table.start[played, 0].argsort(kind="stable").argsort() + 1
        cues = {
            at: DispatchPriority(ranks.item(at), self.cues[operation].wait_until) for at, operation in enumerate(played)
        }
        return forecast_of(*problem.only(self.begun, table.sequence), cues), AsPlayed(
            start=table.start[played, 0],
            finish=table.finish[played, 0],
            hours=table.hours[table.modes[played], 0],
            cues=[self.cues[operation] for operation in played],
            late_reasons={problem.jobs[job].id: reasons.of(job) for job in late},
        )

    def _serve(self, resource: Resource, lists: Lists, now: float) -> list[Start]:
        if self.table.opening(resource, now) > now + SAME_MOMENT:
            return []
        if lists[resource]:
            self._readied.setdefault(resource, (lists[resource][0], now))
        operation = choose(resource, lists, self.cues, lambda it: self._has_arrived(it, now), now)
        if operation is None:
            return []
        owner = next(
            other for other, turns in lists.items() if other.machine == resource.machine and operation in turns
        )
        lists[owner].remove(operation)
        readied, since = self._readied.pop(resource, (None, now))
        self._readied.pop(owner, None)
        is_set_up = readied == operation and self.table.changeovers_for(resource, [operation]) != [0.0]
        return [self._begin(operation, resource, since if is_set_up else now)]

    def _has_arrived(self, operation: int, now: float) -> bool:
        job = self._job_of(operation)
        is_next = self._next[job] == operation and all(self._job_of(it) != job for it in self._running)
        return is_next and self.table.arrival(operation) <= now + SAME_MOMENT

    def _next_change(self, lists: Lists, now: float) -> float:
        """The next instant at which a machine might take up work."""
        if any(self._finish(operation) <= now + SAME_MOMENT for operation in self._running):
            return now  # work so brief that it is over at once
        chances = []
        wanted = {resource.machine for resource, turns in lists.items() if turns}
        for resource, turns in lists.items():
            if resource.machine in wanted:
                chances.append(self.table.opening(resource, now))
            if turns:
                chances.append(self.cues[turns[0]].wait_until or math.inf)
                chances += (self.table.arrival(operation) for operation in turns)
        return min((chance for chance in chances if chance > now), default=math.inf)

    def _begin(self, operation: int, resource: Resource, not_before: float) -> Start:
        job = self._job_of(operation)
        if operation == self.problem.firsts[job]:
            self.begun.append(job)
        self._next[job] += 1
        self._running.append(operation)
        self.table.append(resource, [operation], not_before)
        start = self.table.start.item(operation, 0)
        return Start(**self._report_on(operation), machine=resource.machine or None, unit=resource.unit, instant=start)

    def _report_on(self, operation: int) -> dict[str, object]:
        id = self.problem.jobs[self._job_of(operation)].id
        return {"id": id, "step": self.problem.operations[operation].step, "factory": self.site.name}

    def _number(self, turn: OperationKey) -> int:
        route = self.problem.route(self._jobs[turn.id])
        return next(operation for operation in route if self.problem.operations[operation].step == turn.step)

    def _job_of(self, operation: int) -> int:
        return int(self.problem.job_numbers.item(operation))

    def _finish(self, operation: int) -> float:
        return float(self.table.finish.item(operation, 0))
