"""Finds the rows that belong to a report's layout: totals, group headings, footers, ruled lines and empty templates."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import normalise
from shopfleet.reading.cells.statuses import YES
from shopfleet.reading.columns.values import read_columns
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import SAMPLED_CELLS, Column, Table, as_text

NEAR_THE_END = 10

_TOTAL = (
    r"(grand |sub[ -]?|zwischen|gesamt|sous-)?(totals?|totale|sum|summe|suma|ergebnis|gesamt|итого?|всего|合计|总计)"
)
_JUST_TOTAL = re.compile(rf"{_TOTAL}[\s:]*(\(.*\)|\d+( \w+)?|orders|hours|général|general)?|\*+", re.IGNORECASE)
_TOTAL_IN_A_NAME = re.compile(rf"(^|\s){_TOTAL}($|[\s:])", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(mean|average|avg|median[ae]?|min(imum)?|max(imum)?|count|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|"
    r"среднее|平均值?)\b",
    re.IGNORECASE,
)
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


def _is_close(hours: float, figure: float) -> bool:
    """Say whether two figures agree, allowing for a report that rounds them to two decimals."""
    return abs(hours - figure) < 0.011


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
        if not keeps_summaries:
            self._find_statistics()
        return self.found

    def _find_statistics(self) -> None:
        """Find the last rows that give the sum, the mean or another statistic of the rows above, in any language.

        An order can have such hours by chance, so a second sign is needed. The row is named like a statistic, or it
        stands beside another summary, or it sums three rows or more whose ids have digits while its own has none.
        """
        first = len(self.ids)
        earliest = max(first - NEAR_THE_END, 1)
        while first > earliest and (first - 1 in self.found or self._lacks_digits(first - 1)):
            first -= 1
        tail = range(first, len(self.ids))
        are_ids_numbered = first > 1 and not any(map(self._lacks_digits, self._data_rows(min(first, SAMPLED_CELLS))))
        if not are_ids_numbered:
            named = (index for index in tail if index in self.totals or _STATISTIC.match(as_text(self.ids[index])))
            tail = range(next(named, tail.stop), tail.stop)
        rows = [index for index in tail if index not in self.found]
        if not rows or not self.times or not (above := self._data_rows(tail.start)):
            return
        hours = [after - before for before, after in pairwise(max(self._running_sums, key=lambda sums: sums[-1]))]
        values = [hours[index] for index in above]
        total, mean = sum(values), statistics.fmean(values)
        figures = (total, mean, round(mean, 1), statistics.median(values), min(values), max(values), len(values))
        fitting = [index for index in rows if hours[index] and any(_is_close(hours[index], it) for it in figures)]
        sums = [index for index in fitting if len(values) > 1 and _is_close(hours[index], total)]
        is_among_summaries = not set(self.totals).isdisjoint(tail) or (bool(sums) and len(fitting) > 1)
        for index in rows:
            is_suspect = is_among_summaries or bool(_STATISTIC.fullmatch(as_text(self.ids[index])))
            if (index in fitting and is_suspect) or (index in sums and are_ids_numbered and len(values) > 2):
                self.found[index] = "summary"
            elif is_suspect or index in sums or (len(values) > 1 and _is_close(hours[index], mean)):
                self._warn_of_total(index, "looks")

    def _lacks_digits(self, index: int) -> bool:
        id = as_text(self.ids[index])
        return bool(id) and not any(map(str.isdigit, id)) and not self._is_a_step(index)

    def _data_rows(self, until: int) -> list[int]:
        return [index for index in range(until) if index not in self.found]

    def _warn_of_total(self, index: int, sign: str) -> None:
        place = self.table.place(index)
        id = as_text(self.ids[index])
        remedies = [Remedy("If it is no order", skip={self.key: [id]}), Remedy("If it is one", keep=["summaries"])]
        if id not in self.options.skip.get(self.key, ()):
            self.book.warn("like_a_total", place, f"{place} {sign} like a total, but is read as an order.", *remedies)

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
        if any(map(_JUST_TOTAL.fullmatch, names)):
            return True
        if (heading := _HEADING.fullmatch(id)) and self._is_sum_of(index, index + 1, index + 1 + int(heading[1])):
            return True
        is_named_so = any(map(_TOTAL_IN_A_NAME.search, names))
        if (is_named_so or (not id and index >= 2)) and self._sums_rows_above(index, 1 if is_named_so else 2):
            return True
        if is_named_so:
            self._warn_of_total(index, "is named")
        return False

    def _is_a_footer(self, index: int, texts: list[str]) -> bool:
        """Say whether a row is a footer, which has words but no hours, rather than an order with blank hours."""
        if len(texts) > 3 or any(self.table.columns[column.header][index] != "" for column in self.times):
            return False
        numbers = self.table.numbers
        follows_a_gap = index > 0 and numbers[index] > numbers[index - 1] + 1
        is_set_apart = follows_a_gap or self.found.get(index - 1) in ("footer", "rule")
        is_a_last_line = len(numbers) - index <= NEAR_THE_END and is_set_apart and len(texts) == 1
        return any(" " in text for text in texts) and (is_a_last_line or bool(_FOOTER.search(" ".join(texts))))

    def _is_sum_of(self, index: int, since: int, until: int) -> bool:
        until = min(until, len(self.ids))
        return since < until and self._has_hours(index, [sums[until] - sums[since] for sums in self._running_sums])

    def _sums_rows_above(self, index: int, fewest: int) -> bool:
        """Say whether a row sums the rows since the last total or, near the end of the table, all rows above it."""
        since = self.totals[-1] + 1 if self.totals else 0
        if index - since >= fewest and self._is_sum_of(index, since, index):
            return True
        if len(self.ids) - index > NEAR_THE_END:
            return False
        others = [sums[index] - sum(sums[it + 1] - sums[it] for it in self.totals) for sums in self._running_sums]
        return self._has_hours(index, others)

    def _has_hours(self, index: int, totals: list[float]) -> bool:
        """Say whether a row's durations equal the totals, of which there is one for each column of durations."""
        own = (sums[index + 1] - sums[index] for sums in self._running_sums)
        given = [(hours, total) for hours, total in zip(own, totals, strict=True) if hours]
        return bool(given) and all(_is_close(hours, total) for hours, total in given)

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
