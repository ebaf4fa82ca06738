"""The critical operations, whose delay would raise the objective, and the data from which moves are estimated."""

from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, Record, Shop
from shopfleet_shared.search.kernel.timing import arrival_of, tardiness_rate


@inlined
def waits_for_unit(shop: Shop, scenario: int, node: Record) -> bool:
    """Return whether the operation's start is set by its unit's previous operation, rather than by its job's."""
    free = shop.times[scenario, node.unit_prev].finish
    return bool(free + node.changeover >= arrival_of(shop, scenario, node) - EPSILON)


@inlined
def _add_critical(shop: Shop, number: int) -> None:
    counters = shop.counters[0]
    shop.critical[counters.critical_count] = number
    counters.critical_count += 1


@compiled
def _find_marginals(shop: Shop, scenario: int) -> None:
    """Pass the cost of an hour's delay of each job back along the chain of operations that the job waits for."""
    weights = shop.scenarios[scenario]
    end = len(shop.nodes) - 1
    for position in range(len(shop.operations) - 1, -1, -1):
        number = shop.operations[position]
        node = shop.nodes[number]
        time = shop.times[scenario, number]
        marginal = shop.times[scenario, node.unit_next].unit_marginal + shop.times[scenario, node.job_next].job_marginal
        if node.job_next == end:
            job = shop.jobs[node.job]
            marginal += weights.cost_weight * job.weight
            if time.finish > job.due + EPSILON:
                marginal += tardiness_rate(weights, job)
        time.unit_marginal = marginal if waits_for_unit(shop, scenario, node) else 0.0
        time.job_marginal = marginal - time.unit_marginal
        if marginal > 0:
            _add_critical(shop, number)
    shop.counters[0].work += 1.5 * len(shop.operations)


@compiled
def _find_tails(shop: Shop, scenario: int, last: int) -> None:
    """Recompute the tails up to position `last`. The tails at later positions have not changed."""
    for position in range(last, -1, -1):
        number = shop.operations[position]
        node = shop.nodes[number]
        on_route = shop.nodes[node.job_next].wait + shop.times[scenario, node.job_next].tail
        on_unit = shop.nodes[node.unit_next].changeover + shop.times[scenario, node.unit_next].tail
        shop.times[scenario, number].tail = shop.times[scenario, number].hours + max(on_route, on_unit)
    shop.counters[0].work += last


@compiled
def _trace_longest_path(shop: Shop, scenario: int) -> None:
    """Add the operations of one longest path, which sets the makespan, to the critical operations."""
    number = shop.jobs[0].last
    for job in range(len(shop.jobs)):
        if shop.times[scenario, shop.jobs[job].last].finish > shop.times[scenario, number].finish:
            number = shop.jobs[job].last
    while number < len(shop.operations):
        _add_critical(shop, number)
        node = shop.nodes[number]
        number = node.unit_prev if waits_for_unit(shop, scenario, node) else node.job_prev
    shop.counters[0].work += shop.counters[0].critical_count + len(shop.jobs)


@compiled
def find_critical(shop: Shop, last_changed: int) -> None:
    shop.counters[0].critical_count = 0
    for scenario in range(len(shop.scenarios)):
        weights = shop.scenarios[scenario]
        if weights.cost_weight > 0 or weights.tardiness_weight > 0:
            _find_marginals(shop, scenario)
        if weights.makespan_weight > 0:
            _find_tails(shop, scenario, last_changed)
            _trace_longest_path(shop, scenario)
