"""Joins orders to their routings, by order or by product."""

import hashlib
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import recognise, words_of
from shopfleet.reading.cells.names import comparison_key, names_in
from shopfleet.reading.cells.vocabulary import ID_WORDS
from shopfleet.reading.columns.matching import listed_headers
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy
from shopfleet.reading.rows.mapped_table import STEP_FIELDS, MappedTable
from shopfleet.reading.table import SEARCHED_COLUMNS, Origin, Table, as_text, check_size, headers_of
from shopfleet_shared.errors import brief


class JoinKey(NamedTuple):
    """The headers of the two columns by which orders and routings are joined."""

    in_orders: str
    in_routings: str


def find_join_key(orders: MappedTable, routings: MappedTable) -> JoinKey:
    """Find the pair of columns that gives the most orders a routing.

    In a tie, the order's id is preferred to the product, and the product to any other shared header.
    """
    left = orders.table
    right = routings.table
    of_routings = right.headers[:SEARCHED_COLUMNS]
    candidates = []
    for field in ("id", "product"):
        if field in orders.columns:
            theirs = [it for it in of_routings if recognise(it).field == field] + headers_of(routings.columns, [field])
            candidates += [JoinKey(orders.columns[field].header, header) for header in theirs]
    for header in left.headers[:SEARCHED_COLUMNS]:
        if recognise(header).field in (None, "id", "product"):
            candidates += [JoinKey(header, own) for own in of_routings if _subject(own) == _subject(header)]

    def orders_with_a_routing(join_key: JoinKey) -> int:
        known = set(map(comparison_key, names_in(right, join_key.in_routings))) - {""}
        return sum(comparison_key(key) in known for key in names_in(left, join_key.in_orders))

    counts = {join_key: orders_with_a_routing(join_key) for join_key in candidates}
    if not any(counts.values()):
        text = f"No order of {left.name} has a routing in {right.name}. They are joined by the order's id, or by a "
        text += f"column of products. The routings have {listed_headers(right)}."
        remedy = Remedy("To name the column of products", is_template=True, columns={"product": "HEADER"})
        raise ReadError(Diagnostic("no_join_column", left.source, text, remedy))
    return max(counts, key=counts.__getitem__)


def _subject(header: str) -> str:
    """Reduce a header to what it identifies, so that "BOM" and "bom_no" compare as equal."""
    return "".join(word for word in words_of(header) if word not in ID_WORDS.split())


def join(orders: MappedTable, routings: MappedTable, join_key: JoinKey, book: Book) -> MappedTable:
    """Join the two tables into one that has a row for each step of each order."""
    own_rows, their_rows = _pairs(orders, routings, join_key, book)
    table = orders.table.take(own_rows)
    routes = routings.take(their_rows)
    steps = routes.table
    names = {header: f"{header} (routing)" if header in table.columns else header for header in steps.columns}
    del names[join_key.in_routings]
    for header, name in names.items():
        table.columns[name] = steps.columns[header]
        table.origins[name] = steps.origins.get(header) or Origin(steps.source, steps.numbers, [header] * len(steps))
        if header in steps.formats:
            table.formats[name] = steps.formats[header]

    columns = dict(orders.columns)
    for field, column in routings.columns.items():
        if column.header in names and (field in STEP_FIELDS or field not in columns):
            unit_column = names.get(column.unit_column or "")
            columns[field] = column._replace(header=names[column.header], unit_column=unit_column)
    book.is_reshaped = True
    if "product" in orders.columns and join_key.in_orders == orders.columns["product"].header:
        book.routings_key = join_key.in_routings
        content = (routings.table.columns, routings.table.formats, routings.columns, routings.left_out, join_key)
        book.routings_digest = hashlib.sha256(ascii(content).encode()).hexdigest()
        book.routed_products = set(map(as_text, steps.columns[join_key.in_routings]))
    return replace(orders, table=table, columns=columns, left_out=routes.left_out)


def _pairs(orders: MappedTable, routings: MappedTable, join_key: JoinKey, book: Book) -> tuple[list[int], list[int]]:
    """Return the matching rows as two parallel lists of indexes, one into the orders and one into the routings."""
    routes = defaultdict(list)
    for index, key in enumerate(routings.table.columns[join_key.in_routings]):
        routes[comparison_key(key)].append(index)
    keys = names_in(orders.table, join_key.in_orders)
    own_rows: list[int] = []
    their_rows: list[int] = []
    faults = []
    seen: dict[str, int] = {}
    ids = orders.table.columns[orders.columns["id"].header]
    for index, key in enumerate(keys):
        if index in orders.left_out:
            continue
        if (first := seen.setdefault(as_text(ids[index]), index)) != index:
            place = orders.table.place(index)
            text = f"{place}: the id is repeated from row {orders.table.numbers[first]}."
            faults.append(Diagnostic("repeated_id", place, text))
        elif not (route := routes.get(comparison_key(key))):
            faults.append(_no_routing(orders.table, index, join_key, key, routings.table))
        else:
            own_rows += [index] * len(route)
            their_rows += route
            check_size(orders.table.name, len(own_rows), len(orders.table.columns) + len(routings.table.columns))
    if faults:
        raise ReadError(*faults)
    is_by_order = join_key.in_orders == orders.columns["id"].header
    if is_by_order and (unmatched := routes.keys() - set(map(comparison_key, keys))):
        place = routings.table.place(min(routes[key][0] for key in unmatched))
        text = f"{routings.table.name} has routings for {len(unmatched):,} more, which {orders.table.name} does not "
        book.warn("routings_without_orders", place, f"{text}list, as in row {place.row}. They are left out.")
    return own_rows, their_rows


def _no_routing(orders: Table, index: int, join_key: JoinKey, key: object, routings: Table) -> Diagnostic:
    place = orders.place(index, join_key.in_orders)
    text = f"{place}: {routings.name} has no routing for {join_key.in_orders} {brief(as_text(key))}. Add one."
    remedy = Remedy("To leave such orders out", skip={join_key.in_orders: [as_text(key)]})
    return Diagnostic("no_routing", place, text, remedy)
