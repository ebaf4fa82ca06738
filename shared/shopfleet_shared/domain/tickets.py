"""A ticket: an order together with where it is and how far it has come. The ledger and the backlogs hold tickets."""

import datetime as dt
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.orders import Order, order_from_older_format
from shopfleet_shared.domain.routes import Mode, Operation
from shopfleet_shared.domain.work_logs import WorkLog

OrderState = Literal["waiting", "assigned", "started", "done", "cancelled"]
HELD: tuple[OrderState, ...] = ("assigned", "started")
"""The states in which an order is in a factory's backlog."""
LearntRoute = tuple[tuple[Duration, ...], ...]
"""For each step of an order, and each of its modes."""
LEAST_LEFT = 0.01
"""The hours that paused work is taken to need even if it has overrun."""


@dataclass(frozen=True, slots=True)
class Pin:
    """A planner's word on an order's next operation."""

    step: int | None
    machine: str
    unit: int
    at: float | None = None
    """The instant of its start. Without one, it is next on its machine."""


@dataclass(frozen=True, slots=True)
class Settlement:
    """What a done order came to, under the calendar that held then."""

    start_hour: float
    finish_hour: float
    cost: float
    due_status: DueStatus | None = None


class Submission(NamedTuple):
    by: str
    instant: float


@dataclass(frozen=True)
class Ticket:
    order: Order
    arrival: int
    first_day: dt.date
    """Its cost counts from the opening on or after this date, unless its release has a time of day."""
    fingerprint: str = ""
    state: OrderState = "waiting"
    factory: str | None = None
    reason: str | None = None
    """Why it waits."""
    logs: tuple[WorkLog, ...] = ()
    """For each operation that has started, in route order."""
    closed: float | None = None
    """The instant at which it was reported done, or cancelled."""
    settlement: Settlement | None = None
    pin: Pin | None = None
    changed_at: float | None = None
    """The instant of its last update."""
    as_of: float | None = None
    """When its sender made this version, if the sender said."""
    learnt: LearntRoute | None = None
    """What the history makes of it. Planning goes by this, and the order stays as it was stated."""
    sent: Submission | None = None
    """If its sender is known. An entry in its history would cost far more."""

    @property
    def route(self) -> tuple[Operation, ...]:
        return route_with(self.order, self.learnt)

    @property
    def expected_hours(self) -> float:
        """Of its whole route, on the quickest machines."""
        if self.learnt is None:
            return self.order.expected_hours
        return sum(min(duration.expected for duration in modes) for modes in self.learnt)

    @property
    def holder(self) -> str | None:
        """The factory in whose backlog it is."""
        return self.factory if self.state in HELD else None

    @property
    def under_way(self) -> WorkLog | None:
        """The operation that has started and is not done. It is running, or paused."""
        return self.logs[-1] if self.logs and self.logs[-1].finish is None else None

    @property
    def running(self) -> WorkLog | None:
        log = self.under_way
        return log if log and not log.is_paused else None

    @property
    def paused(self) -> WorkLog | None:
        log = self.under_way
        return log if log and log.is_paused else None

    @cached_property
    def unfinished(self) -> tuple[Operation, ...]:
        """The operation that is under way, if any, and those to come. A paused one has the hours that it has left."""
        operations = self.route[self.steps_done :]
        if (log := self.under_way) is None:
            return operations
        mode = self.mode_of(self.steps_done)
        if log.is_paused:
            mode = Mode(mode.machine, log.remaining(mode.duration).at_least(LEAST_LEFT))
        return (operations[0]._replace(modes=(mode,)), *operations[1:])

    @property
    def unstarted(self) -> tuple[Operation, ...]:
        """Those that still need a turn on a machine, as a paused one does."""
        return self.unfinished[1:] if self.running else self.unfinished

    @property
    def active_pin(self) -> Pin | None:
        """A pin rests while the step before its own is paused."""
        if self.pin is None or not self.unstarted:
            return None
        return self.pin if self.pin.step == self.unstarted[0].step else None

    @property
    def steps_done(self) -> int:
        return len(self.logs) - 1 if self.under_way else len(self.logs)

    def has_step_for(self, pin: Pin) -> bool:
        """Whether its next step, or the one behind a pause, is the pin's and can be made on the pin's machine."""
        to_come = self.unstarted[: 2 if self.paused else 1]
        return any(step.step == pin.step and pin.machine in step.machines for step in to_come)

    def assigned_to(self, factory: str) -> "Ticket":
        """For one that is neither started nor pinned. Every order comes this way, and `replace` is twice as slow."""
        return Ticket(
            self.order,
            self.arrival,
            self.first_day,
            self.fingerprint,
            state="assigned",
            factory=factory,
            changed_at=self.changed_at,
            as_of=self.as_of,
            learnt=self.learnt,
            sent=self.sent,
        )

    def with_last_log(self, log: WorkLog) -> "Ticket":
        return replace(self, logs=(*self.logs[:-1], log))

    def mode_of(self, index: int) -> Mode:
        """The machine on which an operation started, and its hours there."""
        operation = self.route[index]
        machine = self.logs[index].machine
        return (operation.on(machine) if machine else operation).only

    @property
    def last_finish(self) -> float | None:
        """That of the last operation that is done."""
        return self.logs[self.steps_done - 1].finish if self.steps_done else None


def route_with(order: Order, learnt: LearntRoute | None) -> tuple[Operation, ...]:
    if learnt is None:
        return order.route
    steps = zip(order.route, learnt, strict=True)
    return tuple(step._replace(modes=tuple(map(Mode, step.machines, durations))) for step, durations in steps)


_TICKET = TypeAdapter(Ticket)
_VERSION = b'{"version":%d,' % FORMAT_VERSION


def encode(ticket: Ticket) -> bytes:
    return _VERSION + _TICKET.dump_json(ticket, exclude_defaults=True)[1:]


def decode(stored: bytes) -> Ticket:
    """A ticket with no version was stored in format 2. It is translated here, so no migration has to rewrite it."""
    if stored.startswith(_VERSION):
        return _TICKET.validate_json(stored)
    data = json.loads(stored)
    return _TICKET.validate_python(data | {"order": order_from_older_format(data["order"])})
