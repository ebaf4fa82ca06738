"""Solving a backlog by starting from the answer for the previous one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from shopfleet_agent.planning.efficient import box
from shopfleet_agent.planning.efficient.modified_dp import Solution
from shopfleet_agent.planning.efficient.parts import efficient_permutation
from shopfleet_agent.planning.efficient.ratios import IntervalJob, Ratios
from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.choices import Measure

LARGE_BACKLOG = 100
STALE_SHARE = 0.03
"""A large backlog that has only lost jobs from its front is searched again once it has lost this share of them."""


Stamps = dict[str, int]
"""For each job's id, a hash of its hours and weight, by which a change to the job is noticed."""


@dataclass(frozen=True)
class WarmStart:
    """What one search hands to the next: its permutation, its bound, and the prices that gave the bound.

    Agents store it as JSON, so the fields must keep their names.
    """

    order: Sequence[str] = ()
    prices: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    measure: Measure | None = None
    bound: float = 0.0
    proven: bool = False
    shares: Sequence[float] = ()
    """What each job of `order` adds to the perimeter."""
    stamps: Sequence[int] = ()
    """The stamp of each job of `order`."""
    effort: float = 1.0

    def answered(self, effort: float) -> Stamps:
        """Return the stamps of the solved jobs, in sequence, or none if a greater `effort` calls for a new search."""
        if effort > self.effort and not self.proven:
            return {}
        return dict(zip(self.order, self.stamps, strict=False))


def stamps_of(jobs: Iterable[IntervalJob]) -> Stamps:
    """Hash each job. The stamps can be stored, because Python hashes numbers the same way in every process."""
    return {job.id: hash((job.low, job.expected, job.high, job.weight)) for job in jobs}


def solve_from(
    earlier: WarmStart, jobs: Ratios, stamps: Stamps, measure: Measure, work: float, effort: float
) -> tuple[Solution, WarmStart]:
    """Return a solution and the next warm start. `jobs` and `stamps` are both sorted by expected ratio."""
    ids = list(stamps)
    start = _resume(jobs, ids, earlier.order)
    if earlier.measure != measure:
        earlier = WarmStart()
    prices = np.array([earlier.prices.get(id, (0.0, 0.0)) for id in ids]).T
    answered = earlier.answered(effort)
    removed = len(answered) - len(ids)
    if removed >= 0 and dict(islice(answered.items(), removed, None)) == stamps:
        if removed == 0:  # a plan should not change for no reason
            return Solution(start, earlier.bound, earlier.proven, prices), earlier
        if len(ids) > LARGE_BACKLOG and removed < STALE_SHARE * len(ids):
            bound = earlier.bound - sum(earlier.shares[: removed - 1]) + _max_first_contribution(jobs)
            return Solution(start, bound, False, prices), earlier

    solution = efficient_permutation(jobs, work * effort, start, prices)
    uses, covers = solution.prices.tolist()
    order = [ids[job] for job in solution.order.tolist()]
    return solution, WarmStart(
        order=order,
        prices={id: (use, cover) for id, use, cover in zip(ids, uses, covers, strict=True) if use or cover},
        measure=measure,
        bound=solution.bound,
        proven=solution.proven,
        shares=box.contributions(jobs.take(solution.order)).tolist(),
        stamps=[stamps[id] for id in order],
        effort=effort,
    )


def _resume(jobs: Ratios, ids: list[str], earlier: Sequence[str]) -> Ints:
    """Return an admissible permutation that keeps the `earlier` sequence, and inserts new jobs by expected ratio."""
    number = {id: job for job, id in enumerate(ids)}
    kept = np.array([number[id] for id in earlier if id in number], dtype=np.intp)
    if not len(kept) or not box.is_admissible(jobs.take(kept)):
        return np.arange(len(ids))
    new = np.flatnonzero(np.bincount(kept, minlength=len(ids)) == 0)
    return np.insert(kept, np.searchsorted(np.maximum.accumulate(jobs.a[kept]), jobs.r[new]), new)


def _max_first_contribution(jobs: Ratios) -> float:
    """Return the most that the first job of any admissible permutation can add to the perimeter.

    This lets the old bound be carried over. Put the removed jobs back in front of any permutation of the remaining
    jobs. The remaining jobs lose at most this much, all but the last removed job keep their contributions, and the
    total is still within the old bound.
    """
    first_end, second_end = np.partition(jobs.b, 1)[:2]
    return float(((np.minimum(jobs.b, second_end) - jobs.a) * jobs.gain_rate)[jobs.a <= first_end].max())
