"""A whole company's schedule, played or planned. The exports, the report and the board are made from it.

Times are instants.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from shopfleet.schedule.profit_range import Estimate, profit_range
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.timeline import Timeline, timeline_of
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.plan import Advice, PlanChanges
from shopfleet_shared.scheduling.plan_rows import OrderSchedule, PlanRows, ScheduledOperation

__all__ = ["Load", "OrderSchedule", "Schedule", "ScheduledOperation", "SiteSchedule"]


@dataclass(frozen=True)
class Load:
    """A factory's hours of work."""

    name: str
    orders: int
    low: float
    expected: float
    high: float
    busiest: str | None
    upcoming: int
    """How many of the orders wait for their release."""


class ScheduledStint(NamedTuple):
    """An entry in a person's list of work."""

    start: float
    finish: float
    entry: OrderSchedule
    operation: ScheduledOperation


@dataclass(frozen=True)
class SiteSchedule:
    rows: PlanRows
    orders: Mapping[str, Order]
    """All orders that the factory holds, whether or not a plan has them."""
    stability_cost: float
    """The stability cost of the factory's current plan, or for a run, the largest on any day."""
    changes: PlanChanges | None = None

    @property
    def forecast(self) -> Forecast:
        return self.rows.forecast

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
            upcoming=len(self.rows.upcoming),
        )

    @cached_property
    def entries(self) -> list[OrderSchedule]:
        """The factory's orders, by start."""
        rows = map(self.rows.row, range(len(self.rows.problem.jobs)))
        return sorted(rows, key=lambda entry: (entry.start, entry.order.id))

    @cached_property
    def stints(self) -> dict[Person, list[ScheduledStint]]:
        """Each person's stints, by start. Somebody with no work has an empty list."""
        stints: dict[Person, list[ScheduledStint]] = {person: [] for person in self.site.people()}
        for entry in self.entries:
            for operation in entry.slots:
                for person, start, finish in operation.attendance:
                    stints.setdefault(person, []).append(ScheduledStint(start, finish, entry, operation))
        return {person: sorted(own, key=lambda stint: stint.start) for person, own in stints.items()}


@dataclass(frozen=True)
class Schedule:
    company: Company
    sites: Sequence[SiteSchedule]
    has_revenue: bool
    now: float | None = None
    """The present instant of a live system. A run has none."""
    realised_profit: float = 0.0
    unplanned: Mapping[str, str] = field(default_factory=dict)
    """Open orders that are in no plan, with the reason."""
    waiting: Sequence[Order] = ()
    """The unplanned orders that no factory holds."""
    stranded: Collection[str] = ()
    """The ids of the unplanned orders whose factory is down, or that no factory that is up can make."""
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
        """The orders, by factory and then by start."""
        return [entry for own in self.sites for entry in own.entries]

    @property
    def routed(self) -> bool:
        return any(entry.order.operations for entry in self.entries)

    @property
    def has_operators(self) -> bool:
        return any(own.site.factory.operators for own in self.sites)

    @property
    def has_tools(self) -> bool:
        return any(own.site.factory.tools for own in self.sites)

    @property
    def is_learnt(self) -> bool:
        return any(own.forecast.problem.is_learnt for own in self.sites)

    @property
    def several_zones(self) -> bool:
        return any(own.site.own.zone != self.timeline.zone for own in self.sites)

    @cached_property
    def estimate(self) -> Estimate:
        """The profit of these sequences, as forecast from the ranges of the durations alone."""
        return profit_range([own.forecast for own in self.sites], is_live=self.now is not None)
