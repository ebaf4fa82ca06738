"""Finding the header among the first rows of a grid. It may take two of them."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from shopfleet.reading.cells.headers import Score, recognise, score, squash
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.units import MASS, PIECES, unit_named
from shopfleet.reading.table import Line, as_text


class HeaderRows(NamedTuple):
    score: Score
    first: int
    last: int
    """Places among the lines."""
    names: list[str]


def find_header_rows(lines: Sequence[Line], given: Mapping[str, str]) -> HeaderRows:
    """The first that will do, or else the likeliest."""
    found = []
    for at, (_, cells) in enumerate(lines):
        own = HeaderRows(score(cells, given), at, at, [" ".join(str(cell).split()) for cell in cells])
        names = _joined(own.names, lines[at + 1][1]) if at + 1 < len(lines) else None
        both = HeaderRows(score(names, given), at, at + 1, names) if names else own
        found.append(both if both.score[:3] >= own.score[:3] and _is_header_too(lines, both, own, given) else own)
    complete = [it for it in found if it.score.is_commonly_complete] or [it for it in found if it.score.is_complete]
    return complete[0] if complete else max(found, key=_likelihood, default=HeaderRows(Score(), 0, 0, []))


def _likelihood(rows: HeaderRows) -> tuple[bool, Score]:
    """A row of data may well hold a word that is a header too, such as Done. It seldom lacks figures."""
    is_only_words = rows.score.texts > 1 and not any(map(is_duration, rows.names[:500]))
    return is_only_words or rows.score.fields > 1, rows.score


def _is_header_too(lines: Sequence[Line], both: HeaderRows, upper: HeaderRows, given: Mapping[str, str]) -> bool:
    """The lower row must add a field or a unit, and a lower row that is a header by itself needs no upper one."""
    lower = lines[both.last][1]
    adds_a_unit = any(unit_named(cell) for cell in lower if isinstance(cell, str))
    adds_a_field = both.score.fields > upper.score.fields or _fields(both.names) != _fields(upper.names)
    is_merged = any(top == bottom != "" for top, bottom in zip(upper.names, lower, strict=False))
    return (adds_a_unit or adds_a_field) and (is_merged or score(lower, given)[:3] < both.score[:3])


def _fields(names: Sequence[str]) -> set[str | None]:
    return {recognise(name).field for name in names}


def _joined(upper: Sequence[str], lower: Sequence[object]) -> list[str] | None:
    """None if the lower row holds data. A name in the upper row reaches over the blanks to its right."""
    if len(upper) > 500 or any(not isinstance(cell, str) or is_duration(cell) for cell in lower):
        return None
    below = [" ".join(as_text(cell).split()) for cell in lower]
    pairs = list(zip_longest(upper, below, fillvalue=""))
    under_ids = (bottom for top, bottom in pairs if recognise(top).field == "id" and bottom not in ("", top))
    if any(not recognise(bottom).field for bottom in under_ids):
        return None
    has_max = any(squash(bottom) == "max" for bottom in below)
    names = []
    group = ""
    for top, bottom in pairs:
        group = top or group
        names.append(top if bottom in ("", top) else _name(group, bottom, has_max))
    return names


def _name(top: str, bottom: str, has_max: bool) -> str:
    is_unit = unit_named(bottom) or squash(bottom) in MASS | PIECES
    if is_unit and not (has_max and squash(bottom) == "min"):
        return f"{top} ({bottom.strip('()[]')})"
    _, bracket, unit = top.partition("(")
    forms = [f"{bottom} {top}", f"{top} {bottom}", f"{top} ({bottom})", f"{bottom} {bracket}{unit}".strip()]
    return next((form for form in forms if recognise(form).field), f"{top} {bottom}").strip()
