"""Warnings about columns that look as if they affect the plan, but are unused or may be used wrongly.

Mapping a field to the empty header says that the file has no such field, and ends the warnings about that field.
"""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from statistics import median_low

from shopfleet.reading.cells import headers, units
from shopfleet.reading.cells.dates import date, is_date
from shopfleet.reading.cells.headers import has_word, matches, normalise, recognise, says_per_piece
from shopfleet.reading.cells.names import comparison_key, has_repeats
from shopfleet.reading.cells.numbers import count, is_duration
from shopfleet.reading.cells.statuses import classify_status
from shopfleet.reading.cells.vocabulary import FIXED_TIMES, TIME_WORDS, TIMES, TOTAL_WORDS
from shopfleet.reading.columns.matching import CYCLE, WORK_TIMES, has_work_times, is_per_piece, unit_names_in
from shopfleet.reading.columns.routes import SAMPLED_ROWS, suggest_route
from shopfleet.reading.columns.wide import likely_machine_columns
from shopfleet.reading.diagnostics import Diagnostic, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders.durations import PROGRESS
from shopfleet.reading.rows.filtering import filter_header
from shopfleet.reading.table import Cells, Columns, Table, as_text, headers_of
from shopfleet_shared.errors import brief
from shopfleet_shared.words import listed

QUANTITY = re.compile(
    r"qt[yde]|quantit|menge|stuck|cantidad|kolic|колич|\b(pcs|pieces|units|count|amount|demand|batch|volume)\b"
)
_DONE = re.compile(
    r"\b(done|complete\w*|produced|manufactured|finished|confirmed|yield|progress|worked|fertig\w*|gutmenge)\b"
)
_WAIT = re.compile(
    r"\b(wait\w*|queue|move|transport|transit|lag|cool\w*|cur[ei]\w*|dry\w*|post op|liege\w*|warte\w*)\b"
)
_OVERLAP = re.compile(r"transfer (q|batch|lot|size)|overlap|send ahead|weitergabe|uberlapp|lote? de transf")
_BEGINNING = re.compile(r"start|begin|arriv|ready|availab|earliest|releas|lanc|inicio|debut|anfang|начал|запуск")
_DUE = re.compile(r"\b(due|deadline|rok|prazo|frist|срок)\b")
_RELEASE = re.compile(r"\b(release|arrival|ready)\b")
_FINISHED_ON = re.compile(
    r"(actual|real|\bist).*(end|finish|fin\b|compl)|(completed|finished|closed|done) (on|at|date)"
)
_BOOKKEEPING = re.compile(
    r"creat|modif|updat|chang|export|print|enter|order date|submi|posting|erfass|erstell|timestamp|actual"
)
_NOT_WORK = re.compile(r"start|end|finish|begin|due|release|arriv|ready|lead|idle|flow|compl")
_PRIORITY = ("priority", "prio", "urgency", "приоритет", "priorität", "prioridad", "priorité")


def near_misses(table: Table, columns: Columns) -> Iterator[tuple[str, str, Diagnostic]]:
    """Find unused headers that are spelt almost like a missing field. Yield the header, the field and a warning."""
    unwanted = {*columns, "step"}  # The column of steps is found by its cells.
    if "machine" not in columns:
        unwanted.add("wait_hours")
    if not unwanted.isdisjoint(("min_hours", "max_hours")):
        unwanted.add("hours")
    wanted = {name: field for name, (field, _) in headers.COMMON.items() if field not in unwanted and len(name) > 2}
    for header in table.unmapped(columns):
        near = [] if recognise(header).field else get_close_matches(normalise(header)[:60], wanted, 1, 0.8)
        field = next((wanted[name] for name in near), None)
        text, purpose = "is kept as a label.", f"If it is {field}"
        if normalise(header) in _PRIORITY:
            field = "weight"
            text = "is not taken as weight, because 1 often means most urgent."
            purpose = "If a larger number is more urgent"
        if field and field not in columns and _could_be(field, table.sample(header)):
            remedy = Remedy(purpose, columns={field: header})
            yield header, field, table.column_diagnostic("near_miss", header, text, remedy)


def _could_be(field: str, sample: Cells) -> bool:
    if field in ("due", "release"):
        return all(map(is_date, sample))
    if field == "weight":
        return all(_is_count(cell) and comparison_key(cell) != "0" for cell in sample)
    return field not in TIMES or all(map(is_duration, sample))


class ColumnChecks:
    """The checks run in a fixed order. A column that one check claims is hidden from the later checks."""

    def __init__(self, table: Table, columns: Columns, options: ReadOptions) -> None:
        self.table = table
        self.columns = columns
        self.options = options
        self.decided = {*columns, *options.columns}
        """These fields have a column, or the user has said that the file has none for them."""
        self.work = headers_of(columns, WORK_TIMES)
        filtered = {filter_header(name, table, columns) for name in (*options.only, *options.skip)}
        unused = (header for header in table.unmapped(columns) if header not in filtered)
        self.unused = {header: sample for header in unused if (sample := table.sample(header))}
        """Each unused column that no check has claimed is kept here, with a sample of its cells."""

    def warnings(self) -> Iterator[Diagnostic]:
        checks = (
            *(self._dates_as_numbers, self._near_misses, self._unnamed, self._progress, self._overlap),
            *(self._pieces_in_a_cycle, self._quantity, self._price, self._waits, self._dates, self._durations),
            *(self._units, self._most_likely, self._status, self._dependencies, self._steps_as_orders),
        )
        return (warning for check in checks for warning in check())

    def _claim(self, pattern: re.Pattern[str] | None, fits: Callable[[object], bool]) -> list[str]:
        """Remove and return the unused columns whose header matches `pattern` and whose cells all pass `fits`."""
        named = (header for header in self.unused if pattern is None or matches(pattern, header))
        found = [header for header in named if all(map(fits, self.unused[header]))]
        for header in found:
            del self.unused[header]
        return found

    def _has_values(self, header: str, besides: tuple[str, ...]) -> bool:
        return any(comparison_key(cell) not in ("", *besides) for cell in self.table.columns[header])

    def _suggest(self, code: str, header: str, text: str, purpose: str, field: str) -> Diagnostic:
        """Make a warning about a column, whose remedy is to use that column for `field`."""
        return self.table.column_diagnostic(code, header, text, Remedy(purpose, columns={field: header}))

    def _near_misses(self) -> Iterator[Diagnostic]:
        for header, field, warning in near_misses(self.table, self.columns):
            if self.unused.pop(header, None) and field not in self.decided:
                yield warning

    def _unnamed(self) -> Iterator[Diagnostic]:
        for header in sorted(self.table.unnamed & self.unused.keys()):
            place = self.table.place(self.table.columns[header].index(self.unused.pop(header)[0]), header)
            text = f"{place} has a value in {header}, which has no header. Check for a stray separator."
            yield Diagnostic("value_without_header", place, text)

    def _progress(self) -> Iterator[Diagnostic]:
        found = self._claim(_DONE, lambda cell: is_duration(as_text(cell).rstrip("% ")))
        header = next((header for header in found if self._has_values(header, besides=("0",))), None)
        if header and self.decided.isdisjoint(PROGRESS):
            is_share = re.search("%|percent|progress", header.casefold()) or "quantity" not in self.columns
            field = "done_hours" if has_word(header, TIME_WORDS) else "percent_done" if is_share else "done_quantity"
            text = "looks like work that is done, and all of it is planned again."
            yield self._suggest("unused_progress", header, text, "To plan only the rest", field)

    def _overlap(self) -> Iterator[Diagnostic]:
        for header in self._claim(_OVERLAP, _is_count)[:1]:
            if self._has_values(header, besides=("0",)):
                text = "is not honoured. Each step begins only when the step before it has made all its pieces."
                yield self.table.column_diagnostic("unused_overlap", header, text)

    def _pieces_in_a_cycle(self) -> Iterator[Diagnostic]:
        """Warn of a column of small whole numbers beside a cycle time, since a cycle may make that many pieces."""
        if "base_quantity" in self.decided or not is_per_piece(self.columns, self.options):
            return
        for header, cells in self.unused.items():
            counts = set(map(comparison_key, cells))
            is_small = all(re.fullmatch(r"[1-9]\d?|1[0-2]\d", it) for it in counts) and counts != {"1"}
            is_unknown = not recognise(header).field and not units.speaks_of_time(header)
            if is_small and is_unknown and any(matches(CYCLE, it) for it in (header, *self.work)):
                purpose = "If it is the number of pieces that one cycle makes"
                yield self._suggest("unused_divisor", header, "does not divide the time.", purpose, "base_quantity")
                return

    def _quantity(self) -> Iterator[Diagnostic]:
        column = self.columns.get("quantity")
        others = self._claim(QUANTITY, _is_count)
        is_settled = self.options.per_piece is not None or is_per_piece(self.columns, self.options)
        if is_settled or not self.work or any(has_word(header, TOTAL_WORDS) for header in self.work):
            return
        multiply = Remedy("If they are for each piece", per_piece=True)
        if column and self._has_values(column.header, besides=("1",)):
            header = column.header
        elif others and "quantity" not in self.decided:
            header = others[0]
            multiply.options["columns"] = {"quantity": header}
        else:
            return
        text = "does not multiply the hours, which are taken as the whole order's."
        yield self.table.column_diagnostic("unused_quantity", header, text, multiply, Remedy("If not", per_piece=False))

    def _price(self) -> Iterator[Diagnostic]:
        revenue = self.columns.get("revenue") if "revenue" not in self.options.columns else None
        if revenue and has_word(revenue.header, "price") and "quantity" in self.columns:
            text = "is taken as the whole order's revenue."
            yield self._suggest("price_as_revenue", revenue.header, text, "If it is for each piece", "unit_price")
        header = next((header for header in self.unused if recognise(header).field == "unit_price"), None)
        if header and self.decided.isdisjoint(("revenue", "unit_price")):
            text = "is unused, as there is no quantity."
            yield self._suggest("unused_unit_price", header, text, "If each order is one piece", "revenue")

    def _waits(self) -> Iterator[Diagnostic]:
        if not (found := self._claim(_WAIT, is_duration)) or "wait_hours" in self.options.columns:
            return
        if "machine" in self.columns:
            text = "looks like a wait, and is unused."
            yield self._suggest("unused_wait", found[0], text, "If it must pass after its step", "wait_hours")
        else:
            text = "is unused: a wait counts only between steps."
            remedy = Remedy("If that is as it should be", columns={"wait_hours": ""})
            yield self.table.column_diagnostic("wait_without_steps", found[0], text, remedy)

    def _durations(self) -> Iterator[Diagnostic]:
        if "machine" not in self.decided and (names := likely_machine_columns(self.table, self.columns, by_name=True)):
            text = "Some columns look like times on machines, and are unused."
            remedy = Remedy("To plan by them", machine_columns=names)
            yield Diagnostic("unused_machine_columns", self.table.source, text, remedy)
            return
        found = [it for it in self.unused if _names_work(it) and all(map(is_duration, self.unused[it]))]
        text = "looks like a duration, and is unused."
        if not has_work_times(self.columns):
            for header in found[:2] if "hours" not in self.options.columns else ():
                yield self._suggest("unused_duration", header, text, "If it is the work time", "hours")
            return
        if any(self.options.columns.get(field) == "" for field in FIXED_TIMES):
            return
        if "hours" in self.columns and (each := next(filter(says_per_piece, found), None)):
            found.remove(each)
            if "hours" not in self.options.columns and not has_word(self.columns["hours"].header, TOTAL_WORDS):
                yield self._suggest("unused_duration", each, text, "If it is the work time", "hours")
        free = [field for field in FIXED_TIMES if field not in self.decided]
        for header, field in zip(found, free, strict=False):
            yield self._suggest("unused_duration", header, text, "If it adds to the hours", field)
        for header in found[len(free) : 3]:
            yield self.table.column_diagnostic("unused_duration", header, f"{text} To count it, add it to another.")

    def _units(self) -> Iterator[Diagnostic]:
        stated = {self.columns[field].unit or units.HOUR for field in WORK_TIMES if field in self.columns}
        for header, sample in self.unused.items():
            names = unit_names_in(header, sample)
            other = sorted(name for name in names - {"m"} if units.unit_named(name) not in (None, *stated))
            if other and "time_unit" not in self.options.columns:
                text = f"gives the unit {brief(other[0])}, which is not applied."
                yield self._suggest("unused_unit", header, text, "If it is the unit of the hours", "time_unit")
            elif "weight" in self.columns and "weight" not in self.options.columns and names & units.MASS:
                text = f"gives the unit {brief(min(names & units.MASS))}, but weight is the cost of an hour."
                remedy = Remedy(f"If {brief(self.columns['weight'].header)} is a mass", columns={"weight": ""})
                yield self.table.column_diagnostic("weight_has_mass_unit", header, text, remedy)

    def _most_likely(self) -> Iterator[Diagnostic]:
        column = self.columns.get("expected_hours")
        if column and has_word(column.header, "likely") and "expected_hours" not in self.options.columns:
            text = "is taken as the mean, though the most likely value is often below it."
            yield self._suggest("mode_as_mean", column.header, text, "For PERT's mean", "mode_hours")

    def _dates(self) -> Iterator[Diagnostic]:
        for header in self._claim(_FINISHED_ON, is_date)[:1]:
            if "" in self.table.columns[header] and self.decided.isdisjoint(("status", "actual_finish")):
                text = f"Rows with a date in {brief(header)} look finished, but are planned."
                remedy = Remedy("If they are finished", columns={"actual_finish": header})
                yield Diagnostic("unused_finish_date", self.table.place(header=header), text, remedy)
        self._claim(_BOOKKEEPING, is_date)
        for field, pattern, choose in (("release", _BEGINNING, min), ("due", None, max)):
            if (found := self._claim(pattern, is_date)) and field not in self.decided:
                names = listed([brief(header) for header in found[:4]])
                text = f"No order has a {field} date, and {names} {'is' if len(found) == 1 else 'are'} unused."
                header = choose(found, key=self._typical_date)
                meaning = "by when an order is wanted" if field == "due" else "from when an order may be made"
                remedy = Remedy(f"If {brief(header)} says {meaning}", columns={field: header})
                yield Diagnostic("unused_date", self.table.place(header=header), text, remedy)

    def _typical_date(self, header: str) -> str:
        """Return the median of a column's dates, as a text that sorts by time."""
        readings = [date(cell) for cell in self.table.sample(header)]
        order = next((order for order in ("dmy", "mdy") if all(order in it for it in readings)), "")
        return median_low(str(it.get(order) or max(map(str, it.values()))) for it in readings)

    def _dates_as_numbers(self) -> Iterator[Diagnostic]:
        for field, pattern in (("due", _DUE), ("release", _RELEASE)):
            if (found := self._claim(pattern, _is_count)) and field not in self.decided:
                text = f"holds numbers, not dates, so no order has a {field} date. Write dates there."
                remedy = Remedy("To plan without them", columns={field: ""})
                yield self.table.column_diagnostic("dates_as_numbers", found[0], text, remedy)

    def _status(self) -> Iterator[Diagnostic]:
        for header, cells in self.unused.items():
            values = dict.fromkeys(map(as_text, cells))
            closed = [value for value in values if classify_status(value, header) in ("finished", "cancelled")]
            if closed and (len(values) <= 12 or has_word(header, "status")) and "status" not in self.options.columns:
                text = f"says {brief(closed[0])} of rows that may be planned."
                remedy = Remedy("To leave them out", skip={header: closed})
                yield self.table.column_diagnostic("unused_status", header, text, remedy)
                return

    def _dependencies(self) -> Iterator[Diagnostic]:
        column = self.columns.get("predecessor")
        if column and self._has_values(column.header, besides=("0", "-", "none", "[]")):
            text = "has dependencies, which are not honoured. Only the steps of one order wait for each other."
            remedy = Remedy("If that is enough", columns={"predecessor": ""})
            yield self.table.column_diagnostic("unused_dependencies", column.header, text, remedy)

    def _steps_as_orders(self) -> Iterator[Diagnostic]:
        """Warn if each row has an id of its own, as a job card does, while another column names the row's order."""
        if "operations" in self.columns or has_repeats(self.table.columns[self.columns["id"].header][:SAMPLED_ROWS]):
            return
        if "id" not in self.options.columns and "id" in (route := suggest_route(self.table, self.columns)):
            text = "Each row is planned as an order by itself."
            remedy = Remedy(f"If those with the same {brief(route['id'])} are the steps of one", columns=route)
            yield Diagnostic("row_is_an_order", self.table.place(header=route["id"]), text, remedy)


def _is_count(cell: object) -> bool:
    try:
        return all(type(value) in (int, float) for value in count(cell).values())
    except ValueError:
        return False


def _names_work(header: str) -> bool:
    """Say whether a header may name planned work. A time of day, a lead time, a rate or a number of days does not."""
    field = recognise(header).field
    if field in ("actual_hours", "wait_hours") or _NOT_WORK.search(header.casefold()):
        return False
    is_in_days = units.unit_in_header(header) == units.DAY
    return (field in TIMES or units.speaks_of_time(header)) and not is_in_days
