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
"""A learnt route holds a duration for each mode of each step of an order."""
LEAST_LEFT = 0.01
"""Paused work is assumed to need at least this many more hours, even if it has overrun."""


@dataclass(frozen=True, slots=True)
class Pin:
    """A planner's decision on where and when an order's next operation starts."""

    step: int | None
    machine: str
    unit: int
    at: float | None = None
    """The instant at which the operation is to start. If this is None, the operation is next on its machine."""


@dataclass(frozen=True, slots=True)
class Settlement:
    """The final hours and cost of a done order, under the calendar that applied when it was done."""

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
    """The order's cost counts from the opening on or after this date, unless its release has a time of day."""
    fingerprint: str = ""
    state: OrderState = "waiting"
    factory: str | None = None
    reason: str | None = None
    """The reason why the order has no factory yet."""
    logs: tuple[WorkLog, ...] = ()
    """One log for each operation that has started, in route order."""
    closed: float | None = None
    """The instant at which the order was reported done, or was cancelled."""
    settlement: Settlement | None = None
    pin: Pin | None = None
    changed_at: float | None = None
    """The instant of the order's last update."""
    as_of: float | None = None
    """When the sender made this version of the order, if the sender said so."""
    learnt: LearntRoute | None = None
    """The learnt durations. Planning uses them, while `order` keeps the hours that were stated."""
    sent: Submission | None = None
    """Who submitted the order and when, if the sender is known. A history entry for this would cost far more."""
    received: float | None = None
    """The server's time when the order came in. Formats 1 and 2 did not record it."""
    withdrawn: bool = False
    """Whether the order was cancelled by undoing the import that brought it. Its id may then be submitted again."""
    likely_factory: str | None = None
    """The factory that plans for the order while the order waits for its release."""

    @property
    def route(self) -> tuple[Operation, ...]:
        return route_with(self.order, self.learnt)

    @property
    def expected_hours(self) -> float:
        """The expected hours of the whole route, with each step on its quickest machine."""
        if self.learnt is None:
            return self.order.expected_hours
        return sum(min(duration.expected for duration in modes) for modes in self.learnt)

    @property
    def holder(self) -> str | None:
        """The factory whose backlog holds the order."""
        return self.factory if self.state in HELD else None

    @property
    def is_upcoming(self) -> bool:
        """Whether the order waits for its release, and some factory plans for it."""
        return self.likely_factory is not None and self.state == "waiting"

    @property
    def planned_by(self) -> str | None:
        """The factory whose agent has the order, either in its backlog or as an upcoming order."""
        return self.likely_factory if self.state == "waiting" else self.holder

    @property
    def under_way(self) -> WorkLog | None:
        """The log of the operation that has started and is not done. That operation is running or paused."""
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
        """The operations that are not done. A paused operation has only the hours that it still needs."""
        operations = self.route[self.steps_done :]
        if (log := self.under_way) is None:
            return operations
        mode = self.mode_of(self.steps_done)
        if log.is_paused:
            mode = Mode(mode.machine, log.remaining(mode.duration).at_least(LEAST_LEFT))
        requirements = operations[0].requirements.after(log.earlier_work)
        return (operations[0]._replace(modes=(mode,), requirements=requirements), *operations[1:])

    @property
    def unstarted(self) -> tuple[Operation, ...]:
        """The operations that still have to start on a machine, including a paused one."""
        return self.unfinished[1:] if self.running else self.unfinished

    @property
    def active_pin(self) -> Pin | None:
        """The pin, if it is for the next operation to start. It is inactive while the step before it is paused."""
        if self.pin is None or not self.unstarted:
            return None
        return self.pin if self.pin.step == self.unstarted[0].step else None

    @property
    def steps_done(self) -> int:
        return len(self.logs) - 1 if self.under_way else len(self.logs)

    def has_step_for(self, pin: Pin) -> bool:
        """Return whether the pinned step comes next, or right after a paused step, and can use the pin's machine."""
        to_come = self.unstarted[: 2 if self.paused else 1]
        return any(step.step == pin.step and pin.machine in step.machines for step in to_come)

    def assigned_to(self, factory: str) -> "Ticket":
        """Return this ticket at a factory. The ticket must be neither started nor pinned.

        Every order passes through here, and `dataclasses.replace` would take twice as long.
        """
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
            received=self.received,
        )

    def with_last_log(self, log: WorkLog) -> "Ticket":
        return replace(self, logs=(*self.logs[:-1], log))

    def mode_of(self, index: int) -> Mode:
        """Return the machine on which an operation started, with the operation's duration on that machine."""
        operation = self.route[index]
        machine = self.logs[index].machine
        return (operation.on(machine) if machine else operation).only

    def share_left(self, index: int) -> float:
        """Return the share of an operation's work that its hours stand for. It is below 1 if it came in half done."""
        return (self.order.operations or (self.order,))[index].share_left or 1.0

    def whole_mode_of(self, index: int) -> Mode:
        """Return the same as `mode_of`, but with any work that was done before the order came in."""
        machine, duration = self.mode_of(index)
        return Mode(machine, duration.at_speed(self.share_left(index)))

    @property
    def last_finish(self) -> float | None:
        """The instant at which the last finished operation ended."""
        return self.logs[self.steps_done - 1].finish if self.steps_done else None


def until_released(order: Order) -> str:
    """Return the reason why an order waits before its release."""
    return f"It is released on {order.release}."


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
    """Parse a stored ticket. One with no version is of format 2, and is translated here instead of migrated."""
    if stored.startswith(_VERSION):
        return _TICKET.validate_json(stored)
    data = json.loads(stored)
    return _TICKET.validate_python(data | {"order": order_from_older_format(data["order"])})
