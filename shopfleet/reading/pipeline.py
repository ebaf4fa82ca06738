"""From a file to its orders: tables, columns, rows that are left out, the join, the orders, and then the doubts."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from shopfleet.reading.cells import units
from shopfleet.reading.cells.vocabulary import FIELDS
from shopfleet.reading.checks.missing_columns import require
from shopfleet.reading.checks.plausibility import doubt_of_unit, other_doubts
from shopfleet.reading.checks.unused_columns import ColumnChecks
from shopfleet.reading.columns.matching import no_such_column
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy, distinct
from shopfleet.reading.formats.exports import as_orders, export_options, is_export
from shopfleet.reading.formats.tables import Tables, read_tables
from shopfleet.reading.options import Book, Column, Columns, ReadOptions
from shopfleet.reading.orders.assembly import Assembler
from shopfleet.reading.orders.durations import PROGRESS, has_quantities, is_per_piece
from shopfleet.reading.rows.filtering import check_filters, tell_left_out
from shopfleet.reading.rows.joining import find_link, joined
from shopfleet.reading.rows.mapped_table import Source, matched, prepared
from shopfleet.reading.table import Table
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import listed


def read_book(path: str | os.PathLike[str], options: ReadOptions, factories: Sequence[Factory] | None = None) -> Book:
    """With `factories`, an order that none of them can make is a fault."""
    with reading(path) as book:
        _read(path, options, factories, book)
    return book


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Book]:
    """The collector is off meanwhile: a million orders have no cycles, and it would scan them over and over."""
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


def source_of(tables: Tables, options: ReadOptions, book: Book) -> Source:
    table, routings = tables
    for field, header in options.columns.items():
        if field not in FIELDS:
            raise InputError(f"There is no field named {brief(field)}. The fields are {', '.join(FIELDS)}.")
        if header and not tables.have_column(header):
            raise no_such_column(table, header)
    return _single(table, options, book) if routings is None else _joined(table, routings, options, book)


def _read(path: str | os.PathLike[str], options: ReadOptions, factories: Sequence[Factory] | None, book: Book) -> None:
    tables = read_tables(path, options, book)
    if is_own := is_export(tables.orders.columns):
        tables = tables._replace(orders=as_orders(tables.orders))
        options = export_options(tables.orders, options)
        book.is_reshaped = True
    options = _fitted(options, tables, book)
    source = source_of(tables, options, book)
    source = replace(source, columns=_without_rivals(source.columns, options))
    options = _with_pieces_settled(source, options, book)
    column_warnings = [] if is_own else list(ColumnChecks(source.table, source.columns, options).warnings())
    source = replace(source, columns=_in_effect(source, options))

    book.columns = source.columns
    assembler = Assembler(source, options, book)
    book.labels = list(assembler.rows.labels)
    book.orders = assembler.orders(factories)
    tell_left_out(source.table, assembler.dropped, book)
    if not book.orders:
        fault = Diagnostic("no_orders", Place(book.name), f"{book.name} has a header, but no orders.")
        raise ReadError(fault, *(book.warnings if book.left_out else ()))
    _note_columns(book)
    about_unit = doubt_of_unit(source.table, source.columns, options, book.orders, assembler.sampled_hours)
    book.warnings = [*([about_unit] if about_unit and not is_own else []), *book.warnings, *column_warnings]
    book.warnings += other_doubts(source.table, source.columns, options, book.orders)


def _fitted(options: ReadOptions, tables: Tables, book: Book) -> ReadOptions:
    if lacking := sorted(it for it in options.standing - {options.sheet, *FIELDS} if not tables.have_column(it)):
        names = listed([brief(name) for name in lacking])
        text = f"{book.name} lacks {names}, so the settings in [reading] for such columns are not applied."
        book.warn("setting_not_applied", Place(book.name), text)
    return options.without(lacking)


def _single(table: Table, options: ReadOptions, book: Book) -> Source:
    source = matched(table, options, book)
    require(source, needs_id=True, needs_times=not options.has_history)
    check_filters(options, [(table, source.columns)])
    return prepared(source, source.columns["id"].header, options, book)


def _joined(table: Table, routing_table: Table, options: ReadOptions, book: Book) -> Source:
    orders = matched(table, options, book, has_times=False)
    require(orders, needs_id=True, needs_times=False)
    # A routing's own ids do not matter, and must not be taken for rivals.
    routings = matched(routing_table, replace(options, columns={**options.columns, "id": ""}), book)
    require(routings, needs_id=False, needs_times=not options.has_history)
    check_filters(options, [(table, orders.columns), (routing_table, routings.columns)])
    link = find_link(orders, routings)
    book.notes.append(f"{book.name}: joined the routings by {brief(link.of_orders)}.")
    orders = prepared(orders, orders.columns["id"].header, options, book)
    return joined(orders, prepared(routings, link.of_routings, options, book), link, book)


def _with_pieces_settled(source: Source, options: ReadOptions, book: Book) -> ReadOptions:
    if has_quantities(source.columns) or not is_per_piece(source.columns, options):
        return options
    name_it = Remedy("To name one", is_template=True, columns={"quantity": "HEADER"})
    remedies = name_it, Remedy("If the hours are the whole order's", per_piece=False)
    if options.per_piece or "pieces_per_hour" in source.columns:
        text = f"{book.name}: the hours are for each piece, but there is no column of quantities."
        raise ReadError(Diagnostic("missing_quantity", source.table.source, text, *remedies))
    text = "The hours seem to be for each piece, but there is no column of quantities."
    book.warn("missing_quantity", source.table.source, text, *remedies)
    return replace(options, per_piece=False)


def _without_rivals(columns: Columns, options: ReadOptions) -> Columns:
    """A stated total counts before the rate or the price that it could be worked out from."""
    idle = set()
    if "hours" in columns or "min_hours" in columns:
        idle.add("pieces_per_hour")
    if ("revenue" in columns and "unit_price" not in options.columns) or "quantity" not in columns:
        idle.add("unit_price")
    return {field: column for field, column in columns.items() if field not in idle}


def _in_effect(source: Source, options: ReadOptions) -> Columns:
    """Without the columns that change nothing here, whose cells need then not be readable."""
    columns = dict(source.columns)
    idle = {"product", "predecessor"}
    if source.is_history or options.keeps("finished"):
        idle.update(PROGRESS)
    if not is_per_piece(columns, options):
        idle.add("base_quantity")
        if "quantity" not in columns:
            idle.update(("remaining_quantity", "done_quantity"))
        if (columns.keys() - idle).isdisjoint(("unit_price", "remaining_quantity", "done_quantity")):
            idle.add("quantity")
    if options.has_history:
        idle -= {"product", "quantity"}
    return {field: column for field, column in columns.items() if field not in idle}


def _note_columns(book: Book) -> None:
    if renamed := {field: column for field, column in book.columns.items() if column.header != field}:
        uses = (f"{brief(column.header)} as {field}{_unit_text(column)}" for field, column in renamed.items())
        book.notes.append(f"{book.name}: took {'; '.join(uses)}.")


def _unit_text(column: Column) -> str:
    """Unless it is hours."""
    if column.unit_column:
        return f", in the units of {brief(column.unit_column)}"
    return f", in {units.NAMES[column.unit]}" if column.unit and column.unit != units.HOUR else ""
