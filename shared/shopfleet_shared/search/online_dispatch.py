"""The choice between fixed sequences and online dispatch, in which a free machine takes waiting work by priority."""

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH, LOW
from shopfleet_shared.search import tuning
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.budgets import scenario_count
from shopfleet_shared.search.encoding import MODE, OPERATION, Encoding, ObjectiveWeights
from shopfleet_shared.search.rules import Rules


def priorities_if_better(encoding: Encoding, planning: Planning, solution: Ints, work: float) -> Floats | None:
    """Return a score for each operation, lowest first, or None if the floor should keep the solution's sequences."""
    modes = np.zeros(encoding.size, np.intp)
    modes[solution[:, OPERATION]] = solution[:, MODE]
    rules = Rules(encoding, modes)
    if encoding.jobs["date_weight"].any():
        weights, candidates = ObjectiveWeights(tardiness=1.0), rules.for_dates()
    elif planning.criterion == "profit":
        weights, candidates = ObjectiveWeights(cost=1.0), rules.for_cost()
    else:
        weights, candidates = ObjectiveWeights(makespan=1.0), rules.for_makespan()
    count = scenario_count(encoding, *tuning.ONLINE_SCENARIOS)

    def over_scenarios(seed: int) -> AnnealingRun:
        return AnnealingRun(encoding, encoding.sampled(count, np.random.default_rng(seed)), [weights] * count)

    # Priorities that are fitted to poor estimates do much harm, and so few scenarios cannot fit wide learnt ranges.
    # In both cases only the first rule is used, because it depends least on the estimates.
    problem = encoding.problems[0]
    is_wide = _is_wide(encoding.durations[modes])
    trusted = problem.site.estimates_hold and not (is_wide and problem.is_learnt)
    static = [rule for rule in candidates if not rule.priorities["latest_start"].any()]
    training = over_scenarios(2)
    training.try_rules(static if trusted else static[:1], online=True)
    if problem.is_staffed:  # the search has seen where people are short, which no general rule does
        places = np.argsort(solution[:, OPERATION])
        last_places = places[encoding.jobs["last"][encoding.nodes["job"][: encoding.size]]]
        training.try_rules([*static, rules.by_rank(places), rules.by_rank(last_places)], online=True)
        trusted = not (is_wide and problem.is_learnt)
        if trusted:
            training.try_rules([training.improve_rule(work, online=True)], online=True)
    if weights.tardiness or not is_wide:
        fixed = over_scenarios(2)
        fixed.try_solutions([solution])
        # Cost that has already accrued is the same either way, and must not dilute the gain.
        accrued = float(encoding.jobs["weight"] @ np.maximum(-encoding.jobs["waiting_since"], 0.0))
        avoidable = fixed.best_value - weights.cost * count * accrued
        if training.best_value >= fixed.best_value - tuning.MIN_ONLINE_GAIN * avoidable:
            return None

    best = training.rule or static[0]
    if trusted and not problem.is_staffed:
        validation = over_scenarios(3)
        validation.try_rules([best, training.improve_rule(work, online=True)], online=True)
        best = validation.rule or best
    scores: Floats = best.priorities["score"]
    return scores


def _is_wide(durations: Floats) -> bool:
    return bool((durations[:, HIGH] - durations[:, LOW]).sum() > tuning.WIDE_RANGE * durations[:, EXPECTED].sum())
