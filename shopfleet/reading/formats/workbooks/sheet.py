"""A worksheet: its values, and the parts of its formatting that affect their meaning."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from shopfleet.reading.diagnostics import Place
from shopfleet.reading.formats.grid import column_letters, table_of, top_of
from shopfleet.reading.formats.header_rows import find_header_rows
from shopfleet.reading.table import HEADER_SEARCH_ROWS, MAX_CELLS, Line, Table, check_size, check_text
from shopfleet_shared.errors import InputError

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""The binary formats store each error value as one of these codes."""

Address = tuple[int, int]
"""A cell's address is its row, counted from 1, and its column, counted from 0."""


class Merge(NamedTuple):
    top: int
    bottom: int
    column: int


@dataclass
class Formatting:
    hidden: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    formats: dict[Address, str] = field(default_factory=dict)
    """Only the number formats that affect a cell's meaning are kept."""
    unsaved: list[Address] = field(default_factory=list)
    """These cells hold a formula with no saved value."""
    errors: dict[Address, str] = field(default_factory=dict)
    """These cells hold an error such as #N/A. Calamine gives a blank for an error, which would pass for a default."""


class SheetScan(NamedTuple):
    """The result of scanning a sheet before its values are read."""

    formatting: Formatting
    rows: int
    last_row: int
    width: int
    shared_text: int
    """The shared text is the size of the sheet's shared strings, each counted as often as it is used."""
    content: bytes
    """The content is the sheet's data, in the form in which calamine is to read it."""


@dataclass
class Sheet:
    name: str
    visible: bool
    values: Callable[[], Iterable[Line]]
    formatting: Formatting

    def header(self, overrides: Mapping[str, str], place: str) -> list[str]:
        return find_header_rows(top_of(self.lines(place), place), overrides).names

    def table(self, overrides: Mapping[str, str], place: Place) -> Table:
        table, names = table_of(self.lines(str(place)), overrides, str(place))
        table.source = place
        formatting = self.formatting
        table.hidden = {index for index, row in enumerate(table.numbers) if row in formatting.hidden}
        for column in {column for _, column in formatting.formats if column < len(names)}:
            table.formats[names[column]] = [formatting.formats.get((row, column), "") for row in table.numbers]
        for row, column in sorted(formatting.unsaved, reverse=True):
            if column < len(names) and row not in formatting.hidden:
                table.unsaved[names[column]] = row
        return table

    def lines(self, place: str) -> Iterable[Line]:
        lines = self.values()
        if self.formatting.errors:
            lines = _with_errors(lines, self.formatting.errors)
        return _with_merges(lines, self.formatting.merges, place) if self.formatting.merges else lines


def check_extent(name: str, rows: int, last_row: int, width: int) -> None:
    """Refuse a sheet that is too large. The whole rectangle round its values would be held in memory."""
    check_size(name, rows - HEADER_SEARCH_ROWS, 0)
    if last_row * width > MAX_CELLS:
        raise InputError(
            f"{name} has values as far out as column {column_letters(width - 1)} and row {last_row:,}, past the limit "
            f"of {MAX_CELLS:,} cells. Clear the stray cells."
        )


def _with_errors(lines: Iterable[Line], errors: Mapping[Address, str]) -> Iterator[Line]:
    rows = {row for row, _ in errors}
    for row, cells in lines:
        yield row, [errors.get((row, column), cell) for column, cell in enumerate(cells)] if row in rows else cells


def _with_merges(lines: Iterable[Line], merges: Iterable[Merge], place: str) -> Iterator[Line]:
    """Copy the value of a vertically merged cell into each of its rows, except into rows that are otherwise empty."""
    beginning: defaultdict[int, list[Merge]] = defaultdict(list)
    for merge in merges:
        beginning[merge.top].append(merge)
    reaching: dict[Merge, object] = {}
    size = 0
    for row, given in lines:
        if given.count("") == len(given):
            continue
        reaching = {merge: value for merge, value in reaching.items() if row <= merge.bottom}
        cells = [*given, *[""] * (max((merge.column + 1 for merge in reaching), default=0) - len(given))]
        for merge, value in reaching.items():
            cells[merge.column] = value
            size += len(str(value)) + 1
        check_text(place, size)
        reaching |= {merge: cells[merge.column] for merge in beginning.get(row, ()) if merge.column < len(cells)}
        yield row, cells
