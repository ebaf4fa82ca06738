"""Solving a part that has several blocks.

Each stage improves the prices, runs a paced search for a good permutation, and then a full search for the proof.
"""

from dataclasses import dataclass

import numpy as np

from shopfleet_agent.planning.efficient import box
from shopfleet_agent.planning.efficient.adjacency import Adjacency
from shopfleet_agent.planning.efficient.blocks import Kinds
from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.floating import fill_in
from shopfleet_agent.planning.efficient.labels import Label
from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_agent.planning.efficient.relaxation import Relaxation
from shopfleet_agent.planning.efficient.search import Search
from shopfleet_agent.planning.efficient.subgradient import Subgradient
from shopfleet_shared.arrays import Floats, Ints

TOLERANCE = 1e-10
"""Two perimeters count as equal if they differ by less than this share of the bound."""
LARGEST_TABLE = 70_000_000
"""A part whose table needs more cells than this, at 8 bytes each, keeps its start and gets the trivial bound."""
PRICING_SHARE = 0.6
PACED_SHARE = 0.4
FULL_SHARE = 0.55
"""Each step of a stage may take at most its share of the remaining work. The last full search may take it all."""
MIN_FULL_WORK = 8000
"""A full search gets at least this much work if the budget allows. That proves most small parts without prices."""
PROVABLE_CELLS = 200_000
LARGE_PART_FULL_WORK = 200_000
"""If a sweep has more than `PROVABLE_CELLS`, a full search seldom ends and needs much memory, so it gets only this."""


@dataclass(frozen=True)
class _Stage:
    """The work that each step of a stage gets, counted in sweeps of the relaxation."""

    pricing: int
    paced: float
    full: float


STAGES = (
    _Stage(pricing=0, paced=1, full=6),
    _Stage(pricing=20, paced=10, full=np.inf),
    _Stage(pricing=60, paced=60, full=np.inf),
)


@dataclass(frozen=True)
class Solution:
    order: Ints
    bound: float
    proven: bool
    prices: Floats
    """The prices from which the next search of a similar backlog should start, as [use or cover, job]."""


def modified_dp(jobs: Ratios, budget: Budget, start: Ints, prices: Floats) -> Solution:
    """Improve on the admissible permutation `start`.

    The search runs from the largest ratios down. Jobs are sparsest there, so the relaxation is at its loosest, and a
    best-first search wastes least work when it meets the loose region first.
    """
    mirror = jobs.mirrored()
    kinds = Kinds.of(mirror)
    adjacency = Adjacency(kinds)
    if adjacency.table_cells > LARGEST_TABLE or not budget.affords(adjacency.sweep_work):
        return Solution(start, box.trivial_bound(jobs), False, prices)
    kind_of_job = kinds.of_job[::-1]
    kind_prices = np.zeros((2, len(kinds)))
    kind_prices[:, kind_of_job] = prices
    pricing = Subgradient(Relaxation(adjacency), kind_prices, budget)
    bounds = _Bounds(pricing, budget, box.perimeter(jobs.take(start)))
    for stage in STAGES:
        bounds.improve_prices(stage.pricing)
        bounds.search_paced(stage.paced * adjacency.sweep_work)
        is_last = stage is STAGES[-1]
        share = 1.0 if is_last else FULL_SHARE
        if adjacency.cells <= PROVABLE_CELLS:
            most = max(stage.full * adjacency.sweep_work, MIN_FULL_WORK)
        else:
            most = LARGE_PART_FULL_WORK if is_last else 0
        bounds.search_full(min(most, share * budget.left))
    order = start if bounds.best is None else len(jobs) - 1 - fill_in(mirror, kinds, bounds.best.places())[::-1]
    return Solution(order, max(bounds.upper, bounds.lower), bounds.closed, pricing.best[:, kind_of_job])


class _Bounds:
    """The best perimeter found so far (`lower`), the least upper bound (`upper`), and the steps that close the gap."""

    def __init__(self, pricing: Subgradient, budget: Budget, lower: float) -> None:
        self.pricing = pricing
        self.budget = budget
        self.adjacency = pricing.relaxation.adjacency
        self.lower = lower
        self.upper = pricing.bound
        self.tolerance = TOLERANCE * max(self.upper, 1e-100)
        self.search = Search(pricing.relaxation, self.tolerance)
        self.remembered = self.search.cheap_to_remember
        self.best: Label | None = None

    @property
    def closed(self) -> bool:
        return self.upper <= self.lower + self.tolerance

    def improve_prices(self, rounds: int) -> None:
        rounds = min(rounds, int(self.budget.left * PRICING_SHARE / (1.3 * self.adjacency.sweep_work)) - 1)
        if rounds > 0 and not self.closed:
            self.pricing.improve(rounds, self.lower + self.tolerance)
            self.upper = min(self.upper, self.pricing.bound)
            self.search.reprice()

    def search_paced(self, work: float) -> None:
        work = min(work, self.budget.left * PACED_SHARE)
        if work > 0 and not self.closed:
            self._accept(self.search.run(self.lower, 0, self.budget, paced=work).best)

    def search_full(self, work: float) -> None:
        """Search while remembering few jobs. If the best answer uses a job twice, remember it and search again."""
        attempt = Budget(work)
        while attempt.left > 0 and not self.closed:
            found, bound = self.search.run(self.lower, self.remembered, attempt)
            self.upper = min(self.upper, bound)
            if found and (repeated := self.search.repeated(found)):
                self.remembered |= repeated
            else:
                self._accept(found)
        self.budget.spend(work - attempt.left)

    def _accept(self, found: Label | None) -> None:
        if found:
            self.best = found
            self.lower = found.perimeter
