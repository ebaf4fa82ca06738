"""A table holds a file's cells column by column. This module also sets the limits on a file's size."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, TypeVar

from shopfleet.reading.diagnostics import Diagnostic, Place, Remedy
from shopfleet_shared.errors import InputError, brief

MAX_BYTES = 100 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000
HEADER_SEARCH_ROWS = 50
"""The header must be among this many rows at the top of a file, not counting empty rows."""
SEARCHED_COLUMNS = 500
"""A search for a column that might serve some purpose looks at only this many columns."""
SAMPLED_CELLS = 200

Cells = list[object]
"""A column is a list of cells, in which a blank cell is the empty string."""
Line = tuple[int, Sequence[object]]
"""A line is a row of a grid: its number and its cells."""

T = TypeVar("T")


class Column(NamedTuple):
    """The column from which a field is read."""

    header: str
    unit: Fraction | None = None
    """The unit is the length, in hours, of the unit that the header states, if it states one."""
    per_piece: bool = False
    unit_column: str | None = None
    """The column with this header gives each row's unit."""


Columns = dict[str, Column]
"""Each field maps to its column."""


class Origin(NamedTuple):
    """The places in the user's file of a column's cells, if a join or an unpivot brought them from elsewhere."""

    source: Place
    numbers: list[int]
    headers: list[str]


@dataclass
class Table:
    source: Place
    columns: dict[str, Cells] = field(default_factory=dict)
    """Each header maps to the cells below it."""
    numbers: list[int] = field(default_factory=list)
    """Each row has the number under which the user sees it in the file."""
    separator: str | None = None
    typed: bool = False
    """A table is typed if it came from JSON, whose labels keep their types."""
    titles: list[str] = field(default_factory=list)
    """The titles are the texts above the header."""
    unnamed: set[str] = field(default_factory=set)
    """These headers were made up for columns that have none."""
    hidden: set[int] = field(default_factory=set)
    """These are the indexes of the rows that a workbook hides."""
    formats: dict[str, list[str]] = field(default_factory=dict)
    """If a column has number formats that affect its meaning, its header maps to the format of each cell."""
    unsaved: dict[str, int] = field(default_factory=dict)
    """If a column has formulas with no saved value, its header maps to the first row that has one."""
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
    def named_headers(self) -> list[str]:
        return [header for header in self.columns if header not in self.unnamed]

    def unmapped(self, columns: Columns, among: int = SEARCHED_COLUMNS) -> list[str]:
        """Return the headers, among the first ones, that give neither a field nor a field's unit."""
        used = {header for column in columns.values() for header in (column.header, column.unit_column)}
        return [header for header in self.headers[:among] if header not in used]

    def sample(self, header: str) -> Cells:
        """Return the first cells of a column that are not blank."""
        return list(islice((cell for cell in self.columns[header] if cell != ""), SAMPLED_CELLS))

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


def headers_of(columns: Columns, fields: Iterable[str]) -> list[str]:
    """Return the header of each of the fields that has a column."""
    return [columns[field].header for field in fields if field in columns]


def as_text(cell: object) -> str:
    """Return a spreadsheet's cell as the text that a CSV file would hold for it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    return str(cell)


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Split the file.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, which is the limit. Drop some rows or columns.")


def check_text(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} unpacks to more than {MAX_BYTES >> 20} MB, which is the limit. Split the file.")
