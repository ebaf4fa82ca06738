"""The messages that a simulation sends to the services, and the events that it receives.

Messages are held back until an answer is needed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from shopfleet.results import AssignedBatch, FactoryDay
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import (
    BatchAssigned,
    DayPlanned,
    Event,
    MessageRejected,
    OrderAssigned,
    OrderDone,
    PlanFailed,
)
from shopfleet_shared.scheduling.plan import Plan


class System(Protocol):
    """A coordinator and its agents, in this process or behind Redis."""

    def send(self, messages: Sequence[Order | Command]) -> None: ...

    def receive(self) -> list[Event]:
        """Return the next events, after waiting for at least one."""


@dataclass
class Conversation:
    system: System
    outbox: list[Order | Command] = field(default_factory=list)
    assigned: int = 0
    plans: dict[str, Plan] = field(default_factory=dict)
    """The latest plan of each factory."""
    days: dict[tuple[int, str], FactoryDay] = field(default_factory=dict)
    batches: list[AssignedBatch] = field(default_factory=list)
    done: dict[str, OrderDone] = field(default_factory=dict)

    def plan(self, factory: str, day: int) -> Plan:
        """Wait for a factory's plan for the day that was opened last."""
        self.until(lambda: factory in self.plans and self.plans[factory].day == day)
        return self.plans[factory]

    def until(self, heard: Callable[[], bool]) -> None:
        if self.outbox:
            self.system.send(self.outbox)
            self.outbox = []
        while not heard():
            for event in self.system.receive():
                self._take(event)

    def _take(self, event: Event) -> None:
        if isinstance(event, OrderAssigned):
            self.assigned += 1
        elif isinstance(event, DayPlanned):
            plan = self.plans[event.factory] = event.plan
            if plan.backlog or plan.in_progress:
                figures = {name: getattr(plan, name) for name in FactoryDay.model_fields.keys() - {"started"}}
                self.days[plan.day, plan.factory] = FactoryDay(**figures, started=[])
        elif isinstance(event, BatchAssigned):
            self.batches.append(AssignedBatch.model_validate(event, from_attributes=True))
        elif isinstance(event, OrderDone):
            self.done[event.id] = event
        elif isinstance(event, PlanFailed):
            raise ServiceError(f"{event.factory} could not plan day {event.day}: {event.reason}")
        elif isinstance(event, MessageRejected):
            raise ServiceError(f"The coordinator rejected a message of the run: {event.reason}")
