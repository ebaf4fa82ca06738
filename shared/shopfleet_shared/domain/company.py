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

    def units(self, machine: str) -> int:
        return 1 if self.machines is None or machine == LINE else self.machines.get(machine, 0)

    def can_make(self, order: Order) -> bool:
        if order.factories and self.name not in order.factories:
            return False
        return self.machines is None or self.lacks(order) is None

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
