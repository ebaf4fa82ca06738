"""Parses dates as people and spreadsheets write them, both with the day first and with the month first."""

import datetime as dt
import re
from contextlib import suppress

from shopfleet.reading.cells.numbers import Interpretations
from shopfleet.reading.table import as_text
from shopfleet_shared.errors import brief

_MONTHS = (
    "january januar jänner январь января",
    "february februar февраль февраля",
    "march märz mrz март марта",
    "april апрель апреля",
    "may mai май мая",
    "june juni июнь июня",
    "july juli июль июля",
    "august август августа",
    "september sept сентябрь сентября",
    "october oktober октябрь октября",
    "november ноябрь ноября",
    "december dezember декабрь декабря",
)
_MONTH_OF = {form: at for at, names in enumerate(_MONTHS, 1) for name in names.split() for form in (name, name[:3])}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"""(?:t|,?\s+(?:at\s+|um\s+)?)
    (?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?|(?=\s*(?:[ap]\.?m|uhr)))
    \s*(?:(?P<half>[ap])\.?m\.?|uhr)?
    \s*(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours_off>\d\d?)(?::?(?P<minutes_off>\d\d))?)?$""",
    re.VERBOSE,
)
_SERIAL = re.compile(r"(?P<days>\d{5,6})(?:[.,](?P<fraction>\d+))?")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_PLACEHOLDER = re.compile(
    r"asap|tb[acd]|t\.b\.[acd]\.?|n\.?/?a\.?|none|null|nan|nat|false|unknown|open|no date|not set|urgent|stock|"
    r"sofort|offen|k\.a\.|keins?|нет|срочно|[-–—?/ ]+|[0./: -]+|(9999-12-31|31[./]12[./]9999|12/31/9999|1900-01-0[01]|"
    r"1899-12-3[01]|0001-01-01)([ t].*)?"
)
_SERIALS = range(25_569, 109_939)  # These serial dates cover the years 1970 to 2200.


def date(cell: object) -> Interpretations:
    """Parse a date, with its time of day if it has one. The result has the keys "dmy" and "mdy", or one of them."""
    found: dict[str, dt.date] = {}
    with suppress(ValueError, KeyError, OverflowError):
        if isinstance(cell, dt.date):
            found = _in_both_orders(_to_the_second(cell) if isinstance(cell, dt.datetime) else cell)
        elif isinstance(cell, str | int | float) and len(text := str(cell).casefold().strip()) < 60:
            found = _with_time(text.removeprefix("'"))
    if not found:
        raise ValueError(f"{brief(cell)} is not a date. Write it as YYYY-MM-DD, or YYYY-MM-DD HH:MM.")
    return dict(found)


def is_placeholder(cell: object) -> bool:
    """Say whether a cell means "no date", as do a word such as TBD, a date of zeros, and the year 9999."""
    return cell is False or bool(_PLACEHOLDER.fullmatch(as_text(cell)[:60].casefold()))


def is_date(cell: object) -> bool:
    """Say whether a cell is written as a date. A bare number does not count, though it could be a serial date."""
    try:
        return not re.fullmatch(r"[\d.,]{1,7}|\d+[.,]\d+", as_text(cell)) and bool(date(cell))
    except ValueError:
        return False


def is_dotted(cell: object) -> bool:
    """Say whether a date is written with dots, as in 03.04.2026. Such a date always has the day first."""
    return isinstance(cell, str) and bool(re.match(r"\d+\.\s?\d+\.", cell))


def _in_both_orders(day: dt.date) -> dict[str, dt.date]:
    return {"dmy": day, "mdy": day}


def _to_the_second(moment: dt.datetime) -> dt.datetime:
    """Round a time to the second, without changing its date.

    A spreadsheet stores a time as a fraction of a day, which is seldom exact.
    """
    rounded = (moment + dt.timedelta(seconds=0.5)).replace(microsecond=0)
    return rounded if rounded.date() == moment.date() else moment


def _with_time(text: str) -> dict[str, dt.date]:
    if serial := _SERIAL.fullmatch(text):
        days = float(f"{serial['days']}.{serial['fraction'] or 0}")
        return _in_both_orders(_to_the_second(_EXCEL_EPOCH + dt.timedelta(days))) if int(days) in _SERIALS else {}
    text = _WEEKDAY.sub("", text)
    if not (time := _TIME.search(text)):
        return _day(text)
    return {order: _at_time(day, time) for order, day in _day(text[: time.start()]).items()}


def _at_time(day: dt.date, time: re.Match[str]) -> dt.datetime:
    hour = int(time["hour"])
    if time["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    zone = None
    if time["utc"] or time["sign"]:
        offset = dt.timedelta(hours=int(time["hours_off"] or 0), minutes=int(time["minutes_off"] or 0))
        zone = dt.timezone(-offset if time["sign"] == "-" else offset)
    minute = int(time["minute"] or 0)
    second = int(time["second"] or 0)
    if (hour, minute, second) == (24, 0, 0):  # The next midnight would be read as the whole of the next day.
        return dt.datetime.combine(day, dt.time.max, zone)
    microsecond = int(f"{time['fraction'] or '':0<6.6}")
    return dt.datetime.combine(day, dt.time(hour, minute, second, microsecond), zone)


def _day(text: str) -> dict[str, dt.date]:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text):
        return _in_both_orders(dt.date(*map(int, compact.groups())))
    words = [word for word in re.findall(r"\d+|[^\W\d]+", text) if word not in ("st", "nd", "rd", "th", "of", "г")]
    first, second, third = words
    if len(first) == 4 and first.isdigit():
        return _in_both_orders(dt.date(int(first), _MONTH_OF.get(second) or int(second), int(third)))
    if len(third) not in (2, 4):
        return {}
    year = int(third) + (0 if len(third) == 4 else 2000 if int(third) < 70 else 1900)
    if not first.isdigit():
        return _in_both_orders(dt.date(year, _MONTH_OF[first], int(second)))
    if not second.isdigit():
        return _in_both_orders(dt.date(year, _MONTH_OF[second], int(first)))
    found = {}
    for order, month, day in (("dmy", second, first), ("mdy", first, second)):
        with suppress(ValueError):
            found[order] = dt.date(year, int(month), int(day))
    return found
