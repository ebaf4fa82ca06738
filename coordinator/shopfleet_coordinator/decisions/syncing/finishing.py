"""Booking the steps that an export lists as finished, whether or not the floor has reported their start."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

from shopfleet_coordinator.decisions.export_time import ExportTime
from shopfleet_coordinator.decisions.placement import why_no_factory
from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.decisions.report_times import CLOCK_SKEW, operation_to_report
from shopfleet_coordinator.decisions.shop_floor import record_finish
from shopfleet_coordinator.decisions.staffing import attended_start, last_started, stint_timeline, timeline_of_finish
from shopfleet_coordinator.decisions.versions import finish_instant
from shopfleet_coordinator.history import Rollback
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import UnitSetting
from shopfleet_shared.domain.exports import FinishedStep
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.overtime import worked_between
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.timeline import LOOKBACK
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.messages.events import OrderStarted


def is_in_future(ledger: Ledger, step: FinishedStep, instant: float) -> bool:
    """Return whether a step's finish has yet to come. A manual clock follows the reports, so it has no future."""
    if step.finish is None or ledger.company.clock != "calendar":
        return False
    return instant_of(step.finish, ledger.clocks.company.zone) > instant + CLOCK_SKEW


def book_finishes(ledger: Ledger, id: str, steps: Sequence[FinishedStep], export: ExportTime, instant: float) -> None:
    """Book the next steps of an order as done. A step with no time is assumed to have ended as late as it can have."""
    if ledger.open[id].factory is None:
        ledger.put(ledger.open[id].assigned_to(_factory_for(ledger, ledger.open[id])))
    site = ledger.clocks.site(ledger.open[id].factory or "")
    zone = site.company.zone
    finishes = []
    latest = export.moment
    for step in reversed(steps):
        finishes.append(finish_instant(step.finish, latest, zone))
        latest = min(finishes[-1], instant_of(step.start, zone) if isinstance(step.start, dt.datetime) else math.inf)
    for step, finish in zip(steps, reversed(finishes), strict=True):
        _book(ledger, ledger.open[id], site, step, finish, instant)


def _factory_for(ledger: Ledger, ticket: Ticket) -> str:
    """Return a factory for work that was done although its order was still waiting here."""
    able = [name for name, it in ledger.state.factories.items() if it.factory.can_make(ticket.order)]
    if not able:
        raise Refused(f"Its finished work cannot be booked. {why_no_factory(ledger.state, ticket.order)}")
    return min(able, key=lambda name: (name != ticket.likely_factory, ledger.state.factories[name].status != "up"))


def _book(ledger: Ledger, ticket: Ticket, site: Site, step: FinishedStep, finish: float, instant: float) -> None:
    earliest = ticket.last_finish or instant_of(ledger.company.calendar.start - LOOKBACK, site.company.zone)
    operation = operation_to_report(ticket, site, step.machine)
    machine = step.machine if step.machine in operation.machines else operation.machines[0]
    operation = operation.on(machine)
    hours = step.actual_hours or operation.only.duration.expected / site.factory.speed
    if log := ticket.under_way:
        timeline = stint_timeline(site, last_started(ticket), log)
    else:
        unit = _working_unit(site, machine, finish)
        timeline = timeline_of_finish(site, operation, unit, hours, None)
    if not isinstance(step.finish, dt.datetime) and not operation.wait:  # A wait must not be assumed to end early.
        known_open = ticket.under_way.since if ticket.under_way else site.own.opening(ticket.first_day)
        finish = max(timeline.last_open(finish), min(known_open, finish))
    finish = max(finish, earliest)
    pin = ticket.pin if ticket.pin and ticket.pin.step == operation.step else None
    rollback = Rollback("done", ticket.under_way, pin)
    if ticket.under_way:
        ticket = ticket.with_last_log(_running_until(ticket.under_way, finish))
    else:
        has_choices = len(ticket.unfinished[0].modes) > 1
        stated = instant_of(step.start, site.company.zone) if isinstance(step.start, dt.datetime) else None
        stated = stated if stated and stated <= finish else None
        assumed = attended_start(
            site, operation, unit, timeline.start_at(timeline.hours_at(finish) - hours), hours, None
        )
        start = min(max(stated or assumed, earliest), finish)
        log = WorkLog(start, unit, machine=machine if has_choices else None, start_assumed=stated is None)
        ticket = replace(ticket, state="started", logs=(*ticket.logs, log))
        rollback = replace(rollback, setting=_set_up(ledger, ticket, site, machine, finish))
        ledger.record(ticket.order.id, _started(ticket, site, machine), instant)

    speed = site.factory.speed
    estimate = ticket.whole_mode_of(len(ticket.logs) - 1).duration
    begun = ticket.logs[-1]
    since_start = (
        begun.earlier_work / speed
        + worked_between(stint_timeline(site, last_started(ticket), begun), begun.since, finish).hours
    )
    hours = step.actual_hours or (since_start if not begun.start_assumed and since_start else estimate.expected / speed)
    is_outside = not estimate.low - TOLERANCE <= hours * speed <= estimate.high + TOLERANCE
    # Hours from another machine than the one that is booked would teach the wrong thing.
    measured = bool(step.actual_hours) and step.machine in (None, machine)
    log = replace(ticket.logs[-1], finish=finish, actual_hours=hours, measured=measured, outside_bounds=is_outside)
    ticket = replace(ticket.with_last_log(log), pin=None if pin else ticket.pin)
    record_finish(ledger, ticket, site, rollback, instant, None, hours_are_whole=True)


def _working_unit(site: Site, machine: str, finish: float) -> int:
    """Return the first unit that could work until a finish, or else the unit that stopped last before it."""
    units = range(1, max(site.factory.units(machine), 1) + 1)
    return max(units, key=lambda unit: site.machine(machine, unit).last_open(finish))


def _running_until(log: WorkLog, finish: float) -> WorkLog:
    """Return the log of started work as it must have been, if that work ended at `finish`."""
    while log.interruptions and log.since >= finish:
        log = log.unpaused()
    if log.is_paused:
        log = log.resumed(log.since, assumed=True)
    return replace(log, start=finish, start_assumed=True) if finish < log.start else log


def _set_up(ledger: Ledger, ticket: Ticket, site: Site, machine: str, finish: float) -> UnitSetting | None:
    """Record the operation's family as the machine's last, unless the machine has made other work since."""
    factory_state = ledger.state.factories[site.name]
    if ledger.workloads[site.name].running_on(machine) or finish < factory_state.free.get(machine, finish):
        return None
    family = site.changeovers.families_of(ticket.order)[len(ticket.logs) - 1]
    return factory_state.set_up(machine, ticket.logs[-1].unit, UnitSetting(family, ticket.order.id))


def _started(ticket: Ticket, site: Site, machine: str) -> OrderStarted:
    start = ticket.logs[-1].start
    return OrderStarted(
        id=ticket.order.id,
        factory=site.name,
        step=ticket.unfinished[0].step,
        start=site.company.hours_at(start),
        start_at=site.stamp(start),
        overlaps=False,
        machine=machine or None,
        unit=ticket.logs[-1].unit,
    )
