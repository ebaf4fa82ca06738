"""A quote says what would happen to an order if it were submitted. It runs the services' own decisions on a copy."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from pydantic import BaseModel

from shopfleet.queries.dry_run import plan_as_agent
from shopfleet.queries.view import View
from shopfleet_coordinator.assignment import Batch, Candidate, assign
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_coordinator.decisions.placement import candidates, runner_up, why_no_factory
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.reader import OPEN
from shopfleet_coordinator.store.routings import RoutingStore
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.model import Model, learnt_route
from shopfleet_shared.messages.events import RunnerUp
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.plan import Profit
from shopfleet_shared.scheduling.plan_rows import PlanRows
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
    """A quote also counts the orders that wait for their release.

    They are assigned as they would be on their release days.
    """

    def __init__(self, view: View, model: Model | None) -> None:
        self.view = view
        self.model = model
        self.planning = view.state.company.planning
        self.ledger = Ledger(view.state, view.tickets(OPEN))
        self.present = candidates(self.ledger, view.instant)
        waiting = self.ledger.waiting.values()
        self.booked = [it for it in waiting if any(own.site.factory.can_make(it.order) for own in self.present)]

    def quote(self, order: Order) -> Quote:
        view = self.view
        if view.reader.tickets([order.id]) or view.reader.retired([order.id]):
            raise InputError(f"Order {order.id} has been submitted already. See `shopfleet schedule`, or use a new id.")
        if not any(candidate.site.factory.can_make(order) for candidate in self.present):
            raise InputError(f"Order {order.id} would have to wait. {why_no_factory(self.ledger, order)}")
        first_day = view.clocks.first_day(order, view.instant)
        learnt = learnt_route(order, self.model)
        ticket = Ticket(order.without_actuals(), view.state.arrivals + 1, first_day, learnt=learnt)
        today = view.clocks.today(view.instant)
        day = max(ticket.first_day, today) if order.release else today
        now, factories = self._factories_on(day)
        able = [candidate for candidate in factories if candidate.site.factory.can_make(order)]
        result = assign(Batch([ticket], able, now, self.planning))
        chosen = result.choice.item(0)
        costs = result.added_cost[0].tolist()

        site = able[chosen].site
        with_it = [_with_tickets(it, [ticket]) if it.site is site else it for it in factories]
        later = [it for it in self.booked if it.first_day > day]
        (final,) = (it for it in self._assigned(later, with_it, now) if it.site is site)
        rows = self._plan(final, final.workload.tickets.values())
        job = next(at for at, job in enumerate(rows.problem.jobs) if job.id == order.id)
        row = published(rows.row(job))
        return Quote(
            **{name: getattr(row, name) for name in Quote.model_fields if hasattr(row, name)},
            factory=site.name,
            learnt=rows.problem.is_learnt,
            profit=profit_of(rows, [job]),
            cost_to_others=_cost_to_others(rows.forecast, job),
            added_cost=costs[chosen],
            runner_up=runner_up([candidate.site.name for candidate in able], costs, chosen),
            makes_late=self._made_late(rows.forecast, final, order.id),
        )

    def _factories_on(self, day: dt.date) -> tuple[float, list[Candidate]]:
        """Return the time on `day`, and the factories' expected state with all orders that are released by then."""
        clocks = self.view.clocks
        now = clocks.now(self.view.instant)
        factories = self._assigned([it for it in self.booked if it.first_day < day], self.present, now)
        if day > clocks.today(self.view.instant):
            now = clocks.company.opening(day)
            factories = [self._expected_at(candidate, candidate.site.own.opening(day)) for candidate in factories]
        return now, self._assigned([it for it in self.booked if it.first_day == day], factories, now)

    def _assigned(self, tickets: list[Ticket], factories: list[Candidate], now: float) -> list[Candidate]:
        if not tickets:
            return factories
        choices = assign(Batch(tickets, factories, now, self.planning, may_search=False)).choice.tolist()
        shares = ([it for it, chosen in zip(tickets, choices, strict=True) if chosen == at] for at in count())
        return list(map(_with_tickets, factories, shares))

    def _made_late(self, forecast: Forecast, factory: Candidate, quoted: str) -> list[str]:
        late = [id for id in _late_ids(forecast) if id != quoted]
        if not late:
            return []
        others = (ticket for id, ticket in factory.workload.tickets.items() if id != quoted)
        anyway = set(_late_ids(self._plan(factory, others).forecast))
        return [id for id in late if id not in anyway]

    def _plan(self, factory: Candidate, tickets: Iterable[Ticket]) -> PlanRows:
        snapshot = self.view.clocks.snapshot(factory.site.name, self.view.instant)
        return plan_as_agent(self.view, snapshot.model_copy(update={"now": factory.now}), tickets)

    def _expected_at(self, candidate: Candidate, then: float) -> Candidate:
        """Return the expected state of a factory at the later time `then`, if no other order arrives."""
        site, held, now = candidate
        forecast = self._plan(candidate, held.tickets.values()).forecast
        tickets = (_advanced(held.tickets[job.id], forecast, at, then) for at, job in enumerate(forecast.problem.jobs))
        return Candidate(site, Workload(ticket for ticket in tickets if ticket.unfinished), max(now, then))


def _with_tickets(candidate: Candidate, more: Iterable[Ticket]) -> Candidate:
    return candidate._replace(workload=Workload([*candidate.workload.tickets.values(), *more]))


def _late_ids(forecast: Forecast) -> list[str]:
    return [forecast.problem.jobs[job].id for job in forecast.late_jobs]


def _advanced(ticket: Ticket, forecast: Forecast, job: int, then: float) -> Ticket:
    """Return the ticket as if the starts and finishes that are forecast before `then` had been reported."""
    logs = list(ticket.logs)
    for index, operation in enumerate(forecast.problem.route(job), ticket.steps_done):
        resource = forecast.windows.placed[operation]
        finish = forecast.windows.finish.item(operation, EXPECTED)
        if (start := forecast.starts.item(operation)) >= then:
            break
        if index == len(logs):
            logs.append(WorkLog(start, resource.unit, resource.machine or None))
        elif logs[index].is_paused:
            logs[index] = logs[index].resumed(start, assumed=True)
        if finish <= then:
            logs[index] = replace(logs[index], finish=finish)
    return replace(ticket, logs=tuple(logs))


def _cost_to_others(forecast: Forecast, job: int) -> float:
    """Return the cost of the other jobs in this sequence, less their cost in the same sequence without `job`."""
    others = [at for at in range(len(forecast.problem.jobs)) if at != job]
    rest, sequence = forecast.problem.only(others, forecast.sequence)
    objective = Objective.of(rest)
    with_it = objective.costs(forecast.windows.completions[others][:, [EXPECTED]]).sum()
    without_it = objective.costs(timetable(rest, sequence).completions).sum()
    return float(max(with_it - without_it, 0.0))
