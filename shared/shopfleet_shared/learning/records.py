"""What is known of one operation before it is made, and what it then took."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from shopfleet_shared.domain.fields import LONGEST_NAME
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.timed import Timed

PRODUCT = "product"
QUANTITY = "quantity"


class Traits(NamedTuple):
    """All that an estimate may go by."""

    machine: str
    labels: dict[str, str]
    quantity: float | None = None
    stated: tuple[float, float, float] | None = None
    """Its own bounds, with the expected hours between them."""

    @property
    def stated_hours(self) -> float | None:
        return self.stated[1] if self.stated else None


class Record(NamedTuple):
    id: str
    step: int | None
    traits: Traits
    actual_hours: float
    """At speed 1."""
    finished: float | None = None


def traits_of(order: Order, like: Iterable[str]) -> Iterator[list[Traits]]:
    """For each step, those on each machine that can make it. They hold no actual hours."""
    if not order.operations:
        yield [traits_from(LINE, order.labels, like, _stated(order))]
    for step in order.operations:
        labels = order.labels | step.labels
        yield [traits_from(option.machine, labels, like, _stated(option)) for option in step.options]


def traits_from(
    machine: str, labels: Mapping[str, object], like: Iterable[str], stated: tuple[float, float, float] | None
) -> Traits:
    """The product is kept whatever work is alike by, so that its record can be told."""
    texts = {name: text for name in (*like, PRODUCT) if (text := _as_text(labels.get(name)))}
    return Traits(machine, texts, _as_quantity(labels.get(QUANTITY)), stated)


def _stated(timed: Timed) -> tuple[float, float, float] | None:
    return timed.duration.bounds if timed.max_hours else None


def _as_text(value: object) -> str:
    """7 in JSON is the same product as 7 in a CSV file."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()[:LONGEST_NAME]


def _as_quantity(value: object) -> float | None:
    try:
        quantity = float(value) if isinstance(value, str | int | float) else 0.0
    except (ValueError, OverflowError):
        return None
    return quantity if 0 < quantity < math.inf else None
