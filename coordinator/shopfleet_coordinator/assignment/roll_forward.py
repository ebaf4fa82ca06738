"""Assigning orders as they will be assigned on their release days, with the factories worked forward to each day."""

import copy
import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from shopfleet_coordinator.assignment import Assignment, Batch, Candidate, assign
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.scheduling.dispatch import dispatcher_for
from shopfleet_shared.scheduling.jobs import Job, as_upcoming, job_of
from shopfleet_shared.scheduling.line_forecast import policy_key
from shopfleet_shared.scheduling.problem import Problem


class ReleaseDay(NamedTuple):
    date: dt.date
    now: float
    """The company's time at which the day's orders are assigned."""
    openings: list[float]
    """The same time by the clock of each candidate."""
    to_assign: list[Ticket]
    settled: list[Ticket]
    """The orders that keep their likely factories."""


def roll_forward(
    candidates: Sequence[Candidate], days: Sequence[ReleaseDay], planning: Planning, searched: int = 0
) -> Iterator[tuple[list[Ticket], Assignment]]:
    """Yield each day's orders with their assignment. The candidates' workloads are left as they are.

    The search takes part on the first days, until it has been given `searched` orders in all, held and new.
    """
    factories = [_Projection(candidate, days, planning) for candidate in candidates]
    by_name = {factory.site.name: factory for factory in factories}
    for day in days:
        for ticket in day.settled:
            if factory := by_name.get(ticket.likely_factory or ""):
                factory.take(ticket)
        if not day.to_assign:
            continue
        as_then = [factory.at(opening) for factory, opening in zip(factories, day.openings, strict=True)]
        searched -= len(day.to_assign) + sum(len(it.workload.tickets) for it in as_then)
        assignment = assign(Batch(day.to_assign, as_then, day.now, planning, may_search=searched >= 0))
        for ticket, chosen in zip(day.to_assign, assignment.choice.tolist(), strict=True):
            factories[chosen].take(ticket)
        yield day.to_assign, assignment


class _Projection:
    """A factory that works by the dispatch rule, on expected durations."""

    def __init__(self, candidate: Candidate, days: Sequence[ReleaseDay], planning: Planning) -> None:
        site, held, self.now = candidate
        self.site = copy.copy(site)
        self.site.last_families = copy.deepcopy(site.last_families)
        self.workload = Workload(held.tickets.values())
        jobs = {ticket.arrival: job_of(ticket, site, self.now) for ticket in held.tickets.values()}
        for day in days:
            possible = (ticket for ticket in day.to_assign if site.factory.can_make(ticket.order))
            settled = (ticket for ticket in day.settled if ticket.likely_factory == site.name)
            opening = site.own.opening(day.date)
            jobs |= {it.arrival: as_upcoming(job_of(it, site, self.now), opening) for it in (*possible, *settled)}
        self.problem = Problem(site, self.now, (job for _, job in sorted(jobs.items())))
        self.numbers = {job.id: number for number, job in enumerate(self.problem.jobs)}
        self.dispatcher = dispatcher_for(self.problem, _ranked(self.problem.jobs, planning))
        self.dispatcher.admit(self.numbers[id] for id in held.tickets)
        self.under_way = {self.numbers[id] for id in held.started}
        """The jobs that have begun, and were not finished when the workload was last brought up to date."""

    def take(self, ticket: Ticket) -> None:
        self.workload.add(ticket)
        self.dispatcher.admit([self.numbers[ticket.order.id]])

    def at(self, then: float) -> Candidate:
        """Work on until a later time, and return the factory as it will be by then."""
        table = self.dispatcher.table
        for operation in self.dispatcher.run(until=then - SAME_MOMENT):
            self.under_way.add(self.problem.job_numbers.item(operation))
            machine, unit = table.placed[operation]
            self.site.last_families.setdefault(machine, {})[unit] = self.problem.operations[operation].family
        for job in sorted(self.under_way):
            ticket = self.workload.tickets[self.problem.jobs[job].id]
            self.workload.remove(ticket)
            ticket = replace(ticket, state="started", logs=tuple(self._logs(ticket, job, then)))
            if ticket.unfinished:
                self.workload.add(ticket)
            else:
                self.under_way.remove(job)
        return Candidate(self.site, self.workload, max(self.now, then))

    def _logs(self, ticket: Ticket, job: int, then: float) -> Iterable[WorkLog]:
        """Return an order's logs as if the starts and finishes up to `then` had been reported."""
        table = self.dispatcher.table
        logs = list(ticket.logs)
        route = self.problem.route(job)
        for index, operation in enumerate(route, len(ticket.route) - len(route)):
            if operation not in table.placed:
                break
            start = table.start.item(operation, 0)
            if index == len(logs):
                machine, unit = table.placed[operation]
                logs.append(WorkLog(start, unit, machine or None))
            elif logs[index].is_paused:
                logs[index] = logs[index].resumed(start, assumed=True)
            if (finish := table.finish.item(operation, 0)) > then + SAME_MOMENT:
                break
            logs[index] = replace(logs[index], finish=finish)
        return logs


def _ranked(jobs: Sequence[Job], planning: Planning) -> list[int]:
    """Rank the pinned and the started jobs first, and the others as the policy is likely to."""

    def urgency(number: int) -> tuple[bool, bool, float, tuple[float, str]]:
        job = jobs[number]
        deadline = job.deadline if planning.policy == "on_time" else 0.0
        return job.pin is None, job.started is None, deadline, policy_key(job, planning.policy)

    return sorted(range(len(jobs)), key=urgency)
