"""The changeover table: from, to, hours and optionally machine, in any form that an order file may have."""

import os
from collections.abc import Iterator

from pydantic import TypeAdapter, ValidationError

from shopfleet.reading.cells.headers import squash
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.columns.matching import Matcher
from shopfleet.reading.columns.values import Unreadable, read_columns
from shopfleet.reading.formats.tables import read_tables
from shopfleet.reading.options import Book, ReadOptions
from shopfleet.reading.table import Table, as_text
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.fields import Wait
from shopfleet_shared.errors import InputError, brief, sentence

MOST_ROWS = 100_000
HOURS: TypeAdapter[float] = TypeAdapter(Wait)
NAMES = {
    "from": ("from", "fromfamily", "von"),
    "to": ("to", "tofamily", "nach"),
    "machine": ("machine", "workcenter", "workcentre", "maschine"),
}


def read_changeovers(path: str | os.PathLike[str], doubts: list[str]) -> tuple[Changeover, ...]:
    book = Book(os.fspath(path))
    table = read_tables(path, ReadOptions(columns={"id": "to"}), book).orders  # the header has "to" and hours
    if len(table) > MOST_ROWS:
        raise InputError(f"{book.name} has more than {MOST_ROWS:,} changeovers. Use * for those that are alike.")
    reader = _ChangeoverReader(table, book)
    rows = tuple(reader.rows())
    if reader.faults:
        raise InputError(*reader.faults)
    if not rows:
        raise InputError(f"{book.name} has a header, but no changeovers.")
    doubts += [warning.text for warning in book.warnings]
    return rows


class _ChangeoverReader:
    def __init__(self, table: Table, book: Book) -> None:
        self.table = table
        self.faults: list[str] = []
        self.headers = {name: it for name, forms in NAMES.items() for it in table.headers if squash(it) in forms}
        columns = Matcher(table, ReadOptions(columns={"id": ""}), book).columns()
        if hours := columns.get("hours") or columns.get("setup_hours"):
            self.headers["hours"] = hours.header
        missing = [name for name in ("from", "to", "hours") if name not in self.headers]
        if missing or hours is None:
            raise InputError(f"{book.name}: the column {missing[0]} is missing. It needs from, to and hours.")
        self.hours = read_columns(table, {"hours": hours}, ReadOptions(), book)["hours"]
        self.names = {name: names_in(table, self.headers[name]) for name in NAMES if name in self.headers}
        for header in (it for it in table.headers if it not in (*self.headers.values(), hours.unit_column)):
            text = f"{book.name}: column {brief(header)} is not from, to, hours or machine, and is unused."
            book.warn("unused_column", table.place(header=header), text)

    def rows(self) -> Iterator[Changeover]:
        seen: dict[tuple[str | None, str, str | None], tuple[float, int]] = {}
        for index, row in enumerate(self.table.numbers):
            before, after, machine = (self._text(index, name) for name in NAMES)
            hours = self._hours(index)
            if after is None:
                self._fault(index, "to", "it is blank. Name a family, or write * for any.")
            if after is None or hours is None:
                continue
            machine = None if machine == "*" else machine
            known, first = seen.setdefault((before, after, machine), (hours, row))
            if known != hours:
                self._fault(index, "hours", f"the same changeover takes {known:g} h in row {first}. Keep one.")
            yield Changeover(before, after, hours, machine)

    def _text(self, index: int, name: str) -> str | None:
        return (as_text(self.names[name][index]) or None) if name in self.names else None

    def _hours(self, index: int) -> float | None:
        value = self.hours[index]
        if value is None:
            self._fault(index, "hours", "it is blank. Write 0 for a changeover that takes no time.")
        elif isinstance(value, Unreadable):
            self._fault(index, "hours", value.cause)
        else:
            try:
                return HOURS.validate_python(value)
            except ValidationError as error:
                self._fault(index, "hours", sentence(error.errors()[0], "hours"))
        return None

    def _fault(self, index: int, name: str, text: str) -> None:
        self.faults.append(f"{self.table.place(index)}, column {self.headers[name]}: {text}")
