"""Taking back an order's last report or cancellation, with all that followed from it."""

from dataclasses import replace

from shopfleet_coordinator.decisions.interruptions import interrupt
from shopfleet_coordinator.decisions.learning import forget_outcome
from shopfleet_coordinator.decisions.placement import put_and_place
from shopfleet_coordinator.decisions.refusals import Refused, known_ticket
from shopfleet_coordinator.history import Rollback, standing_reports
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.tickets import OrderState, Ticket
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.messages.commands import Undo
from shopfleet_shared.messages.events import ReportUndone, Undoable, WorkState


def undo(ledger: Ledger, command: Undo, instant: float, request: str | None) -> None:
    ticket = known_ticket(ledger, command.id)
    if command.factory not in (None, ticket.factory):
        raise Refused(f"Order {command.id} belongs to {ticket.factory or 'no factory'}, not to {command.factory}.")
    rollback = _last_report(ledger, ticket)
    _check_is_meant(command, ticket, rollback)
    if rollback.report == "cancel":
        ledger.state.cancelled -= 1
        restored = ticket
    else:
        restored = _before_report(ledger, ticket, rollback)
    restored = _reopened(restored, rollback)
    ledger.record(command.id, _undone(restored, rollback.report, request), instant)
    put_and_place(ledger, restored, instant)
    if rollback.interrupted:
        _resume_interrupted(ledger, rollback.interrupted, ticket, instant)
    if restored.running:
        _pause_if_unit_taken(ledger, restored, instant)
    if holder := ledger.open[command.id].holder:
        ledger.must_plan.add(holder)


def _last_report(ledger: Ledger, ticket: Ticket) -> Rollback:
    """Return what is needed to undo the last report.

    If the order's history does not hold the report, because it is too old, the rollback is derived from the ticket.
    """
    history = ledger.prefetched.histories[ticket.order.id]
    if (places := standing_reports(history)) and (rollback := history[places[-1]].rollback):
        return rollback
    if ticket.state == "cancelled":
        return Rollback("cancel")
    if not ticket.logs:
        raise Refused(f"Order {ticket.order.id} has no report or cancellation to undo.")
    if ticket.under_way:
        return Rollback("start")
    return Rollback(
        "done", replace(ticket.logs[-1], finish=None, actual_hours=None, measured=None, outside_bounds=False)
    )


def _check_is_meant(command: Undo, ticket: Ticket, rollback: Rollback) -> None:
    """Refuse if the last report is not the one that the command names, as someone may have reported since."""
    step = ticket.order.route[len(ticket.logs) - 1].step if ticket.logs else None
    if command.report not in (None, rollback.report) or command.step not in (None, step):
        of_step = "" if step is None else f" of step {step}"
        raise Refused(f"The last report on order {command.id} is another: the {rollback.report}{of_step}.")


def _before_report(ledger: Ledger, ticket: Ticket, rollback: Rollback) -> Ticket:
    factory_state = ledger.state.factories[ticket.factory or ""]
    log = ticket.logs[-1]
    machine = ticket.mode_of(len(ticket.logs) - 1).machine
    if rollback.report == "progress":  # keep any interruption that has come since the report
        before = rollback.log or WorkLog(log.start)
        return ticket.with_last_log(replace(log, progress=before.progress, operator=before.operator))

    if log.finish is not None:
        factory_state.unmark_free(machine, log.finish, ticket.order.id)
        forget_outcome(ledger, ticket)
    elif log.is_paused:
        factory_state.unmark_free(machine, log.since, ticket.order.id)
    if rollback.evidence:
        factory_state.evidence[machine].remove(*rollback.evidence)
    if ticket.settlement:
        factory_state.done -= 1
        factory_state.realised_cost -= ticket.settlement.cost
        factory_state.realised_profit -= ticket.order.revenue - ticket.settlement.cost
    undoes_a_start = rollback.report == "start" or rollback.log is None
    if undoes_a_start and factory_state.made_for.get(machine, {}).get(log.unit) == ticket.order.id:
        factory_state.set_up(machine, log.unit, rollback.setting)
    if rollback.log is None:
        return replace(ticket, logs=ticket.logs[:-1])
    return ticket.with_last_log(replace(rollback.log, machine=log.machine))


def _reopened(ticket: Ticket, rollback: Rollback) -> Ticket:
    state: OrderState = "waiting"
    if ticket.factory:
        state = "started" if ticket.logs else "assigned"
    ticket = replace(ticket, state=state, closed=None, settlement=None, withdrawn=False, pin=rollback.pin or ticket.pin)
    return ticket if ticket.pin and ticket.has_step_for(ticket.pin) else replace(ticket, pin=None)


def _resume_interrupted(ledger: Ledger, id: str, interrupter: Ticket, instant: float) -> None:
    """Resume the order that an undone start had interrupted, unless that order has changed since."""
    other = ledger.open.get(id)
    if other is None or other.paused is None or not interrupter.running or not _was_paused_by(other, interrupter):
        return
    machine = other.unfinished[0].only.machine
    ledger.state.factories[other.factory or ""].unmark_free(machine, other.paused.since, id)
    other = _reopened(other.with_last_log(other.paused.unpaused()), Rollback("interruption"))
    ledger.put(other)
    ledger.record(id, _undone(other, "interruption", None), instant)


def _was_paused_by(other: Ticket, interrupter: Ticket) -> bool:
    """Return whether `other` is still paused at the start of `interrupter`, on the unit that `interrupter` took."""
    log = other.logs[-1]
    same_unit = (other.unfinished[0].machines, log.unit) == (
        interrupter.unfinished[0].machines,
        interrupter.logs[-1].unit,
    )
    stint_began = log.unpaused().since
    return same_unit and log.since == max(interrupter.logs[-1].since, stint_began)


def _pause_if_unit_taken(ledger: Ledger, ticket: Ticket, instant: float) -> None:
    """Pause an operation that runs again after an undo, if other work has taken its unit.

    The pause begins when the other work began.
    """
    site = ledger.clocks.site(ticket.factory or "")
    log = ticket.logs[-1]
    for other in list(ledger.workloads[site.name].started.values()):
        rival = other.running
        if other is ticket or rival is None or rival.unit != log.unit:
            continue
        if other.unfinished[0].machines == ticket.unfinished[0].machines:
            event = interrupt(ledger, ticket, site, max(rival.since, log.since), assumed=True, by=other.order.id)
            ledger.record(ticket.order.id, event, instant)
            return


def _undone(ticket: Ticket, report: Undoable, request: str | None) -> ReportUndone:
    work: WorkState = "unstarted"
    if ticket.under_way:
        work = "running" if ticket.running else "paused"
    step = ticket.unfinished[0].step
    return ReportUndone(
        id=ticket.order.id, factory=ticket.factory, undone=report, step=step, work=work, request=request
    )
