"""A file's cells, column by column, and the limits on them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from shopfleet.reading.diagnostics import Diagnostic, Place, Remedy
from shopfleet_shared.errors import InputError, brief

MOST_BYTES = 100 * 2**20
MOST_ROWS = 1_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 30_000_000
HEADER_WITHIN = 50
"""The header must be among this many first rows that are not empty."""

Cells = list[object]
"""A blank one is the empty text."""
Line = tuple[int, Sequence[object]]
"""A row of a grid, with its number."""

T = TypeVar("T")


class Origin(NamedTuple):
    """Where a column's cells stand, if that is not where the rest of their rows do."""

    source: Place
    numbers: list[int]
    headers: list[str]


@dataclass
class Table:
    source: Place
    columns: dict[str, Cells] = field(default_factory=dict)
    """By header."""
    numbers: list[int] = field(default_factory=list)
    """Each row's, as the user sees it."""
    separator: str | None = None
    typed: bool = False
    """JSON: labels keep their types."""
    titles: list[str] = field(default_factory=list)
    """The text above the header."""
    unnamed: set[str] = field(default_factory=set)
    """The headers that were made up for columns with none."""
    hidden: set[int] = field(default_factory=set)
    """By index."""
    formats: dict[str, list[str]] = field(default_factory=dict)
    """For some columns, each cell's number format, where that shows more than the value."""
    unsaved: dict[str, int] = field(default_factory=dict)
    """For some columns, the first row with a formula that has no saved value."""
    origins: dict[str, Origin] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def name(self) -> str:
        return str(self.source)

    @property
    def headers(self) -> list[str]:
        return list(self.columns)

    @property
    def point_is_usual(self) -> bool:
        """Whether the format itself says that 1.250 is a decimal, as comma-separated text and JSON do."""
        return self.typed or self.separator == ","

    def place(self, index: int | None = None, header: str | None = None) -> Place:
        """Say where a row, a column or a cell is in the user's file, even if the table was joined or reshaped."""
        origin = self.origins.get(header or "")
        if index is None:
            return (origin or self).source._replace(column=header)
        if origin:
            return origin.source._replace(row=origin.numbers[index], column=origin.headers[index])
        return self.source._replace(row=self.numbers[index], column=header)

    def column_diagnostic(self, code: str, header: str, text: str, *remedies: Remedy) -> Diagnostic:
        """Make a diagnostic about a column. `text` continues a sentence that begins "Column 'HEADER'"."""
        return Diagnostic(code, self.place(header=header), f"Column {brief(header)} {text}", *remedies)

    def take(self, indexes: Sequence[int]) -> "Table":
        def of(cells: list[T]) -> list[T]:
            return list(map(cells.__getitem__, indexes))

        return replace(
            self,
            columns={header: of(cells) for header, cells in self.columns.items()},
            numbers=of(self.numbers),
            hidden={new for new, old in enumerate(indexes) if old in self.hidden} if self.hidden else set(),
            formats={header: of(codes) for header, codes in self.formats.items()},
            origins={header: Origin(it.source, of(it.numbers), of(it.headers)) for header, it in self.origins.items()},
        )


def as_text(cell: object) -> str:
    """A spreadsheet's cell as it would stand in a CSV file."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    return str(cell)


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} rows, which is the limit. Split the file.")
    if columns > MOST_COLUMNS:
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    if rows * columns > MOST_CELLS:
        raise InputError(f"{name} has more than {MOST_CELLS:,} cells, which is the limit. Drop some rows or columns.")


def check_text(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} unpacks to more than {MOST_BYTES >> 20} MB, which is the limit. Split the file.")
