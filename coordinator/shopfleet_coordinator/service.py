"""The coordinator's main loop: hold the lease, read the clock, decide on a batch, commit it, and wake the agents."""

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
from shopfleet_coordinator.store.learning import MOST_OUTCOMES, RECENT_OUTCOMES, Seed
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_coordinator.store.preparation import CompanyMaker, prepare_ledger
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
MAINTENANCE_SECONDS = 1.0
POLL_SECONDS = 0.1

log = structlog.get_logger()


class Coordinator:
    """The coordinator service. Only the instance that holds the lease handles messages or changes stored data."""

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
        self.bookkeeper: Bookkeeper | None = None
        self.watch: ClockWatch | None = None
        self.role = "starting"
        self.is_prepared = False
        self.clock_was_suspect = False
        self.maintained_at = 0.0

    def serve(self) -> NoReturn:
        try:
            while True:
                try:
                    self._iterate()
                except Superseded:
                    self._start_over()
                except (redis.RedisError, OperationalError) as error:
                    self._start_over()
                    self._become("disconnected", error=self.server.explain(error))
                    time.sleep(RETRY_SECONDS)
        finally:
            self.lease.give_up()

    def _start_over(self) -> None:
        self.lease.invalidate()
        if self.bookkeeper:
            self.bookkeeper.forget()

    def _iterate(self) -> None:
        bookkeeper = self.bookkeeper = self.bookkeeper or self._make_bookkeeper()
        if not self.lease.hold():
            self._stand_by(bookkeeper)
            return
        is_maintenance_due = time.monotonic() - self.maintained_at >= MAINTENANCE_SECONDS
        if is_maintenance_due:  # this frees memory, so it comes before any write that a full server would refuse
            self.maintained_at = time.monotonic()
            self._maintain_server(bookkeeper)
        if not self.is_prepared:
            lost = bookkeeper.company if bookkeeper.expects_ledger else None
            prepare_ledger(self.server, lambda stored: self.company_from(stored or lost), bookkeeper.expects_ledger)
            self.is_prepared = True
            self._learn(bookkeeper)
        self._work(bookkeeper)
        self._become("active")
        if is_maintenance_due:
            self._wake_lagging_agents(bookkeeper)
            self._learn(bookkeeper)

    def _make_bookkeeper(self) -> Bookkeeper:
        """Make the bookkeeper. This checks the settings, so that even a standby refuses bad ones at once."""
        state = reader_of(self.server).state()
        company = self.company_from(state.company if state else None)
        for risk in self.server.risks() if company.clock != "replay" else ():
            log.warning("server_unsafe", message=risk)
        bookkeeper = Bookkeeper(self.server, company)
        bookkeeper.watch()
        return bookkeeper

    def _stand_by(self, bookkeeper: Bookkeeper) -> None:
        bookkeeper.forget()
        bookkeeper.watch()
        self.watch = None
        self.listener = Listener(self.settings.silent_after, time.monotonic())
        self._become("standby")
        time.sleep(RETRY_SECONDS)

    def _work(self, bookkeeper: Bookkeeper) -> None:
        state = bookkeeper.ledger.state
        entries = self._next_entries(bookkeeper)
        reading = self._read_clock()
        server_time = reading.believed + reading.jump
        heard = self.listener.heard(state, self.reader.heartbeats(), server_time, time.monotonic())
        draft = bookkeeper.draft(entries, reading, heard)
        if draft is None or draft.is_empty:
            return
        bookkeeper.commit(draft)
        confirmed = (event.subject for event in draft.effects.events if isinstance(event, Confirmed))
        if reading.jump and self.watch and "clock" in confirmed:
            self.watch.accept()
            self._read_clock()
        try:
            self._wake(draft.effects.instructions)
        finally:
            with buffered_logs():
                log_effects(draft.effects, draft.messages, draft.ledger)

    def _next_entries(self, bookkeeper: Bookkeeper) -> list[StreamEntry]:
        """Read the next messages.

        While the server's clock is suspect, poll instead of blocking. The server times a blocking read by its own
        clock, so the read would not end if that clock were set back.
        """
        if not self.clock_was_suspect:
            return bookkeeper.queue.read()
        time.sleep(POLL_SECONDS)
        return bookkeeper.queue.read(wait_ms=None)

    def _read_clock(self, store: bool = False) -> ClockReading:
        """Read the clock. The reading is stored as soon as a jump begins or ends, because queries rely on it."""
        server_time = self.server.now()
        self.watch = self.watch or ClockWatch(self.reader.clock(), server_time, time.time(), time.monotonic())
        reading = self.watch.read(server_time, time.monotonic())
        if store or bool(reading.jump) != self.clock_was_suspect:
            write_even_if_full(self.server, [("SET", self.server.keys.clock, reading.model_dump_json())])
            self.clock_was_suspect = bool(reading.jump)
        return reading

    def _maintain_server(self, bookkeeper: Bookkeeper) -> None:
        if self.server.stored_format() < FORMAT_VERSION or (state := self.reader.state()) is None:
            return
        reading = self._read_clock(store=True)
        retention = Retention(bookkeeper.store, self.settings.retention_days)
        retention.drop_consumed()
        self.learner.store.drop_outcomes(MOST_OUTCOMES if state.has_learnt else RECENT_OUTCOMES)
        if not reading.jump:
            retention.drop_old(reading.instant)
        if state.company.clock != "replay":
            self.alert_log.update(read_alerts(self.reader, state, reading.instant, self.settings))

    def _learn(self, bookkeeper: Bookkeeper) -> None:
        learning = bookkeeper.ledger.company.learning
        self.learner.store.store_seed(self.seed, learning)
        if bookkeeper.ledger.company.clock != "replay":
            self.learner.poll(learning)
        bookkeeper.store.refresh_model(bookkeeper.ledger)

    def _wake_lagging_agents(self, bookkeeper: Bookkeeper) -> None:
        factory_states = bookkeeper.ledger.state.factories
        if not bookkeeper.store.is_current():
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
