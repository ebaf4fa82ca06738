"""Giving an order that names only a product and a quantity the steps of that product's routing."""

from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import RoutingError, asks_for_the_same, with_product_of
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.words import comparable


def with_routing(ledger: Ledger, order: Order, earlier: Order | None = None) -> Order:
    try:
        return ledger.prefetched.routings.completed(order, earlier)
    except RoutingError as error:
        raise Refused(str(error)) from None


def with_changed_work(ledger: Ledger, ticket: Ticket, given: Order) -> Order:
    """Give an export's order the open steps of its routing, if it asks for another product or quantity than is stored.

    Any other order that states no work is returned as it is, and so keeps the stored hours.
    """
    stored = ticket.order
    given = with_product_of(stored, given)
    if not ledger.prefetched.routings.applies_to(given) or not _asks_for_other_work(given, stored):
        return given
    order = with_routing(ledger, given)
    done = {step.step for step in stored.operations[: ticket.steps_done]}
    return order.model_copy(update={"operations": tuple(step for step in order.operations if step.step not in done)})


def _asks_for_other_work(given: Order, stored: Order) -> bool:
    """An order that came with its own steps has its product and quantity only under the headers of its file."""
    new, old = given.labels, stored.labels
    if "product" in old and ("quantity" in old) == ("quantity" in new):
        return not asks_for_the_same(given, stored)
    wanted = {comparable(str(new[name])) for name in ("product", "quantity") if name in new}
    pairs = ((comparable(str(value)), comparable(str(old[name]))) for name, value in new.items() if name in old)
    return any(value in wanted and value != before for value, before in pairs)
