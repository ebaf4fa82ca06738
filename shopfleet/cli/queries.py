"""The commands that query a running system."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from shopfleet.cli.file_flags import Afresh, FileFlags, ReadingConfig, reading_settings, report_reading
from shopfleet.cli.flags import AsJson, CsvDecimal, HistoryFlags, OneFactory, OrderId, ShowAll, SystemFlags, pairs
from shopfleet.render.text import terminal
from shopfleet_shared.errors import InputError, ServiceError

AnyFactory = Annotated[str | None, typer.Argument(metavar="[FACTORY]", help="Default: all of them.")]


def status(system: SystemFlags, as_json: AsJson = False) -> None:
    """Show the alerts, backlog, load, profit, heartbeats, queue lag and rejections."""
    from shopfleet.render.text import live

    (terminal.print_json if as_json else live.show_status)(system.client().status())


def health(
    system: SystemFlags,
    factory: Annotated[str | None, typer.Argument(envvar="SHOPFLEET_FACTORY", help="Default: the coordinator.")] = None,
    alive: Annotated[bool, typer.Option("--alive", help="Only check that it runs: for a liveness probe.")] = False,
    as_json: AsJson = False,
) -> None:
    """Exit with 0 if the coordinator, or a factory's agent, is at work and has no alert. For health checks."""
    from shopfleet.queries.status import health_problems

    connection = system.connection()
    with connection.server() as server:
        if found := health_problems(server, factory, connection.settings, liveness_only=alive):
            raise ServiceError("\n".join(found))
    terminal.print_json({"healthy": True}) if as_json else terminal.say("Healthy.")


def orders(
    system: SystemFlags,
    state: Annotated[
        Literal["waiting", "assigned", "started", "done", "cancelled"] | None, typer.Option(help="Only this state.")
    ] = None,
    factory: OneFactory = None,
    limit: Annotated[int | None, typer.Option(min=1, help="The size of a page, in order of arrival.")] = None,
    after: Annotated[int, typer.Option(min=0, metavar="ARRIVAL", help="Where the page before ended.")] = 0,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """List every order with its state and its factory."""
    from shopfleet.queries.orders import count_orders, open_orders_first, read_orders_page
    from shopfleet.render.text import live
    from shopfleet.render.text.plans import MOST_ROWS
    from shopfleet.wording import Money

    with system.connection().view() as view:
        if as_json or limit or after:
            records = read_orders_page(view, state, factory, after, limit)
        else:
            records = open_orders_first(view, state, factory, None if show_all else MOST_ROWS)
        if as_json:
            terminal.print_json(records)
            return
        live.show_orders(records, count_orders(view, state, factory), Money(view.state.has_revenue))
    if len(records) == limit:
        terminal.note(f"The next page is --after {records[-1].arrival}.")


def history(id: OrderId, system: SystemFlags, as_json: AsJson = False) -> None:
    """List an order's reports, changes and undos, with their times."""
    from shopfleet.render.text import answers

    (terminal.print_json if as_json else answers.show_history)(system.client().history(id))


def schedule(
    system: SystemFlags, factory: OneFactory = None, show_all: ShowAll = False, as_json: AsJson = False
) -> None:
    """Show what each factory should make next, and when it will be done."""
    from shopfleet.queries.schedules import read_schedules, waiting_in_no_plan
    from shopfleet.render.text import live

    connection = system.connection()
    with connection.view() as view:
        schedules = read_schedules(view, factory, connection.settings)
        left_out = [] if factory or as_json else waiting_in_no_plan(view, schedules)
    if as_json:
        terminal.print_json(schedules)
    else:
        live.show_schedules(schedules, view.state, show_all)
        live.show_left_out(left_out)


def next(
    factory: Annotated[str, typer.Argument(metavar="FACTORY")],
    system: SystemFlags,
    machine: Annotated[str | None, typer.Argument(metavar="[MACHINE]")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Answer for this person or crew.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what a free machine should take now, or what an operator should do."""
    from shopfleet.render.text import live

    client = system.client()
    answers = client.next(factory, machine, operator=operator)
    if as_json:
        terminal.print_json(answers)
    elif operator is None:
        live.show_next(answers)
    else:
        live.show_next_for_people(answers, client.next(factory))


def downtimes(system: SystemFlags, factory: AnyFactory = None, as_json: AsJson = False) -> None:
    """List the downtimes that have not ended, each with the number by which it is changed or ended."""
    from shopfleet.render.text import live

    (terminal.print_json if as_json else live.show_downtimes)(system.client().downtimes(factory))


def absences(system: SystemFlags, factory: AnyFactory = None, as_json: AsJson = False) -> None:
    """List the absences that have not ended, each with the number by which it is changed or ended."""
    from shopfleet.render.text import live

    (terminal.print_json if as_json else live.show_absences)(system.client().absences(factory))


def quote(
    system: SystemFlags,
    reading: FileFlags,
    learning: HistoryFlags,
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="Orders to quote, each on its own.")] = None,
    hours: Annotated[float | None, typer.Option(help="Instead of a file: the order's duration.")] = None,
    min_hours: Annotated[float | None, typer.Option(help="Or its bounds.")] = None,
    max_hours: float | None = None,
    weight: float | None = None,
    revenue: float | None = None,
    release: Annotated[str | None, typer.Option(metavar="DATE[THH:MM]")] = None,
    due: Annotated[str | None, typer.Option(metavar="DATE[THH:MM]")] = None,
    late_cost: Annotated[float | None, typer.Option(min=0, help="For each calendar day late.")] = None,
    factories: Annotated[str | None, typer.Option(metavar="NAMES", help="The factories that may make it.")] = None,
    product: Annotated[str | None, typer.Option(metavar="NAME", help="Its routing or history gives the hours.")] = None,
    quantity: Annotated[str | None, typer.Option(metavar="N", help="The pieces of that product.")] = None,
    label: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Such as product=shaft.")] = None,
    config: ReadingConfig = None,
    afresh: Afresh = False,
    as_json: AsJson = False,
) -> None:
    """Show where a new order would go, when it would be done, and what it would cost the others. Reserves nothing."""
    from shopfleet.config import Setup
    from shopfleet.queries.quotes import quote_each
    from shopfleet.reading import validated
    from shopfleet.reading.orders.spread import parse_spread, widen
    from shopfleet.remote.order_files import read_for_system
    from shopfleet.remote.routings import has_routings, require_products
    from shopfleet.render.text import live
    from shopfleet.wording import Money
    from shopfleet_shared.domain.routings import with_routing_allowed

    flags = {"hours": hours, "min_hours": min_hours, "max_hours": max_hours, "weight": weight, "revenue": revenue}
    fields = flags | {
        "release": release,
        "due": due,
        "late_cost": late_cost,
        "product": product,
        "quantity": quantity,
        "factories": factories and factories.replace(",", "|"),
    }
    given = dict(pairs("--label", label, "NAME=VALUE")) | {name: it for name, it in fields.items() if it is not None}
    if bool(file) == bool(given):
        raise InputError("Give either a FILE, or the order itself, as in --min-hours 2 --max-hours 5 --weight 10.")
    connection = system.connection()
    settings = reading_settings(config, connection)
    setup = Setup(learning.options(reading=reading.options().over(settings)), 1)
    settings = replace(settings, has_history=settings.has_history or setup.history is not None)
    if file:
        read = read_for_system(connection, file, reading.options(), settings, afresh=afresh)
        report_reading(read)
        book = read.book.orders
    else:
        order = {"id": "New order", **widen(given, parse_spread(reading.spread))}
        book = validated([with_routing_allowed(order) if has_routings(connection) else order], None, settings)
        terminal.warn(*require_products(connection, book, settings.has_history))
    model = setup.model_for(book)
    terminal.warn(*setup.warnings())
    with connection.view() as view:
        quotes = quote_each(view, book, model)
    terminal.print_json(quotes) if as_json else live.show_quotes(quotes, Money.of(book))


def report(
    system: SystemFlags,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("out"),
    csv_decimal: CsvDecimal = "point",
    as_json: AsJson = False,
) -> None:
    """Write the present schedule as an HTML report, a workbook and a CSV file, and the file of `export`."""
    from shopfleet.render.status_csv import STATUS_FILE

    files = [str(path) for path in system.client().report(out, csv_decimal=csv_decimal)]
    terminal.print_json({"files": files}) if as_json else terminal.say(f"Wrote {', '.join(files)}.")
    terminal.note(f"A row for each order is in {out / STATUS_FILE}.")


def export(
    system: SystemFlags,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    csv_decimal: CsvDecimal = "point",
    as_json: AsJson = False,
) -> None:
    """Write a CSV row for each order, waiting and closed ones too, with its state and dates. For an ERP system."""
    from shopfleet.render.status_csv import status_csv
    from shopfleet.wording import counted

    statuses = system.client().export(out, csv_decimal=csv_decimal)
    if as_json:
        terminal.print_json(statuses)
    elif out:
        terminal.say(f"Wrote {counted(len(statuses), 'order')} to {out}.")
    elif sys.stdout.isatty():
        for line in status_csv(statuses, csv_decimal).removesuffix("\r\n").split("\r\n"):
            terminal.say(line)
    else:
        sys.stdout.buffer.write(status_csv(statuses, csv_decimal).encode())


def rejected(
    system: SystemFlags,
    limit: Annotated[int, typer.Option(min=1, help="How many of the latest.")] = 100,
    as_json: AsJson = False,
) -> None:
    """List the messages that were rejected, with their reasons and payloads."""
    from shopfleet.render.text import live

    (terminal.print_json if as_json else live.show_rejected)(system.client().rejected(limit))


def schema(subject: Annotated[Literal["order", "command", "event"], typer.Argument()], as_json: AsJson = False) -> None:
    """Print the JSON Schema of a kind of message."""
    from shopfleet.render.schemas import schema_of

    terminal.print_json(schema_of(subject))
