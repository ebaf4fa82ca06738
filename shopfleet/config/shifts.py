"""Working hours as people write them: mon-thu = "08:00-12:00, 12:30-16:30"."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence

from pydantic import TypeAdapter, ValidationError

from shopfleet_shared.domain.calendar import DAY, HOUR, WEEKDAYS, DatedShifts, Shifts
from shopfleet_shared.domain.fields import Date
from shopfleet_shared.errors import brief

LONGEST_NIGHT_BREAK = 4 * HOUR
NOON = 12 * HOUR

ShiftText = str | Sequence[str]

_TIME = r"\d{1,2}(?::[0-5]\d){0,2}"
_SPAN = re.compile(rf"\s*(?P<since>{_TIME})\s*[-–]\s*(?P<until>{_TIME})\s*")
_DATE: TypeAdapter[dt.date] = TypeAdapter(Date)


def parse_hours(table: Mapping[str, ShiftText], warnings: list[str]) -> tuple[tuple[Shifts, ...] | None, DatedShifts]:
    """Read a table of weekdays and single dates. The week is None if the table has only dates."""
    dates = {_date(key): parse_shifts(text, warnings) for key, text in table.items() if is_dated(key)}
    weekdays = [(key, text) for key, text in table.items() if not is_dated(key)]
    return parse_week(weekdays, warnings) if weekdays or not dates else None, tuple(sorted(dates.items()))


def is_dated(key: str) -> bool:
    return key.strip()[:1].isdecimal()


def parse_week(entries: Iterable[tuple[str, ShiftText]], warnings: list[str]) -> tuple[Shifts, ...]:
    """Read the shifts of a week. A day that no entry names is closed.

    An entry for exactly the same days as an earlier one adds its shifts, if they fit. Any other entry replaces the
    earlier shifts of its days.
    """
    week: list[Shifts] = [()] * len(WEEKDAYS)
    seen: list[list[int]] = []
    for days, text in entries:
        weekdays = _weekdays(days)
        shifts = parse_shifts(text, warnings)
        again = weekdays in seen
        seen.append(weekdays)
        for weekday in weekdays:
            earlier = week[weekday]
            merged = _merged(earlier, shifts)
            week[weekday] = merged if again and merged else shifts
            if earlier and earlier != shifts and again != bool(merged):
                warnings.append(
                    f"{days}={as_text(shifts)} replaces the hours {as_text(earlier)} that were given before it. "
                    "To work several shifts on a day, list them together, as in 06:00-14:00,14:00-22:00."
                )
    return tuple(week)


def parse_shifts(given: ShiftText, warnings: list[str]) -> Shifts:
    text = given if isinstance(given, str) else ",".join(given)
    if text.strip().lower() in ("", "closed"):
        return ()
    shifts: list[tuple[int, int]] = []
    last_closing = 0
    for span in text.split(","):
        since, length = _span(span, warnings)
        if since < last_closing:  # it begins after midnight
            since += DAY
            if since - last_closing > LONGEST_NIGHT_BREAK:
                raise ValueError(f"the shifts {brief(text)} overlap or are out of order. Use the 24-hour clock.")
        last_closing = since + length
        shifts.append((since, last_closing))
    if not _fit_one_day(shifts):
        raise ValueError(f"the shifts {brief(text)} overlap or are out of order.")
    return tuple(shifts)


def with_day_length(week: Iterable[Shifts], hours: float) -> tuple[Shifts, ...]:
    """Turn each working day into one unbroken shift of `hours`, which begins when the day opens."""
    openings = (min(shifts)[0] if shifts else None for shifts in week)
    return tuple(() if opens is None else ((opens, opens + round(hours * HOUR)),) for opens in openings)


def as_text(shifts: Shifts) -> str:
    return ",".join(f"{_clock(since)}-{_clock(until)}" for since, until in shifts) or "closed"


def _span(text: str, warnings: list[str]) -> tuple[int, int]:
    """Read one shift, and return its start and its length in seconds."""
    match = _SPAN.fullmatch(text)
    if not match or (since := _seconds(match["since"])) >= DAY or (until := _seconds(match["until"])) > DAY:
        raise ValueError(f"{brief(text.strip())} is not a shift. Write it as 08:00-16:30.")
    length = (until - since) % DAY or DAY
    round_the_clock = since == until and match["until"].startswith("0")
    if HOUR <= until <= since < NOON + HOUR and until < NOON and not round_the_clock:
        warnings.append(
            f"{brief(text.strip())} is read on the 24-hour clock, as a shift of {length / HOUR:g} hours. If it ends "
            f"in the afternoon, write {_clock(since)}-{_clock(until + NOON)}. If not, write "
            f"{_clock(since)}-24:00,00:00-{_clock(until)}."
        )
    return since, length


def _merged(earlier: Shifts, later: Shifts) -> Shifts:
    """Merge two lists of shifts into one day.

    The result is empty if either list is empty, or if they do not fit together.
    """
    both = sorted((*earlier, *later))
    return tuple(both) if earlier and later and _fit_one_day(both) else ()


def _fit_one_day(shifts: Sequence[tuple[int, int]]) -> bool:
    edges = [edge for shift in shifts for edge in shift]
    return edges == sorted(edges) and edges[-1] - edges[0] <= DAY


def _seconds(time: str) -> int:
    return sum(int(part) * unit for part, unit in zip(time.split(":"), (HOUR, 60, 1), strict=False))


def _clock(seconds: int) -> str:
    hours, rest = divmod(seconds if seconds == DAY else seconds % DAY, HOUR)
    return f"{hours:02}:{rest // 60:02}"


def _date(text: str) -> dt.date:
    try:
        return _DATE.validate_python(text.strip())
    except ValidationError:
        raise ValueError(f"{brief(text)} is not a weekday or a date. Write mon, mon-fri or YYYY-MM-DD.") from None


def _weekdays(text: str) -> list[int]:
    found: set[int] = set()
    for part in text.split(","):
        first, _, last = part.partition("-")
        since = _weekday(first)
        count = (_weekday(last or first) - since) % 7 + 1
        found.update((since + step) % 7 for step in range(count))
    return sorted(found)


def _weekday(text: str) -> int:
    name = text.strip().lower()
    for weekday, full in enumerate(WEEKDAYS):
        if len(name) >= 3 and full.startswith(name):
            return weekday
    raise ValueError(f"{brief(text)} is not a weekday. Write mon, tue, ... or a range such as mon-fri.")
