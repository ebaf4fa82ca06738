"""How a file was read, as `check` tells it."""

import json
from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel

from shopfleet.reading.cells import units
from shopfleet.reading.cells.vocabulary import TIMES
from shopfleet.reading.options import Book, Column, ReadOptions
from shopfleet.reading.orders.durations import PLANNED, has_quantities, is_per_piece
from shopfleet_shared.domain.orders import Order

FIRST_ORDERS = 10


class TakenColumn(BaseModel):
    field: str
    header: str
    unit: str | None
    """Of a duration whose cell and row state none."""
    unit_column: str | None
    per_piece: bool


class Account(BaseModel):
    columns: list[TakenColumn]
    labels: list[str]
    left_out: dict[str, int]
    """How many rows, for each reason."""
    order_count: int
    expected_hours: float
    orders: list[Order]
    """The first ones."""
    warnings: list[str]
    reading: str
    """The section of company.toml that repeats it."""

    @classmethod
    def of(cls, book: Book, options: ReadOptions, every_order: bool = False) -> Self:
        per_piece = has_quantities(book.columns) and is_per_piece(book.columns, options)
        return cls(
            columns=[_taken_column(field, column, per_piece) for field, column in book.columns.items()],
            labels=book.labels,
            left_out=book.left_out,
            order_count=len(book.orders),
            expected_hours=round(sum(order.expected_hours for order in book.orders), 6),
            orders=book.orders if every_order else book.orders[:FIRST_ORDERS],
            warnings=list(map(str, book.warnings)),
            reading=_section(book, options),
        )


def _taken_column(field: str, column: Column, per_piece: bool) -> TakenColumn:
    unit = units.NAMES[column.unit or units.HOUR] if field in TIMES else None
    each = per_piece and field in PLANNED
    return TakenColumn(field=field, header=column.header, unit=unit, unit_column=column.unit_column, per_piece=each)


def _section(book: Book, options: ReadOptions) -> str:
    """The columns that were found are named too, so that a later export with a rival column is read alike."""
    stated = options.stated()
    if not any(warning.code == "unit_overridden" for warning in book.warnings):
        stated.pop("force_unit", None)
    if not book.is_reshaped:
        found = {field: column.header for field, column in book.columns.items() if column.header != field}
        stated["columns"] = {**options.columns, **found}
    tables = {name: table for name, table in stated.items() if isinstance(table, Mapping)}
    lines = ["[reading]", *(f"{name} = {_toml(value)}" for name, value in stated.items() if name not in tables)]
    for name, table in tables.items():
        if table:
            lines += ["", f"[reading.{name}]", *(f"{_key(key)} = {_toml(value)}" for key, value in table.items())]
    return "\n".join(lines)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)


def _toml(value: object) -> str:
    """JSON's texts and lists are TOML's too."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08X}" for char in text)
