"""The moves on a list. Each notes the positions that it changes in `first_changed` and `last_changed`."""

from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.reassign import random_mode
from shopfleet_shared.search.kernel.rng import log_uniform, randrange, uniform
from shopfleet_shared.search.kernel.shop import NO_INDEX, Record, Shop
from shopfleet_shared.search.kernel.staffed.listing import choose_anew, put
from shopfleet_shared.search.kernel.staffed.staff import ANYBODY, KEEPS_PERSON, KEEPS_UNIT, NOBODY, Staff


@inlined
def _note(shop: Shop, one: int, other: int) -> None:
    counters = shop.counters[0]
    counters.first_changed = min(counters.first_changed, one, other)
    counters.last_changed = max(counters.last_changed, one, other)


@inlined
def _shift(shop: Shop, staff: Staff, number: int, target: int, keeps_units: bool) -> None:
    """Move an operation to a position. The steps of its job that it would pass go along with it.

    With `keeps_units`, so does all that those steps would pass on their own units, and so on.
    """
    counters = shop.counters[0]
    counters.stamp += 1
    first_job = len(shop.nodes) - 1 - len(shop.jobs)
    origin = shop.nodes[number].position
    target = min(max(target, 0), len(shop.operations) - 1)
    direction = 1 if target > origin else -1
    distance = (target - origin) * direction
    shifted = 0
    for step in range(distance + 1):
        passed = shop.operations[origin + step * direction]
        job, unit = shop.nodes[first_job + shop.nodes[passed].job], shop.nodes[staff.choices[passed].unit]
        if step == 0 or job.mark == counters.stamp or unit.mark == counters.stamp:
            job.mark = counters.stamp
            if step and keeps_units:
                unit.mark = counters.stamp
            shop.shifted[shifted] = passed
            shifted += 1
            choose_anew(staff.choices[passed])
        else:
            put(shop, passed, origin + (step - shifted) * direction)
    for index in range(shifted):
        put(shop, shop.shifted[index], origin + (distance + 1 - shifted + index) * direction)
    _note(shop, origin, target)
    counters.work += distance


@inlined
def _rival(shop: Shop, staff: Staff, number: int, direction: int, by_person: bool) -> int:
    """Return the position of a nearby operation with the same machine, tool or person, or the operation's own."""
    choice = staff.choices[number]
    by_tool = staff.needs[choice.mode].end_copy > 0 and uniform(shop.counters) < 0.5
    to_pass = log_uniform(shop.counters, tuning.LINE_SEGMENT_BITS if shop.has_changeovers else tuning.RIVAL_BITS)
    found = position = shop.nodes[number].position
    while to_pass and 0 <= position + direction < len(shop.operations):
        position += direction
        other = staff.choices[shop.operations[position]]
        if (
            other.person == choice.person
            if by_person
            else other.copy == choice.copy
            if by_tool
            else other.unit == choice.unit
        ):
            found = position
            to_pass -= 1
    shop.counters[0].work += abs(position - shop.nodes[number].position) / 4
    return int(found)


@inlined
def _shift_job(shop: Shop, staff: Staff, number: int, distance: int) -> None:
    """Move an operation by some positions, and the earlier or the later steps of its job by as many."""
    job = shop.jobs[shop.nodes[number].job]
    draw = uniform(shop.counters)
    first = number if draw < 0.3 else job.first
    last = number if draw > 0.7 else job.last
    for step in range(last - first + 1):
        moved = first + step if distance < 0 else last - step
        _shift(shop, staff, moved, shop.nodes[moved].position + distance, False)


@inlined
def _keep_random_person(shop: Shop, staff: Staff, choice: Record) -> None:
    need = staff.needs[choice.mode]
    choice.person = staff.skilled[need.first_person + randrange(shop.counters, need.end_regular - need.first_person)]
    choice.keeps |= KEEPS_PERSON


@inlined
def _change_choice(shop: Shop, staff: Staff, number: int) -> None:
    """Change an operation's machine, its unit, its person, or who carries it on."""
    choice = staff.choices[number]
    need = staff.needs[choice.mode]
    machine = shop.machines[shop.mode_machines[choice.mode]]
    mode = random_mode(shop, number)
    draw = uniform(shop.counters)
    if mode != choice.mode:
        choice.mode, choice.relief = mode, ANYBODY
        choose_anew(choice)
    elif draw < 0.3 and machine.units > 1:
        choice.unit = machine.first_unit + randrange(shop.counters, machine.units)
        choice.keeps |= KEEPS_UNIT
    elif draw < 0.15 and not need.is_always_in and choice.person != NO_INDEX:  # its person only fills in for another
        choice.relief = choice.person
        _keep_random_person(shop, staff, choice)
    elif draw < 0.6 and not need.is_always_in:
        drawn = need.first_person + randrange(shop.counters, need.end_person - need.first_person)
        choice.relief = ANYBODY if choice.relief != ANYBODY else NOBODY if draw < 0.4 else staff.skilled[drawn]
    elif choice.keeps or need.end_regular - need.first_person < 2:
        choose_anew(choice)
    else:
        _keep_random_person(shop, staff, choice)
    _note(shop, shop.nodes[number].position, shop.nodes[number].position)


@inlined
def _draw_critical(shop: Shop) -> tuple[int, int]:
    """Draw a critical operation and one that it waits for, directly or not. Return the one to move, and where to."""
    number = shop.critical[randrange(shop.counters, shop.counters[0].critical_count)]
    blocker = shop.nodes[number].unit_prev
    while shop.nodes[blocker].unit_prev != NO_INDEX and uniform(shop.counters) < tuning.FURTHER_BLOCKER_PROBABILITY:
        blocker = shop.nodes[blocker].unit_prev
    if uniform(shop.counters) < 0.5:
        return number, shop.nodes[blocker].position
    return blocker, shop.nodes[number].position


@inlined
def _draw_any(shop: Shop, staff: Staff) -> tuple[int, int]:
    size = len(shop.operations)
    position = randrange(shop.counters, size)
    if shop.scenarios[0].makespan_weight > 0 and uniform(shop.counters) < tuning.END_OF_LIST_PROBABILITY:
        position = size - 1 - randrange(shop.counters, min(size, 2 * staff.first_copy))
    number = shop.operations[position]
    direction = 1 if uniform(shop.counters) < 0.5 else -1
    return number, _rival(shop, staff, number, direction, uniform(shop.counters) < tuning.BY_PERSON_PROBABILITY)


@inlined
def make_move(shop: Shop, staff: Staff) -> None:
    is_guided = shop.counters[0].critical_count > 0 and uniform(shop.counters) < tuning.CRITICAL_PROBABILITY
    number, target = _draw_critical(shop) if is_guided else _draw_any(shop, staff)
    position = shop.nodes[number].position
    if uniform(shop.counters) < staff.choice_probability:
        _change_choice(shop, staff, number)
        if uniform(shop.counters) < 0.7:
            return
    draw = uniform(shop.counters)
    if draw < tuning.JOB_SHIFT_PROBABILITY:
        _shift_job(shop, staff, number, target - position)
        return
    other = shop.operations[target]
    for turn in range(2 if draw < tuning.JOB_SHIFT_PROBABILITY + tuning.SWAP_PROBABILITY else 1):
        keeps_units = uniform(shop.counters) < tuning.KEEP_UNITS_PROBABILITY
        _shift(shop, staff, other if turn else number, position if turn else target, keeps_units)


@compiled
def sort_by_start(shop: Shop, staff: Staff) -> None:
    """Sort the list by the starts in the first scenario. It is nearly sorted, so insertion is quick."""
    for position in range(1, len(shop.operations)):
        number = shop.operations[position]
        start = staff.choices[number].start
        while position > 0 and staff.choices[shop.operations[position - 1]].start > start:
            if shop.operations[position - 1] == shop.nodes[number].job_prev:
                break
            put(shop, shop.operations[position - 1], position)
            position -= 1
        put(shop, number, position)
    shop.counters[0].work += 2 * len(shop.operations)
