"""Reads routings by product, apart from any orders.

The reader is given an order for one piece of each product, and then one for two pieces. The difference between the two
is the time per piece. So a kept routing gives the same steps as the same file does when it is joined to orders.
"""

import os
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import PurePath

from pydantic import JsonValue

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import find_header
from shopfleet.reading.cells.names import comparison_key
from shopfleet.reading.checks.missing_columns import missing_column
from shopfleet.reading.columns.matching import no_such_column
from shopfleet.reading.diagnostics import ReadError
from shopfleet.reading.formats.tables import Tables, read_tables
from shopfleet.reading.options import Filters, ReadOptions
from shopfleet.reading.pipeline import assemble, mapped_routings, reading
from shopfleet.reading.rows.filtering import filter_header
from shopfleet.reading.rows.mapped_table import MappedTable, select_rows
from shopfleet.reading.table import Table, as_text
from shopfleet_shared.domain.labels import Labelled
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.routings import HoursRange, MachineTimes, Routing, RoutingStep
from shopfleet_shared.domain.timed import BOUNDS, Timed

ID, PIECES = "$routing id", "$routing pieces"
"""These are the headers of the made-up orders."""
ROUNDING = 5e-12
"""The reader rounds hours to twelve decimals, so a time that is derived from them may be off by this much."""


def read_routings(
    path: str | os.PathLike[str],
    options: ReadOptions,
    key: str | None = None,
    products: Collection[str] | None = None,
) -> tuple[list[Routing], Book]:
    """Read the routings that come with a file of orders, or a file of routings alone. The book holds the warnings.

    Args:
        path: The file.
        options: How to read the file.
        key: The header of the routings' column of products. The default is to recognise it.
        products: Read only the routings of these products.
    """
    with reading(path) as book:
        table = read_tables(path, options, book).all[-1]
        options = replace(options, has_history=False, purpose="submit")
        if key is None and not book.routing_headers:
            _check_names(table, options)
        mapped = mapped_routings(table, options, Book(book.name))
        key = key or _product_header(mapped)
        options = _for_routings(options, mapped, key)
        names = _products(select_rows(mapped, key, options, Book(book.name)), key, products)
        _assemble_lots(names, 1, table, key, options, book)
        twice = _assemble_lots(names, 2, table, key, options, Book(book.name))
        source = PurePath(table.source.file).name.encode(errors="replace").decode()
        routings = [_routing(one, two, key, source) for one, two in zip(book.orders, twice, strict=True)]
    return routings, book


def _check_names(table: Table, options: ReadOptions) -> None:
    for header in (*options.columns.values(), *options.only, *options.skip):
        if header and header not in options.optional_names and not find_header(header, table.columns):
            raise no_such_column(table, header)


def _product_header(mapped: MappedTable) -> str:
    if "product" not in mapped.columns:
        raise ReadError(missing_column(mapped, "product"))
    return mapped.columns["product"].header


def _for_routings(options: ReadOptions, mapped: MappedTable, key: str) -> ReadOptions:
    """Leave out the options that are about the user's orders, and name the columns of the made-up ones."""

    def own(filters: Filters) -> Filters:
        headers = {name: filter_header(name, mapped.table, mapped.columns) for name in filters}
        return {header: filters[name] for name, header in headers.items() if header}

    columns = {field: it for field, it in options.columns.items() if not it or find_header(it, mapped.table.columns)}
    columns |= {"id": ID, "product": key, "quantity": PIECES}
    return replace(options, columns=columns, only=own(options.only), skip=own(options.skip), optional_names=frozenset())


def _products(selected: MappedTable, key: str, wanted: Collection[str] | None) -> list[str]:
    names: dict[str, str] = {}
    for index, cell in enumerate(selected.table.columns[key]):
        if index not in selected.left_out and (name := as_text(cell).strip()):
            names.setdefault(comparison_key(name), name)
    keys = names.keys() if wanted is None else set(map(comparison_key, wanted))
    return [name for own, name in names.items() if own in keys]


def _assemble_lots(
    products: list[str], pieces: int, routings: Table, key: str, options: ReadOptions, book: Book
) -> list[Order]:
    """Join the routings to an order for so many pieces of each product."""
    rows = dict(zip(map(comparison_key, reversed(routings.columns[key])), reversed(routings.numbers), strict=True))
    lots = Table(routings.source, numbers=[rows.get(comparison_key(name), 0) for name in products], separator=",")
    lots.columns = {ID: list(products), key: list(products), PIECES: [str(pieces)] * len(products)}
    assemble(Tables(lots, routings), options, None, book)
    return book.orders


def _routing(one: Order, two: Order, key: str, source: str) -> Routing:
    steps = list(map(_step, one.operations, two.operations))
    steps = steps or [RoutingStep(machines=(_times(None, one, two),), requirements=one.requirement_fields)]
    labels = _labels(one, (key, PIECES, "product", "quantity"))
    return Routing(product=one.id, steps=tuple(steps), factories=one.factories, labels=labels, source=source)


def _step(one: RouteStep, two: RouteStep) -> RoutingStep:
    machines = tuple(_times(own.machine, own, other) for own, other in zip(one.options, two.options, strict=True))
    labels = _labels(one, ("alternatives",) if one.alternatives else ())
    return RoutingStep(
        step=one.step,
        machines=machines,
        wait_hours=one.wait or None,
        labels=labels,
        requirements=one.requirement_fields,
    )


def _labels(part: Labelled, left_out: Collection[str]) -> dict[str, JsonValue]:
    return {name: value for name, value in part.labels.items() if name not in left_out}


def _times(machine: str | None, one: Timed, two: Timed) -> MachineTimes:
    per_piece = {name: _unrounded(getattr(two, name) - getattr(one, name)) for name in BOUNDS}
    fixed = {name: _unrounded(getattr(one, name) - per_piece[name]) for name in BOUNDS}
    return MachineTimes(machine=machine, fixed=HoursRange(**fixed), per_piece=HoursRange(**per_piece))


@lru_cache(maxsize=4096)
def _unrounded(hours: float) -> float:
    """Recover a time such as five minutes from its rounded hours, so that 120 pieces take exactly 10 hours."""
    exact = float(Fraction(hours).limit_denominator(10**6))
    return max(exact if abs(exact - hours) < ROUNDING else hours, 0.0)
