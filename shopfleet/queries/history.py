"""The history of one order: its reports, changes and undos."""

from typing import Literal

from pydantic import BaseModel

from shopfleet.queries.view import View
from shopfleet_coordinator.history import standing_reports
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.messages.events import Event


class OrderSubmitted(BaseModel):
    """The submission of an order whose sender is known. This is not one of the published events."""

    type: Literal["order_submitted"] = "order_submitted"
    id: str


class HistoryRecord(BaseModel):
    at: str | None
    """The time when the coordinator received the message. The event says when the work happened on the floor."""
    undone: bool
    event: Event | OrderSubmitted
    by: str | None = None
    """The name of the token with which the message was sent."""


def read_history(view: View, id: str) -> list[HistoryRecord]:
    """Return an order's history, oldest first."""
    tickets = view.reader.tickets([id])
    if not tickets:
        is_retired = view.reader.retired([id])
        raise InputError(f"Order {id} was closed long ago." if is_retired else f"There is no order {brief(id)}.")
    factory = tickets[0].factory
    stamp = view.clocks.site(factory).stamp if factory else view.clocks.company.stamp
    entries = view.reader.histories([id])[id]
    standing = set(standing_reports(entries))
    records = []
    if sent := tickets[0].sent:
        records.append(HistoryRecord(at=stamp(sent.instant), undone=False, event=OrderSubmitted(id=id), by=sent.by))
    for place, entry in enumerate(entries):
        undone = entry.rollback is not None and place not in standing
        records.append(HistoryRecord(at=stamp(entry.instant), undone=undone, event=entry.event, by=entry.by))
    return records
