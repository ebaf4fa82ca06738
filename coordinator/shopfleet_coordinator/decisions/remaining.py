"""The hours that an export says remain of an operation that is under way here.

Those hours already allow for the work that has been done. So they count as a report of progress at the time of the
export, and the operation keeps its estimate of the whole work, from which durations are learnt.
"""

from dataclasses import replace
from itertools import chain

from shopfleet_coordinator.decisions.export_time import ExportTime
from shopfleet_coordinator.decisions.staffing import last_started, stint_timeline
from shopfleet_coordinator.history import HistoryEntry, Rollback
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.labels import Labelled
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.overtime import worked_by
from shopfleet_shared.domain.routes import Operation
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.domain.work_logs import ProgressReport, WorkLog
from shopfleet_shared.messages.events import FieldChange, ProgressReported

HOURS_FIELDS = (*BOUNDS, "share_left", "may_be_untimed")


def split_remaining(ticket: Ticket, order: Order) -> tuple[Order, Duration | None]:
    """Return a new version with the stored hours for the operation under way, and the hours that it says are left."""
    if not ticket.under_way or bool(order.operations) != bool(ticket.order.operations):
        return order, None
    machine, whole = ticket.mode_of(ticket.steps_done)
    if not order.operations:
        if order.share_left is None:
            return order, None
        return order.model_copy(update=_hours_of(ticket.order)), _left(
            ticket, ticket.order, order, order.duration, whole
        )

    stored = ticket.order.operations[ticket.steps_done]
    given = next((step for step in order.operations if step.step == stored.step), None)
    if given is None or given.share_left is None or machine not in given.operation.machines:
        return order, None
    kept = given.model_copy(update=_hours_of(stored) | {"machine": stored.machine, "alternatives": stored.alternatives})
    steps = tuple(kept if step is given else step for step in order.operations)
    left = _left(ticket, stored, given, given.operation.on(machine).only.duration, whole)
    return order.model_copy(update={"operations": steps}), left


def is_overruled(export: ExportTime) -> bool:
    """Return whether the floor has said what is left of the present operation since the export was made."""
    return any(entry.event.type == "progress_reported" and export.precedes(entry) for entry in _on_this_step(export))


def is_news(ticket: Ticket, left: Duration, export: ExportTime) -> bool:
    """Return whether the hours left say anything new. An export that repeats them may not have heard from the floor."""
    log = ticket.logs[-1]
    stored = (ticket.order.operations or (ticket.order,))[ticket.steps_done]
    last = log.exported or (ticket.mode_of(ticket.steps_done).duration.expected if stored.share_left else None)
    if last is None or abs(last - left.expected) > TOLERANCE:
        return True
    latest = export.standing[-1] if export.standing else None
    return bool(latest and latest.import_id and export.is_credible and export.made > latest.instant)


def report_remaining(
    ledger: Ledger, ticket: Ticket, left: Duration, export: ExportTime, instant: float
) -> tuple[FieldChange, ...]:
    """Record the hours that are left, and return the change unless the plan already counted on those hours."""
    site = ledger.clocks.site(ticket.factory or "")
    speed = site.factory.speed
    log = ticket.logs[-1]
    whole = ticket.mode_of(ticket.steps_done).duration
    done = _work_by(log, site, last_started(ticket), export.moment)
    before = log.remaining(whole, done - log.earlier_work).expected
    bounds = (left.low, left.high) if left.low < left.high else None
    reported = replace(log, progress=ProgressReport(done, left.expected, bounds), exported=left.expected)
    if reported == log:
        return ()
    ledger.put(ticket.with_last_log(reported))
    step = ticket.unfinished[0].step
    event = ProgressReported(id=ticket.order.id, factory=site.name, step=step, remaining_hours=left.expected / speed)
    ledger.record(ticket.order.id, event, instant, Rollback("progress", log))
    return (FieldChange("remaining_hours", round(before / speed, 4), round(left.expected / speed, 4), step),)


def _hours_of(part: Labelled) -> dict[str, object]:
    return {name: getattr(part, name) for name in HOURS_FIELDS}


def _left(ticket: Ticket, stored: Labelled, given: Labelled, stated: Duration, planned: Duration) -> Duration:
    """Where durations are learnt, the export's share of the work is applied to the learnt duration."""
    share = given.share_left or 1.0
    if ticket.learnt is None or (share == 1 and stated.high):
        return stated
    return planned.at_speed((stored.share_left or 1.0) / share)


def _on_this_step(export: ExportTime) -> list[HistoryEntry]:
    finishes = [at for at, entry in enumerate(export.standing) if entry.event.type == "operation_done"]
    return export.standing[finishes[-1] + 1 :] if finishes else export.standing


def _work_by(log: WorkLog, site: Site, operation: Operation, moment: float) -> float:
    """Return the work that had been done on an operation at some moment."""
    beginnings = chain([log.start], (interruption.until for interruption in log.interruptions))
    work = 0.0
    for at, (since, interruption) in enumerate(zip(beginnings, (*log.interruptions, None), strict=True)):
        if since is None or since >= moment:
            break
        timeline = stint_timeline(site, operation, replace(log, interruptions=log.interruptions[:at]))
        stint = worked_by(timeline, since, moment) * site.factory.speed
        if interruption:
            stint = interruption.work if interruption.since <= moment else min(stint, interruption.work)
        work += stint
    return work
