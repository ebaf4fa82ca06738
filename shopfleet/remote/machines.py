"""Warns of a machine that new orders spell differently from a running system, where it would count as a second one."""

from collections.abc import Iterable

from shopfleet.config.factories import machines_with_own_hours
from shopfleet.queries.view import View
from shopfleet.reading.cells.headers import normalise
from shopfleet.remote.connection import Connection
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import HELD
from shopfleet_shared.errors import brief

SAMPLED_ORDERS = 200


def respelt_machines(connection: Connection, orders: Iterable[Order]) -> list[str]:
    """Compare the orders' machines with those of the settings, the floor's reports and the oldest open orders."""
    if not (named := _machines_of(orders)):
        return []
    with connection.server() as server:
        if not server.redis.exists(server.keys.state):
            return []
        view = View(server)
        known = _machines_of(ticket.order for ticket in view.reader.page(view.select(HELD), limit=SAMPLED_ORDERS))
    for state in view.state.factories.values():
        known |= {*(state.factory.machines or ()), *machines_with_own_hours(state.factory), *state.freed}
    spellings = {normalise(machine): machine for machine in sorted(known)}
    return [
        f"The system has {brief(other)}, and {brief(machine)} counts as a second machine. If it is not, respell it."
        for machine in sorted(named - known)
        if (other := spellings.get(normalise(machine)))
    ]


def _machines_of(orders: Iterable[Order]) -> set[str]:
    return {option.machine for order in orders for step in order.operations for option in step.options}
