"""Parses the numbers and dates of whole columns.

A cell such as 1,250 or 03/04/2026 can be read in two ways. The column's unambiguous cells decide between the two, and
if nothing decides, the cell is an error.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import filterfalse
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from shopfleet.reading.book import Book
from shopfleet.reading.cells import dates, numbers, units
from shopfleet.reading.cells.numbers import Interpretations
from shopfleet.reading.cells.vocabulary import FIXED_TIMES, TIMES
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Cells, Column, Columns, Table, as_text
from shopfleet_shared.domain.fields import Moment
from shopfleet_shared.errors import brief, sentence
from shopfleet_shared.words import listed

MONEY_FIELDS = ("weight", "revenue", "late_cost", "unit_price")
QUANTITIES = ("quantity", "base_quantity", "remaining_quantity", "done_quantity")
COUNTS = (*QUANTITIES, "percent_done", "pieces_per_hour", "factory_speed")
LABEL_DATES = ("actual_start", "actual_finish", "booked")
"""These columns are also labels, so a cell in them that is no date draws only a warning."""
DATES = ("release", "due", *LABEL_DATES)
DASH_MEANS_BLANK = ("actual_hours", *FIXED_TIMES, "minutes", "remaining_hours", "done_hours", *COUNTS)

Parser = Callable[[object], Interpretations]

_CONVENTIONS = {
    "point": ("decimal", "a decimal point"),
    "comma": ("decimal", "a decimal comma"),
    "dmy": ("dates", "the day first"),
    "mdy": ("dates", "the month first"),
}
"""Each convention has the option that selects it, and its name in a message."""
_MARKS = {"point": ".", "comma": ","}
_SIMPLE = re.compile(r"\d{1,15}(?:[.,](?:\d\d?|\d{4,20}))?", re.ASCII).fullmatch
"""This pattern matches a number that can be read in only one way. Most cells match, and so need no parser."""
BLANK_MARK = re.compile(r"[-–—]+|n/?a|null|none|nan", re.IGNORECASE).fullmatch
_MOMENT: TypeAdapter[object] = TypeAdapter(Moment)


class CellError(NamedTuple):
    """A marker that takes the place of the value of a cell which cannot be read."""

    cause: str
    remedies: tuple[Remedy, ...] = ()
    is_text: bool = False
    """The cell is not a number at all, as opposed to a number that is ambiguous or out of range."""


def validated_cell(kind: TypeAdapter[Any], value: object, field: str) -> Any:
    """Validate a parsed cell, and return its value or a `CellError`. A blank or an error is returned as it is."""
    try:
        return value if value is None or isinstance(value, CellError) else kind.validate_python(value)
    except ValidationError as error:
        return CellError(sentence(error.errors()[0], field))


class ColumnReader:
    """Parses one column. Each distinct text is parsed only once, which keeps long files quick to read."""

    def __init__(self, field: str, table: Table, header: str, parse: Parser) -> None:
        self.field = field
        self.place = table.place(header=header)
        self.cells = cells = table.columns[header]
        self.parse = parse
        self.convention: str | None = None
        self.is_stated = False
        """The user has named the convention, so a cell that does not follow it is a fault."""
        self.known: dict[str, Interpretations] = {}
        texts = list(dict.fromkeys(cell for cell in cells if isinstance(cell, str)))
        simple = "" if field in DATES else "".join(filter(_SIMPLE, texts))
        for cell in texts if field in DATES else filterfalse(_SIMPLE, texts):
            for text in map(str.strip, cell.split("|")):
                try:
                    self.known[text] = parse(text)
                except ValueError:
                    continue  # The fault is reported later, with its row.
        self.evidence = {convention for found in self.known.values() if len(found) == 1 for convention in found}
        self.evidence |= {convention for convention, mark in _MARKS.items() if mark in simple}
        self.ambiguous = [text for text, found in self.known.items() if len(set(found.values())) > 1]

    def values(self) -> Cells:
        """Return the value of each cell. A blank cell gives None, and an unreadable cell gives a `CellError`."""
        if set(map(type, self.cells)) == {str}:
            distinct = {text: self.value(text) for text in dict.fromkeys(self.cells)}
            return list(map(distinct.__getitem__, self.cells))
        read = {text: self.value(text) for text in dict.fromkeys(it for it in self.cells if isinstance(it, str))}
        return [read[cell] if isinstance(cell, str) else self.value(cell) for cell in self.cells]

    def value(self, cell: object) -> object:
        if cell == "" or (self.field in DASH_MEANS_BLANK and isinstance(cell, str) and BLANK_MARK(cell)):
            return None
        return self._value(cell, self.parse, self.known)

    def _value(self, cell: object, parse: Parser, known: dict[str, Interpretations]) -> object:
        try:
            found = (known.get(cell) if isinstance(cell, str) else None) or parse(cell)
        except ValueError as error:
            return CellError(str(error), is_text=True)
        if self.convention == "mdy" and not self.is_stated and len(found) > 1 and dates.is_dotted(cell):
            return found["dmy"]
        if self.convention in found:
            return found[self.convention or ""]
        if self.is_stated:
            _, name = _CONVENTIONS[self.convention or ""]
            return CellError(f"{brief(cell)} cannot be read with {name}.", _choices("To read it the other way", found))
        first, *others = found.values()
        if others and others[0] is not first and others[0] != first:
            choices = " or ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in found.values())
            return CellError(f"{brief(cell)} could be {choices}.", _choices("To say which", found))
        return first


class DateReader(ColumnReader):
    def __init__(self, field: str, table: Table, header: str) -> None:
        super().__init__(field, table, header, dates.date)
        self.placeholders: list[object] = []

    def value(self, cell: object) -> object:
        if cell != "" and dates.is_placeholder(cell):
            self.placeholders.append(cell)
            return None
        return validated_cell(_MOMENT, super().value(cell), self.field)


class NumberReader(ColumnReader):
    """Parses a column of amounts, counts or hours, with a shortcut for simple numbers."""

    def value(self, cell: object) -> object:
        if isinstance(cell, str) and _SIMPLE(cell):
            if "," not in cell and (self.convention != "comma" or "." not in cell):
                return float(cell)
            if self.convention == "comma" and "." not in cell:
                return float(cell.replace(",", "."))
        return super().value(cell)


class DurationReader(NumberReader):
    """Parses a column of durations into hours.

    The unit is the first of these that is given: the unit in the cell's text, the unit in its number format, the unit
    in its row's unit column, and the unit of its column.
    """

    def __init__(self, field: str, table: Table, column: Column) -> None:
        self.unit = column.unit or units.HOUR
        super().__init__(field, table, column.header, partial(numbers.duration, unit=self.unit))
        self._is_in_hours = self.unit == units.HOUR
        self._formats = table.formats.get(column.header)
        self._unit_cells = table.columns[column.unit_column] if column.unit_column else None

    def values(self) -> Cells:
        if self._formats is None and self._unit_cells is None:
            return super().values()
        blanks = [""] * len(self.cells)
        read = lru_cache(maxsize=100_000, typed=True)(self._value_in)
        rows = zip(self.cells, self._formats or blanks, map(as_text, self._unit_cells or blanks), strict=True)
        return [self._value_in(*row) if isinstance(row[0], list | dict) else read(*row) for row in rows]

    def value(self, cell: object) -> object:
        if isinstance(cell, str) and "|" in cell and self.field != "wait_hours":  # Each alternative has a value.
            return _all_or_error([self.value(part.strip()) for part in cell.split("|")])
        return super().value(cell) if self._is_in_hours else ColumnReader.value(self, cell)

    def _value_in(self, cell: object, number_format: str, unit_name: str) -> object:
        unit: Fraction | None = units.unit_in_format(number_format) or units.unit_named(unit_name)
        if (found := self.value(cell)) in (None, 0) or (unit is None and not unit_name):
            return found
        if unit is None:
            return CellError(f"its unit {brief(unit_name)} is not hours, minutes or seconds.")
        if unit == units.DAY and self.field != "wait_hours":
            shown = f"{as_text(cell)} {unit_name or units.literals_of(number_format).strip()}"
            return CellError(f"{brief(shown)} {numbers.NOT_IN_HOURS}")
        parse = partial(numbers.duration, unit=unit)
        if isinstance(cell, str) and "|" in cell:
            return _all_or_error([self._value(part.strip(), parse, {}) for part in cell.split("|")])
        return self._value(cell, parse, {})


def _choices(purpose: str, conventions: Iterable[str]) -> tuple[Remedy, ...]:
    """Make a remedy for each convention, which selects that convention."""
    return tuple(Remedy(purpose, False, **{_CONVENTIONS[name][0]: name}) for name in conventions)


def _all_or_error(values: list[object]) -> object:
    return next((value for value in values if isinstance(value, CellError)), values)


def read_columns(table: Table, columns: Columns, options: ReadOptions, book: Book) -> dict[str, Cells]:
    """Parse the columns that hold numbers or dates, by field. A blank gives None, and a fault gives a `CellError`."""
    numeric: list[ColumnReader] = []
    days: list[DateReader] = []
    for field, column in columns.items():
        if field in TIMES:
            numeric.append(DurationReader(field, table, column))
        elif field in (*MONEY_FIELDS, *COUNTS):
            parse = numbers.count if field in COUNTS else numbers.number
            numeric.append(NumberReader(field, table, column.header, parse))
        elif field in DATES:
            days.append(DateReader(field, table, column.header))
    _choose_conventions(numeric, options.decimal, partial(_has_decimal_point, table), "point", book)
    _choose_conventions(days, options.dates, dates.is_dotted, "dmy", book)
    values = {reader.field: reader.values() for reader in (*numeric, *days)}
    for reader in days:
        if reader.field not in LABEL_DATES and (found := list(dict.fromkeys(map(as_text, reader.placeholders)))):
            cells = f"{listed([brief(text) for text in found[:5]])} {'is' if len(found) == 1 else 'are'}"
            text = f"In column {brief(reader.place.column)}, {cells} no date. Those orders have no {reader.field} date."
            book.warn("placeholder_date", reader.place, text)
    return values


def _choose_conventions(
    readers: Sequence[ColumnReader], stated: str | None, is_usual: Callable[[str], bool], usual: str, book: Book
) -> None:
    """Choose the decimal mark, or the order of day and month, for each column.

    The first of these decides: the user's option, the column's own unambiguous cells, the `usual` convention if every
    ambiguous cell passes `is_usual`, and the file's other columns.
    """
    elsewhere = {convention for reader in readers for convention in reader.evidence}
    for reader in readers:
        if stated:
            reader.convention = stated
            reader.is_stated = True
        elif reader.evidence:
            reader.convention = next(iter(reader.evidence)) if len(reader.evidence) == 1 else None
        elif elsewhere <= {usual} and all(map(is_usual, reader.ambiguous)):
            reader.convention = usual
        elif len(elsewhere) == 1 and reader.ambiguous:
            (convention,) = elsewhere
            reader.convention = convention
            cell = reader.ambiguous[0]
            text = f"In column {brief(reader.place.column)}, {brief(cell)} could be read two ways. "
            text += f"It is read as {reader.known[cell][convention]}, like the file's other columns."
            book.warn("assumed_convention", reader.place, text, *_choices("If that is right", [convention]))


def _has_decimal_point(table: Table, text: str) -> bool:
    """Say whether a text's point can be trusted as a decimal point, as it normally is in JSON and between commas.

    In "1.250 €" the point may separate thousands.
    """
    return (table.typed or table.separator == ",") and not re.search("[,€₽]|eur", text.casefold())
