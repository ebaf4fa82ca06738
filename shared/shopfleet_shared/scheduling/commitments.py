"""What a replan must leave alone: operations that are pinned as next, and those that are frozen."""

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.scheduling.carry_over import planned_sequence
from shopfleet_shared.scheduling.pins import in_order_of_start, resource_of
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.problem import Fixed, Problem
from shopfleet_shared.scheduling.timetable import timetable


def commitments(problem: Problem, last: Plan | None, freeze_hours: float) -> Fixed:
    fixed = {operation: resource_of(pin) for operation, pin in problem.pins.items() if pin.at is None}
    if last is None or not freeze_hours:
        return fixed

    table = timetable(problem, planned_sequence(last, problem))
    own = problem.site.own
    until = own.finish_at(own.hours_at(problem.now) + freeze_hours) - SAME_MOMENT
    planned = {row.id for row in last.listed_rows}
    ahead = {*problem.running, *fixed}
    for operation, resource in in_order_of_start(table):
        is_frozen = table.start.item(operation, 0) < until and problem.job_of(operation).id in planned
        if operation in fixed or (is_frozen and problem.follows(operation, ahead)):
            fixed[operation] = resource
            ahead.add(operation)
    return fixed
