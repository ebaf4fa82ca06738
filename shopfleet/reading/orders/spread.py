"""Applies the option `spread`, which widens a single estimate into a range."""

from decimal import Decimal, InvalidOperation
from typing import Any

from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.errors import InputError, brief


def parse_spread(spread: str | float | None) -> Decimal:
    """Parse a spread into a fraction. Both "20%" and 0.2 mean a fifth."""
    text = str(spread or 0).strip().removeprefix("±")
    try:
        share = Decimal(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 1:
            return share
    except InvalidOperation:
        pass
    raise InputError(f"The spread {brief(spread)} must be below 100%. Write it as 20% or 0.2.")


def widen(fields: dict[str, Any], spread: Decimal) -> dict[str, Any]:
    """Replace `hours` by bounds, in an order and in its operations.

    Invalid values are left for validation to report.
    """
    if not spread:
        return fields
    if isinstance(operations := fields.get("operations"), list):
        return {**fields, "operations": [widen(op, spread) if isinstance(op, dict) else op for op in operations]}
    if isinstance(choices := fields.get("alternatives"), list) and "machine" not in fields:
        return {**fields, "alternatives": [widen(it, spread) if isinstance(it, dict) else it for it in choices]}
    hours = fields.get("hours")
    has_bounds = "min_hours" in fields or "max_hours" in fields
    if isinstance(hours, list) and not has_bounds:  # Each alternative has a value.
        each = [widen({"hours": own}, spread) for own in hours]
        return {**fields, **{name: [own.get(name) for own in each] for name in BOUNDS}, "hours": None}
    if type(hours) not in (int, float) or not 0 < fields["hours"] < 1e9 or has_bounds:
        return fields
    exact = Decimal(repr(hours))
    bounds = {"min_hours": float(exact * (1 - spread)), "max_hours": float(exact * (1 + spread))}
    return {"expected_hours": hours, **{name: it for name, it in fields.items() if name != "hours"}, **bounds}
