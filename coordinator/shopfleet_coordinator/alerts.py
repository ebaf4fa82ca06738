"""The conditions that need someone's attention, as shown by `status`, `health`, the metrics and the log."""

from collections.abc import Iterator
from typing import Literal, get_args

from pydantic import BaseModel

from shopfleet_coordinator.decisions.safeguards import LEDGER_LOST
from shopfleet_coordinator.state import LedgerState
from shopfleet_coordinator.store.groups import as_text, needed_by_groups, split
from shopfleet_coordinator.store.orders_queue import OrdersQueue
from shopfleet_coordinator.store.reader import LedgerReader, Selection
from shopfleet_shared.domain.calendar import DAY, HOUR
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.staffing import shortage
from shopfleet_shared.errors import first_of
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.words import figure

AlertCode = Literal[
    "no_coordinator",
    "queue_stuck",
    "ledger_lost",
    "clock_doubtful",
    "server_full",
    "reader_behind",
    "factory_silent",
    "plan_late",
    "plan_failed",
    "work_unstaffed",
]
ALERT_CODES: tuple[AlertCode, ...] = get_args(AlertCode)
OF_A_FACTORY: tuple[AlertCode, ...] = ("factory_silent", "plan_late", "plan_failed", "work_unstaffed")
STUCK_SECONDS = 120.0
MOST_REASONS = 3


class Alert(BaseModel):
    code: AlertCode
    factory: str | None = None
    message: str


def read_alerts(reader: LedgerReader, state: LedgerState, now: float, settings: Settings) -> list[Alert]:
    return [*_of_the_company(reader, state, now), *_of_factories(reader, state, now, settings)]


def _of_the_company(reader: LedgerReader, state: LedgerState, now: float) -> Iterator[Alert]:
    server = reader.server
    if not server.redis.exists(server.keys.lease):
        yield Alert(code="no_coordinator", message="No coordinator is running. Messages wait in the queue.")
    elif (oldest := OrdersQueue(server).oldest()) and now - oldest > STUCK_SECONDS:
        yield Alert(code="queue_stuck", message=f"A message has waited {_span(now - oldest)} for the coordinator.")
    if state.loss == "unconfirmed":
        yield Alert(code="ledger_lost", message=LEDGER_LOST)
    if (clock := reader.clock()) and clock.jump:
        yield Alert(
            code="clock_doubtful",
            message=f"The server's clock has jumped {_span(abs(clock.jump))} {'ahead' if clock.jump > 0 else 'back'}. "
            "No day opens and nothing is purged for now. Set it right, or run `shopfleet confirm clock`.",
        )
    if server.is_full():
        yield Alert(
            code="server_full",
            message="The server is out of memory, and takes no orders or reports. Raise `maxmemory`, or start the "
            "coordinator with a lower SHOPFLEET_RETENTION_DAYS.",
        )
    for group, needed in needed_by_groups(server, server.keys.events).items():
        for id, _ in server.redis.xrange(server.keys.events, min=as_text(needed), count=1):
            if (behind := now - split(id)[0] / 1000) > DAY:
                text = f"The consumer group {group!r} is {_span(behind)} behind, and no event is dropped ahead of it."
                yield Alert(code="reader_behind", message=text)


def _of_factories(reader: LedgerReader, state: LedgerState, now: float, settings: Settings) -> Iterator[Alert]:
    positions = reader.positions(state.factories)
    failures = reader.failures(state.factories)
    patience = settings.plan_late_after * max(state.company.planning.effort, 1.0)
    for name, factory_state in state.factories.items():
        holds_work = bool(factory_state.backlog or factory_state.started)
        if factory_state.silent and (holds_work or not factory_state.down):
            yield Alert(code="factory_silent", factory=name, message=f"The agent of {name} is silent.")
        is_awaited = factory_state.asked > positions[name] and (holds_work or not factory_state.silent)
        if is_awaited and (since := reader.waiting_since(name)) and now - since > patience:
            text = f"The plan of {name} is late: its agent has not answered for {_span(now - since)}."
            yield Alert(code="plan_late", factory=name, message=text)
        if name in failures:
            yield Alert(code="plan_failed", factory=name, message=failures[name])
        if factory_state.started and (reasons := _shortages(reader, factory_state.factory)):
            text = "Started orders are planned as if nothing were missing, so do not rely on their dates."
            message = " ".join([text, *first_of(reasons, MOST_REASONS)])
            yield Alert(code="work_unstaffed", factory=name, message=message)


def _shortages(reader: LedgerReader, factory: Factory) -> list[str]:
    """Say for each started order which person or tool its factory lacks, as it may after a change of settings."""
    started = reader.tickets(reader.ids(Selection(["started"], factory.name))) if factory.is_staffed else ()
    return [reason for it in started if (reason := shortage(factory, it.order.id, it.unstarted))]


def _span(seconds: float) -> str:
    if seconds >= 2 * DAY:
        return f"{seconds / DAY:,.0f} days"
    return f"{figure(seconds / HOUR)} h" if seconds >= HOUR else f"{seconds:,.0f} s"
