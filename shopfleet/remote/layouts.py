"""Finds the stored reading that fits a file, and decides which of its options apply to that file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from shopfleet.reading.cells.headers import find_header
from shopfleet.reading.cells.vocabulary import DURATIONS, FIELDS
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy
from shopfleet.reading.formats.files import SheetName
from shopfleet.reading.formats.previews import Preview
from shopfleet.reading.options import ReadOptions
from shopfleet.remote.readings import Reading, layout_of
from shopfleet_shared.errors import brief
from shopfleet_shared.words import listed

ROW_FILTERS = ("only", "skip", "keep")
ABOUT_DURATIONS = ("unit", "force_unit", "per_piece", "spread", "machine_columns")

Options = dict[str, Any]
"""Each reading option that is set maps to its value."""


class Fit(IntEnum):
    NONE = 0
    LOOSE = 1
    """Half of the shorter list of headers is shared. That is too little to apply a reading, but worth a warning."""
    CLOSE = 2
    """One header has come or gone, or at most a quarter of them."""
    SAME = 3


def fit_of(headers: Sequence[str], others: Sequence[str]) -> Fit:
    own, theirs = layout_of(headers), layout_of(others)
    shared = len(own & theirs)
    if own == theirs:
        return Fit.SAME
    if shared < 2:
        return Fit.NONE
    if len(own ^ theirs) <= max(1, len(own | theirs) // 4):
        return Fit.CLOSE
    return Fit.LOOSE if 2 * shared >= min(len(own), len(theirs)) else Fit.NONE


@dataclass
class Match:
    """A stored reading, with the table of a new file that resembles its layout."""

    reading: Reading
    sheet: str | None
    headers: list[str]
    other_headers: list[str]
    """These are the headers of the file's other sheets."""

    @property
    def fit(self) -> Fit:
        return fit_of(self.headers, self.reading.headers)

    @property
    def options(self) -> Options:
        return self.reading.options.options().stated()


def best_match(preview: Preview, readings: Sequence[Reading], given: ReadOptions, name: str) -> Match | None:
    """Choose the reading whose headers are nearest to the file's. In a tie, the earlier in `readings` counts."""

    def rank(match: Match) -> tuple[Fit, int, bool, bool]:
        differing = layout_of(match.headers) ^ layout_of(match.reading.headers)
        sheet = match.options.get("sheet", "")
        return match.fit, -len(differing), not sheet, bool(sheet) and preview.sheet_named(sheet) == match.sheet

    matches = list(_matches(preview, readings, given))
    best = max(matches, key=rank, default=None)
    if best and best.fit >= Fit.CLOSE and "sheet" in best.options:
        sheets = list(dict.fromkeys(match.sheet for match in matches if rank(match) == rank(best)))
        if len(sheets) > 1:
            text = f"{name}: the sheets {listed([brief(sheet) for sheet in sheets])} are each like an earlier file."
            remedies = (Remedy("To choose one", sheet=sheet) for sheet in sheets)
            raise ReadError(Diagnostic("ambiguous_sheet", Place(name), text, *remedies))
    return best


def _matches(preview: Preview, readings: Sequence[Reading], given: ReadOptions) -> Iterator[Match]:
    wanted = preview.sheet_named(given.sheet) if given.sheet else None
    for reading in readings:
        encoding = given.encoding or (reading.options.encoding if preview.needs_encoding else None)
        sheets = preview.headers({**reading.options.columns, **given.columns}, encoding)
        for sheet, headers in sheets.items():
            others = [header for other, own in sheets.items() if other != sheet for header in own]
            match = Match(reading, sheet, headers, others)
            if wanted in (None, sheet) and match.fit >= (Fit.LOOSE if reading.has_options else Fit.CLOSE):
                yield match


def applicable(match: Match, preview: Preview, routing_headers: Sequence[str]) -> tuple[Options, Options]:
    """Split a reading's options into those that apply to the new file, and those whose column or sheet it lacks.

    The sheet of the orders is the one that has the headers, whatever it is called. A text file needs none.
    """
    applied = match.options
    headers = [*match.headers, *match.other_headers, *routing_headers]
    unfit: Options = {}
    if applied.pop("sheet", None) and match.sheet:
        applied["sheet"] = match.sheet
    if sheet := applied.pop("routings", None):
        (applied if preview.sheet_named(sheet) else unfit)["routings"] = SheetName(sheet)
    for field, header in applied.pop("columns", {}).items():
        is_there = not header or find_header(header, headers)
        (applied if is_there else unfit).setdefault("columns", {})[field] = header
    durations = [header for field, header in match.reading.columns.items() if field in DURATIONS]
    if durations and not any(find_header(header, headers) for header in durations):
        unfit |= {name: applied.pop(name) for name in ABOUT_DURATIONS if name in applied}
    return applied, unfit


def with_found_columns(options: ReadOptions, match: Match) -> ReadOptions:
    """Name the columns that the reader found in the earlier file, so that no new column can take their place."""
    free = [header for header in match.headers if not find_header(header, list(options.columns.values()))]
    found = {
        field: header
        for field, earlier in match.reading.columns.items()
        if field in FIELDS and (header := find_header(earlier, free)) and header != field
    }
    return replace(options, columns=found | dict(options.columns))
