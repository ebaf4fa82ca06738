"""The work of `sequence` and `run`, which plan a whole order book: as one backlog, or played through the services."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from shopfleet.config import Setup
from shopfleet.reading.options import DecimalMark
from shopfleet.reading.orders.assembly import why_infeasible
from shopfleet.render.status_csv import STATUS_FILE, write_status_csv
from shopfleet.results import SequenceResult
from shopfleet.results.played import Played
from shopfleet.schedule.order_status import statuses_of_run
from shopfleet.simulation.floor import recorded_actuals
from shopfleet.simulation.in_process import InProcess
from shopfleet.simulation.play import OnProgress, check_playable, play
from shopfleet.wording import counted, listed_briefly
from shopfleet_agent.planning import advice_on, plan_problem
from shopfleet_shared.domain.company import Company, Factory
from shopfleet_shared.domain.days import Days
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.staffing import unplanned_warnings, unstaffed_orders
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.model import Model, learnt_route
from shopfleet_shared.scheduling.plan import Advice
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.publishing import profit_of, published

DEFAULT_FACTORIES = 3
OUTPUT_FILES = ("schedule.csv", "schedule.xlsx", STATUS_FILE, "log.jsonl")
REPLAY_DIGEST = "replay"
"""This stands in for the digest of a history file, since a replay is given only the fitted model."""
FULL_EFFORT_OPERATIONS = 80
MOST_ADVISED_OPERATIONS = 3000
"""The advice on a run plays the book again. It does so with full effort up to the first number of operations, with less
effort above it, and not at all above the second.
"""
IGNORES_RELEASES = "sequence takes every order to be at hand on the first day. To honour the release dates, use run."

FilePath = str | os.PathLike[str]


def backlog_factory(company: Company) -> Factory:
    """Return the factory at which `sequence` plans, which is a plain one unless the company has exactly one."""
    return company.factories[0] if len(company.factories) == 1 else Factory(name="backlog")


def sequence_backlog(
    orders: Sequence[Order], setup: Setup, only_for: str | None = None
) -> tuple[SequenceResult, list[str]]:
    """Plan the orders as one backlog, and return the plan with any warnings for the user."""
    warnings: list[str] = []
    if only_for:
        orders = _orders_for(only_for, orders, warnings)
    model = setup.model_for(orders)
    company = setup.company("replay", orders)
    warnings += setup.warnings(orders)
    factory = backlog_factory(company)
    if any(other.model_copy(update={"name": factory.name}) != factory for other in company.factories):
        staff = " It has no limit of people or tools." if any(it.is_staffed for it in company.factories) else ""
        warnings.append(
            f"sequence plans one factory, of speed 1, with one of each machine and the company's hours.{staff} "
            "Name another with --factory."
        )
    for order in orders:
        if fault := why_infeasible(order.model_copy(update={"factories": ()}), [factory]):
            raise InputError(f"For one of the orders, {fault} If its route is right, choose another --factory.")
    unplanned = unstaffed_orders([order.model_copy(update={"factories": ()}) for order in orders], [factory])
    warnings += unplanned_warnings(unplanned)
    orders = without(unplanned, orders)

    site = Site(factory, company.calendar, company.planning)
    days = Days(company)
    first_day = site.own.working_date_from(company.calendar.start)
    tickets = []
    for at, order in enumerate(orders):
        if order.release and days.release_date(order.release) > first_day:
            order = order.model_copy(update={"release": None})
            warnings.append(IGNORES_RELEASES)
        tickets.append(Ticket(order.without_actuals(), at, company.calendar.start, learnt=learnt_route(order, model)))

    planned = plan_problem(Problem.of(tickets, site, site.own.first_opening), company.planning)
    rows = [published(planned.rows.row(job)) for job in planned.rows.unstarted]
    result = SequenceResult.model_validate(
        {
            **company.planning.model_dump(include={"policy", "measure"}),
            **planned.figures(),
            "sequence": [row.id for row in rows],
            "advice": advice_on(planned, company.planning),
            "orders": rows,
            "profit": profit_of(planned.rows, planned.rows.unstarted),
            "learnt": planned.rows.problem.is_learnt,
            "labels": {order.id: order.labels for order in orders if order.labels},
            "unplanned": unplanned,
        }
    )
    return result, list(dict.fromkeys(warnings))


def _orders_for(factory: str, orders: Sequence[Order], warnings: list[str]) -> list[Order]:
    """Keep the orders that the factory may make, and add a warning if any is left out."""
    allowed = [order for order in orders if not order.factories or factory in order.factories]
    if orders and not allowed:
        named = list(dict.fromkeys(name for order in orders for name in order.factories))
        raise InputError(f"No order may be made at {factory}. They name {listed_briefly(named)}.")
    if others := len(orders) - len(allowed):
        warnings.append(f"Left out {counted(others, 'order')} that {factory} may not make.")
    return allowed


def without(unplanned: Mapping[str, str], orders: Sequence[Order]) -> list[Order]:
    """Return the orders that can be planned, or raise if there are none."""
    if unplanned and len(unplanned) == len(orders):
        raise InputError("No order can be planned.", *unplanned.values())
    return [order for order in orders if order.id not in unplanned]


def company_for(orders: Sequence[Order], setup: Setup, model: Model | None = None) -> Company:
    setup.take_factories_from(orders)
    company = setup.company("replay", orders, seed=REPLAY_DIGEST if model else None)
    check_playable(without(unstaffed_orders(orders, company.factories), orders), company, model)
    return company


def run_book(
    orders: Sequence[Order], company: Company, model: Model | None, log: IO[bytes], progress: OnProgress | None
) -> Played:
    from shopfleet.simulation.over_redis import over_redis  # Celery is slow to import, and `sequence` has no use for it
    from shopfleet_shared.runtime.settings import load_settings

    unplanned = unstaffed_orders(orders, company.factories)
    waiting = [order for order in orders if order.id in unplanned]
    orders = without(unplanned, orders)
    url = load_settings().redis_url
    with over_redis(company, url.get_secret_value() if url else None, log, model) as system:
        played = play(system, orders, company, recorded_actuals(orders, model), progress, model)
    advice = _advice_on_run(played, orders, company, model)
    played.schedule = replace(played.schedule, advice=advice, unplanned=unplanned, waiting=waiting, stranded=unplanned)
    return played


def write_run(played: Played, out: FilePath, csv_decimal: DecimalMark) -> None:
    from shopfleet.render.files import write_outputs  # slow to import

    write_outputs(played.schedule, out, csv_decimal)
    write_status_csv(statuses_of_run(played.schedule), Path(out) / STATUS_FILE, csv_decimal)


def _advice_on_run(played: Played, orders: Sequence[Order], company: Company, model: Model | None) -> Advice | None:
    """Play the book again under on_time, in this process, to tell the user what that policy would change."""
    present = played.metrics
    size = sum(len(order.route) for order in orders)
    planning = company.planning
    if (
        planning.policy == "on_time"
        or not (present.late_orders or present.changeover_hours)
        or size > MOST_ADVISED_OPERATIONS
    ):
        return None
    effort = planning.effort * min(FULL_EFFORT_OPERATIONS / size, 1.0) ** 2
    other = company.model_copy(update={"planning": planning.model_copy(update={"policy": "on_time", "effort": effort})})
    again = play(InProcess(other, model), orders, other, recorded_actuals(orders, model), model=model)
    return Advice.between(present, again.metrics)


def open_log(log: FilePath | None, out: FilePath | None, source: FilePath | None) -> IO[bytes]:
    """Open the file for the services' logs. Doing so before the run also shows early whether `out` can be written."""
    written = [Path(log)] if log else []
    if out is not None:
        written += [Path(out) / name for name in OUTPUT_FILES]
    if source is not None and Path(source).resolve() in (path.resolve() for path in written):
        raise InputError(f"The output would overwrite {os.fspath(source)}. Choose another --out or --log.")
    try:
        if out is not None:
            Path(out).mkdir(parents=True, exist_ok=True)
        if log is None and out is None:
            handle, log = tempfile.mkstemp(prefix="shopfleet-run-", suffix=".jsonl")
            os.close(handle)
        path = Path(log or Path(out or "") / "log.jsonl")
        path.write_bytes(b"")
        return path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}. Choose another place.") from None
