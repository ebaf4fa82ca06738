"""The rows of a schedule in the form in which a plan publishes them: in working hours and as dates."""

from typing import Any

from shopfleet_shared.domain.sites import Site
from shopfleet_shared.scheduling.plan import PlannedOperation, PlannedOrder, PlannedStint, PlannedTeam, Profit
from shopfleet_shared.scheduling.plan_rows import OrderSchedule, PlanRows, ScheduledOperation

PIN_GRACE = 60.0
"""The seconds by which a pinned start may slip before the pin counts as missed."""


def plan_contents(rows: PlanRows, listed: int | None = None, with_chances: bool = True) -> dict[str, object]:
    """Return the fields of a plan that follow from its sequence. Only the first `listed` unstarted orders get a row."""
    return {
        "now": rows.problem.site.company.hours_at(rows.problem.now),
        "profit": profit_of(rows, rows.unstarted),
        "backlog": len(rows.unstarted),
        "learnt": rows.problem.is_learnt,
        "in_progress": tuple(published(rows.row(job), with_chances) for job in rows.started),
        "orders": tuple(published(rows.row(job), with_chances) for job in rows.unstarted[:listed]),
        "upcoming": tuple(published(rows.row(job), with_chances) for job in rows.upcoming),
    }


def profit_of(rows: PlanRows, jobs: list[int]) -> Profit:
    best, expected, worst = rows.forecast.profits[jobs].sum(axis=0).tolist()
    return Profit(worst, expected, best)


def published(row: OrderSchedule, with_chances: bool = True) -> PlannedOrder:
    hour = row.site.company.hours_at
    stamp = row.site.stamp
    job = row.forecast.problem.jobs[row.job]
    pinned_at = job.pin.at if job.pin else None
    return PlannedOrder(
        id=job.id,
        start=hour(row.start),
        finish=hour(row.finish),
        earliest_finish=hour(row.earliest_finish),
        latest_finish=hour(row.latest_finish),
        start_at=stamp(row.start),
        finish_at=stamp(row.finish),
        earliest_finish_at=stamp(row.earliest_finish),
        latest_finish_at=stamp(row.latest_finish),
        segment=row.segment,
        due_status=row.due_status,
        overrun=bool(job.running and job.running.overrun),
        operations=() if job.is_plain else tuple(_operation(slot, row.site) for slot in row.slots),
        changeover=sum(slot.changeover for slot in row.slots),
        late_reason=row.late_reason,
        paused=job.paused,
        turn=row.slots[0].position if job.is_plain and (job.paused or job.is_upcoming) else 0,
        pinned=job.pin is not None,
        pinned_at=None if pinned_at is None else stamp(pinned_at),
        pin_missed=pinned_at is not None and row.slots[1 if job.running else 0].start > pinned_at + PIN_GRACE,
        on_time=row.on_time if with_chances else None,
        promise_at=stamp(row.promise) if with_chances else None,
        release_at=stamp(job.release) if job.is_upcoming else None,
        reason=row.waiting_reason or row.shortage,
        **_staff(row.slots[0], row.site) if job.is_plain else {},
    )


def _operation(slot: ScheduledOperation, site: Site) -> PlannedOperation:
    hour = site.company.hours_at
    priority, wait_until = slot.dispatch_priority
    return PlannedOperation(
        step=slot.step,
        machine=slot.resource.machine,
        unit=slot.resource.unit,
        start=hour(slot.start),
        finish=hour(slot.finish),
        earliest_finish=hour(slot.earliest_finish),
        latest_finish=hour(slot.latest_finish),
        running=slot.state == "running",
        turn=slot.position,
        changeover=slot.changeover,
        priority=priority,
        wait_until=None if wait_until is None else site.stamp(wait_until),
        start_at=site.stamp(slot.start),
        finish_at=site.stamp(slot.finish),
        **_staff(slot, site),
    )


def _staff(slot: ScheduledOperation, site: Site) -> dict[str, Any]:
    if slot.team is None:
        return {}
    stints = (PlannedStint(*it.person, site.stamp(it.start), site.stamp(it.finish)) for it in slot.attendance)
    return {
        "operator": slot.person and slot.person.operator,
        "attendance": tuple(stints),
        "tool": slot.tool,
        "team": PlannedTeam(slot.team_turn, *slot.team),
    }
