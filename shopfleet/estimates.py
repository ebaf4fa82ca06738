"""The learnt duration of each operation, and the records on which it is based."""

from collections.abc import Iterable

from pydantic import BaseModel

from shopfleet_shared.domain.orders import Order
from shopfleet_shared.learning.model import Model, planned_route
from shopfleet_shared.learning.records import Traits, traits_of


class LearntHours(BaseModel):
    id: str
    step: int | None
    machine: str | None
    min_hours: float
    expected_hours: float
    max_hours: float
    """`min_hours` and `max_hours` are the 10th and 90th percentiles."""
    samples: int
    """The number of records that have the operation's machine and labels."""
    stated_hours: float | None
    basis: str


def estimates_of(orders: Iterable[Order], model: Model) -> list[LearntHours]:
    """Estimate the duration of each operation on each machine that can make it."""
    found = []
    for order in orders:
        for operation, traits_by_mode in zip(planned_route(order, model), traits_of(order, model.like), strict=True):
            for (machine, duration), traits in zip(operation.modes, traits_by_mode, strict=True):
                samples, basis = _basis(traits, model)
                found.append(
                    LearntHours(
                        id=order.id,
                        step=operation.step,
                        machine=machine or None,
                        min_hours=duration.low,
                        expected_hours=round(duration.expected, 6),
                        max_hours=duration.high,
                        samples=samples,
                        stated_hours=traits.stated_hours,
                        basis=basis,
                    )
                )
    return found


def _basis(traits: Traits, model: Model) -> tuple[int, str]:
    if model.unaided is None:
        return 0, "its stated hours alone"
    regression = model.regression_for(traits)
    on_machine, *by_label, alike = regression.counts(traits)
    parts = ["its stated hours"] if traits.stated else []
    if len(by_label) + bool(traits.machine) > 1:
        parts.append(f"{alike:,} just like it")
    if traits.machine:
        parts.append(f"{on_machine:,} on its machine")
    labels = zip(model.like, by_label, strict=True)
    parts += (f"{count:,} of its {label}" for label, count in labels if label in traits.labels)
    return alike, ", ".join([*parts, f"{regression.records:,} in all"])
