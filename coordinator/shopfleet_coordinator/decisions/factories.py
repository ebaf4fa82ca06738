"""Factories that register, fall silent, go down and come back."""

from collections.abc import Mapping

from shopfleet_coordinator.decisions.placement import may_stay, place_elsewhere, place_waiting
from shopfleet_coordinator.decisions.refusals import NoChange, known_factory
from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import FactoryState
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.messages.commands import SetFactory
from shopfleet_shared.messages.events import FactoryChanged
from shopfleet_shared.messages.heartbeats import Heartbeat


def observe(ledger: Ledger, heard: Mapping[str, Heartbeat], instant: float) -> None:
    """Update the factories from the recent heartbeats. A factory without one is marked as silent."""
    if ledger.company.clock == "replay":
        return  # in a replay, a factory's status must not depend on timing
    factory_states = ledger.state.factories
    listed = {factory.name: factory for factory in ledger.company.factories}
    changed = has_more_room = False
    for name in sorted({*factory_states, *heard}):
        factory_state = factory_states.setdefault(name, FactoryState(factory=Factory(name=name)))
        silent = name not in heard
        factory = factory_state.factory if silent else heard[name].describe(listed.get(name, Factory(name=name)))
        is_reequipped = factory != factory_state.factory
        if factory_state.silent == silent and not is_reequipped:
            continue
        changed = True
        has_more_room |= is_reequipped or not (silent or ledger.upcoming[name])
        factory_state.silent = silent
        factory_state.factory = factory
        ledger.emit(FactoryChanged(factory=name, status=factory_state.status))
        if is_reequipped:
            if ledger.planned_by(name):
                ledger.must_plan.add(name)
            withdraw(ledger, factory_state, instant)
    if changed:  # orders that found no factory at the opening need not wait for the next one
        ledger.must_plan.update(place_waiting(ledger, instant))
        foresee(ledger, instant, afresh=has_more_room)


def set_factory(ledger: Ledger, command: SetFactory, instant: float, request: str) -> None:
    factory_state = known_factory(ledger.state, command.factory)
    down = command.type == "factory_down"
    if factory_state.down == down:
        raise NoChange(f"Factory {command.factory} is {'already' if down else 'not'} down.")
    factory_state.down = down
    if down:
        withdraw(ledger, factory_state, instant)
    else:
        ledger.must_plan.update(place_waiting(ledger, instant))
    foresee(ledger, instant, afresh=not down)
    if ledger.workloads[command.factory].tickets:  # a plan has dates only while its factory is not down
        ledger.must_plan.add(command.factory)
    ledger.emit(FactoryChanged(factory=command.factory, status=factory_state.status, request=request))


def withdraw(ledger: Ledger, factory_state: FactoryState, instant: float) -> None:
    """Move the orders that a factory can no longer make."""
    name = factory_state.factory.name
    held = sorted(ledger.workloads[name].tickets.values(), key=lambda ticket: ticket.arrival)
    place_elsewhere(ledger, [ticket for ticket in held if not may_stay(ledger, ticket)], name, instant)
