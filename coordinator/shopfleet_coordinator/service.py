"""The coordinator's shell: hold the lease, read the clock, have a batch decided and committed, wake the agents."""

import time
from collections.abc import Iterable
from typing import NoReturn

import redis
import structlog
from kombu.exceptions import OperationalError

from shopfleet_coordinator.alerts import read_alerts
from shopfleet_coordinator.bookkeeper import Bookkeeper
from shopfleet_coordinator.clock_watch import ClockReading, ClockWatch
from shopfleet_coordinator.event_log import AlertLog, log_effects
from shopfleet_coordinator.learner import Learner
from shopfleet_coordinator.lease import Lease
from shopfleet_coordinator.listener import Listener
from shopfleet_coordinator.store.adoption import CompanyMaker, adopt
from shopfleet_coordinator.store.learning import MOST_OUTCOMES, RECENT_OUTCOMES, Seed
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_coordinator.store.retention import Retention
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.messages.events import Confirmed
from shopfleet_shared.runtime.logs import buffered_logs
from shopfleet_shared.runtime.scripts import write_even_if_full
from shopfleet_shared.runtime.server import Server, StreamEntry, Superseded
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.runtime.tasks import WORK_INBOX, celery_app

RETRY_SECONDS = 0.5
CHORE_SECONDS = 1.0
POLL_SECONDS = 0.1

log = structlog.get_logger()


class Coordinator:
    """Only the holder of the lease works, or changes anything that is stored."""

    def __init__(
        self, server: Server, settings: Settings, company_from: CompanyMaker, seed: Seed | None = None
    ) -> None:
        self.server = server
        self.settings = settings
        self.company_from = company_from
        self.seed = seed
        self.learner = Learner(server)
        self.reader = LedgerReader(server)
        self.tasks = celery_app(server)
        self.lease = Lease(server)
        self.alert_log = AlertLog()
        self.listener = Listener(settings.silent_after, time.monotonic())
        self.books: Bookkeeper | None = None
        self.watch: ClockWatch | None = None
        self.role = "starting"
        self.has_adopted = False
        self.was_doubted = False
        self.chores_done = 0.0

    def serve(self) -> NoReturn:
        try:
            while True:
                try:
                    self._turn()
                except Superseded:
                    self._start_over()
                except (redis.RedisError, OperationalError) as error:
                    self._start_over()
                    self._become("disconnected", error=self.server.explain(error))
                    time.sleep(RETRY_SECONDS)
        finally:
            self.lease.give_up()

    def _start_over(self) -> None:
        self.lease.doubt()
        if self.books:
            self.books.forget()

    def _turn(self) -> None:
        books = self.books = self.books or self._open_books()
        if not self.lease.hold():
            self._stand_by(books)
            return
        chores = time.monotonic() - self.chores_done >= CHORE_SECONDS
        if chores:  # before anything that a full server refuses
            self.chores_done = time.monotonic()
            self._look_after_server(books)
        if not self.has_adopted:
            lost = books.company if books.expects_ledger else None
            adopt(self.server, lambda stored: self.company_from(stored or lost), books.expects_ledger)
            self.has_adopted = True
            self._learn(books)
        self._work(books)
        self._become("active")
        if chores:
            self._wake_laggards(books)
            self._learn(books)

    def _open_books(self) -> Bookkeeper:
        """Bad settings are refused at once, on a standby too."""
        state = reader_of(self.server).state()
        company = self.company_from(state.company if state else None)
        for risk in self.server.risks() if company.clock != "replay" else ():
            log.warning("server_unsafe", message=risk)
        books = Bookkeeper(self.server, company)
        books.watch()
        return books

    def _stand_by(self, books: Bookkeeper) -> None:
        books.forget()
        books.watch()
        self.watch = None
        self.listener = Listener(self.settings.silent_after, time.monotonic())
        self._become("standby")
        time.sleep(RETRY_SECONDS)

    def _work(self, books: Bookkeeper) -> None:
        state = books.ledger.state
        entries = self._next_entries(books)
        reading = self._read_clock()
        server_time = reading.believed + reading.jump
        heard = self.listener.heard(state, self.reader.heartbeats(), server_time, time.monotonic())
        draft = books.draft(entries, reading, heard)
        if draft is None or draft.is_empty:
            return
        books.commit(draft)
        if reading.jump and self.watch and any(map(_confirms_clock, draft.effects.events)):
            self.watch.accept()
            self._read_clock()
        try:
            self._wake(draft.effects.instructions)
        finally:
            with buffered_logs():
                log_effects(draft.effects, draft.messages, draft.ledger)

    def _next_entries(self, books: Bookkeeper) -> list[StreamEntry]:
        """The server ends a wait by its own clock, so one that is under way when that is set right would not end."""
        if not self.was_doubted:
            return books.queue.read()
        time.sleep(POLL_SECONDS)
        return books.queue.read(wait_ms=None)

    def _read_clock(self, store: bool = False) -> ClockReading:
        """It is stored at once when doubt begins or ends, since queries go by it."""
        server_time = self.server.now()
        self.watch = self.watch or ClockWatch(self.reader.clock(), server_time, time.time(), time.monotonic())
        reading = self.watch.read(server_time, time.monotonic())
        if store or bool(reading.jump) != self.was_doubted:
            write_even_if_full(self.server, [("SET", self.server.keys.clock, reading.model_dump_json())])
            self.was_doubted = bool(reading.jump)
        return reading

    def _look_after_server(self, books: Bookkeeper) -> None:
        if self.server.stored_format() < FORMAT_VERSION or (state := self.reader.state()) is None:
            return
        reading = self._read_clock(store=True)
        retention = Retention(books.store, self.settings.retention_days)
        retention.drop_spent()
        self.learner.store.drop_outcomes(MOST_OUTCOMES if state.has_learnt else RECENT_OUTCOMES)
        if not reading.jump:
            retention.drop_old(reading.instant)
        if state.company.clock != "replay":
            self.alert_log.update(read_alerts(self.reader, state, reading.instant, self.settings))

    def _learn(self, books: Bookkeeper) -> None:
        learning = books.ledger.company.learning
        self.learner.store.sow(self.seed, learning)
        if books.ledger.company.clock != "replay":
            self.learner.tend(learning)
        books.store.refresh_model(books.ledger)

    def _wake_laggards(self, books: Bookkeeper) -> None:
        factory_states = books.ledger.state.factories
        if not books.store.is_current():
            raise Superseded
        positions = self.reader.positions(factory_states)
        self._wake(name for name, done in positions.items() if done < factory_states[name].sent)

    def _wake(self, names: Iterable[str]) -> None:
        """Send each factory its task, unless one is already waiting for its worker."""
        for name in names:
            keys = self.server.keys.factory(name)
            if not self.server.redis.llen(keys.tasks):
                self.tasks.send_task(WORK_INBOX, queue=keys.queue, ignore_result=True)

    def _become(self, role: str, **details: str) -> None:
        if role != self.role:
            self.role = role
            (log.warning if details else log.info)("coordinator_" + role, **details)


def _confirms_clock(event: object) -> bool:
    return isinstance(event, Confirmed) and event.subject == "clock"
