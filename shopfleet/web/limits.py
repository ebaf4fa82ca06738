"""How often a caller may ask, and how much may be worked on at once. Each process counts for itself."""

import math
import threading
import time

from shopfleet.web.errors import HttpError

BURST_SECONDS = 4
MOST_CALLERS = 10_000


class RateLimit:
    """A bucket for each caller."""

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


class Slots:
    def __init__(self, count: int, what: str) -> None:
        self._free = threading.Semaphore(count)
        self._refusal = f"There are {count} {what} already, which is the limit. Try again shortly."

    def take(self) -> None:
        if not self._free.acquire(blocking=False):
            raise HttpError(429, self._refusal, headers={"Retry-After": "2"})

    def give_back(self) -> None:
        self._free.release()

    def __enter__(self) -> None:
        self.take()

    def __exit__(self, *_: object) -> None:
        self.give_back()
