"""The status of each order in a few plain fields, which an ERP system can take back."""

import datetime as dt
from collections.abc import Iterable

from pydantic import BaseModel, Field

from shopfleet.schedule import OrderSchedule, Schedule
from shopfleet.schedule.attendance import names_of, tools_of
from shopfleet_shared.domain.labels import is_none
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import OrderState, Ticket


class OrderStatus(BaseModel):
    """One order's row. Its times are in the company's time zone, and carry no offset."""

    id: str
    state: OrderState
    factory: str | None = None
    """For an order that waits for its release, the factory is only the likely one."""
    start: dt.datetime | None = None
    finish: dt.datetime | None = None
    """`start` and `finish` are those that were reported, or else those that are expected."""
    promised: dt.datetime | None = None
    """The order is finished by this time in nine cases out of ten."""
    due: dt.datetime | dt.date | None = None
    late: bool | None = None
    chance: float | None = None
    """The probability that the order is on time."""
    reason: str | None = None
    """Why the order waits, has no dates, or is late."""
    operators: list[str] | None = Field(None, exclude_if=is_none)
    """The people who are reported or planned to work on the order. A company that lists no operators has None."""
    tools: list[str] | None = Field(None, exclude_if=is_none)
    """The tools that the order's planned steps hold. A company that lists no tools has None."""


def statuses_of_run(schedule: Schedule) -> list[OrderStatus]:
    """List the orders of a run. The promised date and the chance are those that were forecast."""
    waiting = [
        OrderStatus(id=order.id, state="waiting", due=_due(schedule, order), reason=schedule.unplanned[order.id])
        for order in schedule.waiting
    ]
    return [*(_planned(schedule, entry, "done") for entry in schedule.entries), *waiting]


def statuses_of_tickets(schedule: Schedule, tickets: Iterable[Ticket]) -> list[OrderStatus]:
    entries = {entry.order.id: entry for entry in schedule.entries}
    return [_of_ticket(schedule, ticket, entries.get(ticket.order.id)) for ticket in tickets if not ticket.withdrawn]


def _of_ticket(schedule: Schedule, ticket: Ticket, entry: OrderSchedule | None) -> OrderStatus:
    order = ticket.order
    if entry and ticket.closed is None:
        status = _planned(schedule, entry, ticket.state)
        hold_up = ticket.reason if ticket.state == "waiting" else "It is paused." if ticket.paused else None
        status.reason = " ".join(filter(None, (hold_up, status.reason))) or None
    else:
        status = OrderStatus(id=order.id, state=ticket.state, factory=ticket.factory, due=_due(schedule, order))
        status.operators = [] if schedule.has_operators else None
        status.tools = [] if schedule.has_tools else None
        if ticket.state == "done":
            status.finish = _local(schedule, ticket.last_finish)
            if order.due and ticket.settlement:
                status.late = ticket.settlement.due_status == "late"
        elif ticket.closed is None:
            status.reason = schedule.unplanned.get(order.id, ticket.reason)
            status.late = _is_overdue(schedule, status.due) or None
    if ticket.logs:
        status.start = _local(schedule, ticket.logs[0].start)
    if status.operators is not None:
        status.operators = list(dict.fromkeys([*_reported_names(schedule, ticket), *status.operators]))
    return status


def _reported_names(schedule: Schedule, ticket: Ticket) -> list[str]:
    site = next((own.site for own in schedule.sites if own.site.name == ticket.factory), None)
    people = (log.operator for log in ticket.logs if log.operator)
    return [site.name_of(person) if site else person.operator for person in people]


def _planned(schedule: Schedule, entry: OrderSchedule, state: OrderState) -> OrderStatus:
    chance = entry.on_time
    return OrderStatus(
        id=entry.order.id,
        state=state,
        factory=entry.site.name,
        start=_local(schedule, entry.start),
        finish=_local(schedule, entry.finish),
        promised=_local(schedule, entry.promise),
        due=_due(schedule, entry.order),
        late=bool(entry.late_reason) if entry.order.due else None,
        chance=None if chance is None else round(chance, 4),
        reason=" ".join(filter(None, (entry.shortage, entry.late_reason))) or None,
        operators=names_of(entry.site, entry.slots) if schedule.has_operators else None,
        tools=tools_of(entry.slots) if schedule.has_tools else None,
    )


def _is_overdue(schedule: Schedule, due: dt.date | None) -> bool:
    if due is None or (now := _local(schedule, schedule.now)) is None:
        return False
    return due < (now if isinstance(due, dt.datetime) else now.date())


def _due(schedule: Schedule, order: Order) -> dt.date | None:
    if isinstance(order.due, dt.datetime):
        zone = schedule.timeline.zone
        return dt.datetime.fromtimestamp(instant_of(order.due, zone), zone).replace(tzinfo=None)
    return order.due


def _local(schedule: Schedule, instant: float | None) -> dt.datetime | None:
    moment = None if instant is None else schedule.timeline.local(instant)
    return moment and moment.replace(tzinfo=None)
