"""Simulated annealing over the scores of a dispatch rule.

One change of score moves a whole job on all its machines, which would take many moves on single units.
"""

import math

from shopfleet_shared.arrays import Ints
from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import compiled, entry, inlined
from shopfleet_shared.search.kernel.dispatching import dispatch
from shopfleet_shared.search.kernel.links import save_solution
from shopfleet_shared.search.kernel.reassign import factory_of, random_mode, random_mode_at
from shopfleet_shared.search.kernel.rng import randrange, uniform
from shopfleet_shared.search.kernel.shop import NO_INDEX, Rule, Shop


@compiled
def copy_rule(source: Rule, target: Rule) -> None:
    for number in range(len(source.priorities)):
        target.priorities[number].mode = source.priorities[number].mode
        target.priorities[number].score = source.priorities[number].score
    for index in range(len(source.penalties)):
        target.penalties[index] = source.penalties[index]


@inlined
def _random_shift(shop: Shop) -> float:
    """Draw a change of score, of either sign and of widely varying size. Scores are logarithms, so 1 is large."""
    return (uniform(shop.counters) - 0.5) * 4 / (1 << randrange(shop.counters, 5))


@compiled
def _send_to(shop: Shop, rule: Rule, job: int, factory: int) -> None:
    for number in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        mode = random_mode_at(shop, number, factory)
        if mode != NO_INDEX:
            rule.priorities[number].mode = mode


@compiled
def _add_to_score(shop: Shop, rule: Rule, job: int, shift: float) -> None:
    for number in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        rule.priorities[number].score += shift


@compiled
def _swap_jobs(shop: Shop, rule: Rule, one: int, other: int) -> None:
    """Give two jobs each other's score and, where they can be made there, each other's factory."""
    first = rule.priorities[shop.jobs[one].first]
    second = rule.priorities[shop.jobs[other].first]
    gap = second.score - first.score
    _add_to_score(shop, rule, one, gap)
    _add_to_score(shop, rule, other, -gap)
    current_factory = factory_of(shop, first.mode)
    other_factory = factory_of(shop, second.mode)
    if current_factory != other_factory:
        _send_to(shop, rule, one, other_factory)
        _send_to(shop, rule, other, current_factory)


@compiled
def _put_beside(shop: Shop, rule: Rule, job: int, other: int) -> None:
    """Give a job almost the same score as another and, if it can be made there, the same factory."""
    beside = rule.priorities[shop.jobs[other].first]
    gap = beside.score - rule.priorities[shop.jobs[job].first].score
    _add_to_score(shop, rule, job, gap + (uniform(shop.counters) - 0.5) * tuning.NEIGHBOUR_SCORE_RANGE)
    _send_to(shop, rule, job, factory_of(shop, beside.mode))


@compiled
def _reorder_jobs(shop: Shop, rule: Rule) -> None:
    """Change which jobs share a factory, and their sequence. These matter most for the makespan across factories."""
    job = shop.nodes[randrange(shop.counters, len(shop.operations))].job
    other = shop.nodes[randrange(shop.counters, len(shop.operations))].job
    if uniform(shop.counters) < 0.5:
        _put_beside(shop, rule, job, other)
    else:
        _swap_jobs(shop, rule, job, other)


@compiled
def mutate(shop: Shop, rule: Rule, online: bool) -> None:
    """Make one random change to a rule. Online dispatch keeps its modes and never idles, so only its scores change."""
    number = randrange(shop.counters, len(shop.operations))
    job = shop.nodes[number].job
    draw = uniform(shop.counters)
    mode = rule.priorities[number].mode if online or uniform(shop.counters) < 0.5 else random_mode(shop, number)
    if factory_of(shop, mode) != factory_of(shop, rule.priorities[number].mode):
        _send_to(shop, rule, job, factory_of(shop, mode))
        if draw < 0.5:
            _add_to_score(shop, rule, job, _random_shift(shop))
    elif mode != rule.priorities[number].mode:
        rule.priorities[number].mode = mode
    elif draw < 0.5:
        _add_to_score(shop, rule, job, _random_shift(shop))
    elif draw < 0.75:
        _swap_jobs(shop, rule, job, shop.nodes[randrange(shop.counters, len(shop.operations))].job)
    elif draw < 0.97 or online:
        rule.priorities[number].score += _random_shift(shop)
    else:
        rule.penalties[randrange(shop.counters, len(rule.penalties))] *= math.exp(_random_shift(shop))


@compiled
def _tie_breaker(shop: Shop) -> float:
    """Return a term for the mean makespan of the factories.

    The overall makespan depends only on the factory that ends last. This term guides the search across the plateaus.
    """
    ends = shop.factory_ends
    if len(ends) == 1:
        return 0.0
    for factory in range(len(ends)):
        ends[factory] = 0.0
    for number in range(len(shop.operations)):
        factory = factory_of(shop, shop.nodes[number].mode)
        ends[factory] = max(ends[factory], shop.times[0, number].finish)
    total = 0.0
    for factory in range(len(ends)):
        total += ends[factory]
    return float(tuning.MEAN_MAKESPAN_WEIGHT * shop.scenarios[0].makespan_weight * total / len(ends))


@entry
def anneal_rule(
    shop: Shop, rule: Rule, accepted: Rule, best: Ints, best_value: float, temperature: float, work: float, online: bool
) -> float:
    """Anneal `rule` in place at one temperature. With no `work`, only evaluate the rule as it is.

    `accepted` is scratch space for the last accepted rule. A solution that beats `best_value` is written to `best`. The
    result is the new best value.
    """
    until = shop.counters[0].work + work
    value = math.inf
    while True:
        trial = dispatch(shop, rule, online)
        if trial < best_value:
            best_value = trial
            save_solution(shop, best)
        trial += _tie_breaker(shop)
        if trial <= value - temperature * math.log(1.0 - uniform(shop.counters)):
            value = trial
            copy_rule(rule, accepted)
        else:
            copy_rule(accepted, rule)
        if shop.counters[0].work >= until or best_value <= 0:
            return best_value
        if len(shop.factory_ends) > 1 and shop.scenarios[0].makespan_weight > 0 and uniform(shop.counters) < 0.85:
            _reorder_jobs(shop, rule)
        else:
            mutate(shop, rule, online)
