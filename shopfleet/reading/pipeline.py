"""Runs the stages of the reader in order, from a file to its orders and their warnings."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.vocabulary import FIELDS, REQUIREMENTS
from shopfleet.reading.checks.missing_columns import require
from shopfleet.reading.checks.plausibility import result_warnings, unit_warning
from shopfleet.reading.checks.unused_columns import ColumnChecks
from shopfleet.reading.columns.matching import has_work_times, is_per_piece, no_such_column
from shopfleet.reading.columns.requirements import requirement_columns
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy, distinct
from shopfleet.reading.formats.exports import as_orders, export_options, is_export
from shopfleet.reading.formats.tables import Tables, read_tables
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders.assembly import Assembler
from shopfleet.reading.orders.durations import PROGRESS, has_quantities
from shopfleet.reading.orders.progress import warn_of_assumed_finishes
from shopfleet.reading.rows.filtering import check_filters, report_left_out
from shopfleet.reading.rows.joining import find_join_key, join
from shopfleet.reading.rows.mapped_table import MappedTable, map_table, select_rows
from shopfleet.reading.rows.steps import arrange_steps
from shopfleet.reading.table import Column, Columns, Table
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import listed


def read_book(path: str | os.PathLike[str], options: ReadOptions, factories: Sequence[Factory] | None = None) -> Book:
    """Read an order file. If `factories` are given, an order that none of them can make is a fault."""
    with reading(path) as book:
        assemble(read_tables(path, options, book), options, factories, book)
    return book


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Book]:
    """Provide a `Book` to fill, with the garbage collector turned off.

    Orders have no reference cycles, and the collector would scan a million of them over and over.
    """
    book = Book("standard input" if path == "-" else os.fspath(path))
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield book
    except MemoryError:
        raise InputError(f"{book.name} needs more memory than there is. Split the file.") from None
    finally:
        if was_on:
            gc.enable()
    book.warnings = distinct(book.warnings)


def mapped_orders(tables: Tables, options: ReadOptions, book: Book) -> MappedTable:
    table, routings = tables
    for field, header in options.columns.items():
        if field not in FIELDS:
            raise InputError(f"There is no field named {brief(field)}. The fields are {', '.join(FIELDS)}.")
        if header and not tables.have_column(header):
            raise no_such_column(table, header)
    return _single_table(table, options, book) if routings is None else _joined_tables(table, routings, options, book)


def mapped_routings(table: Table, options: ReadOptions, book: Book) -> MappedTable:
    """Map the columns of routings. Routings need no id, so several columns that look like ids are no fault."""
    mapped = map_table(table, replace(options, columns={**options.columns, "id": ""}), book)
    require(mapped, needs_id=False, needs_times=not options.has_history)
    return mapped


def assemble(tables: Tables, options: ReadOptions, factories: Sequence[Factory] | None, book: Book) -> None:
    """Fill the book with the orders of a file's tables."""
    book.is_for_sync = options.purpose == "sync"
    if is_own_export := is_export(tables.orders.columns):
        tables = tables._replace(orders=as_orders(tables.orders))
        options = export_options(tables.orders, options)
        book.is_reshaped = True
    options = _without_absent_columns(options, tables, book)
    mapped = mapped_orders(tables, options, book)
    mapped = replace(mapped, columns=_without_redundant(mapped.columns, options))
    options = _check_quantities(mapped, options, book)
    mapped = mapped if is_own_export else arrange_steps(mapped, options, book)
    book.requirements = requirement_columns(mapped.table, mapped.columns, options)
    wanted = {*options.counted_requirements, *options.columns}
    counted = {field: column for field, column in book.requirements.items() if field in wanted}
    attended = {field: column for field, column in book.requirements.items() if field == "attended_hours"}
    checks = ColumnChecks(mapped.table, mapped.columns | counted | attended, options)
    column_warnings = [] if is_own_export else list(checks.warnings())
    mapped = replace(mapped, columns=_effective_columns(mapped, options))

    book.columns = mapped.columns | counted
    assembler = Assembler(mapped, options, book)
    book.labels = list(assembler.parser.labels)
    book.orders = assembler.orders(factories)
    report_left_out(mapped.table, assembler.dropped, book)
    if not book.orders and not book.closed:
        fault = Diagnostic("no_orders", Place(book.name), f"{book.name} has a header, but no orders.")
        raise ReadError(fault, *(book.warnings if book.left_out else ()))
    _note_columns(book)
    if not book.is_for_sync:
        warn_of_assumed_finishes(book, assembler.parser)
    about_unit = unit_warning(mapped.table, mapped.columns, options, book.orders, assembler.sampled_hours)
    book.warnings = [*([about_unit] if about_unit and not is_own_export else []), *book.warnings, *column_warnings]
    book.warnings += result_warnings(mapped.table, mapped.columns, options, book.orders)


def _without_absent_columns(options: ReadOptions, tables: Tables, book: Book) -> ReadOptions:
    if lacking := sorted(it for it in options.optional_names - {options.sheet, *FIELDS} if not tables.have_column(it)):
        names = listed([brief(name) for name in lacking])
        text = f"{book.name} lacks {names}, so the settings in [reading] for such columns are not applied."
        book.warn("setting_not_applied", Place(book.name), text)
    return options.without(lacking)


def _single_table(table: Table, options: ReadOptions, book: Book) -> MappedTable:
    mapped = map_table(table, options, book)
    keeps_hours = book.is_for_sync and not mapped.wide_steps and not has_work_times(mapped.columns)
    require(mapped, needs_id=True, needs_times=not options.has_history and not keeps_hours)
    if keeps_hours and not options.has_history:
        book.notes.append(f"{book.name} has no column of hours, so known orders keep theirs, whatever their quantity.")
    check_filters(options, [(table, mapped.columns)])
    return select_rows(mapped, mapped.columns["id"].header, options, book)


def _joined_tables(table: Table, routing_table: Table, options: ReadOptions, book: Book) -> MappedTable:
    orders = map_table(table, options, book, has_times=False)
    require(orders, needs_id=True, needs_times=False)
    routings = mapped_routings(routing_table, options, book)
    check_filters(options, [(table, orders.columns), (routing_table, routings.columns)])
    join_key = find_join_key(orders, routings)
    book.notes.append(f"{book.name}: joined the routings by {brief(join_key.in_orders)}.")
    orders = select_rows(orders, orders.columns["id"].header, options, book)
    return join(orders, select_rows(routings, join_key.in_routings, options, book), join_key, book)


def _check_quantities(mapped: MappedTable, options: ReadOptions, book: Book) -> ReadOptions:
    if has_quantities(mapped.columns) or not is_per_piece(mapped.columns, options):
        return options
    name_it = Remedy("To name one", is_template=True, columns={"quantity": "HEADER"})
    remedies = name_it, Remedy("If the hours are the whole order's", per_piece=False)
    if options.per_piece or "pieces_per_hour" in mapped.columns:
        text = f"{book.name}: the hours are for each piece, but there is no column of quantities."
        raise ReadError(Diagnostic("missing_quantity", mapped.table.source, text, *remedies))
    text = "The hours seem to be for each piece, but there is no column of quantities."
    book.warn("missing_quantity", mapped.table.source, text, *remedies)
    return replace(options, per_piece=False)


def _without_redundant(columns: Columns, options: ReadOptions) -> Columns:
    """Drop a rate if the file also gives the hours, and a unit price if it gives the revenue or has no quantity.

    The columns of requirements are dropped too, since they are read apart from the others.
    """
    ignored = set(REQUIREMENTS)
    if "hours" in columns or "min_hours" in columns:
        ignored.add("pieces_per_hour")
    if ("revenue" in columns and "unit_price" not in options.columns) or "quantity" not in columns:
        ignored.add("unit_price")
    return {field: column for field, column in columns.items() if field not in ignored}


def _effective_columns(mapped: MappedTable, options: ReadOptions) -> Columns:
    """Drop the columns that have no effect on this file's orders, so that their cells need not be readable."""
    columns = dict(mapped.columns)
    ignored = {"product", "predecessor"}
    if mapped.is_history or options.keeps("finished"):
        ignored.update(PROGRESS)
    if not is_per_piece(columns, options):
        ignored.add("base_quantity")
        if "quantity" not in columns:
            ignored.update(("remaining_quantity", "done_quantity"))
        if (columns.keys() - ignored).isdisjoint(("unit_price", "remaining_quantity", "done_quantity")):
            ignored.add("quantity")
    if options.has_history:
        ignored -= {"product", "quantity"}
    return {field: column for field, column in columns.items() if field not in ignored}


def _note_columns(book: Book) -> None:
    if renamed := {field: column for field, column in book.columns.items() if column.header != field}:
        uses = (f"{brief(column.header)} as {field}{_unit_text(column)}" for field, column in renamed.items())
        book.notes.append(f"{book.name}: took {'; '.join(uses)}.")


def _unit_text(column: Column) -> str:
    """Describe a column's unit for a note. The text is empty for hours, which are the default."""
    if column.unit_column:
        return f", in the units of {brief(column.unit_column)}"
    return f", in {units.NAMES[column.unit]}" if column.unit and column.unit != units.HOUR else ""
