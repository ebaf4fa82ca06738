"""What every planner is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, Protocol

from pydantic import Field

from shopfleet_agent.planning.efficient import WarmStart
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.messages.plans import OperationKey, PlannerName, Segment
from shopfleet_shared.scheduling.problem import Problem, Resource, Sequence


class PlacedOperation(NamedTuple):
    turn: OperationKey
    resource: Resource
    stamp: int
    """A digest of all that was known of the operation and its order."""
    priority: int


@dataclass(frozen=True)
class ShopWarmStart:
    """The last order of work that was searched for."""

    stays: tuple[PlacedOperation, ...] = ()
    """By start."""
    rules: int = 0
    setting: int = 0
    """Digests of the planning settings, and of those with the factory and the work under way."""
    effort: float = 1.0
    keeps_lists: bool = True
    planner: PlannerName = "search"
    proven_value: float | None = None


@dataclass(frozen=True)
class WarmStarts:
    """What each planner keeps from one plan for the next."""

    line: WarmStart = field(default_factory=WarmStart)
    shop: ShopWarmStart = field(default_factory=ShopWarmStart)
    recent: Annotated[Any, Field(exclude=True)] = None
    """The line's last answer whole, for a day on which nothing has come or gone. It is not stored."""


@dataclass(frozen=True)
class Proposal:
    """A sequence, and what its planner can say of it. It holds no times: those are the timetable's to give."""

    sequence: Sequence
    planner: PlannerName
    bound: float
    gap: float
    proven: bool
    stability_cost: float
    earlier: WarmStarts
    """For the next plan."""
    perimeter: float | None = None
    objective: float | None = None
    segments: dict[str, Segment] = field(default_factory=dict)
    priorities: dict[int, int] = field(default_factory=dict)
    """For the operations that a machine may take out of turn."""
    keeps_lists: bool = True
    """Whether a machine should wait for the first on its list."""


class Planner(Protocol):
    def __call__(self, problem: Problem, planning: Planning, earlier: WarmStarts) -> Proposal:
        """The budget follows from `planning.effort`, and from how much has changed since `earlier`."""
