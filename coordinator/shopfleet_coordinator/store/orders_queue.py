"""Reading the orders stream through its consumer group."""

from collections.abc import Iterator
from typing import NamedTuple

import redis

from shopfleet_coordinator.store.groups import as_text, needed_by_groups, split
from shopfleet_shared.runtime.scripts import read_at_once
from shopfleet_shared.runtime.server import Server, StreamEntry

GROUP = "coordinator"
BATCH = 2500
BLOCK_MS = 200
CONSUMER = "coordinator"
"""Every coordinator reads under one name, so what a dead one had read is pending for the next."""


class _Count(NamedTuple):
    entries: int
    is_final: bool


class OrdersQueue:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys

    def create(self) -> None:
        if GROUP in needed_by_groups(self.server, self.keys.orders):  # a full server would refuse even the attempt
            return
        try:
            self.redis.xgroup_create(self.keys.orders, GROUP, id="0", mkstream=True)
        except redis.ResponseError as error:
            if "BUSYGROUP" not in str(error):
                raise

    def read(self, wait_ms: int | None = BLOCK_MS) -> list[StreamEntry]:
        """Return the oldest entries that are not yet acknowledged, and wait briefly if there are none."""
        if self._pending():
            return self._read("0")
        entries = self._read(">", wait_ms)
        # If another coordinator has read something in between, that comes first.
        return self._read("0") if entries and self._pending() != len(entries) else entries

    def oldest(self) -> float | None:
        """Return when the oldest unhandled message arrived, or None if there is none."""
        entries = self.redis.xrange(self.keys.orders, min=self._first_unhandled(), count=1)
        return next((split(id)[0] / 1000 for id, _ in entries), None)

    def lag(self) -> tuple[int, float | None]:
        """Return the number of unhandled messages, and when the oldest of them arrived.

        XINFO loses its own count in a restart, and the stream's length includes entries that only another group still
        needs. So the entries before and after the first unhandled one are counted alternately, until the shorter side
        ends.
        """
        stream = self.keys.orders
        first = self._first_unhandled()
        length, oldest = read_at_once(self.server, [("XLEN", stream), ("XRANGE", stream, first, "+", "COUNT", 1)])
        if not oldest:
            return 0, None
        ((oldest_id, _),) = oldest
        came = split(oldest_id)[0] / 1000
        before = self._counting("-", b"(" + oldest_id)
        onward = self._counting(oldest_id, "+")
        while not (handled := next(before)).is_final:
            if (unhandled := next(onward)).is_final:
                return unhandled.entries, came
        return length - handled.entries, came

    def _first_unhandled(self) -> str:
        return as_text(needed_by_groups(self.server, self.keys.orders).get(GROUP, (0, 0)))

    def _counting(self, since: str | bytes, until: str | bytes) -> Iterator[_Count]:
        entries = 0
        while len(page := self.redis.xrange(self.keys.orders, since, until, count=BATCH)) == BATCH:
            entries += BATCH
            since = b"(" + page[-1][0]
            yield _Count(entries, is_final=False)
        yield _Count(entries + len(page), is_final=True)

    def _pending(self) -> int:
        return int(self.redis.xpending(self.keys.orders, GROUP)["pending"])

    def _read(self, start: str, block: int | None = None) -> list[StreamEntry]:
        reply = self.redis.xreadgroup(GROUP, CONSUMER, {self.keys.orders: start}, count=BATCH, block=block)
        return [(id, fields or {}) for id, fields in reply[0][1]] if reply else []
