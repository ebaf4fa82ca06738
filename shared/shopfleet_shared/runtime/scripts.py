"""Running several Redis commands atomically, even when the server is out of memory.

A full server refuses every command inside MULTI, so these functions use a Lua script instead.
"""

from collections.abc import Iterable
from typing import Any

from shopfleet_shared.runtime.server import Server, Superseded

Call = tuple[str | bytes | int | float, ...]
"""A Redis command and its arguments. Lua's `unpack` limits it to about 7,000 arguments."""

_RUN_ALL = """
if KEYS[1] and (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return false end
local replies = {}
local at = 2
while at <= #ARGV do
    local last = at + tonumber(ARGV[at])
    replies[#replies + 1] = redis.call(unpack(ARGV, at + 1, last))
    at = last + 1
end
return replies
"""


def read_at_once(server: Server, calls: Iterable[Call]) -> list[Any]:
    """Run read commands atomically. The replies are raw, without redis-py's conversions."""
    return list(server.redis.eval_ro(f"#!lua flags=no-writes{_RUN_ALL}", 0, "", *_flat(calls)))


def write_even_if_full(server: Server, calls: Iterable[Call], only_if: tuple[str, bytes | None] | None = None) -> None:
    """Run write commands atomically. Use this only for commands that free memory or overwrite a few bytes.

    `only_if` is a key and the value that it must have. If the value differs, nothing is written and Superseded is
    raised.
    """
    keys, wanted = ([only_if[0]], only_if[1] or b"") if only_if else ([], b"")
    if server.redis.eval(f"#!lua flags=allow-oom{_RUN_ALL}", len(keys), *keys, wanted, *_flat(calls)) is None:
        raise Superseded


def _flat(calls: Iterable[Call]) -> Call:
    return tuple(part for call in calls for part in (len(call), *call))
