"""The records of a history: what was known of an operation beforehand, and how long it then took."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from shopfleet_shared.domain.fields import LONGEST_NAME
from shopfleet_shared.domain.labels import Labelled
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.timed import Timed

PRODUCT = "product"
QUANTITY = "quantity"


class Traits(NamedTuple):
    """The features of an operation from which its duration may be predicted."""

    machine: str
    labels: dict[str, str]
    quantity: float | None = None
    stated: tuple[float, float, float] | None = None
    """The lower bound, expected hours and upper bound that the order itself states."""

    @property
    def stated_hours(self) -> float | None:
        return self.stated[1] if self.stated else None


class Record(NamedTuple):
    id: str
    step: int | None
    traits: Traits
    actual_hours: float
    """The hours that the operation took, converted to speed 1."""
    finished: float | None = None


def traits_of(order: Order, like: Iterable[str]) -> Iterator[list[Traits]]:
    """Yield, for each step, its traits on each machine that can make it. Traits never include actual hours."""
    if not order.operations:
        yield [traits_from(LINE, order.labels, like, _stated(order, order))]
    for step in order.operations:
        labels = order.labels | step.labels
        yield [traits_from(option.machine, labels, like, _stated(option, step)) for option in step.options]


def traits_from(
    machine: str, labels: Mapping[str, object], like: Iterable[str], stated: tuple[float, float, float] | None
) -> Traits:
    """Build traits. The product is kept even if it is not in `like`, so that accuracy can be reported by product."""
    texts = {name: text for name in (*like, PRODUCT) if (text := _as_text(labels.get(name)))}
    return Traits(machine, texts, _as_quantity(labels.get(QUANTITY)), stated)


def _stated(timed: Timed, step: Labelled) -> tuple[float, float, float] | None:
    """Return the estimate of a step's whole work, also where its hours are only those that remain."""
    if not timed.max_hours:
        return None
    return (timed.duration.at_speed(step.share_left) if step.share_left else timed.duration).bounds


def _as_text(value: object) -> str:
    """Convert a label to text, so that the number 7 in JSON names the same product as 7 in a CSV file."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()[:LONGEST_NAME]


def _as_quantity(value: object) -> float | None:
    try:
        quantity = float(value) if isinstance(value, str | int | float) else 0.0
    except (ValueError, OverflowError):
        return None
    return quantity if 0 < quantity < math.inf else None
