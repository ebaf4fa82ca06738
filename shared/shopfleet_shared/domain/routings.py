"""A routing says how a product is made in any quantity. An order that states no work gets its steps from one."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from operator import not_
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from shopfleet_shared.domain.fields import Amount, FactoryName, Name, Step, Wait
from shopfleet_shared.domain.labels import LABELS, REQUIREMENT_FIELDS, SHARE_LEFT
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.timed import BOUNDS, UNTIMED
from shopfleet_shared.errors import InputError, brief, explain
from shopfleet_shared.words import comparable, listed

MOST_NAMED = 10
"""An error names at most this many products, and near spellings are sought for at most this many unknown ones."""


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class HoursRange(_Frozen):
    min_hours: Amount = 0.0
    expected_hours: Amount = 0.0
    max_hours: Amount = 0.0


class MachineTimes(_Frozen):
    """What a step takes on one machine: `fixed` + quantity × `per_piece`."""

    machine: Name | None
    """A product that is made as a plain order has one step, with no machine."""
    fixed: HoursRange
    """These hours do not depend on the quantity, as those of a set-up do not."""
    per_piece: HoursRange

    def hours(self, quantity: float, share: float) -> dict[str, float]:
        whole = {name: getattr(self.fixed, name) + quantity * getattr(self.per_piece, name) for name in BOUNDS}
        return {name: round(hours * share, 12) for name, hours in whole.items()}


class RoutingStep(_Frozen):
    step: Step | None = None
    machines: tuple[MachineTimes, ...]
    """Any one of these machines can make the step."""
    wait_hours: Wait | None = None
    labels: dict[str, JsonValue] = {}
    requirements: dict[str, str | float] = Field({}, exclude_if=not_)
    """The step's fields about people and tools, such as `skill`, under the keys by which a step is given them."""

    def for_quantity(self, quantity: float, share: float | None) -> dict[str, Any]:
        choices = [{"machine": it.machine, **it.hours(quantity, share or 1)} for it in self.machines]
        work = choices[0] if len(choices) == 1 else {"alternatives": choices}
        fields = {"step": self.step, "wait_hours": self.wait_hours, SHARE_LEFT: share, **self.requirements}
        return RouteStep.joined(self.labels, fields | work)


class Routing(_Frozen):
    product: Name
    steps: tuple[RoutingStep, ...]
    factories: tuple[FactoryName, ...] = ()
    labels: dict[str, JsonValue] = {}
    """An order gets these labels and `factories`, unless it has its own."""
    source: str = ""
    """The name of the file from which the routing came."""
    changed_at: dt.datetime | None = None
    loaded: bool = False
    """The product's routing was loaded on purpose, and did not only come with a file of orders."""

    @property
    def needs_quantity(self) -> bool:
        return any(it.per_piece.max_hours for step in self.steps for it in step.machines)


class RoutingError(InputError):
    """An order cannot get its steps from a routing."""

    def __init__(self, order: Order, field: str, cause: str) -> None:
        super().__init__(f"Order {order.id}: {cause}")
        self.id = order.id
        self.field = field


def product_wanted(order: Order) -> str | None:
    """Return the product of an order that has neither hours nor steps, or else None."""
    if order.max_hours or order.operations:
        return None
    return _text(order.labels.get("product"))


def with_product_of(stored: Order, given: Order) -> Order:
    """Return a version that states only a new quantity with the product of the stored version."""
    if given.max_hours or "product" in given.labels or "quantity" not in given.labels or "product" not in stored.labels:
        return given
    return given.model_copy(update={"product": stored.labels["product"]})


def with_routing_allowed(given: Any) -> Any:
    """Let the fields of an order pass validation without hours, if they name a product and no work."""
    is_bare = isinstance(given, Mapping) and not any(given.get(name) for name in ("operations", "hours", *BOUNDS))
    return {**given, UNTIMED: True} if is_bare and _text(given.get("product")) else given


class Routings:
    """The routings that some orders ask for.

    Args:
        found: The routings that exist for those orders.
        products: Every product that has a routing. The list is needed only if an order asks for another one.
        learns: Whether orders can take their hours from a history. Only a routing that was `loaded` counts before that.
    """

    def __init__(self, found: Sequence[Routing] = (), products: Sequence[str] = (), learns: bool = False) -> None:
        self._found = {comparable(routing.product): routing for routing in found}
        self._products = {comparable(product): product for product in products}
        self._learns = learns
        self._near: dict[str, list[str]] = {}

    def completed(self, order: Order, earlier: Order | None = None) -> Order:
        """Return an order with the steps of its product's routing, or as it is if no routing applies to it.

        The steps of an `earlier` version stay while the product and the quantity do, whatever the routing has become.
        """
        if (product := product_wanted(order)) is None:
            return order
        routing = self._found.get(comparable(product))
        if routing is None and self._products and not self._learns:
            raise RoutingError(order, "product", self._unknown(product))
        if routing is None or not self.applies_to(order):
            return order
        fields = order.without_actuals().model_dump(exclude={"may_be_untimed", "share_left"}, exclude_defaults=True)
        inherited = _inherited(routing, order)
        if separate := inherited.get(LABELS):
            fields[LABELS] = separate | fields.get(LABELS, {})
        fields = {**inherited, "factories": routing.factories, **fields, **_work(routing, order, earlier)}
        try:
            return Order.model_validate(fields)
        except ValidationError as error:
            cause = f"by the routing of {brief(routing.product)}, {' '.join(explain(error)[:1])}"
            raise RoutingError(order, "quantity", cause) from None

    def applies_to(self, order: Order) -> bool:
        return comparable(product_wanted(order) or "") in self._found and not self.is_passed_over(order)

    def is_passed_over(self, order: Order) -> bool:
        """Say whether an order takes its hours from the history, although its product has a routing."""
        routing = self._found.get(comparable(product_wanted(order) or ""))
        return self._learns and routing is not None and not routing.loaded

    def _unknown(self, product: str) -> str:
        if product not in self._near and len(self._near) < MOST_NAMED:
            self._near[product] = get_close_matches(comparable(product), self._products, 3, 0.7)
        text = f"it has no hours, and there is no routing for the product {brief(product)}."
        if near := self._near.get(product):
            return f"{text} Did you mean {' or '.join(brief(self._products[key]) for key in near)}?"
        names = [brief(self._products[key]) for key in sorted(self._products)[:MOST_NAMED]]
        more = [f"{len(self._products) - len(names):,} more"] if len(self._products) > len(names) else []
        return f"{text} There are routings for {listed(names + more)}."


def asks_for_the_same(order: Order, earlier: Order) -> bool:
    """Say whether an order with no work of its own is for the product, quantity and progress of an earlier version."""
    own, other = (
        [comparable(_text(it.labels.get(name)) or "") for name in ("product", "quantity")] for it in (order, earlier)
    )
    return own == other and order.share_left == (earlier.operations or (earlier,))[-1].share_left


def _inherited(routing: Routing, order: Order) -> dict[str, Any]:
    """Return the labels that an order takes from its routing and, if it is a plain order, the requirements too.

    A routing's label `tool` may stand for the tool of a single step, so it never counts as the whole order's tool.
    """
    first = routing.steps[0]
    stated = {*order.labels, *order.requirement_fields}
    requirements = first.requirements if first.machines[0].machine is None else {}
    labels = {name: it for name, it in routing.labels.items() if name in REQUIREMENT_FIELDS and name not in stated}
    others = {name: it for name, it in routing.labels.items() if name not in REQUIREMENT_FIELDS}
    return others | Order.joined(labels, {name: it for name, it in requirements.items() if name not in stated})


def _work(routing: Routing, order: Order, earlier: Order | None) -> dict[str, Any]:
    if earlier and not earlier.is_untimed and asks_for_the_same(order, earlier):
        hours = {name: getattr(earlier, name) for name in BOUNDS} | {SHARE_LEFT: earlier.share_left}
        return {"operations": earlier.operations} if earlier.operations else hours
    quantity = _quantity(routing, order) if routing.needs_quantity else 0.0
    if (first := routing.steps[0].machines[0]).machine is None:
        return {**first.hours(quantity, order.share_left or 1), SHARE_LEFT: order.share_left}
    return {"operations": [step.for_quantity(quantity, order.share_left) for step in routing.steps]}


def _quantity(routing: Routing, order: Order) -> float:
    given = order.labels.get("quantity")
    if (text := _text(given)) is None and given in (None, ""):
        cause = f"the quantity is missing, and the routing of {brief(routing.product)} has hours for each piece."
        raise RoutingError(order, "quantity", f"{cause} Give a quantity.")
    with suppress(ValueError):
        if 0 < (quantity := float(text or "")) < math.inf:
            return quantity
    raise RoutingError(
        order, "quantity", f"the quantity {brief(given)} is not a number above 0. Write it as 1500 or 2.5."
    )


def _text(label: object) -> str | None:
    return (
        (str(label).strip() or None) if isinstance(label, str | int | float) and not isinstance(label, bool) else None
    )
