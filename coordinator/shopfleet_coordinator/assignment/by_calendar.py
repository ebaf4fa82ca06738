"""Assigning orders one by one, where calendars, alternatives, dates or changeovers count. See docs/assignment.md."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch, Candidate
from shopfleet_coordinator.assignment.workload import families_of, hours_by_machine
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.routes import Mode
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.features import Feature, features_named
from shopfleet_shared.scheduling.jobs import job_of, operations_of, ready_at
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import UnhinderedTimetable

CALENDAR_FEATURES = features_named("alternatives waits changeovers own_hours releases due_dates late_costs")


class _Offer(NamedTuple):
    finish: float
    """An instant."""
    cost_to_others: float
    last_in_line: float
    """Its finish behind all held work."""


class _Visit(NamedTuple):
    finish: float
    cost_to_others: float
    machine: str
    hours: float


def assign_by_calendar(batch: Batch) -> Assignment:
    """One order after another goes where it adds least, or ends soonest."""
    tickets = batch.tickets
    for_profit = batch.planning.criterion == "profit"
    bidders = [_Bidder(candidate, batch) for candidate in batch.candidates]
    hours = np.array([ticket.expected_hours for ticket in tickets])
    weight = np.array([ticket.order.weight for ticket in tickets])

    choice = np.empty(len(tickets), dtype=np.intp)
    added = np.full((len(tickets), len(bidders)), np.inf)
    least = np.empty(len(tickets))
    heeds_dates = Feature.DUE_DATES in batch.features
    deadlines = [bidders[0].site.deadline(it.order.due) if heeds_dates and it.order.due else np.inf for it in tickets]
    for at in np.lexsort((hours / weight if for_profit else -hours, np.array(deadlines))).tolist():
        ticket = tickets[at]
        able = [number for number, bidder in enumerate(bidders) if bidder.site.factory.can_make(ticket.order)]
        offers = [bidders[number].offer(at) for number in able]
        site = bidders[able[0]].site
        objective = Objective([job_of(ticket, site, batch.now)], site.company, batch.now)
        finishes = np.array([[offer.finish for offer in offers]])
        added[at, able] = objective.costs(finishes)[0] + [offer.cost_to_others for offer in offers]
        # Work outside the company's hours costs nothing, so of two equal costs the earlier finish counts.
        keys = [finishes[0], added[at, able].round(9)] if for_profit else [finishes[0]]
        if heeds_dates:
            keys.append(
                objective.missed_dates(np.array([[it.last_in_line for it in offers]]), batch.planning.criterion)
            )
        best = np.lexsort(keys)[0]
        choice[at] = able[best]
        bidders[able[best]].take(ticket, offers[best])
        unhindered = min(bidders[number].unhindered[ticket.order.id] for number in able)
        least[at] = objective.value(np.array([[unhindered]]), batch.planning.criterion).item()

    if for_profit:
        return Assignment(choice, added, float(added[np.arange(len(tickets)), choice].sum()), float(least.sum()))
    ends = np.array([[bidder.last_finish()] for bidder in bidders])
    return Assignment(choice, added, objective.makespan(ends).item(), float(least.max()))


class _Bidder:
    """A factory, with each machine as a queue in Smith's order. Hours are that machine's own working hours."""

    def __init__(self, candidate: Candidate, batch: Batch) -> None:
        self.site = candidate.site
        self.now = candidate.now
        self.tickets = batch.tickets
        self.workload = candidate.workload
        self.queue_is_fixed = batch.planning.criterion == "makespan"
        self.busy = candidate.workload.busy(self.site, self.now)
        self.taken: defaultdict[str, float] = defaultdict(float)
        """The hours at speed 1 that the batch has added to each machine so far."""
        self.latest = self.now
        self.heeds_dates = Feature.DUE_DATES in batch.features
        self.families = defaultdict(
            set, {machine: set(units.values()) for machine, units in self.site.last_families.items()}
        )
        if self.site.changeovers:
            self._note_families(self.workload.families(self.site))

    def offer(self, at: int) -> _Offer:
        ticket = self.tickets[at]
        need = hours_by_machine(ticket)
        reached = last_in_line = max(self.now, ready_at(ticket, self.site))
        cost_to_others = 0.0
        wait = 0.0
        for operation in operations_of(ticket, self.site):
            visits = (self._visit(ticket, need, operation.family, mode, reached + wait) for mode in operation.modes)
            visit = min(visits)
            reached = visit.finish
            cost_to_others += visit.cost_to_others
            if self.heeds_dates:
                timeline = self.site.machine(visit.machine)
                start = max(timeline.hours_at(last_in_line + wait), self._queue_end(visit.machine))
                last_in_line = timeline.finish_at(start + visit.hours)
            wait = operation.wait * HOUR
        return _Offer(reached, cost_to_others, last_in_line)

    @cached_property
    def unhindered(self) -> dict[str, float]:
        """The finish of each order that this factory can make, if the order never waits for other work."""
        problem = Problem.of((it for it in self.tickets if self.site.factory.can_make(it.order)), self.site, self.now)
        finishes = UnhinderedTimetable(problem).completions[:, 0].tolist()
        return {job.id: finish for job, finish in zip(problem.jobs, finishes, strict=True)}

    def take(self, ticket: Ticket, offer: _Offer) -> None:
        for machine, hours in hours_by_machine(ticket).items():
            self.taken[machine] += hours
        if self.site.changeovers:
            self._note_families(families_of(ticket, self.site))
        self.latest = max(self.latest, offer.finish)

    def _visit(self, ticket: Ticket, need: dict[str, float], family: str, mode: Mode, arrival: float) -> _Visit:
        machine = mode.machine
        timeline = self.site.machine(machine)
        queue = self.workload.queues[machine]
        ahead, weight_behind = queue.around(need[machine], ticket.order.weight)
        turn = self._reached_after(machine, queue.hours if self.queue_is_fixed else ahead)
        start = max(timeline.hours_at(arrival), turn)
        hours = mode.duration.expected / self.site.factory.speed + self._changeover(machine, family)
        delay = self._delay(machine, turn if self.queue_is_fixed else start, hours) if weight_behind else 0.0
        return _Visit(timeline.finish_at(start + hours), weight_behind * delay, machine, hours)

    def _changeover(self, machine: str, family: str) -> float:
        """The shortest from any family that the machine has, since the order could follow that one."""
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
        """The hour at which a machine is through its running work, the batch so far, and so much of its queue."""
        hours = self.busy.get(machine, 0.0) + (queued + self.taken[machine]) / self.site.factory.speed
        return self.site.machine(machine).hours_at(self.now) + hours / max(self.site.factory.units(machine), 1)

    def _queue_end(self, machine: str) -> float:
        return self._reached_after(machine, self.workload.queues[machine].hours)

    def _delay(self, machine: str, start: float, hours: float) -> float:
        """The company's hours by which work put in at `start` holds up, on average, the queue behind it."""
        rest = self._queue_end(machine) - start
        if rest <= 0:
            return 0.0
        timeline = self.site.machine(machine)
        since, until = self.site.company.hours_at_each(timeline.finishes_at(start + hours + np.array([0.0, rest])))
        return float(hours / max(self.site.factory.units(machine), 1) * (until - since) / rest)
