"""How much work, and how many scenarios, a search gets for a shop of a given size."""

from shopfleet_shared.search import tuning
from shopfleet_shared.search.encoding import Encoding


def work_for(encoding: Encoding, new_operations: int) -> float:
    """Return the budget at effort 1. A replan gets the same share of it as its new operations have of the shop."""
    size = float(encoding.size)
    if encoding.changeovers.any():
        size *= tuning.CHANGEOVER_SIZE_FACTOR
    elif len(encoding.mode_machines) > encoding.size:
        size *= tuning.ALTERNATIVES_SIZE_FACTOR
    most = min(max(tuning.MAX_WORK, tuning.MAX_WORK_PER_OPERATION * encoding.size), tuning.MAX_WORK_IN_LARGE_SHOPS)
    least = min(tuning.MIN_WORK, tuning.MIN_WORK_PER_PAIR * encoding.size**2)
    first_plan = min(float(tuning.WORK_FOR_100_OPERATIONS * (size / 100) ** tuning.WORK_EXPONENT), most)
    if any(problem.is_staffed for problem in encoding.problems):
        wanted = tuning.STAFFED_WORK_FOR_100_OPERATIONS * (encoding.size / 100) ** tuning.STAFFED_WORK_EXPONENT
        first_plan = min(float(wanted), most * tuning.STAFFED_SHARE_OF_MAX_WORK)
    return max(first_plan * max(new_operations / encoding.size, tuning.MIN_REPLAN_SHARE), least)


def scenario_count(encoding: Encoding, fewest: int, most: int, cells: int) -> int:
    """Return a number from `fewest` to `most` that keeps scenarios × operations within `cells` if it can."""
    return max(min(cells // encoding.size, most), fewest)
