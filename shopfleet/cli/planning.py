"""The commands that work on a file: sequence, run and compare."""

from pathlib import Path
from typing import Annotated

import typer

from shopfleet.cli.flags import AsJson, CompanyFlags, Factories, File, FileFlags, ShowAll


def sequence(
    file: File, company: CompanyFlags, reading: FileFlags, show_all: ShowAll = False, as_json: AsJson = False
) -> None:
    """Sequence one backlog. Starts no services."""
    from shopfleet.api import sequence_backlog
    from shopfleet.config import Setup
    from shopfleet.text import plans, terminal

    setup = Setup(company.options(), 1)
    orders = reading.read(file)
    if len({order.release for order in orders if order.release}) > 1:
        terminal.note("sequence takes every order to be at hand. To honour the release dates, use run.")
    with terminal.working("Sequencing"):
        result = sequence_backlog(orders, setup)
    if as_json:
        terminal.print_json(result)
    else:
        plans.show_sequence(result, orders, show_all)


def run(
    file: File,
    company: CompanyFlags,
    reading: FileFlags,
    factories: Factories = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the schedule, the report and the log here.")
    ] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Where the services' JSON log goes.")] = None,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Play an order book through a real server, the coordinator and a Celery worker for each factory."""
    from shopfleet.api import DEFAULT_FACTORIES, company_for, open_log, run_book
    from shopfleet.config import Setup
    from shopfleet.text import runs, terminal

    setup = Setup(company.options(factories), DEFAULT_FACTORIES)
    orders = reading.read(file, setup.factories)
    firm = company_for(orders, setup)
    with open_log(log, out) as log_file, terminal.progress_bar("Making orders") as progress:
        played = run_book(orders, firm, log_file, out, progress)
    if as_json:
        terminal.print_json(played.result())
    else:
        runs.show_run(played, show_all)
    terminal.note(f"The services' log is in {log_file.name}")
