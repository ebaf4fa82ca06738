"""What each machine of a factory should do now."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel

from shopfleet.queries.schedules import retime
from shopfleet.queries.view import View
from shopfleet_coordinator.decisions.safeguards import LEDGER_LOST
from shopfleet_coordinator.decisions.staffing import listed_operator, operator_fields, unknown_operator
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person, Stint
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.errors import InputError, ServiceError, brief
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, choose
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.staffed_floor import StaffedFloor
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.words import as_counted

Missing = Literal["operator", "tool"]
UNPLANNED = DispatchPriority(10**9, None)
"""This is the priority of the later steps of an order that was started before it was in any plan."""
UNTIL_REPORTED = 1 / 60
"""Running work keeps its person and its tool until it is reported done, so it always has these hours left."""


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
    operator: str | None = None
    """Who attends the work, should take it, or is waited for. In the answer for an operator, it is that operator."""
    member: int | None = None
    """The person's number, if the operator is a crew."""
    tool: str | None = None
    waits_for: Missing | None = None
    """What is missing, if the work has reached its machine and cannot start, or is running and stands still."""


def read_next(view: View, factory: str, machine: str | None, operator: str | None = None) -> list[NextWork]:
    floor = LiveFloor(view, factory)
    if operator is not None:
        if machine is not None:
            raise InputError("Ask for a machine or for an operator, not for both.")
        site = floor.problem.site
        name, member = listed_operator(site.factory, operator, None)
        if fault := unknown_operator(site.factory, name, member):
            raise InputError(fault)
        return [floor.answer_for(person) for person in site.people([name]) if member in (None, person.member)]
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
        planned = retimed.rows.forecast.sequence
        self.lists = Sequence({resource: list(own) for resource, own in planned.items()}, planned.teams)
        self.table = Timetable(
            problem,
            np.maximum(problem.durations[:, [EXPECTED]], UNTIL_REPORTED) if problem.is_staffed else problem.durations,
        )
        self.upcoming = {operation for job in retimed.rows.upcoming for operation in problem.route(job)}
        self.priorities = {
            operation: retimed.rows.priorities.get(operation, IN_SEQUENCE if resource.machine == LINE else UNPLANNED)
            for resource, operations in self.lists.items()
            for operation in operations
        }
        self._last_start = max([problem.now, *(running.since for running in problem.running.values())])
        """Under a manual clock, a reported start can lie ahead of the plan's beginning."""
        self._staffed = StaffedFloor(self.table, self.lists, self.priorities, (), self.upcoming)
        self._taken: dict[Resource, int] = {}
        """What each free unit takes, where the units share people or tools and so cannot choose one by one."""
        if problem.is_staffed and not self.is_down:
            self._share_out()

    def machines(self) -> list[str]:
        used = {mode.machine for mode in self.problem.modes}
        return sorted(used.union(self.problem.site.factory.machines or ()), key=as_counted) or [LINE]

    def released(self, resource: Resource) -> list[int]:
        """Return a unit's list without the operations of upcoming orders."""
        return [operation for operation in self.lists.get(resource, ()) if operation not in self.upcoming]

    def answer(self, resource: Resource) -> NextWork:
        problem = self.problem
        site = problem.site
        now = self._opening(resource)
        work = NextWork(factory=site.name, machine=resource.machine or None, unit=resource.unit, action="idle")
        if now > problem.now + SAME_MOMENT:
            work.opens_at = site.stamp(now)

        operation = next((it for it, running in problem.running.items() if running.resource == resource), None)
        if operation is not None:
            work.action = "busy"
        elif self.is_down:
            work.factory_down = True
            return work
        elif (operation := self._choice(resource, now)) is not None:
            work.action = "take"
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
        return self._with_operation(work, resource, operation)

    def answer_for(self, person: Person) -> NextWork:
        """Say what a person attends, should take or should wait for. The machine is the one on which that is."""
        site = self.problem.site
        now = self._last_start
        arrives = site.person(person).next_open(now)
        work = NextWork(factory=site.name, machine=None, unit=1, action="idle", factory_down=self.is_down)
        if arrives > now + SAME_MOMENT:
            work.opens_at = site.stamp(arrives)
        if coming := self._next_stint(person, arrives):
            start, operation = coming
            unit = self._timetable_of(operation)[0].placed[operation]
            work.machine, work.unit = unit.machine or None, unit.unit
            if operation in self.table.placed and start <= max(now, self._opening(unit)) + SAME_MOMENT:
                work.action = "busy" if operation in self.problem.running else "take"
            else:
                work.action = "wait"
                work.wait_until = site.stamp(start) if start > now else None
            work = self._with_operation(work, unit, operation)
        return work.model_copy(update=operator_fields(site, person))

    def _next_stint(self, person: Person, since: float) -> tuple[float, int] | None:
        """Return the start and the operation of a person's next stint: on work that has begun, or else as planned."""
        planned = () if self.is_down else self.retimed.rows.forecast.windows.staffing.attended
        found = []
        for operation in {*self.table.staffing.attended, *planned} - self.upcoming:
            table, scenario = self._timetable_of(operation)
            if person in table.staffing.teams[operation].people:
                is_planned = operation not in self.table.placed
                own = (it for it in table.staffing.stints(operation, scenario) if it.person == person)
                found += [(is_planned, it.start, operation) for it in own if is_planned or it.finish > since]
        return min(found)[1:] if found else None

    def _timetable_of(self, operation: int) -> tuple[Timetable, int]:
        """Return the timetable and its scenario that hold an operation: the floor's if it has begun, or the plan's."""
        return (self.table, 0) if operation in self.table.placed else (self.retimed.rows.forecast.windows, EXPECTED)

    def _opening(self, resource: Resource) -> float:
        return self.problem.site.machine(*resource).next_open(self.problem.now)

    def _choice(self, resource: Resource, now: float) -> int | None:
        if self.problem.is_staffed:
            return self._taken.get(resource)
        operation = choose(self.table, resource, self.lists, self.priorities, (), self.upcoming, now)
        self._take_off_lists(operation)
        return operation

    def _share_out(self) -> None:
        """Let the units that are open choose, and then those that are closed, each at its next opening."""
        busy = {running.resource for running in self.problem.running.values()}
        units = [unit for name in self.machines() for unit in self.problem.resources(name) if unit not in busy]
        for now in sorted(set(map(self._opening, units))):
            free = [unit for unit in units if self._opening(unit) == now]
            while take := self._staffed.next_take(free, now, {}):
                self.table.append(take.unit, [take.operation], now, take.team)
                self._taken[take.unit] = take.operation
                self._take_off_lists(take.operation)
                free.remove(take.unit)

    def _take_off_lists(self, operation: int | None) -> None:
        for own in self.lists.values():
            own[:] = [it for it in own if it != operation]

    def _with_operation(self, work: NextWork, resource: Resource, operation: int) -> NextWork:
        problem = self.problem
        work.id, work.step = problem.key(operation)
        work.resumes = problem.job_of(operation).paused and operation in problem.firsts
        if operation in self.table.placed:
            work.changeover = self.table.changeovers.item(operation)
        else:
            (work.changeover,) = self.table.changeovers_for(resource, [operation])
        if not problem.is_staffed:
            return work
        table, scenario = self._timetable_of(operation)
        first = next(iter(table.staffing.stints(operation, scenario)), None)
        work.tool = problem.needs[problem.mode_on(resource.machine, operation)].tool
        work.waits_for = self._missing(resource, operation, first)
        return work.model_copy(update=operator_fields(problem.site, first.person if first else None))

    def _missing(self, resource: Resource, operation: int, first: Stint | None) -> Missing | None:
        """Return what an operation lacks that runs on a unit or has reached it. `first` is its next stint."""
        now = self._opening(resource)
        if operation in self.table.placed:
            stands_still = first is not None and first.start > max(now, self._last_start) + SAME_MOMENT
            return "operator" if stands_still and operation in self.problem.running else None
        if (
            not self.problem.follows(operation, ())
            or self.table.ready_for(resource, operation, now) > now + SAME_MOMENT
        ):
            return None
        if self._staffed.lacks_tool(resource, operation, now):
            return "tool"
        return "operator" if first else None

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
