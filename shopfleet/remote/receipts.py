"""A receipt tells the sender what has become of a submitted order."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel

from shopfleet_shared.messages.events import Event, FieldChange, MessageIgnored, OrderSynced, RunnerUp

Outcome = Literal[
    "queued",
    "assigned",
    "waiting",
    "updated",
    "repeated",
    "ignored",
    "rejected",
    "finished",
    "cancelled",
    "gone",
    "conflict",
]
OUTCOMES = {
    "order_assigned": "assigned",
    "order_waiting": "waiting",
    "order_changed": "updated",
    "message_ignored": "repeated",
    "message_rejected": "rejected",
}
DETAILS = ("factory", "added_cost", "runner_up", "reason", "changes")
SYNC_DETAILS = ("finished_steps", "assumed", "other_changes", "conflicts")


class Receipt(BaseModel):
    """The outcome of submitting one order.

    `queued` means that Redis has the order, but no coordinator has answered yet. `repeated` means that the order was
    known already. `ignored` means that an update differs from the stored order, which is closed or is a newer version.

    Only a sync has the other outcomes. `finished` and `cancelled` mean that it closed the order, `gone` that the export
    lacks an order which stays open, and `conflict` that nothing of what the export says could be taken.
    """

    id: str
    request: str
    outcome: Outcome = "queued"
    factory: str | None = None
    added_cost: float | None = None
    runner_up: RunnerUp | None = None
    reason: str | None = None
    changes: tuple[FieldChange, ...] = ()
    warnings: tuple[str, ...] = ()
    """Warnings about labels that were probably meant as fields. Only the HTTP API and a sync fill this in."""
    finished_steps: tuple[int | None, ...] = ()
    assumed: bool = False
    """Whether the time at which one of those steps finished was assumed."""
    other_changes: int = 0
    """The number of changes in a sync that do not bear on the plan, and are not among `changes`."""
    conflicts: tuple[str, ...] = ()
    missing: bool = False
    """Whether the order was open, and the export lacks it."""

    def answered(self, event: Event) -> "Receipt":
        details = {name: value for name, value in vars(event).items() if name in (*DETAILS, *SYNC_DETAILS)}
        return self.model_copy(update={"outcome": _outcome(event), **details})


def _outcome(event: Event) -> str:
    if isinstance(event, OrderSynced):
        if event.closed:
            return "finished" if event.closed == "done" else "cancelled"
        return "updated" if event.changes or event.other_changes or event.finished_steps else "conflict"
    return "ignored" if isinstance(event, MessageIgnored) and event.differs else OUTCOMES[event.type]


def any_taken(receipts: Iterable[Receipt]) -> bool:
    return any(receipt.outcome != "rejected" for receipt in receipts)
