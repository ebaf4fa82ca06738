"""The decisions of the coordinator and the agents, made in this process without storing anything."""

from collections.abc import Sequence
from typing import NamedTuple

from shopfleet.queries.view import View
from shopfleet_agent.planning import plan_problem
from shopfleet_agent.store import BacklogStore
from shopfleet_coordinator.decisions import decide
from shopfleet_coordinator.intake import Message
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.store.ledger_store import LedgerStore
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import Event
from shopfleet_shared.scheduling.plan_rows import PlanRows


class DryRun(NamedTuple):
    answers: list[Event]
    ledger: Ledger
    """The ledger as it would be after the messages."""


def copy_of_ledger(view: View) -> Ledger:
    if (ledger := LedgerStore(view.server).load()) is None:
        raise ServiceError("The stored data has an older format. Start a coordinator, which brings it up to date.")
    return ledger


def decide_on_copy(view: View, bodies: Sequence[Order | Command], ledger: Ledger | None = None) -> DryRun:
    """`ledger` is a copy that the caller has made already. It is changed."""
    ledger = ledger or copy_of_ledger(view)
    LedgerStore(view.server).prefetch(ledger, bodies)
    ledger.unrevised.clear()
    messages = [Message(str(number), view.instant, body) for number, body in enumerate(bodies)]
    answers = {event.request: event for event in decide(ledger, messages, view.instant).events}
    return DryRun([answers[message.request] for message in messages], ledger)


def plan_as_agent(view: View, ledger: Ledger, name: str) -> PlanRows:
    """Plan a factory exactly as its agent would, if the system had this ledger."""
    snapshot = ledger.clocks.snapshot(name, view.instant)
    last = view.reader.plan(name) if snapshot.planning.freeze_hours else None
    warm_starts = BacklogStore(view.server, name).warm_starts()
    return plan_problem(snapshot.problem(ledger.planned_by(name)), snapshot.planning, warm_starts, last).rows
