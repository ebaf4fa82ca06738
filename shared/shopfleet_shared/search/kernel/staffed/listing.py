"""Timing a whole list, or the part of it behind a move, and keeping or taking back the result."""

import math

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, NO_INDEX, Record, Shop
from shopfleet_shared.search.kernel.staffed.placing import place_all
from shopfleet_shared.search.kernel.staffed.staff import (
    COPY,
    FIRST_UNIT,
    KEEPS_ALL,
    LEAD,
    MAKESPAN,
    MODE,
    OPERATION,
    RELIEF,
    UNIT,
    VALUE,
    Staff,
)
from shopfleet_shared.search.kernel.timing import job_value, tardiness_rate


@inlined
def _copy_state(source: Floats, target: Floats) -> None:
    for scenario in range(source.shape[0]):
        for slot in range(source.shape[1]):
            target[scenario, slot] = source[scenario, slot]


@inlined
def _copy_choice(source: Record, target: Record) -> None:
    target.mode = source.mode
    target.unit = source.unit
    target.person = source.person
    target.copy = source.copy
    target.relief = source.relief
    target.keeps = source.keeps
    target.start = source.start


@inlined
def put(shop: Shop, number: int, position: int) -> None:
    shop.operations[position] = number
    shop.nodes[number].position = position


@compiled
def reset(shop: Shop, staff: Staff) -> None:
    """Set the state to that before the first operation, in which only the jobs with nothing left to start count."""
    first = staff.accepted_states[0]
    for scenario in range(len(shop.scenarios)):
        first[scenario, VALUE] = first[scenario, MAKESPAN] = 0.0
        for number in range(len(shop.jobs)):
            job = shop.jobs[number]
            if job.last >= len(shop.operations):
                finish = shop.times[scenario, job.last].finish
                first[scenario, VALUE] += job_value(shop, shop.scenarios[scenario], job, finish)
                first[scenario, MAKESPAN] = max(first[scenario, MAKESPAN], finish)
    _copy_state(first, staff.state)


@inlined
def value_of(shop: Shop, state: Floats) -> float:
    value = 0.0
    for scenario in range(len(shop.scenarios)):
        value += state[scenario, VALUE] + shop.scenarios[scenario].makespan_weight * state[scenario, MAKESPAN]
    return value


@inlined
def _mean_delay(staff: Staff, block: int, first: int, end: int) -> float:
    """Return how much later than in the accepted list some slots are free, on average."""
    delay = 0.0
    for scenario in range(staff.state.shape[0]):
        for slot in range(first, end):
            delay += staff.state[scenario, slot] - staff.accepted_states[block, scenario, slot]
    return delay / (staff.state.shape[0] * (end - first)) if end > first else math.inf


@inlined
def _estimate(shop: Shop, staff: Staff, block: int) -> float:
    """Estimate what a move costs, from the state after the same operations in both lists."""
    so_far = 0.0
    for scenario in range(len(shop.scenarios)):
        so_far += staff.state[scenario, VALUE] - staff.accepted_states[block, scenario, VALUE]
    of_units = _mean_delay(staff, block, FIRST_UNIT, staff.first_person)
    of_people = _mean_delay(staff, block, staff.first_person, staff.first_copy)
    return float(so_far + tuning.LASTING_DELAY * min(of_units, of_people) * staff.rates[block])


@inlined
def time_list(shop: Shop, staff: Staff, first: int, last: int, threshold: float, is_loading: bool) -> int:
    """Time the list after a move has changed the positions `first` to `last`, and return how far it was timed.

    Timing stops early if the move seems to cost more than `threshold`.
    """
    size = len(shop.operations)
    block = first // staff.block
    _copy_state(staff.accepted_states[block], staff.state)
    position = block * staff.block
    while position < size:
        end = min(position + staff.block, size)
        for scenario in range(len(shop.scenarios)):
            place_all(shop, staff, scenario, position, end, 0.0, is_loading)
        shop.counters[0].work += len(shop.scenarios) * (end - position) * staff.work_per_operation
        position = end
        block += 1
        if last + staff.block <= position < size and _estimate(shop, staff, block) > threshold:
            break
        _copy_state(staff.state, staff.trial_states[block])
    return position


@inlined
def accept(shop: Shop, staff: Staff, first: int) -> None:
    """Keep the list that has just been timed, which differs from the accepted one from position `first` on."""
    size = len(shop.operations)
    first_block = first // staff.block
    for block in range(first_block + 1, len(staff.accepted_states)):
        _copy_state(staff.trial_states[block], staff.accepted_states[block])
    for position in range(first_block * staff.block, size):
        number = staff.accepted_list[position] = shop.operations[position]
        _copy_choice(staff.choices[number], staff.accepted_choices[number])
        for scenario in range(len(shop.scenarios)):
            shop.times[scenario, number].saved_finish = shop.times[scenario, number].finish

    for block in range(len(staff.rates)):
        staff.rates[block] = 0.0
    for scenario in range(len(shop.scenarios)):
        weights = shop.scenarios[scenario]
        staff.rates[len(staff.rates) - 1] += weights.makespan_weight
        for number in range(len(shop.jobs) if weights.cost_weight > 0 or weights.tardiness_weight > 0 else 0):
            job = shop.jobs[number]
            if job.last < size:
                is_late = shop.times[scenario, job.last].finish > job.due + EPSILON
                rate = weights.cost_weight * job.weight + (tardiness_rate(weights, job) if is_late else 0.0)
                staff.rates[shop.nodes[job.last].position // staff.block] += rate
    for block in range(len(staff.rates) - 2, -1, -1):
        staff.rates[block] += staff.rates[block + 1]
    shop.counters[0].work += len(shop.scenarios) * (size - first + len(shop.jobs)) / 2


@inlined
def reject(shop: Shop, staff: Staff, first: int, end: int) -> None:
    """Go back to the accepted list, after the positions from `first` up to `end` have been changed or timed."""
    for position in range(first // staff.block * staff.block, end):
        number = staff.accepted_list[position]
        put(shop, number, position)
        _copy_choice(staff.accepted_choices[number], staff.choices[number])
        for scenario in range(len(shop.scenarios)):
            shop.times[scenario, number].finish = shop.times[scenario, number].saved_finish


@compiled
def time_whole_list(shop: Shop, staff: Staff, is_loading: bool) -> float:
    time_list(shop, staff, 0, len(shop.operations), math.inf, is_loading)
    return value_of(shop, staff.state)


@compiled
def load_solution(shop: Shop, staff: Staff, solution: Ints) -> float:
    """Make a solution the accepted list, and return its value."""
    for position in range(len(shop.operations)):
        put(shop, solution[position, OPERATION], position)
        choice = staff.choices[solution[position, OPERATION]]
        choice.mode = solution[position, MODE]
        choice.unit = solution[position, UNIT]
        choice.person = solution[position, LEAD]
        choice.copy = solution[position, COPY]
        choice.relief = solution[position, RELIEF]
        choice.keeps = KEEPS_ALL
    reset(shop, staff)
    value = time_whole_list(shop, staff, True)
    accept(shop, staff, 0)
    return value


@compiled
def save_solution(shop: Shop, staff: Staff, solution: Ints) -> None:
    for position in range(len(shop.operations)):
        choice = staff.choices[shop.operations[position]]
        solution[position, OPERATION] = shop.operations[position]
        solution[position, MODE] = choice.mode
        solution[position, UNIT] = choice.unit
        solution[position, LEAD] = choice.person
        solution[position, COPY] = choice.copy
        solution[position, RELIEF] = choice.relief
    shop.counters[0].work += len(shop.operations) / 2


@inlined
def choose_anew(choice: Record) -> None:
    choice.keeps = 0
    choice.person = NO_INDEX
