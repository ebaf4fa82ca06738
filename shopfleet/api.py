"""The functions `sequence` and `run` for Python callers. They share `books` with the commands of the same names."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from shopfleet.books import DEFAULT_FACTORIES, FilePath, company_for, open_log, run_book, sequence_backlog, write_run
from shopfleet.config import CompanyOptions, Setup
from shopfleet.reading import Orders, checked
from shopfleet.reading.options import DecimalMark
from shopfleet.results import RunResult, SequenceResult
from shopfleet.simulation.play import OnProgress
from shopfleet_shared.domain.choices import Criterion, Measure, Policy
from shopfleet_shared.domain.staffing import unplanned_warnings, unstaffed_orders


def sequence(
    orders: Orders,
    *,
    factory: str | None = None,
    policy: Policy | None = None,
    measure: Measure | None = None,
    criterion: Criterion | None = None,
    effort: float | None = None,
    changeovers: FilePath | None = None,
    family: str | None = None,
    hours_per_day: float | None = None,
    start: dt.date | str | None = None,
    timezone: str | None = None,
    shifts: Mapping[str, str] | None = None,
    holidays: Sequence[dt.date | str] = (),
    config: FilePath | None = None,
    history: FilePath | None = None,
    like: str | Sequence[str] | None = None,
) -> SequenceResult:
    """Sequence one backlog, all of which is available on the first day. No service is started.

    Args:
        orders: A file's path, or `Order`s or mappings of their fields.
        factory: The factory in `config` whose speed, machines and calendar are used. Orders that it may not make are
            left out.
        policy: How to sequence: "efficient" (the default), "expected", "cautious", "fifo" or "on_time".
        measure: The perimeter that "efficient" makes largest: "relative" (the default) or "weighted".
        criterion: What a plan for several machines optimises: "profit" (the default) or "makespan".
        effort: A factor, up to 100, on every search budget.
        changeovers: The path of a table with the columns from, to, hours and optionally machine.
        family: The label that holds an order's changeover family. The default is "family".
        hours_per_day: Make each working day one shift of this length.
        start: The first day. The default is the earliest release, or else today.
        timezone: The company's time zone, such as "Europe/Berlin". The default is this machine's.
        shifts: The whole week's hours, such as {"mon-fri": "06:00-14:00, 14:00-22:00"}.
        holidays: Closed dates, in addition to those in `config`.
        config: The path of a company.toml. The other arguments override it.
        history: The path of a file of finished work, from which durations are learnt. Then a mapping needs no hours.
        like: The labels that, with the machine, mark work as similar when durations are learnt.
            The default is "product".

    Raises:
        ValueError: For bad input.
    """
    setup = Setup(_company_options(locals(), factories=factory and [factory]), 1)
    result, messages = sequence_backlog(checked(orders, None, setup.reading), setup, factory)
    _warn(messages)
    return result


def run(
    orders: Orders,
    *,
    factories: int | str | Sequence[str] | None = None,
    policy: Policy | None = None,
    measure: Measure | None = None,
    criterion: Criterion | None = None,
    effort: float | None = None,
    changeovers: FilePath | None = None,
    family: str | None = None,
    hours_per_day: float | None = None,
    start: dt.date | str | None = None,
    timezone: str | None = None,
    shifts: Mapping[str, str] | None = None,
    holidays: Sequence[dt.date | str] = (),
    config: FilePath | None = None,
    history: FilePath | None = None,
    like: str | Sequence[str] | None = None,
    out: FilePath | None = None,
    csv_decimal: DecimalMark = "point",
    log: FilePath | None = None,
    progress: OnProgress | None = None,
) -> RunResult:
    """Start a server, the coordinator and a worker for each factory, simulate the book day by day, and stop them.

    Args:
        orders: A file's path, or `Order`s or mappings of their fields.
        factories: The number of factories, or their names. The default is those in `config`, or else three.
        policy: As for `sequence`.
        measure: As for `sequence`.
        criterion: What assignment and plans for several machines optimise: "profit" (the default) or "makespan".
        effort: As for `sequence`.
        changeovers: As for `sequence`.
        family: As for `sequence`.
        hours_per_day: As for `sequence`.
        start: As for `sequence`.
        timezone: As for `sequence`.
        shifts: As for `sequence`.
        holidays: As for `sequence`.
        config: As for `sequence`.
        history: As for `sequence`.
        like: As for `sequence`.
        out: A folder for report.html, schedule.xlsx, schedule.csv, order-status.csv and the log.
        csv_decimal: With "comma", schedule.csv has decimal commas, and semicolons between its cells.
        log: A file for the services' JSON log. With neither this nor `out`, the log is kept only after a failure.
        progress: A function that is called each day with the number of orders made so far, and the total.

    Raises:
        ValueError: For bad input, before anything starts.
        RuntimeError: If a service fails.
    """
    setup = Setup(_company_options(locals()), DEFAULT_FACTORIES)
    book = checked(orders, setup.stated_factories, setup.reading)
    model = setup.model_for(book)
    company = company_for(book, setup, model)
    _warn([*setup.warnings(book), *unplanned_warnings(unstaffed_orders(book, company.factories))])
    with open_log(log, out, orders if isinstance(orders, str | os.PathLike) else None) as file:
        played = run_book(book, company, model, file, progress)
    if out is not None:
        write_run(played, out, csv_decimal)
    if not (log or out):
        Path(file.name).unlink()  # after a failure the log stays, and the error names it
    return played.result()


def _company_options(arguments: Mapping[str, Any], **more: Any) -> CompanyOptions:
    """Collect the arguments of a public function that are company options of the same name."""
    given = {it.name: arguments[it.name] for it in fields(CompanyOptions) if it.name in arguments}
    given["shifts"] = given["shifts"] or {}
    return CompanyOptions(**given, **more)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
