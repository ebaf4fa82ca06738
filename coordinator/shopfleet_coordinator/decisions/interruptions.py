"""Reports on work that is under way: pauses, and the hours that remain."""

from dataclasses import replace

from shopfleet_coordinator.decisions.refusals import NoChange, Refused, held_at, reported_index, work_name
from shopfleet_coordinator.decisions.report_times import ReportTimes
from shopfleet_coordinator.decisions.staffing import book, last_started, last_worked, operator_fields, stint_timeline
from shopfleet_coordinator.history import Rollback
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.overtime import worked_between, worked_by
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.work_logs import Interruption, ProgressReport, WorkLog
from shopfleet_shared.messages.commands import FloorReport, Pause, Progress
from shopfleet_shared.messages.events import OrderPaused, ProgressReported


def pause(ledger: Ledger, report: Pause, instant: float, request: str) -> None:
    ticket, log, times = _under_way(ledger, report, instant)
    if log.is_paused:
        raise NoChange(f"{work_name(ticket, ticket.steps_done)} is already paused.")
    ticket = ticket.with_last_log(times.with_named(log))
    event = interrupt(ledger, ticket, times.site, times.during(log), assumed=times.observed is None)
    answer = {"request": request, "conflicts": times.staffing.remarks(times.named)}
    ledger.record(report.id, event.model_copy(update=answer), instant, Rollback("pause", log))


def progress(ledger: Ledger, report: Progress, instant: float, request: str) -> None:
    ticket, log, times = _under_way(ledger, report, instant)
    speed = times.site.factory.speed
    stint = 0.0 if log.is_paused else worked_by(times.timeline(times.with_named(log)), log.since, times.during(log))
    reported = ProgressReport(log.earlier_work + stint * speed, report.remaining_hours * speed)
    ledger.put(ticket.with_last_log(replace(times.with_named(log), progress=reported)))
    event = ProgressReported(
        id=report.id,
        factory=times.site.name,
        step=times.operation.step,
        remaining_hours=report.remaining_hours,
        **operator_fields(times.site, times.named or log.operator),
        conflicts=_follow_named(ledger, times, log),
        request=request,
    )
    ledger.record(report.id, event, instant, Rollback("progress", log))


def _follow_named(ledger: Ledger, times: ReportTimes, log: WorkLog) -> tuple[str, ...]:
    """Ask for a plan if a report gives running work to another person, and return the conflicts that this causes."""
    if log.is_paused or times.named in (None, log.operator):
        return times.staffing.remarks(times.named)
    if times.site.factory.operators:
        ledger.must_plan.add(times.site.name)
    return times.staffing.conflicts(times.named, times.during(log))


def interrupt(
    ledger: Ledger, ticket: Ticket, site: Site, moment: float, assumed: bool, by: str | None = None
) -> OrderPaused:
    """Pause an order's running operation. The caller records the event."""
    log = ticket.logs[-1]
    machine = ticket.unfinished[0].only.machine
    speed = site.factory.speed
    operation = last_started(ticket)
    stint = worked_between(stint_timeline(site, operation, log), log.since, last_worked(site, operation, log, moment))
    book(ledger, site, ticket, moment)
    interruption = Interruption(moment, stint.hours * speed, assumed=assumed or not stint.certain)
    ticket = ticket.with_last_log(log.paused(interruption))
    ledger.put(ticket)
    ledger.state.factories[site.name].mark_free(machine, moment)
    left = ticket.unfinished[0]
    return OrderPaused(
        id=ticket.order.id,
        factory=site.name,
        step=left.step,
        paused_at=site.stamp(moment),
        remaining_hours=left.only.duration.expected / speed,
        by=by,
        **operator_fields(site, log.operator),
    )


def _under_way(ledger: Ledger, report: FloorReport, instant: float) -> tuple[Ticket, WorkLog, ReportTimes]:
    ticket, site = held_at(ledger, report)
    index = reported_index(ticket, report)
    name = work_name(ticket, index)
    if index < ticket.steps_done:
        raise Refused(f"{name} is done.")
    if index > ticket.steps_done or (log := ticket.under_way) is None:
        raise Refused(f"{name} has not started.")
    times = ReportTimes(ledger, ticket, site, report, instant)
    if times.is_before(log.since):
        raise Refused(f"{name} was last reported on at {site.stamp(log.since)}, and this lies before that.")
    return ticket, log, times
