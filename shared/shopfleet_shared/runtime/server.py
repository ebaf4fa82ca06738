"""The connection to the Redis server. No message of this module shows the password."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.errors import InputError, ServiceError
from shopfleet_shared.runtime.keys import Keys

SOCKET_TIMEOUT = 20.0

StreamEntry = tuple[bytes, dict[bytes, bytes]]


class Superseded(Exception):
    """Another process has committed, so the state in this process's memory is out of date."""


class Server:
    """A Redis connection, and the keys of one namespace on that server."""

    def __init__(self, url: str, namespace: str) -> None:
        self.url = url
        self.namespace = namespace
        self.keys = Keys(namespace)
        self.options = _options(url)
        place = self.options.get("path") or f"{self.options.get('host', 'localhost')}:{self.options.get('port', 6379)}"
        self.address = str(place)
        # No silent retries: a command that may have run is repeated only by a caller that knows it is safe.
        # RESP2 keeps replies the same shape on every server and redis-py release.
        self.redis: Any = redis.Redis.from_url(
            url, socket_timeout=SOCKET_TIMEOUT, socket_connect_timeout=3, retry=Retry(NoBackoff(), 0), protocol=2
        )

    def close(self) -> None:
        self.redis.close()

    def now(self) -> float:
        """Return the time on the server's clock, which all services use instead of their own."""
        seconds, microseconds = self.redis.time()
        return float(seconds + microseconds / 1e6)

    def stored_format(self) -> int:
        """Return the format version of the stored data, or this release's version if the server holds none.

        Raises ServiceError if the stored version is newer than this release's.
        """
        stored = self.redis.get(self.keys.version)
        if stored is None:
            return FORMAT_VERSION
        if not stored.isdigit() or int(stored) > FORMAT_VERSION:
            raise ServiceError(
                f"The data at {self.address} has format version {stored.decode(errors='replace')}, and this release "
                f"reads up to {FORMAT_VERSION}. Upgrade shopfleet. Nothing was changed."
            )
        return int(stored)

    def is_full(self) -> bool:
        """Test whether the server is out of memory with a write that changes nothing, since INFO may be forbidden."""
        try:
            self.redis.set(f"{self.keys.prefix}probe", "", xx=True)
        except redis.ResponseError as error:
            return isinstance(error, redis.OutOfMemoryError)
        return False

    def risks(self) -> list[str]:
        """Describe each server setting that could lose an acknowledged order, and each that could not be checked."""
        try:
            info = self.redis.info()
        except redis.ResponseError:
            return [_unchecked("INFO", "`appendonly yes`, `appendfsync always` and `maxmemory-policy noeviction`")]
        found = []
        if not info.get("aof_enabled", True):
            found.append("The server has no append-only file, so a restart loses orders. Set `appendonly yes`.")
        elif (syncing := self._setting("appendfsync")) is None:
            found.append(_unchecked("CONFIG", "`appendfsync always`"))
        elif syncing != "always":
            found.append("The server does not sync each write, so a power cut loses orders. Set `appendfsync always`.")
        if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
            found.append(f"The server may evict keys ({policy}). Set `maxmemory-policy noeviction`.")
        if 0 < info.get("maxmemory", 0) < info.get("used_memory", 0) * 1.1:
            found.append("The server is nearly out of memory, and will then refuse orders. Raise `maxmemory`.")
        return found

    def _setting(self, name: str) -> str | None:
        try:
            value: str | None = self.redis.config_get(name).get(name)
        except redis.ResponseError:  # hosted servers often forbid CONFIG
            return None
        return value

    @contextmanager
    def transaction(self, *watched: str) -> Iterator[Any]:
        """Yield a pipeline on which the caller reads, calls `multi()`, and then queues its writes.

        If a watched key has changed in the meantime, nothing is written and Superseded is raised.
        """
        with self.redis.pipeline() as pipeline:
            pipeline.watch(*watched)
            yield pipeline
            try:
                pipeline.execute()
            except redis.WatchError:
                raise Superseded from None

    @contextmanager
    def plain_errors(self) -> Iterator[None]:
        """Turn any Redis error in the block into a ServiceError with a message for the user."""
        try:
            yield
        except redis.RedisError as error:
            raise ServiceError(self.explain(error)) from None

    def explain(self, error: Exception) -> str:
        if isinstance(error, redis.AuthenticationError):
            return f"The server at {self.address} refused the password. Check the Redis URL."
        if isinstance(error, redis.ConnectionError | redis.TimeoutError):
            return f"Cannot reach the server at {self.address}. Is it running? ({error})"
        return f"The server at {self.address} refused a command: {error}"


def _unchecked(command: str, settings: str) -> str:
    return f"The server forbids {command}, so shopfleet could not check {settings}. Without that, orders can be lost."


def _options(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
        # A password with a bare / ? or # ends the address early, and its pieces would show up as host and port.
        if "@" in parts.path + parts.query + parts.fragment and parts.scheme != "unix":
            raise ValueError
        kind = options.get("connection_class", redis.Connection)
        kind(**{name: value for name, value in options.items() if name != "connection_class"})
    except (ValueError, TypeError, redis.RedisError):
        raise InputError(
            "The Redis URL cannot be read. Write redis://:PASSWORD@HOST:PORT/DB, or rediss:// for TLS, "
            "and percent-encode any / ? # or @ in the password."
        ) from None
    return options
