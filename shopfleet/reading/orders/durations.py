"""A row's hours, from the parts that an ERP system holds: set-up + quantity × time per piece, less what is done."""

from collections.abc import Callable, Collection
from typing import Any, TypeGuard

from shopfleet.reading.cells.numbers import Span
from shopfleet.reading.options import Columns, ReadOptions
from shopfleet_shared.domain.timed import BOUNDS

Fields = dict[str, Any]

PLANNED = ("hours", *BOUNDS)
PROGRESS = ("remaining_hours", "remaining_quantity", "done_hours", "done_quantity", "percent_done")
_FACTORS = ("quantity", "base_quantity", "pieces_per_hour", "factory_speed")
PARTS = {*PROGRESS, *_FACTORS, "setup_hours", "minutes", "mode_hours"}
DECIMALS = 12
"""So that 120 times 5 minutes are 10 hours exactly."""


class NothingLeft(Exception):
    """The row's work is done."""


class BadPart(ValueError):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def has_quantities(columns: Columns) -> bool:
    return "quantity" in columns or "remaining_quantity" in columns


def is_per_piece(columns: Columns, options: ReadOptions) -> bool:
    if options.per_piece is not None:
        return options.per_piece
    return "pieces_per_hour" in columns or any(columns[field].per_piece for field in PLANNED if field in columns)


def work_out(fields: Fields, per_piece: bool) -> None:
    """Replace the parts among a row's fields by its duration. Whatever else is amiss is left for validation to name."""
    parts = {name: fields.pop(name) for name in fields.keys() & PARTS}
    for name, value in sorted(parts.items()):
        is_range = isinstance(value, Span) and name in ("setup_hours", "remaining_hours")
        if not (is_range or (_is_figure(value) and value >= 0)):
            raise BadPart(name, f"{name} must be a figure of 0 or more.")
    _gather(fields, parts)
    if not parts and not per_piece:
        return
    if any(_is_figure(fields.get(name)) and fields[name] < 0 for name in PLANNED):
        return
    whole = parts.get("quantity")
    pieces = _pieces_left(parts)
    is_begun = whole is not None and pieces is not None and pieces < whole
    if pieces == 0 and (per_piece or is_begun or whole is None):
        raise NothingLeft
    if per_piece:
        if pieces is None:
            raise BadPart("quantity", "the quantity is blank, and the hours are for each piece. Fill it in.")
        _each(fields, PLANNED, lambda hours: hours * pieces / (parts.get("base_quantity") or 1))
    elif is_begun:
        _each(fields, PLANNED, lambda hours: hours * pieces / whole)
    if not is_begun and "setup_hours" in parts:
        _add(fields, parts["setup_hours"])
    _take_off_what_is_done(fields, parts)
    if speed := parts.get("factory_speed"):
        _each(fields, PLANNED, lambda hours: round(hours * speed, 5))  # an export has six decimals


def _gather(fields: Fields, parts: Fields) -> None:
    """Into `hours`, or into bounds and an expected value."""
    if rate := parts.get("pieces_per_hour"):
        fields["hours"] = 1 / rate
    if "minutes" in parts and _is_figure(hours := fields.get("hours", 0)):
        fields["hours"] = round(hours + parts["minutes"], DECIMALS)
    for name in (*BOUNDS, "actual_hours", "wait_hours"):
        if isinstance(fields.get(name), Span):
            raise BadPart(name, "a range fits only in the column of hours.")
    hours = fields.get("hours")
    has_bounds = "min_hours" in fields and "max_hours" in fields
    if isinstance(hours, Span) and has_bounds:
        raise BadPart("hours", "a range is given beside min_hours and max_hours. Give one or the other.")
    if isinstance(hours, Span):
        fields["min_hours"], fields["max_hours"] = fields.pop("hours")
    elif isinstance(hours, list) and any(isinstance(own, Span) for own in hours):
        spans = [own if isinstance(own, Span) else Span(own, own) for own in fields.pop("hours")]
        fields["min_hours"], fields["max_hours"] = map(list, zip(*spans, strict=True))
    elif hours is not None and has_bounds and "expected_hours" not in fields:
        fields["expected_hours"] = fields.pop("hours")
    if "mode_hours" in parts and (middle := _mid_point(fields)):
        fields["expected_hours"] = round((middle + 2 * parts["mode_hours"]) / 3, DECIMALS)  # PERT's mean
    if fields.get("actual_hours") == 0:
        del fields["actual_hours"]


def _pieces_left(parts: Fields) -> Any:
    if "remaining_quantity" in parts:
        return parts["remaining_quantity"]
    return max(parts["quantity"] - parts.get("done_quantity", 0), 0) if "quantity" in parts else None


def _add(fields: Fields, setup: float | Span) -> None:
    if not isinstance(setup, Span):
        _each(fields, PLANNED, lambda hours: hours + setup)
        return
    if "hours" in fields:
        fields["min_hours"] = fields["max_hours"] = fields.pop("hours")
    _each(fields, ["min_hours"], lambda hours: hours + setup.low)
    _each(fields, ["expected_hours"], lambda hours: hours + (setup.low + setup.high) / 2)
    _each(fields, ["max_hours"], lambda hours: hours + setup.high)


def _take_off_what_is_done(fields: Fields, parts: Fields) -> None:
    """Bounds shrink in step with the expected hours."""
    expected = expected_of(fields)
    left = parts.get("remaining_hours")
    if left is None and expected and parts.get("done_hours"):
        if (left := expected - parts["done_hours"]) <= 0:
            raise BadPart("done_hours", "the hours done are all that was planned. Say what is left in remaining_hours.")
    elif left is None and expected and parts.get("percent_done"):
        left = expected * max(1 - parts["percent_done"] / 100, 0)
    if left == 0:
        raise NothingLeft
    if isinstance(left, Span) or (left and not expected):
        for name in PLANNED:
            fields.pop(name, None)
        fields["hours"] = left
        _gather(fields, {})
    elif left and expected:
        _each(fields, PLANNED, lambda hours: hours * left / expected)


def expected_of(fields: Fields) -> float | None:
    stated = fields.get("expected_hours", fields.get("hours"))
    return float(stated) if _is_figure(stated) else _mid_point(fields)


def _mid_point(fields: Fields) -> float | None:
    low = fields.get("min_hours")
    high = fields.get("max_hours")
    return (low + high) / 2 if _is_figure(low) and _is_figure(high) else None


def _each(fields: Fields, names: Collection[str], change: Callable[[float], float]) -> None:
    def changed(hours: Any) -> Any:
        if isinstance(hours, list):  # one for each alternative
            return list(map(changed, hours))
        return round(change(hours), DECIMALS) if _is_figure(hours) else hours

    for name in names:
        if name in fields:
            fields[name] = changed(fields[name])


def _is_figure(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15
