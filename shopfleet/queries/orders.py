"""Each order's state, a page at a time."""

from collections.abc import Iterable

from pydantic import BaseModel, JsonValue

from shopfleet.queries.view import View
from shopfleet_coordinator.decisions.staffing import operator_fields
from shopfleet_coordinator.store.reader import ALL_STATES, OPEN
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.tickets import OrderState, Ticket
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.messages.estimates import StoredEstimate
from shopfleet_shared.scheduling.plan import Profit


class OrderRecord(BaseModel):
    """The state of one order.

    `estimate` comes from the last plan that had the order, and the times come from the floor's reports.
    """

    id: str
    arrival: int
    factory: str | None
    state: OrderState
    reason: str | None
    likely_factory: str | None = None
    """The factory that plans for an order that waits for its release."""
    paused: bool = False
    pinned: bool = False
    operator: str | None = None
    """Who does or did the operation that started last, if a report has said so."""
    member: int | None = None
    start: float | None = None
    finish: float | None = None
    start_at: str | None = None
    finish_at: str | None = None
    actual_hours: float | None = None
    measured: bool | None = None
    outside_bounds: bool = False
    due_status: DueStatus | None = None
    profit: float | None = None
    estimate: Profit | None = None
    labels: dict[str, JsonValue]


def read_orders_page(
    view: View, state: OrderState | None, factory: str | None, after: int = 0, limit: int | None = None
) -> list[OrderRecord]:
    """Return a page of orders, in order of arrival."""
    if limit is not None and limit < 1:
        raise InputError(f"limit {brief(limit)} must be at least 1.")
    return _records(view, view.reader.page(view.select(_states(state), factory), after, limit))


def open_orders_first(
    view: View, state: OrderState | None, factory: str | None, limit: int | None
) -> list[OrderRecord]:
    states = set(_states(state))
    tickets = view.reader.page(view.select(states.intersection(OPEN), factory), 0, limit)
    room = None if limit is None else limit - len(tickets)
    tickets += view.reader.page(view.select(states.difference(OPEN), factory), 0, room)
    return _records(view, tickets)


def count_orders(view: View, state: OrderState | None, factory: str | None) -> dict[OrderState, int]:
    """Count the orders in each state. A state without orders is left out."""
    counts = {one: view.reader.count(view.select([one], factory)) for one in _states(state)}
    return {one: count for one, count in counts.items() if count}


def _states(only: OrderState | None) -> Iterable[OrderState]:
    return [only] if only else ALL_STATES


def _records(view: View, tickets: list[Ticket]) -> list[OrderRecord]:
    estimates = view.reader.estimates(ticket.order.id for ticket in tickets)
    return [_record(view, ticket, estimates.get(ticket.order.id)) for ticket in tickets]


def _record(view: View, ticket: Ticket, estimate: StoredEstimate | None) -> OrderRecord:
    order = ticket.order
    record = OrderRecord(
        id=order.id,
        arrival=ticket.arrival,
        factory=ticket.factory,
        state=ticket.state,
        reason=ticket.reason,
        likely_factory=ticket.likely_factory if ticket.is_upcoming else None,
        paused=ticket.holder is not None and ticket.paused is not None,
        pinned=ticket.pin is not None,
        labels=order.labels,
    )
    if estimate and estimate.factory == ticket.factory and ticket.state != "cancelled":
        record.estimate = estimate.profit
    if not ticket.logs or ticket.factory is None:
        return record

    site = view.clocks.site(ticket.factory)
    record = record.model_copy(update=operator_fields(site, ticket.logs[-1].operator))
    record.start = site.company.hours_at(ticket.logs[0].start)
    record.start_at = site.stamp(ticket.logs[0].start)
    if finished := ticket.logs[: ticket.steps_done]:
        record.actual_hours = sum(log.actual_hours or 0.0 for log in finished)
        record.outside_bounds = any(log.outside_bounds for log in finished)
        measured = {log.measured for log in finished}
        record.measured = None if None in measured else all(measured)
    if (settlement := ticket.settlement) and ticket.last_finish is not None:
        record.start = settlement.start_hour
        record.finish = settlement.finish_hour
        record.finish_at = site.stamp(ticket.last_finish)
        record.due_status = settlement.due_status
        record.profit = order.revenue - settlement.cost
    return record


def open_ids_not_among(view: View, ids: Iterable[str]) -> list[str]:
    """List the open orders that are not among `ids`, in order of arrival."""
    given = set(ids)
    return [id for id in view.reader.ids(view.select(OPEN)) if id not in given]
