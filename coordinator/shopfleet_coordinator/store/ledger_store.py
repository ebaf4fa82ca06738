"""The ledger in Redis. A commit is one transaction, made only if nobody has committed since the ledger was read."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from shopfleet_coordinator.history import ENTRIES_KEPT, ENTRY
from shopfleet_coordinator.ledger import Effects, Ledger, Prefetched
from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.orders_queue import GROUP
from shopfleet_coordinator.store.reader import ANSWER, OPEN, LedgerReader, Selection
from shopfleet_coordinator.store.routings import RoutingStore
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import with_product_of
from shopfleet_shared.domain.tickets import Ticket, encode
from shopfleet_shared.messages.commands import Command, Rebalance, Start, Sync, Undo, UndoImport, Update
from shopfleet_shared.runtime.keys import Keys, Revision
from shopfleet_shared.runtime.server import Server, Superseded

# One script publishes all events, because packing a Redis command costs more than deciding on an order. Line ends
# separate the events, since JSON holds none.
# The flag keeps the script from failing by itself on a full server, which refuses the whole transaction instead.
_PUBLISH = """#!lua flags=allow-oom
for event in string.gmatch(ARGV[1], '[^\\n]+') do redis.call('XADD', KEYS[1], '*', 'event', event) end
"""


class LedgerStore:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys
        self.reader = LedgerReader(server)
        self.learning = LearningStore(server)
        self.revision: bytes | None = None
        self._model_stamp: str | None = None

    def load(self) -> Ledger | None:
        """Return the ledger with its open orders, or None if no ledger of the present format is stored."""
        while True:
            self.revision = self.redis.get(self.keys.revision)
            if self.server.stored_format() < FORMAT_VERSION or (state := self.reader.state()) is None:
                return None
            tickets = self.reader.page(Selection(OPEN))
            if self.is_current():
                ledger = Ledger(state, tickets)
                self._load_model(ledger)
                return ledger

    def refresh_model(self, ledger: Ledger) -> None:
        if ledger.company.learning.is_on and self.learning.stamp() != self._model_stamp:
            self._load_model(ledger)

    def _load_model(self, ledger: Ledger) -> None:
        self._model_stamp = self.learning.stamp()
        ledger.learn(self.learning.model(ledger.company.learning))

    def is_current(self) -> bool:
        return bool(self.redis.get(self.keys.revision) == self.revision)

    def prefetch(self, ledger: Ledger, bodies: Sequence[Order | Command]) -> None:
        """Fetch the stored data that the decisions on these messages need, beside the open orders."""
        commands = [body for body in bodies if not isinstance(body, Order)]
        ids = [id for body in bodies if (id := getattr(body, "id", None))]
        undoings = sum(isinstance(command, UndoImport) for command in commands)
        imported = {it.id: self.reader.imported(it.id) for it in ledger.state.imports[-undoings:] if undoings}
        undone = {id for orders in imported.values() for id in orders}
        ids += undone
        unknown = [id for id in ids if id not in ledger.open]
        prefetched = ledger.prefetched = Prefetched(retired=self.reader.retired(unknown))
        prefetched.closed = {it.order.id: it for it in self.reader.tickets(unknown) if it.closed is not None}
        prefetched.answers = self.reader.answers(command.key for command in commands if command.key)
        prefetched.imported.update(imported)

        undone |= {command.id for command in commands if isinstance(command, Undo)}
        retried = {it.id for it in commands if isinstance(it, Start) and it.key in prefetched.answers}
        stated = (ledger.ticket(body.id) for body in bodies if isinstance(body, Order | Update | Sync))
        changed = {known.order.id for known in stated if known and known.changed_at}
        changed |= {it.id for it in commands if isinstance(it, Sync | Update) and ledger.ticket(it.id)}
        prefetched.histories.update(self.reader.histories(undone | retried | changed))
        given = filter(None, (body if isinstance(body, Order) else getattr(body, "order", None) for body in bodies))
        untimed = (order for order in given if not order.max_hours)
        orders = (with_product_of(ledger.open[it.id].order, it) if it.id in ledger.open else it for it in untimed)
        prefetched.routings = RoutingStore(self.server).for_orders(orders, ledger.company.learning.is_on)
        if ledger.company.planning.freeze_hours and any(isinstance(command, Rebalance) for command in commands):
            prefetched.plans = {name: self.reader.plan(name) for name in ledger.state.factories}

    @contextmanager
    def unchanged(self, *also_watched: str) -> Iterator[Any]:
        """Open a transaction that takes effect only if the revision is still the one that was read."""
        with self.server.transaction(self.keys.revision, *also_watched) as write:
            if write.get(self.keys.revision) != self.revision:
                raise Superseded
            yield write

    def commit(self, ledger: Ledger, effects: Effects, read: Sequence[str] = ()) -> None:
        """Store the changes, fill the inboxes, publish the events and acknowledge `read`: all of it or none."""
        with self.unchanged() as write:
            write.multi()
            revision = self.write_effects(write, ledger, effects)
            if read:
                write.xack(self.keys.orders, GROUP, *read)
        self.revision = revision
        ledger.prefetched = Prefetched()

    def write_effects(self, write: Any, ledger: Ledger, effects: Effects) -> bytes:
        """Add all the writes of a commit to a transaction, and return the new revision."""
        keys = self.keys
        revision = Revision.of(self.revision).following()
        write.mset(
            {
                keys.revision: revision,
                keys.state: ledger.state.model_dump_json(),
                keys.version: FORMAT_VERSION,
                keys.factories: json.dumps(list(ledger.state.factories)),
            }
        )
        for index, scores in index_entries(keys, effects.replaced.values()).items():
            write.zrem(index, *scores)
        write_tickets(write, keys, effects.tickets.values())
        for id, entries in effects.entries.items():
            write.rpush(keys.history(id), *(ENTRY.dump_json(entry) for entry in entries))
            write.ltrim(keys.history(id), -ENTRIES_KEPT, -1)
        for import_id, orders in effects.imported.items():
            write.hset(keys.imported(import_id), mapping={id: int(is_new) for id, is_new in orders.items()})
        if effects.forgotten_imports:
            write.delete(*map(keys.imported, effects.forgotten_imports))
        if effects.answers:
            write.hset(keys.answers, mapping={key: ANSWER.dump_json(it) for key, it in effects.answers.items()})
            write.zadd(keys.answered, dict.fromkeys(effects.answers, effects.instant))
        for name, instructions in effects.instructions.items():
            factory = keys.factory(name)
            fence = ledger.state.factories[name].fence
            if fence and fence >= instructions[0].number - 1:
                # Written only when it has moved, since a write aborts the agent's commit.
                write.set(factory.fence, fence)
            for instruction in instructions:
                content = instruction.model_dump_json(exclude_defaults=True)
                fields = {"version": FORMAT_VERSION, "instruction": content, "at": effects.instant}
                write.xadd(factory.inbox, fields, id=f"0-{instruction.number}")
        if effects.events:
            write.eval(_PUBLISH, 1, keys.events, "\n".join(event.model_dump_json() for event in effects.events))
        self.learning.write_outcomes(write, effects.outcomes, effects.instant)
        for rejection in effects.rejections:
            write.xadd(keys.rejected, asdict(rejection))
        return revision


def write_tickets(write: Any, keys: Keys, tickets: Collection[Ticket]) -> None:
    """Add the writes of the tickets, and of their index entries, to a transaction."""
    if not tickets:
        return
    write.hset(keys.tickets, mapping={ticket.order.id: encode(ticket) for ticket in tickets})
    for index, scores in index_entries(keys, tickets).items():
        write.zadd(index, scores)


def index_entries(keys: Keys, tickets: Iterable[Ticket]) -> dict[str, dict[str, float]]:
    """Return, for each index, the score of each order id that belongs in it."""
    entries: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for ticket in tickets:
        entries[keys.index(ticket.state, ticket.factory)][ticket.order.id] = ticket.arrival
        if ticket.closed is not None:
            entries[keys.closed][ticket.order.id] = ticket.closed
    return entries
