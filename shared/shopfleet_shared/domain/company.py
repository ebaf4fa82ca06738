"""The company: its factories, its calendar and how it wants to be planned."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from shopfleet_shared.domain.calendar import Calendar, Downtime, Week
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.choices import Criterion, Measure, Policy
from shopfleet_shared.domain.fields import FactoryName, Name, Speed
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE

Clock = Literal["calendar", "manual", "replay"]
"""Days open by the calendar, or on command. A replay also holds orders back for the opening, so that it repeats."""

Machines = dict[Name, Annotated[int, Field(ge=1, le=100)]]


class Factory(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: FactoryName
    speed: Speed = 1.0
    machines: Machines | None = None
    """How many it has of each. Without a list, it has one of every machine that an order names."""
    calendar: Calendar | None = None
    """Where it is not the company's."""
    machine_hours: dict[Name, Week] = {}
    downtime: tuple[Downtime, ...] = ()

    def units(self, machine: str) -> int:
        return 1 if self.machines is None or machine == LINE else self.machines.get(machine, 0)

    def can_make(self, order: Order) -> bool:
        if order.factories and self.name not in order.factories:
            return False
        return self.machines is None or self.lacks(order) is None

    def lacks(self, order: Order) -> str | None:
        """The machine of the first step that it cannot make."""
        unable = (step for step in order.operations if not any(self.units(option.machine) for option in step.options))
        return next((step.machine for step in unable), None)


class Planning(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    policy: Policy = "efficient"
    measure: Measure = "relative"
    criterion: Criterion = "profit"
    effort: float = Field(1.0, gt=0, le=100, allow_inf_nan=False)
    """A factor on every search budget."""
    changeovers: tuple[Changeover, ...] = ()
    family: Name = "family"
    """The label that changeovers go by."""
    freeze_hours: float = Field(0.0, ge=0, le=10_000, allow_inf_nan=False)
    """A replan leaves alone what is to start within so many of the factory's working hours."""
    auto_replan: bool = True
    """Whether a change causes a replan, under the calendar's clock."""


class Learning(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    from_reports: bool = False
    like: tuple[Name, ...] = Field(("product",), max_length=10)
    """The labels by which work is alike, beside its machine."""
    seed: str | None = None
    """A digest of the history that it began with."""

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
    """How its files are read. It is only kept here, for whoever submits one."""
