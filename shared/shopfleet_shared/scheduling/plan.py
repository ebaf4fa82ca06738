"""A factory's plan as it is published: the one result of every policy, for one machine or many.

A time that is a number is the company's working hour. A field whose name ends in `_at` is in the factory's time zone.
"""

import datetime as dt
from dataclasses import dataclass, replace
from operator import not_
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from shopfleet_shared.domain.choices import DueStatus, Measure, Policy
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import OperationKey
from shopfleet_shared.scheduling.sequences import Team

PlannerName = Literal["sequence", "search", "cp-sat", "dispatch"]
Segment = tuple[float, float]
"""The durations, in hours at a factory, that an order may take without making the sequence suboptimal."""
FINISHES = ("earliest_finish", "finish", "latest_finish")
ROW_FIELDS = ("in_progress", "orders", "upcoming")
_IF_SET = Field(exclude_if=not_)


@dataclass(frozen=True, slots=True)
class Profit:
    worst: float
    expected: float
    best: float


@dataclass(frozen=True, slots=True)
class PlannedStint:
    """A stretch of time in which one person attends an operation or its changeover, without a break."""

    operator: str
    member: int
    """The person's number in a crew. It is 1 for an operator who is one person."""
    start_at: str | None
    finish_at: str | None


@dataclass(frozen=True, slots=True)
class PlannedTeam:
    """What a floor needs to keep to the plan's use of people and tools. See `staffed_floor`."""

    turn: int
    """The operation's place, from 1, in the order in which people and tools serve the work. Running work has 0."""
    people: tuple[Person, ...] = ()
    standby: int = 0
    tool_copy: int = 0
    lets_it_stand: bool = False


@dataclass(frozen=True, slots=True)
class PlannedOperation:
    step: int | None
    machine: str
    unit: int
    start: float
    finish: float | None
    earliest_finish: float | None
    latest_finish: float | None
    running: bool = False
    turn: int = 0
    """The operation's place in its unit's list, from 1. Running work has 0."""
    start_at: str | None = None
    finish_at: str | None = None
    changeover: float = 0.0
    """The hours just before `start` in which the machine is set up for it."""
    priority: int | None = None
    wait_until: str | None = None
    """`priority` and `wait_until` say what a free machine takes. See `floor_rule`."""
    operator: str | None = None
    """The operator who begins the work, or who attends running work now. For a crew, this is the crew's name."""
    attendance: Annotated[tuple[PlannedStint, ...], _IF_SET] = ()
    """Who attends the work when, on expected durations. A later shift may carry on what an earlier one began."""
    tool: Annotated[str | None, _IF_SET] = None
    team: Annotated[PlannedTeam | None, _IF_SET] = None

    @property
    def dispatch_priority(self) -> DispatchPriority:
        if self.priority is None:
            return IN_SEQUENCE
        return DispatchPriority(
            self.priority, dt.datetime.fromisoformat(self.wait_until).timestamp() if self.wait_until else None
        )


@dataclass(frozen=True, slots=True)
class PlannedOrder:
    id: str
    start: float
    finish: float | None
    earliest_finish: float | None
    latest_finish: float | None
    start_at: str | None
    finish_at: str | None
    earliest_finish_at: str | None
    latest_finish_at: str | None
    segment: Segment | None = None
    due_status: DueStatus | None = None
    overrun: bool = False
    operations: tuple[PlannedOperation, ...] = ()
    """What is left of a routed order."""
    changeover: float = 0.0
    """The hours of all the order's changeovers together."""
    late_reason: str | None = None
    """This is set exactly if the order's expected finish misses its due date."""
    paused: bool = False
    turn: int = 0
    """The place in the line, from 1, of a plain order that is paused or upcoming."""
    pinned: bool = False
    pinned_at: str | None = None
    """The start that its pin asks for, if the pin has a time."""
    pin_missed: bool = False
    """Whether the order will start later than its pin asks, because of what has happened since it was pinned."""
    on_time: float | None = None
    """The probability that it keeps its due date, if it has one."""
    promise_at: str | None = None
    """The time by which the order is finished in nine scenarios out of ten."""
    release_at: str | None = None
    """For an upcoming order, the time from which the factory can work on it."""
    reason: str | None = None
    """For an upcoming order, why it waits. For another, which person or tool its factory has lost, if any."""
    operator: Annotated[str | None, _IF_SET] = None
    attendance: Annotated[tuple[PlannedStint, ...], _IF_SET] = ()
    tool: Annotated[str | None, _IF_SET] = None
    team: Annotated[PlannedTeam | None, _IF_SET] = None
    """These four are those of a plain order. A routed order has them on its operations."""

    def without_dates(self) -> "PlannedOrder":
        operations = tuple(
            replace(it, finish=None, earliest_finish=None, latest_finish=None, finish_at=None, attendance=())
            for it in self.operations
        )
        blank: dict[str, Any] = dict.fromkeys(
            [*FINISHES, *(f"{name}_at" for name in FINISHES), "on_time", "promise_at"]
        )
        return replace(self, **blank, due_status=None, late_reason=None, attendance=(), operations=operations)


@dataclass(frozen=True, slots=True)
class PlanChanges:
    """The ids of the orders that have changed since the plan before."""

    added: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    """The fewest orders whose change of place, or of machine, accounts for the new sequence."""
    became_late: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class PlanMetrics:
    late_orders: int
    changeover_hours: float
    profit: float


@dataclass(frozen=True, slots=True)
class Advice:
    """A plan or a run, beside what the policy on_time makes of the same orders."""

    present: PlanMetrics
    on_time: PlanMetrics

    @classmethod
    def between(cls, present: PlanMetrics, on_time: PlanMetrics) -> "Advice | None":
        """Return None if on_time avoids no late order and no changeover."""
        saves_hours = on_time.changeover_hours < present.changeover_hours - TOLERANCE
        return cls(present, on_time) if on_time.late_orders < present.late_orders or saves_hours else None


class Plan(BaseModel):
    model_config = ConfigDict(frozen=True)

    factory: str
    day: int
    date: dt.date
    now: float
    policy: Policy
    measure: Measure
    planner: PlannerName = "sequence"
    perimeter: float | None
    """The perimeter of the sequence. It is None where several machines are planned."""
    objective: float | None = None
    """The cost or the makespan on expected durations, where several machines are planned."""
    bound: float
    """The most that the perimeter could be, or the least that the objective could."""
    gap: float
    proven: bool
    stability_cost: float
    profit: Profit
    """The profit of the unstarted orders that the factory holds."""
    backlog: int
    """How many of the orders that the factory holds are unstarted."""
    in_progress: tuple[PlannedOrder, ...] = ()
    orders: tuple[PlannedOrder, ...] = ()
    """The unstarted orders, in the order in which they start."""
    upcoming: tuple[PlannedOrder, ...] = ()
    """The orders that wait for their release and are likely to be made here, in the order in which they start."""
    advice: Advice | None = None
    changes: PlanChanges | None = None
    failure: str | None = None
    """Why the planner failed, if the dispatch rule made this plan in its place."""
    learnt: bool = False
    """Whether the durations are learnt. Then their bounds are percentiles, and work may end outside its window."""

    @property
    def rows(self) -> tuple[PlannedOrder, ...]:
        """The rows of the orders that the factory holds."""
        return (*self.in_progress, *self.orders)

    @property
    def all_rows(self) -> tuple[PlannedOrder, ...]:
        return (*self.rows, *self.upcoming)

    @property
    def listed_rows(self) -> tuple[PlannedOrder, ...]:
        """The rows of the orders that are on the machines' lists."""
        return (*self.rows, *filter(self.has_place_for, self.upcoming))

    def has_place_for(self, upcoming: PlannedOrder) -> bool:
        """Return whether the machines' lists keep a place for an upcoming order.

        The sequence of a line keeps none, because the modified DP sees only the orders that have been released.
        """
        return self.perimeter is None or (self.planner != "sequence" and bool(upcoming.operations))

    def without_dates(self) -> "Plan":
        """Return the plan of a factory that is down, where nobody knows when anything will be finished."""
        undated = {name: tuple(row.without_dates() for row in getattr(self, name)) for name in ROW_FIELDS}
        return self.model_copy(update={**undated, "advice": None})

    def priorities(self) -> dict[OperationKey, DispatchPriority]:
        return {
            OperationKey(row.id, operation.step): operation.dispatch_priority
            for row in self.listed_rows
            for operation in row.operations
        }

    def teams(self) -> dict[OperationKey, Team]:
        """Return the team of each operation, in the order in which people and tools serve them."""
        rows = self.listed_rows
        found = [(row.team, OperationKey(row.id, None)) for row in rows if row.team]
        found += [(it.team, OperationKey(row.id, it.step)) for row in rows for it in row.operations if it.team]
        by_turn = sorted(found, key=lambda entry: entry[0].turn)
        return {key: Team(team.people, team.standby, team.tool_copy, team.lets_it_stand) for team, key in by_turn}

    def lists(self) -> dict[Resource, list[OperationKey]]:
        """Return the operations that each resource has yet to start, first to last."""
        lists: dict[Resource, list[OperationKey]] = {}
        plain = [row for row in self.orders if not row.operations]
        rows = self.listed_rows
        for row in sorted((row for row in rows if row.turn), key=lambda row: row.turn):
            plain.insert(row.turn - 1, row)
        if plain:
            lists[Resource(LINE)] = [OperationKey(row.id, None) for row in plain]
        routed = [(operation, row.id) for row in rows for operation in row.operations if not operation.running]
        # A plan of format 1 has no `turn`, so there the starts give the sequence.
        for operation, id in sorted(routed, key=lambda entry: (entry[0].turn, entry[0].start)):
            lists.setdefault(Resource(operation.machine, operation.unit), []).append(OperationKey(id, operation.step))
        return lists
