"""What the coordinator would answer: its own decisions, made on a copy of the ledger that is then thrown away."""

from collections.abc import Sequence
from typing import NamedTuple

from shopfleet.queries.view import View
from shopfleet_coordinator.decisions import decide
from shopfleet_coordinator.intake import Message
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.store.ledger_store import LedgerStore
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import Event


class DryRun(NamedTuple):
    answers: list[Event]
    ledger: Ledger
    """As it would be afterwards."""


def dry_run_answers(view: View, bodies: Sequence[Order | Command]) -> list[Event]:
    """The answer to each."""
    return dry_run(view, bodies).answers


def dry_run(view: View, bodies: Sequence[Order | Command]) -> DryRun:
    store = LedgerStore(view.server)
    if (ledger := store.load()) is None:
        raise ServiceError("The stored data has an older format. Start a coordinator, which brings it up to date.")
    store.prefetch(ledger, bodies)
    ledger.unrevised.clear()
    messages = [Message(str(number), view.instant, body) for number, body in enumerate(bodies)]
    answers = {event.request: event for event in decide(ledger, messages, view.instant).events}
    return DryRun([answers[message.request] for message in messages], ledger)
