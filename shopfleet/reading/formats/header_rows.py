"""Finds the header among the first rows of a grid. The header may span two rows."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from shopfleet.reading.cells.headers import HeaderScore, normalise, recognise, score
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.units import MASS, PIECES, unit_named
from shopfleet.reading.table import SEARCHED_COLUMNS, Line, as_text


class HeaderRows(NamedTuple):
    score: HeaderScore
    first: int
    last: int
    """`first` and `last` are the indexes of the header's rows among the lines that were searched."""
    names: list[str]


def find_header_rows(lines: Sequence[Line], overrides: Mapping[str, str]) -> HeaderRows:
    """Return the first header that names an id and a duration, or else the row that looks most like a header."""
    found = []
    for at, (_, cells) in enumerate(lines):
        own = HeaderRows(score(cells, overrides), at, at, [" ".join(str(cell).split()) for cell in cells])
        names = _joined(own.names, lines[at + 1][1]) if at + 1 < len(lines) else None
        both = HeaderRows(score(names, overrides), at, at + 1, names) if names else own
        found.append(both if both.score[:3] >= own.score[:3] and _is_header_too(lines, both, own, overrides) else own)
    complete = [it for it in found if it.score.is_commonly_complete] or [it for it in found if it.score.is_complete]
    return complete[0] if complete else max(found, key=_likelihood, default=HeaderRows(HeaderScore(), 0, 0, []))


def _likelihood(rows: HeaderRows) -> tuple[bool, HeaderScore]:
    """Rank a possible header.

    A data row may hold a word such as Done that is also a header, but seldom lacks numbers.
    """
    is_only_words = rows.score.texts > 1 and not any(map(is_duration, rows.names[:SEARCHED_COLUMNS]))
    return is_only_words or rows.score.fields > 1, rows.score


def _is_header_too(lines: Sequence[Line], both: HeaderRows, upper: HeaderRows, overrides: Mapping[str, str]) -> bool:
    """Say whether the row below a header row is the second row of that header.

    The lower row must add a field or a unit. Unless cells are merged across the two rows, the pair must also score
    higher than the lower row alone.
    """
    lower = lines[both.last][1]
    adds_a_unit = any(unit_named(cell) for cell in lower if isinstance(cell, str))
    adds_a_field = both.score.fields > upper.score.fields or _fields(both.names) != _fields(upper.names)
    is_merged = any(top == bottom != "" for top, bottom in zip(upper.names, lower, strict=False))
    return (adds_a_unit or adds_a_field) and (is_merged or score(lower, overrides)[:3] < both.score[:3])


def _fields(names: Sequence[str]) -> set[str | None]:
    return {recognise(name).field for name in names}


def _joined(upper: Sequence[str], lower: Sequence[object]) -> list[str] | None:
    """Combine two rows into one header for each column, or return None if the lower row holds data.

    A name in the upper row also covers the blank cells to its right.
    """
    if len(upper) > SEARCHED_COLUMNS or any(not isinstance(cell, str) or is_duration(cell) for cell in lower):
        return None
    below = [" ".join(as_text(cell).split()) for cell in lower]
    pairs = list(zip_longest(upper, below, fillvalue=""))
    under_ids = (bottom for top, bottom in pairs if recognise(top).field == "id" and bottom not in ("", top))
    if any(not recognise(bottom).field for bottom in under_ids):
        return None
    has_max = any(normalise(bottom) == "max" for bottom in below)
    names = []
    group = ""
    for top, bottom in pairs:
        group = top or group
        names.append(top if bottom in ("", top) else _name(group, bottom, has_max))
    return names


def _name(top: str, bottom: str, has_max: bool) -> str:
    """Combine the two cells of one header. If the lower row has a "max", its "min" means minimum, not minutes."""
    if recognise(top).field and unit_named(bottom) and unit_named(bottom) == unit_named(recognise(top).suffix):
        return top
    is_unit = unit_named(bottom) or normalise(bottom) in MASS | PIECES
    if is_unit and not (has_max and normalise(bottom) == "min"):
        return f"{top} ({bottom.strip('()[]')})"
    _, bracket, unit = top.partition("(")
    forms = [f"{bottom} {top}", f"{top} {bottom}", f"{top} ({bottom})", f"{bottom} {bracket}{unit}".strip()]
    return next((form for form in forms if recognise(form).field), f"{top} {bottom}").strip()
