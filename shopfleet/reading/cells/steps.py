"""Reads the number of a step from forms such as 0020, Op 20 and 2.0E+01."""

import re
from functools import lru_cache

from shopfleet.reading.table import Cells, as_text

_FIGURE = re.compile(r"\d{1,15}(?:[.,]00?)?|\d(?:[.,]\d+)?e\+?\d\d?", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"(.*?)(?<!\d)(\d{1,15})(\D*)")
LONGEST_STEP = 100


def step_numbers(cells: Cells, firsts: list[int]) -> list[int | None]:
    """Return the number in each cell, or None if it has none. `firsts` gives the first row of each row's order.

    The text before the number must be the same throughout an order, since Cut 2 need not come after Weld 1.
    """
    if all(isinstance(cell, str) and cell.isdecimal() and len(cell) < 16 for cell in cells):
        return list(map(int, map(str, cells)))
    prefixes: dict[int, str] = {}
    numbers = []
    for cell, first in zip(cells, firsts, strict=True):
        prefix, number = _split(as_text(cell))
        numbers.append(number if not prefix or prefixes.setdefault(first, prefix) == prefix else None)
    return numbers


def is_step_number(cell: object) -> bool:
    return _split(as_text(cell))[1] is not None


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, int | None]:
    if len(text) > LONGEST_STEP:
        return "", None
    if _FIGURE.fullmatch(text):
        figure = float(text.replace(",", "."))
        return "", int(figure) if figure.is_integer() else None
    match = _LAST_NUMBER.fullmatch(text)
    if match and (match[1].strip() in ("", "#") or any(map(str.isalpha, match[1]))):
        return match[1].casefold().strip(" #.-_"), int(match[2])
    return "", None
