"""Finds the rows that belong to a report's layout: totals, group headings, footers, ruled lines and empty templates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import normalise
from shopfleet.reading.cells.statuses import YES
from shopfleet.reading.columns.values import read_columns
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Column, Table, as_text

NEAR_THE_END = 10

_WORD = (
    r"(grand |sub[ -]?|zwischen|gesamt|sous-)?(totals?|totale|sum|summe|suma|ergebnis|gesamt|итого?|всего|合计|总计)"
)
_ONLY = re.compile(rf"{_WORD}[\s:]*(\(.*\)|\d+( \w+)?|orders|hours|général|general)?|\*+", re.IGNORECASE)
_AMONG = re.compile(rf"(^|\s){_WORD}($|[\s:])", re.IGNORECASE)
_HEADING = re.compile(r".+ \((\d{1,6})\)")
_RULE = re.compile(r"[-=_+:| ─━]{3,}")
_FOOTER = re.compile(
    r"\b(printed|generated|exported|created (on|by)|page \d|end of|rows?|records?|entries|filters?|source|note|"
    r"gedruckt|erstellt|seite \d|stand|imprimé|impreso|página \d|напечатано|страница|стр\. ?\d)\b|©",
    re.IGNORECASE,
)
_SUSPECT = re.compile(r"^(?:0?$|#)|[\s*]|[-=_─━]{3}|tot|sum|ergebnis|gesamt|итог|всего|合计|总计")
"""Only a row whose id, in lower case, matches this pattern needs a closer look."""
_EMPTY = re.compile(r"|0+([.,:]0+)*|#.*|-|False|00[./]01[./]1900|1899-12-3\d")


@dataclass
class NonDataRows:
    """Finds the rows of a table that hold no data.

    `key` is the header of the ids, `times` are the columns of durations, and `steps` are the headers of the columns
    that only a step fills in.
    """

    table: Table
    key: str
    times: Sequence[Column]
    steps: Sequence[str]
    options: ReadOptions
    book: Book

    def __post_init__(self) -> None:
        self.ids = self.table.columns[self.key]
        self.found: dict[int, str] = {}
        self.totals: list[int] = []

    def find(self) -> dict[int, str]:
        """Return the kind of each such row, by its index."""
        keeps_summaries = self.options.keeps("summaries")
        if not keeps_summaries:
            self.found = dict.fromkeys(self._outline_summaries(), "summary")
        suspects = [index for index, id in enumerate(map(str, self.ids)) if _SUSPECT.search(id.lower())]
        for index in suspects:
            if index in self.found or self._is_a_step(index):
                continue
            cells = [as_text(cells[index]) for cells in self.table.columns.values()]
            if all(_RULE.fullmatch(cell) for cell in cells if cell):
                self.found[index] = "rule"
            elif all(map(_EMPTY.fullmatch, cells)):
                self.found[index] = "empty"
            elif not keeps_summaries and self._is_a_total(index, cells):
                self.found[index] = "summary"
                self.totals.append(index)
            elif self._is_a_footer(index, [cell for cell in cells if cell]):
                self.found[index] = "footer"
        return self.found

    def _is_a_step(self, index: int) -> bool:
        cells = [as_text(self.table.columns[header][index]) for header in self.steps]
        return bool(cells) and not any(_EMPTY.fullmatch(cell) or _RULE.fullmatch(cell) for cell in cells)

    def _is_a_total(self, index: int, cells: list[str]) -> bool:
        """Say whether a row is a total.

        A total is named just "Total" or the like, or is a group heading that sums the rows below it. A row that sums
        the rows above it is also a total, if it has no id or its name includes such a word.
        """
        id = as_text(self.ids[index])
        names = [name for name in ([id] if id else cells) if len(name) < 80]
        if any(map(_ONLY.fullmatch, names)):
            return True
        if (heading := _HEADING.fullmatch(id)) and self._sums(index, index + 1, index + 1 + int(heading[1])):
            return True
        is_named_so = any(map(_AMONG.search, names))
        if (is_named_so or (not id and index >= 2)) and self._sums_rows_above(index, 1 if is_named_so else 2):
            return True
        if is_named_so:
            place = self.table.place(index)
            self.book.warn("named_like_a_total", place, f"{place} is named like a total, but is read as an order.")
        return False

    def _is_a_footer(self, index: int, texts: list[str]) -> bool:
        """Say whether a row is a footer, which has words but no hours.

        An order with blank hours must not pass for one.
        """
        if len(texts) > 3 or any(self.table.columns[column.header][index] != "" for column in self.times):
            return False
        numbers = self.table.numbers
        follows_a_gap = index > 0 and numbers[index] > numbers[index - 1] + 1
        is_set_apart = follows_a_gap or self.found.get(index - 1) in ("footer", "rule")
        is_a_last_line = len(numbers) - index <= NEAR_THE_END and is_set_apart and len(texts) == 1
        return any(" " in text for text in texts) and (is_a_last_line or bool(_FOOTER.search(" ".join(texts))))

    def _sums(self, index: int, since: int, until: int) -> bool:
        until = min(until, len(self.ids))
        return since < until and self._are(index, [sums[until] - sums[since] for sums in self._running_sums])

    def _sums_rows_above(self, index: int, fewest: int) -> bool:
        """Say whether a row sums the rows since the last total or, near the end of the table, all rows above it."""
        since = self.totals[-1] + 1 if self.totals else 0
        if index - since >= fewest and self._sums(index, since, index):
            return True
        if len(self.ids) - index > NEAR_THE_END:
            return False
        others = [sums[index] - sum(sums[it + 1] - sums[it] for it in self.totals) for sums in self._running_sums]
        return self._are(index, others)

    def _are(self, index: int, totals: list[float]) -> bool:
        own = (sums[index + 1] - sums[index] for sums in self._running_sums)
        given = [(hours, total) for hours, total in zip(own, totals, strict=True) if hours]
        return bool(given) and all(abs(hours - total) < 0.011 for hours, total in given)

    @cached_property
    def _running_sums(self) -> list[list[float]]:
        """The running sums of each column of durations begin with 0, before the first row."""
        sums = []
        for column in self.times:
            hours = read_columns(self.table, {"hours": column}, self.options, Book(""))["hours"]
            sums.append(list(accumulate((it if isinstance(it, int | float) else 0.0 for it in hours), initial=0.0)))
        return sums

    def _outline_summaries(self) -> list[int]:
        """Find the summary tasks of a project plan, which are the tasks that have other tasks under them."""
        for header, cells in self.table.columns.items():
            name = normalise(header)
            if name in ("summary", "sammelvorgang"):
                return [index for index, cell in enumerate(cells) if normalise(as_text(cell)) in YES]
            if name in ("outlinelevel", "gliederungsebene"):
                levels = (int(text) if (text := as_text(cell)[:3]).isdecimal() else 999 for cell in cells)
                return [index for index, (own, below) in enumerate(pairwise(levels)) if own < below < 999]
            if name in ("wbs", "outlinenumber", "pspcode"):
                codes = pairwise(map(as_text, cells))
                return [index for index, (own, below) in enumerate(codes) if below.startswith(f"{own}.")]
        return []
