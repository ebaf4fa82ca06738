"""`--spread`: turning a single estimate into a range."""

from decimal import Decimal, InvalidOperation
from typing import Any

from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.errors import InputError, brief


def parse_spread(spread: str | float | None) -> Decimal:
    """Both "20%" and 0.2 mean a fifth."""
    text = str(spread or 0).strip().removeprefix("±")
    try:
        share = Decimal(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 1:
            return share
    except InvalidOperation:
        pass
    raise InputError(f"The spread {brief(spread)} must be below 100%. Write it as 20% or 0.2.")


def widen(fields: dict[str, Any], spread: Decimal) -> dict[str, Any]:
    """Replace `hours` by bounds, here and in any operations. Anything amiss is left for validation to name."""
    if not spread:
        return fields
    if isinstance(operations := fields.get("operations"), list):
        return {**fields, "operations": [widen(op, spread) if isinstance(op, dict) else op for op in operations]}
    if isinstance(ways := fields.get("alternatives"), list) and "machine" not in fields:
        return {**fields, "alternatives": [widen(way, spread) if isinstance(way, dict) else way for way in ways]}
    hours = fields.get("hours")
    if isinstance(hours, list) and fields.keys().isdisjoint(("min_hours", "max_hours")):  # one for each alternative
        each = [widen({"hours": own}, spread) for own in hours]
        return {**fields, **{name: [own.get(name) for own in each] for name in BOUNDS}, "hours": None}
    if type(hours) not in (int, float) or not 0 < fields["hours"] < 1e9 or fields.keys() & {"min_hours", "max_hours"}:
        return fields
    exact = Decimal(repr(hours))
    bounds = {"min_hours": float(exact * (1 - spread)), "max_hours": float(exact * (1 + spread))}
    return {"expected_hours": hours, **{name: it for name, it in fields.items() if name != "hours"}, **bounds}
