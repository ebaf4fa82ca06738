"""Lower bounds that need no solver."""

import numpy as np

from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Criterion
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable
from shopfleet_shared.search import STAFFED_SEARCH_FEATURES

BOTTLENECK_FEATURES = STAFFED_SEARCH_FEATURES - {Feature.OWN_HOURS, Feature.UNIT_DOWNTIME}
"""The bottleneck bound counts in the company's hours. The other features that it leaves out can only delay work."""


def lower_bound(shop: RelaxedProblem, criterion: Criterion) -> float:
    problem = shop.problem
    finishes = UnhinderedTimetable(problem, ignoring={Feature.PINS}).completions
    unhindered = Objective.of(problem).value(finishes, criterion).item()
    if not problem.features <= BOTTLENECK_FEATURES:
        return unhindered
    accrued = shop.accrued(criterion)
    return max(
        [
            unhindered,
            *(accrued + bound for bound in (*_with_one_queue(shop, criterion), *_with_one_crew(shop, criterion))),
        ]
    )


def _with_one_queue(shop: RelaxedProblem, criterion: Criterion) -> list[float]:
    """Return, for each machine, the least value of the objective if no other machine ever has a queue."""
    worked = np.cumsum(shop.hours) - (np.cumsum(shop.total) - shop.total)[shop.job]
    head = shop.ready[shop.job] + worked - shop.hours
    tail = shop.total[shop.job] - worked
    found = []
    for machine, units in enumerate(shop.free):
        here = np.flatnonzero((shop.machine == machine) & ~shop.has_choice)
        if not len(here):
            continue
        opens = max(units.min(), head[here].min())
        if criterion == "makespan":
            found.append(float(opens + shop.hours[here].sum() / len(units) + tail[here].min()))
        else:
            found.append(_least_cost(shop, here, len(units), opens + tail))
    return found


def _with_one_crew(shop: RelaxedProblem, criterion: Criterion) -> list[float]:
    """Return the least value of the objective if everybody had every skill, and no machine ever had a queue."""
    problem = shop.problem
    if not problem.has(Feature.OPERATORS):
        return []
    attended = np.minimum(problem.durations[:, EXPECTED], [needs.attended for needs in problem.needs])
    least = np.minimum.reduceat(attended, problem.first_modes)[shop.numbers]
    hours = np.bincount(shop.job, least, len(problem.jobs))
    people = len(problem.site.people())
    if criterion == "makespan":
        return [float(hours.sum() / people)]
    jobs = np.argsort(hours / shop.weight, kind="stable")
    finishes = (np.cumsum(hours[jobs]) - hours[jobs] / 2) / people + hours[jobs] / 2
    return [float(shop.weight[jobs] @ np.where(hours[jobs] > 0, finishes, shop.ready[jobs] + shop.total[jobs]))]


def _least_cost(shop: RelaxedProblem, here: Ints, units: int, before_and_after: Floats) -> float:
    """Sequence one visit of each job by Smith's rule. With several units this is Eastman, Even and Isaacs's bound."""
    _, first_visits = np.unique(shop.job[here], return_index=True)
    here = here[first_visits]
    here = here[np.argsort(shop.hours[here] / shop.weight[shop.job[here]], kind="stable")]
    hours = shop.hours[here]
    finishes = shop.ready + shop.total
    finishes[shop.job[here]] = (np.cumsum(hours) - hours / 2) / units + hours / 2 + before_and_after[here]
    return float(shop.weight @ finishes)
