"""A receipt tells the sender what has become of a submitted order."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel

from shopfleet_shared.messages.events import Event, FieldChange, MessageIgnored, RunnerUp

OUTCOMES = {
    "order_assigned": "assigned",
    "order_waiting": "waiting",
    "order_changed": "updated",
    "message_ignored": "repeated",
    "message_rejected": "rejected",
}
DETAILS = ("factory", "added_cost", "runner_up", "reason", "changes")


class Receipt(BaseModel):
    """The outcome of submitting one order.

    `queued` means that Redis has the order, but no coordinator has answered yet. `repeated` means that the order was
    known already. `ignored` means that an update differs from the stored order, which is closed or is a newer version.
    """

    id: str
    request: str
    outcome: Literal["queued", "assigned", "waiting", "updated", "repeated", "ignored", "rejected"] = "queued"
    factory: str | None = None
    added_cost: float | None = None
    runner_up: RunnerUp | None = None
    reason: str | None = None
    changes: tuple[FieldChange, ...] = ()
    warnings: tuple[str, ...] = ()
    """Warnings about labels that were probably meant as fields. Only the HTTP API fills this in."""

    def answered(self, event: Event) -> "Receipt":
        details = {name: value for name, value in vars(event).items() if name in DETAILS}
        outcome = "ignored" if isinstance(event, MessageIgnored) and event.differs else OUTCOMES[event.type]
        return self.model_copy(update={"outcome": outcome, **details})


def any_taken(receipts: Iterable[Receipt]) -> bool:
    return any(receipt.outcome != "rejected" for receipt in receipts)
