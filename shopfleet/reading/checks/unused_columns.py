"""Columns that bear on the plan and are not used. Each kind draws one warning, which names the flag that uses it.

`--column FIELD=` says that a file has no such field, and ends that field's warning.
"""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from shopfleet.reading.cells import headers, units
from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import recognise, squash, words_of
from shopfleet.reading.cells.names import comparable, has_repeats
from shopfleet.reading.cells.numbers import count, is_duration
from shopfleet.reading.cells.statuses import verdict_on
from shopfleet.reading.cells.vocabulary import TIME_WORDS, TIMES
from shopfleet.reading.columns.matching import UNIT_COLUMN, WORK_TIMES, has_work_times
from shopfleet.reading.columns.wide import stages_hint
from shopfleet.reading.options import Columns, ReadOptions, quoted
from shopfleet.reading.orders.durations import PROGRESS, is_per_piece
from shopfleet.reading.rows.filtering import filter_header
from shopfleet.reading.table import Table, as_text
from shopfleet_shared.errors import brief
from shopfleet_shared.words import listed

LOOKED_AT = 200
"""The cells of a column that is only suspected."""

_QUANTITY = re.compile(
    r"qty|quantit|menge|stück|cantidad|količ|kolic|колич|\b(pcs|pieces|units|count|amount|demand|batch|volume)\b"
)
_DONE = re.compile(
    r"\b(done|complete\w*|produced|manufactured|finished|confirmed|yield|progress|worked|fertig\w*|gutmenge)\b"
)
_WAIT = re.compile(
    r"\b(wait\w*|queue|move|transport|transit|lag|cool\w*|cur[ei]\w*|dry\w*|post op|liege\w*|warte\w*)\b"
)
_BEGINNING = re.compile(r"start|begin|arriv|ready|availab|earliest|releas|lanc|inicio|début|anfang|начал|запуск")
_DUE = re.compile(r"\b(due|deadline|rok|prazo|frist|срок)\b")
_RELEASE = re.compile(r"\b(release|arrival|ready)\b")
_HAPPENED = re.compile(r"(actual|real|\bist).*(end|finish|fin\b|compl)|(completed|finished|closed|done) (on|at|date)")
_BOOKKEEPING = re.compile(
    r"creat|modif|updat|chang|export|print|enter|order date|posting|erfass|erstell|timestamp|actual"
)
_PRIORITY = ("priority", "prio", "urgency", "приоритет", "priorität", "prioridad", "priorité")


class NearMiss(NamedTuple):
    header: str
    field: str

    @property
    def hint(self) -> str:
        flag = f"--column {self.field}={quoted(self.header)}"
        if squash(self.header) not in _PRIORITY:
            return f"Column {brief(self.header)} is kept as a label. If it is {self.field}, pass {flag}."
        return (
            f"Column {brief(self.header)} is not taken as weight, because 1 often means most urgent. "
            f"If a larger number is more urgent, pass {flag}."
        )


def near_misses(table: Table, columns: Columns) -> Iterator[NearMiss]:
    taken = {column.header for column in columns.values()}
    unwanted = set(columns)
    if "machine" not in columns:
        unwanted.add("wait_hours")
    if not unwanted.isdisjoint(("min_hours", "max_hours")):
        unwanted.add("hours")
    wanted = {name: field for name, (field, _) in headers.COMMON.items() if field not in unwanted and len(name) > 2}
    for header in (header for header in table.headers[:500] if header not in taken):
        near = [] if recognise(header).field else get_close_matches(squash(header)[:60], wanted, 1, 0.8)
        field = "weight" if squash(header) in _PRIORITY else next((wanted[name] for name in near), None)
        if field and field not in columns and _could_be(field, table.columns[header]):
            yield NearMiss(header, field)


def _could_be(field: str, cells: list[object]) -> bool:
    filled = [cell for cell in cells[:LOOKED_AT] if cell != ""]
    if field in ("due", "release"):
        return all(map(is_date, filled))
    if field == "weight":
        return all(_is_count(cell) and comparable(cell) != "0" for cell in filled)
    return field not in TIMES or all(map(is_duration, filled))


class Doubts:
    def __init__(self, table: Table, columns: Columns, options: ReadOptions) -> None:
        self.table = table
        self.columns = columns
        self.options = options
        self.settled = {*columns, *options.columns}
        """The fields that have a column, or of which the user has said that there is none."""
        used = {header for column in columns.values() for header in (column.header, column.unit_column)}
        used |= {filter_header(name, table, columns) for name in (*options.only, *options.skip)}
        self.unused = {
            header: filled
            for header in table.headers[:500]
            if header not in used and (filled := _first_filled(table.columns[header]))
        }

    def all(self) -> Iterator[str]:
        yield from self._dates_as_figures()
        for miss in near_misses(self.table, self.columns):
            if self.unused.pop(miss.header, None) and miss.field not in self.settled:
                yield miss.hint
        for doubts in (self._unnamed, self._progress, self._quantity, self._price, self._waits, self._dates):
            yield from doubts()
        for doubts in (self._durations, self._units, self._mode, self._status):
            yield from doubts()
        yield from self._dependencies()
        yield from self._finer_id()

    def _take(self, pattern: re.Pattern[str] | None, fits: Callable[[object], bool]) -> list[str]:
        """The unused columns with such a header and such cells. No later doubt is about them."""
        named = (header for header in self.unused if pattern is None or pattern.search(" ".join(words_of(header))))
        found = [header for header in named if all(map(fits, self.unused[header]))]
        for header in found:
            del self.unused[header]
        return found

    def _unnamed(self) -> Iterator[str]:
        for header in sorted(self.table.unnamed & self.unused.keys()):
            index = self.table.columns[header].index(self.unused.pop(header)[0])
            place = self.table.place(index)
            yield f"{place} has a value in {header}, which has no header. Check for a stray separator."

    def _progress(self) -> Iterator[str]:
        found = self._take(_DONE, lambda cell: is_duration(as_text(cell).rstrip("% ")))
        found = [
            header for header in found if any(comparable(cell) not in ("", "0") for cell in self.table.columns[header])
        ]
        if found and self.settled.isdisjoint(PROGRESS):
            header = found[0]
            is_time = not set(TIME_WORDS.split()).isdisjoint(words_of(header))
            is_share = (
                "%" in header or re.search("percent|progress", header.casefold()) or "quantity" not in self.columns
            )
            field = "done_hours" if is_time else "percent_done" if is_share else "done_quantity"
            yield (
                f"Column {brief(header)} looks like work that is done, and all of it is planned again. To plan only "
                f"the rest, pass --column {field}={quoted(header)}."
            )

    def _quantity(self) -> Iterator[str]:
        column = self.columns.get("quantity")
        others = self._take(_QUANTITY, _is_count)
        work = [self.columns[field].header for field in WORK_TIMES if field in self.columns]
        says_total = any({"total", "gesamtzeit"} & set(words_of(header)) for header in work)
        if self.options.per_piece is not None or is_per_piece(self.columns, self.options) or says_total or not work:
            return
        if column and any(comparable(cell) not in ("", "1") for cell in self.table.columns[column.header]):
            header, flag = column.header, "--per-piece"
        elif others and "quantity" not in self.settled:
            header, flag = others[0], f"--per-piece --column quantity={quoted(others[0])}"
        else:
            return
        yield (
            f"Column {brief(header)} does not multiply the hours, which are taken as the whole order's. If they are "
            f"for each piece, pass {flag}. If not, --no-per-piece says so."
        )

    def _price(self) -> Iterator[str]:
        revenue = self.columns.get("revenue")
        if (
            revenue
            and "price" in words_of(revenue.header)
            and "quantity" in self.columns
            and "revenue" not in self.options.columns
        ):
            yield (
                f"Column {brief(revenue.header)} is taken as the whole order's revenue. If it is for each piece, "
                f"pass --column unit_price={quoted(revenue.header)}."
            )
        for header in [header for header in self.unused if recognise(header).field == "unit_price"][:1]:
            if self.settled.isdisjoint(("revenue", "unit_price")):
                yield (
                    f"Column {brief(header)} is unused, as there is no quantity. If each order is one piece, "
                    f"pass --column revenue={quoted(header)}."
                )

    def _waits(self) -> Iterator[str]:
        if not (found := self._take(_WAIT, is_duration)) or "wait_hours" in self.options.columns:
            return
        if "machine" not in self.columns:
            yield f"Column {brief(found[0])} is unused: a wait counts only between steps. --column wait_hours= says so."
        else:
            yield (
                f"Column {brief(found[0])} looks like a wait, and is unused. If it must pass after its step, "
                f"pass --column wait_hours={quoted(found[0])}."
            )

    def _durations(self) -> Iterator[str]:
        if "machine" not in self.settled and (flag := stages_hint(self.table, self.columns, only_likely=True)):
            yield f"Some columns look like times on machines, and are unused. To plan by them, pass {flag}."
            return
        named = [
            it for it in self.unused if recognise(it).field in TIMES or set(TIME_WORDS.split()) & set(words_of(it))
        ]
        found = [it for it in named if all(map(is_duration, self.unused[it])) and not _is_time_of_day(it)]
        found = [
            it
            for it in found
            if units.unit_in_header(it, min_is_a_bound=False) != units.DAY and "per" not in words_of(it)[:-1]
        ]
        found = [it for it in found if recognise(it).field not in ("actual_hours", "wait_hours")]
        for header in found[:2]:
            is_timed = has_work_times(self.columns)
            if is_timed and "setup_hours" not in self.settled:
                yield (
                    f"Column {brief(header)} looks like a duration, and is unused. If it adds to the hours, "
                    f"pass --column setup_hours={quoted(header)}."
                )
            elif ("hours" in self.columns or not is_timed) and "hours" not in self.options.columns:
                yield (
                    f"Column {brief(header)} looks like a duration, and is unused. If it is the work time, "
                    f"pass --column hours={quoted(header)}."
                )

    def _units(self) -> Iterator[str]:
        for header in self.unused:
            if not UNIT_COLUMN.search(header.casefold().replace("_", " ")):
                continue
            names = {squash(as_text(cell)) for cell in self.unused[header]}
            stated = {self.columns[field].unit or units.HOUR for field in WORK_TIMES if field in self.columns}
            other = sorted(name for name in names - {"m"} if units.unit_named(name) not in (None, *stated))
            if other and "time_unit" not in self.options.columns:
                yield (
                    f"Column {brief(header)} gives the unit {brief(other[0])}, which is not applied. If it is that of "
                    f"the hours, pass --column time_unit={quoted(header)}."
                )
            elif "weight" in self.columns and "weight" not in self.options.columns and names & units.MASS:
                yield (
                    f"Column {brief(header)} gives the unit {brief(min(names & units.MASS))}, but weight is the cost "
                    "of an hour. If that column is a mass, pass --column weight="
                )

    def _mode(self) -> Iterator[str]:
        column = self.columns.get("expected_hours")
        if column and "likely" in words_of(column.header) and "expected_hours" not in self.options.columns:
            yield (
                f"Column {brief(column.header)} is taken as the mean, though the most likely value is often below it. "
                f"For PERT's mean, pass --column mode_hours={quoted(column.header)}."
            )

    def _dates(self) -> Iterator[str]:
        if happened := self._take(_HAPPENED, is_date):
            yield from self._finished_on(happened[0])
        self._take(_BOOKKEEPING, is_date)
        for field, pattern in (("release", _BEGINNING), ("due", None)):
            if (found := self._take(pattern, is_date)) and field not in self.settled:
                yield (
                    f"No order has a {field} date, and {listed([brief(it) for it in found[:4]])} "
                    f"{'is' if len(found) == 1 else 'are'} unused. To use one, pass --column "
                    f"{field}={quoted(found[0])}."
                )

    def _dates_as_figures(self) -> Iterator[str]:
        for field, pattern in (("due", _DUE), ("release", _RELEASE)):
            if (found := self._take(pattern, _is_count)) and field not in self.settled:
                yield (
                    f"Column {brief(found[0])} holds figures, not dates, so no order has a {field} date. Write dates "
                    f"there, or else pass --column {field}="
                )

    def _finished_on(self, header: str) -> Iterator[str]:
        if "" in self.table.columns[header] and "status" not in self.settled:
            yield (
                f"Rows with a date in {brief(header)} look finished, but are planned. To leave them out, "
                f"pass --only {quoted(f'{header}=')}."
            )

    def _status(self) -> Iterator[str]:
        for header, cells in self.unused.items():
            closed = [
                it for it in dict.fromkeys(map(as_text, cells)) if verdict_on(it, header) in ("finished", "cancelled")
            ]
            is_a_code = len(set(map(as_text, cells))) <= 12 or "status" in words_of(header)
            if closed and is_a_code and "status" not in self.options.columns:
                yield (
                    f"Column {brief(header)} says {brief(closed[0])} of rows that may be planned. To leave them out, "
                    f"pass --skip {quoted(f'{header}={closed[0]}')}."
                )
                return

    def _dependencies(self) -> Iterator[str]:
        column = self.columns.get("predecessor")
        if column and any(
            comparable(cell) not in ("", "0", "-", "none", "[]") for cell in self.table.columns[column.header]
        ):
            yield (
                f"The dependencies in column {brief(column.header)} are not honoured. Only the steps of one order wait "
                "for each other. If that is enough, pass --column predecessor="
            )

    def _finer_id(self) -> Iterator[str]:
        """A list of job cards has an id for each row, and the order in another column."""
        if (
            "machine" not in self.columns
            or "id" in self.options.columns
            or has_repeats(self.table.columns[self.columns["id"].header])
        ):
            return
        for header in self.unused:
            if (
                recognise(header).field == "id"
                and "" not in self.table.columns[header]
                and has_repeats(self.table.columns[header])
            ):
                yield (
                    f"Each row is planned as an order by itself. If those with the same {brief(header)} are the steps "
                    f"of one, pass --column id={quoted(header)}."
                )
                return


def _first_filled(cells: list[object]) -> list[object]:
    return list(islice((cell for cell in cells if cell != ""), LOOKED_AT))


def _is_count(cell: object) -> bool:
    try:
        return all(type(value) in (int, float) for value in count(cell).values())
    except ValueError:
        return False


def _is_time_of_day(header: str) -> bool:
    return bool(re.search(r"start|end|finish|begin|due|release|arriv|ready|lead|idle|flow|compl", header.casefold()))
