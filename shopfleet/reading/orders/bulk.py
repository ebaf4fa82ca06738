"""Builds the orders of a long table column by column, which is the quickest way, if every row is plain and valid.

Any other table is read row by row. A test checks that both ways give the same orders.
"""

from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from shopfleet.reading.orders.fast_path import ORDER_DEFAULTS, RANGES, construct, is_name, requirement_attributes
from shopfleet.reading.table import Cells
from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.labels import REQUIREMENT_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.timed import decimal_sum

MIN_ROWS = 1000
"""A table with fewer rows gains nothing from being read in bulk."""
MILLIONTHS = 1e6
_PLANNED_HOURS = ({"hours"}, {"min_hours", "max_hours"}, {"min_hours", "max_hours", "expected_hours"})
_OTHER_FIELDS = {"id", "weight", "revenue", "release", "due", "actual_hours", *REQUIREMENT_FIELDS}


def orders_in_bulk(columns: Mapping[str, Cells], labels: Mapping[str, Cells]) -> list[Order] | None:
    """Build all the orders, or return None if the table has to be read row by row.

    `columns` holds the values of each field, with None for a blank. Dates must already be validated.
    """
    ids = columns["id"]
    if len(ids) < MIN_ROWS or columns.keys() - _OTHER_FIELDS not in _PLANNED_HOURS:
        return None
    if not all(map(is_name, ids)) or len(set(ids)) < len(ids):
        return None
    if not all(_are_in_range(columns[name], *RANGES[name]) for name in columns.keys() & RANGES.keys()):
        return None
    columns = {name: _as_floats(cells) if name in RANGES else cells for name, cells in columns.items()}
    if (hours := _hours(columns)) is None or (requirements := _requirements(columns, labels)) is None:
        return None
    columns = {name: cells for name, cells in columns.items() if name not in REQUIREMENT_FIELDS}
    labels = {name: cells for name, cells in labels.items() if name not in REQUIREMENT_FIELDS}

    orders = []
    label_rows = zip(*labels.values(), strict=True) if labels else repeat((), len(ids))
    rows = zip(*columns.values(), strict=True)
    for row, label_row, own, low, expected, high in zip(rows, label_rows, requirements, *hours, strict=True):
        given = _filled(columns, row, None)
        given.update(own)
        values = {**ORDER_DEFAULTS, **given, "hours": None, "min_hours": low, "expected_hours": expected}
        values["max_hours"] = high
        orders.append(construct(Order, values, given, _filled(labels, label_row, "")))
    return orders


def _requirements(columns: Mapping[str, Cells], labels: Mapping[str, Cells]) -> Iterable[dict[str, Any]] | None:
    """Return each row's attributes about people and tools, or None if any such label is not text."""
    count = len(columns["id"])
    own: dict[str, list[Any]] = {name: labels[name] for name in REQUIREMENT_FIELDS if name in labels}
    if not own and columns.keys().isdisjoint(REQUIREMENT_FIELDS):
        return repeat({}, count)
    if any(set(map(type, cells)) != {str} for cells in own.values()):
        return None
    values = (columns.get(name) or repeat(None, count) for name in REQUIREMENT_FIELDS)
    rows = list(zip(*own.values(), *values, strict=True))
    found = {
        row: requirement_attributes(tuple(_filled(own, row[: len(own)], "").items()), row[len(own) :])
        for row in set(rows)
    }
    return map(found.__getitem__, rows)


def _filled(columns: Mapping[str, Cells], row: tuple[Any, ...], blank: object) -> dict[str, Any]:
    if blank in row:
        return {name: cell for name, cell in zip(columns, row, strict=True) if cell != blank}
    return dict(zip(columns, row))  # noqa: B905 - passing strict would add a tenth to the time.


def _are_in_range(cells: Cells, least: float, most: float) -> bool:
    if not set(map(type, cells)) <= {float, int, type(None)}:
        return False
    numeric: set[Any] = set(cells) - {None}
    return all(least <= number <= most for number in numeric)


def _as_floats(numeric: list[Any]) -> Cells:
    return [None if number is None else float(number) for number in numeric]


def _hours(columns: Mapping[str, Cells]) -> tuple[Cells, Cells, Cells] | None:
    """Return the least, the expected and the most hours, or None if any is blank or they are out of order."""
    lows = columns.get("hours") or columns["min_hours"]
    highs = columns.get("hours") or columns["max_hours"]
    stated = columns.get("hours") or columns.get("expected_hours")
    if any(None in cells for cells in (lows, highs, stated or ())):
        return None
    low = np.array(lows)
    high = np.array(highs)
    expected = np.array(stated) if stated else _mid_points(low, high)
    return (lows, stated or expected.tolist(), highs) if ((low <= expected) & (expected <= high)).all() else None


def _mid_points(low: Floats, high: Floats) -> Floats:
    """Return the mid-points of the decimal numbers that the user typed, by adding them exactly as whole millionths."""
    whole_low = np.rint(low * MILLIONTHS)
    whole_high = np.rint(high * MILLIONTHS)
    sums: Floats = (whole_low + whole_high) / MILLIONTHS
    for at in np.flatnonzero((whole_low / MILLIONTHS != low) | (whole_high / MILLIONTHS != high)).tolist():
        sums[at] = decimal_sum((low.item(at), high.item(at)))
    return sums / 2
