"""Making an order, or a step, of values that are plainly right, at a fifth of the cost of validating them.

Anything else gives None, and goes to pydantic, which has the last word. A test holds the two to the same results.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from shopfleet.reading.orders.durations import Fields
from shopfleet_shared.domain.fields import LONGEST_NAME, MOST_AMOUNT, MOST_HOURS, MOST_WEIGHT, TOLERANCE
from shopfleet_shared.domain.labels import LABELS, TERMS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.timed import DURATIONS, UNTIMED, decimal_sum

Model = TypeVar("Model", bound=BaseModel)

RANGES = {
    **dict.fromkeys(DURATIONS, (TOLERANCE, MOST_HOURS)),
    "weight": (TOLERANCE, MOST_WEIGHT),
    "revenue": (0, MOST_AMOUNT),
}
_ORDER_KEYS = {"id", *OWN_FIELDS, *DURATIONS}
_STEP_KEYS = {"step", "machine", *DURATIONS}
_RESERVED = {*Order.model_fields, *RouteStep.model_fields, LABELS, TERMS, UNTIMED}
ORDER_DEFAULTS = vars(Order(id="any", hours=1))
_STEP_DEFAULTS = vars(RouteStep(machine="any", hours=1))


def are_mere_labels(names: Iterable[str]) -> bool:
    """Only such labels may be given to the functions below."""
    return _RESERVED.isdisjoint(names)


def quick_order(fields: Fields, labels: Fields) -> Order | None:
    """Dates must have been validated."""
    if not (fields.keys() <= _ORDER_KEYS and is_name(fields.get("id"))):
        return None
    values = ORDER_DEFAULTS | fields
    if "factories" in fields:
        values["factories"] = _factories(fields["factories"]) if isinstance(fields["factories"], str) else None
    if values["factories"] is None or not _complete(values, fields):
        return None
    return made(Order, values, fields, labels)


def quick_step(fields: Fields, labels: Fields) -> RouteStep | None:
    step = fields.get("step")
    is_numbered = isinstance(step, str) and step.isascii() and step.isdecimal() and len(step) < 10
    if not (is_numbered and fields.keys() <= _STEP_KEYS and is_name(fields.get("machine"))):
        return None
    values = _STEP_DEFAULTS | fields | {"step": int(fields["step"])}
    if "|" in fields["machine"] or not _complete(values, fields):
        return None
    return made(RouteStep, values, fields, labels)


def is_name(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value) <= LONGEST_NAME and value.isprintable() and value == value.strip()


def _complete(values: Fields, given: Fields) -> bool:
    """Fill in the bounds and the expected hours. False if a figure is not plainly right."""
    for name, value in given.items():
        if name in RANGES:
            least, most = RANGES[name]
            if type(value) not in (float, int) or not least <= value <= most:
                return False
            values[name] = float(value)
    is_exact = "hours" in given
    if is_exact == ("min_hours" in given) or is_exact == ("max_hours" in given):
        return False
    low = values["hours" if is_exact else "min_hours"]
    high = values["hours" if is_exact else "max_hours"]
    expected = values["expected_hours"] if "expected_hours" in given else _mid_point(low, high)
    values.update(hours=None, min_hours=low, max_hours=high, expected_hours=expected)
    return bool(low <= expected <= high)


@lru_cache(maxsize=65_536)
def _mid_point(low: float, high: float) -> float:
    return decimal_sum((low, high)) / 2


@lru_cache(maxsize=1024)
def _factories(names: str) -> tuple[str, ...] | None:
    try:
        return Order.model_validate({"id": "any", "hours": 1, "factories": names}).factories
    except ValidationError:
        return None


@lru_cache(maxsize=1024)
def _shared_set(names: tuple[str, ...]) -> set[str]:
    """A set for each order would be a quarter of its memory. Nothing changes that of a frozen model."""
    return set(names)


def made(model: type[Model], values: Fields, given: Fields, labels: Fields) -> Model:
    built = object.__new__(model)
    object.__setattr__(built, "__dict__", values)
    object.__setattr__(built, "__pydantic_fields_set__", _shared_set((*given, *labels)))
    object.__setattr__(built, "__pydantic_extra__", labels)
    object.__setattr__(built, "__pydantic_private__", None)
    return built
