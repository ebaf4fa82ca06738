"""Building a solution from a dispatch rule: the machine that can start first takes its lowest-scoring operation."""

import math

from shopfleet_shared.search.kernel.clocks import to_axis, to_clock
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.links import append, clear_units
from shopfleet_shared.search.kernel.shop import CHANGEOVER, EPSILON, IDLE, NO_INDEX, SLACK, Rule, Shop
from shopfleet_shared.search.kernel.timing import arrival_of, changeover_between, finish_of, retime, scenario_value


@inlined
def _free_at(shop: Shop, scenario: int, unit: int) -> float:
    return float(shop.times[scenario, shop.nodes[unit].unit_prev].finish)


@inlined
def _first_free(shop: Shop, scenario: int, machine: int) -> int:
    first = shop.machines[machine].first_unit
    best = first
    for unit in range(first + 1, first + shop.machines[machine].units):
        if _free_at(shop, scenario, unit) < _free_at(shop, scenario, best):
            best = unit
    return int(best)


@inlined
def _enqueue(shop: Shop, scenario: int, rule: Rule, number: int) -> None:
    """Add an operation to its machine's queue, which is a linked list."""
    machine_id = shop.mode_machines[rule.priorities[number].mode]
    machine = shop.machines[machine_id]
    entry = shop.queue_entries[number]
    entry.arrival = arrival_of(shop, scenario, shop.nodes[number])
    entry.next = machine.queue_head
    machine.queue_head = number
    free = _free_at(shop, scenario, _first_free(shop, scenario, machine_id))
    machine.earliest_start = min(machine.earliest_start, max(entry.arrival, free))


@inlined
def _earliest_machine(shop: Shop) -> int:
    best = 0
    for machine in range(1, len(shop.machines)):
        if shop.machines[machine].earliest_start < shop.machines[best].earliest_start:
            best = machine
    return best


@inlined
def _earliest_open_machine(shop: Shop) -> int:
    """A machine that is closed while others work chooses only when it opens, from all that has arrived by then."""
    while True:
        machine_id = _earliest_machine(shop)
        machine = shop.machines[machine_id]
        if machine.clock == 0:
            return machine_id
        just_after = to_clock(shop.clocks, machine.clock, machine.earliest_start) + 2 * EPSILON
        opens = to_axis(shop.clocks, machine.clock, just_after) - 2 * EPSILON
        if opens <= machine.earliest_start + EPSILON:
            return machine_id
        machine.earliest_start = opens


@inlined
def _score(shop: Shop, rule: Rule, number: int, machine_id: int, unit: int) -> float:
    machine = shop.machines[machine_id]
    priority = rule.priorities[number]
    score = priority.score + rule.penalties[SLACK] * max(priority.latest_start - machine.earliest_start, 0.0)
    last = shop.nodes[shop.nodes[unit].unit_prev]
    score += rule.penalties[CHANGEOVER] * changeover_between(shop, last, shop.nodes[number], machine_id)
    idle = shop.queue_entries[number].arrival - machine.earliest_start
    if idle > EPSILON and machine.clock != 0:
        start = machine.earliest_start
        idle = to_clock(shop.clocks, machine.clock, start + idle) - to_clock(shop.clocks, machine.clock, start)
    return float(score + rule.penalties[IDLE] * idle if idle > EPSILON else score)


@inlined
def _choose(shop: Shop, rule: Rule, machine_id: int, unit: int) -> int:
    best = number = shop.machines[machine_id].queue_head
    least = math.inf
    while number != NO_INDEX:
        score = _score(shop, rule, number, machine_id, unit)
        if score <= least:
            least = score
            best = number
        number = shop.queue_entries[number].next
        shop.counters[0].work += 1
    return int(best)


@inlined
def _dequeue(shop: Shop, scenario: int, machine_id: int, leaving: int) -> None:
    machine = shop.machines[machine_id]
    if machine.queue_head == leaving:
        machine.queue_head = shop.queue_entries[leaving].next
    earliest = math.inf
    number = machine.queue_head
    while number != NO_INDEX:
        entry = shop.queue_entries[number]
        if entry.next == leaving:
            entry.next = shop.queue_entries[leaving].next
        earliest = min(earliest, entry.arrival)
        number = entry.next
    machine.earliest_start = max(earliest, _free_at(shop, scenario, _first_free(shop, scenario, machine_id)))


@compiled
def _dispatch_in(shop: Shop, scenario: int, rule: Rule, online: bool) -> None:
    clear_units(shop)
    for machine_id in range(len(shop.machines)):
        shop.machines[machine_id].queue_head = NO_INDEX
        shop.machines[machine_id].earliest_start = math.inf
    for job in range(len(shop.jobs)):
        if shop.jobs[job].last < len(shop.operations):
            _enqueue(shop, scenario, rule, shop.jobs[job].first)

    for position in range(len(shop.operations)):
        machine_id = _earliest_open_machine(shop) if online else _earliest_machine(shop)
        unit = _first_free(shop, scenario, machine_id)
        if online:  # of several free units, the one with the lowest number takes the work
            unit = shop.machines[machine_id].first_unit
            while _free_at(shop, scenario, unit) > shop.machines[machine_id].earliest_start + EPSILON:
                unit += 1
        number = _choose(shop, rule, machine_id, unit)
        free = _free_at(shop, scenario, unit)
        if online:  # a machine cannot change over for an operation before it has chosen that operation
            free = max(free, shop.queue_entries[number].arrival)
        append(shop, position, number, rule.priorities[number].mode, unit)
        node = shop.nodes[number]
        time = shop.times[scenario, number]
        time.finish = finish_of(shop, node.clock, shop.queue_entries[number].arrival, free, node.changeover, time.hours)
        _dequeue(shop, scenario, machine_id, number)
        if node.job_next < len(shop.operations):
            _enqueue(shop, scenario, rule, node.job_next)
    shop.counters[0].work += len(shop.operations) * (14 + len(shop.machines) / 4)


@compiled
def dispatch(shop: Shop, rule: Rule, online: bool) -> float:
    """Build a solution, and return its objective value summed over the scenarios.

    The sequences are built in the first scenario and then timed in all. With `online`, each scenario builds its own.
    """
    if not online:
        _dispatch_in(shop, 0, rule, online)
        return retime(shop, 0)
    value = 0.0
    for scenario in range(len(shop.scenarios) - 1, -1, -1):
        _dispatch_in(shop, scenario, rule, online)
        value += scenario_value(shop, scenario)
    return value
