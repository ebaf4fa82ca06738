"""Recognises the field that a single header names, and scores a row as a possible header row."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from shopfleet.reading.cells import vocabulary
from shopfleet.reading.cells.vocabulary import DURATIONS, Names
from shopfleet.reading.table import SEARCHED_COLUMNS

_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|,\s*(\S+))\W*")
_PIECE = (
    r"(?:pieces?|pcs?|units?|parts?|items?|ea|each|stück|stk|st|pièce|pieza|unidad|unité|peça|pezzo|片|件|个|шт|ед\w*)"
)
PER_PIECE = re.compile(
    rf"\b(?:per|je|pro|par|por|на|за) {_PIECE}\b|\b(?:each|unit|piece|cycle|takt|ciclo|unitaire|unitario)\b"
    r"|\b(?:stückzeit|taktzeit|zykluszeit|тшт|штучное)\b"
)
_RATE = re.compile(rf"((run|production) )?(rate|speed|output|cadence) {_PIECE} (per|par) (h|hr|hour|heure)")
_CHILD = re.compile(r"(?:work ?orders?|workorder_ids|operations?|operation_ids)/(.+)", re.IGNORECASE)
"""Odoo names the columns of an order's steps in this way, as in "Work Orders/Work Center"."""
LONGEST_HEADER = 100


class Certainty(IntEnum):
    """A header is recognised by one of these means. The lower the number, the surer the result."""

    COMMON = 0
    """The header is in `vocabulary.COMMON`."""
    LISTED = 1
    """The header is in one of the vocabulary's other lists."""
    COMPOSED = 2
    """The header is in no list, but consists of known words about time."""


class HeaderMatch(NamedTuple):
    field: str | None = None
    suffix: str = ""
    """The suffix is the text in brackets or after a comma at the end of the header. It is often a unit."""
    certainty: Certainty = Certainty.COMMON
    preference: int = 0
    """Of several listed headers for one field, the one with the lowest number is taken."""


class HeaderScore(NamedTuple):
    """A measure of how much a row looks like the header row. Scores compare as tuples, and the higher is likelier."""

    is_commonly_complete: bool = False
    is_complete: bool = False
    """The row names an id and a duration. For `is_commonly_complete`, it must use the common names for both."""
    fields: int = 0
    texts: int = 0


def normalise(header: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def find_header(wanted: str, headers: Collection[str]) -> str | None:
    """Find the header that is spelt exactly like `wanted`, or else one that differs only in case and punctuation."""
    alike = (header for header in headers if normalise(header) == normalise(wanted) != "")
    return wanted if wanted in headers else next(alike, None)


def _unaccented(text: str) -> str:
    """Remove the accents from Latin letters, as many programs do in their headers. Other scripts keep their marks."""
    return re.sub("(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def words_of(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:LONGEST_HEADER]))
    return re.findall(r"[^\W_]+", re.sub(r"set[ _-]up", "setup", spaced.casefold()).replace("/", " per "))


def matches(pattern: re.Pattern[str], header: str) -> bool:
    """Search for a pattern among a header's words, which are in lower case and have no Latin accents."""
    return bool(pattern.search(unicodedata.normalize("NFC", _unaccented(" ".join(words_of(header))))))


def has_word(header: str, words: str) -> bool:
    """Say whether the header has any of `words`, which are separated by spaces."""
    return not set(words.split()).isdisjoint(words_of(header))


def says_per_piece(header: str) -> bool:
    words = words_of(header)
    return words == ["duration", "per"] or bool(PER_PIECE.search(" ".join(words)))


def _index(names: Names) -> dict[str, tuple[str, int]]:
    """Map each normalised name to its field, and to its rank among the names of that field."""
    found: dict[str, tuple[str, int]] = {}
    for field, own in names.items():
        for preference, name in enumerate(own):
            found.setdefault(normalise(name), (field, preference))
    return found


COMMON = _index({field: [field, *names] for field, names in vocabulary.COMMON.items()})
_NEVER_BY_OWN_NAME = ("minutes", "time_unit", "factory_speed")
_OWN_NAMES = {field: [field] for field in vocabulary.AUXILIARY if field not in _NEVER_BY_OWN_NAME}
_LISTS = (_OWN_NAMES, vocabulary.KNOWN_DURATIONS, vocabulary.AUXILIARY, vocabulary.FALLBACK)
_LISTED = {_unaccented(name): meaning for names in _LISTS for name, meaning in _index(names).items()}
_TIME_WORDS = set(_unaccented(vocabulary.TIME_WORDS).split())
LEAST_PREFERRED = len(_LISTED)


@lru_cache(maxsize=4096)
def recognise(header: str) -> HeaderMatch:
    if len(header) >= LONGEST_HEADER:
        return HeaderMatch()
    match = _SUFFIX.fullmatch(header)
    base, suffix = (match[1], normalise(match[2] or match[3] or "")) if match else (header, "")
    if suffix == "max":
        base, suffix = header, ""
    if normalise(base) in COMMON:
        field, _ = COMMON[normalise(base)]
        is_for_a_piece = field == "revenue" and says_per_piece(header)
        return HeaderMatch("unit_price", "", Certainty.LISTED) if is_for_a_piece else HeaderMatch(field, suffix)
    for name in (header, base):
        if listed := _LISTED.get(_unaccented(normalise(name))):
            field, preference = listed
            return HeaderMatch(field, suffix, Certainty.LISTED, preference)
    if field_by_words := _by_words(words_of(base)):
        return HeaderMatch(field_by_words, suffix, Certainty.LISTED, LEAST_PREFERRED)
    if child := _CHILD.fullmatch(header):
        own = recognise(child[1])
        return own._replace(certainty=max(own.certainty, Certainty.LISTED)) if own.field != "id" else HeaderMatch()
    return HeaderMatch(_composed(base), suffix, Certainty.COMPOSED)


def _by_words(words: list[str]) -> str | None:
    """Recognise a header by its separate words, as in eligible_machine_ids or predecessor_operation."""
    if not set(vocabulary.DEPENDENCY_WORDS.split()).isdisjoint(words):
        return "predecessor"
    if _RATE.fullmatch(" ".join(words)):
        return "pieces_per_hour"
    beside = {*vocabulary.CHOICE_WORDS.split(), *vocabulary.ID_WORDS.split(), "work", "assigned", "required"}
    nouns = [word for word in words if word not in beside]
    is_a_machine = len(nouns) == 1 and nouns[0] in vocabulary.MACHINE_WORDS.split()
    return "machine" if is_a_machine else None


def has_suffix(header: str) -> bool:
    return bool(_SUFFIX.fullmatch(header))


def names_work_time(header: str) -> bool:
    """Say whether a header names the work time once its unit is counted as a word about time, as in "Run (min/pc)"."""
    match = _SUFFIX.fullmatch(header[:LONGEST_HEADER])
    return match is not None and _composed(f"{match[1]} time") == "hours"


def _composed(header: str) -> str | None:
    words = _unaccented(PER_PIECE.sub(" ", " ".join(words_of(header)))).split()
    if _TIME_WORDS.isdisjoint(words) and words[-1:] != ["min"]:
        return None
    kinds = {field: set(_unaccented(names).split()) for field, names in vocabulary.KIND_WORDS.items()}
    known = {*_TIME_WORDS, *_unaccented(vocabulary.PLAIN_WORDS).split(), "h", "s", "sec", "hr"}
    if not known.union(*kinds.values()).issuperset(words):
        return None
    return next((field for field, names in kinds.items() if not names.isdisjoint(words)), "hours")


def meanings_of(names: Sequence[str], overrides: Mapping[str, str]) -> list[HeaderMatch]:
    """Recognise a row's headers. `overrides` is the option `columns`, which counts before the known names."""
    asked = {normalise(header): HeaderMatch(field) for field, header in overrides.items() if header}
    return [asked.get(normalise(name)) or recognise(name) for name in names[:SEARCHED_COLUMNS]]


def score(cells: Sequence[object], overrides: Mapping[str, str]) -> HeaderScore:
    names = [cell.strip() for cell in cells[:SEARCHED_COLUMNS] if isinstance(cell, str) and cell.strip()]
    meanings = meanings_of(names, overrides)
    fields = {meaning.field for meaning in meanings} - {None}
    common = {meaning.field for meaning in meanings if meaning.certainty == Certainty.COMMON}
    return HeaderScore(
        is_commonly_complete="id" in common and not common.isdisjoint(DURATIONS),
        is_complete="id" in fields and not fields.isdisjoint(DURATIONS),
        fields=len(fields),
        texts=sum(any(map(str.isalpha, name[:LONGEST_HEADER])) for name in names),
    )
