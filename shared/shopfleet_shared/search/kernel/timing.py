"""Finish times and the objective value. The tests check that they agree with `timetable` and `Objective`."""

from shopfleet_shared.search.kernel.clocks import to_axis, to_clock
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, Record, Shop


@inlined
def changeover_between(shop: Shop, before: Record, node: Record, machine: int) -> float:
    if not shop.has_changeovers:
        return 0.0
    row = shop.changeovers.shape[1] - 1 if before.family == node.family else before.family_class
    return float(shop.changeovers[shop.machines[machine].table, row, node.family_class])


@inlined
def arrival_after(shop: Shop, finish: float, wait: float) -> float:
    """Return when a job reaches its next operation. The wait runs on the wall clock, even while the shop is closed."""
    if wait == 0 or shop.wall_clock == 0:
        return finish + wait
    return to_axis(shop.clocks, shop.wall_clock, to_clock(shop.clocks, shop.wall_clock, finish) + wait)


@inlined
def arrival_of(shop: Shop, scenario: int, node: Record) -> float:
    return arrival_after(shop, shop.times[scenario, node.job_prev].finish, node.wait)


@inlined
def finish_of(shop: Shop, clock: int, arrival: float, free: float, changeover: float, hours: float) -> float:
    """Return an operation's finish on the axis. The changeover may be done before the job arrives."""
    if clock == 0:
        return max(arrival, free + changeover) + hours
    start = max(to_clock(shop.clocks, clock, arrival), to_clock(shop.clocks, clock, free) + changeover)
    return to_axis(shop.clocks, clock, start + hours)


@inlined
def job_value(shop: Shop, weights: Record, job: Record, finish: float) -> float:
    value = 0.0
    if weights.cost_weight > 0:
        hour = finish if shop.company_clock == 0 else to_clock(shop.clocks, shop.company_clock, finish)
        value = weights.cost_weight * job.weight * max(hour - job.waiting_since, 0.0)
    if finish > job.due + EPSILON:
        wall = finish if shop.wall_clock == 0 else to_clock(shop.clocks, shop.wall_clock, finish)
        value += tardiness_rate(weights, job) * (wall - job.deadline)
    return value


@inlined
def tardiness_rate(weights: Record, job: Record) -> float:
    """Return what each hour of the job's tardiness adds to the objective."""
    return float(weights.cost_weight * job.late_rate + weights.tardiness_weight * job.date_weight)


@compiled
def scenario_value(shop: Shop, scenario: int) -> float:
    """Return the objective value of one scenario, and store its makespan."""
    weights = shop.scenarios[scenario]
    value = 0.0
    makespan = 0.0
    for number in range(len(shop.jobs)):
        job = shop.jobs[number]
        finish = shop.times[scenario, job.last].finish
        value += job_value(shop, weights, job, finish)
        makespan = max(makespan, finish)
    weights.makespan = makespan
    shop.counters[0].work += len(shop.jobs)
    return float(value + weights.makespan_weight * makespan)


@compiled
def retime(shop: Shop, first: int) -> float:
    """Recompute the times from position `first` on, and return the objective value. The old times are saved."""
    value = 0.0
    for scenario in range(len(shop.scenarios)):
        for position in range(first, len(shop.operations)):
            number = shop.operations[position]
            node = shop.nodes[number]
            time = shop.times[scenario, number]
            free = shop.times[scenario, node.unit_prev].finish
            arrival = arrival_of(shop, scenario, node)
            time.saved_finish = time.finish
            time.finish = finish_of(shop, node.clock, arrival, free, node.changeover, time.hours)
        value += scenario_value(shop, scenario)
    shop.counters[0].work += len(shop.scenarios) * (len(shop.operations) - first)
    return value


@compiled
def restore_times(shop: Shop, first: int) -> None:
    for scenario in range(len(shop.scenarios)):
        for position in range(first, len(shop.operations)):
            time = shop.times[scenario, shop.operations[position]]
            time.finish = time.saved_finish
        if shop.scenarios[scenario].makespan_weight > 0:
            scenario_value(shop, scenario)
