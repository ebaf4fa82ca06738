"""What the screens show, made once for all of them, and again only when it may have changed."""

import gzip
import hashlib
import json
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from fastapi import Request, Response
from pydantic_core import to_json

from shopfleet.queries.view import View
from shopfleet.remote.connection import Connection
from shopfleet_shared.errors import InputError

LOOK_SECONDS = 0.1
"""So long, a look at the server's state stands for the next."""
RESTS_IN_A_FLOOD = 10.0
"""One is kept for at least as long as it took to make. In a flood, for so many times what all of them took."""
LONGEST_REST = 30.0
FLOOD = 200
FLOOD_LASTS = 2.0
"""A queue so long is a flood, until so many seconds after: a producer may wait for each batch's answers."""


class Snapshot(NamedTuple):
    state: object
    made: float
    took: float
    tag: str
    packed: bytes

    def response(self, request: Request) -> Response:
        if request.headers.get("if-none-match", "").removeprefix("W/") == self.tag:
            return Response(status_code=304, headers={"ETag": self.tag})
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return Response(gzip.decompress(self.packed), headers={"ETag": self.tag}, media_type="application/json")
        headers = {"ETag": self.tag, "Content-Encoding": "gzip"}
        return Response(self.packed, headers=headers, media_type="application/json")


class _Look(NamedTuple):
    at: float
    state: object
    flooded_until: float


class Snapshots:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._kept: dict[Hashable, Snapshot] = {}
        self._making: defaultdict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._look = _Look(0.0, None, 0.0)

    def get(self, name: Hashable, make: Callable[[View], object], lasts: float) -> Snapshot:
        """`lasts` are the seconds after which the mere passing of time outdates it."""
        kept = self._kept.get(name)
        if kept and self._serves(kept, lasts):
            return kept
        lock = self._making[name]
        if not lock.acquire(blocking=kept is None) and kept:  # the others need not wait for the one that makes it
            return kept
        try:
            if (latest := self._kept.get(name)) is None or latest is kept:
                latest = self._kept[name] = self._make(make)
            return latest
        except InputError:  # such as for a factory that does not exist
            self._making.pop(name, None)
            raise
        finally:
            lock.release()

    def _serves(self, kept: Snapshot, lasts: float) -> bool:
        look = self._looked()
        age = time.monotonic() - kept.made
        rest = kept.took
        if look.at < look.flooded_until:
            rest = min(RESTS_IN_A_FLOOD * sum(other.took for other in list(self._kept.values())), LONGEST_REST)
        return age < rest or (kept.state == look.state and age < lasts)

    def _looked(self) -> _Look:
        """Every commit changes the ledger's revision or an agent's cursor."""
        if time.monotonic() - self._look.at > LOOK_SECONDS:
            with self._connection.server() as server:
                names = json.loads(server.redis.get(server.keys.factories) or "[]")
                state = server.redis.mget(server.keys.revision, *(server.keys.factory(it).cursor for it in names))
                queued = server.redis.xlen(server.keys.orders)
            now = time.monotonic()
            self._look = _Look(now, state, now + FLOOD_LASTS if queued > FLOOD else self._look.flooded_until)
        return self._look

    def _make(self, make: Callable[[View], object]) -> Snapshot:
        state = self._looked().state
        began = time.monotonic()
        with self._connection.view() as view:
            body = to_json(make(view), inf_nan_mode="null")
        tag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
        packed = gzip.compress(body, compresslevel=1)
        return Snapshot(state, time.monotonic(), time.monotonic() - began, tag, packed)
