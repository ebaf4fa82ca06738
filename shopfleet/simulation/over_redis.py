"""A real server, a coordinator and a Celery worker for each factory are started for one simulation, and stopped after
it.
"""

import secrets
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

import redis

from shopfleet.local.embedded import start_embedded
from shopfleet.local.services import start_services
from shopfleet.local.supervisor import Supervisor
from shopfleet.remote.streams import EventReader, send
from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.preparation import prepare_ledger
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.learning.model import Model
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import Event
from shopfleet_shared.runtime.server import Server

TRIM_EVERY = 200
STUCK_AFTER_SECONDS = 180.0
"""A service counts as stuck after this many seconds without any event. No search at effort 1 takes nearly as long."""


class OverRedis:
    def __init__(self, server: Server, supervisor: Supervisor, timeout: float) -> None:
        self.server = server
        self.supervisor = supervisor
        self.timeout = timeout
        self.reader = EventReader(server, "0")
        self.untrimmed = 0

    def send(self, messages: Sequence[Order | Command]) -> None:
        send(self.server, messages)

    def receive(self) -> list[Event]:
        since = time.monotonic()
        while not (events := self.reader.read(0.2)):
            self.supervisor.check()
            if time.monotonic() - since > self.timeout:
                log = self.supervisor.log.name
                raise ServiceError(f"No service has answered for {self.timeout:.0f} s. Their log is in {log}.")
        self.untrimmed += len(events)
        if self.untrimmed > TRIM_EVERY:
            self.untrimmed = 0
            self.server.redis.xtrim(self.server.keys.events, minid=self.reader.position, approximate=False)
        return events


@contextmanager
def over_redis(company: Company, url: str | None, log: IO[bytes], model: Model | None = None) -> Iterator[OverRedis]:
    """Run the services on the server at `url`, under keys that are removed afterwards.

    Without a URL, an embedded server is started.
    """
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shopfleet-")))
        cleanup = stack.enter_context(ExitStack())  # runs once the services have stopped writing
        supervisor = stack.enter_context(Supervisor(log, scratch=folder))
        # A simulation can be repeated from its file, so its own server need not wait for the disk.
        server = Server(
            url or start_embedded(supervisor, folder, durable=False), f"shopfleet-run-{secrets.token_hex(6)}"
        )
        cleanup.callback(_remove_keys if url else Server.close, server)
        with supervisor.reporting_dead_children(), server.plain_errors():
            prepare_ledger(server, lambda _: company)
            if model:
                LearningStore(server).put_model(model, "given")
            start_services(supervisor, server, company)
            yield OverRedis(server, supervisor, STUCK_AFTER_SECONDS * max(company.planning.effort, 1))


def _remove_keys(server: Server) -> None:
    server.close()  # an interrupt may have left a reply unread
    with suppress(redis.RedisError):
        if keys := list(server.redis.scan_iter(f"{server.keys.prefix}*", count=5000)):
            server.redis.unlink(*keys)
    server.close()
