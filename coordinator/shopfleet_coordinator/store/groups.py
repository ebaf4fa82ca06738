"""How far the consumer groups of a stream have read."""

from shopfleet_shared.runtime.server import Server

EntryId = tuple[int, int]
"""The id of a stream entry is a millisecond and a sequence number within that millisecond."""


def needed_by_groups(server: Server, stream: str) -> dict[str, EntryId]:
    """Return, for each consumer group, the id of the first entry that the group has not acknowledged."""
    client = server.redis
    found = {}
    for group in client.xinfo_groups(stream) if client.exists(stream) else []:
        milliseconds, count = split(group["last-delivered-id"])
        pending = client.xpending(stream, group["name"])["min"]
        found[group["name"].decode(errors="replace")] = split(pending) if pending else (milliseconds, count + 1)
    return found


def split(entry_id: bytes) -> EntryId:
    milliseconds, _, count = entry_id.partition(b"-")
    return int(milliseconds), int(count)


def as_text(entry_id: EntryId) -> str:
    return "{}-{}".format(*entry_id)
