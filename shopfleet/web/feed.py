"""The events stream as server-sent events. Listeners at the same position share one read."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import cached_property

from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from shopfleet.remote.connection import Connection
from shopfleet.web.errors import HttpError
from shopfleet.web.limits import ConcurrencyLimit
from shopfleet_coordinator.store.groups import split
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.runtime.server import StreamEntry

POSITION = r"^\d{1,18}(-\d{1,18})?$"
EVENTS_PER_READ = 1000
WAIT_MS = 2000
CACHED_PAGES = 16
RECHECK_SECONDS = 2.0


class _FeedPage:
    def __init__(self, entries: list[StreamEntry]) -> None:
        self.entries = entries

    @cached_property
    def whole(self) -> bytes:
        return b"".join(map(_as_sse, self.entries))

    def of_factory(self, name: str) -> bytes:
        """Format the events of one factory. The page's last id follows them, so that a listener resumes from there."""
        own = (entry for entry, factories in zip(self.entries, self._factories, strict=True) if name in factories)
        last_id, _ = self.entries[-1]
        return b"".join(map(_as_sse, own)) + b"id: %b\n\n" % last_id

    @cached_property
    def _factories(self) -> list[tuple[object, object]]:
        events = (json.loads(fields.get(b"event", b"{}")) for _, fields in self.entries)
        return [(event.get("factory"), event.get("moved_from")) for event in events]


class Feed:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._pages: dict[str, asyncio.Task[_FeedPage]] = {}

    def start_position(self, asked: str | None) -> tuple[str, bool]:
        """Return the position from which to stream, and whether some events after the asked one may be gone."""
        with self._connection.server() as server:
            first = server.redis.xrange(server.keys.events, count=1)
            last = server.redis.xrevrange(server.keys.events, count=1)
        end = last[0][0].decode() if last else "0"
        if asked in (None, "0"):
            return asked or end, False
        position = split(_full_id(asked))
        if position > split(_full_id(end)):  # the server has lost events that the listener received
            return end, True
        return asked, bool(first) and position < split(first[0][0])

    async def chunks(
        self, position: str, has_gap: bool, factory: str | None, is_authorised: Callable[[], bool]
    ) -> AsyncIterator[bytes]:
        """Stream the events until the token is revoked or the server cannot be reached. A listener then reconnects."""
        yield b"retry: 1000\nid: %b\n\n" % position.encode()
        if has_gap:
            yield b"event: gap\ndata: {}\n\n"
        checked = time.monotonic()
        with suppress(ServiceError, HttpError):
            while True:
                page = await self._page_after(position)
                if time.monotonic() - checked > RECHECK_SECONDS:
                    checked = time.monotonic()
                    if not await run_in_threadpool(is_authorised):
                        return
                if not page.entries:
                    yield b":\n\n"
                    continue
                position = page.entries[-1][0].decode()
                yield page.of_factory(factory) if factory else page.whole

    async def _page_after(self, position: str) -> _FeedPage:
        task = self._pages.get(position)
        if task is None or (task.done() and (task.exception() or not task.result().entries)):
            task = self._pages[position] = asyncio.create_task(run_in_threadpool(self._read, position))
            for old in list(self._pages)[:-CACHED_PAGES]:
                del self._pages[old]
        return await asyncio.shield(task)

    def _read(self, position: str) -> _FeedPage:
        with self._connection.server() as server:
            reply = server.redis.xread({server.keys.events: position}, EVENTS_PER_READ, WAIT_MS)
        return _FeedPage(reply[0][1] if reply else [])


class EventStream(StreamingResponse):
    """A streaming response that counts towards the limit of open streams for as long as it lasts."""

    def __init__(self, chunks: AsyncIterator[bytes], limit: ConcurrencyLimit) -> None:
        super().__init__(chunks, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
        self._limit = limit
        limit.acquire()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._limit.release()


def _as_sse(entry: StreamEntry) -> bytes:
    id, fields = entry
    return b"id: %b\ndata: %b\n\n" % (id, fields.get(b"event", b"{}").replace(b"\n", b" "))


def _full_id(position: str) -> bytes:
    return (position if "-" in position else f"{position}-0").encode()
