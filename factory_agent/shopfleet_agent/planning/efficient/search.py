"""The modified DP itself: a best-first search over the owners and guards, in which all other jobs float."""

from collections import Counter
from heapq import heappop, heappush
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.labels import Dominance, Label
from shopfleet_agent.planning.efficient.pacing import Pacing
from shopfleet_agent.planning.efficient.relaxation import (
    FINISHED,
    FLOATING,
    GUARDED,
    INITIAL_STATES,
    OWNING,
    START,
    Relaxation,
    State,
)

LABEL_WORK = 4
MOVES_WORK = 40
FEW_OVERLAPS = 20
"""A job that overlaps fewer others than this adds few states, so the search remembers it from the start."""
FIRST_MOVES = 32
"""At first only this many of a state's moves are listed. Most states never need more."""

Move = tuple[float, int, int, float]
"""A move's upper bound, the kind that it places, the phase that it enters, and the perimeter that it gains."""


class Found(NamedTuple):
    best: Label | None
    """The best permutation that was found with a perimeter above the cutoff."""
    bound: float
    """An upper bound on the perimeter. It is valid only if the search was not paced."""


class Search:
    """A search that takes its bounds from the relaxation. Sets of jobs are bit masks, as in `Label`."""

    def __init__(self, relaxation: Relaxation, tolerance: float) -> None:
        self.relaxation = relaxation
        self.tolerance = tolerance
        kinds = relaxation.kinds
        adjacency = relaxation.adjacency
        offsets = [0, *accumulate(kinds.count.tolist())]
        self.all_jobs = (1 << offsets[-1]) - 1
        self.jobs = [(1 << offsets[kind + 1]) - (1 << offsets[kind]) for kind in range(len(kinds))]
        self.kind_of_bit: list[int] = np.repeat(relaxation.index, kinds.count).tolist()
        gone = [0, *accumulate((self.jobs[kind] for kind in adjacency.by_end.tolist()), int.__or__)]
        self.ended = [gone[ended] for ended in adjacency.ends]
        self.not_begun = [self.all_jobs >> offsets[kind] << offsets[kind] for kind in adjacency.starts]
        overlaps = np.take(adjacency.starts, kinds.last + 1) - np.take(adjacency.ends, kinds.first)
        self.cheap_to_remember = sum(self.jobs[kind] for kind in np.flatnonzero(overlaps < FEW_OVERLAPS).tolist())
        self.reprice()

    def reprice(self) -> None:
        """Adopt the prices of the relaxation's last sweep."""
        relaxation = self.relaxation
        kinds = self.relaxation.kinds
        prices = relaxation.prices
        self.use: list[float] = prices.use.tolist()
        self.cover: list[float] = prices.cover.tolist()
        self.priced = sum(self.jobs[kind] for kind in np.flatnonzero(prices.use).tolist())
        refunds = np.bincount(kinds.last, prices.use * kinds.count, kinds.blocks + 1)
        self.refund: list[float] = refunds[::-1].cumsum()[::-1].tolist()
        self.owed_from: list[float] = (relaxation.cover_ended[-1] - relaxation.cover_ended).tolist()
        self.owed_after: list[float] = (relaxation.cover_ended[-1] - relaxation.cover_begun).tolist()
        self.top = max(map(relaxation.bound, INITIAL_STATES)) + self.refund[0] - self.owed_from[0]
        self._move_cache: dict[State, tuple[list[Move], bool, float]] = {}

    def run(self, cutoff: float, remembered: int, budget: Budget, paced: float | None = None) -> Found:
        """Find the best permutation with a perimeter above `cutoff` in which no job of `remembered` is placed twice.

        With `paced`, the search is a heuristic. It spreads that much work evenly over the blocks, and places no job at
        all twice. Its answer is then always a real permutation, but proves nothing.
        """
        remembered |= self.priced
        tracked = remembered if paced is None else self.all_jobs
        tolerance = self.tolerance
        bound_at = self.relaxation.bound
        best: Label | None = None
        label_work = LABEL_WORK + len(self.kind_of_bit) / 1500
        dominance = Dominance(len(self.kind_of_bit), remembered, tolerance / 1000)
        # A heap entry stands for a label's moves from `index` on. Bounds are rounded, so the deepest label wins a tie.
        heap: list[tuple[int, int, int, int, float, Label]] = []
        serial = count()

        def push(label: Label, index: int, credit: float, onward: float) -> None:
            if (bound := credit + onward) > cutoff + tolerance:
                heappush(heap, (-round(4 * bound / tolerance), -label.state.at, -next(serial), index, credit, label))

        def arrive(label: Label) -> None:
            nonlocal best, cutoff
            state = label.state
            if state.phase >= FLOATING and label.perimeter > cutoff + tolerance:  # all other jobs can float
                best = label
                cutoff = label.perimeter
            if state.phase != FINISHED and dominance.admit(label):
                credit = label.perimeter + self.refund[_frontier(state)] - label.spent - label.owed
                push(label, 0, credit, bound_at(state))

        for state in INITIAL_STATES:
            root = Label(state, 0.0, 0, self.all_jobs, 0.0, self.owed_from[0], START, None)
            push(root, 0, self.refund[0] - root.owed, bound_at(state))
        pacing = None if paced is None else Pacing(budget, paced, self.relaxation.kinds.blocks)

        while heap and (top := -heap[0][0] * tolerance / 4) > cutoff + tolerance:
            if budget.left <= 0:
                return Found(best, top)
            _, _, _, index, credit, label = heappop(heap)
            state = label.state
            if pacing and pacing.should_skip(state):
                continue
            if pacing and pacing.is_stuck() and (escape := self._escape(label, cutoff, budget)):
                heap.clear()
                dominance.clear()
                pacing.restart()
                arrive(escape)
                continue
            budget.left -= label_work
            if index == 0 and dominance.is_dominated(label, budget):
                continue
            moves = self._moves(state, index + 2, cutoff, budget)
            if index >= len(moves):
                continue
            if index + 1 < len(moves):
                push(label, index + 1, credit, moves[index + 1][0])
            if child := self._extend(label, moves[index], tracked):
                arrive(child)
        return Found(best, cutoff)

    def repeated(self, label: Label) -> int:
        """Return the jobs of every kind that the label places more often than the kind has jobs."""
        uses = Counter(kind for kind in label.places() if kind != START)
        return sum(self.jobs[kind] for kind, times in uses.items() if times > self.jobs[kind].bit_count())

    def _extend(self, label: Label, move: Move, remembered: int) -> Label | None:
        """Return the label after a move, or None if the move's kind is used up or a pending job can no longer be
        placed.
        """
        before, perimeter, used, pending, spent, owed, _, _ = label
        _, kind, phase, gain = move
        state = self.relaxation.follow(before, kind, phase)
        if phase == FINISHED:
            stranded = before.phase != FLOATING and pending
            return None if stranded else Label(state, perimeter + gain, 0, 0, 0.0, 0.0, START, label)
        jobs = self.jobs[kind]
        if jobs & remembered:
            if not (free := jobs & ~used):
                return None
            used |= free & -free
            spent += self.use[kind]
        if before.phase == FLOATING:
            pending = self.not_begun[state.at]
            owed = self.owed_after[state.at - 1]
        elif waiting := pending & jobs:
            pending ^= waiting & -waiting
            owed -= 0.0 if pending & jobs else self.cover[kind]
        ended = self.ended[_frontier(state)]
        if pending & ended:
            return None
        if phase == FLOATING:
            pending = 0
            owed = self.owed_from[state.at]
        if forgotten := used & ended:
            used ^= forgotten
            forgotten &= self.priced
            while forgotten:
                bit = forgotten.bit_length() - 1
                spent -= self.use[self.kind_of_bit[bit]]
                forgotten ^= 1 << bit
        return Label(state, perimeter + gain, used, pending, spent, owed, kind, label)

    def _escape(self, label: Label, cutoff: float, budget: Budget) -> Label | None:
        """Extend a label greedily to the next state in which jobs may float, or return None if that fails."""
        for move in self._moves(label.state, 2 * FIRST_MOVES, cutoff, budget):
            budget.spend(LABEL_WORK)
            if budget.left <= 0:
                break
            if label.state.phase == OWNING and move[2] < FLOATING:
                continue
            child = self._extend(label, move, self.all_jobs)
            if child and (found := child if child.state.phase >= FLOATING else self._escape(child, cutoff, budget)):
                return found
        return None

    def _moves(self, state: State, wanted: int, cutoff: float, budget: Budget) -> list[Move]:
        """List a state's best moves, at least `wanted` if it has so many, without those that cannot beat the cutoff."""
        listed, is_complete, cut_at = self._move_cache.get(state, ([], False, cutoff))
        # An earlier search may have cut the cached list at a higher cutoff, which it reached by using a job twice.
        if cut_at <= cutoff and (is_complete or len(listed) >= wanted):
            return listed
        relaxation = self.relaxation
        most = max(FIRST_MOVES, 4 * wanted)
        moves = relaxation.moves(state)
        kept = np.flatnonzero(moves.value > relaxation.bound(state) - (self.top - cutoff))
        best = kept[np.argsort(-relaxation.preference(state, moves)[kept], kind="stable")[:most]]
        budget.spend(MOVES_WORK + len(moves.kind) / 80 + len(kept) / 20 + len(best) / 4)
        columns = moves.value, moves.kind, moves.phase, moves.gain
        listed = list(zip(*(column[best].tolist() for column in columns), strict=True))
        self._move_cache[state] = listed, len(kept) <= most, cutoff
        return listed


def _frontier(state: State) -> int:
    """Return the earliest block in which a job that is still to be placed can end."""
    return max(state.at - 1, 0) if state.phase == GUARDED else state.at
