"""Telling a totals row from an order. Whichever way a doubtful row goes, a warning says so."""

import re
from collections.abc import Iterator, Mapping

from shopfleet.reading.columns import ColumnReader
from shopfleet.reading.headers import DURATIONS
from shopfleet.reading.options import Book, Column, Row, Table

_WORD = r"(grand |sub[ -]?|zwischen|gesamt)?(totals?|sum|summe|ergebnis|gesamt|итого?|всего)"
_ONLY = re.compile(rf"{_WORD}[\s:]*(\(.*\)|\d+( \w+)?|orders|hours)?", re.IGNORECASE)
_AMONG = re.compile(rf"(^|\s){_WORD}($|[\s:])", re.IGNORECASE)


def without_totals(
    table: Table, columns: Mapping[str, Column], readers: Mapping[str, ColumnReader], book: Book
) -> Iterator[Row]:
    """A row is a total if it is called just that, or if it sums the hours above it and is so called or has no id."""
    durations = [reader for field, reader in readers.items() if field in DURATIONS]
    operation = {columns[field].header for field in ("step", "machine") if field in columns}
    sums = [[0.0] * len(durations) for _ in range(2)]  # of all rows, and of those since the last total
    for row in table.rows:
        if table.typed or (operation and operation <= row.cells.keys()):
            is_total = doubtful = False
        else:
            id = row.cells.get(columns["id"].header)
            names = [
                cell
                for cell in (row.cells.values() if id is None else [id])
                if isinstance(cell, str) and len(cell) < 80
            ]
            doubtful = any(map(_AMONG.search, names))
            may_be = doubtful or (id is None and row is table.rows[-1] and len(table.rows) > 2)
            is_total = any(map(_ONLY.fullmatch, names)) or (
                may_be and any(_adds_up(row, durations, own) for own in sums)
            )
        if is_total:
            book.warnings.append(f"{book.name}, row {row.number} is a totals row, and is not an order.")
            sums[1] = [0.0] * len(durations)
            continue
        if doubtful:
            book.warnings.append(f"{book.name}, row {row.number} is named like a total, but is read as an order.")
        for at, reader in enumerate(() if table.typed else durations):
            hours = _hours(row, reader)
            sums[0][at] += hours
            sums[1][at] += hours
        yield row


def _adds_up(row: Row, durations: list[ColumnReader], sums: list[float]) -> bool:
    given = [(hours, total) for reader, total in zip(durations, sums, strict=True) if (hours := _hours(row, reader))]
    return bool(given) and all(abs(hours - total) < 0.011 for hours, total in given)


def _hours(row: Row, reader: ColumnReader) -> float:
    try:
        hours = reader.read(row.cells[reader.header]) if reader.header in row.cells else 0.0
    except ValueError:
        return 0.0
    return hours if isinstance(hours, int | float) else 0.0
