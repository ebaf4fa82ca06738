"""The client side of the two public streams: sending messages, and reading events."""

import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from pydantic import ValidationError

from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import EVENT, Event
from shopfleet_shared.runtime.server import Server

CHUNK = 1000

# One script appends a whole chunk, so that the server syncs to disk once and the coordinator reads one batch.
_APPEND = """
local requests = {}
for at = 3, #ARGV, 2 do
  requests[#requests + 1] = redis.call('XADD', KEYS[1], '*', ARGV[at], ARGV[at + 1], 'version', ARGV[1], 'by', ARGV[2])
end
return requests
"""


def send(server: Server, messages: Sequence[Order | Command], by: str | None = None) -> list[str]:
    """Send the messages, and return the request id of each once Redis has acknowledged it.

    Only the web service names the sender in `by`. Only then is a script used, so other senders' Redis users need no
    permission to run scripts.
    """
    requests: list[bytes] = []
    for start in range(0, len(messages), CHUNK):
        fields = list(map(_field_of, messages[start : start + CHUNK]))
        if by:
            requests += server.redis.eval(_APPEND, 1, server.keys.orders, FORMAT_VERSION, by, *chain(*fields))
            continue
        pipeline = server.redis.pipeline(transaction=False)
        for field in fields:
            pipeline.execute_command("XADD", server.keys.orders, "*", *field, "version", FORMAT_VERSION)
        requests += pipeline.execute()
    return [request.decode() for request in requests]


def _field_of(message: Order | Command) -> tuple[str, str]:
    if isinstance(message, Order):
        return "order", message.model_dump_json(exclude_defaults=True)
    fields = {"type": message.type} | message.model_dump(mode="json", exclude_defaults=True)
    return "command", json.dumps(fields, ensure_ascii=False)


class EventReader:
    def __init__(self, server: Server, position: str | None = None) -> None:
        """The reader begins after `position`. The default is the present end of the stream."""
        self.server = server
        if position is None:
            last = server.redis.xrevrange(server.keys.events, count=1)
            position = last[0][0].decode() if last else "0"
        self.position: str = position

    def read(self, seconds: float) -> list[Event]:
        """Return the next events, or an empty list if none comes within `seconds`."""
        reply = self.server.redis.xread({self.server.keys.events: self.position}, CHUNK, max(int(seconds * 1000), 1))
        if not reply:
            return []
        entries = reply[0][1]
        self.position = entries[-1][0].decode()
        events = []
        for _, fields in entries:
            with suppress(KeyError, ValidationError):  # a later release may publish what this one does not know
                events.append(EVENT.validate_json(fields[b"event"]))
        return events
