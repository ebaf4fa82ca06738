"""Reads ids and other names as a spreadsheet shows them, and compares them."""

import re

from shopfleet.reading.cells.units import unit_in_format
from shopfleet.reading.table import Cells, Table, as_text
from shopfleet_shared.words import comparable

_PIECE = re.compile(r'"[^"]*"|\\.|.')
_DIGITS_AND_TEXT = re.compile(r'(?:"[^"]*"|\\.|[0/ -])*0(?:"[^"]*"|\\.)*')


def pads_digits(number_format: str) -> bool:
    """Say whether a number format pads a number with zeros or text, as 000000 and "WO-"0000 do."""
    return number_format != "0" and bool(_DIGITS_AND_TEXT.fullmatch(number_format))


def affects_meaning(number_format: str) -> bool:
    """Say whether a number format changes the meaning of a number, by padding it like an id or by adding a unit."""
    return len(number_format) < 100 and (pads_digits(number_format) or unit_in_format(number_format) is not None)


def names_in(table: Table, header: str) -> Cells:
    """Return a column's cells as names. A whole number keeps the zeros and letters with which it is shown.

    Values from JSON keep their types. All other cells become text.
    """
    cells = table.columns[header]
    if header in table.formats:
        return list(map(_shown, cells, table.formats[header]))
    return cells if table.typed or table.separator else list(map(as_text, cells))


def _shown(cell: object, number_format: str) -> str:
    text = as_text(cell)
    if isinstance(cell, str) or not text.isdecimal() or not pads_digits(number_format):
        return text
    pieces = _PIECE.findall(number_format)
    digits = text.zfill(pieces.count("0"))
    surplus = len(digits) - pieces.count("0")
    places = iter([digits[: surplus + 1], *digits[surplus + 1 :]])
    return "".join(next(places) if piece == "0" else piece.strip('"').removeprefix("\\") for piece in pieces)


def comparison_key(cell: object) -> str:
    return comparable(as_text(cell))


def has_repeats(cells: Cells) -> bool:
    """Say whether any name occurs twice. A blank cell counts as a repeat of the name above it."""
    return "" in cells[1:] or len(set(map(as_text, cells))) < len(cells)


def filled_down(cells: Cells, may_fill: Cells) -> Cells:
    """Copy each cell into the blank cells below it, as long as the rows have a value in `may_fill`."""
    filled = list(cells)
    for index in range(1, len(filled)):
        if filled[index] == "" and may_fill[index] != "" and may_fill[index - 1] != "":
            filled[index] = filled[index - 1]
    return filled


def first_rows(keys: Cells) -> list[int]:
    """Return, for each row, the index of the first row that has the same key."""
    firsts: dict[str, int] = {}
    return [
        firsts.setdefault((key if isinstance(key, str) else as_text(key)).strip(), at) for at, key in enumerate(keys)
    ]


def inherited(cells: Cells, firsts: list[int]) -> Cells:
    """Fill each blank cell from the first row of its order. `firsts` is the result of `first_rows`."""
    return [cells[first] if cell == "" else cell for cell, first in zip(cells, firsts, strict=True)]
