"""The ways in which a decision declines a message. They are raised before anything is changed."""

from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import FactoryState, LedgerState
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import brief


class Refused(Exception):
    """The message cannot be carried out."""


class NoChange(Exception):
    """The message asks for what is already the case."""


class TooLate(NoChange):
    """An update differs from its order, which has moved on: it is closed, or has a newer version."""


def known_ticket(ledger: Ledger, id: str) -> Ticket:
    if ticket := ledger.ticket(id):
        return ticket
    if id in ledger.recalled.retired:
        raise Refused(f"Order {id} was closed long ago.")
    raise Refused(f"There is no order {brief(id)}.")


def known_factory(state: LedgerState, name: str) -> FactoryState:
    if factory_state := state.factories.get(name):
        return factory_state
    raise Refused(f"There is no factory {brief(name)}. The factories are: {', '.join(state.factories) or 'none'}.")


def open_ticket(ledger: Ledger, id: str) -> Ticket:
    ticket = known_ticket(ledger, id)
    if ticket.closed is not None:
        raise Refused(f"Order {id} is {ticket.state}.")
    return ticket
