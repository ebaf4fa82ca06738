"""The `routings` commands manage the routings from which an order of a product gets its steps."""

from typing import Annotated

import typer

from shopfleet.cli.file_flags import FileFlags, ReadingConfig, reading_settings
from shopfleet.cli.flags import AsJson, File, ShowAll, SystemFlags
from shopfleet.render.text import terminal


def list_all(
    system: SystemFlags,
    product: Annotated[str | None, typer.Argument(metavar="[PRODUCT]", help="Only this product.")] = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """List the routings that the system keeps, with their steps."""
    from shopfleet.remote.routings import list_routings
    from shopfleet.render.text.routings import show_routings

    routings = list_routings(system.connection(), product)
    terminal.print_json(routings) if as_json else show_routings(routings, show_all or bool(product))


def load(
    file: File, system: SystemFlags, reading: FileFlags, config: ReadingConfig = None, as_json: AsJson = False
) -> None:
    """Keep a file's routings by product. Each replaces its product's earlier routing, for new orders."""
    from shopfleet.remote.routings import load_routings
    from shopfleet.render.text.routings import show_routings
    from shopfleet.wording import counted

    connection = system.connection()
    routings, book = load_routings(connection, file, reading.options(), reading_settings(config, connection))
    terminal.warn(*map(str, book.warnings))
    if as_json:
        terminal.print_json(routings)
    else:
        show_routings(routings, show_all=False)
        terminal.say(f"Kept the routings of {counted(len(routings), 'product')}.")


def remove(
    product: Annotated[str, typer.Argument(metavar="PRODUCT")], system: SystemFlags, as_json: AsJson = False
) -> None:
    """Forget a product's routing. Its orders keep their steps."""
    from shopfleet.remote.routings import remove_routing

    routing = remove_routing(system.connection(), product)
    terminal.print_json(routing) if as_json else terminal.say(f"The routing of {routing.product} is removed.")
