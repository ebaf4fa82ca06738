"""The status of a running system. Reading it takes the same time however many orders wait or are done."""

import datetime as dt
import math
import time
from typing import Literal

from pydantic import BaseModel

from shopfleet.queries.accuracy import read_accuracy
from shopfleet.queries.view import View
from shopfleet_coordinator.alerts import Alert, read_alerts
from shopfleet_coordinator.decisions.staffing import operator_fields
from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_coordinator.store.orders_queue import OrdersQueue
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_shared.domain.company import Clock
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.messages.events import FactoryStatus
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.scheduling.plan import Plan, Profit

PlanState = Literal["current", "planning", "late", "failed"]
HARMLESS_ALERTS = ("factory_silent", "reader_behind", "work_unstaffed")
RECHECK_SECONDS = 1.0


class ReportedWork(BaseModel):
    """A running operation whose report has named the person who does it."""

    id: str
    step: int | None
    operator: str | None
    member: int | None


class FactoryState(BaseModel):
    factory: str
    status: FactoryStatus
    heartbeat_age: float | None
    speed: float
    backlog: int
    started: int
    done: int
    load_hours: float
    upcoming: int
    upcoming_hours: float
    """The expected hours of the orders that wait for their release, and are likely to come to the factory."""
    inbox_lag: int
    planned_day: int | None
    plan_state: PlanState
    profit: Profit | None
    """The last plan's estimate for the orders that it had yet to start."""
    realised_cost: float
    realised_profit: float
    at_work: list[ReportedWork] = []


class Status(BaseModel):
    day: int
    date: dt.date | None
    clock: Clock
    coordinator_active: bool
    queue_lag: int
    queue_lag_seconds: float
    waiting: int
    cancelled: int
    rejected: int
    factories: list[FactoryState]
    warnings: list[str]
    alerts: list[Alert]
    accuracy: Accuracy | None
    learnt_from: int | None
    """The number of records from which durations are learnt, or None if the system does not learn."""


def read_status(view: View, settings: Settings) -> Status:
    server = view.server
    state = view.state
    active, ages = _signs_of_life(view, settings.silent_after)
    # Without an active coordinator, the ledger's record of which factories are silent is out of date.
    for name, factory_state in state.factories.items() if not active else ():
        factory_state.silent = ages.get(name, math.inf) > settings.silent_after
    alerts = read_alerts(view.reader, state, view.instant, settings)
    positions = view.reader.positions(state.factories)
    lag, oldest = OrdersQueue(server).lag()
    return Status(
        **state.model_dump(include={"day", "waiting", "cancelled", "rejected"}),
        date=view.clocks.date if state.day else None,
        clock=state.company.clock,
        coordinator_active=active,
        queue_lag=lag,
        queue_lag_seconds=0.0 if oldest is None else max(view.instant - oldest, 0.0),
        factories=[_factory_state(view, name, ages.get(name), positions[name], alerts) for name in state.factories],
        warnings=server.risks(),
        alerts=alerts,
        accuracy=read_accuracy(view),
        learnt_from=LearningStore(server).model_records(state.company.learning),
    )


def _signs_of_life(view: View, silent_after: float) -> tuple[bool, dict[str, float]]:
    """Return whether a coordinator is active, and the age of each factory's heartbeat.

    Just after the server has stalled, every service looks dead. In that case the check is repeated after a short wait.
    """

    def look() -> tuple[bool, dict[str, float]]:
        beats = view.reader.heartbeats()
        now = view.server.now()
        return is_alive(view.server, None, silent_after), {name: max(now - it.at, 0.0) for name, it in beats.items()}

    active, ages = look()
    were_up = (name for name, factory_state in view.state.factories.items() if not factory_state.silent)
    if active or all(ages.get(name, 0.0) <= silent_after for name in were_up):
        return active, ages
    time.sleep(RECHECK_SECONDS)
    return look()


def _factory_state(view: View, name: str, age: float | None, position: int, alerts: list[Alert]) -> FactoryState:
    factory_state = view.state.factories[name]
    stored = view.server.redis.get(view.server.keys.factory(name).figures)
    plan = Plan.model_validate_json(stored) if stored else None
    codes = {alert.code for alert in alerts if alert.factory == name}
    plan_state: PlanState = "planning" if factory_state.asked > position else "current"
    if codes & {"plan_late", "plan_failed"}:
        plan_state = "late" if "plan_late" in codes else "failed"
    return FactoryState(
        **factory_state.model_dump(include=set(FactoryState.model_fields) - {"factory"}),
        factory=name,
        status=factory_state.status,
        heartbeat_age=age,
        speed=factory_state.factory.speed,
        inbox_lag=max(factory_state.sent - position, 0),
        planned_day=plan.day if plan else None,
        plan_state=plan_state,
        profit=plan.profit if plan and position > factory_state.fence else None,
        at_work=_at_work(view, name) if factory_state.factory.operators else [],
    )


def _at_work(view: View, factory: str) -> list[ReportedWork]:
    site = view.clocks.site(factory)
    return [
        ReportedWork(id=ticket.order.id, step=ticket.unfinished[0].step, **operator_fields(site, log.operator))
        for ticket in view.tickets(["started"], factory)
        if (log := ticket.running) and log.operator
    ]


def is_alive(server: Server, factory: str | None, silent_after: float) -> bool:
    """Say whether a factory's agent has a recent heartbeat or, with no factory, whether a coordinator is active."""
    if factory is None:
        return bool(server.redis.exists(server.keys.lease))
    beat = LedgerReader(server).heartbeats().get(factory)
    return beat is not None and abs(server.now() - beat.at) <= silent_after


def health_problems(server: Server, factory: str | None, settings: Settings, liveness_only: bool) -> list[str]:
    """List the problems that make the system, or one factory, unhealthy.

    A silent factory does not make the whole system unhealthy until its plan is late.
    """
    if not is_alive(server, factory, settings.silent_after):
        return ["No coordinator is running." if factory is None else f"The agent of {factory} is silent."]
    if liveness_only or reader_of(server).state() is None:
        return []
    view = View(server)
    alerts = read_alerts(view.reader, view.state, view.instant, settings)
    return [it.message for it in alerts if it.code not in HARMLESS_ALERTS and factory in (None, it.factory)]
