"""Assigning orders one by one, where calendars, alternatives, dates or changeovers count. See docs/assignment.md."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch, Candidate
from shopfleet_coordinator.assignment.staff_queues import StaffQueues
from shopfleet_coordinator.assignment.workload import families_of, hours_by_machine
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.routes import Mode, Operation
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.features import features_named
from shopfleet_shared.scheduling.jobs import Resource, job_of, operations_of, ready_at, work_timeline
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable

CALENDAR_FEATURES = features_named(
    "alternatives waits changeovers own_hours unit_downtime operators tools releases due_dates late_costs"
)


class _Estimate(NamedTuple):
    finish: float
    """The instant at which the order is expected to finish."""
    cost_to_others: float
    last_in_line: float
    """The instant at which the order would finish if it waited behind all held work."""


class _Visit(NamedTuple):
    finish: float
    cost_to_others: float
    machine: str
    hours: float


def assign_by_calendar(batch: Batch) -> Assignment:
    """Give one order after another to the factory where it adds the least cost, or finishes soonest."""
    tickets = batch.tickets
    for_profit = batch.planning.criterion == "profit"
    factories = [_FactoryQueues(candidate, batch) for candidate in batch.candidates]
    hours = np.array([ticket.expected_hours for ticket in tickets])
    weight = np.array([ticket.order.weight for ticket in tickets])

    choice = np.empty(len(tickets), dtype=np.intp)
    added = np.full((len(tickets), len(factories)), np.inf)
    least = np.empty(len(tickets))
    deadline = factories[0].site.deadline
    deadlines = [deadline(it.order.due) if batch.heeds_dates and it.order.due else np.inf for it in tickets]
    for at in np.lexsort((hours / weight if for_profit else -hours, np.array(deadlines))).tolist():
        ticket = tickets[at]
        able = [number for number, queues in enumerate(factories) if queues.site.factory.can_make(ticket.order)]
        estimates = [factories[number].estimate(ticket) for number in able]
        site = factories[able[0]].site
        objective = Objective([job_of(ticket, site, batch.now)], site.company, batch.now)
        finishes = np.array([[estimate.finish for estimate in estimates]])
        added[at, able] = objective.costs(finishes)[0] + [estimate.cost_to_others for estimate in estimates]
        # Work outside the company's hours costs nothing, so of two equal costs the earlier finish counts.
        keys = [finishes[0], added[at, able].round(9)] if for_profit else [finishes[0]]
        if batch.heeds_dates:
            last_in_line = np.array([[estimate.last_in_line for estimate in estimates]])
            keys.append(objective.missed_dates(last_in_line, batch.planning.criterion))
        best = np.lexsort(keys)[0]
        choice[at] = able[best]
        factories[able[best]].take(ticket, estimates[best])
        unhindered = min(factories[number].unhindered[ticket.order.id] for number in able)
        least[at] = objective.value(np.array([[unhindered]]), batch.planning.criterion).item()

    if for_profit:
        return Assignment(choice, added, float(added[np.arange(len(tickets)), choice].sum()), float(least.sum()))
    ends = np.array([[factory.last_finish()] for factory in factories])
    return Assignment(choice, added, objective.makespan(ends).item(), float(least.max()))


class _FactoryQueues:
    """A model of a factory in which each machine is a queue sorted by Smith's rule.

    Hours are counted in the working hours of the machine concerned.
    """

    def __init__(self, candidate: Candidate, batch: Batch) -> None:
        self.site = candidate.site
        self.now = candidate.now
        self.batch = batch
        self.workload = candidate.workload
        self.queue_is_fixed = batch.planning.criterion == "makespan"
        self.busy = candidate.workload.busy(self.site, self.now)
        self.taken: defaultdict[str, float] = defaultdict(float)
        """The hours at speed 1 that the batch has added to each machine so far."""
        self.latest = self.now
        self.staff = (
            StaffQueues(self.site, self.now, self.workload.tickets.values()) if self.site.factory.is_staffed else None
        )
        self.has_unit_down = self.site.has_unit_down(self.now)
        self.families = defaultdict(
            set, {machine: set(units.values()) for machine, units in self.site.last_families.items()}
        )
        if self.site.changeovers:
            self._note_families(self.workload.families(self.site))

    def estimate(self, ticket: Ticket) -> _Estimate:
        need = hours_by_machine(ticket)
        reached = last_in_line = max(self.now, ready_at(ticket, self.site))
        cost_to_others = cost_of_staff = wait = 0.0
        if self.staff:
            turn, last_turn, cost_of_staff = self.staff.wait(ticket, behind_all=self.queue_is_fixed)
            reached, last_in_line = max(reached, turn), max(last_in_line, last_turn)
        for operation in operations_of(ticket, self.site):
            visits = (self._visit(ticket, need, operation, mode, reached + wait) for mode in operation.modes)
            visit = min(visits)
            reached = visit.finish
            cost_to_others += visit.cost_to_others
            if self.batch.heeds_dates:
                timeline = self.site.machine(visit.machine)
                start = max(timeline.hours_at(last_in_line + wait), self._queue_end(visit.machine))
                last_in_line = self._finish(operation, visit.machine, start, visit.hours)
            wait = operation.wait * HOUR
        return _Estimate(reached, max(cost_to_others, cost_of_staff), last_in_line)

    @cached_property
    def unhindered(self) -> dict[str, float]:
        """The finish of each order that this factory can make, if the order never waits for other work."""
        possible = (ticket for ticket in self.batch.tickets if self.site.factory.can_make(ticket.order))
        problem = Problem.of(possible, self.site, self.now)
        finishes = UnhinderedTimetable(problem).completions[:, 0].tolist()
        return {job.id: finish for job, finish in zip(problem.jobs, finishes, strict=True)}

    def take(self, ticket: Ticket, estimate: _Estimate) -> None:
        for machine, hours in hours_by_machine(ticket).items():
            self.taken[machine] += hours
        if self.site.changeovers:
            self._note_families(families_of(ticket, self.site))
        if self.staff:
            self.staff.take(ticket)
        self.latest = max(self.latest, estimate.finish)

    def _visit(
        self, ticket: Ticket, need: dict[str, float], operation: Operation, mode: Mode, arrival: float
    ) -> _Visit:
        machine = mode.machine
        timeline = self.site.machine(machine)
        queue = self.workload.queues[machine]
        ahead, weight_behind = queue.around(need[machine], ticket.order.weight)
        queue_start = self._reached_after(machine, queue.hours if self.queue_is_fixed else ahead)
        start = max(timeline.hours_at(arrival), queue_start)
        hours = mode.duration.expected / self.site.factory.speed + self._changeover(machine, operation.family)
        delay = self._delay(machine, queue_start if self.queue_is_fixed else start, hours) if weight_behind else 0.0
        return _Visit(self._finish(operation, machine, start, hours), weight_behind * delay, machine, hours)

    def _finish(self, operation: Operation, machine: str, start: float, hours: float) -> float:
        """Return the instant at which work ends that can start at one of its machine's working hours."""
        timeline = self.site.machine(machine)
        if self.staff is None and not self.has_unit_down:
            return timeline.finish_at(start + hours)
        units = range(1, self.site.factory.units(machine) + 1) if self.has_unit_down else [1]
        return min(
            self._finish_on(Resource(machine, it), operation, timeline.start_at(start), hours) for it in units or [1]
        )

    def _finish_on(self, unit: Resource, operation: Operation, since: float, hours: float) -> float:
        changeover = self._changeover(unit.machine, operation.family)
        skill, attended, _ = self.site.factory.needs(operation.requirements, unit.machine)
        attended = min(changeover + attended, hours) if skill else 0.0
        if attended:
            whole = operation._replace(requirements=operation.requirements._replace(attended_hours=math.inf))
            staffed = work_timeline(self.site, whole, unit, since)
            since = staffed.finish_at(staffed.hours_at(since) + attended)
        timeline = self.site.machine(*unit)
        return max(timeline.finish_at(timeline.hours_at(since) + hours - attended), since)

    def _units(self, machine: str) -> float:
        """Return how many units work off a machine's queue. One that is down counts by its share of the time up."""
        units = max(self.site.factory.units(machine), 1)
        if not self.has_unit_down:
            return units
        whole = self.site.machine(machine)
        work = (self.workload.queues[machine].hours + self.taken[machine]) / self.site.factory.speed
        until = whole.finish_at(whole.hours_at(self.now) + work + 1)
        each = (self.site.machine(machine, it) for it in range(1, units + 1))
        up = sum(it.hours_at(until) - it.hours_at(self.now) for it in each)
        return max(up / (whole.hours_at(until) - whole.hours_at(self.now)), 1.0)

    def _changeover(self, machine: str, family: str) -> float:
        """Return the shortest changeover from any family that the machine holds, since the order could follow it."""
        if not self.site.changeovers:
            return 0.0
        families: Collection[str | None] = self.families[machine] or [None]
        before = [family] if family in families else families
        return min(self.site.changeovers.hours(machine, other, family) for other in before)

    def _note_families(self, pairs: list[tuple[str, str]]) -> None:
        for machine, family in pairs:
            self.families[machine].add(family)

    def last_finish(self) -> float:
        loaded = {*self.busy, *(machine for machine, queue in self.workload.queues.items() if queue.hours)}
        return max([self.latest, *(self.site.machine(name).finish_at(self._queue_end(name)) for name in loaded)])

    def _reached_after(self, machine: str, queued: float) -> float:
        """Return the hour at which a machine has done its running work, the batch so far, and `queued` more hours."""
        hours = self.busy.get(machine, 0.0) + (queued + self.taken[machine]) / self.site.factory.speed
        return self.site.machine(machine).hours_at(self.now) + hours / self._units(machine)

    def _queue_end(self, machine: str) -> float:
        return self._reached_after(machine, self.workload.queues[machine].hours)

    def _delay(self, machine: str, start: float, hours: float) -> float:
        """Return the mean delay, in company hours, that work inserted at `start` causes to the queue behind it."""
        rest = self._queue_end(machine) - start
        if rest <= 0:
            return 0.0
        timeline = self.site.machine(machine)
        since, until = self.site.company.hours_at_each(timeline.finishes_at(start + hours + np.array([0.0, rest])))
        return float(hours / self._units(machine) * (until - since) / rest)
