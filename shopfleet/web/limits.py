"""Limits on the rate of requests and on concurrent work. Each web process counts for itself."""

import math
import threading
import time

from shopfleet.web.errors import HttpError

BURST_SECONDS = 4
MOST_CALLERS = 10_000


class RateLimit:
    """A leaky bucket for each caller, which allows a burst of `BURST_SECONDS` worth of requests."""

    def __init__(self, per_second: float) -> None:
        self._interval = 1 / per_second
        self._empty_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def count(self, caller: str) -> None:
        now = time.monotonic()
        with self._lock:
            if len(self._empty_at) > MOST_CALLERS:
                self._empty_at.clear()
            empty_at = max(self._empty_at.get(caller, now), now) + self._interval
            if (wait := empty_at - now - BURST_SECONDS) > 0:
                message = f"Too many requests: the limit is {1 / self._interval:g} a second. Send orders in batches."
                raise HttpError(429, message, headers={"Retry-After": str(math.ceil(wait))})
            self._empty_at[caller] = empty_at


class ConcurrencyLimit:
    """A semaphore that refuses a request with status 429 instead of making it wait."""

    def __init__(self, count: int, what: str) -> None:
        self._free = threading.Semaphore(count)
        self._refusal = f"There are {count} {what} already, which is the limit. Try again shortly."

    def acquire(self) -> None:
        if not self._free.acquire(blocking=False):
            raise HttpError(429, self._refusal, headers={"Retry-After": "2"})

    def release(self) -> None:
        self._free.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()
