"""The lease that keeps all but one coordinator on standby. It only saves effort, since the commit ensures safety.

redis-py's Lock is not used. A server that is out of memory refuses its SET, and only the holder of the lease frees
memory.
"""

import secrets
import threading
import time
from contextlib import suppress

import redis

from shopfleet_shared.runtime.scripts import write_even_if_full
from shopfleet_shared.runtime.server import Server, Superseded

LEASE_SECONDS = 4.0
RENEW_SECONDS = 1.0
LONGEST_ITERATION = 600.0
"""A coordinator that spends more seconds than this on one batch is taken to hang, and a standby takes over."""

# A lease with far too long to run was taken before the server's clock was set back.
_TAKE = """#!lua flags=allow-oom
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] and redis.call('PTTL', KEYS[1]) < 10 * ARGV[2] then return false end
return redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
"""


class Lease:
    """A thread renews the lease, so that it outlasts a long decision."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._token = secrets.token_hex(8).encode()
        self._renewed: float | None = None
        self._wanted = time.monotonic()
        self._given_up = False
        self._changing = threading.Lock()
        threading.Thread(target=self._keep, name="lease", daemon=True).start()

    def hold(self) -> bool:
        """Take the lease if it is free, and return whether it is held. The service calls this in each iteration."""
        self._wanted = time.monotonic()
        is_fresh = self._renewed is not None and self._wanted - self._renewed < 2 * RENEW_SECONDS
        return is_fresh or self._take()

    def invalidate(self) -> None:
        """Make the next call of `hold` ask the server."""
        self._renewed = None

    def give_up(self) -> None:
        self._given_up = True
        key = self._server.keys.lease
        with self._changing, suppress(redis.RedisError, Superseded):  # if this fails, the lease expires by itself
            write_even_if_full(self._server, [("DEL", key)], only_if=(key, self._token))

    def _take(self) -> bool:
        with self._changing:
            lasts = int(LEASE_SECONDS * 1000)
            held = not self._given_up and self._server.redis.eval(_TAKE, 1, self._server.keys.lease, self._token, lasts)
            self._renewed = time.monotonic() if held else None
            return bool(held)

    def _keep(self) -> None:
        while not self._given_up:
            time.sleep(RENEW_SECONDS)
            if self._renewed is not None and time.monotonic() - self._wanted < LONGEST_ITERATION:
                with suppress(redis.RedisError):  # the service's main loop reports the outage
                    self._take()
