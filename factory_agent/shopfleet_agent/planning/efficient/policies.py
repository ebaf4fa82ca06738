"""The sequencing policies for one machine, and the result that they all return."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shopfleet_agent.planning.efficient import box
from shopfleet_agent.planning.efficient.budget import default_budget
from shopfleet_agent.planning.efficient.modified_dp import TOLERANCE
from shopfleet_agent.planning.efficient.ratios import IntervalJob, Ratios, ratios_of
from shopfleet_agent.planning.efficient.warm_start import Stamps, WarmStart, solve_from, stamps_of
from shopfleet_shared.domain.choices import Measure, Policy


@dataclass(frozen=True)
class Permutation:
    order: list[int]
    """The sequence, as indices into the given jobs."""
    segments: list[tuple[float, float] | None]
    """The segment of each job of `order`, in hours, or None if the job has none."""
    perimeter: float
    bound: float
    """No permutation of these jobs has a larger perimeter."""
    proven: bool
    """Whether `perimeter` is known to be the largest."""
    stability_cost: float
    """How much more this permutation costs in expectation than the one of the policy `expected`."""
    warm_start: WarmStart


def permute(
    jobs: Sequence[IntervalJob],
    policy: Policy = "efficient",
    measure: Measure = "relative",
    budget: float | None = None,
    warm_start: WarmStart | None = None,
    effort: float = 1.0,
    stamps: Stamps | None = None,
) -> Permutation:
    """Sequence jobs, which are given in their order of arrival. `effort` is a factor on the budget."""
    if not jobs:
        return Permutation([], [], 0.0, 0.0, True, 0.0, WarmStart())
    by_id = np.array(sorted(range(len(jobs)), key=lambda job: jobs[job].id), dtype=np.intp)
    ratios = ratios_of(jobs, measure)
    expected = by_id[np.argsort(ratios.r[by_id], kind="stable")]
    bound = box.trivial_bound(ratios)
    proven = False
    carried = WarmStart()
    if policy == "efficient":
        stamps = stamps or stamps_of(jobs)
        stamps = {id: stamps[id] for id in [jobs[job].id for job in expected.tolist()]}
        work = default_budget(len(jobs)) if budget is None else budget
        solution, carried = solve_from(warm_start or carried, ratios.take(expected), stamps, measure, work, effort)
        order = expected[solution.order]
        bound = min(bound, solution.bound)
        proven = solution.proven
    elif policy == "cautious":
        order = by_id[np.argsort(ratios.b[by_id], kind="stable")]
    else:
        order = expected if policy == "expected" else np.arange(len(jobs))

    placed = ratios.take(order)
    perimeter = box.perimeter(placed)
    proven = proven or perimeter >= bound * (1 - TOLERANCE)
    least = box.expected_cost(ratios.take(expected))
    given_up = box.expected_cost(placed) - least
    return Permutation(
        order.tolist(),
        _segments_in_hours(placed),
        perimeter,
        perimeter if proven else bound,
        proven,
        given_up if given_up > least * 1e-12 else 0.0,
        carried,
    )


def _segments_in_hours(placed: Ratios) -> list[tuple[float, float] | None]:
    if not box.is_admissible(placed):
        return [None] * len(placed)
    low, high = box.segments(placed)
    hours = zip((low < high).tolist(), (low * placed.weight).tolist(), (high * placed.weight).tolist(), strict=True)
    return [(since, until) if owns else None for owns, since, until in hours]
