"""Building a list from a dispatch rule: of the operations that can start now, the lowest score goes first."""

import math

from shopfleet_shared.arrays import Ints
from shopfleet_shared.search.kernel.compiler import compiled, entry, inlined
from shopfleet_shared.search.kernel.rng import uniform
from shopfleet_shared.search.kernel.rule_annealing import copy_rule, mutate
from shopfleet_shared.search.kernel.shop import CHANGEOVER, EPSILON, NO_INDEX, SLACK, Record, Rule, Shop
from shopfleet_shared.search.kernel.staffed.attending import is_open
from shopfleet_shared.search.kernel.staffed.listing import put, reset, save_solution, time_whole_list, value_of
from shopfleet_shared.search.kernel.staffed.placing import changeover_on, place_all, unit_slot
from shopfleet_shared.search.kernel.staffed.staff import ANYBODY, FIRST_UNIT, KEEPS_ALL, Staff
from shopfleet_shared.search.kernel.timing import arrival_of


@inlined
def _find_free_units(shop: Shop, staff: Staff, scenario: int, now: float, interval: int) -> None:
    """Note in each machine's `queue_head` its first unit that is free and open, or NO_INDEX."""
    for number in range(len(shop.machines)):
        machine = shop.machines[number]
        machine.queue_head = NO_INDEX
        for unit in range(machine.first_unit + machine.units - 1, machine.first_unit - 1, -1):
            is_free = staff.state[scenario, unit_slot(shop, unit)] <= now + EPSILON
            if is_free and is_open(shop.clocks, shop.nodes[unit].clock, interval):
                machine.queue_head = unit


@inlined
def _is_free(shop: Shop, staff: Staff, scenario: int, person: int, now: float, interval: int) -> bool:
    is_free = staff.state[scenario, staff.first_person + person] <= now + EPSILON
    return bool(is_free and is_open(shop.clocks, staff.people[person].clock, interval))


@inlined
def _free_person(shop: Shop, staff: Staff, scenario: int, need: Record, now: float, interval: int) -> int:
    group = staff.groups[need.group]
    if group.stamp != shop.counters[0].stamp:
        group.stamp = shop.counters[0].stamp
        group.person = NO_INDEX
        for place in range(need.first_person, need.end_regular):
            if _is_free(shop, staff, scenario, staff.skilled[place], now, interval):
                group.person = staff.skilled[place]
                break
    return int(group.person)


@inlined
def _free_copy(staff: Staff, scenario: int, need: Record, now: float) -> int:
    for copy in range(need.first_copy, need.end_copy):
        if staff.state[scenario, copy] <= now + EPSILON:
            return copy
    return NO_INDEX


@inlined
def _most_urgent(shop: Shop, staff: Staff, scenario: int, rule: Rule, waiting: int, now: float, interval: int) -> int:
    """Return the place in `Shop.critical` of the operation to start now, with its choices filled in, or NO_INDEX."""
    anybody = not staff.always_needs_person
    for person in range(len(staff.people)):
        anybody = anybody or _is_free(shop, staff, scenario, person, now, interval)
    if not anybody:
        return NO_INDEX
    _find_free_units(shop, staff, scenario, now, interval)
    shop.counters[0].stamp += 1
    shop.counters[0].work += waiting / 2
    best = NO_INDEX
    least = math.inf
    for place in range(waiting):
        number = shop.critical[place]
        priority = rule.priorities[number]
        unit = shop.machines[shop.mode_machines[priority.mode]].queue_head
        if unit == NO_INDEX or shop.queue_entries[number].arrival > now + EPSILON:
            continue
        changeover = changeover_on(shop, staff, scenario, shop.nodes[number], unit)
        score = priority.score + rule.penalties[SLACK] * max(priority.latest_start - now, 0.0)
        score += rule.penalties[CHANGEOVER] * changeover
        if score >= least:
            continue
        need = staff.needs[priority.mode]
        needs_person = need.end_person > need.first_person and (need.attended > 0 or changeover > 0)
        person = _free_person(shop, staff, scenario, need, now, interval) if needs_person else NO_INDEX
        copy = _free_copy(staff, scenario, need, now)
        if (person != NO_INDEX or not needs_person) and (copy != NO_INDEX or need.end_copy == need.first_copy):
            best = place
            least = score
            choice = staff.choices[number]
            choice.mode, choice.unit, choice.person, choice.copy = priority.mode, unit, person, copy
            choice.relief, choice.keeps = ANYBODY, KEEPS_ALL
    return best


@inlined
def _next_event(shop: Shop, staff: Staff, scenario: int, waiting: int, now: float, interval: int) -> float:
    """Return the next time at which anything becomes free, opens or arrives after a wait."""
    soonest = shop.clocks[0, interval].ends
    for slot in range(FIRST_UNIT, staff.first_start):
        if now + EPSILON < staff.state[scenario, slot] < soonest:
            soonest = staff.state[scenario, slot]
    for place in range(waiting):
        if now + EPSILON < shop.queue_entries[shop.critical[place]].arrival < soonest:
            soonest = shop.queue_entries[shop.critical[place]].arrival
    shop.counters[0].work += (staff.first_start + waiting) / 4
    return float(soonest)


@compiled
def _dispatch_in(shop: Shop, staff: Staff, scenario: int, rule: Rule) -> None:
    """The first entries of `Shop.critical` are the next operation of each job that has one."""
    size = len(shop.operations)
    waiting = 0
    for job in range(len(shop.jobs)):
        if shop.jobs[job].last < size:
            number = shop.critical[waiting] = shop.jobs[job].first
            shop.queue_entries[number].arrival = arrival_of(shop, scenario, shop.nodes[number])
            waiting += 1

    now = 0.0
    interval = position = 0
    while position < size:
        while shop.clocks[0, interval].ends <= now + EPSILON:
            interval += 1
        place = _most_urgent(shop, staff, scenario, rule, waiting, now, interval)
        if place == NO_INDEX:
            now = _next_event(shop, staff, scenario, waiting, now, interval)
            continue
        put(shop, shop.critical[place], position)
        place_all(shop, staff, scenario, position, position + 1, now, False)
        position += 1
        following = shop.nodes[shop.critical[place]].job_next
        if following < size:
            shop.critical[place] = following
            shop.queue_entries[following].arrival = arrival_of(shop, scenario, shop.nodes[following])
        else:
            waiting -= 1
            shop.critical[place] = shop.critical[waiting]
    shop.counters[0].work += size * (16 + staff.first_copy / 4)


@entry
def anneal_staffed_rule(
    shop: Shop,
    staff: Staff,
    rule: Rule,
    accepted: Rule,
    best: Ints,
    best_value: float,
    temperature: float,
    work: float,
    online: bool,
) -> float:
    """Anneal `rule` in place at one temperature. With no `work`, only evaluate the rule as it is.

    The list is built in the first scenario and then timed in all. With `online`, each scenario builds its own.
    A solution that beats `best_value` is written to `best`. The result is the new best value.
    """
    until = shop.counters[0].work + work
    value = math.inf
    while True:
        reset(shop, staff)
        for scenario in range(len(shop.scenarios) - 1 if online else 0, -1, -1):
            _dispatch_in(shop, staff, scenario, rule)
        trial = value_of(shop, staff.state) if online else time_whole_list(shop, staff, False)
        if trial < best_value:
            best_value = trial
            save_solution(shop, staff, best)
        if trial <= value - temperature * math.log(1.0 - uniform(shop.counters)):
            value = trial
            copy_rule(rule, accepted)
        else:
            copy_rule(accepted, rule)
        if shop.counters[0].work >= until or best_value <= 0:
            return best_value
        mutate(shop, rule, online)
