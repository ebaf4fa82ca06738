"""The labels that are shown with every step of an order."""

from shopfleet.schedule.attendance import is_requirement
from shopfleet.wording import labels_of
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.staffing import counted_requirements


def order_labels(order: Order, factory: Factory) -> list[tuple[str, str]]:
    """List an order's labels, without a skill, a tool or attended hours that the factory plans for single steps."""
    counted = counted_requirements([factory])
    if order.skill:
        counted -= {"skill"}
    return [it for it in labels_of(order) if not (it[0] in counted and is_requirement(order, *it))]
