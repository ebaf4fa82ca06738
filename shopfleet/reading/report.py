"""The report of how a file was read, which `check` prints and the board's import shows."""

import json
from collections.abc import Mapping
from operator import not_
from typing import Self

from pydantic import BaseModel, Field

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.vocabulary import TIMES
from shopfleet.reading.columns.matching import is_per_piece
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders.durations import PLANNED, has_quantities
from shopfleet.reading.table import Column
from shopfleet_shared.domain.orders import Order

FIRST_ORDERS = 10


class MappedColumn(BaseModel):
    field: str
    header: str
    unit: str | None
    """This unit applies to a duration whose cell and row state none."""
    unit_column: str | None
    per_piece: bool


class ReadingReport(BaseModel):
    columns: list[MappedColumn]
    labels: list[str]
    left_out: dict[str, int]
    """The number of rows that were left out is counted for each reason."""
    order_count: int
    expected_hours: float
    orders: list[Order]
    """Only the first orders are listed, unless all were asked for."""
    warnings: list[str]
    reading: str
    """This section of company.toml makes later files be read in the same way."""
    unplanned: dict[str, str] = Field({}, exclude_if=not_)
    """The orders for which no factory has the person or the tool, each with the reason."""

    @classmethod
    def of(cls, book: Book, options: ReadOptions, every_order: bool = False) -> Self:
        per_piece = has_quantities(book.columns) and is_per_piece(book.columns, options)
        return cls(
            columns=[_mapped_column(field, column, per_piece) for field, column in book.columns.items()],
            labels=book.labels,
            left_out=book.left_out,
            order_count=len(book.orders),
            expected_hours=round(sum(order.expected_hours for order in book.orders), 6),
            orders=book.orders if every_order else book.orders[:FIRST_ORDERS],
            warnings=list(map(str, book.warnings)),
            reading=_section(book, options),
        )


def _mapped_column(field: str, column: Column, per_piece: bool) -> MappedColumn:
    unit = units.NAMES[column.unit or units.HOUR] if field in (*TIMES, "attended_hours") else None
    each = per_piece and field in PLANNED
    return MappedColumn(field=field, header=column.header, unit=unit, unit_column=column.unit_column, per_piece=each)


def _section(book: Book, options: ReadOptions) -> str:
    """Write the `[reading]` section that repeats this reading.

    The section also names the columns that were recognised, so that an extra column in a later export cannot take their
    place.
    """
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
    """Write a value as TOML. A JSON text or list is valid TOML once its unprintable characters are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08X}" for char in text)
