"""The search for prices that tighten the relaxation's bound.

A job that the relaxation uses too often gets a higher price, and a job that it leaves out gets a higher reward.
"""

import numpy as np

from shopfleet_agent.planning.efficient.blocks import Kinds
from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.relaxation import FINISHED, FLOATING, INITIAL_STATES, START, Prices, Relaxation
from shopfleet_shared.arrays import Floats

MOVE_WORK = 25
STEP = 0.4
"""The size of the first step, as a share of a price's scale."""
HALF_LIFE = 8
"""After this many rounds the step has half its first size."""
MOMENTUM = 0.5
"""The share of the previous direction that each step keeps."""
RECENCY = 6
"""The larger this is, the more the running average of the iterates favours the recent ones."""
NEIGHBOURS = 8
"""A price's scale is estimated from this many endpoints, and this many kinds, on each side of its kind."""


class Subgradient:
    """Subgradient descent on the bound. The relaxation's tables are left at the best prices found."""

    def __init__(self, relaxation: Relaxation, prices: Floats, budget: Budget) -> None:
        self.relaxation = relaxation
        self.budget = budget
        self.best = self.point = self.average = prices
        self.bound = self._sweep(prices)
        self.direction = np.zeros_like(prices)
        self.round = 2 * HALF_LIFE if prices.any() else 0  # warm-started prices need only small steps

    def improve(self, rounds: int, target: float) -> None:
        """Take up to `rounds` steps, and stop early if the bound falls to `target`."""
        scale = _scale(self.relaxation.kinds)
        if self.point is not self.best:
            self._sweep(self.point)
        for left in reversed(range(rounds)):
            self.round += 1
            violations = self._violations()
            violations[(self.point <= 0) & (violations < 0)] = 0
            self.direction = MOMENTUM * self.direction + (1 - MOMENTUM) * violations
            self.point = np.maximum(self.point + STEP * scale * self.direction / (1 + self.round / HALF_LIFE), 0.0)
            self.average = self.average + (self.point - self.average) * RECENCY / (self.round + RECENCY - 1)
            trial = self.point if left else self.average  # the iterates zigzag around a better point
            if (value := self._sweep(trial)) < self.bound:
                self.best = trial
                self.bound = value
                if value <= target or not left:
                    return
        self._sweep(self.best)

    def _sweep(self, prices: Floats) -> float:
        self.budget.spend(self.relaxation.adjacency.sweep_work)
        return self.relaxation.sweep(Prices(*prices))

    def _violations(self) -> Floats:
        """Return the subgradient along the relaxation's best path.

        Its two rows are each kind's uses minus its count, and 1 minus the times that the kind is placed or could float.
        """
        relaxation = self.relaxation
        kinds = self.relaxation.kinds
        uses = np.zeros(len(kinds))
        covers = np.zeros(len(kinds))
        floated = []
        tie_breaker = 1e-12 * self.bound / kinds.count  # among equal moves, take a job that is still free
        state = max(INITIAL_STATES, key=relaxation.bound)
        while state.phase != FINISHED:
            moves = relaxation.moves(state)
            self.budget.spend(MOVE_WORK + len(moves.kind) / 60)
            pick = (relaxation.preference(state, moves) - (uses * tie_breaker)[moves.kind]).argmax()
            kind = moves.kind.item(pick)
            phase = moves.phase.item(pick)
            if state.phase == FLOATING:
                floated.append((state.at, kinds.blocks if kind == START else kinds.last.item(kind)))
            if kind != START:
                uses[kind] += 1
                covers[kind] += FLOATING not in (state.phase, phase)
            state = relaxation.follow(state, kind, phase)
        since, until = np.array(floated, dtype=np.intp).reshape(-1, 2).T
        covers += np.searchsorted(since, kinds.last, side="right") - np.searchsorted(until, kinds.first)
        return np.array([uses - kinds.count, 1 - covers])


def _scale(kinds: Kinds) -> Floats:
    """Estimate the scale of each kind's prices: the perimeter that is lost if a nearby segment ends one endpoint
    sooner.
    """
    ends = np.sort(np.concatenate([kinds.a, kinds.b]))
    middle = (kinds.a + kinds.b) / 2
    at = np.searchsorted(ends, middle)
    below = np.maximum(at - NEIGHBOURS, 0)
    above = np.minimum(at + NEIGHBOURS, len(ends) - 1)
    order = np.argsort(middle, kind="stable")
    around = np.clip(np.argsort(order)[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1), 0, len(kinds) - 1)
    spacing: Floats = (ends[above] - ends[below]) / (above - below)
    gain_rate: Floats = kinds.gain_rate[order][around].max(axis=1)
    return spacing * gain_rate
