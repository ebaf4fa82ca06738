"""What an export from another system says of work that is already finished."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from shopfleet_shared.domain.fields import Hours, Moment, Name, Step, Wait
from shopfleet_shared.domain.routes import Operation


class FinishedStep(BaseModel):
    """A step that an export lists as finished. The one operation of a plain order has no step number."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    step: Step | None = None
    machine: Name | None = None
    start: Moment | None = None
    finish: Moment | None = Field(None, description="Without it, the step is assumed to have just finished.")
    actual_hours: Hours | None = Field(None, description="The working hours that it took.")
    wait_hours: Wait | None = Field(None, description="The hours on the clock that must pass before the next step.")

    def is_for(self, operation: Operation) -> bool:
        """Return whether this can be the same work as an operation, by its machine."""
        if self.machine is None:
            return (self.step is None) == (operation.step is None)
        return not {name.strip() for name in self.machine.split("|")}.isdisjoint(operation.machines)


class ClosedOrder(BaseModel):
    """An order of which an export has no open work left."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    id: Name
    state: Literal["done", "cancelled"]
    finished_steps: tuple[FinishedStep, ...] = ()
