"""The commands that work on a file: check, estimate, sequence, run and compare."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from shopfleet.cli.file_flags import FileFlags, ReadingConfig, read_and_report, reading_settings
from shopfleet.cli.flags import AsJson, CompanyFlags, CsvDecimal, Factories, File, HistoryFlags, ShowAll, SystemFlags
from shopfleet_shared.errors import InputError


def check(
    file: File,
    reading: FileFlags,
    config: ReadingConfig = None,
    live: Annotated[bool, typer.Option("--live", help="Read it as the running system would.")] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="As --live, with this folder of `shopfleet up`.")
    ] = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, and plan nothing."""
    from shopfleet.config import CompanyOptions, Setup
    from shopfleet.config.file import lists_people_or_tools
    from shopfleet.reading import read_book
    from shopfleet.reading.diagnostics import Place
    from shopfleet.reading.report import ReadingReport
    from shopfleet.render.text import reading_report, terminal
    from shopfleet_shared.domain.staffing import unplanned_warnings, unstaffed_orders

    if live or data:
        from shopfleet.remote.order_files import read_for_system

        connection = SystemFlags(data).connection()
        read = read_for_system(connection, file, reading.options(), reading_settings(config, connection))
        book, options = read.book, read.options
        if read.recalled:
            terminal.note(str(read.recalled))
        company = connection.company()
    else:
        options = reading.options().over(reading_settings(config, None))
        setup = Setup(CompanyOptions(config=config), 0) if config and lists_people_or_tools(config) else None
        options = replace(options, counted_requirements=setup.reading.counted_requirements) if setup else options
        book = read_book(file, options)
        company = setup.company("replay", book.orders) if setup else None
        for text in setup.warnings(book.orders) if setup else ():
            book.warn("doubtful_setting", Place(book.name), text)
    factories = company.factories if company else ()
    unplanned = unstaffed_orders(book.orders, factories)
    for text in unplanned_warnings(unplanned):
        book.warn("unplanned_order", Place(book.name), text)
    report = ReadingReport.of(book, options, show_all)
    report.unplanned = unplanned
    if as_json:
        terminal.print_json(report)
    else:
        reading_report.show_report(report, factories)
    for warning in book.warnings:
        terminal.warn(str(warning))


def estimate(
    reading: FileFlags,
    learning: HistoryFlags,
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="Without one, only the back-test.")] = None,
    config: ReadingConfig = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Show the durations that are learnt for a file's orders, and a back-test of the history."""
    from shopfleet.config import Setup
    from shopfleet.estimates import estimates_of
    from shopfleet.render.text import accuracy, terminal
    from shopfleet_shared.learning.accuracy import back_test

    setup = Setup(learning.options(config=config, reading=reading.options()), 1)
    if (history := setup.history) is None:
        raise InputError("Name a file of finished work with --history.")
    orders = read_and_report(file, setup.reading) if file else []
    model, warnings = history.model_for(orders)
    terminal.warn(*warnings)
    estimates = estimates_of(orders, model)
    if as_json and file:
        terminal.print_json(estimates)
        return
    with terminal.working("Testing the history against itself"):
        tested = back_test(history.records_apart_from(orders), history.like)
    if as_json:
        terminal.print_json(tested)
    else:
        accuracy.show_estimates(estimates, show_all)
        accuracy.show_back_test(tested)


def sequence(
    file: File,
    company: CompanyFlags,
    reading: FileFlags,
    learning: HistoryFlags,
    factory: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this factory's orders, speed, machines and hours.")
    ] = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Sequence one backlog. Starts no services."""
    from shopfleet.books import backlog_factory, sequence_backlog
    from shopfleet.config import Setup
    from shopfleet.render.text import plans, terminal

    setup = Setup(company.options(learning, factories=factory and [factory], reading=reading.options()), 1)
    orders = read_and_report(file, setup.reading)
    with terminal.working("Sequencing"):
        result, warnings = sequence_backlog(orders, setup, factory)
    terminal.warn(*warnings)
    if as_json:
        terminal.print_json(result)
    else:
        plans.show_sequence(result, orders, backlog_factory(setup.company("replay", orders)), show_all)


def run(
    file: File,
    company: CompanyFlags,
    reading: FileFlags,
    learning: HistoryFlags,
    factories: Factories = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the schedule, the report and the log here.")
    ] = None,
    csv_decimal: CsvDecimal = "point",
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Where the services' JSON log goes.")] = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Play an order book through a real server, the coordinator and a Celery worker for each factory."""
    from shopfleet.books import DEFAULT_FACTORIES, company_for, open_log, run_book, write_run
    from shopfleet.config import Setup
    from shopfleet.render.text import runs, terminal
    from shopfleet_shared.domain.staffing import unplanned_warnings, unstaffed_orders

    setup = Setup(company.options(learning, factories=factories, reading=reading.options()), DEFAULT_FACTORIES)
    orders = read_and_report(file, setup.reading, setup.stated_factories)
    model = setup.model_for(orders)
    run_company = company_for(orders, setup, model)
    terminal.warn(*setup.warnings(orders), *unplanned_warnings(unstaffed_orders(orders, run_company.factories)))
    with open_log(log, out, file) as log_file, terminal.progress_bar("Making orders") as progress:
        played = run_book(orders, run_company, model, log_file, progress)
    if out:
        write_run(played, out, csv_decimal)
    if as_json:
        terminal.print_json(played.result())
    else:
        runs.show_run(played, show_all)
    if out:
        terminal.note(f"The report is {out / 'report.html'}, beside schedule.xlsx, schedule.csv and order-status.csv.")
    terminal.note(f"The services' log is in {log_file.name}")


def compare(
    file: File,
    company: CompanyFlags,
    reading: FileFlags,
    learning: HistoryFlags,
    factories: Annotated[
        list[str] | None,
        typer.Option(metavar="N|NAMES", help="As for run. Several, as in 3,4, show what another factory would bring."),
    ] = None,
    scenarios: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help="How many of each kind. Default: the actual hours if any, or up to 30 by the book's size.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: AsJson = False,
) -> None:
    """Play every policy over the same scenarios, and say which does best on this book."""
    from shopfleet.books import DEFAULT_FACTORIES, company_for, without
    from shopfleet.config import Setup
    from shopfleet.reading import validated
    from shopfleet.render.text import comparisons, terminal
    from shopfleet.simulation import comparison
    from shopfleet_shared.domain.staffing import unplanned_warnings, unstaffed_orders

    factory_choices = [
        one for text in factories or () for one in (text.split(",") if re.fullmatch(r"[\d, ]+", text) else [text])
    ]
    options = company.options(learning, reading=reading.options())
    setups = [Setup(replace(options, factories=choice), DEFAULT_FACTORIES) for choice in factory_choices or (None,)]
    orders = read_and_report(file, setups[0].reading, setups[0].stated_factories)
    model = setups[0].model_for(orders)
    companies = [company_for(validated(orders, setup.stated_factories), setup, model) for setup in setups]
    # Every company plays the same book, so an order that any of them cannot make is left out for all.
    unplanned = {id: why for one in companies for id, why in unstaffed_orders(orders, one.factories).items()}
    terminal.warn(*setups[0].warnings(orders), *unplanned_warnings(unplanned))
    orders = without(unplanned, orders)
    terminal.warn(*comparison.caveats(orders, companies[0], scenarios))
    with terminal.progress_bar("Playing") as progress:
        result = comparison.compare(orders, companies, scenarios, seed, progress, model)
    result.unplanned = unplanned
    terminal.print_json(result) if as_json else comparisons.show_comparison(result, orders)
