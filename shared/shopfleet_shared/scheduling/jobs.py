"""From a ticket to a job: what is left of an order at one factory, at one moment."""

import datetime as dt
import math
from typing import NamedTuple

from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.overtime import worked_by
from shopfleet_shared.domain.routes import Mode, Operation
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Pin, Ticket
from shopfleet_shared.domain.timeline import Timeline, attended_timeline


class Resource(NamedTuple):
    """One unit of a machine. `Site.machine` says when it is available."""

    machine: str
    unit: int = 1


class Running(NamedTuple):
    resource: Resource
    since: float
    """The instant at which the operation started, or was last resumed."""
    remaining: Duration
    """The work that is left, in hours at this factory."""
    overrun: bool
    """Whether the operation is past its upper bound, and may end at any moment."""
    worked: float = 0.0
    """The work done since then, in hours at speed 1."""
    operator: Person | None = None
    """Who does the work, if a report has said so."""


class Job(NamedTuple):
    """What is left of an order."""

    id: str
    weight: float
    revenue: float
    late_cost: float
    """The cost of each calendar day of lateness."""
    release: float
    """The instant before which nothing more can be done on the job."""
    waiting_since: float
    """The company's working hour from which the job's waiting cost counts."""
    deadline: float
    """The instant at which the job becomes late. It is infinite without a due date."""
    operations: tuple[Operation, ...]
    started: float | None
    running: Running | None
    """The state of the job's first operation, if that is running."""
    paused: bool
    """Whether the first operation has been interrupted, and needs a machine again for the rest."""
    pin: Pin | None
    """The pin on the first operation that is not running."""
    order: Order
    handed_over: float | None = None
    """For an upcoming order, the opening at which the factory will receive it."""

    @property
    def is_upcoming(self) -> bool:
        return self.handed_over is not None

    @property
    def is_plain(self) -> bool:
        return self.operations[0].step is None


def job_of(ticket: Ticket, site: Site, now: float) -> Job:
    order = ticket.order
    operations = operations_of(ticket, site)
    if pin := ticket.active_pin:
        operations = tuple(_pinned(it, pin) if it.step == pin.step else it for it in operations)
    job = Job(
        order.id,
        order.weight,
        order.revenue,
        order.late_price,
        ready_at(ticket, site),
        waiting_since(ticket, site),
        site.deadline(order.due) if order.due else math.inf,
        operations,
        ticket.logs[0].start if ticket.logs else None,
        running_of(ticket, site, now),
        ticket.paused is not None,
        pin,
        order,
    )
    return as_upcoming(job, site.own.opening(ticket.first_day)) if ticket.is_upcoming else job


def as_upcoming(job: Job, handed_over: float) -> Job:
    return job._replace(release=max(job.release, handed_over), handed_over=handed_over)


def _pinned(operation: Operation, pin: Pin) -> Operation:
    """Restrict an operation to its pin's machine, even if the factory no longer lists that machine."""
    if pin.machine in operation.machines:
        return operation.on(pin.machine)
    return operation._replace(modes=(Mode(pin.machine, operation.modes[0].duration),))


def operations_of(ticket: Ticket, site: Site) -> tuple[Operation, ...]:
    """Return what is left of a route, with the modes that this factory has, and with families where they matter."""
    operations = ticket.unfinished
    if ticket.order.operations and (site.factory.machines is not None or site.factory.operators):
        operations = tuple(_within(operation, site.factory) for operation in operations)
    if site.changeovers:
        families = site.changeovers.families_of(ticket.order)[ticket.steps_done :]
        operations = tuple(it._replace(family=family) for it, family in zip(operations, families, strict=True))
    return operations


def _within(operation: Operation, factory: Factory) -> Operation:
    if len(operation.modes) == 1:
        return operation
    at_hand = tuple(mode for mode in operation.modes if factory.units(mode.machine))
    staffed = tuple(mode for mode in at_hand if factory.can_staff(operation, mode.machine))
    return operation._replace(modes=staffed or at_hand or operation.modes)


def ready_at(ticket: Ticket, site: Site) -> float:
    """Return the order's release, or the end of the wait after its last finished step, here or in its file."""
    if ticket.logs:
        last = ticket.logs[-1]
        wait = ticket.order.route[len(ticket.logs) - 1].wait
        return last.since if last.finish is None else last.finish + wait * HOUR
    release = ticket.order.release
    released = instant_of(release, site.company.zone) if release else -math.inf
    if (before := ticket.order.wait_before) is None:
        return released
    finish = site.deadline(before.finish) if before.finish else site.company.opening(ticket.first_day)
    return max(released, finish + (before.wait_hours or 0.0) * HOUR)


def waiting_since(ticket: Ticket, site: Site) -> float:
    release = ticket.order.release
    if isinstance(release, dt.datetime):
        return max(site.company.hours_at(instant_of(release, site.company.zone)), 0.0)
    return site.opening_hour(ticket.first_day)


def running_of(ticket: Ticket, site: Site, now: float) -> Running | None:
    if (log := ticket.running) is None:
        return None
    operation = ticket.unfinished[0]
    machine, duration = operation.only
    speed = site.factory.speed
    unit = Resource(machine, log.unit)
    worked = worked_by(work_timeline(site, operation, unit, log.since, log.operator), log.since, now) * speed
    return Running(
        resource=unit,
        since=log.since,
        remaining=log.remaining(duration, worked).at_speed(speed),
        overrun=log.has_overrun(duration, worked),
        worked=worked,
        operator=log.operator,
    )


def work_timeline(
    site: Site, operation: Operation, unit: Resource, since: float, person: Person | None = None
) -> Timeline:
    """Return the times that count as work on an operation that runs from `since` on.

    Its attended hours count only while somebody with the skill is at work, or the `person` whom a report has named.
    """
    machine = site.machine(*unit)
    skill, hours, _ = site.factory.needs(operation.requirements, unit.machine)
    if skill is None or not hours:
        return machine
    people = [*site.skilled(skill, unit.machine).everybody, *(it for it in site.people() if it == person)]
    lines = frozenset(map(site.person, people))
    attended = attended_timeline(machine, lines)
    if hours == math.inf:
        return attended
    until = attended.finish_at(attended.hours_at(since) + hours)
    stands_still = machine.hours_at(until) - machine.hours_at(since) > hours + TOLERANCE
    return attended_timeline(machine, lines, until) if stands_still else machine
