"""Reads a file of finished work as records to learn durations from. The file may hold only some of an order's steps."""

import datetime as dt
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from shopfleet.reading.book import Book
from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import find_header, matches, normalise, recognise
from shopfleet.reading.cells.names import first_rows, inherited
from shopfleet.reading.cells.numbers import Range
from shopfleet.reading.cells.statuses import NO, classify_status
from shopfleet.reading.cells.vocabulary import TIMES
from shopfleet.reading.checks.unused_columns import QUANTITY
from shopfleet.reading.columns.erp_systems import system_with_minutes_in
from shopfleet.reading.columns.matching import is_per_piece, listed_headers, no_such_column
from shopfleet.reading.columns.values import read_columns
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.formats.tables import Tables, read_tables
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders import durations
from shopfleet.reading.orders.durations import COMPONENTS, PLANNED, PROGRESS
from shopfleet.reading.orders.parsed_rows import ParsedRow, RowParser
from shopfleet.reading.pipeline import mapped_orders, reading
from shopfleet.reading.rows.mapped_table import MappedTable
from shopfleet.reading.table import SEARCHED_COLUMNS, Column, Table, as_text, check_size, headers_of
from shopfleet_shared.domain.fields import MOST_HOURS, TOLERANCE
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.learning.records import PRODUCT, Record, traits_from

RECORD_FIELDS = {"id", "step", "machine", "product", "quantity", "base_quantity", "pieces_per_hour", *TIMES}
RECORD_FIELDS -= {*PROGRESS, "wait_hours"}
_FINISHED = re.compile(r"\b(finish\w*|complet\w*|done|closed|end|ended|ende|fin|conclus\w*)\b")
_SERIAL_DATE = re.compile(r"4\d{4}([.,]\d+)?")


class HistoryRecords(NamedTuple):
    records: list[Record]
    """The records are sorted by finish time if all of them have one. Otherwise they keep the order of the file."""
    warnings: list[str]


def read_history(path: str | os.PathLike[str], options: ReadOptions, like: Sequence[str]) -> HistoryRecords:
    """Read a history file. Of `options`, only the column mappings and the options on how cells are written apply."""
    with reading(path) as book:
        shared = {name: getattr(options, name) for name in ("decimal", "dates", "encoding", "unit", "per_piece")}
        own = ReadOptions(**shared, keep=["finished"], has_history=True)
        tables = read_tables(path, replace(own, columns=options.columns), book)
        tables = tables._replace(orders=_with_ids(_with_a_row_for_each_step(tables.orders), options))
        own = replace(own, columns=_columns_among(tables, options))
        mapped = mapped_orders(tables, own, book)
        _check_columns(mapped, like, own, book)
        records = list(_Records(mapped, own, like, book))
    if all(record.finished is not None for record in records):
        records.sort(key=lambda record: record.finished or 0.0)
    return HistoryRecords(records, list(map(str, book.warnings)))


def _columns_among(tables: Tables, options: ReadOptions) -> dict[str, str]:
    """Return the column mappings that apply to a history.

    A mapping from `[reading]` is dropped if the file lacks its header, but one that was given for this file is kept.
    The actual hours are found under any of their known names.
    """
    headers = [header for table in tables.all for header in table.headers[:SEARCHED_COLUMNS]]
    actuals = [header for header in headers if recognise(header).field == "actual_hours"]
    lacking = [name for name in options.optional_names if not tables.have_column(name)]
    given = dict(options.without(lacking).columns)
    return {"actual_hours": actuals[0], **given} if len(actuals) == 1 else given


def _with_a_row_for_each_step(table: Table) -> Table:
    """Expand each JSON order's list of operations into a row for each operation."""
    if not table.typed or "operations" not in table.columns:
        return table
    routes = (cell if isinstance(cell, list) and cell else [{}] for cell in table.columns["operations"])
    steps = [(at, step) for at, route in enumerate(routes) for step in route if isinstance(step, dict)]
    keys = dict.fromkeys(key for _, step in steps for key in step)
    check_size(table.name, len(steps), len(table.columns) + len(keys))
    long = table.take([at for at, _ in steps])
    del long.columns["operations"]
    for key in keys:
        cells = zip(steps, long.columns.get(key, [""] * len(steps)), strict=True)
        long.columns[key] = [cell if step.get(key) is None else step[key] for (_, step), cell in cells]
    return long


def _with_ids(table: Table, options: ReadOptions) -> Table:
    """Use the row numbers as ids if the table has no id column, since a history does not need ids."""
    if options.columns.get("id") or any(recognise(header).field == "id" for header in table.headers[:SEARCHED_COLUMNS]):
        return table
    return replace(table, columns={**table.columns, "id": [f"row {number}" for number in table.numbers]})


def _check_columns(mapped: MappedTable, like: Sequence[str], options: ReadOptions, book: Book) -> None:
    table = mapped.table
    columns = mapped.columns
    if "actual_hours" not in columns:
        likely = shlex.quote(columns["hours"].header) if "hours" in columns else "HEADER"
        raise InputError(
            f"{table.name}: a history needs the column actual_hours. Its columns are {listed_headers(table)}. "
            f"If one is what the work really took, pass --history-column actual_hours={likely}."
        )
    for label in like:
        if label != PRODUCT and label not in table.columns:
            raise no_such_column(table, label, " for --like")
    actual = columns["actual_hours"]
    if not (options.unit or actual.unit) and (system := system_with_minutes_in(actual.header)):
        text = f"{table.name}: {brief(actual.header)} is read as hours. {system} has minutes."
        book.warn("unit_of_erp_system", table.place(header=actual.header), text, Remedy("For those", unit="minutes"))


class _Records:
    def __init__(self, mapped: MappedTable, options: ReadOptions, like: Sequence[str], book: Book) -> None:
        self.mapped = mapped
        self.options = options
        self.like = like
        self.book = book
        columns = {field: column for field, column in mapped.columns.items() if field in RECORD_FIELDS}
        self.per_piece = "quantity" in columns and is_per_piece(columns, options)
        self.has_components = self.per_piece or not columns.keys().isdisjoint(COMPONENTS - {"quantity"})
        self.parser = RowParser(mapped.table, columns, options, book)
        firsts = first_rows(self.parser.values["id"])
        labels = {name: cells for name, cells in self.parser.labels.items() if name in (*like, PRODUCT, "quantity")}
        self.parser.labels = {name: inherited(cells, firsts) for name, cells in labels.items()}

    def __iter__(self) -> Iterator[Record]:
        unusable = self._unusable()
        finishes = self._finishes()
        left_out: Counter[str] = Counter()
        self._drop_unreadable_estimates()
        for row in self.parser:
            actual = row.fields.get("actual_hours")
            if row.position in self.mapped.left_out or not self.parser.is_readable(row):
                continue
            if row.position in unusable:
                left_out[unusable[row.position]] += 1
            elif not isinstance(actual, int | float) or not TOLERANCE <= actual <= MOST_HOURS:
                left_out["no actual hours"] += 1
            else:
                yield self._record(row, float(actual), finishes[row.position])
        self.parser.raise_faults()
        for reason, count in left_out.items():
            text = f"{self.book.name}: nothing is learnt from the rows with {reason} ({count:,})."
            self.book.warn("rows_not_learnt_from", self.mapped.table.source, text)

    def _drop_unreadable_estimates(self) -> None:
        """Blank the estimate of each row that has text in its place, since a history does not need estimates."""
        estimate = self.parser.values.keys() & {*PLANNED, *COMPONENTS} - {"quantity"}
        for index, errors in self.parser.unreadable.items():
            for field in [field for field, error in errors.items() if error.is_text and field in estimate]:
                del errors[field]
                for name in estimate:
                    self.parser.values[name][index] = None
                header = self.mapped.columns[field].header
                text = "has cells that are no figures. Their rows are learnt from without an estimate."
                self.book.warnings.append(self.mapped.table.column_diagnostic("text_among_numbers", header, text))

    def _record(self, row: ParsedRow, actual: float, finished: float | None) -> Record:
        fields = row.fields
        step = as_text(fields.get("step", ""))[:12]
        machine = as_text(fields.get("machine", LINE)).strip()
        traits = traits_from(machine, row.labels, self.like, self._stated(fields))
        return Record(as_text(fields.get("id", "")), int(step) if step.isdecimal() else None, traits, actual, finished)

    def _stated(self, fields: dict[str, Any]) -> tuple[float, float, float] | None:
        """Return a row's estimate as least, expected and most hours, or None if the estimate is missing or invalid."""
        if fields.keys().isdisjoint((*PLANNED, "pieces_per_hour")):
            return None
        with suppress(durations.BadComponent, durations.NoWorkLeft, TypeError):
            if self.has_components or isinstance(fields.get("hours"), Range):
                durations.compute_hours(fields, self.per_piece)
            expected = durations.expected_of(fields) or 0.0
            low = fields.get("min_hours", expected)
            high = fields.get("max_hours", expected)
            if TOLERANCE <= low <= expected <= high <= MOST_HOURS:
                return float(low), expected, float(high)
        return None

    def _unusable(self) -> dict[int, str]:
        """Return, by row index, the reason why nothing can be learnt from a row."""
        table = self.mapped.table
        found: dict[int, str] = {}
        if header := find_header("measured", table.columns):
            assumed = (at for at, cell in enumerate(table.columns[header]) if normalise(as_text(cell)) in NO)
            found |= dict.fromkeys(assumed, "hours that were only assumed")
        if status := self.mapped.columns.get("status"):
            texts = list(map(as_text, table.columns[status.header]))
            still_open = {text for text in set(texts) if text and classify_status(text, status.header) == "open"}
            found |= {at: "work that is still open" for at, text in enumerate(texts) if text in still_open}
        return found

    def _finishes(self) -> list[float | None]:
        """Return each row's finish time. The times are only used for sorting, so their zone does not matter.

        All of a history's work is over, so a column such as End, which in an order file may be a plan, will also do.
        """
        table = self.mapped.table
        ends = (header for header in table.columns if matches(_FINISHED, header) and not matches(QUANTITY, header))
        for header in (*headers_of(self.mapped.columns, ["actual_finish"]), *ends):
            if any(is_date(cell) or _SERIAL_DATE.fullmatch(as_text(cell)) for cell in table.sample(header)):
                moments = read_columns(table, {"due": Column(header)}, self.options, Book(""))["due"]
                return [instant_of(it, dt.UTC) if isinstance(it, dt.date) else None for it in moments]
        return [None] * len(table)
