"""A cache of the documents that the screens poll for. Each is made once for all screens, until it may have changed."""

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

POLL_SECONDS = 0.1
"""The server is asked for changes at most once in this many seconds."""
OVERLOAD_FACTOR = 10.0
"""A snapshot is reused for at least as long as it took to make.

Under overload, it is reused for this many times as long as all snapshots took, up to `LONGEST_REUSE` seconds.
"""
LONGEST_REUSE = 30.0
OVERLOAD_MESSAGES = 200
OVERLOAD_SECONDS = 2.0
"""The system is overloaded while more than `OVERLOAD_MESSAGES` are queued, and for this many seconds after.

The extra seconds cover a producer that waits for each batch's answers before it sends the next.
"""


class Snapshot(NamedTuple):
    state: object
    made: float
    took: float
    etag: str
    gzipped: bytes

    def response(self, request: Request) -> Response:
        headers = {"ETag": self.etag}
        if request.headers.get("if-none-match", "").removeprefix("W/") == self.etag:
            return Response(status_code=304, headers=headers)
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return Response(gzip.decompress(self.gzipped), headers=headers, media_type="application/json")
        return Response(self.gzipped, headers=headers | {"Content-Encoding": "gzip"}, media_type="application/json")


class _Poll(NamedTuple):
    at: float
    state: object
    overloaded_until: float


class Snapshots:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._cache: dict[Hashable, Snapshot] = {}
        self._locks: defaultdict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._last_poll = _Poll(0.0, None, 0.0)

    def get(self, name: Hashable, make: Callable[[View], object], max_age: float) -> Snapshot:
        """Return a snapshot, made again if the system has changed or if it is older than `max_age` seconds."""
        cached = self._cache.get(name)
        if cached and self._is_usable(cached, max_age):
            return cached
        lock = self._locks[name]
        if not lock.acquire(blocking=cached is None) and cached:  # another thread is making it, so do not wait
            return cached
        try:
            if (latest := self._cache.get(name)) is None or latest is cached:
                latest = self._cache[name] = self._make(make)
            return latest
        except InputError:  # such as for a factory that does not exist
            self._locks.pop(name, None)
            raise
        finally:
            lock.release()

    def _is_usable(self, cached: Snapshot, max_age: float) -> bool:
        poll = self._poll()
        age = time.monotonic() - cached.made
        min_age = cached.took
        if poll.at < poll.overloaded_until:
            min_age = min(OVERLOAD_FACTOR * sum(other.took for other in list(self._cache.values())), LONGEST_REUSE)
        return age < min_age or (cached.state == poll.state and age < max_age)

    def _poll(self) -> _Poll:
        """Read the ledger's revision and the agents' cursors. Every commit changes one of them."""
        if time.monotonic() - self._last_poll.at > POLL_SECONDS:
            with self._connection.server() as server:
                names = json.loads(server.redis.get(server.keys.factories) or "[]")
                state = server.redis.mget(server.keys.revision, *(server.keys.factory(it).cursor for it in names))
                queued = server.redis.xlen(server.keys.orders)
            now = time.monotonic()
            until = now + OVERLOAD_SECONDS if queued > OVERLOAD_MESSAGES else self._last_poll.overloaded_until
            self._last_poll = _Poll(now, state, until)
        return self._last_poll

    def _make(self, make: Callable[[View], object]) -> Snapshot:
        state = self._poll().state
        began = time.monotonic()
        with self._connection.view() as view:
            body = to_json(make(view), inf_nan_mode="null")
        etag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
        gzipped = gzip.compress(body, compresslevel=1)
        return Snapshot(state, time.monotonic(), time.monotonic() - began, etag, gzipped)
