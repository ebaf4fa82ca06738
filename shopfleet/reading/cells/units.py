"""Recognises units of time in headers, in number formats and in unit columns. A unit is its length in hours."""

import re
from fractions import Fraction

from shopfleet.reading.cells.headers import has_suffix, has_word, matches, normalise, words_of
from shopfleet.reading.cells.vocabulary import TIME_WORDS

HOURS = {"h", "hr", "hrs", "hour", "hours", "std", "stunden", "ч", "час", "часы", "часов", "hmm", "hhmm", "hhmmss"}
HOURS |= {"stunde", "heures", "horas", "ore", "hur", "godz", "sati", "小时"}
MINUTES = {"m", "min", "mins", "minute", "minutes", "minuten", "мин", "минуты", "минут", "minutos", "minuti", "分钟"}
SECONDS = {"s", "sec", "secs", "second", "seconds", "sek", "sekunden", "с", "сек", "секунды", "segundos", "秒"}
DAYS = {"d", "day", "days", "tag", "tage", "дни", "дней", "jours", "días", "dias", "giorni", "天"}
LONGER = DAYS | {"week", "weeks", "shifts", "wochen", "смены", "смен", "wk", "months"}
MASS = {"kg", "g", "t", "lb", "lbs", "oz", "grams", "kilograms", "pounds", "tons", "tonnes", "кг", "г", "т"}
PIECES = {"pc", "pcs", "piece", "pieces", "ea", "each", "unit", "units", "nos"}
PIECES |= {"st", "stk", "stück", "шт", "pza", "uds"}

HOUR = Fraction(1)
MINUTE = Fraction(1, 60)
SECOND = Fraction(1, 3600)
DAY = Fraction(24)
"""A day is 24 hours only for a wait. For work, DAY marks any unit that cannot be converted, such as a shift."""
NAMED = {"hours": HOUR, "minutes": MINUTE, "seconds": SECOND}
NAMES = {unit: name for name, unit in NAMED.items()} | {DAY: "days"}

RATE = re.compile(r"cadenc|throughput|\brate\b")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def unit_named(word: str) -> Fraction | None:
    word = normalise(word)
    kinds = ((HOURS, HOUR), (MINUTES, MINUTE), (SECONDS, SECOND), (LONGER, DAY))
    return next((unit for names, unit in kinds if word in names), None)


def unit_in_header(header: str, min_is_a_bound: bool = False) -> Fraction | None:
    """Find the unit that a header states. With `min_is_a_bound`, the first "min" means minimum, not minutes.

    A unit in brackets takes priority. Outside brackets, a single letter is a unit only at the end of the header.
    """
    name, bracket, suffix = re.sub(r"[\[,]", "(", header).partition("(")
    inside = words_of(suffix)
    outside = words_of(name)
    if normalise(suffix) in HOURS:
        return HOUR
    if min_is_a_bound and (bound := next((part for part in (outside, inside) if {"min", "мин"} & set(part)), None)):
        bound.remove("min" if "min" in bound else "мин")
    ending = outside[-1:] if not bracket and outside[-1:] in (["h"], ["s"]) else []
    for words in (inside, [*(word for word in outside if len(word) > 1), *ending]):
        units = {unit_named(word) for word in words}
        if unit := next((unit for unit in (DAY, HOUR, MINUTE, SECOND) if unit in units), None):
            return unit
    return MINUTE if "minutes" in header.casefold() else None


def speaks_of_time(header: str) -> bool:
    """Say whether a header has a word about time, or states a unit of time, which shows it in any language.

    A word after "per", as in "cost per hour", does not count. Nor do a rate and "(m)", which may mean metres.
    """
    name, _, _ = " ".join(words_of(header)).partition(" per ")
    units = (unit_named(word) for word in name.split()[1:] if word != "m" and (len(word) > 1 or has_suffix(header)))
    return not matches(RATE, name) and (has_word(name, TIME_WORDS) or any(it not in (None, DAY) for it in units))


def literals_of(number_format: str) -> str:
    """Return the fixed text that a number format shows beside a number."""
    positive, _, _ = number_format.partition(";")
    return "".join(text or letter for text, letter in _LITERAL.findall(positive))


def unit_in_format(number_format: str) -> Fraction | None:
    return next(filter(None, map(unit_named, words_of(literals_of(number_format)))), None)
