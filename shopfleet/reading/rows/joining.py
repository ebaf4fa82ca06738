"""Joining orders to their routings, by order or by product."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from shopfleet.reading.cells.headers import recognise, words_of
from shopfleet.reading.cells.names import comparable, names_in
from shopfleet.reading.cells.vocabulary import MARK_WORDS
from shopfleet.reading.columns.matching import listed_headers
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy
from shopfleet.reading.options import Book
from shopfleet.reading.rows.mapped_table import OF_A_STEP, Source
from shopfleet.reading.table import Origin, Table, as_text, check_size
from shopfleet_shared.errors import brief


class Link(NamedTuple):
    """The headers by which the two tables meet."""

    of_orders: str
    of_routings: str


def find_link(orders: Source, routings: Source) -> Link:
    """The pair of columns that gives most orders a routing. Of equals: by order, by product, by any shared header."""
    left = orders.table
    right = routings.table
    options = []
    for field in ("id", "product"):
        if field in orders.columns:
            theirs = [header for header in right.headers[:500] if recognise(header).field == field]
            theirs += [routings.columns[field].header] if field in routings.columns else []
            options += [Link(orders.columns[field].header, header) for header in theirs]
    for header in left.headers[:500]:
        if recognise(header).field in (None, "id", "product"):
            options += [Link(header, own) for own in right.headers[:500] if _subject(own) == _subject(header)]

    def linked(link: Link) -> int:
        known = set(map(comparable, names_in(right, link.of_routings))) - {""}
        return sum(comparable(key) in known for key in names_in(left, link.of_orders))

    counts = {link: linked(link) for link in options}
    if not any(counts.values()):
        text = f"No order of {left.name} has a routing in {right.name}. They are joined by the order's id, or by a "
        text += f"column of products. The routings have {listed_headers(right)}."
        remedy = Remedy("To name the column of products", is_template=True, columns={"product": "HEADER"})
        raise ReadError(Diagnostic("no_join_column", left.source, text, remedy))
    return max(counts, key=counts.__getitem__)


def _subject(header: str) -> str:
    """The same for BOM and bom_no."""
    return "".join(word for word in words_of(header) if word not in MARK_WORDS.split())


def joined(orders: Source, routings: Source, link: Link, book: Book) -> Source:
    """With a row for each step of each order."""
    own_rows, their_rows = _pairs(orders, routings, link, book)
    table = orders.table.take(own_rows)
    steps = routings.table.take(their_rows)
    names = {header: f"{header} (routing)" if header in table.columns else header for header in steps.columns}
    del names[link.of_routings]
    for header, name in names.items():
        table.columns[name] = steps.columns[header]
        table.origins[name] = steps.origins.get(header) or Origin(steps.source, steps.numbers, [header] * len(steps))
        if header in steps.formats:
            table.formats[name] = steps.formats[header]

    columns = dict(orders.columns)
    for field, column in routings.columns.items():
        if column.header in names and (field in OF_A_STEP or field not in columns):
            unit_column = names.get(column.unit_column or "")
            columns[field] = column._replace(header=names[column.header], unit_column=unit_column)
    left_out = {new: routings.left_out[old] for new, old in enumerate(their_rows) if old in routings.left_out}
    book.is_reshaped = True
    return replace(orders, table=table, columns=columns, left_out=left_out)


def _pairs(orders: Source, routings: Source, link: Link, book: Book) -> tuple[list[int], list[int]]:
    """The indexes of the rows that meet."""
    routes = defaultdict(list)
    for index, key in enumerate(routings.table.columns[link.of_routings]):
        routes[comparable(key)].append(index)
    keys = names_in(orders.table, link.of_orders)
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
        elif not (route := routes.get(comparable(key))):
            faults.append(_no_routing(orders.table, index, link, key, routings.table))
        else:
            own_rows += [index] * len(route)
            their_rows += route
            check_size(orders.table.name, len(own_rows), len(orders.table.columns) + len(routings.table.columns))
    if faults:
        raise ReadError(*faults)
    is_by_order = link.of_orders == orders.columns["id"].header
    if is_by_order and (strays := routes.keys() - set(map(comparable, keys))):
        place = routings.table.place(min(routes[key][0] for key in strays))
        text = f"{routings.table.name} has routings for {len(strays):,} more, which {orders.table.name} does not list, "
        book.warn("routings_without_orders", place, f"{text}as in row {place.row}. They are left out.")
    return own_rows, their_rows


def _no_routing(orders: Table, index: int, link: Link, key: object, routings: Table) -> Diagnostic:
    place = orders.place(index, link.of_orders)
    text = f"{place}: {routings.name} has no routing for {link.of_orders} {brief(as_text(key))}. Add one."
    remedy = Remedy("To leave such orders out", skip={link.of_orders: [as_text(key)]})
    return Diagnostic("no_routing", place, text, remedy)
