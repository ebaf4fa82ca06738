"""Simulated annealing over the list."""

import math

from shopfleet_shared.arrays import Ints
from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import entry, inlined
from shopfleet_shared.search.kernel.links import begin_move
from shopfleet_shared.search.kernel.rng import randrange, uniform
from shopfleet_shared.search.kernel.shop import EPSILON, Shop
from shopfleet_shared.search.kernel.staffed.critical import find_critical
from shopfleet_shared.search.kernel.staffed.listing import (
    accept,
    choose_anew,
    load_solution,
    reject,
    save_solution,
    time_list,
    time_whole_list,
    value_of,
)
from shopfleet_shared.search.kernel.staffed.moves import make_move, sort_by_start
from shopfleet_shared.search.kernel.staffed.staff import Staff


@inlined
def _tie_breaker(shop: Shop, staff: Staff) -> float:
    """Return a term for the mean time at which people are free. It guides a makespan across its plateaus."""
    total = 0.0
    for scenario in range(len(shop.scenarios)):
        for slot in range(staff.first_person, staff.first_copy):
            total += shop.scenarios[scenario].makespan_weight * staff.state[scenario, slot]
    return tuning.MEAN_FREE_WEIGHT * total / max(len(staff.people), 1)


@entry
def anneal_list(
    shop: Shop,
    staff: Staff,
    solution: Ints,
    best: Ints,
    best_value: float,
    temperature: float,
    work: float,
    target: float,
) -> float:
    """Anneal `solution` in place at one temperature, until `work` is spent or the best value reaches `target`.

    A solution that beats `best_value` is written to `best`. The result is the new best value.
    """
    counters = shop.counters[0]
    size = len(shop.operations)
    until = counters.work + work
    value = load_solution(shop, staff, solution)
    energy = value + _tie_breaker(shop, staff)
    find_critical(shop, staff, 0)
    is_first = True
    unsorted = tuning.MOVES_BETWEEN_SORTS
    while True:
        if value < best_value - EPSILON * EPSILON:
            best_value = value
            save_solution(shop, staff, best)
        if counters.work >= until or best_value <= target:
            break
        threshold = EPSILON - temperature * math.log(1.0 - uniform(shop.counters))
        begin_move(shop)
        counters.work += tuning.WORK_PER_MOVE
        is_sort = unsorted >= tuning.MOVES_BETWEEN_SORTS
        if is_sort:
            sort_by_start(shop, staff)
            for number in range(size if is_first else 0):  # the choices of a loaded solution may be out of date
                choose_anew(staff.choices[number])
            is_first, unsorted = False, 0
            first, end = 0, size
            time_whole_list(shop, staff, False)
        else:
            make_move(shop, staff)
            first = counters.first_changed
            limit = math.inf if uniform(shop.counters) < tuning.UNGUIDED_PROBABILITY else threshold
            end = time_list(shop, staff, first, counters.last_changed, limit, False)
        trial = value_of(shop, staff.state)
        if end == size and trial + _tie_breaker(shop, staff) - energy <= threshold:
            before, value, energy = energy, trial, trial + _tie_breaker(shop, staff)
            accept(shop, staff, first)
            unsorted += not is_sort
            if is_sort or abs(energy - before) > EPSILON:
                find_critical(shop, staff, randrange(shop.counters, len(shop.scenarios)))
        else:
            reject(shop, staff, first, end)
    save_solution(shop, staff, solution)
    return best_value
