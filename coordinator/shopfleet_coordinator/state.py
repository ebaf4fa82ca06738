"""The ledger's state apart from the orders, and the clocks that follow from that state."""

import datetime as dt
from operator import not_
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from shopfleet_shared.domain.calendar import Absence, Downtime
from shopfleet_shared.domain.company import Company, Factory
from shopfleet_shared.domain.days import Days
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import LastFamilies, Site
from shopfleet_shared.domain.timeline import timeline_of
from shopfleet_shared.learning.evidence import Evidence, estimates_hold
from shopfleet_shared.messages.events import FactoryStatus
from shopfleet_shared.scheduling.snapshot import FactorySnapshot

MARKS_KEPT = 10


class UnitSetting(NamedTuple):
    family: str
    order: str


class Booking(NamedTuple):
    """The use of a person and a tool by one stint of reported work."""

    order: str
    machine: str
    since: float
    until: float
    skill: str | None
    attended_until: float | None
    """If this is None, the stint is attended to its end."""
    operator: Person | None
    tool: str | None


class PendingChanges(BaseModel):
    """When a backlog first and last changed since a plan was last asked for."""

    first: float
    last: float
    only_reports: bool


class FactoryState(BaseModel):
    """A factory as the coordinator knows it."""

    model_config = ConfigDict(serialize_by_alias=True)

    factory: Factory
    silent: bool = True
    down: bool = False
    sent: int = 0
    """The number of the last instruction in its inbox."""
    fence: int = 0
    """Plans asked for up to this instruction hold orders that have since been moved, and must not be published."""
    asked: int = 0
    """The number of the last request for a plan."""
    pending: PendingChanges | None = Field(None, alias="upset")
    downtime: tuple[Downtime, ...] = ()
    """The downtimes that were reported by command. Those from the settings are in `factory`."""
    absences: tuple[Absence, ...] = Field((), exclude_if=not_)
    """The absences that were reported by command."""
    last_entry: int = 0
    """The highest number that a downtime or an absence has had."""
    planned_entries: tuple[int, ...] = Field((), exclude_if=not_)
    """The entries that were made ahead of time, or as separate ones. The report of a breakdown leaves them alone."""
    bookings: tuple[Booking, ...] = Field((), exclude_if=not_)
    """Under the manual clock, the stints that have ended since the day opened."""
    freed: dict[str, list[float]] = {}
    """The latest instants at which work on each machine ended. Several are kept, since a report can be undone."""
    made: LastFamilies = {}
    made_for: dict[str, dict[int, str]] = {}
    """For each machine and unit, the order that it started last."""
    evidence: dict[str, Evidence] = {}
    """For each machine, how the measured hours of routed work compare with the estimates."""
    backlog: int = 0
    started: int = 0
    load_hours: float = 0.0
    upcoming: int = 0
    upcoming_hours: float = 0.0
    done: int = 0
    realised_cost: float = 0.0
    realised_profit: float = 0.0

    @model_validator(mode="after")
    def _number_entries(self) -> Self:
        """Give numbers to the downtimes of format 2, which has none."""
        if self.downtime and not self.last_entry:
            self.downtime = tuple(it.model_copy(update={"entry": at}) for at, it in enumerate(self.downtime, 1))
            self.last_entry = len(self.downtime)
        return self

    @property
    def status(self) -> FactoryStatus:
        if self.down:
            return "down"
        return "silent" if self.silent else "up"

    @property
    def free(self) -> dict[str, float]:
        """The instant at which work last ended on each machine. A manual clock knows no other time of day."""
        return {machine: instants[-1] for machine, instants in self.freed.items() if instants}

    def set_up(self, machine: str, unit: int, setting: UnitSetting | None) -> UnitSetting | None:
        """Record what a unit has made last, and return the record that this replaces."""
        families = self.made.setdefault(machine, {})
        orders = self.made_for.setdefault(machine, {})
        before = UnitSetting(families.pop(unit), orders.pop(unit, "")) if unit in families else None
        if setting:
            families[unit] = setting.family
            orders[unit] = setting.order
        return before

    def mark_free(self, machine: str, instant: float) -> None:
        self.freed[machine] = sorted([*self.freed.get(machine, ()), instant])[-MARKS_KEPT:]

    def unmark_free(self, machine: str, instant: float, order: str) -> None:
        """Forget that a stint of an order ended at an instant."""
        self.bookings = tuple(it for it in self.bookings if (it.order, it.until) != (order, instant))
        if instant in self.freed.get(machine, ()):
            self.freed[machine].remove(instant)


class Import(BaseModel):
    """A sync with an export, which can still be undone."""

    id: str
    source: str | None
    instant: float
    is_complete: bool = False


class LedgerState(BaseModel):
    company: Company
    day: int = 0
    last_opening: float = 0.0
    """Under the calendar clock, every opening up to this instant has been handled."""
    factories: dict[str, FactoryState] = {}
    arrivals: int = 0
    waiting: int = 0
    cancelled: int = 0
    rejected: int = 0
    has_revenue: bool = False
    """Whether any order has ever had a revenue."""
    has_learnt: bool = False
    """Whether learning from reports has ever been on. If so, many more outcomes are kept."""
    loss: Literal["unconfirmed", "confirmed"] | None = None
    """This is set once the server has lost acknowledged data, and says whether a person has confirmed the loss."""
    imports: list[Import] = []
    """The latest imports that have not been undone, oldest first."""


class Clocks:
    """Tells the time by the company's clock. `instant` is the server's time, which only the calendar clock uses."""

    def __init__(self, state: LedgerState) -> None:
        self._state = state
        self._by_calendar = state.company.clock == "calendar"
        self._sites: dict[str, Site] = {}
        self._site_sources: dict[str, tuple[Factory, tuple[Downtime, ...], tuple[Absence, ...]]] = {}
        self.company = timeline_of(state.company.calendar)
        self.days = Days(state.company)

    def site(self, name: str) -> Site:
        factory_state = self._state.factories[name]
        sources = (factory_state.factory, factory_state.downtime, factory_state.absences)
        if self._site_sources.get(name) != sources:
            company = self._state.company
            downtime = factory_state.factory.downtime + factory_state.downtime
            absences = factory_state.factory.absences + factory_state.absences
            factory = factory_state.factory.model_copy(update={"downtime": downtime, "absences": absences})
            self._site_sources[name] = sources
            self._sites[name] = Site(factory, company.calendar, company.planning, factory_state.made)
        return self._sites[name]

    @property
    def date(self) -> dt.date:
        """The date of the day that opened last, or of day 1 if none has opened."""
        return self.days.date(max(self._state.day, 1))

    def today(self, instant: float) -> dt.date:
        """Return the latest date whose orders are released."""
        if not self._by_calendar:
            return self.date
        local = self.company.local_date(instant)
        return max(local, self.date) if self._state.day else local

    def now(self, instant: float) -> float:
        """Return the company's present time. Under a manual clock or in a replay, it is the opening of the day."""
        return max(instant, self.company.first_opening) if self._by_calendar else self.company.opening(self.date)

    def opening_at(self, name: str, instant: float) -> float:
        """Return the present time as `now` does, but by one factory's own calendar."""
        own = self.site(name).own
        return max(instant, own.first_opening) if self._by_calendar else own.opening(self.date)

    def now_at(self, name: str, instant: float) -> float:
        """Return when a factory's plan begins. Under a manual clock, reports may have moved that past the opening."""
        reported = () if self._by_calendar else self._state.factories[name].free.values()
        return max([self.opening_at(name, instant), *reported])

    def assigning_at(self, name: str, date: dt.date) -> float:
        """Return what `opening_at` will be when the orders that are released on a later working day are assigned."""
        return self.assigning(date) if self._by_calendar else self.site(name).own.opening(date)

    def assigning(self, date: dt.date) -> float:
        """Return what `now` will be when the orders that are released on a later working day are assigned."""
        own = (self.site(name).own for name in self._state.factories) if self._by_calendar else ()
        return min(timeline.opening(date) for timeline in (self.company, *own))

    def snapshot(self, name: str, instant: float) -> FactorySnapshot:
        """Return everything but the orders that a plan of this factory depends on."""
        factory_state = self._state.factories[name]
        return FactorySnapshot(
            now=self.now_at(name, instant),
            factory=self.site(name).factory,
            planning=self._state.company.planning,
            calendar=self._state.company.calendar,
            last_families={machine: dict(units) for machine, units in factory_state.made.items()},
            estimates_hold=estimates_hold(factory_state.evidence.values()),
        )

    def planning_date(self, name: str, instant: float) -> dt.date:
        return self.site(name).own.span_from(self.now_at(name, instant)).date if self._by_calendar else self.date

    def first_day(self, order: Order, arrived: float) -> dt.date:
        """Return an order's release day, or else the first day on which the order could start."""
        if order.release:
            return self.days.release_date(order.release)
        if order.booked and self._state.company.clock == "replay":
            return max(self.date, dt.date.fromordinal(order.booked.toordinal()))
        return self.company.span_from(self.now(arrived)).date if self._by_calendar else self.date
