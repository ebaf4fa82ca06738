"""The messages that the coordinator could not carry out."""

import datetime as dt

from pydantic import BaseModel

from shopfleet_shared.runtime.server import Server


class Rejected(BaseModel):
    request: str
    at: dt.datetime
    reason: str
    payload: str
    size: int


def read_rejected(server: Server, limit: int) -> list[Rejected]:
    """Return the latest rejected messages, oldest first."""
    found = []
    for id, fields in reversed(server.redis.xrevrange(server.keys.rejected, count=max(limit, 1))):
        milliseconds, _, _ = id.partition(b"-")
        at = dt.datetime.fromtimestamp(int(milliseconds) / 1000, dt.UTC)
        found.append(Rejected(**{name.decode(): value.decode() for name, value in fields.items()}, at=at))
    return found
