"""A quote says what would happen to an order if it were submitted. It runs the services' own decisions on a copy."""

import math
from collections.abc import Iterable

from pydantic import BaseModel

from shopfleet.queries.dry_run import plan_as_agent
from shopfleet.queries.view import View
from shopfleet_coordinator.decisions.placement import runner_up, why_no_factory
from shopfleet_coordinator.decisions.upcoming import TOO_FAR_AHEAD, assignments, foresee
from shopfleet_coordinator.decisions.versions import as_stored
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.reader import OPEN
from shopfleet_coordinator.store.routings import RoutingStore
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.model import Model, learnt_route
from shopfleet_shared.messages.events import RunnerUp
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.plan import Profit
from shopfleet_shared.scheduling.publishing import profit_of, published
from shopfleet_shared.scheduling.timetable import timetable


class Quote(BaseModel):
    id: str
    factory: str
    start: float
    earliest_finish: float
    finish: float
    latest_finish: float
    start_at: str | None
    earliest_finish_at: str | None
    finish_at: str | None
    latest_finish_at: str | None
    on_time: float | None
    promise_at: str | None
    learnt: bool
    due_status: DueStatus | None
    late_reason: str | None
    profit: Profit
    cost_to_others: float
    """The expected cost of the delay that the quoted order causes to the orders behind it."""
    added_cost: float
    runner_up: RunnerUp | None
    makes_late: list[str]
    """The booked orders that are expected to be on time without the quoted order, and late with it."""


def quote_each(view: View, orders: Iterable[Order], model: Model | None = None) -> list[Quote]:
    """Quote each order as if it alone were added. The default model of durations is the system's."""
    quoter = _Quoter(view, model or LearningStore(view.server).model(view.state.company.learning))
    book = list(orders)
    routings = RoutingStore(view.server).for_orders(book, model is not None or view.state.company.learning.is_on)
    return [quoter.quote(routings.completed(order)) for order in book]


class _Quoter:
    """Books each quoted order in a copy of the ledger, which also has the orders that wait for their release."""

    def __init__(self, view: View, model: Model | None) -> None:
        self.view = view
        self.model = model
        self.booked = Ledger(view.state.model_copy(deep=True), view.tickets(OPEN))
        foresee(self.booked, view.instant)
        self._late_anyway: dict[str, list[str]] = {}

    def quote(self, order: Order) -> Quote:
        view = self.view
        if view.reader.tickets([order.id]) or view.reader.retired([order.id]):
            raise InputError(f"Order {order.id} has been submitted already. See `shopfleet schedule`, or use a new id.")
        ledger = Ledger(view.state.model_copy(deep=True), self.booked.open.values())
        able = ledger.candidates(view.instant)
        if not any(candidate.site.factory.can_make(order) for candidate in able):
            raise InputError(f"Order {order.id} would have to wait. {why_no_factory(view.state, order)}")
        first_day = view.clocks.first_day(order, view.instant)
        learnt = learnt_route(order, self.model)
        stored = as_stored(ledger, order, view.instant)
        costs = _book(ledger, Ticket(stored, view.state.arrivals + 1, first_day, learnt=learnt), view.instant)

        names = [candidate.site.name for candidate in able]
        name = ledger.open[order.id].planned_by or ""
        rows = plan_as_agent(view, ledger, name)
        job = next(at for at, job in enumerate(rows.problem.jobs) if job.id == order.id)
        row = published(rows.row(job))
        others = (it for it in names if it != name and _ids(ledger, it) != _ids(self.booked, it))
        forecasts = [rows.forecast, *(plan_as_agent(view, ledger, it).forecast for it in others)]
        return Quote(
            **{name: getattr(row, name) for name in Quote.model_fields if hasattr(row, name)},
            factory=name,
            learnt=rows.problem.is_learnt,
            profit=profit_of(rows, [job]),
            cost_to_others=_cost_to_others(rows.forecast, job),
            added_cost=costs[names.index(name)],
            runner_up=runner_up(names, costs, names.index(name)),
            makes_late=[id for it in forecasts for id in _late_ids(it) if id != order.id and not self._is_late(id)],
        )

    def _is_late(self, id: str) -> bool:
        """Return whether a booked order is late without any quoted order."""
        name = self.booked.open[id].planned_by or ""
        if name not in self._late_anyway:
            self._late_anyway[name] = _late_ids(plan_as_agent(self.view, self.booked, name).forecast)
        return id in self._late_anyway[name]


def _book(ledger: Ledger, ticket: Ticket, instant: float) -> list[float]:
    """Give a new order its factory or its likely factory, and return the cost that it adds at each one that is up."""
    ledger.put(ticket)
    order = ticket.order
    if order.release and ticket.first_day > ledger.clocks.today(instant):
        if (costs := foresee(ledger, instant, priced=order.id)) is None:
            raise InputError(f"Order {order.id} would be in no plan yet. {TOO_FAR_AHEAD}")
        return costs
    up = ledger.candidates(instant)
    able = [candidate for candidate in up if candidate.site.factory.can_make(order)]
    ((_, assignment),) = assignments(ledger, able, [ticket], instant)
    ledger.put(ticket.assigned_to(able[assignment.choice.item(0)].site.name))
    foresee(ledger, instant)
    prices = dict(zip((it.site.name for it in able), assignment.added_cost[0].tolist(), strict=True))
    return [prices.get(candidate.site.name, math.inf) for candidate in up]


def _ids(ledger: Ledger, name: str) -> set[str]:
    return {ticket.order.id for ticket in ledger.planned_by(name)}


def _late_ids(forecast: Forecast) -> list[str]:
    return [forecast.problem.jobs[job].id for job in forecast.late_jobs]


def _cost_to_others(forecast: Forecast, job: int) -> float:
    """Return the cost of the other jobs in this sequence, less their cost in the same sequence without `job`."""
    others = [at for at in range(len(forecast.problem.jobs)) if at != job]
    rest, sequence = forecast.problem.only(others, forecast.sequence)
    objective = Objective.of(rest)
    with_it = objective.costs(forecast.windows.completions[others][:, [EXPECTED]]).sum()
    without_it = objective.costs(timetable(rest, sequence).completions).sum()
    return float(max(with_it - without_it, 0.0))
