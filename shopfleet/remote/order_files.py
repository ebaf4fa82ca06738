"""Reads an order file for a running system, which remembers how it read earlier files with the same headers.

The terminal, `Client` and the board all call `read_for_system`, and `remember` once the system has taken the orders.
"""

import datetime as dt
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

from shopfleet.config.file import ReadingTable
from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import find_header
from shopfleet.reading.columns.matching import has_work_times
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy
from shopfleet.reading.formats.files import Uploaded, read_bytes
from shopfleet.reading.formats.previews import Preview
from shopfleet.reading.formats.tables import is_a_file
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.pipeline import read_book
from shopfleet.remote.connection import Connection
from shopfleet.remote.factory_columns import warn_of_factory_column
from shopfleet.remote.layouts import ROW_FILTERS, Fit, Match, Options, applicable, best_match, with_found_columns
from shopfleet.remote.machines import respelt_machines
from shopfleet.remote.readings import Reading, store_reading, stored_readings
from shopfleet.remote.routings import check_products, has_routings, keep_routings
from shopfleet.wording import listed_briefly
from shopfleet_shared.domain.routings import product_wanted
from shopfleet_shared.domain.staffing import steps_without_setup, unplanned_tools
from shopfleet_shared.errors import InputError, ServiceError, brief


@dataclass(frozen=True)
class Recalled:
    """The note that remembered options were applied. Its `str` is the wording for the terminal."""

    text: str
    """The text names the earlier file, and is a sentence but for its full stop."""
    options: Options

    def __str__(self) -> str:
        return self._worded(Remedy.as_flags, "--afresh")

    def for_python(self) -> str:
        return self._worded(Remedy.as_keywords, "afresh=True")

    def _worded(self, spell: Callable[[Remedy], str], afresh: str) -> str:
        return f"{self.text}, with {spell(Remedy('', **self.options))}. To read it without those, pass {afresh}."


@dataclass
class FileRead:
    """A file's orders, with the options that they were read by."""

    book: Book
    options: ReadOptions
    recalled: Recalled | None
    reading: Reading
    """`remember` stores this reading."""
    file: Uploaded


class RefusedAsRemembered(InputError):
    """A file is refused, and remembered options may be the cause."""

    def __init__(self, error: InputError, recalled: Recalled, options: ReadOptions) -> None:
        super().__init__(str(recalled), *error.faults)
        self.error = error
        self.recalled = recalled
        self.options = options


def read_for_system(
    connection: Connection,
    path: str | os.PathLike[str],
    given: ReadOptions,
    settings: ReadOptions | None = None,
    *,
    sync: bool = False,
    afresh: bool = False,
) -> FileRead:
    """Read a file by the given options, then by the remembered reading of its headers, and then by the settings.

    Args:
        connection: The running system, in which nothing is changed.
        path: The file, or "-" for standard input.
        given: The options that the user gave for this file.
        settings: The section `[reading]`. The default is the system's own.
        sync: Whether the file is the whole order book. Only then are row filters applied from memory, and remembered.
        afresh: Ignore what is remembered. `remember` then replaces it.
    """
    with connection.server() as server:
        readings, unknown = ([], 0) if afresh else stored_readings(server)
    given = replace(given, purpose="sync") if sync else given
    read = _Reader(path, given, settings or connection.reading(), sync, has_routings(connection)).read(readings)
    if sync and not read.options.has_history:
        _require_hours_of_new_orders(connection, read)
    faults, passed_over = check_products(connection, read.book.orders, read.options.has_history)
    if faults and not sync:  # In a sync, only a new order needs a routing, and the sync itself checks that.
        raise InputError(*(f"{read.book.name}: {fault}" for fault in faults))
    for text in passed_over:
        read.book.warn("routing_not_used", Place(read.book.name), text)
    warn_of_factory_column(connection, read.book, read.options)
    for text in respelt_machines(connection, read.book.orders):
        read.book.warn("machine_spelt_twice", Place(read.book.name), text)
    if read.options.counted_requirements and (company := connection.company()):
        for text in steps_without_setup(read.book.orders, company.factories, company.planning):
            read.book.warn("step_without_setup", Place(read.book.name), text)
        for text in unplanned_tools(read.book.orders, company.factories):
            read.book.warn("tool_not_planned", Place(read.book.name), text)
    if unknown:
        text = "The system remembers how to read some files in a format that this release does not know. "
        read.book.warn(
            "unknown_reading", Place(read.book.name), f"{text}If {read.book.name} is one, upgrade shopfleet."
        )
    return read


def _require_hours_of_new_orders(connection: Connection, read: FileRead) -> None:
    """A sync needs no hours for known orders. If a new order has none, raise the reader's fault, with its remedies."""
    untimed = [order for order in read.book.orders if order.is_untimed]
    if untimed and has_routings(connection):
        untimed = [order for order in untimed if not product_wanted(order)]
    if not untimed:
        return
    with connection.view() as view:
        known = {ticket.order.id for ticket in view.reader.tickets(order.id for order in untimed)}
    if new := [order.id for order in untimed if order.id not in known]:
        try:
            read_book(read.file, replace(read.options, purpose="submit"))
        except ReadError as error:
            text = f"{read.book.name} has new orders, which need hours: {listed_briefly(new)}."
            raise ReadError(Diagnostic("new_without_hours", Place(read.book.name), text), *error.diagnostics) from None


def remember(connection: Connection, read: FileRead) -> list[str]:
    """Store how a file was read, and its routings by product.

    The file's orders are already in the system, so a failure is returned as a warning.
    """
    book = read.book
    is_timed = not any(order.is_untimed for order in book.orders)
    troubles = keep_routings(connection, read.file, read.options, book) if book.routings_key and is_timed else []
    try:
        with connection.server() as server:
            at = dt.datetime.fromtimestamp(server.now(), dt.UTC)
            store_reading(server, read.reading.model_copy(update={"at": at}))
    except ServiceError as error:
        if read.reading.has_options:
            troubles.append(f"The system could not store how {book.name} was read, so give its options again. {error}")
    return troubles


def read_for_python(
    connection: Connection, path: str | os.PathLike[str], *, sync: bool = False, afresh: bool = False
) -> FileRead:
    """Call `read_for_system` for a method of `Client`, and word the note, warnings and faults for Python."""
    try:
        read = read_for_system(connection, path, ReadOptions(purpose="submit"), sync=sync, afresh=afresh)
    except RefusedAsRemembered as refusal:
        raise InputError(refusal.recalled.for_python(), *python_faults(refusal.error)) from None
    except ReadError as error:
        raise InputError(*python_faults(error)) from None
    for remark in (read.recalled, *read.book.warnings):
        if remark:
            warnings.warn(remark.for_python(), stacklevel=3)
    return read


def python_faults(error: InputError) -> Sequence[str]:
    return [fault.for_python() for fault in error.diagnostics] if isinstance(error, ReadError) else error.faults


class _Reader:
    def __init__(
        self, path: str | os.PathLike[str], given: ReadOptions, settings: ReadOptions, sync: bool, has_routings: bool
    ) -> None:
        self.has_routings = has_routings
        self.name = "standard input" if path == "-" else os.fspath(path)
        self.file = _loaded(os.fspath(path), self.name)
        self.given = given
        self.settings = settings
        self.sync = sync
        routings = given.routings or settings.routings
        self.routings_file = _loaded(routings, routings) if routings and is_a_file(routings) else None
        if self.routings_file and given.routings:
            self.given = replace(given, routings=self.routings_file)

    @cached_property
    def routings_preview(self) -> Preview | None:
        return Preview(self.routings_file.content, self.routings_file) if self.routings_file else None

    def read(self, readings: Sequence[Reading]) -> FileRead:
        if not readings:
            return self._read_plainly()
        preview = Preview(self.file.content, self.name)
        opening = self.given.over(self.settings)
        match = best_match(preview, readings, replace(opening, sheet=self.given.sheet), self.name)
        read = self._read_by(match, preview)
        sheet = read.book.sheet
        if match and sheet and sheet != match.sheet:  # The reader has taken the orders from another sheet.
            return self._read_by(best_match(preview, readings, replace(opening, sheet=sheet), self.name), preview)
        return read

    def _read_plainly(self) -> FileRead:
        options = self.given.over(self.settings)
        book = self._read_book(options)
        return FileRead(book, options, None, self._reading(book, {}), self.file)

    def _read_by(self, match: Match | None, preview: Preview) -> FileRead:
        if match is None:
            return self._read_plainly()
        kept, unfit = applicable(match, preview, self._routing_headers(match))
        if not any(it and it.needs_encoding for it in (preview, self.routings_preview)):
            kept.pop("encoding", None)
        if match.fit == Fit.LOOSE:
            read = self._read_plainly()
            self._warn_of_unapplied(read.book, match, kept, "resembles")
            return read

        applied = self._applied_of(kept)
        options = self.given.over(ReadOptions(**applied).over(self.settings))
        options = replace(options, optional_names=self.given.over(self.settings).optional_names - _names_in(applied))
        is_followed = self.sync or match.reading.has_options or match.reading.binds_columns
        binds_columns = match.reading.binds_columns or (is_followed and match.headers != match.reading.headers)
        if binds_columns:
            options = with_found_columns(options, match)
        shown = {name: value for name, value in applied.items() if name != "force_unit"}
        recalled = Recalled(f"{self.name} is read like {_described(match)}", shown) if shown else None
        try:
            book = self._read_book(options)
        except InputError as error:
            raise RefusedAsRemembered(error, recalled, options) if recalled else error from None

        reading = self._reading(book, kept)
        reading.binds_columns = binds_columns
        reading.options.encoding = reading.options.encoding or match.reading.options.encoding
        if match.reading.routing_headers and not book.routing_headers and match.fit == Fit.SAME:
            reading = _with_routings_of(match, reading, unfit)
        else:
            self._warn_of_unapplied(book, match, unfit, "lacks a column or a sheet of")
        _warn_of_changes(book, match, reading, is_followed)
        return FileRead(book, options, recalled, reading, self.file)

    def _read_book(self, options: ReadOptions) -> Book:
        """Read the file. One that has products and no hours is read for the system's routings, if there are any."""
        if options.has_history or not self.has_routings:
            return read_book(self.file, options)
        try:
            book = read_book(self.file, options)
        except ReadError as error:
            lacks_a_column = any(fault.code == "missing_column" for fault in error.diagnostics)
            if by_product := lacks_a_column and self._read_by_product(options):
                return by_product
            raise
        return (any(order.is_untimed for order in book.orders) and self._read_by_product(options)) or book

    def _read_by_product(self, options: ReadOptions) -> Book | None:
        book = read_book(self.file, replace(options, has_history=True))
        if "product" not in book.columns or "machine" in book.columns or has_work_times(book.columns):
            return None
        blank = [order.id for order in book.orders if order.is_untimed and not product_wanted(order)]
        if blank and not self.sync:
            raise InputError(
                *(f"{self.name}: order {id} has neither hours nor a product. Give it one." for id in blank)
            )
        book.notes.append(f"{self.name} has no hours, so new orders get their steps from the system's routings.")
        return book

    def _routing_headers(self, match: Match) -> list[str]:
        if (preview := self.routings_preview) is None:
            return []
        encoding = self.given.encoding or (match.reading.options.encoding if preview.needs_encoding else None)
        sheets = preview.headers({**match.reading.options.columns, **self.given.columns}, encoding)
        return [header for headers in sheets.values() for header in headers]

    def _applied_of(self, remembered: Options) -> Options:
        """Leave out what the given options replace, and the row filters unless this is a sync."""
        replaced = {*self.given.stated(), *(() if self.sync else ROW_FILTERS)} - {"columns"}
        applied = {name: value for name, value in remembered.items() if name not in replaced}
        columns = {
            field: header
            for field, header in applied.pop("columns", {}).items()
            if field not in self.given.columns and not find_header(header, list(self.given.columns.values()))
        }
        return applied | ({"columns": columns} if columns else {})

    def _warn_of_unapplied(self, book: Book, match: Match, remembered: Options, relation: str) -> None:
        options = {name: it for name, it in self._applied_of(remembered).items() if name != "force_unit"}
        if not options:
            return
        text = f"{self.name} {relation} {_described(match)}, but is read without the options that it was read with."
        columns = options.pop("columns", {})
        remedies = [Remedy("If they apply here too", **options)] if options else []
        for field, header in columns.items():
            is_there = not header or bool(find_header(header, book.headers))
            wanted = {field: header if is_there else "HEADER"}
            remedies.append(Remedy(f"To name the column for {field}", is_template=not is_there, columns=wanted))
        book.warn("reading_not_applied", Place(self.name), text, *remedies)

    def _reading(self, book: Book, remembered: Options) -> Reading:
        """Describe this reading. A file of routings is not part of it, because its path means nothing elsewhere."""
        given = {name: it for name, it in self.given.stated().items() if self.sync or name not in ROW_FILTERS}
        filters = {name: it for name, it in remembered.items() if name in ROW_FILTERS}
        applied = self._applied_of(remembered)
        options = filters | applied | given | {"columns": {**applied.get("columns", {}), **self.given.columns}}
        if self.routings_file:
            options.pop("routings", None)
        if not any(warning.code == "unit_overridden" for warning in book.warnings):
            options.pop("force_unit", None)
        headers = {*book.headers, *book.routing_headers}
        columns = {field: column.header.removesuffix(" (routing)") for field, column in book.columns.items()}
        return Reading(
            file=PurePath(self.name).name.encode(errors="replace").decode(),
            at=dt.datetime.now(dt.UTC),
            headers=book.headers,
            routing_headers=book.routing_headers,
            columns={field: header for field, header in columns.items() if header in headers},
            options=ReadingTable.model_validate(options),
        )


def _loaded(path: str, name: str) -> Uploaded:
    """Load a file's content, since standard input and pipes can be read only once."""
    file = Uploaded(path)
    file.content = read_bytes(path, name)
    return file


def _names_in(options: Options) -> set[str]:
    return {*options.get("columns", {}).values(), *options.get("only", ()), *options.get("skip", ())}


def _described(match: Match) -> str:
    at = match.reading.at.astimezone()
    return f"{match.reading.file} of {at.day} {at:%B}"


def _with_routings_of(match: Match, reading: Reading, unfit: Options) -> Reading:
    """Keep what is known about the routings that came with the earlier file, for the next file that comes with them."""
    options = reading.options.options().stated()
    options = unfit | options | {"columns": unfit.get("columns", {}) | options.get("columns", {})}
    kept = {"routing_headers": match.reading.routing_headers, "columns": match.reading.columns | reading.columns}
    return reading.model_copy(update=kept | {"options": ReadingTable.model_validate(options)})


def _warn_of_changes(book: Book, match: Match, reading: Reading, is_followed: bool) -> None:
    """Say how the columns differ from the earlier file's.

    Files that need no options often differ by chance, so those draw a warning only if a field has changed its column.
    """
    before, now = ([*it.headers, *it.routing_headers] for it in (match.reading, reading))
    if not (match.reading.routing_headers and reading.routing_headers):
        before, now = match.reading.headers, reading.headers
    fields = {header: field for it in (match.reading, reading) for field, header in it.columns.items()}

    def named(headers: list[str], others: list[str], verb: str) -> list[str]:
        own = [header for header in headers if not find_header(header, others)]
        uses = [brief(header) + (f" (read as {fields[header]})" if header in fields else "") for header in own]
        return [f"{verb} {listed_briefly(uses)}"] if uses else []

    changes = named(now, before, "has gained") + named(before, now, "has lost")
    displaced = [
        Remedy(f"To take {field} from the same column as before", columns={field: header})
        for field, header in match.reading.columns.items()
        if find_header(header, now) and not find_header(header, [reading.columns.get(field, header)])
    ]
    if changes and (is_followed or displaced):
        text = f"Compared with {_described(match)}, {book.name} {', and '.join(changes)}."
        book.warnings.append(Diagnostic("layout_changed", Place(book.name), text, *displaced))
