"""The people who work at a factory, and what an operation needs beside its machine."""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from shopfleet_shared.domain.calendar import DatedShifts, Week
from shopfleet_shared.domain.fields import Name

Attendance = Literal["all", "setup", "none"]
"""The part of a step for which a machine needs an operator, unless the step says so itself."""
MOST_IN_A_CREW = 100


class Operator(BaseModel):
    """One person, or a crew of people with the same skills and hours."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    count: int = Field(1, ge=1, le=MOST_IN_A_CREW)
    skills: tuple[Name, ...] | None = None
    """If this is None, the operator has every skill."""
    week: Week | None = None
    """If this is None, the operator works the factory's hours."""
    dates: DatedShifts = ()

    def has(self, skill: str) -> bool:
        return self.skills is None or skill in self.skills


class Person(NamedTuple):
    """An operator, or one member of a crew."""

    operator: str
    member: int = 1


class Stint(NamedTuple):
    """A stretch of time in which one person attends one operation without a break. The times are instants."""

    person: Person
    start: float
    finish: float


class Requirements(NamedTuple):
    """What a step says about people and tools. The hours are those at a factory of speed 1."""

    skill: str | None = None
    tool: str | None = None
    attended_hours: float | None = None
    setup_hours: float = 0.0

    def after(self, worked: float) -> "Requirements":
        """Return the requirements of what is left after some hours of work."""
        attended = None if self.attended_hours is None else max(self.attended_hours - worked, 0.0)
        return self._replace(attended_hours=attended, setup_hours=max(self.setup_hours - worked, 0.0))


NO_REQUIREMENTS = Requirements()


class Needs(NamedTuple):
    """What an operation needs beside its machine, at one factory and on one machine."""

    skill: str | None = None
    """The skill of whoever attends the operation or its changeover. It is None if nobody ever does."""
    attended: float = 0.0
    """The hours at this factory, from the operation's start, for which it needs an operator. They may be infinite."""
    tool: str | None = None


NO_NEEDS = Needs()
