"""The optimality box of a permutation. Every function takes the jobs already arranged in that permutation."""

import numpy as np

from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_shared.arrays import Floats


def is_admissible(jobs: Ratios) -> bool:
    """Return whether some scenario makes the permutation optimal, that is a[i] ≤ b[j] for every i before j."""
    return bool((np.maximum.accumulate(jobs.a) <= jobs.b).all())


def segments(jobs: Ratios) -> tuple[Floats, Floats]:
    """Return the ends of the range in which each job's ratio can move without passing a neighbour's.

    A job has a segment only if its lower end is below its upper end.
    """
    low = jobs.a.copy()
    high = jobs.b.copy()
    np.maximum(low[1:], jobs.b[:-1], out=low[1:])
    np.minimum(high[:-1], jobs.a[1:], out=high[:-1])
    return low, high


def contributions(jobs: Ratios) -> Floats:
    """Return what each job adds to the perimeter of an admissible permutation."""
    low, high = segments(jobs)
    return np.maximum(high - low, 0.0) * jobs.gain_rate


def perimeter(jobs: Ratios) -> float:
    """Return the perimeter of the box, or 0 if the permutation is not admissible."""
    return float(contributions(jobs).sum()) if is_admissible(jobs) else 0.0


def expected_cost(jobs: Ratios) -> float:
    return float((jobs.weight * np.cumsum(jobs.r * jobs.weight)).sum())


def trivial_bound(jobs: Ratios) -> float:
    """Bound the perimeter without a search: each segment lies in its job's interval, and segments never overlap."""
    length = jobs.b - jobs.a
    by_rate = np.argsort(-jobs.gain_rate, kind="stable")
    room = jobs.b.max() - jobs.a.min() - (np.cumsum(length[by_rate]) - length[by_rate])
    return float((np.clip(room, 0.0, length[by_rate]) * jobs.gain_rate[by_rate]).sum())
