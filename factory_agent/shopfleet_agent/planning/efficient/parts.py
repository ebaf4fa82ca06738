"""Finding the efficient permutation, the admissible one with the largest perimeter, by solving each part alone."""

import numpy as np

from shopfleet_agent.planning.efficient import box
from shopfleet_agent.planning.efficient.blocks import parts
from shopfleet_agent.planning.efficient.budget import Budget
from shopfleet_agent.planning.efficient.floating import reinsert_floating
from shopfleet_agent.planning.efficient.modified_dp import TOLERANCE, Solution, modified_dp
from shopfleet_agent.planning.efficient.one_block import solve_one_block
from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_shared.arrays import Floats, Ints


def efficient_permutation(jobs: Ratios, work: float, start: Ints, prices: Floats) -> Solution:
    """Solve jobs that are sorted by expected ratio, starting from the admissible permutation `start` and `prices`."""
    all_parts = parts(jobs)
    position = np.argsort(start)
    orders = list(all_parts)
    prices = prices.copy()
    bound = 0.0
    proven = True
    unsolved = len(jobs)
    # Small parts go first, so that the large parts get whatever budget the small ones do not use.
    for at in sorted(range(len(all_parts)), key=lambda at: len(all_parts[at])):
        part = all_parts[at]
        share = work * min(1.0, 4 * len(part) / unsolved)
        unsolved -= len(part)
        if len(part) == 1:
            job = part[0]
            bound += float((jobs.b[job] - jobs.a[job]) * jobs.gain_rate[job])
            continue
        budget = Budget(share)
        solution = _solve_part(jobs.take(part), budget, np.argsort(position[part]), prices[:, part])
        work -= share - budget.left
        orders[at] = part[solution.order]
        prices[:, part] = solution.prices
        bound = bound + solution.bound
        proven = proven and solution.proven
    return Solution(np.concatenate(orders), bound, proven, prices)


def _solve_part(jobs: Ratios, budget: Budget, start: Ints, prices: Floats) -> Solution:
    expected = np.arange(len(jobs))
    by_expected = box.perimeter(jobs)
    if jobs.a.max() <= jobs.b.min():
        order = solve_one_block(jobs)
        found = Solution(order, box.perimeter(jobs.take(order)), True, np.zeros_like(prices))
    else:
        found = modified_dp(jobs, budget, start if box.perimeter(jobs.take(start)) > by_expected else expected, prices)
    if by_expected >= box.perimeter(jobs.take(found.order)) * (1 - TOLERANCE):
        order = expected
    else:
        order = reinsert_floating(jobs, found.order) if len(jobs) > 3 else found.order
    return Solution(order, found.bound, found.proven, found.prices)
