"""The parts of a plan that do not depend on how it was found."""

from collections.abc import Sequence

import numpy as np

from shared.arrays import Floats
from shared.instructions import PlanDay
from shared.plans import PlannedOperation, PlannedOrder, Profit, due_status
from shared.tickets import Span, Ticket
from shared.timeline import Timeline


def planned_order(
    ticket: Ticket,
    start: float,
    finish: Span,
    day: PlanDay,
    timeline: Timeline,
    segment: tuple[float, float] | None,
    operations: Sequence[PlannedOperation],
) -> PlannedOrder:
    due, stamp = ticket.order.due, timeline.stamp
    return PlannedOrder(
        id=ticket.order.id,
        start=start,
        finish=finish.expected,
        earliest_finish=finish.low,
        latest_finish=finish.high,
        start_at=stamp(start),
        finish_at=stamp(finish.expected, finish=True),
        earliest_finish_at=stamp(finish.low, finish=True),
        latest_finish_at=stamp(finish.high, finish=True),
        segment=segment,
        due_status=due and due_status(timeline.deadline(due), finish.low, finish.high),
        overrun=ticket.has_overrun(day.now, day.factory.speed),
        operations=tuple(operations),
    )


def profit_of(tickets: Sequence[Ticket], finishes: Floats) -> Profit:
    """`finishes` has a row for each ticket: its earliest, expected and latest finish."""
    weight = np.array([ticket.order.weight for ticket in tickets])
    released = np.array([ticket.released for ticket in tickets])
    cost = (weight[:, None] * np.maximum(finishes - released[:, None], 0.0)).sum(axis=0)
    best, expected, worst = (sum(ticket.order.revenue for ticket in tickets) - cost).tolist()
    return Profit(worst, expected, best)
