"""The move within one unit: the two ends of a segment of its sequence change places, and the middle stays.

One end may be empty. The move therefore covers swapping two operations, and shifting one or a few adjacent operations
forward or back.
"""

from typing import NamedTuple

from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.critical import waits_for_unit
from shopfleet_shared.search.kernel.links import move_after
from shopfleet_shared.search.kernel.rng import log_uniform, randrange, uniform
from shopfleet_shared.search.kernel.shop import Record, Shop
from shopfleet_shared.search.kernel.timing import arrival_after, arrival_of, changeover_between, finish_of, job_value


class Exchange(NamedTuple):
    """The lengths of a segment and of its two ends. The segment's operations are in `Shop.segment`."""

    length: int
    front: int
    back: int


@inlined
def _is_in_block(shop: Shop, number: int, unguided: bool) -> bool:
    """Return whether an operation follows another on its unit with no idle time. An unguided move allows idle time."""
    if number >= len(shop.operations) or shop.nodes[number].unit_prev >= len(shop.operations):
        return False
    return unguided or waits_for_unit(shop, 0, shop.nodes[number])


@inlined
def _draw_segment(shop: Shop, number: int, most: int, unguided: bool) -> int:
    """Fill `Shop.segment`, and return its length.

    The segment starts as the operation and its predecessor on the unit. It grows in one random direction, to at most
    `most` operations, as long as it stays within one block.
    """
    first = shop.nodes[number].unit_prev
    length = 2
    if uniform(shop.counters) < 0.5:
        while length < most and _is_in_block(shop, first, unguided):
            first = shop.nodes[first].unit_prev
            length += 1
    else:
        while length < most and _is_in_block(shop, shop.nodes[number].unit_next, unguided):
            number = shop.nodes[number].unit_next
            length += 1
    for index in range(length):
        shop.segment[index] = first
        first = shop.nodes[first].unit_next
    return length


@inlined
def draw_exchange(shop: Shop, number: int, unguided: bool) -> Exchange:
    """Draw an exchange around an operation. Its length is 0 if the operation is the first of its block."""
    if not _is_in_block(shop, number, unguided):
        return Exchange(0, 0, 0)
    length = _draw_segment(shop, number, 1 + log_uniform(shop.counters, shop.segment_bits), unguided)
    size = min(log_uniform(shop.counters, tuning.END_BITS), length - 1) if shop.has_changeovers else 1
    kind = randrange(shop.counters, 3)
    if kind == 0:
        return Exchange(length, size, 0)
    if kind == 1:
        return Exchange(length, 0, size)
    return Exchange(length, size, 1 + randrange(shop.counters, min(size, length - size)))


@inlined
def _operation_at(shop: Shop, move: Exchange, index: int) -> int:
    """Return the operation that would be at an index of the segment after the move."""
    if index < move.back:
        return int(shop.segment[move.length - move.back + index])
    if index < move.length - move.front:
        return int(shop.segment[move.front + index - move.back])
    return int(shop.segment[index - (move.length - move.front)])


@inlined
def _delay_cost(shop: Shop, scenario: int, number: int, arrival: float, free: float) -> float:
    """Estimate the change in the objective if an operation starts at the later of `arrival` and `free`."""
    node = shop.nodes[number]
    time = shop.times[scenario, number]
    was = max(arrival_of(shop, scenario, node), shop.times[scenario, node.unit_prev].finish + node.changeover)
    return float((time.job_marginal + time.unit_marginal) * (max(arrival, free) - was))


@inlined
def _change_on_route(shop: Shop, scenario: int, node: Record, old: float, new: float) -> float:
    """Estimate the change in the objective, through the operation's own job, if its finish goes from `old` to `new`."""
    weights = shop.scenarios[scenario]
    if node.job_next == len(shop.nodes) - 1:
        job = shop.jobs[node.job]
        return job_value(shop, weights, job, new) - job_value(shop, weights, job, old)
    following = shop.nodes[node.job_next]
    free = shop.times[scenario, following.unit_prev].finish + following.changeover
    return _delay_cost(shop, scenario, node.job_next, arrival_after(shop, new, following.wait), free)


@inlined
def _estimate_in(shop: Shop, scenario: int, move: Exchange) -> float:
    weights = shop.scenarios[scenario]
    has_job_costs = weights.cost_weight > 0 or weights.tardiness_weight > 0
    predecessor = shop.nodes[shop.segment[0]].unit_prev
    free = shop.times[scenario, predecessor].finish
    change = 0.0
    longest = 0.0
    for index in range(move.length):
        number = _operation_at(shop, move, index)
        node = shop.nodes[number]
        time = shop.times[scenario, number]
        changeover = changeover_between(shop, shop.nodes[predecessor], node, node.machine)
        free = finish_of(shop, node.clock, arrival_of(shop, scenario, node), free, changeover, time.hours)
        if has_job_costs:
            change += _change_on_route(shop, scenario, node, time.finish, free)
        if weights.makespan_weight > 0:
            longest = max(longest, free + shop.nodes[node.job_next].wait + shop.times[scenario, node.job_next].tail)
        predecessor = number

    successor = shop.nodes[shop.segment[move.length - 1]].unit_next
    if successor < len(shop.operations):
        node = shop.nodes[successor]
        free += changeover_between(shop, shop.nodes[predecessor], node, node.machine)
        change += _delay_cost(shop, scenario, successor, arrival_of(shop, scenario, node), free)
        longest = max(longest, free + shop.times[scenario, successor].tail)
    return float(change + weights.makespan_weight * (longest - weights.makespan))


@inlined
def estimate(shop: Shop, move: Exchange) -> float:
    """Estimate a move's change in the objective by timing only its segment.

    The estimate is seldom too high, so most moves can be rejected without timing the whole schedule.
    """
    change = 0.0
    for scenario in range(len(shop.scenarios)):
        change += _estimate_in(shop, scenario, move)
    shop.counters[0].work += len(shop.scenarios) * (move.length + 1) * 2
    return change


@compiled
def make_exchange(shop: Shop, move: Exchange) -> bool:
    """Carry out an exchange. Return False if a step would make a cycle, and leave the undoing to the caller."""
    predecessor = shop.nodes[shop.segment[0]].unit_prev
    for index in range(move.length - move.back, move.length):
        number = shop.segment[index]
        if not move_after(shop, number, shop.nodes[number].mode, predecessor):
            return False
        predecessor = number
    if move.front + move.back == move.length and move.back > 0:
        return True
    last_of_middle = shop.segment[move.length - move.back - 1]
    for index in range(move.front - 1, -1, -1):
        number = shop.segment[index]
        if not move_after(shop, number, shop.nodes[number].mode, last_of_middle):
            return False
    return True
