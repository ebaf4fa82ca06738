"""Parses numbers and durations as people write them, both with a decimal point and with a decimal comma."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from shopfleet.reading.cells.units import HOURS, LONGER, MINUTES, PIECES, SECONDS
from shopfleet_shared.errors import brief

Interpretations = dict[str, Any]
"""A cell has one value for each convention that can read it, such as "point" and "comma".

A parser raises ValueError, with the cause, if no convention can read the cell.
"""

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


class Range(NamedTuple):
    """A duration that is written as a range."""

    low: float
    high: float


def number(cell: object) -> Interpretations:
    if not isinstance(cell, str):
        return _unambiguous(cell)
    text = "".join("¤" if unicodedata.category(char) == "Sc" else char for char in _tidy(cell))
    if text.startswith("(") and text.endswith(")"):  # Accountants write a negative amount in brackets.
        text = "-" + text[1:-1]
    match = _MONEY.fullmatch(text)
    if match and match[1] + match[2] in ("-", "–", "—"):  # Accountants write zero as a dash.
        return _unambiguous(0.0)
    if found := _plain(match[1] + match[2] if match else text):
        return {mark: float(value) for mark, value in found.items()}
    raise ValueError(f"{brief(cell)} is not a finite number.")


def count(cell: object) -> Interpretations:
    """Parse a quantity, which may be followed by a word for pieces, or a percentage."""
    if not isinstance(cell, str):
        return _unambiguous(cell)
    amount, _, word = _tidy(cell).rpartition(" ")
    return number(amount if amount and word.rstrip(".") in PIECES else cell.removesuffix("%"))


def is_duration(cell: object) -> bool:
    """Say whether a cell could be a duration in any unit, days included."""
    try:
        duration(cell, Fraction(1))
    except ValueError:
        return isinstance(cell, str) and bool(_DAYS.search(cell[:60]))
    return not isinstance(cell, bool | list | dict)


def duration(cell: object, unit: Fraction) -> Interpretations:
    """Parse a duration into hours. `unit` is the length, in hours, of the unit of a bare number."""
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_EXCEL_EPOCH, cell)
    if isinstance(cell, dt.date) and cell.year <= 1900:  # Excel stores a time of 24 hours or more as such a date.
        cell = (cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())) - _EXCEL_EPOCH
    if isinstance(cell, dt.timedelta):
        return _unambiguous(round(cell.total_seconds(), 3) / 3600)
    if isinstance(cell, dt.date):
        advice = "Excel may have changed it: retype it as a number."
        raise ValueError(f"{cell:%Y-%m-%d} is a date, not a duration. {advice}")
    if not isinstance(cell, str):
        bare = isinstance(cell, int | float) and not isinstance(cell, bool) and unit != 1 and abs(cell) < 1e12
        return _unambiguous(float(Fraction(str(cell)) * unit) if bare else cell)

    text = _tidy(cell).removesuffix("?")  # MS Project marks an estimate with a question mark.
    if found := _single(text, unit, cell) or _range(text, unit, cell):
        return found
    if _DAYS.search(text):
        raise ValueError(f"{brief(cell)} {NOT_IN_HOURS}")
    raise ValueError(f"{brief(cell)} is not a duration. Write hours as 1.5, 1:30, 90 min or 1.5 h, or a range as 4-6.")


def _range(text: str, unit: Fraction, cell: str) -> Interpretations:
    """Parse a range such as "4-6", "30 to 45 min" or "5 ± 1". The result is empty if the text is not a range."""
    margin = _MARGIN.fullmatch(text)
    if not (match := margin or _RANGE.fullmatch(text)):
        return {}
    first, second = match.groups()
    if _plain(first) and (shared := _TRAILING_UNIT.search(second)):
        first += f" {shared[0]}"
    lefts = _single(first, unit, cell)
    rights = _single(second, unit, cell)
    pairs = {mark: (lefts[mark], rights[mark]) for mark in lefts if mark in rights}
    if margin:
        return {mark: Range(round(middle - off, 10), round(middle + off, 10)) for mark, (middle, off) in pairs.items()}
    return {mark: Range(*pair) for mark, pair in pairs.items()}


def _single(text: str, unit: Fraction, cell: str) -> Interpretations:
    if found := _plain(text):
        return {mark: float(value) if unit == 1 else float(Fraction(value) * unit) for mark, value in found.items()}
    if clock := _CLOCK.fullmatch(re.sub(r"^(\d+)\s*h\s*(\d\d)$", r"\1:\2", text)):
        if unit != 1 and not clock[3]:
            raise ValueError(f"{brief(cell)} could be hours and minutes, or minutes and seconds. Write it as H:MM:SS.")
        return _unambiguous(_hours_of(clock.groups(default="0")))
    if (parts := _WITH_UNITS.fullmatch(text)) and any(parts.groups()):
        values = [_plain(part or "0") for part in parts.groups()]
        marks = [mark for mark in _NUMBER if all(mark in value for value in values)]
        return {mark: _hours_of(value[mark] for value in values) for mark in marks}
    return {}


def _hours_of(parts: Iterable[str]) -> float:
    """Add up hours, minutes and seconds exactly."""
    return float(sum(Fraction(part) / 60**place for place, part in enumerate(parts)))


def _unambiguous(cell: object) -> Interpretations:
    return {"point": cell, "comma": cell}


def _tidy(cell: str) -> str:
    if len(cell) > 60:
        raise ValueError(f"{brief(cell)} is too long to be a number.")
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").removeprefix("'").split())


def _plain(text: str) -> dict[str, str]:
    """Rewrite a bare number in Python's notation, once for each decimal mark with which it can be read."""
    found = {mark: text.translate(_PLAIN[mark]) for mark, form in _NUMBER.items() if form.fullmatch(text)}
    return {mark: value for mark, value in found.items() if abs(float(value)) < 1e300}
