"""The agent's service: a solo Celery worker on the factory's own queue, and a thread for the heartbeat."""

import threading
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import redis
import structlog
from celery.exceptions import WorkerShutdown
from celery.worker.consumer import Consumer

from shopfleet_agent.deadline import deadline
from shopfleet_agent.decisions import Backlog, Reply, work
from shopfleet_agent.heartbeat import send_heartbeats
from shopfleet_agent.store import CHUNK, BacklogStore, NotUpgraded
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.events import DayPlanned, PlanChanged
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.messages.instructions import Instruction, PlanDay
from shopfleet_shared.runtime.logs import buffered_logs
from shopfleet_shared.runtime.server import Server, Superseded
from shopfleet_shared.runtime.tasks import WORK_INBOX, celery_app
from shopfleet_shared.scheduling.plan import ROW_FIELDS

WAITING_FOR_UPGRADE = "The stored data has an older format. This agent goes on once the coordinator is upgraded."
TIME_LIMIT_FACTOR = 10
"""A planner is stopped after this many times the delay at which its plan counts as late."""

log = structlog.get_logger()


class Agent:
    def __init__(self, server: Server, identity: Heartbeat, plan_late_after: float) -> None:
        self.server = server
        self.plan_late_after = plan_late_after
        self.identity = identity
        self.store = BacklogStore(server, identity.factory)
        self.backlog: Backlog | None = None
        self.fatal: ServiceError | None = None
        self.awaits_upgrade = False

    def serve(self) -> None:
        app = celery_app(self.server)
        name = self.identity.factory
        app.set_current()  # the solo pool looks tasks up in the current app

        @app.task(name=WORK_INBOX, shared=False)
        def work_inbox() -> None:
            self.work_inbox()

        threading.Thread(
            target=send_heartbeats, args=[self.server, self.identity], name="heartbeat", daemon=True
        ).start()
        # The bare controller prints no banner and installs no signal handlers, so every line stays JSON.
        worker: Any = app.WorkController(
            hostname=f"shopfleet@{quote(name, safe='')}",
            queues=[self.server.keys.factory(name).queue],
            pool_cls="solo",
            concurrency=1,
            consumer_cls=_PromptConsumer,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
            ready_callback=lambda _: log.info("agent_ready"),
        )
        # Not worker.start(), which would swallow a crash and report a request to stop as a failure.
        with suppress(WorkerShutdown):
            worker.blueprint.start(worker)
        raise self.fatal or ServiceError("The Celery worker stopped. The lines above have the cause.")

    def work_inbox(self) -> None:
        """Handle the inbox.

        If this task fails or is cut short, nothing is stored, and the coordinator sends it again.
        """
        while True:
            backlog = self.backlog
            self.backlog = None  # the backlog stays in memory only while it is known to match the stored one
            try:
                backlog = backlog or self.store.load()
                inbox, fence = self.store.inbox(backlog)
                if not inbox:
                    self.backlog = backlog
                    return
                held = set(backlog.tickets)
                upcoming = set(backlog.upcoming)
                with deadline(self._time_limit(inbox)):
                    reply = work(backlog, inbox, fence)
                self.store.commit(backlog, reply)
            except Superseded:
                continue
            except NotUpgraded:
                if not self.awaits_upgrade:
                    log.warning("waiting_for_upgrade", message=WAITING_FOR_UPGRADE)
                self.awaits_upgrade = True
                return
            except redis.RedisError as error:
                log.warning("agent_disconnected", error=self.server.explain(error))
                return
            except ServiceError as error:
                self.fatal = error
                raise WorkerShutdown(1) from None
            self.backlog = backlog
            with buffered_logs():
                _log(reply, held, upcoming, inbox[-1].day)
            if len(inbox) < CHUNK:  # any instruction that has come in since has a task of its own
                return

    def _time_limit(self, inbox: list[Instruction]) -> float:
        efforts = (instruction.planning.effort for instruction in inbox if isinstance(instruction, PlanDay))
        return TIME_LIMIT_FACTOR * self.plan_late_after * max([1.0, *efforts])


class _PromptConsumer(Consumer):
    """A consumer that tries to reconnect twice a second, where Celery's own would back off for up to 30 seconds."""

    def ensure_connected(self, conn: Any) -> Any:
        def report(error: Exception, interval: float) -> None:
            if not attempts:
                log.warning("agent_disconnected", error=str(error))
            attempts.append(interval)

        attempts: list[float] = []
        conn.ensure_connection(report, max_retries=None, interval_start=0.5, interval_step=0)
        self.first_connection_attempt = False
        return conn


def _log(reply: Reply, held: set[str], upcoming: set[str], day: int) -> None:
    for id, ticket in reply.changed.items():
        if ticket and not ticket.is_upcoming:
            log.info("order_updated" if id in held else "order_received", order=id, day=day)
        elif id in held or (ticket is None and id not in upcoming):
            log.info("order_removed", order=id, day=day)
    if reply.failure:
        log.error("plan_failed", day=day, fell_back=reply.plan is not None, exc_info=reply.failure)
    for plan in (event.plan for event in reply.events if isinstance(event, DayPlanned)):
        log.info(
            "day_planned",
            next=[row.id for row in plan.orders[:5]],
            **plan.model_dump(mode="json", exclude={*ROW_FIELDS, "factory", "changes"}, exclude_none=True),
        )
    for event in reply.events:
        if isinstance(event, PlanChanged):
            log.info(event.type, day=day, **event.model_dump(include={"added", "moved", "became_late"}))
