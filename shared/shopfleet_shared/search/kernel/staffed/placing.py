"""Placing operations one after another, each as early as its unit, its person and its tool allow."""

import math

from shopfleet_shared.search.kernel.clocks import to_axis, to_clock
from shopfleet_shared.search.kernel.compiler import inlined
from shopfleet_shared.search.kernel.shop import EPSILON, NO_INDEX, Record, Shop
from shopfleet_shared.search.kernel.staffed.attending import attend, first_meeting, interval_from, release
from shopfleet_shared.search.kernel.staffed.staff import (
    ANYBODY,
    FIRST_UNIT,
    KEEPS_COPY,
    KEEPS_PERSON,
    KEEPS_UNIT,
    MAKESPAN,
    VALUE,
    Staff,
)
from shopfleet_shared.search.kernel.timing import arrival_of, changeover_between, finish_of, job_value

RANK_WEIGHT = 1e-5
FREE_WEIGHT = 1e-9
"""With these weights a single number ranks the people. Comparing them term by term would take three times as long."""


@inlined
def unit_slot(shop: Shop, unit: int) -> int:
    return FIRST_UNIT + unit - len(shop.operations)


@inlined
def changeover_on(shop: Shop, staff: Staff, scenario: int, node: Record, unit: int) -> float:
    if not shop.has_changeovers:
        return 0.0
    last = int(staff.state[scenario, staff.first_last + unit - len(shop.operations)])
    return changeover_between(shop, shop.nodes[last], node, shop.nodes[unit].machine)


@inlined
def _best_unit(shop: Shop, staff: Staff, node: Record, mode: int, arrival: float) -> int:
    """Return the unit that would end the operation first. Of equals, take the one that is free last."""
    machine = shop.machines[shop.mode_machines[mode]]
    best = machine.first_unit
    if machine.units == 1:
        return int(best)
    least = math.inf
    for unit in range(machine.first_unit, machine.first_unit + machine.units):
        free = staff.state[0, unit_slot(shop, unit)]
        changeover = changeover_on(shop, staff, 0, node, unit)
        finish = finish_of(shop, shop.nodes[unit].clock, arrival, free, changeover, shop.mode_hours[0, mode])
        finish += changeover  # it takes a person's time, even if it does not hold the operation up
        if finish < least - EPSILON or (finish < least + EPSILON and free > staff.state[0, unit_slot(shop, best)]):
            best = unit
            least = finish
    return int(best)


@inlined
def _best_copy(staff: Staff, need: Record, begin: float) -> int:
    """Of the copies that are free in time, return the one that is free last. If none is, return the first free."""
    best = need.first_copy
    for copy in range(need.first_copy + 1, need.end_copy):
        free, other = staff.state[0, copy], staff.state[0, best]
        if (other < free <= begin + EPSILON) or (free < other and other > begin + EPSILON):
            best = copy
    return int(best)


@inlined
def _best_person(shop: Shop, staff: Staff, need: Record, clock: int, begin: float) -> int:
    """Return who can begin first. Of equals, take the one who is least needed elsewhere, and then the one free last."""
    interval = 0 if need.is_always_in else interval_from(shop.clocks, begin)
    best = 0
    least = math.inf
    for place in range(need.first_person, need.end_regular):
        person = staff.skilled[place]
        free = staff.state[0, staff.first_person + person]
        start = max(free, begin)
        if not need.is_always_in and start < least:
            start = first_meeting(shop.clocks, clock, staff.people[person].clock, interval, start, least)
        key = start + RANK_WEIGHT * staff.people[person].rank - FREE_WEIGHT * free
        best = person if key < least else best
        least = min(key, least)
    return int(best)


@inlined
def _chosen(choice: Record, bit: int, present: int, best: int, is_loading: bool) -> int:
    """While a solution is loaded, every choice stays, and is marked as kept only if it differs from the best."""
    if not is_loading:
        return best
    if present < 0 or present == best:
        choice.keeps &= ~bit
        return best
    return present


@inlined
def _with_own_hours(
    shop: Shop, staff: Staff, scenario: int, number: int, arrival: float, free: float, changeover: float
) -> float:
    """Book the people of an operation whose people have hours of their own, and return its finish."""
    choice = staff.choices[number]
    need = staff.needs[choice.mode]
    clocks, clock, people = shop.clocks, shop.nodes[choice.unit].clock, staff.people
    hours = shop.mode_hours[scenario, choice.mode]
    attended = min(hours, need.attended)
    frees = staff.state[scenario, staff.first_person : staff.first_copy]
    starts = staff.state[scenario, staff.first_start : staff.first_last]
    team = staff.teams[number]
    regular = need.end_regular - need.first_person
    nobody = staff.skilled[:0]
    reliefs = staff.skilled[need.first_person : need.end_person] if choice.relief == ANYBODY else nobody
    if choice.relief >= 0 and choice.relief != team[0] and starts[choice.relief] <= max(free, arrival) + EPSILON:
        team[1] = choice.relief

    start, until = attend(
        clocks,
        clock,
        people,
        frees,
        starts,
        team,
        reliefs,
        regular,
        max(free, arrival - changeover),
        changeover + attended,
    )
    if changeover > 0:
        start = until = max(arrival, attend(clocks, clock, people, frees, starts, team, nobody, 0, free, changeover)[1])
        if need.attended > 0:
            start, until = attend(clocks, clock, people, frees, starts, team, nobody, 0, start, attended)
    if team[1] != NO_INDEX and choice.relief != ANYBODY:
        begun = max(frees[team[1]], free if changeover > 0 else start)
        if release(clocks, clock, people, frees, team, team[1], until) <= begun + EPSILON:
            team[1] = NO_INDEX  # that person was never needed
    for place in range(len(team)):
        if team[place] != NO_INDEX:
            is_only = place == 0 and team[1] == NO_INDEX and need.attended > 0
            frees[team[place]] = until if is_only else release(clocks, clock, people, frees, team, team[place], until)
            starts[team[place]] = start
    shop.counters[0].work += 12
    return finish_of(shop, clock, until, until, 0.0, hours - attended) if hours > attended else until


@inlined
def _place(shop: Shop, staff: Staff, scenario: int, number: int, not_before: float, is_loading: bool) -> float:
    """Book all that an operation needs, and return its finish. Choices are made in the first scenario."""
    node = shop.nodes[number]
    choice = staff.choices[number]
    need = staff.needs[choice.mode]
    hours = shop.mode_hours[scenario, choice.mode]
    arrival = arrival_of(shop, scenario, node)
    chooses = (~choice.keeps if scenario == 0 else 0) | (-1 if is_loading and scenario == 0 else 0)

    if chooses & KEEPS_UNIT:
        choice.unit = _chosen(
            choice, KEEPS_UNIT, choice.unit, _best_unit(shop, staff, node, choice.mode, arrival), is_loading
        )
    clock = shop.nodes[choice.unit].clock
    changeover = changeover_on(shop, staff, scenario, node, choice.unit)
    free = max(staff.state[scenario, unit_slot(shop, choice.unit)], not_before)
    has_tool = need.end_copy > need.first_copy
    if has_tool:
        if chooses & KEEPS_COPY:
            copy = _best_copy(staff, need, max(free, arrival - changeover))
            choice.copy = _chosen(choice, KEEPS_COPY, choice.copy, copy, is_loading)
        free = max(free, staff.state[scenario, choice.copy])

    staff.teams[number, 0] = NO_INDEX
    if need.end_person == need.first_person or (need.attended == 0 and changeover == 0):
        finish = finish_of(shop, clock, arrival, free, changeover, hours)
    else:
        if chooses & KEEPS_PERSON or choice.person == NO_INDEX:
            person = _best_person(shop, staff, need, clock, max(free, arrival - changeover))
            choice.person = _chosen(choice, KEEPS_PERSON, choice.person, person, is_loading)
        staff.teams[number, 0] = choice.person
        for place in range(1, staff.teams.shape[1]):
            staff.teams[number, place] = NO_INDEX
        if need.is_always_in:
            slot = staff.first_person + choice.person
            finish = finish_of(shop, clock, arrival, max(free, staff.state[scenario, slot]), changeover, hours)
            alone = max(hours - need.attended, 0.0)
            is_plain = clock == 0 or alone == 0
            until = (
                finish - alone
                if is_plain
                else to_axis(shop.clocks, clock, to_clock(shop.clocks, clock, finish) - alone)
            )
            staff.state[scenario, slot] = until
            staff.state[scenario, staff.first_start + choice.person] = until - min(hours, need.attended)
        else:
            finish = _with_own_hours(shop, staff, scenario, number, arrival, free, changeover)

    staff.state[scenario, unit_slot(shop, choice.unit)] = finish
    staff.state[scenario, staff.first_last + choice.unit - len(shop.operations)] = number
    if has_tool:
        staff.state[scenario, choice.copy] = finish
    if scenario == 0:
        choice.start = finish - hours
    return finish


@inlined
def place_all(
    shop: Shop, staff: Staff, scenario: int, first: int, end: int, not_before: float, is_loading: bool
) -> None:
    """Place the operations at some positions of the list, and add the jobs that end with them to the objective."""
    for position in range(first, end):
        number = shop.operations[position]
        finish = _place(shop, staff, scenario, number, not_before, is_loading)
        shop.times[scenario, number].finish = finish
        node = shop.nodes[number]
        if node.job_next >= len(shop.operations):
            staff.state[scenario, VALUE] += job_value(shop, shop.scenarios[scenario], shop.jobs[node.job], finish)
            staff.state[scenario, MAKESPAN] = max(staff.state[scenario, MAKESPAN], finish)
