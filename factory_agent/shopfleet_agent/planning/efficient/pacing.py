"""The pacing of a heuristic search, which makes it reach the last block before its work runs out."""

from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.relaxation import FLOATING, State

MIN_STALL_WORK = 3000


class Pacing:
    """Spreads a search's work evenly over the blocks.

    Progress is the furthest block in which the search has reached a FLOATING state, because a permutation can always be
    completed from such a state.
    """

    def __init__(self, budget: Budget, work: float, blocks: int) -> None:
        self.budget = budget
        self.work = work
        self.blocks = blocks
        self.initial_work = self.last_progress = budget.left
        self.furthest = 0

    @property
    def target_block(self) -> float:
        """The block that the search should have reached, given the work that it has spent."""
        return (self.initial_work - self.budget.left) / self.work * self.blocks

    def should_skip(self, state: State) -> bool:
        """Record any progress that a state makes, and return whether the state lags too far behind to be expanded."""
        if state.phase == FLOATING and state.at > self.furthest:
            self.furthest = state.at
            self.last_progress = self.budget.left
        return state.at < self.furthest and state.at < self.target_block

    def restart(self) -> None:
        self.last_progress = self.budget.left

    def is_stuck(self) -> bool:
        """Return whether the search is behind its target and has made no progress for a long time.

        This happens when many moves have a high bound and all fail a few steps later.
        """
        stalled = self.last_progress - self.budget.left
        return self.furthest < self.target_block and stalled > MIN_STALL_WORK + self.work / 200
