"""The plan of a factory whose work all passes through one machine."""

from collections.abc import Sequence

import numpy as np

from factory_agent.plan_rows import planned_order, profit_of
from factory_agent.sequencing import Job, WarmStart, permute
from factory_agent.sequencing.budget import daily_budget
from shared.instructions import PlanDay
from shared.plans import Plan, PlannedOperation, PlannedOrder
from shared.tickets import Span, Ticket
from shared.timeline import Timeline, timeline_of


def plan_single_machine(tickets: Sequence[Ticket], day: PlanDay, earlier: WarmStart) -> tuple[Plan, WarmStart]:
    """Started orders stay put. The others, given in order of arrival, follow in the policy's sequence."""
    planning, speed, timeline = day.planning, day.factory.speed, timeline_of(day.calendar)
    started = sorted((t for t in tickets if t.progress), key=lambda t: (not t.running, t.progress[0].start))
    waiting = [ticket for ticket in tickets if not ticket.progress]
    jobs = [Job(o.id, o.min_hours, o.expected_hours, o.max_hours, o.weight) for o in (t.order for t in waiting)]
    known = set(earlier.order)
    budget = daily_budget(len(jobs), sum(job.id not in known for job in jobs)) * planning.effort
    result = permute(jobs, planning.policy, planning.measure, budget, earlier)

    free = Span(day.now, day.now, day.now)
    in_progress: list[PlannedOrder] = []
    for ticket in started:
        free = _append(in_progress, ticket, free, day, timeline, None)
    orders: list[PlannedOrder] = []
    for at, segment in zip(result.order, result.segments, strict=True):
        free = _append(orders, waiting[at], free, day, timeline, segment and (segment[0] / speed, segment[1] / speed))

    finishes = np.array([(row.earliest_finish, row.finish, row.latest_finish) for row in orders]).reshape(-1, 3)
    scale = speed if planning.measure == "weighted" else 1.0
    plan = Plan(
        factory=day.factory.name,
        day=day.day,
        date=timeline.date(day.day),
        now=day.now,
        policy=planning.policy,
        measure=planning.measure,
        perimeter=result.perimeter / scale,
        bound=result.bound / scale,
        gap=1 - result.perimeter / result.bound if result.bound else 0.0,
        proven=result.proven,
        stability_cost=result.stability_cost / speed,
        profit=profit_of([waiting[at] for at in result.order], finishes),
        in_progress=tuple(in_progress),
        orders=tuple(orders),
    )
    return plan, result.warm_start


def _append(
    rows: list[PlannedOrder],
    ticket: Ticket,
    free: Span,
    day: PlanDay,
    timeline: Timeline,
    segment: tuple[float, float] | None,
) -> Span:
    """Add the row of an order that gets the machine at `free`. Returns when the machine is free again."""
    speed, start = day.factory.speed, ticket.progress[0].start if ticket.progress else free.expected
    low, expected, high = free
    operations = []
    if running := ticket.running:
        left = ticket.remaining(day.now, speed)
        low, expected, high = low + left.low, expected + left.expected, high + left.high
        work = ticket.order.route[len(ticket.progress) - 1]
        if ticket.order.operations:
            operations.append(PlannedOperation(work.step, work.machine, 1, running.start, expected, low, high, True))
    for work in ticket.unstarted:
        began = expected
        low, expected, high = low + work.low / speed, expected + work.expected / speed, high + work.high / speed
        if ticket.order.operations:
            operations.append(PlannedOperation(work.step, work.machine, 1, began, expected, low, high))
    finish = Span(low, expected, high)
    rows.append(planned_order(ticket, start, finish, day, timeline, segment, operations))
    return finish
