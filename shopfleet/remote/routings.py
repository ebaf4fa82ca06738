"""Gives routings to a running system, lists them, and checks the orders that rely on them before those are sent."""

import os
from collections.abc import Sequence
from dataclasses import replace

from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Place, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.routings import read_routings
from shopfleet.remote.connection import Connection
from shopfleet_coordinator.store.routings import RoutingStore
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import Routing, RoutingError, product_wanted
from shopfleet_shared.errors import InputError, ServiceError, brief


def has_routings(connection: Connection) -> bool:
    with connection.server() as server:
        return not RoutingStore(server).is_empty()


def list_routings(connection: Connection, product: str | None = None) -> list[Routing]:
    with connection.server() as server:
        store = RoutingStore(server)
        found = store.of_products(store.products() if product is None else [product])
    if product is not None and not found:
        raise InputError(f"There is no routing for the product {brief(product)}. See `shopfleet routings list`.")
    return found


def remove_routing(connection: Connection, product: str) -> Routing:
    (routing,) = list_routings(connection, product)
    with connection.server() as server:
        RoutingStore(server).remove(product)
    return routing


def load_routings(
    connection: Connection, path: str | os.PathLike[str], given: ReadOptions, settings: ReadOptions | None = None
) -> tuple[list[Routing], Book]:
    """Store the routings of a file, or none if any has a fault. The book holds the reader's warnings."""
    options = given.over(replace(settings or connection.reading(), routings=None, sheet=None))
    routings, book = read_routings(path, options)
    book.warnings = [it for it in book.warnings if it.code not in ("unused_quantity", "routings_without_orders")]
    if options.per_piece is None and not any(routing.needs_quantity for routing in routings):
        text = f"The hours in {book.name} are taken as those of a whole order, whatever its quantity."
        remedies = Remedy("If they are for each piece", per_piece=True), Remedy("If that is right", per_piece=False)
        book.warn("unused_quantity", Place(book.name), text, *remedies)
    with connection.server() as server:
        return RoutingStore(server).put([it.model_copy(update={"loaded": True}) for it in routings]), book


def keep_routings(connection: Connection, path: str, options: ReadOptions, book: Book) -> list[str]:
    """Store the routings by product that came with a file of orders, and return warnings about those that are not kept.

    The routings that no order of the file uses have not been checked yet. A fault among those must not fail the orders.
    """
    origin = f"{book.routings_digest} {options.stated() | {'routings': None}!a}"
    warnings = []
    try:
        with connection.server() as server:
            store = RoutingStore(server)
            if store.came_last_from(origin):
                return []
            try:
                routings, _ = read_routings(path, options, book.routings_key)
            except InputError as error:
                warnings.append(f"The system keeps only the routings that these orders use. {error.faults[0]}")
                routings, _ = read_routings(path, options, book.routings_key, book.routed_products)
            store.put(routings, "" if warnings else origin)
    except (InputError, ServiceError) as error:
        return [f"The system could not keep the routings for later orders. {str(error).splitlines()[0]}"]
    return warnings


def check_products(
    connection: Connection, orders: Sequence[Order], learns: bool
) -> tuple[list[RoutingError], list[str]]:
    """Return the faults of the new orders that cannot get steps from a routing, and any warnings.

    An order that the system knows has no such fault, because it may be a repeat, or keep the steps that it has.
    """
    if not (bare := [order for order in orders if product_wanted(order)]):
        return [], []
    with connection.server() as server:
        ids = [order.id for order in bare]
        tickets, retired = (server.redis.hmget(key, ids) for key in (server.keys.tickets, server.keys.retired))
        new = [order for order, *stored in zip(bare, tickets, retired, strict=True) if not any(stored)]
        routings = RoutingStore(server).for_orders(new, learns)
    faults = []
    for order in new:
        try:
            routings.completed(order)
        except RoutingError as error:
            faults.append(error)
    warnings = [
        f"Order {order.id} takes its hours from the history, and not from the routing that came with an earlier file. "
        "To have that routing count first, load it with `shopfleet routings load`."
        for order in filter(routings.is_passed_over, new)
    ]
    return faults, warnings[:1]


def require_products(connection: Connection, orders: Sequence[Order], learns: bool) -> list[str]:
    """Raise the faults that `check_products` finds, and return its warnings."""
    faults, warnings = check_products(connection, orders, learns)
    if faults:
        raise InputError(*map(str, faults))
    return warnings
