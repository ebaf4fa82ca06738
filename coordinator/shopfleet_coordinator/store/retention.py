"""Dropping what is past its retention. All of it works on a full server, and none of it needs the ledger in memory.

No stream loses an entry that one of its consumer groups has yet to acknowledge.
"""

import json
from contextlib import suppress

from shopfleet_coordinator.store.groups import EntryId, as_text, needed_by_groups, split
from shopfleet_coordinator.store.ledger_store import LedgerStore, index_entries
from shopfleet_shared.domain.calendar import DAY
from shopfleet_shared.runtime.keys import Revision
from shopfleet_shared.runtime.scripts import Call, write_even_if_full
from shopfleet_shared.runtime.server import Superseded

AT_A_TIME = 3000
ANSWERS_KEPT = 7 * DAY
REPLAN_BYTES = 500_000
"""The events stream keeps each factory's latest replan, and as many earlier ones as fit in this many bytes."""


class Retention:
    def __init__(self, store: LedgerStore, days: float) -> None:
        self.store = store
        self.server = store.server
        self.redis = store.redis
        self.keys = store.keys
        self.seconds = days * DAY

    def drop_consumed(self) -> None:
        """Drop what is not needed whatever its age: handled messages, and plans that later ones have replaced."""
        if needed := needed_by_groups(self.server, self.keys.orders):
            self._trim(self.keys.orders, min(needed.values()))
        readers_need = min(needed_by_groups(self.server, self.keys.events).values(), default=None)
        for name in json.loads(self.redis.get(self.keys.factories) or "[]"):
            self._drop_replans(self.keys.factory(name).replans, readers_need)

    def drop_old(self, now: float) -> None:
        kept_since = now - self.seconds
        for stream in (self.keys.events, self.keys.rejected):
            oldest = (max(int(kept_since * 1000), 0), 0)
            self._trim(stream, min([oldest, *needed_by_groups(self.server, stream).values()]))
        if keys := self._scored_before(self.keys.answered, now - ANSWERS_KEPT):
            write_even_if_full(self.server, [("HDEL", self.keys.answers, *keys), ("ZREM", self.keys.answered, *keys)])
        with suppress(Superseded):
            self._retire(kept_since)

    def _retire(self, kept_since: float) -> None:
        """Reduce old closed orders to their fingerprints.

        This advances the revision as a commit does, because an undo of one of these orders may be under way.
        """
        keys = self.keys
        revision = self.redis.get(keys.revision)
        tickets = self.store.reader.tickets(self._scored_before(keys.closed, kept_since))
        if not tickets:
            return
        following = Revision.of(revision).following()
        ids = [ticket.order.id for ticket in tickets]
        remembered = [part for it in tickets if not it.withdrawn for part in (it.order.id, it.fingerprint)]
        calls: list[Call] = [
            ("SET", keys.revision, following),
            *([("HSET", keys.retired, *remembered)] if remembered else []),
            ("HDEL", keys.tickets, *ids),
            ("HDEL", keys.estimates, *ids),
            ("HDEL", keys.promises, *ids),
            ("DEL", *map(keys.history, ids)),
            *(("ZREM", index, *scores) for index, scores in index_entries(keys, tickets).items()),
        ]
        write_even_if_full(self.server, calls, only_if=(keys.revision, revision))
        if self.store.revision == revision:
            self.store.revision = following

    def _drop_replans(self, key: str, readers_need: EntryId | None) -> None:
        """Drop a factory's older replans. The list at `key` holds the id and the size of each replan's event."""
        entries: list[bytes] = self.redis.lrange(key, 0, -1)
        size = sum(int(entry.split()[1]) for entry in entries)
        calls: list[Call] = []
        for entry in entries[:-1][:AT_A_TIME]:
            id, own_size = entry.split()
            if size <= REPLAN_BYTES or (readers_need and split(id) >= readers_need):
                break
            size -= int(own_size)
            calls += [("XDEL", self.keys.events, id), ("LREM", key, 1, entry)]
        if calls:
            write_even_if_full(self.server, calls)

    def _trim(self, stream: str, first_kept: EntryId) -> None:
        self.redis.xtrim(stream, minid=as_text(first_kept), approximate=False)

    def _scored_before(self, key: str, instant: float) -> list[str]:
        return [it.decode() for it in self.redis.zrangebyscore(key, "-inf", f"({instant!r}", start=0, num=AT_A_TIME)]
