"""Taking one batch of messages from the queue to the commit. The clock and the lease belong to the service."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import structlog

from shopfleet_coordinator.clock_watch import ClockReading
from shopfleet_coordinator.decisions import decide
from shopfleet_coordinator.decisions.safeguards import note_loss
from shopfleet_coordinator.intake import Malformed, Message, read_message
from shopfleet_coordinator.ledger import Effects, Ledger
from shopfleet_coordinator.store.ledger_store import LedgerStore
from shopfleet_coordinator.store.orders_queue import OrdersQueue
from shopfleet_coordinator.store.preparation import prepare_ledger
from shopfleet_shared.domain.company import Company
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.runtime.keys import Revision
from shopfleet_shared.runtime.server import Server, StreamEntry, Superseded

FAILED = Malformed("The coordinator failed on this message. Its log has the details under decision_failed.")

log = structlog.get_logger()


class Draft(NamedTuple):
    """The decisions on a batch, before they are committed."""

    ledger: Ledger
    messages: list[Message]
    effects: Effects

    @property
    def is_empty(self) -> bool:
        return not (self.messages or self.effects.events or self.effects.instructions or self.effects.tickets)


class Bookkeeper:
    def __init__(self, server: Server, company: Company) -> None:
        self.server = server
        self.company = company
        """The settings that were stored last. They are used again if the server comes back empty."""
        self.store = LedgerStore(server)
        self.queue = OrdersQueue(server)
        self._ledger: Ledger | None = None
        self._latest = Revision()
        """The latest revision that the server has acknowledged.

        If the server ever holds a revision that does not continue this one, it has lost data.
        """
        self._to_take_singly = 0

    @property
    def ledger(self) -> Ledger:
        if self._ledger is None:
            self._ledger = self._load()
        return self._ledger

    @property
    def expects_ledger(self) -> bool:
        return bool(self._latest.ledger)

    def forget(self) -> None:
        """Drop the ledger from memory, because it may differ from the stored one."""
        self._ledger = None

    def watch(self) -> None:
        """Take note of the stored revision, without loading the ledger."""
        stored = Revision.of(self.server.redis.get(self.server.keys.revision))
        if stored.continues(self._latest):
            self._latest = stored

    def draft(self, entries: Sequence[StreamEntry], time: ClockReading, heard: Mapping[str, Heartbeat]) -> Draft | None:
        """Decide on a batch of entries, or return None if the decisions raised an unexpected exception.

        The messages of a failed batch are then taken one at a time. The message that causes the exception is rejected,
        so it does not block the messages behind it.
        """
        if self._to_take_singly:
            entries = entries[:1]
            self._to_take_singly -= 1
        messages = [read_message(id.decode(), fields, time.instant) for id, fields in entries]
        ledger = self.ledger
        self.store.prefetch(ledger, [message.body for message in messages if not isinstance(message.body, Malformed)])
        try:
            return Draft(ledger, messages, decide(ledger, messages, time.instant, heard, bool(time.jump)))
        except Exception:
            self.forget()
            if not self.store.is_current():  # the prefetched data need not fit an outdated ledger
                raise Superseded from None
            log.exception("decision_failed", requests=[message.request for message in messages[:10]])
        if len(messages) > 1:
            self._to_take_singly = len(messages)
            return None
        messages = [replace(message, body=FAILED) for message in messages]
        return Draft(self.ledger, messages, decide(self.ledger, messages, time.instant, heard, bool(time.jump)))

    def commit(self, draft: Draft) -> None:
        """Store a draft. Raise Superseded if another coordinator has committed since the ledger was loaded."""
        self._ledger = None  # the ledger stays in memory only if the commit succeeds
        self.store.commit(draft.ledger, draft.effects, [message.request for message in draft.messages])
        self._ledger = draft.ledger
        self._latest = Revision.of(self.store.revision)

    def _load(self) -> Ledger:
        while (ledger := self.store.load()) is None:  # the server has been emptied, or an older backup restored
            prepare_ledger(self.server, lambda stored: stored or self.company, ledger_expected=True)
        self.queue.create()
        self.company = ledger.company
        stored = Revision.of(self.store.revision)
        if stored.continues(self._latest):
            self._latest = stored
        else:
            note_loss(ledger)
        return ledger
