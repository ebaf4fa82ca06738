"""The moves between units: an operation goes to another machine, or a whole job to another factory."""

from shopfleet_shared.search import tuning
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.links import move_after
from shopfleet_shared.search.kernel.rng import randrange, uniform
from shopfleet_shared.search.kernel.shop import NO_INDEX, Shop


@inlined
def factory_of(shop: Shop, mode: int) -> int:
    return int(shop.machines[shop.mode_machines[mode]].factory)


@inlined
def random_mode(shop: Shop, number: int) -> int:
    node = shop.nodes[number]
    return int(node.first_mode + randrange(shop.counters, node.end_mode - node.first_mode))


@compiled
def random_mode_at(shop: Shop, number: int, factory: int) -> int:
    """Draw one of an operation's modes at a factory, or return NO_INDEX if it has none there."""
    chosen = NO_INDEX
    seen = 0
    for mode in range(shop.nodes[number].first_mode, shop.nodes[number].end_mode):
        if factory_of(shop, mode) == factory:
            seen += 1
            if randrange(shop.counters, seen) == 0:
                chosen = mode
    return chosen


@compiled
def _insertion_point(shop: Shop, number: int, mode: int) -> int:
    """On a random unit of the mode's machine, find the last node that precedes the operation in topological order."""
    machine = shop.machines[shop.mode_machines[mode]]
    before = machine.first_unit + randrange(shop.counters, machine.units)
    while shop.nodes[shop.nodes[before].unit_next].position < shop.nodes[number].position:
        before = shop.nodes[before].unit_next
        shop.counters[0].work += 0.5
    return int(before)


@compiled
def _jitter(shop: Shop, before: int) -> int:
    """Return the given node, or a random one near it on the same unit."""
    forward = uniform(shop.counters) < 0.5
    while uniform(shop.counters) < 0.45:
        if forward and shop.nodes[before].unit_next < len(shop.operations):
            before = shop.nodes[before].unit_next
        elif not forward and before < len(shop.operations):
            before = shop.nodes[before].unit_prev
    return before


@compiled
def transfer(shop: Shop, job: int, factory: int) -> bool:
    """Move a job to a factory, or return False if the factory cannot make it.

    Each operation keeps its position in the topological order, so no cycle can arise.
    """
    for number in range(shop.jobs[job].first, shop.jobs[job].last + 1):
        mode = random_mode_at(shop, number, factory)
        if mode == NO_INDEX:
            return False
        move_after(shop, number, mode, _insertion_point(shop, number, mode))
    return True


@compiled
def _transfer_or_swap_jobs(shop: Shop, number: int, factory: int) -> bool:
    """Move an operation's job to a factory. Often a job that runs there at about the same time moves the other way."""
    node = shop.nodes[number]
    current_factory = factory_of(shop, node.mode)
    offset = randrange(shop.counters, 2 * tuning.SWAP_DISTANCE + 1) - tuning.SWAP_DISTANCE
    position = min(max(node.position + offset, 0), len(shop.operations) - 1)
    partner = shop.nodes[shop.operations[position]]
    if factory_of(shop, partner.mode) == factory and not transfer(shop, partner.job, current_factory):
        return False
    return transfer(shop, node.job, factory)


@inlined
def _mode_on(shop: Shop, number: int, machine: int) -> int:
    for mode in range(shop.nodes[number].first_mode, shop.nodes[number].end_mode):
        if shop.mode_machines[mode] == machine:
            return mode
    return NO_INDEX


@inlined
def _is_whole_job(shop: Shop, number: int) -> bool:
    job = shop.jobs[shop.nodes[number].job]
    return bool(job.first == job.last)


@compiled
def reassign(shop: Shop, number: int) -> bool:
    """Move an operation to another unit. Sometimes the operation that it displaces takes its old place."""
    node = shop.nodes[number]
    mode = random_mode(shop, number)
    leaves_factory = factory_of(shop, mode) != factory_of(shop, node.mode)
    if leaves_factory and not _is_whole_job(shop, number):
        return _transfer_or_swap_jobs(shop, number, factory_of(shop, mode))
    if mode == node.mode and shop.machines[node.machine].units == 1:
        return False
    before = _jitter(shop, _insertion_point(shop, number, mode))
    if shop.nodes[before].unit == node.unit:
        return False

    old_before = node.unit_prev
    old_machine = node.machine
    if not move_after(shop, number, mode, before):
        return False
    displaced = node.unit_next
    if displaced < len(shop.operations) and uniform(shop.counters) < 0.4:
        other_mode = _mode_on(shop, displaced, old_machine)
        if other_mode != NO_INDEX and (not leaves_factory or _is_whole_job(shop, displaced)):
            return move_after(shop, displaced, other_mode, old_before)
    return True
