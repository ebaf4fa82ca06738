"""Bringing stored data from an older format to the present one.

The orders of format 1 are first copied to keys that it does not use. Those of format 2 stay where they are, and are
translated whenever they are read. One transaction then switches everything over. Up to that moment the old data is
untouched, so a kill at any point loses nothing, and the next start does it again.
"""

import json
from collections.abc import Mapping
from typing import Any

from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.store.format_1 import Format1Reader, tickets_key
from shopfleet_coordinator.store.ledger_store import LedgerStore, write_tickets
from shopfleet_coordinator.store.reader import OPEN, LedgerReader, Selection
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.tickets import Ticket, encode
from shopfleet_shared.messages.estimates import ESTIMATE, StoredEstimate
from shopfleet_shared.runtime.keys import FactoryKeys, cursor_at, position_in
from shopfleet_shared.runtime.server import Server, Superseded


def reader_of(server: Server) -> LedgerReader:
    """Return a reader for whichever format is stored."""
    return Format1Reader(server) if server.stored_format() == 1 else LedgerReader(server)


def migrate(server: Server) -> None:
    """Migrate the data. Raise Superseded if an older service has written meanwhile, or the data is migrated already."""
    store = LedgerStore(server)
    store.revision = server.redis.get(server.keys.revision)
    old = reader_of(server)
    if server.stored_format() == FORMAT_VERSION or (state := old.state()) is None:
        raise Superseded
    if not isinstance(old, Format1Reader):
        _switch(store, Ledger(state, old.page(Selection(OPEN))), {})
        return

    _clear_stale_copies(store)
    open_tickets: dict[str, Ticket] = {}
    for tickets in old.chunks():
        with store.unchanged() as write:
            write.multi()
            write_tickets(write, server.keys, tickets)
        state.has_revenue |= any(ticket.order.revenue for ticket in tickets)
        open_tickets.update((ticket.order.id, ticket) for ticket in tickets if ticket.closed is None)
    _switch(store, Ledger(state, open_tickets.values()), old.planned_estimates)


def _copied_key(server: Server) -> str:
    """Return the key that holds the revision from which the tickets were copied."""
    return f"{server.keys.prefix}ledger:copied"


def _clear_stale_copies(store: LedgerStore) -> None:
    """Delete the copies of an earlier revision.

    Copies of the present revision stay, because another coordinator may be making them and relies on them.
    """
    keys = store.keys
    copied = _copied_key(store.server)
    with store.unchanged(copied) as write:
        is_stale = write.get(copied) != store.revision
        indexes = list(store.redis.scan_iter(f"{keys.indexes}*", count=5000))
        write.multi()
        if is_stale:
            write.unlink(keys.tickets, keys.closed, *indexes)
            write.set(copied, store.revision)


def _switch(store: LedgerStore, ledger: Ledger, new_estimates: Mapping[str, StoredEstimate]) -> None:
    """Switch to the present format in one transaction.

    Each backlog is set to what the ledger holds, and the requests for plans that were still in an inbox are made again.
    """
    server = store.server
    factories = {name: server.keys.factory(name) for name in ledger.state.factories}
    with store.unchanged(*(keys.cursor for keys in factories.values())) as write:
        values: dict[str, str | bytes] = {}
        for name, keys in factories.items():
            # A new cursor also makes an agent of the older release read the format again, and stop.
            values[keys.cursor] = cursor_at(ledger.state.factories[name].sent)
            if write.get(server.keys.version) == b"1" and (warm_start := write.get(keys.warm_start)):
                values[keys.warm_start] = _converted_warm_start(json.loads(warm_start))
            for request in _unanswered(write, keys):
                ledger.request_plan(name, server.now(), request)
        estimates = {id: ESTIMATE.dump_json(estimate) for id, estimate in new_estimates.items()}
        effects = ledger.take_effects(server.now())

        write.multi()
        write.unlink(tickets_key(server.keys), _copied_key(server))
        for key, value in values.items():
            write.set(key, value)
        for name, keys in factories.items():
            write.unlink(keys.inbox, keys.backlog)
            if held := ledger.workloads[name].tickets:
                write.hset(keys.backlog, mapping={id: encode(ticket) for id, ticket in held.items()})
        if estimates:
            write.hset(server.keys.estimates, mapping=estimates)
        store.write_effects(write, ledger, effects)


def _unanswered(read: Any, keys: FactoryKeys) -> list[str | None]:
    entries = read.xrange(keys.inbox, min=f"0-{position_in(read.get(keys.cursor)) + 1}")
    instructions = [json.loads(fields[b"instruction"]) for _, fields in entries]
    return [instruction.get("request") for instruction in instructions if instruction["type"] == "plan_day"]


def _converted_warm_start(warm_start: dict[str, Any]) -> str:
    """Convert a warm start of format 1, in which both planners shared one record.

    The part for the line is kept, and the job shop is searched from scratch.
    """
    line = {name: value for name, value in warm_start.items() if name not in ("priorities", "turns")}
    return json.dumps({"line": line})
