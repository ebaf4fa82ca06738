"""What every planner is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import Field, with_config

from shopfleet_agent.planning.efficient import WarmStart
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.plan import PlannerName, Segment
from shopfleet_shared.scheduling.problem import OperationKey, Problem
from shopfleet_shared.scheduling.sequences import Sequence, Team


class PlacedOperation(NamedTuple):
    key: OperationKey
    resource: Resource
    digest: int
    """A digest of all that was known of the operation and its order."""
    priority: int
    team: Team | None = None


@with_config(serialize_by_alias=True)
@dataclass(frozen=True)
class ShopWarmStart:
    """The sequence that the job-shop planner found last."""

    operations: Annotated[tuple[PlacedOperation, ...], Field(alias="stays")] = ()
    """The operations, by start, or in their order of service if they have teams."""
    rules: int = 0
    """A digest of the planning settings."""
    setting: int = 0
    """A digest of those settings together with the factory and its running work."""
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
    """The line planner's whole last answer, for a day on which no order has come or gone. It is not stored."""


@dataclass(frozen=True)
class Proposal:
    """A sequence, and what its planner can say of it. It holds no times, because only a timetable gives those."""

    sequence: Sequence
    planner: PlannerName
    bound: float
    gap: float
    proven: bool
    stability_cost: float
    warm_starts: WarmStarts
    perimeter: float | None = None
    objective: float | None = None
    segments: dict[str, Segment] = field(default_factory=dict)
    ranks: dict[int, int] = field(default_factory=dict)
    """The priority number of each operation that a machine may take out of sequence."""
    keeps_lists: bool = True
    """Whether a machine should wait for the first operation on its list."""


Planner = Callable[[Problem, Planning, WarmStarts], Proposal]
"""Its budget follows from the planning's `effort`, and from how much has changed since the warm start."""
