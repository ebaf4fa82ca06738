"""What each machine of a factory should do now."""

import math
from typing import Literal

from pydantic import BaseModel

from shopfleet.queries.schedules import retime
from shopfleet.queries.view import View
from shopfleet_coordinator.decisions.safeguards import LEDGER_LOST
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.errors import InputError, ServiceError, brief
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, choose
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.words import as_counted

UNPLANNED = DispatchPriority(10**9, None)
"""This is the priority of the later steps of an order that was started before it was in any plan."""


class NextWork(BaseModel):
    """What one unit of a machine should do.

    `id` and `step` name the operation that it should take, should wait for, or is running.
    """

    factory: str
    machine: str | None
    """The machine's name, or None for the line on which plain orders are made."""
    unit: int
    action: Literal["take", "wait", "busy", "idle"]
    id: str | None = None
    step: int | None = None
    changeover: float = 0.0
    wait_until: str | None = None
    """The time at which a waiting machine should ask again."""
    opens_at: str | None = None
    """The time at which the machine opens, if it is closed or down now."""
    resumes: bool = False
    """Whether the work was paused."""
    factory_down: bool = False
    kept_for: str | None = None
    """The upcoming order for which the plan keeps an idle unit free until `wait_until`, although other work waits."""


def read_next(view: View, factory: str, machine: str | None) -> list[NextWork]:
    floor = LiveFloor(view, factory)
    machines = floor.machines()
    if machine is not None and machine not in machines and floor.problem.site.factory.machines is not None:
        raise InputError(f"{factory} has no machine {brief(machine)}. It has {', '.join(filter(None, machines))}.")
    # Every unit is asked, so that two identical units are never sent to the same work.
    units = (unit for name in ([machine] if machine else machines) for unit in floor.problem.resources(name))
    return [floor.answer(unit) for unit in units]


class LiveFloor:
    def __init__(self, view: View, factory: str) -> None:
        view.factories(factory)
        if view.state.loss == "unconfirmed":
            raise ServiceError(LEDGER_LOST)
        self.retimed = retimed = retime(view, factory, only_listed=True)
        self.is_down = view.state.factories[factory].down
        self.problem = problem = retimed.rows.problem
        self.lists = {resource: list(own) for resource, own in retimed.rows.forecast.sequence.items()}
        self.table = Timetable(problem, problem.durations)
        self.upcoming = {operation for job in retimed.rows.upcoming for operation in problem.route(job)}
        self.priorities = {
            operation: retimed.rows.priorities.get(operation, IN_SEQUENCE if resource.machine == LINE else UNPLANNED)
            for resource, operations in self.lists.items()
            for operation in operations
        }

    def machines(self) -> list[str]:
        used = {mode.machine for mode in self.problem.modes}
        return sorted(used.union(self.problem.site.factory.machines or ()), key=as_counted) or [LINE]

    def released(self, resource: Resource) -> list[int]:
        """Return a unit's list without the operations of upcoming orders."""
        return [operation for operation in self.lists.get(resource, ()) if operation not in self.upcoming]

    def answer(self, resource: Resource) -> NextWork:
        problem = self.problem
        site = problem.site
        now = site.machine(resource.machine).next_open(problem.now)
        work = NextWork(factory=site.name, machine=resource.machine or None, unit=resource.unit, action="idle")
        if now > problem.now + SAME_MOMENT:
            work.opens_at = site.stamp(now)

        operation = next((it for it, running in problem.running.items() if running.resource == resource), None)
        if operation is not None:
            work.action = "busy"
        elif self.is_down:
            work.factory_down = True
            return work
        elif (
            operation := choose(self.table, resource, self.lists, self.priorities, (), self.upcoming, now)
        ) is not None:
            work.action = "take"
            self.lists = {unit: [it for it in own if it != operation] for unit, own in self.lists.items()}
        elif released := self.released(resource):
            first = self.lists[resource][0]
            operation = released[0] if self.priorities[first].wait_until is None else first
            until = self._wait_until(resource, operation, now)
            work.wait_until = site.stamp(until) if until > now else None
            if operation in self.upcoming:
                work.kept_for = problem.job_of(operation).id
                return work
            work.action = "wait"
        else:
            return work
        work.id, work.step = problem.key(operation)
        work.resumes = problem.job_of(operation).paused and operation in problem.firsts
        (work.changeover,) = self.table.changeovers_for(resource, [operation])
        return work

    def _wait_until(self, resource: Resource, operation: int, now: float) -> float:
        """Return the time on the machine's list, or else the time from which the start rules allow the operation."""
        listed = self.priorities[operation].wait_until
        if listed and now < listed < math.inf:
            return listed
        if self.problem.follows(operation, ()):
            return self.table.ready_for(resource, operation, now)
        return self.table.latest_date(operation)[0]


def planned_machine(view: View, id: str, step: int | None) -> str | None:
    """Return the machine that the plan has chosen for an unstarted operation with alternatives, or else None."""
    for ticket in view.reader.tickets([id]):
        if ticket.holder and not ticket.running and not ticket.pin and len(ticket.unfinished[0].modes) > 1:
            wanted = ticket.unfinished[0].step if step is None else step
            plan = view.reader.plan(ticket.holder)
            lists = plan.lists() if plan else {}
            return next((resource.machine for resource, own in lists.items() if (id, wanted) in own), None)
    return None
