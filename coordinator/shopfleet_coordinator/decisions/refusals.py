"""The exceptions by which a decision declines a message, and the look-ups that raise them.

A decision raises them before it changes anything.
"""

from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import FactoryState, LedgerState
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import FloorReport


class Refused(Exception):
    """The message cannot be carried out."""


class NoChange(Exception):
    """The message asks for what is already the case."""


class TooLate(NoChange):
    """An update cannot be applied, because the order is closed or has a newer version."""


def known_ticket(ledger: Ledger, id: str) -> Ticket:
    if ticket := ledger.ticket(id):
        return ticket
    if id in ledger.prefetched.retired:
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


def held_at(ledger: Ledger, report: FloorReport) -> tuple[Ticket, Site]:
    ticket = known_ticket(ledger, report.id)
    if ticket.state == "cancelled":
        raise Refused(f"Order {report.id} is cancelled. Do not make it.")
    if ticket.factory is None:
        raise Refused(f"Order {report.id} is not assigned to a factory. {ticket.reason or ''}".strip())
    if report.factory not in (None, ticket.factory):
        raise Refused(f"Order {report.id} belongs to {ticket.factory}, not to {report.factory}. Do not make it there.")
    return ticket, ledger.clocks.site(ticket.factory)


def reported_index(ticket: Ticket, report: FloorReport) -> int:
    """Return the index in the route of the step that a report names. The default is the current or next step."""
    steps = [operation.step for operation in ticket.order.route]
    if report.step is None:
        return min(ticket.steps_done, len(steps) - 1)
    if report.step not in steps:
        known = f"Its steps are {', '.join(map(str, steps))}." if ticket.order.operations else "It has no route."
        raise Refused(f"Order {report.id} has no step {report.step}. {known}")
    return steps.index(report.step)


def work_name(ticket: Ticket, index: int) -> str:
    step = ticket.order.route[index].step
    return f"Order {ticket.order.id}" if step is None else f"Step {step} of order {ticket.order.id}"
