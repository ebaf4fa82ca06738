"""Changes to the linked list of each unit, which keep `Shop.operations` in topological order and can be undone."""

from shopfleet_shared.arrays import Ints
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import Record, Shop
from shopfleet_shared.search.kernel.timing import changeover_between


@inlined
def _join(shop: Shop, before: int, after: int) -> None:
    shop.nodes[before].unit_next = after
    if after != len(shop.nodes) - 1:
        node = shop.nodes[after]
        node.unit_prev = before
        node.changeover = changeover_between(shop, shop.nodes[before], node, node.machine)


@compiled
def link(shop: Shop, number: int, mode: int, before: int) -> None:
    """Insert an operation, in the given mode, into a unit's list right after the node `before`."""
    node = shop.nodes[number]
    predecessor = shop.nodes[before]
    node.mode = mode
    node.unit = predecessor.unit
    node.machine = predecessor.machine
    node.clock = predecessor.clock
    for scenario in range(len(shop.scenarios)):
        shop.times[scenario, number].hours = shop.mode_hours[scenario, mode]
    _join(shop, number, predecessor.unit_next)
    _join(shop, before, number)


@compiled
def clear_units(shop: Shop) -> None:
    """Empty every unit's list. While `append` refills a list, its origin's `unit_prev` points to its last node."""
    for machine in range(len(shop.machines)):
        first = shop.machines[machine].first_unit
        for unit in range(first, first + shop.machines[machine].units):
            shop.nodes[unit].unit_next = len(shop.nodes) - 1
            shop.nodes[unit].unit_prev = unit


@inlined
def append(shop: Shop, position: int, number: int, mode: int, unit: int) -> None:
    link(shop, number, mode, shop.nodes[unit].unit_prev)
    shop.nodes[unit].unit_prev = number
    shop.nodes[number].position = position
    shop.operations[position] = number


@inlined
def _touches_marked(shop: Shop, node: Record, direction: int, stamp: int) -> bool:
    """Return whether the node has a marked predecessor (direction 1) or a marked successor (direction -1)."""
    if direction > 0:
        return bool(shop.nodes[node.job_prev].mark == stamp or shop.nodes[node.unit_prev].mark == stamp)
    return bool(shop.nodes[node.job_next].mark == stamp or shop.nodes[node.unit_next].mark == stamp)


@inlined
def _put(shop: Shop, number: int, position: int) -> None:
    shop.operations[position] = number
    shop.nodes[number].position = position


@compiled
def _shift_past(shop: Shop, number: int, other: int, direction: int) -> bool:
    """Shift an operation past another in the topological order. Return False if the graph has a cycle.

    Going forward, the operation takes its descendants along, and going back, its ancestors. If `other` is among them,
    there is a cycle, and the order stays as it was.
    """
    counters = shop.counters[0]
    counters.stamp += 1
    stamp = counters.stamp
    origin = shop.nodes[number].position
    distance = (shop.nodes[other].position - origin) * direction
    counters.work += distance
    shop.nodes[number].mark = stamp
    for step in range(1, distance + 1):
        node = shop.nodes[shop.operations[origin + step * direction]]
        if _touches_marked(shop, node, direction, stamp):
            node.mark = stamp
    if shop.nodes[other].mark == stamp:
        return False

    shifted = 0
    for step in range(distance + 1):
        passed = shop.operations[origin + step * direction]
        if shop.nodes[passed].mark == stamp:
            shop.shifted[shifted] = passed
            shifted += 1
        else:
            _put(shop, passed, origin + (step - shifted) * direction)
    for index in range(shifted):
        _put(shop, shop.shifted[index], origin + (distance + 1 - shifted + index) * direction)
    return True


@compiled
def _relocate(shop: Shop, number: int, mode: int, before: int) -> bool:
    """Move an operation to just after the node `before`. If that makes a cycle, change nothing and return False."""
    node = shop.nodes[number]
    old_mode = node.mode
    old_before = node.unit_prev
    _join(shop, node.unit_prev, node.unit_next)
    link(shop, number, mode, before)
    possible = True
    if shop.nodes[before].position > node.position:
        possible = _shift_past(shop, number, before, 1)
    elif shop.nodes[node.unit_next].position < node.position:
        possible = _shift_past(shop, number, node.unit_next, -1)
    if not possible:
        _join(shop, node.unit_prev, node.unit_next)
        link(shop, number, old_mode, old_before)
    shop.counters[0].work += 12
    return possible


@inlined
def begin_move(shop: Shop) -> None:
    counters = shop.counters[0]
    counters.undo_count = 0
    counters.first_changed = len(shop.operations)
    counters.last_changed = 0


@compiled
def move_after(shop: Shop, number: int, mode: int, before: int) -> bool:
    """Relocate an operation as one step of a move, and log the step for `undo_move`. Return False on a cycle."""
    counters = shop.counters[0]
    node = shop.nodes[number]
    if before == number or (before == node.unit_prev and mode == node.mode):
        return True
    step = shop.undo_log[counters.undo_count]
    step.node = number
    step.mode = node.mode
    step.unit_prev = node.unit_prev
    first = min(node.position, shop.nodes[shop.nodes[before].unit_next].position)
    last = max(node.position, shop.nodes[before].position)
    if not _relocate(shop, number, mode, before):
        return False
    counters.undo_count += 1
    counters.first_changed = min(counters.first_changed, first)
    counters.last_changed = max(counters.last_changed, last)
    return True


@compiled
def undo_move(shop: Shop) -> None:
    for index in range(shop.counters[0].undo_count - 1, -1, -1):
        step = shop.undo_log[index]
        _relocate(shop, step.node, step.mode, step.unit_prev)


@compiled
def save_solution(shop: Shop, solution: Ints) -> None:
    """Write the current solution as one row for each position: the operation, its mode and its unit."""
    for position in range(len(shop.operations)):
        node = shop.nodes[shop.operations[position]]
        solution[position, 0] = shop.operations[position]
        solution[position, 1] = node.mode
        solution[position, 2] = node.unit
    shop.counters[0].work += len(shop.operations) / 2


@compiled
def load_solution(shop: Shop, solution: Ints) -> None:
    clear_units(shop)
    for position in range(len(shop.operations)):
        append(shop, position, solution[position, 0], solution[position, 1], solution[position, 2])
