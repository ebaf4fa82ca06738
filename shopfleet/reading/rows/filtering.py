"""Marks and counts the rows that are not open work, because they are filtered out, hidden, finished or cancelled."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from shopfleet.reading.book import Book
from shopfleet.reading.cells.dates import is_date, is_placeholder
from shopfleet.reading.cells.headers import find_header
from shopfleet.reading.cells.names import comparison_key, inherited, names_in
from shopfleet.reading.cells.statuses import Status, classify_status
from shopfleet.reading.cells.steps import step_numbers
from shopfleet.reading.columns.matching import no_such_column
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Cells, Columns, Table, as_text
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import listed

Reasons = dict[int, str]
"""Each row that is left out maps, by its index, to the reason."""

REASON_TEXTS = {
    "summary": ("is a totals row", "are totals rows", "summaries"),
    "footer": ("is a footer", "are footers", None),
    "empty": ("has only zeros and blanks", "have only zeros and blanks", None),
    "filtered": ("does not pass the filter", "do not pass the filter", None),
    "hidden": ("is hidden", "are hidden", "hidden"),
    "finished": ("is finished", "are finished", "finished"),
    "cancelled": ("is cancelled", "are cancelled", "cancelled"),
    "nothing left": ("has no work left", "have no work left", "finished"),
    "no time": ("is a step of 0 hours", "are steps of 0 hours", None),
}
"""Each reason has its wording for one row and for several, and the value of the option `keep` that keeps such rows."""
CLOSED = ("finished", "cancelled", "nothing left")
"""A sync records such rows as finished or cancelled work, and so does not warn that they are left out."""


def report_left_out(table: Table, reasons: Reasons, book: Book) -> None:
    indexes = defaultdict(list)
    for index, reason in sorted(reasons.items()):
        indexes[reason].append(index)
    for reason, (of_one, of_several, keep) in REASON_TEXTS.items():
        if not (own := indexes.get(reason)):
            continue
        book.left_out[reason] = book.left_out.get(reason, 0) + len(own)
        if book.is_for_sync and reason in CLOSED:
            continue
        numbers = ", ".join(str(table.numbers[index]) for index in own[:5]) + (", ..." if len(own) > 5 else "")
        place = table.place(own[0])
        text = f"{table.name}: {len(own):,} {place.row_name}s {of_several}, and are left out ({numbers})."
        if len(own) == 1:
            text = f"{place} {of_one}, and is left out."
        remedies = [Remedy(f"To keep such {place.row_name}s", keep=[keep])] if keep else []
        book.warn("rows_left_out", place, text, *remedies)


def filter_header(name: str, table: Table, columns: Columns) -> str | None:
    """Return the header to which a filter applies. A filter names a header, or else a field."""
    return find_header(name, table.columns) or (columns[name].header if name in columns else None)


def check_filters(options: ReadOptions, sources: Sequence[tuple[Table, Columns]]) -> None:
    for name in (*options.only, *options.skip):
        if not any(filter_header(name, *source) for source in sources):
            raise no_such_column(sources[0][0], name, " to filter by")


@dataclass
class RowFilter:
    """Decides which rows of a table are left out.

    `firsts` gives, for each row, the index of the first row of its order. It is None if every row is a whole order.
    """

    table: Table
    columns: Columns
    firsts: list[int] | None
    options: ReadOptions
    book: Book
    reasons: Reasons = field(default_factory=dict)
    is_history: bool = False

    def select(self) -> Reasons:
        self._filter(self.options.only, must_match=True)
        self._filter(self.options.skip, must_match=False)
        if not self.options.keeps("hidden"):
            self._mark(self.table.hidden, "hidden")
        statuses = self._by_status(self.columns["status"].header) if "status" in self.columns else {}
        if "actual_finish" in self.columns:
            statuses = self._with_actual_finishes(statuses)
        self._mark_closed(statuses)
        return self.reasons

    def _mark(self, indexes: Iterable[int], reason: str) -> None:
        for index in indexes:
            self.reasons.setdefault(index, reason)

    def _texts(self, header: str) -> list[str]:
        """Return a column as texts. If only the orders' first rows have values, each applies to its whole order."""
        cells: Cells = names_in(self.table, header)
        if self.firsts and all(cell == "" for index, cell in enumerate(cells) if self.firsts[index] != index):
            cells = inherited(cells, self.firsts)
        return list(map(as_text, cells))

    def _filter(self, filters: Mapping[str, Iterable[str]], must_match: bool) -> None:
        for name, values in filters.items():
            if (header := filter_header(name, self.table, self.columns)) is None:
                continue
            texts = self._texts(header)
            wanted = set(map(comparison_key, values))
            matching = {text for text in set(texts) if comparison_key(text) in wanted}
            if must_match and not matching:
                known = ", ".join(map(brief, list(dict.fromkeys(texts))[:10]))
                raise InputError(f"No row of {self.table.name} passes the filter on {brief(header)}. It has {known}.")
            self._mark((index for index, text in enumerate(texts) if (text in matching) != must_match), "filtered")

    def _with_actual_finishes(self, statuses: dict[int, Status]) -> dict[int, Status]:
        """Take a row with an actual finish as finished, unless it has a status of its own that says otherwise.

        A status that is the same on all the rows of a routed order may be that of the whole order.
        """
        cells = self.table.columns[self.columns["actual_finish"].header]
        firsts = self.firsts or range(len(cells))
        of_orders = defaultdict(list)
        for index, status in statuses.items():
            of_orders[firsts[index]].append(status)
        has_own = {first for first, own in of_orders.items() if len(own) == 1 or len(set(own)) > 1}
        dated = {cell for cell in set(map(as_text, cells)) if cell and not is_placeholder(cell) and is_date(cell)}
        found: dict[int, Status] = {}
        for index in (index for index in range(len(cells)) if index not in self.reasons):
            found[index] = statuses.get(index, "open")
            if found[index] != "cancelled" and firsts[index] not in has_own and as_text(cells[index]) in dated:
                found[index] = "finished"
        return found

    def _mark_closed(self, statuses: Mapping[int, Status]) -> None:
        present = set(statuses.values())
        is_all_closed = "finished" in present and present <= {"finished", "cancelled"}
        self.is_history = is_all_closed and self.options.purpose == "plan"
        if self.is_history and not self.options.keeps("finished"):
            header = self.columns["status" if "status" in self.columns else "actual_finish"].header
            text = f"{self.table.name} has only finished work, so it is read as a history."
            self.book.warn("only_finished_work", self.table.place(header=header), text)
        for status in ("cancelled",) if self.is_history else ("finished", "cancelled"):
            if not self.options.keeps(status):
                self._mark((index for index, own in statuses.items() if own == status), status)

    def _by_status(self, header: str) -> dict[int, Status]:
        """Return the status of each row that is not left out already, and warn of any that is unknown."""
        cells = self.table.columns[header]
        # If only some orders have a status on their first row, it may be the status of their first step.
        is_status_of_orders = all(cells[first] != "" for first in set(self.firsts or ()))
        texts = self._texts(header) if is_status_of_orders else list(map(as_text, cells))
        statuses = {text: classify_status(text, header) for text in dict.fromkeys(texts)}
        rows = {index: statuses[text] for index, text in enumerate(texts) if index not in self.reasons}
        unknown = list(dict.fromkeys(texts[index] for index, own in rows.items() if own == "unknown"))
        unknown = [text for text in unknown[:20] if not self._marks_later_steps(text, texts, rows)] + unknown[20:]
        is_filtered = any(filter_header(it, self.table, self.columns) == header for it in self.options.only)
        if unknown and not is_filtered:
            values = listed([brief(value) for value in unknown[:5]])
            text = f"In column {brief(header)}, {values} may not be open work. Such rows are planned."
            remedies = (Remedy("If one means finished or cancelled", skip={header: [value]}) for value in unknown[:5])
            self.book.warn("unknown_status", self.table.place(header=header), text, *remedies)
        return rows

    def _marks_later_steps(self, text: str, texts: list[str], statuses: Mapping[int, Status]) -> bool:
        """Say whether a status is on all the steps behind each order's current one, and on no others.

        Such steps wait for the step before them, and so are open work in any language.
        """
        if self.firsts is None or "step" not in self.columns:
            return False
        numbers = step_numbers(self.table.columns[self.columns["step"].header], self.firsts)
        unfinished = [index for index, status in statuses.items() if status in ("open", "unknown")]
        in_turn = sorted(unfinished, key=lambda index: numbers[index] or 0)
        current = {self.firsts[index]: index for index in reversed(in_turn)}
        later = set(unfinished).difference(current.values())
        return len(later) > 1 and later == {index for index in unfinished if texts[index] == text}
