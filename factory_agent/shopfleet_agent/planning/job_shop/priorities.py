"""How a policy ranks the jobs on several machines: by its permutation of the work on the bottleneck."""

import numpy as np

from shopfleet_agent.planning.efficient import IntervalJob, permute
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_shared.domain.choices import Measure, Policy

SEQUENCING_WORK = 50_000


def ranked_jobs(shop: RelaxedProblem, policy: Policy, measure: Measure) -> list[int]:
    """Return the jobs, most urgent first. Those that skip the bottleneck are ranked by hours over weight."""
    if policy == "fifo" or not shop.operations:
        return list(range(len(shop.problem.jobs)))
    units = [len(free) for free in shop.free]
    bottleneck = (np.bincount(shop.machine, shop.hours) / units).argmax()
    durations = np.zeros((len(shop.problem.jobs), 3))
    for operation in np.flatnonzero(shop.machine == bottleneck).tolist():
        durations[shop.job[operation]] += shop.modes[operation].duration.bounds
    visits = durations.sum(axis=1) > 0
    visitors = np.flatnonzero(visits)
    intervals = [
        IntervalJob(shop.problem.jobs[job].id, low, expected, high, shop.problem.jobs[job].weight)
        for job, (low, expected, high) in zip(visitors.tolist(), durations[visitors].tolist(), strict=True)
    ]
    ranked = np.argsort(shop.total / shop.weight, kind="stable")
    ranked[visits[ranked]] = visitors[
        permute(intervals, "expected" if policy == "on_time" else policy, measure, SEQUENCING_WORK).order
    ]
    found: list[int] = ranked.tolist()
    return found
