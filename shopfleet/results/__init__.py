"""What `sequence` and `run` return. `model_dump(mode="json")` is the document that `--json` prints."""

import datetime as dt
from operator import not_
from typing import Annotated

from pydantic import BaseModel, Field, JsonValue

from shopfleet.schedule.profit_range import Estimate
from shopfleet_shared.domain.choices import Criterion, DueStatus, Measure, Policy
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.scheduling.plan import Advice, PlannedOrder, PlannedStint, PlannerName, Profit, Segment

Unplanned = Annotated[dict[str, str], Field(exclude_if=not_)]
"""The orders for which no factory has the person or the tool, each with the reason. No figure includes them."""


class PlanFigures(BaseModel):
    """The figures that say how good a plan is. They mean the same as the fields of `Plan`."""

    planner: PlannerName
    perimeter: float | None
    objective: float | None
    bound: float
    gap: float
    proven: bool
    stability_cost: float
    profit: Profit


class SequenceResult(PlanFigures):
    sequence: list[str]
    policy: Policy
    measure: Measure
    advice: Advice | None
    learnt: bool
    orders: list[PlannedOrder]
    labels: dict[str, dict[str, JsonValue]]
    """The labels by order id, for the orders that have any."""
    unplanned: Unplanned = {}


class MadeOperation(BaseModel):
    step: int | None
    machine: str
    unit: int
    changeover: float
    start: float
    finish: float
    start_at: str | None
    finish_at: str | None
    operator: str | None = Field(None, exclude_if=not_)
    attendance: list[PlannedStint] = Field([], exclude_if=not_)
    tool: str | None = Field(None, exclude_if=not_)


class MadeOrder(BaseModel):
    id: str
    factory: str
    start: float
    finish: float
    start_at: str | None
    finish_at: str | None
    earliest_finish: float
    latest_finish: float
    cost: float
    profit: float
    on_time: float | None
    promise_at: str | None
    """`on_time` and `promise_at` are forecast from the duration ranges, for the sequence that was played."""
    due_status: DueStatus | None
    segment: Segment | None
    outside_bounds: bool
    changeover: float
    late_reason: str | None
    labels: dict[str, JsonValue]
    operations: list[MadeOperation] = Field([], exclude_if=lambda operations: not operations)
    operator: str | None = Field(None, exclude_if=not_)
    attendance: list[PlannedStint] = Field([], exclude_if=not_)
    tool: str | None = Field(None, exclude_if=not_)
    """These three are those of a plain order. A routed order has them on its operations."""


class FactoryDay(PlanFigures):
    """One factory's plan on one day. The figures cover all of its orders that were unstarted at the opening."""

    day: int
    date: dt.date
    factory: str
    started: list[str]
    backlog: int


class AssignedBatch(BaseModel):
    day: int
    orders: int
    value: float
    bound: float


class RunResult(BaseModel):
    cost: float
    profit: float
    makespan: float
    estimate: Estimate
    policy: Policy
    measure: Measure
    criterion: Criterion
    advice: Advice | None
    learnt: bool
    accuracy: Accuracy | None
    factories: list[str]
    orders: list[MadeOrder]
    days: list[FactoryDay]
    assignments: list[AssignedBatch]
    unplanned: Unplanned = {}
