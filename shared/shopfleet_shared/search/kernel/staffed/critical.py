"""The critical operations of a list: those that wait for another's unit, person or tool, at a cost to the objective."""

from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, NO_INDEX, Shop
from shopfleet_shared.search.kernel.staffed.placing import unit_slot
from shopfleet_shared.search.kernel.staffed.staff import MAKESPAN, Staff
from shopfleet_shared.search.kernel.timing import arrival_of, tardiness_rate


@inlined
def _find_blockers(shop: Shop, staff: Staff, scenario: int) -> None:
    """Note in `unit_prev` the operation that each operation waits for, or NO_INDEX if it waits for its own job."""
    for slot in range(len(staff.last_users)):
        staff.last_users[slot] = NO_INDEX
    for position in range(len(shop.operations)):
        number = shop.operations[position]
        choice = staff.choices[number]
        need = staff.needs[choice.mode]
        blocker = NO_INDEX
        latest = arrival_of(shop, scenario, shop.nodes[number]) - EPSILON
        for kind in range(3):
            if kind == 0 and choice.person != NO_INDEX and need.end_person > need.first_person:
                slot = staff.first_person + choice.person
            elif kind == 1 and need.end_copy > 0:
                slot = choice.copy
            elif kind == 2:
                slot = unit_slot(shop, choice.unit)
            else:
                continue
            other = staff.last_users[slot]
            staff.last_users[slot] = number
            if other != NO_INDEX:
                free = shop.times[scenario, other].finish
                if kind == 0:
                    mode = staff.choices[other].mode
                    free -= max(shop.mode_hours[scenario, mode] - staff.needs[mode].attended, 0.0)
                blocker = other if free >= latest else blocker
                latest = max(latest, free - EPSILON)
        shop.nodes[number].unit_prev = blocker
        shop.times[scenario, number].job_marginal = 0.0


@compiled
def find_critical(shop: Shop, staff: Staff, scenario: int) -> None:
    """Follow the chains of waiting back from the jobs whose delay would cost something, in the accepted list."""
    _find_blockers(shop, staff, scenario)
    weights = shop.scenarios[scenario]
    makespan = staff.accepted_states[len(staff.accepted_states) - 1, scenario, MAKESPAN]
    count = 0
    for position in range(len(shop.operations) - 1, -1, -1):
        number = shop.operations[position]
        node = shop.nodes[number]
        time = shop.times[scenario, number]
        counts = time.job_marginal > 0
        if node.job_next >= len(shop.operations):
            job = shop.jobs[node.job]
            counts |= weights.cost_weight > 0 or (time.finish > job.due + EPSILON and tardiness_rate(weights, job) > 0)
            counts |= weights.makespan_weight > 0 and time.finish > makespan - EPSILON
        if counts and node.unit_prev == NO_INDEX:
            shop.times[scenario, node.job_prev].job_marginal = 1.0
        elif counts:
            shop.times[scenario, node.unit_prev].job_marginal = 1.0
            shop.critical[count] = number
            count += 1
    shop.counters[0].critical_count = count
    shop.counters[0].work += 2 * len(shop.operations)
