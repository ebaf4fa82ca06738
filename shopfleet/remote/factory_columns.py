"""Warns of a column that names a running system's factories, but is not read as the factories of the orders."""

from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Place, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.remote.connection import Connection
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_shared.errors import brief

SAMPLED_ORDERS = 200


def warn_of_factory_column(connection: Connection, book: Book, options: ReadOptions) -> None:
    if "factories" in book.columns or "factories" in options.columns or not book.labels:
        return
    with connection.server() as server:
        state = reader_of(server).state()
    names = {name.casefold() for name in state.factories} if state else set()
    sample = [order.labels for order in book.orders[:SAMPLED_ORDERS]]
    for header in book.labels if len(names) > 1 else ():
        values = {str(labels[header]).strip().casefold() for labels in sample if header in labels}
        if values and values <= names:
            text = f"{book.name}: column {brief(header)} names factories, but any factory may get its orders."
            remedies = (
                Remedy("To send them there", columns={"factories": header}),
                Remedy("If not", columns={"factories": ""}),
            )
            book.warn("unused_factory_column", Place(book.name, column=header), text, *remedies)
