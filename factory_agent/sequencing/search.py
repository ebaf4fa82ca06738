"""The modified DP: best-first over who takes the places that touch the perimeter, with all other jobs floating."""

import heapq
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from factory_agent.sequencing.budget import Budget
from factory_agent.sequencing.relaxation import (
    FINISHED,
    FLOATING,
    GUARDED,
    OPENINGS,
    START,
    Relaxation,
    State,
)

LABEL_WORK, MOVES_WORK = 4, 40
BRIEF = 6
"""A job that spans fewer blocks than this is soon forgotten, so it is cheaper to remember it than to search again."""


class Label(NamedTuple):
    """A permutation under construction. Sets of jobs are bit masks, with one bit for each job of a kind."""

    state: State
    perimeter: float
    used: int
    """Remembered jobs that have a place and could still be wanted for another."""
    pending: int
    """Jobs that have neither a place nor anywhere to float yet."""
    spent: float
    """The prices of `used`."""
    owed: float
    """The rewards of `pending`."""
    placed: int
    parent: "Label | None"

    def places(self) -> list[int]:
        """The kinds in their places, with START wherever jobs may float."""
        found: list[int] = []
        label: Label | None = self
        while label is not None:
            found += [START] * (label.state.phase == FLOATING) + [label.placed] * (label.placed != START)
            label = label.parent
        return found[::-1]


class Outcome(NamedTuple):
    best: Label | None
    """The best permutation found above the floor."""
    bound: float
    """No permutation is better than this, provided that the search had no pace."""


class Search:
    """Searches under the prices with which the relaxation was last swept."""

    def __init__(self, relaxation: Relaxation, tolerance: float) -> None:
        self.relaxation, self.tolerance = relaxation, tolerance
        kinds, layout = relaxation.kinds, relaxation.layout
        offsets = [0, *accumulate(kinds.count.tolist())]
        self.everyone = (1 << offsets[-1]) - 1
        self.jobs = [(1 << offsets[kind + 1]) - (1 << offsets[kind]) for kind in range(len(kinds))]
        self.kind_of_bit: list[int] = np.repeat(relaxation.index, kinds.count).tolist()
        gone = [0, *accumulate((self.jobs[kind] for kind in layout.by_end.tolist()), int.__or__)]
        self.ended = [gone[count] for count in layout.ends]
        self.unbegun = [self.everyone >> offsets[kind] << offsets[kind] for kind in layout.starts]
        self.brief = sum(self.jobs[kind] for kind in np.flatnonzero(kinds.last - kinds.first < BRIEF).tolist())
        self.step_work = LABEL_WORK + MOVES_WORK / 3 + len(kinds) / 200
        """About what a label of a paced search costs, with its share of sorting moves."""
        self.reprice()

    def reprice(self) -> None:
        """Take up the prices of the relaxation's last sweep."""
        relaxation, kinds = self.relaxation, self.relaxation.kinds
        prices = relaxation.prices
        self.use: list[float] = prices.use.tolist()
        self.cover: list[float] = prices.cover.tolist()
        self.priced = sum(self.jobs[kind] for kind in np.flatnonzero(prices.use).tolist())
        refunds = np.bincount(kinds.last, prices.use * kinds.count, kinds.blocks + 1)
        self.refund: list[float] = refunds[::-1].cumsum()[::-1].tolist()
        self.owed_from: list[float] = (relaxation.over[-1] - relaxation.over).tolist()
        self.owed_after: list[float] = (relaxation.over[-1] - relaxation.begun).tolist()
        self._sorted: dict[State, tuple[list[float], list[int], list[int], list[float]]] = {}

    def run(self, floor: float, remembered: int, budget: Budget, pace: float | None = None) -> Outcome:
        """The best permutation above `floor` in which no remembered job takes two places.

        With a `pace` the search gives up on one more block after every so many labels, and no job at all takes two
        places: quick and always usable, but no proof.
        """
        remembered |= self.priced
        tracked = remembered if pace is None else self.everyone
        tolerance, best = self.tolerance, None
        label_work = LABEL_WORK + len(self.kind_of_bit) / 1500
        rivals: dict[State, list[tuple[float, int]]] = {}
        shift = len(self.kind_of_bit)
        # An entry stands for a label's moves from `index` on. Bounds are rounded, so that ties go to the deepest.
        heap: list[tuple[int, int, int, int, float, Label]] = []
        for state in OPENINGS:
            root = Label(state, 0.0, 0, self.everyone, 0.0, self.owed_from[0], START, None)
            credit = self.refund[0] - root.owed
            if (bound := credit + self.relaxation.bound(state)) > floor + tolerance:
                heapq.heappush(heap, (-round(4 * bound / tolerance), 0, -state.phase, 0, credit, root))
        pushed, given_up, deepest = FINISHED, 0.0, 0

        while heap:
            top = -heap[0][0] * tolerance / 4
            if top <= floor + tolerance:
                break
            if budget.left <= 0:
                return Outcome(best, top)
            _, depth, _, index, credit, label = heapq.heappop(heap)
            state = label.state
            if pace is not None:
                if state.at < min(int(given_up), deepest):
                    continue
                given_up += 1 / pace
                deepest = max(deepest, state.at if state.phase == FLOATING else 0)
            budget.left -= label_work
            if index == 0:
                # Rule 4: a label is dominated by one in its state that has gained as much and has more jobs free.
                burden, gained = (label.used & remembered) << shift | label.pending, label.perimeter - tolerance / 1000
                others = rivals.setdefault(state, [])
                budget.left -= len(others) / 25
                if any(more >= gained and other | burden == burden for more, other in others):
                    continue
                others.append((label.perimeter, burden))
            values, kinds, phases, gains = self._sorted.get(state) or self._sort_moves(state, floor, budget)
            if index >= len(values):
                continue
            if index + 1 < len(values) and (bound := credit + values[index + 1]) > floor + tolerance:
                pushed += 1
                heapq.heappush(heap, (-round(4 * bound / tolerance), depth, -pushed, index + 1, credit, label))

            child = self._step(label, kinds[index], phases[index], gains[index], tracked)
            if child is None:
                continue
            state = child.state
            if state.phase >= FLOATING and child.perimeter > floor + tolerance:  # all the rest may float
                best, floor = child, child.perimeter
            if state.phase == FINISHED:
                continue
            credit = child.perimeter + self.refund[_frontier(state)] - child.spent - child.owed
            if (bound := credit + self.relaxation.bound(state)) > floor + tolerance:
                pushed += 1
                heapq.heappush(heap, (-round(4 * bound / tolerance), -state.at, -pushed, 0, credit, child))
        return Outcome(best, floor)

    def repeated(self, label: Label) -> int:
        """The jobs of every kind that takes more places than it has jobs."""
        uses = Counter(kind for kind in label.places() if kind != START)
        return sum(self.jobs[kind] for kind, times in uses.items() if times > self.jobs[kind].bit_count())

    def _step(self, label: Label, kind: int, phase: int, gain: float, remembered: int) -> Label | None:
        """`label` with one more job in its place, or None if that job is used up or another is left behind."""
        before, perimeter, used, pending, spent, owed, _, _ = label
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
            pending, owed = self.unbegun[state.at], self.owed_after[state.at - 1]
        elif waiting := pending & jobs:
            pending ^= waiting & -waiting
            owed -= 0.0 if pending & jobs else self.cover[kind]
        ended = self.ended[_frontier(state)]
        if pending & ended:
            return None
        if phase == FLOATING:
            pending, owed = 0, self.owed_from[state.at]
        if forgotten := used & ended:
            used ^= forgotten
            forgotten &= self.priced
            while forgotten:
                bit = forgotten.bit_length() - 1
                spent -= self.use[self.kind_of_bit[bit]]
                forgotten ^= 1 << bit
        return Label(state, perimeter + gain, used, pending, spent, owed, kind, label)

    def _sort_moves(
        self, state: State, floor: float, budget: Budget
    ) -> tuple[list[float], list[int], list[int], list[float]]:
        """A state's moves, best first, less those that fall short of the floor even on the best path to it."""
        relaxation = self.relaxation
        moves = relaxation.moves(state)
        room = max(map(relaxation.bound, OPENINGS)) + self.refund[0] - self.owed_from[0] - floor
        kept = np.flatnonzero(moves.value > relaxation.bound(state) - room)
        kept = kept[np.argsort(-moves.value[kept], kind="stable")]
        budget.spend(MOVES_WORK + len(moves.kind) / 100 + len(kept) / 8)
        found = moves.value[kept].tolist(), moves.kind[kept].tolist(), moves.phase[kept].tolist()
        self._sorted[state] = (*found, moves.gain[kept].tolist())
        return self._sorted[state]


def _frontier(state: State) -> int:
    """The earliest block in which a job that is still to be placed can end."""
    return max(state.at - 1, 0) if state.phase == GUARDED else state.at
