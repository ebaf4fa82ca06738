"""A whole company's schedule, played or planned, with the uncertainty along it. Exports and the report draw on it.

Times are instants.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from pydantic import JsonValue

from shopfleet.schedule.profit_range import Estimate, profit_range
from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.durations import EXPECTED, Duration
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.timeline import Timeline, timeline_of
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.messages.plans import Advice, PlanChanges, Segment
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.lateness import LateReasons
from shopfleet_shared.scheduling.objective import due_status
from shopfleet_shared.scheduling.problem import Resource


@dataclass(frozen=True)
class ScheduledOperation:
    """One stay of an order on a machine."""

    step: int | None
    resource: Resource
    start: float
    finish: float
    earliest_finish: float
    latest_finish: float
    hours: Duration
    """What it may take there. For work under way, what is left of it."""
    state: Literal["played", "planned", "running"]
    took: float | None
    changeover: float
    cue: DispatchPriority

    @property
    def outside_bounds(self) -> bool:
        return self.took is not None and not self.hours.low - TOLERANCE <= self.took <= self.hours.high + TOLERANCE


@dataclass(frozen=True)
class OrderSchedule:
    """An order's place in the schedule."""

    order: Order
    site: Site
    slots: Sequence[ScheduledOperation]
    start: float
    finish: float
    cost: float
    due_status: DueStatus | None
    segment: Segment | None
    hours_late: float
    late_reason: str | None
    forecast: Forecast
    job: int

    @property
    def promise(self) -> float:
        return self.forecast.chances.promises.item(self.job)

    @property
    def on_time(self) -> float | None:
        return self.forecast.on_time(self.job)

    @property
    def earliest_finish(self) -> float:
        return self.slots[-1].earliest_finish

    @property
    def latest_finish(self) -> float:
        return self.slots[-1].latest_finish

    @property
    def profit(self) -> float:
        return self.order.revenue - self.cost

    @property
    def outside_bounds(self) -> bool:
        return any(slot.outside_bounds for slot in self.slots)

    def labels(self, slot: ScheduledOperation) -> dict[str, JsonValue]:
        """Those of the order, and of the operation."""
        own = (given.labels for given in self.order.operations if given.step == slot.step)
        return self.order.labels | next(own, {})


class AsPlayed(NamedTuple):
    """For each operation."""

    start: Floats
    finish: Floats
    hours: Floats
    cues: Sequence[DispatchPriority]
    late_reasons: Mapping[str, str]
    """By order."""


@dataclass(frozen=True)
class Load:
    """A factory's hours of work."""

    name: str
    orders: int
    low: float
    expected: float
    high: float
    busiest: str | None


@dataclass(frozen=True)
class SiteSchedule:
    forecast: Forecast
    orders: Mapping[str, Order]
    segments: Mapping[str, Segment]
    stability_cost: float
    """That of its current plan, or for a run, the largest on any day."""
    played: AsPlayed | None = None
    cues: Mapping[int, DispatchPriority] = field(default_factory=dict)
    changes: PlanChanges | None = None

    @property
    def site(self) -> Site:
        return self.forecast.problem.site

    @property
    def load(self) -> Load:
        slots = [slot for entry in self.entries for slot in entry.slots]
        hours_a_unit: defaultdict[str, float] = defaultdict(float)
        for slot in slots:
            machine = slot.resource.machine
            hours_a_unit[machine] += slot.hours.expected / max(self.site.factory.units(machine), 1)
        return Load(
            name=self.site.name,
            orders=len(self.entries),
            low=sum(slot.hours.low for slot in slots),
            expected=sum(slot.hours.expected for slot in slots),
            high=sum(slot.hours.high for slot in slots),
            busiest=max(hours_a_unit, key=hours_a_unit.__getitem__) if len(hours_a_unit) > 1 else None,
        )

    @cached_property
    def entries(self) -> list[OrderSchedule]:
        """By start."""
        problem = self.forecast.problem
        finishes = self.played.finish[problem.lasts] if self.played else self.forecast.expected_finishes
        costs = self.forecast.objective.costs(finishes[:, None])[:, 0]
        hours_late = self.forecast.objective.lateness(finishes[:, None])[:, 0]
        found = []
        for at, job in enumerate(problem.jobs):
            slots = [self._slot(operation) for operation in problem.route(at)]
            found.append(
                OrderSchedule(
                    order=self.orders[job.id],
                    site=self.site,
                    slots=slots,
                    start=slots[0].start if job.started is None else job.started,
                    finish=finishes.item(at),
                    cost=costs.item(at),
                    due_status=_due_status(job.deadline, slots[-1]),
                    segment=self.segments.get(job.id) if job.started is None else None,
                    hours_late=hours_late.item(at),
                    late_reason=self.why_late(at) if hours_late[at] else None,
                    forecast=self.forecast,
                    job=at,
                )
            )
        return sorted(found, key=lambda entry: (entry.start, entry.order.id))

    @cached_property
    def _reasons(self) -> LateReasons:
        return LateReasons(self.forecast.windows, EXPECTED)

    def why_late(self, job: int) -> str | None:
        return (
            self.played.late_reasons.get(self.forecast.problem.jobs[job].id) if self.played else self._reasons.of(job)
        )

    def _slot(self, operation: int) -> ScheduledOperation:
        forecast = self.forecast
        resource, _ = forecast.places[operation]
        earliest, expected, latest = forecast.windows.finish[operation].tolist()
        played = self.played
        planned: Literal["planned", "running"] = "running" if operation in forecast.problem.running else "planned"
        return ScheduledOperation(
            step=forecast.problem.operations[operation].step,
            resource=resource,
            start=(played.start if played else forecast.starts).item(operation),
            finish=played.finish.item(operation) if played else expected,
            earliest_finish=earliest,
            latest_finish=latest,
            hours=Duration(*forecast.durations[operation].tolist()),
            state="played" if played else planned,
            took=played.hours.item(operation) if played else None,
            changeover=forecast.windows.changeovers.item(operation),
            cue=played.cues[operation] if played else self.cues.get(operation, IN_SEQUENCE),
        )


def _due_status(deadline: float, last: ScheduledOperation) -> DueStatus | None:
    """Once an order has been made, what happened settles whether it is late."""
    if last.state == "played":
        return due_status(deadline, last.finish, last.latest_finish)
    return due_status(deadline, last.earliest_finish, last.latest_finish)


@dataclass(frozen=True)
class Schedule:
    company: Company
    sites: Sequence[SiteSchedule]
    has_revenue: bool
    now: float | None = None
    """Of a live system."""
    realised_profit: float = 0.0
    unplanned: Mapping[str, str] = field(default_factory=dict)
    """Open orders that are in no plan, with the reason."""
    waiting: Sequence[Order] = ()
    """Those of them that no factory holds."""
    stranded: Collection[str] = ()
    """Those whose factory is down."""
    advice: Advice | None = None
    accuracy: Accuracy | None = None

    @cached_property
    def unplanned_orders(self) -> list[Order]:
        held = (order for own in self.sites for id, order in own.orders.items() if id in self.unplanned)
        return [*held, *self.waiting]

    @property
    def timeline(self) -> Timeline:
        return timeline_of(self.company.calendar)

    @cached_property
    def entries(self) -> list[OrderSchedule]:
        """By factory, then by start."""
        return [entry for own in self.sites for entry in own.entries]

    @property
    def routed(self) -> bool:
        return any(entry.order.operations for entry in self.entries)

    @property
    def is_learnt(self) -> bool:
        return any(own.forecast.problem.is_learnt for own in self.sites)

    @property
    def several_zones(self) -> bool:
        return any(own.site.own.zone != self.timeline.zone for own in self.sites)

    @cached_property
    def estimate(self) -> Estimate:
        """The profit of this order of work, as the ranges alone foretell it."""
        return profit_range([own.forecast for own in self.sites], is_live=self.now is not None)
