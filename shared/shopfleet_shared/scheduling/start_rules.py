"""The rules that keep an operation from starting although its predecessors are done and its machine is free.

To add one, write a subclass of `DateRule` or `ConditionRule`, and put it in `START_RULES`. Every `Timetable` then obeys
it, and so does everything that a user sees. docs/architecture.md has an example.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.scheduling.features import Feature

if TYPE_CHECKING:
    from shopfleet_shared.scheduling.jobs import Resource
    from shopfleet_shared.scheduling.problem import Problem
    from shopfleet_shared.scheduling.timetable import Timetable


class StartRule(ABC):
    feature: str
    """A planner is used for a problem with this rule only if it declares this feature."""

    @abstractmethod
    def applies_to(self, order: Order) -> bool:
        """Return whether an order, as it is submitted, can be held up by this rule."""

    @abstractmethod
    def explain(self, until: str) -> str:
        """Return the sentence for the late reason of an order that this rule holds up until then."""


class DateRule(StartRule):
    """A rule that knows in advance the time before which an operation cannot start."""

    @abstractmethod
    def dates(self, problem: "Problem") -> Mapping[int, float]:
        """Return an instant for each operation that the rule holds up."""


class ConditionRule(StartRule):
    """A rule that depends on the machine, on the time of day, or on the work that came before."""

    @abstractmethod
    def postpone(self, table: "Timetable", resource: "Resource", operation: int, start: Floats) -> Floats:
        """Return, for each scenario, the first instant from `start` on at which the operation may start.

        A later `start` must never give an earlier answer, or the finish windows would not hold.
        """


class ReleaseRule(DateRule):
    """Nothing is done on an order before its release, or before the wait after its last finished step has passed."""

    feature = Feature.RELEASES

    def applies_to(self, order: Order) -> bool:
        return order.release is not None or order.wait_before is not None

    def dates(self, problem: "Problem") -> Mapping[int, float]:
        jobs = zip(problem.firsts.tolist(), problem.jobs, strict=True)
        return {first: job.release for first, job in jobs if job.release > problem.now}

    def explain(self, until: str) -> str:
        return f"It is not released for work until {until}."


class PinRule(DateRule):
    """An operation that is pinned to a time does not start before it."""

    feature = Feature.PINS

    def applies_to(self, order: Order) -> bool:
        return False  # an order is pinned only once a factory holds it

    def dates(self, problem: "Problem") -> Mapping[int, float]:
        return {operation: pin.at or problem.now for operation, pin in problem.pins.items()}

    def explain(self, until: str) -> str:
        return f"It is pinned to a later start, on {until}."


START_RULES: list[StartRule] = [ReleaseRule(), PinRule()]
