"""Starts, finishes and cancellations. Only one caller is granted the start of an operation, so none is made twice."""

from dataclasses import replace

from shopfleet_coordinator.decisions.interruptions import interrupt
from shopfleet_coordinator.decisions.learning import note_outcome
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, held_at, known_ticket, reported_index, work_name
from shopfleet_coordinator.decisions.report_times import ReportTimes
from shopfleet_coordinator.decisions.safeguards import LEDGER_LOST
from shopfleet_coordinator.decisions.staffing import book, operator_fields
from shopfleet_coordinator.history import Rollback
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import UnitSetting
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.domain.overtime import worked_between
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Pin, Ticket
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.learning.evidence import Evidence
from shopfleet_shared.messages.commands import Cancel, Done, FloorReport, Start
from shopfleet_shared.messages.events import OperationDone, OrderCancelled, OrderDone, OrderStarted
from shopfleet_shared.scheduling.jobs import ready_at
from shopfleet_shared.scheduling.objective import settle


def start(ledger: Ledger, report: Start, instant: float, request: str) -> None:
    if ledger.state.loss == "unconfirmed":
        raise Refused(LEDGER_LOST)
    ticket, site = held_at(ledger, report)
    index = reported_index(ticket, report)
    if index < ticket.steps_done or (index == ticket.steps_done and ticket.running):
        raise NoChange(_already_started(ticket, site, report, index))
    times = _checked_times(ledger, ticket, site, report, index, instant)
    if ticket.paused and times.is_before(ticket.paused.since):
        raise Refused(f"{work_name(ticket, index)} cannot go on before it paused, {site.stamp(ticket.paused.since)}.")

    begun = times.start()
    in_the_way = ledger.workloads[site.name].running_on(times.mode.machine).get(times.unit)
    event, rollback = _begin(ledger, times, begun)
    # A start that is reported after the fact does not interrupt work that began later.
    if in_the_way and (begun.start_assumed or in_the_way.logs[-1].since <= begun.start):
        id = in_the_way.order.id
        moment = max(begun.start, in_the_way.logs[-1].since)
        ledger.record(id, interrupt(ledger, in_the_way, site, moment, begun.start_assumed, by=report.id), instant)
        event = event.model_copy(update={"interrupts": id})
        rollback = replace(rollback, interrupted=id)
    answer: dict[str, object] = {"request": request}
    if conflicts := times.staffing.conflicts(ledger.open[report.id].logs[-1].operator, begun.start):
        answer["conflicts"] = conflicts
        ledger.must_plan.add(site.name)
    ledger.record(report.id, event.model_copy(update=answer), instant, rollback)


def done(ledger: Ledger, report: Done, instant: float, request: str) -> None:
    ticket, site = held_at(ledger, report)
    index = reported_index(ticket, report)
    if index < ticket.steps_done:
        took = ticket.logs[index].actual_hours
        if report.actual_hours not in (None, took):
            name = work_name(ticket, index)
            raise Refused(f"{name} was reported done after {took:g} hours. To correct that, undo it first.")
        raise NoChange(f"{work_name(ticket, index)} is already done.")
    if report.step is None and ticket.logs and not ticket.under_way:  # it may be a repeat of the last report
        raise Refused(f"No step of order {report.id} is running. Start the next, or name the step that is done.")

    times = _checked_times(ledger, ticket, site, report, index, instant)
    rollback = Rollback("done", ticket.under_way, _fulfilled_pin(times))
    if not ticket.under_way:
        started, rollback = _begin(ledger, times, times.unreported_start(report.actual_hours))
        ledger.record(report.id, started, instant)
        ticket = ledger.open[report.id]
    ticket = _unpinned(ticket.with_last_log(_finished(ticket, report, times)), times)
    record_finish(
        ledger, ticket, site, rollback, instant, request, conflicts=times.conflicts_of_finish(ticket.logs[-1])
    )


def record_finish(
    ledger: Ledger,
    ticket: Ticket,
    site: Site,
    rollback: Rollback,
    instant: float,
    request: str | None,
    hours_are_whole: bool = False,
    conflicts: tuple[str, ...] = (),
) -> None:
    """Store a ticket whose last log has just got its finish, and close the order if that was its last operation.

    An operation may have begun before its order came in. Its hours are then learnt from only if `hours_are_whole`.
    """
    log = ticket.logs[-1]
    index = len(ticket.logs) - 1
    factory_state = ledger.state.factories[site.name]
    machine, stated = ticket.whole_mode_of(index)
    finish = log.finish or log.start
    factory_state.mark_free(machine, finish)
    book(ledger, site, ticket, finish)
    if conflicts:
        ledger.must_plan.add(site.name)
    evidence = None
    if log.measured and log.actual_hours and (hours_are_whole or ticket.share_left(index) == 1):
        note_outcome(ledger, ticket, site.factory.speed)
        if ticket.order.operations:
            evidence = (stated.expected, log.actual_hours)
            factory_state.evidence.setdefault(machine, Evidence()).add(*evidence)
    event = OperationDone(
        id=ticket.order.id,
        factory=site.name,
        step=ticket.order.route[index].step,
        finish=site.company.hours_at(finish),
        finish_at=site.stamp(finish),
        actual_hours=log.actual_hours or 0.0,
        outside_bounds=log.outside_bounds,
        measured=log.measured,
        **operator_fields(site, log.operator),
        conflicts=conflicts,
        request=request,
    )
    if ticket.unfinished:
        ledger.put(ticket, routine=True)
    else:
        event = _close(ledger, ticket, site, event, instant)
    ledger.record(ticket.order.id, event, instant, replace(rollback, report="done", evidence=evidence))


def cancel(ledger: Ledger, command: Cancel, instant: float, request: str | None) -> None:
    ticket = known_ticket(ledger, command.id)
    if ticket.state == "cancelled":
        raise NoChange(f"Order {command.id} is already cancelled.")
    if ticket.state == "done":
        raise Refused(f"Order {command.id} is done, and cannot be cancelled.")
    if ticket.state == "started" and not command.force:
        raise Refused(f"Order {command.id} has started at {ticket.factory}. To scrap the work, cancel with force.")
    ledger.put(replace(ticket, state="cancelled", reason=None, closed=instant, pin=None))
    ledger.state.cancelled += 1
    event = OrderCancelled(id=command.id, factory=ticket.factory, request=request)
    ledger.record(command.id, event, instant, Rollback("cancel", pin=ticket.pin))


def _already_started(ticket: Ticket, site: Site, report: Start, index: int) -> str:
    text = f"{work_name(ticket, index)} has already started, at {ticket.factory}."
    person = ticket.logs[index].operator
    if index < ticket.steps_done or not (person or report.operator):
        return text
    holder = f" {site.name_of(person)} has the work." if person else ""
    return f"{text}{holder} To take it over, pause it and start it again, or report progress and name the operator."


def _begin(ledger: Ledger, times: ReportTimes, begun: WorkLog) -> tuple[OrderStarted, Rollback]:
    """Start an operation, or go on with a paused one."""
    ticket = times.ticket
    site = times.site
    machine = times.mode.machine
    unit = times.unit
    setting = UnitSetting(site.changeovers.families_of(ticket.order)[ticket.steps_done], ticket.order.id)
    before = ledger.state.factories[site.name].set_up(machine, unit, setting)
    rollback = Rollback("start", ticket.paused, _fulfilled_pin(times), before)
    person = times.named
    if person is None and ticket.paused and (last := ticket.paused.operator):
        person = last if times.staffing.is_available(last, begun.start) else None
    event = OrderStarted(
        id=ticket.order.id,
        factory=site.name,
        step=times.operation.step,
        start=site.company.hours_at(begun.start),
        start_at=site.stamp(begun.start),
        overlaps=unit in ledger.workloads[site.name].running_on(machine),
        machine=machine or None,
        unit=unit,
        early=bool(ticket.logs) and begun.start < ready_at(ticket, site) - SAME_MOMENT,
        resumed=ticket.paused is not None,
        **operator_fields(site, person),
    )
    if ticket.paused:
        resumed = ticket.paused.resumed(begun.start, begun.start_assumed)
        ticket = ticket.with_last_log(replace(resumed, unit=unit, operator=person))
    else:
        log = replace(
            begun, unit=unit, operator=person, machine=machine if len(ticket.unfinished[0].modes) > 1 else None
        )
        ticket = replace(ticket, state="started", logs=(*ticket.logs, log))
    ledger.put(_unpinned(ticket, times), routine=True)
    return event, rollback


def _fulfilled_pin(times: ReportTimes) -> Pin | None:
    """Return the order's pin if it is for the reported step. Such a pin is dropped when the step starts."""
    pin = times.ticket.pin
    return pin if pin and pin.step == times.operation.step else None


def _unpinned(ticket: Ticket, times: ReportTimes) -> Ticket:
    return replace(ticket, pin=None) if _fulfilled_pin(times) else ticket


def _finished(ticket: Ticket, report: Done, times: ReportTimes) -> WorkLog:
    log = times.with_named(ticket.logs[-1])
    if log.is_paused:
        log = times.unreported_resumption(log)
    if log.start_assumed and not log.interruptions and times.is_before(log.start):
        # The start was assumed to be at the next opening, but the work was done on the evening before.
        log = replace(log, start=max(times.timeline(log).last_open(log.start), ticket.last_finish or 0.0))
    if times.is_before(log.since):
        name = work_name(ticket, ticket.steps_done)
        began = log.since if log.interruptions else ticket.logs[-1].start
        raise Refused(f"{name} cannot be done before it started, {times.site.stamp(began)}.")

    speed = times.site.factory.speed
    stated = ticket.mode_of(ticket.steps_done).duration
    finish = times.finish(log, stated, report.actual_hours)
    worked = worked_between(times.timeline(log), log.since, finish)
    clocked = times.observed is not None and log.is_clocked and worked.certain
    hours = report.actual_hours or log.earlier_work / speed + worked.hours
    return replace(
        log,
        finish=finish,
        actual_hours=hours,
        measured=report.actual_hours is not None or clocked,
        outside_bounds=not stated.low - TOLERANCE <= hours * speed <= stated.high + TOLERANCE,
    )


def _close(ledger: Ledger, ticket: Ticket, site: Site, last: OperationDone, instant: float) -> OrderDone:
    settlement = settle(ticket, site)
    profit = ticket.order.revenue - settlement.cost
    factory_state = ledger.state.factories[site.name]
    factory_state.done += 1
    factory_state.realised_cost += settlement.cost
    factory_state.realised_profit += profit
    ledger.put(replace(ticket, state="done", closed=instant, settlement=settlement), routine=True)
    return OrderDone(
        **last.model_dump(exclude={"type"}),
        cost=settlement.cost,
        profit=profit,
        due_status=settlement.due_status,
        labels=ticket.order.labels,
    )


def _checked_times(
    ledger: Ledger, ticket: Ticket, site: Site, report: FloorReport, index: int, instant: float
) -> ReportTimes:
    if index > ticket.steps_done:
        raise Refused(f"{work_name(ticket, ticket.steps_done)} comes first, and is not done.")
    times = ReportTimes(ledger, ticket, site, report, instant)
    if not ticket.under_way and times.is_before(ticket.last_finish or 0.0):
        raise Refused(f"{work_name(ticket, index)} cannot start before the step ahead of it was done.")
    return times
