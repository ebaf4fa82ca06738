"""A sheet: its values, and what of its looks bears on their meaning."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from shopfleet.reading.diagnostics import Place
from shopfleet.reading.formats.grid import column_letters, table_of, top_of
from shopfleet.reading.formats.header_rows import find_header_rows
from shopfleet.reading.table import HEADER_WITHIN, MOST_CELLS, Line, Table, check_size, check_text
from shopfleet_shared.errors import InputError

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their codes in the binary formats."""

Address = tuple[int, int]
"""A row from 1, and a column from 0."""


class Merge(NamedTuple):
    top: int
    bottom: int
    column: int


@dataclass
class Looks:
    hidden: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    formats: dict[Address, str] = field(default_factory=dict)
    """Only those that tell something."""
    unsaved: list[Address] = field(default_factory=list)
    """Formulas with no saved value."""
    errors: dict[Address, str] = field(default_factory=dict)
    """Such as #N/A, where the values have a blank for it, which would pass for a default."""


class Survey(NamedTuple):
    """Of a sheet that is yet to be read."""

    looks: Looks
    rows: int
    last_row: int
    width: int
    shared_text: int
    """The size of its shared strings, each counted as often as it is used."""
    content: bytes
    """What to read it from."""


@dataclass
class Sheet:
    name: str
    visible: bool
    values: Callable[[], Iterable[Line]]
    looks: Looks

    def header(self, given: Mapping[str, str], place: str) -> list[str]:
        return find_header_rows(top_of(self._lines(place), place), given).names

    def table(self, given: Mapping[str, str], place: Place) -> Table:
        table, names = table_of(self._lines(str(place)), given, str(place))
        table.source = place
        looks = self.looks
        table.hidden = {index for index, row in enumerate(table.numbers) if row in looks.hidden}
        for column in {column for _, column in looks.formats if column < len(names)}:
            table.formats[names[column]] = [looks.formats.get((row, column), "") for row in table.numbers]
        for row, column in sorted(looks.unsaved, reverse=True):
            if column < len(names) and row not in looks.hidden:
                table.unsaved[names[column]] = row
        return table

    def _lines(self, place: str) -> Iterable[Line]:
        lines = self.values()
        if self.looks.errors:
            lines = _with_errors(lines, self.looks.errors)
        return _with_merges(lines, self.looks.merges, place) if self.looks.merges else lines


def check_extent(name: str, rows: int, last_row: int, width: int) -> None:
    """The whole rectangle round a sheet's values is held in memory."""
    check_size(name, rows - HEADER_WITHIN, 0)
    if last_row * width > MOST_CELLS:
        raise InputError(
            f"{name} has values as far out as column {column_letters(width - 1)} and row {last_row:,}, past the limit "
            f"of {MOST_CELLS:,} cells. Clear the stray cells."
        )


def _with_errors(lines: Iterable[Line], errors: Mapping[Address, str]) -> Iterator[Line]:
    rows = {row for row, _ in errors}
    for row, cells in lines:
        yield row, [errors.get((row, column), cell) for column, cell in enumerate(cells)] if row in rows else cells


def _with_merges(lines: Iterable[Line], merges: Iterable[Merge], place: str) -> Iterator[Line]:
    """A cell that is merged downwards counts in each of its rows that has anything of its own."""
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
