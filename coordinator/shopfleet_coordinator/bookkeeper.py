"""A batch of the queue, from reading to the commit. It has no clock and no lease: those are the service's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import structlog

from shopfleet_coordinator.clock_watch import ClockReading
from shopfleet_coordinator.decisions import decide
from shopfleet_coordinator.decisions.safeguards import note_loss
from shopfleet_coordinator.intake import Malformed, Message, read_message
from shopfleet_coordinator.ledger import Effects, Ledger
from shopfleet_coordinator.store.adoption import adopt
from shopfleet_coordinator.store.ledger_store import LedgerStore
from shopfleet_coordinator.store.orders_queue import OrdersQueue
from shopfleet_shared.domain.company import Company
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.runtime.keys import Revision
from shopfleet_shared.runtime.server import Server, StreamEntry, Superseded

FAILED = Malformed("The coordinator failed on this message. Its log has the details under decision_failed.")

log = structlog.get_logger()


class Draft(NamedTuple):
    """What has been decided, and is yet to be committed."""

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
        """The last that was stored, for a server that comes back empty."""
        self.store = LedgerStore(server)
        self.queue = OrdersQueue(server)
        self._ledger: Ledger | None = None
        self._latest = Revision()
        """The server has acknowledged this one, so it has lost data if it ever holds one that does not follow."""
        self._suspects = 0

    @property
    def ledger(self) -> Ledger:
        if self._ledger is None:
            self._ledger = self._load()
        return self._ledger

    @property
    def expects_ledger(self) -> bool:
        return bool(self._latest.ledger)

    def forget(self) -> None:
        """The ledger in memory may differ from the stored one."""
        self._ledger = None

    def watch(self) -> None:
        """Take note of the stored revision, without loading the ledger."""
        stored = Revision.of(self.server.redis.get(self.server.keys.revision))
        if stored.continues(self._latest):
            self._latest = stored

    def draft(self, entries: Sequence[StreamEntry], time: ClockReading, heard: Mapping[str, Heartbeat]) -> Draft | None:
        """Even a message that trips a fault in the decisions is only rejected, and does not block the next.

        To find it, the messages of a failed batch are taken one at a time. Until then there is no draft.
        """
        if self._suspects:
            entries = entries[:1]
            self._suspects -= 1
        messages = [read_message(id.decode(), fields, time.instant) for id, fields in entries]
        ledger = self.ledger
        self.store.recall(ledger, [message.body for message in messages if not isinstance(message.body, Malformed)])
        try:
            return Draft(ledger, messages, decide(ledger, messages, time.instant, heard, bool(time.jump)))
        except Exception:
            self.forget()
            if not self.store.is_current():  # what was recalled need not fit a ledger that is out of date
                raise Superseded from None
            log.exception("decision_failed", requests=[message.request for message in messages[:10]])
        if len(messages) > 1:
            self._suspects = len(messages)
            return None
        messages = [replace(message, body=FAILED) for message in messages]
        return Draft(self.ledger, messages, decide(self.ledger, messages, time.instant, heard, bool(time.jump)))

    def commit(self, draft: Draft) -> None:
        """Raises Superseded if another has committed since the ledger was loaded."""
        self._ledger = None  # kept only while it is known to match what is stored
        self.store.commit(draft.ledger, draft.effects, [message.request for message in draft.messages])
        self._ledger = draft.ledger
        self._latest = Revision.of(self.store.revision)

    def _load(self) -> Ledger:
        while (ledger := self.store.load()) is None:  # the server has been emptied, or an older backup restored
            adopt(self.server, lambda stored: stored or self.company, ledger_expected=True)
        self.queue.create()
        self.company = ledger.company
        stored = Revision.of(self.store.revision)
        if stored.continues(self._latest):
            self._latest = stored
        else:
            note_loss(ledger)
        return ledger
