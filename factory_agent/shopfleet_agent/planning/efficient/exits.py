"""The best ways to leave a gap of floating jobs: through a left guard, and then an owner.

The repeat that the relaxation would make most often is to use the right guard before a gap again as the owner after it.
Keeping both the best exit and the best exit with a different owner rules that out, without remembering any job.
"""

import numpy as np

from shopfleet_agent.planning.efficient.adjacency import NEVER
from shopfleet_agent.planning.efficient.blocks import Kinds
from shopfleet_shared.arrays import Floats, Ints

NO_KIND = -1


class Exits:
    """The values of the exits. A sweep fills them from the last block backwards."""

    def __init__(self, kinds: Kinds) -> None:
        size = len(kinds)
        self.guarded = np.empty(size)
        """For each left guard, the most that can be gained from that guard onwards."""
        self.best_owner = np.empty(size, dtype=np.intp)
        """For each left guard, the owner that gives that gain."""
        self.runner_up = np.empty(size)
        """For each left guard, the most that can be gained with any other owner."""
        self.floating = np.empty(kinds.blocks)
        """For each block, the most that can be gained from a gap that starts in it."""
        self.after_guard = np.empty(size)
        """For each right guard, the most that can be gained from the gap after it, without using that guard twice."""
        self.barred = [NO_KIND] * kinds.blocks
        """For each block, the right guard that starts in it and would be the best owner after its own gap, if any."""
        self._single: list[bool] = (kinds.count == 1).tolist()
        self._rows = np.arange(size)
        self.begin(0.0)

    def begin(self, finishing: float) -> None:
        """Start a sweep. The only exit so far is to let all the remaining jobs float, which is worth `finishing`."""
        self._owner = NO_KIND
        self._best = finishing
        self._second = finishing

    def add(self, guards: Ints, owners: slice, onward: Floats, leaving: Floats) -> None:
        """Add the exits through some left guards.

        `onward` holds the values as [guard, owner], and is overwritten. `leaving` is what the prices add on the way to
        each guard.
        """
        rows = self._rows[: len(guards)]
        columns = onward.argmax(axis=1)
        self.best_owner[guards] = owners_found = columns + owners.start
        self.guarded[guards] = first = onward[rows, columns]
        onward[rows, columns] = NEVER
        self.runner_up[guards] = second = onward.max(axis=1)
        for owner, one, two in zip(
            owners_found.tolist(), (first + leaving).tolist(), (second + leaving).tolist(), strict=True
        ):
            if owner == self._owner:
                self._best = max(self._best, one)
                self._second = max(self._second, two)
            elif one > self._best:
                self._owner, self._best, self._second = owner, one, max(self._best, two)
            elif one > self._second:
                self._second = one

    def close_block(self, block: int, starting: slice, missed: float) -> None:
        """Store the value of the gaps that start in `block`. They forgo `missed`, the rewards of jobs that ended
        earlier.
        """
        self.after_guard[starting] = self.floating[block] = self._best - missed
        self.barred[block] = NO_KIND
        if starting.start <= self._owner < starting.stop and self._single[self._owner]:
            self.barred[block] = self._owner
            self.after_guard[self._owner] = self._second - missed

    def without(self, barred: int) -> Floats:
        """Return `guarded` for the case that the kind `barred` may not be the owner."""
        return self.guarded if barred == NO_KIND else np.where(self.best_owner == barred, self.runner_up, self.guarded)
