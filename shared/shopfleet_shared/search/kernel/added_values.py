"""What each job adds to the objective at its own factory, and what it would add at each of the others."""

import math

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.search.kernel.compiler import compiled, entry
from shopfleet_shared.search.kernel.links import begin_move, load_solution, undo_move
from shopfleet_shared.search.kernel.reassign import factory_of, transfer
from shopfleet_shared.search.kernel.shop import Shop
from shopfleet_shared.search.kernel.timing import job_value, restore_times, retime, scenario_value


@compiled
def _value_at(shop: Shop, job: int, factory: int) -> float:
    begin_move(shop)
    value = math.inf
    if transfer(shop, job, factory):
        value = retime(shop, shop.counters[0].first_changed)
        restore_times(shop, shop.counters[0].first_changed)
    undo_move(shop)
    return value


@compiled
def _value_without(shop: Shop, job: int) -> float:
    """Return the objective value as if the job took no time and cost nothing."""
    own = shop.jobs[job]
    for number in range(own.first, own.last + 1):
        shop.times[0, number].hours = 0.0
    first = shop.nodes[own.first].position
    value = retime(shop, first) - job_value(shop, shop.scenarios[0], own, shop.times[0, own.last].finish)
    restore_times(shop, first)
    for number in range(own.first, own.last + 1):
        shop.times[0, number].hours = shop.mode_hours[0, shop.nodes[number].mode]
    return value


@entry
def fill_added_values(shop: Shop, solution: Ints, jobs: Ints, added: Floats) -> None:
    """Fill `added`, which is indexed as [index in `jobs`, factory]. The shop must have exactly one scenario."""
    load_solution(shop, solution)
    retime(shop, 0)
    value = scenario_value(shop, 0)
    for row in range(len(jobs)):
        job = jobs[row]
        without = _value_without(shop, job)
        current_factory = factory_of(shop, shop.nodes[shop.jobs[job].first].mode)
        for factory in range(added.shape[1]):
            added[row, factory] = (value if factory == current_factory else _value_at(shop, job, factory)) - without
