"""A file of finished work, as records to learn from. It may hold only some steps of an order."""

import datetime as dt
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import find_header, recognise, squash, words_of
from shopfleet.reading.cells.names import first_rows, inherited
from shopfleet.reading.cells.numbers import Span
from shopfleet.reading.cells.statuses import NO, verdict_on
from shopfleet.reading.cells.vocabulary import TIMES
from shopfleet.reading.columns.erp_systems import system_with_minutes_in
from shopfleet.reading.columns.matching import listed_headers, no_such_column
from shopfleet.reading.columns.values import read_columns
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.formats.tables import Tables, read_tables
from shopfleet.reading.options import Book, Column, ReadOptions
from shopfleet.reading.orders import durations
from shopfleet.reading.orders.durations import PARTS, PLANNED, PROGRESS
from shopfleet.reading.orders.parsed_rows import Entry, Rows
from shopfleet.reading.pipeline import reading, source_of
from shopfleet.reading.rows.mapped_table import Source
from shopfleet.reading.table import Table, as_text, check_size
from shopfleet_shared.domain.fields import MOST_HOURS, TOLERANCE
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.learning.records import PRODUCT, Record, traits_from

OF_A_RECORD = {"id", "step", "machine", "product", "quantity", "base_quantity", "pieces_per_hour", *TIMES}
OF_A_RECORD -= {*PROGRESS, "wait_hours"}
_OF_CELLS = ("decimal", "dates", "encoding", "unit", "per_piece")
_FINISHED = re.compile(r"\b(finish\w*|complet\w*|done|closed|end|ended|ende|fin|conclus\w*)\b")


class Past(NamedTuple):
    records: list[Record]
    """In the order of their finishes, or else of the file."""
    warnings: list[str]


def read_history(path: str | os.PathLike[str], options: ReadOptions, like: Sequence[str]) -> Past:
    """Of `options`, only those count that say how cells are written, and the columns that this file has."""
    with reading(path) as book:
        own = ReadOptions(**{name: getattr(options, name) for name in _OF_CELLS}, keep=["finished"], has_history=True)
        tables = read_tables(path, replace(own, columns=options.columns), book)
        tables = tables._replace(orders=_with_ids(_a_row_for_each_step(tables.orders), options))
        own = replace(own, columns=_columns_among(tables, options))
        source = source_of(tables, own, book)
        _check_columns(source, like, own, book)
        records = list(_Records(source, own, like, book))
    if all(record.finished is not None for record in records):
        records.sort(key=lambda record: record.finished or 0.0)
    return Past(records, list(map(str, book.warnings)))


def _columns_among(tables: Tables, options: ReadOptions) -> dict[str, str]:
    """One that was named for this very file must be there. The actual hours count under any of their names."""
    headers = [header for table in tables.all for header in table.headers[:500]]
    actuals = [header for header in headers if recognise(header).field == "actual_hours"]
    lacking = [name for name in options.standing if not tables.have_column(name)]
    given = dict(options.without(lacking).columns)
    return {"actual_hours": actuals[0], **given} if len(actuals) == 1 else given


def _a_row_for_each_step(table: Table) -> Table:
    """In JSON, they are a list."""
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
    """A history needs none of its own."""
    if options.columns.get("id") or any(recognise(header).field == "id" for header in table.headers[:500]):
        return table
    return replace(table, columns={**table.columns, "id": [f"row {number}" for number in table.numbers]})


def _check_columns(source: Source, like: Sequence[str], options: ReadOptions, book: Book) -> None:
    table = source.table
    columns = source.columns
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
    def __init__(self, source: Source, options: ReadOptions, like: Sequence[str], book: Book) -> None:
        self.source = source
        self.options = options
        self.like = like
        self.book = book
        columns = {field: column for field, column in source.columns.items() if field in OF_A_RECORD}
        self.per_piece = "quantity" in columns and durations.is_per_piece(columns, options)
        self.has_parts = self.per_piece or not columns.keys().isdisjoint(PARTS - {"quantity"})
        self.rows = Rows(source.table, columns, options, book)
        firsts = first_rows(self.rows.values["id"])
        labels = {name: cells for name, cells in self.rows.labels.items() if name in (*like, PRODUCT, "quantity")}
        self.rows.labels = {name: inherited(cells, firsts) for name, cells in labels.items()}

    def __iter__(self) -> Iterator[Record]:
        unusable = self._unusable()
        finishes = self._finishes()
        left_out: Counter[str] = Counter()
        for entry in self.rows:
            actual = entry.fields.get("actual_hours")
            if entry.at in self.source.left_out or not self.rows.is_readable(entry):
                continue
            if entry.at in unusable:
                left_out[unusable[entry.at]] += 1
            elif not isinstance(actual, int | float) or not TOLERANCE <= actual <= MOST_HOURS:
                left_out["no actual hours"] += 1
            else:
                yield self._record(entry, float(actual), finishes[entry.at])
        self.rows.raise_faults()
        for reason, count in left_out.items():
            text = f"{self.book.name}: nothing is learnt from the rows with {reason} ({count:,})."
            self.book.warn("rows_not_learnt_from", self.source.table.source, text)

    def _record(self, entry: Entry, actual: float, finished: float | None) -> Record:
        fields = entry.fields
        step = as_text(fields.get("step", ""))[:12]
        machine = as_text(fields.get("machine", LINE)).strip()
        traits = traits_from(machine, entry.labels, self.like, self._stated(fields))
        return Record(as_text(fields.get("id", "")), int(step) if step.isdecimal() else None, traits, actual, finished)

    def _stated(self, fields: dict[str, Any]) -> tuple[float, float, float] | None:
        """An estimate that makes no sense is as good as none."""
        if fields.keys().isdisjoint((*PLANNED, "pieces_per_hour")):
            return None
        with suppress(durations.BadPart, durations.NothingLeft, TypeError):
            if self.has_parts or isinstance(fields.get("hours"), Span):
                durations.work_out(fields, self.per_piece)
            expected = durations.expected_of(fields) or 0.0
            low = fields.get("min_hours", expected)
            high = fields.get("max_hours", expected)
            if TOLERANCE <= low <= expected <= high <= MOST_HOURS:
                return float(low), expected, float(high)
        return None

    def _unusable(self) -> dict[int, str]:
        table = self.source.table
        found: dict[int, str] = {}
        if header := find_header("measured", table.columns):
            assumed = (at for at, cell in enumerate(table.columns[header]) if squash(as_text(cell)) in NO)
            found |= dict.fromkeys(assumed, "hours that were only assumed")
        if status := self.source.columns.get("status"):
            texts = list(map(as_text, table.columns[status.header]))
            still_open = {text for text in set(texts) if text and verdict_on(text, status.header) == "open"}
            found |= {at: "work that is still open" for at, text in enumerate(texts) if text in still_open}
        return found

    def _finishes(self) -> list[float | None]:
        """They only give the order, so their zone does not matter."""
        table = self.source.table
        for header, cells in table.columns.items():
            if _FINISHED.search(" ".join(words_of(header))) and any(map(is_date, cells[:50])):
                moments = read_columns(table, {"due": Column(header)}, self.options, Book(""))["due"]
                return [instant_of(it, dt.UTC) if isinstance(it, dt.date) else None for it in moments]
        return [None] * len(table)
