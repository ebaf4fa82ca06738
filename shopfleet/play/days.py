"""The play itself: submit the book, then open day after day until everything is made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from shared.commands import Command, OpenDay
from shared.company import Company
from shared.errors import InputError, ServiceError
from shared.events import BatchAssigned, DayPlanned, Event, MessageRejected, OrderAssigned, OrderDone, PlanFailed
from shared.orders import Order
from shared.plans import Plan
from shared.timeline import timeline_of
from shopfleet.play.floor import Actuals, Floor
from shopfleet.results import AssignedBatch, FactoryDay, MadeOperation, MadeOrder, RunResult
from shopfleet.schedule import Outlook, Schedule

LONGEST_PLAY = 100_000
"""Working hours of the busiest factory: about fifty years of office weeks."""

Progress = Callable[[int, int], None]
"""Called with the orders made so far, and all orders."""


class System(Protocol):
    """A coordinator and its agents, in this process or behind Redis."""

    def send(self, messages: Sequence[Order | Command]) -> None: ...

    def receive(self) -> Iterator[Event]:
        """The next events. It waits for at least one."""


@dataclass
class Played:
    schedule: Schedule
    days: list[FactoryDay]
    batches: list[AssignedBatch]
    done: dict[str, OrderDone]

    @property
    def cost(self) -> float:
        return sum(self.done[id].cost for id in self.schedule.orders)

    @property
    def profit(self) -> float:
        return sum(self.done[id].profit for id in self.schedule.orders)

    @property
    def makespan(self) -> float:
        return max(event.finish for event in self.done.values())

    @property
    def late(self) -> int:
        return sum(outlook.due_status == "late" for outlook in self.schedule.outlooks)

    def result(self) -> RunResult:
        company = self.schedule.company
        return RunResult(
            cost=self.cost,
            profit=self.profit,
            makespan=self.makespan,
            estimate=self.schedule.estimate,
            **company.planning.model_dump(exclude={"effort"}),
            factories=[factory.name for factory in company.factories],
            orders=[self._made(outlook) for outlook in self.schedule.outlooks],
            days=self.days,
            assignments=self.batches,
        )

    def _made(self, outlook: Outlook) -> MadeOrder:
        order, done = outlook.order, self.done[outlook.order.id]
        return MadeOrder(
            **done.model_dump(include={"id", "factory", "finish", "finish_at", "cost", "profit", "labels"}),
            start=outlook.start,
            start_at=self.schedule.timeline.stamp(outlook.start),
            earliest_finish=outlook.earliest_finish,
            latest_finish=outlook.latest_finish,
            due_status=outlook.due_status,
            segment=self.schedule.segments.get(order.id),
            outside_bounds=any(slot.outside_bounds for slot in outlook.slots),
            operations=[
                MadeOperation.model_validate(s, from_attributes=True) for s in outlook.slots if order.operations
            ],
        )


def check_playable(orders: Sequence[Order], company: Company) -> None:
    if not orders:
        raise InputError("There are no orders.")
    hours = sum(max(order.actual_hours or 0.0, order.expected_hours) for order in orders)
    if hours / sum(factory.speed for factory in company.factories) > LONGEST_PLAY:
        raise InputError(
            f"The orders add up to {hours:,.0f} hours, more than {LONGEST_PLAY:,} for each factory. "
            "Check that their durations are in hours, or add factories."
        )


def play(
    system: System, orders: Sequence[Order], company: Company, actuals: Actuals, progress: Progress | None = None
) -> Played:
    timeline, by_id = timeline_of(company.calendar), {order.id: order for order in orders}
    release_days = {order.id: timeline.day_from(order.release) if order.release else 1 for order in orders}
    released = {id: timeline.opening(day) for id, day in release_days.items()}
    floors = [Floor(factory, by_id, actuals, released) for factory in company.factories]
    heard, days = _Heard(), []
    segments: dict[str, tuple[float, float]] = {}

    system.send([order.without_actuals() for order in orders])
    reports: list[Command] = []
    day, reported, plain = 0, 0, not any(order.operations for order in orders)
    while reported < len(orders):
        idle = reported == heard.assigned
        day = min(later for later in release_days.values() if later > day) if idle else day + 1
        heard.plans.clear()
        occupied = tuple(floor.factory.name for floor in floors if floor.occupied(timeline.closing(day)))
        system.send([*reports, OpenDay(day=day, figures_only=occupied if plain else ())])
        while len(heard.plans) < len(floors):
            heard.take(system.receive())
        reports = []
        for floor in floors:
            plan = heard.plans[floor.factory.name]
            made, begun = floor.work(plan, timeline.closing(day))
            reports += made
            reported += sum(r.type == "done" and r.step == by_id[r.id].route[-1].step for r in made)
            segments |= {row.id: row.segment for row in plan.orders if row.segment and row.id in begun}
            if plan.backlog or plan.in_progress:
                figures = {name: getattr(plan, name) for name in FactoryDay.model_fields if name in Plan.model_fields}
                days.append(FactoryDay(**figures, started=begun))
        if progress:
            progress(reported, len(orders))
    system.send(reports)
    while len(heard.done) < len(orders):
        heard.take(system.receive())

    worst = {
        f.name: max((d.stability_cost for d in days if d.factory == f.name), default=0.0) for f in company.factories
    }
    schedule = Schedule(company, by_id, released, [slot for floor in floors for slot in floor.slots], segments, worst)
    return Played(schedule, days, heard.batches, heard.done)


@dataclass
class _Heard:
    assigned: int = 0
    plans: dict[str, Plan] = field(default_factory=dict)
    batches: list[AssignedBatch] = field(default_factory=list)
    done: dict[str, OrderDone] = field(default_factory=dict)

    def take(self, events: Iterator[Event]) -> None:
        for event in events:
            if isinstance(event, OrderAssigned):
                self.assigned += 1
            elif isinstance(event, DayPlanned):
                self.plans[event.factory] = event.plan
            elif isinstance(event, BatchAssigned):
                self.batches.append(AssignedBatch.model_validate(event, from_attributes=True))
            elif isinstance(event, OrderDone):
                self.done[event.id] = event
            elif isinstance(event, PlanFailed):
                raise ServiceError(f"{event.factory} could not plan day {event.day}: {event.reason}")
            elif isinstance(event, MessageRejected):
                raise ServiceError(f"The coordinator rejected a message of the run: {event.reason}")
