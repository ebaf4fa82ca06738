"""Pinning an order's next operation. A pin is accepted only if it and all existing pins can be kept."""

from dataclasses import replace

from shopfleet_coordinator.decisions.placement import put_and_place
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, open_ticket
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.staffing import shortage
from shopfleet_shared.domain.tickets import Pin, Ticket
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import SetPin, Unpin
from shopfleet_shared.messages.events import OrderPinned, OrderUnpinned
from shopfleet_shared.scheduling.delays import Cause, Delays
from shopfleet_shared.scheduling.jobs import Resource, operations_of
from shopfleet_shared.scheduling.pins import pins_alone, resource_of
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable


def pin(ledger: Ledger, command: SetPin, instant: float, request: str) -> None:
    ticket = open_ticket(ledger, command.id)
    if ticket.factory is None:
        raise Refused(f"Order {command.id} has no factory yet. {ticket.reason} Give it one with move.")
    if not ticket.unstarted:
        raise Refused(f"Order {command.id} is already running.")
    if ledger.state.factories[ticket.factory].down:
        raise Refused(f"{ticket.factory} is down, so no start there can be kept.")
    site = ledger.clocks.site(ticket.factory)
    trial = _PinTrial(ledger, ticket, site, ledger.clocks.now_at(site.name, instant))
    chosen = trial.soonest(command)
    if chosen == ticket.pin:
        raise NoChange(f"Order {command.id} is already pinned so.")

    ledger.put(replace(ticket, pin=chosen))
    ledger.must_plan.add(site.name)
    event = OrderPinned(
        id=command.id,
        factory=site.name,
        step=chosen.step,
        machine=chosen.machine or None,
        unit=chosen.unit,
        pinned_at=None if chosen.at is None else site.stamp(chosen.at),
        request=request,
    )
    ledger.record(command.id, event, instant)


def unpin(ledger: Ledger, command: Unpin, instant: float, request: str) -> None:
    ticket = open_ticket(ledger, command.id)
    if ticket.pin is None or ticket.factory is None:
        raise NoChange(f"Order {command.id} is not pinned.")
    ledger.record(command.id, OrderUnpinned(id=command.id, factory=ticket.factory, request=request), instant)
    ledger.must_plan.add(ticket.factory)
    put_and_place(ledger, replace(ticket, pin=None), instant)


class _PinTrial:
    """Tries out a pin on a timetable that holds only the running and the pinned work of a factory."""

    def __init__(self, ledger: Ledger, ticket: Ticket, site: Site, now: float) -> None:
        self.ticket = ticket
        self.site = site
        self.now = now
        held = ledger.workloads[site.name].tickets.values()
        self.others = [it for it in held if (it.running or it.pin) and it is not ticket]
        self.kept = self._starts(pins_alone(self._problem(None)))

    def soonest(self, command: SetPin) -> Pin:
        """Return the pin on the unit that can start soonest, or the present pin if that still fits.

        If no unit can keep the pin, refuse with the reason for the first unit.
        """
        operation = operations_of(self.ticket, self.site)[-len(self.ticket.unstarted)]
        if command.machine and command.machine not in operation.machines:
            stated = self.ticket.unstarted[0]
            if command.machine in stated.machines and (
                reason := shortage(self.site.factory, command.id, [stated.on(command.machine)])
            ):
                raise Refused(f"Order {command.id} cannot be pinned to {command.machine}. {reason}")
            known = " or ".join(filter(None, operation.machines)) or "the line"
            raise Refused(f"That work of order {command.id} is made on {known} there, not on {brief(command.machine)}.")
        machines = [command.machine] if command.machine else operation.machines
        at = None if command.at is None else command.at.timestamp()
        starts = {}
        refusals = []
        for unit in (unit for machine in machines for unit in self._problem(None).resources(machine)):
            option = Pin(operation.step, unit.machine, unit.unit, at)
            try:
                starts[option] = self._start_of(option)
            except Refused as reason:
                refusals.append(f"Order {command.id} cannot be pinned so: {reason}")
        if not starts:
            raise Refused(refusals[0])
        return min(starts, key=lambda option: (option != self.ticket.pin, starts[option]))

    def _start_of(self, option: Pin) -> float:
        stamp = self.site.stamp
        name = option.machine or "the line"
        problem = self._problem(option)
        table = pins_alone(problem)
        starts = self._starts(table)
        start = starts.pop(self.ticket.order.id)
        resource = resource_of(option)
        rivals = [it for it in self.others if it.active_pin and resource_of(it.active_pin) == resource]
        if option.at is None:
            if next_ones := [it.order.id for it in rivals if it.pin and it.pin.at is None]:
                raise Refused(f"{next_ones[0]} is pinned as next on {name}. Unpin that first.")
        elif option.at < self.now - SAME_MOMENT:
            raise Refused(f"that time has passed. It is {stamp(self.now)}.")
        elif (opens := self.site.machine(*resource).next_open(option.at)) > option.at + SAME_MOMENT:
            raise Refused(f"{name} is closed or down then, until {stamp(opens)}.")
        elif start > option.at + SAME_MOMENT:
            raise Refused(f"{self._hindrance(table, resource, option.at)} It could start {stamp(start)}.")
        for rival in (it for it in self.others if it.active_pin) if problem.is_staffed else rivals:
            id = rival.order.id
            if rival.pin and rival.pin.at and starts[id] > self.kept[id] + SAME_MOMENT:
                raise Refused(f"it would hold up {id}, which is pinned to {stamp(rival.pin.at)}.")
        return start

    def _hindrance(self, table: Timetable, resource: Resource, at: float) -> str:
        problem = table.problem
        (own,) = (it for it in problem.pins if problem.job_of(it).id == self.ticket.order.id)
        if postponement := table.postponements.get(own):
            return postponement.rule.explain(str(self.site.stamp(table.start.item(own, 0))))
        if table.ready.item(own, 0) > at + SAME_MOMENT:
            return "the step before it is not through by then." if self.ticket.logs else "it is not released by then."
        delays = Delays(table)
        ahead, _ = delays.ahead_of(own, most=1)
        causes = {delay.cause for delay in delays.of(own)}
        if not ahead and Cause.TOOL in causes:
            return f"the tool {table.staffing.tools[own].tool} is in use then."
        if not ahead and Cause.OPERATOR in causes:
            return f"nobody with the skill {problem.needs[table.modes[own]].skill} is at work and free then."
        if not ahead:
            return "the changeover before it is not through by then."
        return f"{problem.job_of(ahead[0]).id} has {resource.machine or 'the line'} then."

    def _problem(self, option: Pin | None) -> Problem:
        return Problem.of([*self.others, replace(self.ticket, pin=option)], self.site, self.now)

    @staticmethod
    def _starts(table: Timetable) -> dict[str, float]:
        return {table.problem.job_of(it).id: table.start.item(it, 0) for it in table.problem.pins}
