"""Numbers and durations as people write them. Each function gives a cell's value under each decimal mark."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from shopfleet.reading.cells.units import HOURS, LONGER, MINUTES, PIECES, SECONDS
from shopfleet_shared.errors import brief

Readings = dict[str, Any]
"""A cell's value under each convention that can read it. Raise ValueError, with the cause, if there is none."""

_GROUPED = r"\d{{1,3}}(?:(?:[{0} '’]\d{{3}})+|(?:[{0}]\d\d)+[{0}]\d{{3}})"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:(?!0){_GROUPED.format(group)}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d{{1,3}})?", re.ASCII
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_CURRENCY = r"(?:[a-z]{0,2}¤|usd|eur|gbp|chf|rub|byn|uah|pln|czk|sek|nok|dkk|cad|aud|jpy|cny|inr|zł|kč|kr|руб|р|грн)\.?"
_MONEY = re.compile(rf"(-?)\s*(?:{_CURRENCY})?\s*(.*?)(?:[.,]-)?\s*(?:{_CURRENCY})?")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s*h)?")
_PART = r"(?:(\d[\d., ]*?|[.,]\d+)\s*(?:{})\.?\s*)?"
_WITH_UNITS = re.compile(
    "(?:pt)?"
    + _PART.format("|".join(sorted({*HOURS, "heure", "hora", "ora", "часа"})))
    + _PART.format("|".join(sorted(MINUTES)))
    + _PART.format("|".join(sorted({*SECONDS, "secondi"})))
)
_RANGE = re.compile(r"(?:from |von |от )?([^-–—~]+?)\s*(?:[-–—~]|\.\.+| to | bis | à | a | до )\s*([^-–—~]+)")
_MARGIN = re.compile(r"(.+?)\s*(?:±|\+/?-)\s*(.+)")
_TRAILING_UNIT = re.compile(r"[^\W\d]+\.?$")
_DAYS = re.compile(rf"\d\s*({'|'.join(sorted(LONGER))}|edays?|w|wks|jour|giorno|дн\w*)\b")
_EXCEL_EPOCH = dt.datetime(1899, 12, 31)
NOT_IN_HOURS = "is not in hours, and working days differ in length. Give it in hours."


class Span(NamedTuple):
    """A duration that is written as a range."""

    low: float
    high: float


def number(cell: object) -> Readings:
    if not isinstance(cell, str):
        return _typed(cell)
    text = "".join("¤" if unicodedata.category(char) == "Sc" else char for char in _tidy(cell))
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    match = _MONEY.fullmatch(text)
    if match and match[1] + match[2] in ("-", "–", "—"):  # and an accountant's zero
        return _typed(0.0)
    if found := _plain(match[1] + match[2] if match else text):
        return {mark: float(value) for mark, value in found.items()}
    raise ValueError(f"{brief(cell)} is not a finite number.")


def count(cell: object) -> Readings:
    """A quantity, with or without a word for pieces, or a percentage."""
    if not isinstance(cell, str):
        return _typed(cell)
    figure, _, word = _tidy(cell).rpartition(" ")
    return number(figure if figure and word.rstrip(".") in PIECES else cell.removesuffix("%"))


def is_duration(cell: object) -> bool:
    """In whatever unit."""
    try:
        duration(cell, Fraction(1))
    except ValueError:
        return isinstance(cell, str) and bool(_DAYS.search(cell[:60]))
    return not isinstance(cell, bool)


def duration(cell: object, unit: Fraction) -> Readings:
    """In hours. `unit` is the hours in a bare 1."""
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_EXCEL_EPOCH, cell)
    if isinstance(cell, dt.date) and cell.year <= 1900:  # a time cell of 24 hours or more
        cell = (cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())) - _EXCEL_EPOCH
    if isinstance(cell, dt.timedelta):
        return _typed(round(cell.total_seconds(), 3) / 3600)
    if isinstance(cell, dt.date):
        advice = "Excel may have changed it: retype it as a number."
        raise ValueError(f"{cell:%Y-%m-%d} is a date, not a duration. {advice}")
    if not isinstance(cell, str):
        bare = isinstance(cell, int | float) and not isinstance(cell, bool) and unit != 1 and abs(cell) < 1e12
        return _typed(float(Fraction(str(cell)) * unit) if bare else cell)

    text = _tidy(cell).removesuffix("?")  # MS Project's mark of an estimate
    if found := _single(text, unit, cell) or _range(text, unit, cell):
        return found
    if _DAYS.search(text):
        raise ValueError(f"{brief(cell)} {NOT_IN_HOURS}")
    raise ValueError(f"{brief(cell)} is not a duration. Write hours as 1.5, 1:30, 90 min or 1.5 h, or a range as 4-6.")


def _range(text: str, unit: Fraction, cell: str) -> Readings:
    """Such as 4-6, 30 to 45 min, or 5 ± 1."""
    margin = _MARGIN.fullmatch(text)
    if not (match := margin or _RANGE.fullmatch(text)):
        return {}
    first, second = match.groups()
    if _plain(first) and (shared := _TRAILING_UNIT.search(second)):
        first += f" {shared[0]}"
    firsts = _single(first, unit, cell)
    seconds = _single(second, unit, cell)
    pairs = {mark: (firsts[mark], seconds[mark]) for mark in firsts if mark in seconds}
    if margin:
        return {mark: Span(round(middle - off, 10), round(middle + off, 10)) for mark, (middle, off) in pairs.items()}
    return {mark: Span(*pair) for mark, pair in pairs.items()}


def _single(text: str, unit: Fraction, cell: str) -> Readings:
    if found := _plain(text):
        return {mark: float(value) if unit == 1 else float(Fraction(value) * unit) for mark, value in found.items()}
    if clock := _CLOCK.fullmatch(re.sub(r"^(\d+)\s*h\s*(\d\d)$", r"\1:\2", text)):
        if unit != 1 and not clock[3]:
            raise ValueError(f"{brief(cell)} could be hours and minutes, or minutes and seconds. Write it as H:MM:SS.")
        return _typed(_hours_of(clock.groups(default="0")))
    if (parts := _WITH_UNITS.fullmatch(text)) and any(parts.groups()):
        values = [_plain(part or "0") for part in parts.groups()]
        marks = [mark for mark in _NUMBER if all(mark in value for value in values)]
        return {mark: _hours_of(value[mark] for value in values) for mark in marks}
    return {}


def _hours_of(parts: Iterable[str]) -> float:
    """Add up hours, minutes and seconds exactly."""
    return float(sum(Fraction(part) / 60**place for place, part in enumerate(parts)))


def _typed(cell: object) -> Readings:
    return {"point": cell, "comma": cell}


def _tidy(cell: str) -> str:
    if len(cell) > 60:
        raise ValueError(f"{brief(cell)} is too long to be a number.")
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").removeprefix("'").split())


def _plain(text: str) -> dict[str, str]:
    found = {mark: text.translate(_PLAIN[mark]) for mark, form in _NUMBER.items() if form.fullmatch(text)}
    return {mark: value for mark, value in found.items() if abs(float(value)) < 1e300}
