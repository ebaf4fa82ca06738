"""Ids and other names, as a spreadsheet shows them and as they are compared."""

import re

from shopfleet.reading.cells.units import unit_in_format
from shopfleet.reading.table import Cells, Table, as_text

_PIECE = re.compile(r'"[^"]*"|\\.|.')
_DIGITS_AND_TEXT = re.compile(r'(?:"[^"]*"|\\.|[0/ -])*0(?:"[^"]*"|\\.)*')


def pads_digits(number_format: str) -> bool:
    """Such as 000000 or "WO-"0000."""
    return number_format != "0" and bool(_DIGITS_AND_TEXT.fullmatch(number_format))


def is_telling(number_format: str) -> bool:
    """Whether it shows something that bears on the meaning of a figure."""
    return len(number_format) < 100 and (pads_digits(number_format) or unit_in_format(number_format) is not None)


def names_in(table: Table, header: str) -> Cells:
    """As text, unless the format has types. A whole number keeps the zeros and letters that it is shown with."""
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


def comparable(cell: object) -> str:
    """Case, and the zeros round a whole number, do not count."""
    text = re.sub(r"^(\d+)[.,]00?$", r"\1", as_text(cell).strip().casefold())
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def has_repeats(cells: Cells) -> bool:
    """A blank below a name repeats it."""
    return "" in cells[1:] or len(set(map(as_text, cells))) < len(cells)


def filled_down(cells: Cells, may_fill: Cells) -> Cells:
    """Each blank gets the cell above it, in the rows where `may_fill` is not blank."""
    filled = list(cells)
    for index in range(1, len(filled)):
        if filled[index] == "" and may_fill[index] != "" and may_fill[index - 1] != "":
            filled[index] = filled[index - 1]
    return filled


def first_rows(keys: Cells) -> list[int]:
    """For each row, the index of the first with its key."""
    firsts: dict[str, int] = {}
    return [firsts.setdefault(as_text(key).strip(), index) for index, key in enumerate(keys)]


def inherited(cells: Cells, firsts: list[int], blank: object = "") -> Cells:
    """Each blank gets the cell of its order's first row."""
    return [cells[first] if cell == blank else cell for cell, first in zip(cells, firsts, strict=True)]
