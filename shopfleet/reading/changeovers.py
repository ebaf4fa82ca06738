"""Reads the changeover table, in any format that an order file may have.

Its columns are from, to, hours and, optionally, machine.
"""

import os

from pydantic import TypeAdapter, ValidationError

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import normalise
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.columns.matching import Matcher
from shopfleet.reading.columns.values import CellError, read_columns
from shopfleet.reading.formats.tables import read_tables
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Cells, Table, as_text
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.fields import Wait
from shopfleet_shared.errors import InputError, brief, sentence

MAX_ROWS = 100_000
HOURS: TypeAdapter[float] = TypeAdapter(Wait)
NAMES = {
    "from": ("from", "fromfamily", "von"),
    "to": ("to", "tofamily", "nach"),
    "machine": ("machine", "workcenter", "workcentre", "maschine"),
}


def read_changeovers(path: str | os.PathLike[str], warnings: list[str]) -> tuple[Changeover, ...]:
    book = Book(os.fspath(path))
    table = read_tables(path, ReadOptions(columns={"id": "to"}), book).orders  # "to" helps to find the header row.
    if len(table) > MAX_ROWS:
        raise InputError(f"{book.name} has more than {MAX_ROWS:,} changeovers. Use * for those that are alike.")
    headers = {name: it for name, forms in NAMES.items() for it in table.headers if normalise(it) in forms}
    columns = Matcher(table, ReadOptions(columns={"id": ""}), book).columns()
    hours = columns.get("hours") or columns.get("setup_hours")
    if (missing := next((name for name in ("from", "to") if name not in headers), None)) or hours is None:
        raise InputError(f"{book.name}: the column {missing or 'hours'} is missing. It needs from, to and hours.")
    values = read_columns(table, {"hours": hours}, ReadOptions(), book)["hours"]
    if not (changeovers := _changeovers(table, headers | {"hours": hours.header}, values)):
        raise InputError(f"{book.name} has a header, but no changeovers.")
    warnings += [warning.text for warning in book.warnings]
    unused = (it for it in table.headers if it not in (*headers.values(), hours.header, hours.unit_column))
    warnings += [f"{book.name}: column {brief(it)} is not from, to, hours or machine, and is unused." for it in unused]
    return changeovers


def _changeovers(table: Table, headers: dict[str, str], values: Cells) -> tuple[Changeover, ...]:
    """Build a changeover from each row, or raise every fault. `values` are the parsed cells of the hours."""
    names = [names_in(table, headers[name]) if name in headers else [""] * len(table) for name in NAMES]
    found = []
    faults = []
    seen: dict[tuple[str | None, str, str | None], tuple[float, int]] = {}
    for index, row in enumerate(table.numbers):
        before, after, machine = (as_text(cells[index]) or None for cells in names)
        place = f"{table.place(index)}, column"
        if isinstance(hours := _checked(values[index]), CellError):
            faults.append(f"{place} {headers['hours']}: {hours.cause}")
        if after is None:
            faults.append(f"{place} {headers['to']}: it is blank. Name a family, or write * for any.")
        if after is None or isinstance(hours, CellError):
            continue
        machine = None if machine == "*" else machine
        known, first = seen.setdefault((before, after, machine), (hours, row))
        if known != hours:
            text = f"the same changeover takes {known:g} h in row {first}. Keep one."
            faults.append(f"{place} {headers['hours']}: {text}")
        found.append(Changeover(before, after, hours, machine))
    if faults:
        raise InputError(*faults)
    return tuple(found)


def _checked(hours: object) -> float | CellError:
    if hours is None:
        return CellError("it is blank. Write 0 for a changeover that takes no time.")
    try:
        return hours if isinstance(hours, CellError) else HOURS.validate_python(hours)
    except ValidationError as error:
        return CellError(sentence(error.errors()[0], "hours"))
