"""The company: its factories, its calendar and how it wants to be planned."""

import math
from collections.abc import Iterable
from operator import not_
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from shopfleet_shared.domain.calendar import Absence, Calendar, DatedShifts, Downtime, Week, weeks_overlap
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.choices import Criterion, Measure, Policy
from shopfleet_shared.domain.fields import FactoryName, Name, Speed
from shopfleet_shared.domain.operators import Attendance, Needs, Operator, Requirements
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE, Operation

Clock = Literal["calendar", "manual", "replay"]
"""Days open by the calendar or on command. A replay also assigns orders only at openings, to be repeatable."""

Machines = dict[Name, Annotated[int, Field(ge=1, le=100)]]


class Factory(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: FactoryName
    speed: Speed = 1.0
    machines: Machines | None = None
    """The number of units of each machine. If this is None, the factory has one of every machine."""
    calendar: Calendar | None = None
    """The factory's own calendar, or None if it keeps the company's."""
    machine_hours: dict[Name, Week] = {}
    downtime: tuple[Downtime, ...] = ()
    machine_dates: dict[Name, DatedShifts] = Field({}, exclude_if=not_)
    """For each machine, the single dates on which it works other hours."""
    operators: dict[Name, Operator] = Field({}, exclude_if=not_)
    """If there are none, no work needs anybody."""
    absences: tuple[Absence, ...] = Field((), exclude_if=not_)
    attended: dict[Name, Attendance] = Field({}, exclude_if=not_)
    """For each machine, the part of a step that needs an operator. The default is all of it."""
    tools: dict[Name, Annotated[int, Field(ge=1, le=100)]] = Field({}, exclude_if=not_)
    """The number of copies of each tool. If there are none, no work needs a tool."""

    @property
    def is_staffed(self) -> bool:
        """Whether work at this factory can need an operator or a tool."""
        return bool(self.operators or self.tools)

    def units(self, machine: str) -> int:
        return 1 if self.machines is None or machine == LINE else self.machines.get(machine, 0)

    def can_make(self, order: Order) -> bool:
        if order.factories and self.name not in order.factories:
            return False
        has_machines = self.machines is None or self.lacks(order) is None
        return has_machines and not (self.is_staffed and self.unstaffed_step(order.route))

    def needs(self, requirements: Requirements, machine: str) -> Needs:
        """Return what a step needs here on one machine. Work on the line needs nobody unless it names a skill."""
        tool = requirements.tool if self.tools else None
        if not self.operators or not (skill := requirements.skill or machine):
            return Needs(tool=tool)
        hours = requirements.attended_hours
        if hours is None:
            by_machine = {"all": math.inf, "setup": requirements.setup_hours, "none": 0.0}
            hours = by_machine[self.attended.get(machine, "all")]
        return Needs(skill, hours / self.speed, tool)

    def qualified(self, skill: str, machine: str) -> list[str]:
        """Return the operators who have a skill, and whose weekly hours meet those of a machine."""
        return [name for name, operator in self.operators.items() if operator.has(skill) and self.meets(name, machine)]

    def meets(self, operator: str, machine: str) -> bool:
        """Return whether an operator's weekly hours have any time in common with a machine's."""
        usual = self.calendar.week if self.calendar else None
        at_work, is_open = self.operators[operator].week or usual, self.machine_hours.get(machine, usual)
        return not (at_work and is_open) or weeks_overlap(at_work, is_open)

    def can_staff(self, operation: Operation, machine: str) -> bool:
        """Return whether the factory has the person and the tool that an operation needs on a machine."""
        skill, attended, tool = self.needs(operation.requirements, machine)
        has_tool = tool is None or tool in self.tools
        return has_tool and (skill is None or not attended or bool(self.qualified(skill, machine)))

    def unstaffed_step(self, operations: Iterable[Operation]) -> Operation | None:
        """Return the first step for which the factory has a machine, but not the person or the tool."""
        for operation in operations:
            machines = [machine for machine in operation.machines if self.units(machine)]
            if machines and not any(self.can_staff(operation, machine) for machine in machines):
                return operation
        return None

    def lacks(self, order: Order) -> str | None:
        """Return the machine of the first step that the factory cannot make, or None if it can make all steps."""
        unable = (step for step in order.operations if not any(self.units(option.machine) for option in step.options))
        return next((step.machine for step in unable), None)


class Planning(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    policy: Policy = "efficient"
    measure: Measure = "relative"
    criterion: Criterion = "profit"
    effort: float = Field(1.0, gt=0, le=100, allow_inf_nan=False)
    """Every search budget is multiplied by this factor."""
    changeovers: tuple[Changeover, ...] = ()
    family: Name = "family"
    """The name of the label that holds an order's family, for changeovers."""
    freeze_hours: float = Field(0.0, ge=0, le=10_000, allow_inf_nan=False)
    """A replan does not move work that is to start within this many of the factory's working hours."""
    auto_replan: bool = True
    """Whether a change causes a replan, under the calendar's clock."""


class Learning(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    from_reports: bool = False
    like: tuple[Name, ...] = Field(("product",), max_length=10)
    """Operations count as similar if they share these labels and their machine."""
    seed: str | None = None
    """A digest of the history file with which learning began."""

    @property
    def is_on(self) -> bool:
        return self.from_reports or self.seed is not None


class Company(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    calendar: Calendar
    factories: tuple[Factory, ...] = ()
    planning: Planning = Planning()
    learning: Learning = Learning()
    clock: Clock = "calendar"
    reading: dict[str, JsonValue] = {}
    """The options for reading order files. They are stored only for the clients that submit files."""
