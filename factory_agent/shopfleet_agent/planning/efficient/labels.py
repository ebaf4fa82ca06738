"""Labels, which are the partial permutations of the search, and the dominance between them."""

from bisect import bisect
from typing import NamedTuple

from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.relaxation import FLOATING, START, State


class Label(NamedTuple):
    """A partial permutation. Its sets of jobs are bit masks, with one bit for each job."""

    state: State
    perimeter: float
    used: int
    """The remembered jobs that are already placed, and that a later move might try to place again."""
    pending: int
    """The jobs that are not placed, and for which there has been no gap to float in yet."""
    spent: float
    """The sum of the `use` prices of the jobs in `used`."""
    owed: float
    """The sum of the `cover` rewards of the kinds in `pending`."""
    placed: int
    """The kind that the last move placed, or START."""
    parent: "Label | None"

    def places(self) -> list[int]:
        """Return the kinds that are placed, in sequence, with START for each gap in which jobs may float."""
        found: list[int] = []
        label: Label | None = self
        while label is not None:
            if label.state.phase == FLOATING:
                found.append(START)
            if label.placed != START:
                found.append(label.placed)
            label = label.parent
        return found[::-1]


class Dominance:
    """The labels seen so far in each state. A label's job mask holds the jobs that it has used or must still place."""

    def __init__(self, jobs: int, remembered: int, tolerance: float) -> None:
        self.jobs = jobs
        self.remembered = remembered
        self.tolerance = tolerance
        self.seen: dict[tuple[State, int], float] = {}
        self.expanded: dict[State, tuple[list[float], list[int]]] = {}

    def admit(self, label: Label) -> bool:
        """Return whether a label has gained more than every earlier one with the same state and job mask."""
        key = label.state, self._job_mask(label)
        if key in self.seen and self.seen[key] >= label.perimeter - self.tolerance:
            return False
        self.seen[key] = label.perimeter
        return True

    def is_dominated(self, label: Label, budget: Budget) -> bool:
        """Rule 4: return whether an expanded label has gained as much, with a subset of this label's job mask.

        A label that is not dominated is recorded as expanded.
        """
        mask = self._job_mask(label)
        negated_perimeters, masks = self.expanded.setdefault(label.state, ([], []))
        ahead = bisect(negated_perimeters, self.tolerance - label.perimeter)
        budget.left -= ahead / 20
        for other in masks[:ahead]:
            if other | mask == mask:
                return True
        negated_perimeters.insert(ahead, -label.perimeter)
        masks.insert(ahead, mask)
        return False

    def clear(self) -> None:
        self.seen.clear()
        self.expanded.clear()

    def _job_mask(self, label: Label) -> int:
        return (label.used & self.remembered) << self.jobs | label.pending
