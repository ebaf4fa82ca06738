"""Builds an order or a step from clearly valid values, at a fifth of the cost of validating them with pydantic.

For any other values the functions return None, and the caller uses pydantic. A test checks that both ways give the same
results.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from shopfleet.reading.orders.durations import Fields
from shopfleet_shared.domain.fields import LONGEST_NAME, MOST_AMOUNT, MOST_HOURS, MOST_WEIGHT, TOLERANCE
from shopfleet_shared.domain.labels import FINISHED_STEPS, LABELS, REQUIREMENT_FIELDS, SETUP_HOURS, SHARE_LEFT, TERMS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.timed import DURATIONS, UNTIMED, decimal_sum

Model = TypeVar("Model", bound=BaseModel)

RANGES = {
    **dict.fromkeys(DURATIONS, (TOLERANCE, MOST_HOURS)),
    "weight": (TOLERANCE, MOST_WEIGHT),
    "revenue": (0, MOST_AMOUNT),
}
_REQUIREMENTS = frozenset(REQUIREMENT_FIELDS)
_ORDER_KEYS = {"id", *OWN_FIELDS, *DURATIONS, *_REQUIREMENTS, SETUP_HOURS}
_STEP_KEYS = {"step", "machine", *DURATIONS, *_REQUIREMENTS, SETUP_HOURS}
_RESERVED = {*Order.model_fields, *RouteStep.model_fields, LABELS, TERMS, UNTIMED, SHARE_LEFT, FINISHED_STEPS}
_RESERVED = (_RESERVED | {SETUP_HOURS}) - REQUIREMENT_FIELDS.keys()
ORDER_DEFAULTS = vars(Order(id="any", hours=1))
_STEP_DEFAULTS = vars(RouteStep(machine="any", hours=1))


def are_plain_labels(names: Iterable[str]) -> bool:
    """Say whether no label has a reserved name. Only then may `fast_order` and `fast_step` be used."""
    return _RESERVED.isdisjoint(names)


def fast_order(fields: Fields, labels: Fields) -> Order | None:
    """Build an order, or return None if pydantic has to validate the fields. Dates must already be validated."""
    if not (fields.keys() <= _ORDER_KEYS and is_name(fields.get("id"))):
        return None
    values = ORDER_DEFAULTS | fields
    if "factories" in fields:
        values["factories"] = _factories(fields["factories"]) if isinstance(fields["factories"], str) else None
    if values["factories"] is None or not _complete(values, fields):
        return None
    return _construct_with_requirements(Order, values, fields, labels)


def fast_step(fields: Fields, labels: Fields) -> RouteStep | None:
    step = fields.get("step")
    is_numbered = isinstance(step, str) and step.isascii() and step.isdecimal() and len(step) < 10
    if not (is_numbered and fields.keys() <= _STEP_KEYS and is_name(fields.get("machine"))):
        return None
    values = _STEP_DEFAULTS | fields | {"step": int(fields["step"])}
    if "|" in fields["machine"] or not _complete(values, fields):
        return None
    return _construct_with_requirements(RouteStep, values, fields, labels)


def is_name(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value) <= LONGEST_NAME and value.isprintable() and value == value.strip()


def _complete(values: Fields, given: Fields) -> bool:
    """Fill in the bounds and the expected hours in `values`. Return False if any number is not clearly valid."""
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
    """Return one set of field names for many orders to share, since a set for each would be a quarter of its memory.

    Sharing is safe because the models are frozen.
    """
    return set(names)


def _construct_with_requirements(model: type[Model], values: Fields, given: Fields, labels: Fields) -> Model | None:
    """Call `construct` for fields and labels that may be about people and tools, whose values must be valid."""
    if SETUP_HOURS in given:
        given = dict(given)
        values["setup_part"] = given["setup_part"] = given.pop(SETUP_HOURS)
        del values[SETUP_HOURS]
    if _REQUIREMENTS.isdisjoint(given) and _REQUIREMENTS.isdisjoint(labels):
        return construct(model, values, given, labels)
    others = dict(labels)
    own_labels = tuple([(name, others.pop(name)) for name in REQUIREMENT_FIELDS if name in labels])
    for _, label in own_labels:
        if not isinstance(label, str):
            return None
    own = requirement_attributes(own_labels, tuple(map(given.get, REQUIREMENT_FIELDS)))
    values.update(own)
    return construct(model, values, given | own, others)


@lru_cache(maxsize=65_536)
def requirement_attributes(labels: tuple[tuple[str, str], ...], values: tuple[object, ...]) -> Fields:
    """Return the attributes that validation gives an order or a step for its labels about people and tools.

    `values` holds the value of each of the `REQUIREMENT_FIELDS`, or None.
    """
    fields = {"id": "any", "hours": 1, **dict(zip(REQUIREMENT_FIELDS, values, strict=True))}
    order = Order.model_validate(Order.joined(dict(labels), fields))
    return {name: getattr(order, name) for name in order.model_fields_set - {"id", "hours"}}


def construct(model: type[Model], values: Fields, given: Fields, labels: Fields) -> Model:
    built = object.__new__(model)
    object.__setattr__(built, "__dict__", values)
    object.__setattr__(built, "__pydantic_fields_set__", _shared_set((*given, *labels)))
    object.__setattr__(built, "__pydantic_extra__", labels)
    object.__setattr__(built, "__pydantic_private__", None)
    return built
