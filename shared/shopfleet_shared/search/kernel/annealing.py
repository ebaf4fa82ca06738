"""Simulated annealing over the sequences of all units."""

import math

from shopfleet_shared.arrays import Ints
from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import entry, inlined
from shopfleet_shared.search.kernel.critical import find_critical
from shopfleet_shared.search.kernel.exchange import draw_exchange, estimate, make_exchange
from shopfleet_shared.search.kernel.links import begin_move, load_solution, save_solution, undo_move
from shopfleet_shared.search.kernel.reassign import reassign
from shopfleet_shared.search.kernel.rng import randrange, uniform
from shopfleet_shared.search.kernel.shop import EPSILON, Shop
from shopfleet_shared.search.kernel.timing import restore_times, retime


@inlined
def _try_move(shop: Shop, threshold: float) -> bool:
    """Draw a move and return whether it was made. An exchange whose estimate exceeds `threshold` is not made."""
    counters = shop.counters[0]
    counters.work += tuning.WORK_PER_MOVE
    unguided = uniform(shop.counters) < tuning.UNGUIDED_PROBABILITY or counters.critical_count == 0
    drawn = randrange(shop.counters, len(shop.operations) if unguided else counters.critical_count)
    number = drawn if unguided else shop.critical[drawn]
    node = shop.nodes[number]
    has_choice = node.end_mode - node.first_mode > 1 or shop.machines[node.machine].units > 1
    if has_choice and uniform(shop.counters) < (0.5 if unguided else tuning.REASSIGN_PROBABILITY):
        return reassign(shop, number)
    move = draw_exchange(shop, number, unguided)
    if move.length == 0 or (not unguided and estimate(shop, move) > threshold):
        return False
    return make_exchange(shop, move)


@entry
def anneal(
    shop: Shop, solution: Ints, best: Ints, best_value: float, temperature: float, work: float, target: float
) -> float:
    """Anneal `solution` in place at one temperature, until `work` is spent or the best value reaches `target`.

    A solution that beats `best_value` is written to `best`. The result is the new best value.
    """
    counters = shop.counters[0]
    until = counters.work + work
    load_solution(shop, solution)
    value = retime(shop, 0)
    find_critical(shop, len(shop.operations) - 1)
    while True:
        if value < best_value - EPSILON * EPSILON:
            best_value = value
            save_solution(shop, best)
        if counters.work >= until or best_value <= target:
            break
        threshold = EPSILON - temperature * math.log(1.0 - uniform(shop.counters))
        begin_move(shop)
        if _try_move(shop, threshold):
            trial = retime(shop, counters.first_changed)
            if trial - value <= threshold:
                value = trial
                find_critical(shop, counters.last_changed)
                continue
            restore_times(shop, counters.first_changed)
        if counters.undo_count:
            undo_move(shop)
    save_solution(shop, solution)
    return best_value
