"""An order: what to make, how long it may take, and what waiting for it costs."""

from collections import Counter
from operator import not_
from typing import Any, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from shopfleet_shared.domain.exports import FinishedStep
from shopfleet_shared.domain.fields import Amount, Date, FactoryName, Moment, Name, Weight
from shopfleet_shared.domain.labels import (
    FINISHED_STEPS,
    NUMBER_FIELDS,
    REQUIREMENT_FIELDS,
    DateLabel,
    Labelled,
    NumberLabel,
    is_none,
)
from shopfleet_shared.domain.routes import LINE, Mode, Operation, RouteStep
from shopfleet_shared.domain.timed import BOUNDS, decimal_sum


class Order(Labelled):
    """An order. Give `min_hours` and `max_hours`, or `hours`, or `operations`. Any other key is kept as a label.

    Args:
        id: Unique for all time.
        min_hours: The least that it can take, at speed 1.
        max_hours: The most that it should take.
        hours: Instead of the bounds, when the duration is known exactly.
        expected_hours: Inside the bounds. The default is their mid-point.
        actual_hours: What it really took, for `run` to replay. Planning never sees it.
        weight: The cost of each working hour until it is finished. The default is 1.
        revenue: What it earns.
        release: The date, or the date and time, from which it may be made.
        due: The date, or the date and time, by which it is wanted. A time with no offset is the company's.
        late_cost: What each calendar day of lateness costs, pro rata. It stays among the labels too.
        booked: For `run` and `compare`, the date on which the order comes in. It stays among the labels too.
        skill: Who may make it, at a factory that lists operators. The default for a step is its machine's name.
        attended_hours: The hours at its start for which it needs the operator. The default is all of them.
        tool: A tool or fixture that it holds throughout, at a factory that lists tools.
        factories: The names of those that may make it. The default is any.
        operations: Instead of hours: its route, as mappings with `machine` and hours, or `alternatives`, and
            optionally `step` and `wait_hours`. A step's own `skill`, `attended_hours` and `tool` override the order's.
    """

    LABEL_FIELDS = {"late_cost": NUMBER_FIELDS["late_cost"], "booked": TypeAdapter(Date), **REQUIREMENT_FIELDS}  # noqa: RUF012

    id: Name = Field(description="Unique for all time.")
    weight: Weight = Field(1.0, description="The cost of each working hour until it is finished.")
    revenue: Amount = 0.0
    release: Moment | None = Field(None, description="The date, or the date and time, from which it may be made.")
    due: Moment | None = Field(None, description="The date, or the date and time, by which it is wanted.")
    factories: tuple[FactoryName, ...] = Field((), description="The factories that may make it. Empty means any.")
    operations: tuple[RouteStep, ...] = Field((), description="Its route, for a factory with several machines.")
    late_cost: NumberLabel[Amount] = Field(None, exclude_if=is_none)
    booked: DateLabel = Field(None, exclude_if=is_none, description="In a simulation, the date on which it comes in.")
    finished_steps: SkipJsonSchema[tuple[FinishedStep, ...]] = Field((), alias=FINISHED_STEPS, exclude_if=not_)
    """The steps that the order's file lists as finished. They are not among its `operations`."""

    @property
    def wait_before(self) -> FinishedStep | None:
        """The finished step whose wait must pass before the first operation may start, if there is one."""
        if not self.finished_steps or not self.operations or (self.operations[0].share_left or 1) != 1:
            return None
        earlier = [it for it in self.finished_steps if (it.step or 0) < (self.operations[0].step or 0)]
        last = max(earlier, key=lambda it: it.step or 0, default=None)
        return last if last and last.wait_hours else None

    @property
    def late_price(self) -> float:
        """The `late_cost`, or 0 for an order that has none."""
        return float(self.late_cost or 0.0)

    @property
    def route(self) -> tuple[Operation, ...]:
        if not self.operations:
            return (Operation(None, (Mode(LINE, self.duration),), requirements=self.open_requirements()),)
        requirements = self.requirements()
        return tuple(given.operation_within(requirements) for given in self.operations)

    @property
    def is_untimed(self) -> bool:
        """Whether any of its hours must come from a history."""
        return not all(step.max_hours for step in self.operations or (self,))

    @property
    def has_actuals(self) -> bool:
        return bool(self.actual_hours) or any(it.actual_hours for step in self.operations for it in step.options)

    def without_actuals(self) -> "Order":
        if not self.has_actuals:
            return self
        operations = tuple(step.without_actuals() for step in self.operations)
        return self.model_copy(update={"actual_hours": None, "operations": operations})

    @field_validator("factories", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return [name for name in value.split("|") if name.strip()] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if "step" in self.__pydantic_extra__ or "machine" in self.__pydantic_extra__:
            raise ValueError('step and machine belong to an operation. Put them in the list "operations".')
        if self.operations:
            self._complete_route()
        else:
            self._complete_duration()
        return self

    def _complete_route(self) -> None:
        steps = [op.step for op in self.operations if op.step is not None]
        if 0 < len(steps) < len(self.operations):
            raise ValueError("some operations have a step and some have none. Number all of them, or none.")
        if repeated := [step for step, times in Counter(steps).items() if times > 1]:
            raise ValueError(f"step {repeated[0]} is repeated. Give each operation its own step.")
        if steps:
            operations = sorted(self.operations, key=lambda op: op.step or 0)
        else:
            operations = [op.model_copy(update={"step": at}) for at, op in enumerate(self.operations, 1)]
        totals = {name: decimal_sum(getattr(op, name) for op in operations) for name in BOUNDS}
        other_bounds = any(getattr(self, name) not in (0, totals[name]) for name in BOUNDS)
        if self.hours or self.actual_hours or other_bounds:
            raise ValueError("an order with operations takes its hours from them. Leave its own hours out.")
        if totals["max_hours"] > 100_000:
            raise ValueError("the operations add up to more than 100,000 hours.")
        self.__dict__.update(totals, operations=tuple(operations))


def order_from_older_format(stored: dict[str, Any]) -> Order:
    """Read an order that was stored in format 1 or 2, without taking any of its labels for a field."""
    steps = [RouteStep.from_older_format(step) for step in stored.get("operations", ())]
    return Order.model_validate(Order.from_older_format(stored) | {"operations": steps})
