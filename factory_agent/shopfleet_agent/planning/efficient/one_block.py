"""Solving a part with a single block.

Every permutation of such a part is admissible, and only the first and the last job can have a segment.
"""

from itertools import combinations, permutations

import numpy as np

from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_shared.arrays import Floats, Ints

PLACES = 4
"""Only the first two and last two places matter, so one of the best four candidates for a place is always free."""


def solve_one_block(jobs: Ratios) -> Ints:
    """Return an efficient permutation of two or more jobs that are sorted by expected ratio."""
    if len(jobs) < PLACES:
        return _best_of_few(jobs)
    heads = _best_pairs(jobs.a, jobs.b, jobs.gain_rate)
    tails = _best_pairs(-jobs.b, -jobs.a, jobs.gain_rate)
    _, head, tail = max(
        ((gain + more, head, tail) for gain, head in heads for more, tail in tails if set(head).isdisjoint(tail)),
        key=lambda choice: choice[0],
    )
    floating = [job for job in range(len(jobs)) if job not in head and job not in tail]
    return np.array([*head, *floating, *reversed(tail)], dtype=np.intp)


def _best_pairs(a: Floats, b: Floats, gain_rate: Floats) -> list[tuple[float, tuple[int, ...]]]:
    """List the candidates for the first two places, each with what its first job adds to the perimeter."""
    found: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for guard in np.argsort(-a, kind="stable")[:PLACES].tolist():
        gains = gain_rate * (np.minimum(b, a[guard]) - a)
        owners = np.argsort(-gains, kind="stable")[:PLACES].tolist()
        found += [(float(gains[owner]), (owner, guard)) for owner in owners if gains[owner] > 0]
    return found


def _best_of_few(jobs: Ratios) -> Ints:
    """Try all the permutations of up to three jobs, for which the first two and last two places overlap."""
    a, r, b, weight, gain_rate = (column.tolist() for column in (jobs.a, jobs.r, jobs.b, jobs.weight, jobs.gain_rate))
    orders = list(permutations(range(len(a))))

    def gain(order: tuple[int, ...]) -> float:
        head = order[0]
        tail = order[-1]
        return float(gain_rate[head] * max(0, a[order[1]] - a[head]) + gain_rate[tail] * max(0, b[tail] - b[order[-2]]))

    def cost(order: tuple[int, ...]) -> float:
        return float(sum(weight[i] * weight[j] * max(0, r[i] - r[j]) for i, j in combinations(order, 2)))

    enough = max(map(gain, orders)) * (1 - 1e-12)
    return np.array(min((order for order in orders if gain(order) >= enough), key=cost), dtype=np.intp)
