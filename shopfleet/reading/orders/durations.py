"""Computes a row's hours from the components that an ERP system holds.

The hours are set-up + quantity × time per piece + tear-down, less the work that is done.
"""

from collections.abc import Callable, Collection
from typing import Any, TypeGuard

from shopfleet.reading.cells.numbers import Range
from shopfleet.reading.cells.vocabulary import FIXED_TIMES
from shopfleet.reading.table import Columns
from shopfleet_shared.domain.fields import MOST_HOURS
from shopfleet_shared.domain.labels import SETUP_HOURS
from shopfleet_shared.domain.timed import BOUNDS

Fields = dict[str, Any]

PLANNED = ("hours", *BOUNDS)
PROGRESS = ("remaining_hours", "remaining_quantity", "done_hours", "done_quantity", "percent_done")
_FACTORS = ("quantity", "base_quantity", "pieces_per_hour", "factory_speed")
COMPONENTS = {*PROGRESS, *_FACTORS, *FIXED_TIMES, "minutes", "mode_hours"}
DECIMALS = 12
"""Hours are rounded to this many decimals, so that 120 times 5 minutes is exactly 10 hours."""


class NoWorkLeft(Exception):
    """All of the row's work is already done."""


class BadComponent(ValueError):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def has_quantities(columns: Columns) -> bool:
    return "quantity" in columns or "remaining_quantity" in columns


def compute_hours(fields: Fields, per_piece: bool) -> None:
    """Replace the components among a row's fields by the duration that they give.

    Only faults in the components are raised here. All other faults are left for the validation of the order.
    """
    components = {name: fields.pop(name) for name in fields.keys() & COMPONENTS}
    for name, value in sorted(components.items()):
        is_range = isinstance(value, Range) and name in (*FIXED_TIMES, "remaining_hours")
        if not (is_range or (_is_number(value) and value >= 0)):
            raise BadComponent(name, f"{name} must be a figure of 0 or more.")
    _resolve_ranges(fields, components)
    if not components and not per_piece:
        return
    if any(_is_number(fields.get(name)) and fields[name] < 0 for name in PLANNED):
        return
    whole = components.get("quantity")
    pieces = _pieces_left(components)
    is_begun = whole is not None and pieces is not None and pieces < whole
    if pieces == 0 and (per_piece or is_begun or whole is None):
        raise NoWorkLeft
    if per_piece:
        if pieces is None:
            raise BadComponent("quantity", "the quantity is blank, and the hours are for each piece. Fill it in.")
        _apply(fields, PLANNED, lambda hours: hours * pieces / (components.get("base_quantity") or 1))
    elif is_begun:
        _apply(fields, PLANNED, lambda hours: hours * pieces / whole)
    if not is_begun and "setup_hours" in components:
        _add(fields, components["setup_hours"])
    if "teardown_hours" in components:
        _add(fields, components["teardown_hours"])
    _subtract_progress(fields, components)
    if speed := components.get("factory_speed"):
        _apply(fields, PLANNED, lambda hours: round(hours * speed, 5))  # An export has six decimals.


def setup_part(fields: Fields) -> Fields:
    """Return the mark of how many of a row's hours are set-up, from its fields before `compute_hours`."""
    if not (setup := fields.get("setup_hours")):
        return {}
    hours = (setup.low + setup.high) / 2 if isinstance(setup, Range) else setup
    return {SETUP_HOURS: round(float(hours), DECIMALS)} if _is_number(hours) and 0 < hours <= MOST_HOURS else {}


def _resolve_ranges(fields: Fields, components: Fields) -> None:
    """Fold rates, minutes, ranges and most likely values into `hours`, or into bounds and an expected value."""
    if rate := components.get("pieces_per_hour"):
        fields["hours"] = 1 / rate
    if "minutes" in components and _is_number(hours := fields.get("hours", 0)):
        fields["hours"] = round(hours + components["minutes"], DECIMALS)
    for name in (*BOUNDS, "actual_hours", "wait_hours"):
        if isinstance(fields.get(name), Range):
            raise BadComponent(name, "a range fits only in the column of hours.")
    hours = fields.get("hours")
    has_bounds = "min_hours" in fields and "max_hours" in fields
    if isinstance(hours, Range) and has_bounds:
        raise BadComponent("hours", "a range is given beside min_hours and max_hours. Give one or the other.")
    if isinstance(hours, Range):
        fields["min_hours"], fields["max_hours"] = fields.pop("hours")
    elif isinstance(hours, list) and any(isinstance(own, Range) for own in hours):
        spans = [own if isinstance(own, Range) else Range(own, own) for own in fields.pop("hours")]
        fields["min_hours"], fields["max_hours"] = map(list, zip(*spans, strict=True))
    elif hours is not None and has_bounds and "expected_hours" not in fields:
        fields["expected_hours"] = fields.pop("hours")
    if "mode_hours" in components and (middle := _mid_point(fields)):
        fields["expected_hours"] = round((middle + 2 * components["mode_hours"]) / 3, DECIMALS)  # This is PERT's mean.
    if fields.get("actual_hours") == 0:
        del fields["actual_hours"]


def _pieces_left(components: Fields) -> Any:
    if "remaining_quantity" in components:
        return components["remaining_quantity"]
    return max(components["quantity"] - components.get("done_quantity", 0), 0) if "quantity" in components else None


def _add(fields: Fields, setup: float | Range) -> None:
    if not isinstance(setup, Range):
        _apply(fields, PLANNED, lambda hours: hours + setup)
        return
    if "hours" in fields:
        fields["min_hours"] = fields["max_hours"] = fields.pop("hours")
    _apply(fields, ["min_hours"], lambda hours: hours + setup.low)
    _apply(fields, ["expected_hours"], lambda hours: hours + (setup.low + setup.high) / 2)
    _apply(fields, ["max_hours"], lambda hours: hours + setup.high)


def _subtract_progress(fields: Fields, components: Fields) -> None:
    """Reduce the duration to the work that remains. The bounds shrink in proportion to the expected hours."""
    expected = expected_of(fields)
    left = components.get("remaining_hours")
    if left is None and expected and components.get("done_hours"):
        if (left := expected - components["done_hours"]) <= 0:
            cause = "the hours done are all that was planned. Say what is left in remaining_hours."
            raise BadComponent("done_hours", cause)
    elif left is None and expected and components.get("percent_done"):
        left = expected * max(1 - components["percent_done"] / 100, 0)
    if left == 0:
        raise NoWorkLeft
    if isinstance(left, Range) or (left and not expected):
        for name in PLANNED:
            fields.pop(name, None)
        fields["hours"] = left
        _resolve_ranges(fields, {})
    elif left and expected:
        _apply(fields, PLANNED, lambda hours: hours * left / expected)


def expected_of(fields: Fields) -> float | None:
    stated = fields.get("expected_hours", fields.get("hours"))
    return float(stated) if _is_number(stated) else _mid_point(fields)


def _mid_point(fields: Fields) -> float | None:
    low = fields.get("min_hours")
    high = fields.get("max_hours")
    return (low + high) / 2 if _is_number(low) and _is_number(high) else None


def _apply(fields: Fields, names: Collection[str], change: Callable[[float], float]) -> None:
    def changed(hours: Any) -> Any:
        if isinstance(hours, list):  # Each alternative has a value.
            return list(map(changed, hours))
        return round(change(hours), DECIMALS) if _is_number(hours) else hours

    for name in names:
        if name in fields:
            fields[name] = changed(fields[name])


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15
