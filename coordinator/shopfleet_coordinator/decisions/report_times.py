"""When reported work happened: as stated, as clocked, or as assumed. docs/model.md has the table."""

import datetime as dt
import math
from dataclasses import replace

from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.decisions.staffing import Staffing, attended_start, stint_timeline, timeline_of_finish
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.overtime import finish_after, start_before
from shopfleet_shared.domain.routes import Mode, Operation
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.timeline import LOOKBACK, Timeline
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import Done, FloorReport, Start
from shopfleet_shared.scheduling.jobs import Resource, operations_of, ready_at
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable

CLOCK_SKEW = 0.1 * HOUR
"""A reporter's clock may be this many seconds ahead of the server's."""
BEFORE_ARRIVAL = dt.timedelta(days=60)
"""An order with no release may have started this long before it arrived. An earlier date is taken for a mistake."""


def operation_to_report(ticket: Ticket, site: Site, machine: str | None) -> Operation:
    """Return an order's present operation. The floor may name an alternative that plans avoid for want of a skill."""
    operation = operations_of(ticket, site)[0]
    stated = ticket.unfinished[0]
    if machine and machine in stated.machines and machine not in operation.machines and site.factory.units(machine):
        return operation._replace(modes=stated.on(machine).modes)
    return operation


class ReportTimes:
    """Works out the times for one report on the operation of an order that is under way or comes next."""

    def __init__(self, ledger: Ledger, ticket: Ticket, site: Site, report: FloorReport, instant: float) -> None:
        self.ledger = ledger
        self.ticket = ticket
        self.site = site
        self.report = report
        self.instant = instant
        self.operation = operation_to_report(ticket, site, report.machine)
        self.observed = self._observed()
        """The time that the report states, or else the time of its arrival.

        Under a manual clock, this is None if the report states no time.
        """
        self.mode = self._mode()
        self.unit = self._unit()
        self.staffing = Staffing(ledger, site, report.id, self.operation.on(self.mode.machine), self.unit)
        present = ticket.under_way.operator if ticket.under_way else None
        self.named = self.staffing.named_by(report, present, self._roughly_when(self.mode.machine))
        """The person whom the report names."""

    def timeline(self, log: WorkLog) -> Timeline:
        """Return when the operation advances, in the last stint of one of its logs."""
        return stint_timeline(self.site, self.operation_as_routed, log)

    @property
    def operation_as_routed(self) -> Operation:
        return self.ticket.route[self.ticket.steps_done].on(self.mode.machine)

    def with_named(self, log: WorkLog) -> WorkLog:
        return replace(log, operator=self.named) if self.named else log

    def conflicts_of_finish(self, log: WorkLog) -> tuple[str, ...]:
        """Say why no plan would have given finished work to the person whom its report names."""
        if self.named is None:
            return ()
        away = self.staffing.why_away_throughout(self.named, log.since, log.finish or log.since)
        return (*self.staffing.remarks(self.named), *filter(None, [away]))

    def start(self) -> WorkLog:
        if self.observed is None:
            return self._earliest_start()
        return WorkLog(max(self.observed, self._earliest()))

    def unreported_start(self, actual_hours: float | None) -> WorkLog:
        """Return the assumed start of work that is reported done, although nobody reported its start."""
        if self.observed is None:
            return self._earliest_start()
        hours = actual_hours or self.mode.duration.expected / self.site.factory.speed
        operation = self.operation_as_routed
        timeline = timeline_of_finish(self.site, operation, self.unit, hours, self.named)
        start = start_before(timeline, self.observed, hours)
        start = attended_start(self.site, operation, self.unit, start, hours, self.named)
        return WorkLog(max(start, self._earliest()), start_assumed=True)

    def unreported_resumption(self, paused: WorkLog) -> WorkLog:
        """Return the log of paused work that is reported done, although nobody reported that it resumed.

        The work is assumed to have resumed when its machine became free. If it finished before the pause, the pause is
        dropped.
        """
        if self.is_before(paused.since):
            return paused.unpaused()
        if self.observed is None:
            return paused.resumed(self._earliest_start().start, assumed=True)
        free = self.ledger.state.factories[self.site.name].free.get(self.mode.machine, paused.since)
        return paused.resumed(max(min(free, self.observed), paused.since), assumed=True)

    def during(self, log: WorkLog) -> float:
        """Return the instant of a report on running work."""
        now = self.ledger.clocks.now_at(self.site.name, self.instant)
        return max(now if self.observed is None else self.observed, log.since)

    def finish(self, log: WorkLog, stated: Duration, actual_hours: float | None) -> float:
        if self.observed is not None:
            return max(self.observed, log.since)
        speed = self.site.factory.speed
        timeline = self.timeline(log)
        if actual_hours:
            return finish_after(timeline, log.since, max(actual_hours - log.earlier_work / speed, 0.0))
        last_night = timeline.last_open(self.ledger.clocks.opening_at(self.site.name, self.instant))
        return max(finish_after(timeline, log.since, log.remaining(stated).expected / speed), last_night)

    def is_before(self, other: float) -> bool:
        """Return whether the report states a time before `other`.

        A working hour at closing time also stands for the next opening.
        """
        report = self.report
        if report.hour is not None:
            return report.hour < self.site.company.hours_at(other) - TOLERANCE
        stated = self._stated()
        return stated is not None and stated < other - SAME_MOMENT

    def _earliest_start(self) -> WorkLog:
        """Assume the earliest start that a timetable gives the operation. Pins are ignored, as the floor may do."""
        machine = self.mode.machine
        site = self.site
        earliest = self._roughly_when(machine)
        if site.factory.is_staffed:
            earliest = self.staffing.first_free(self.named, max(earliest, ready_at(self.ticket, site)))
        is_named = self.named and self.staffing.is_listed(self.named)
        if is_named or not site.factory.can_staff(self.operation, machine):  # The work waits for no qualified person.
            company = self.ledger.company
            unstaffed = site.factory.model_copy(update={"operators": {}})
            site = Site(unstaffed, company.calendar, company.planning, site.last_families)
        problem = Problem.of([replace(self.ticket, pin=None)], site, earliest)
        times = Timetable(problem).if_next(Resource(machine, self.unit), 0)
        opens = site.machine(machine, self.unit).next_open(self._earliest())
        return WorkLog(max(times.start.item(), opens), start_assumed=True)

    def _roughly_when(self, machine: str) -> float:
        """Return the time of the report. If it has none, that is when the machine last became free on this day."""
        if self.observed is not None:
            return self.observed
        opening = self.ledger.clocks.opening_at(self.site.name, self.instant)
        return max(opening, self.ledger.state.factories[self.site.name].free.get(machine, opening))

    def _unit(self) -> int:
        """Return the unit that the report names or is about, or else a unit that is free and not down.

        The unit of the operation's pin, or the unit on which it last ran, is preferred.
        """
        is_start = isinstance(self.report, Start)
        if (log := self.ticket.under_way) and not (is_start and log.is_paused):
            return log.unit
        units = self._units(self.mode.machine)
        named = self.report.unit if isinstance(self.report, Start) else None
        if named is not None and named not in units:
            raise Refused(f"{self.site.name} has no unit {named} of that machine: it has {len(units)}.")
        own = self.ticket.active_pin or self.ticket.paused
        return named or min(units, key=lambda unit: (units[unit], own is None or unit != own.unit))

    def _units(self, machine: str) -> dict[int, tuple[bool, bool]]:
        """Return for each unit of a machine whether it is busy, and whether it is down."""
        busy = self.ledger.workloads[self.site.name].running_on(machine)
        moment = self._roughly_when(machine)
        units = range(1, max(self.site.factory.units(machine), 1) + 1)
        return {unit: (unit in busy, self._is_down(machine, unit, moment)) for unit in units}

    def _is_down(self, machine: str, unit: int, moment: float) -> bool:
        """Return whether a unit is down at a moment. A report with no time counts from the machine's next opening."""
        if not (downtime := self.site.machine(machine, unit).downtime):
            return False
        if self.observed is None:
            moment = self.site.shifts(machine).next_open(moment)
        return any(since <= moment < until for since, until in downtime)

    def _mode(self) -> Mode:
        """Return the mode on the machine that the report names, or else on the pinned one, or else on a free one."""
        modes = self.operation.modes
        named = self.report.machine
        if named is None and (pin := self.ticket.active_pin) and pin.machine in self.operation.machines:
            named = pin.machine
        if named is None:
            return modes[0] if len(modes) == 1 else min(modes, key=lambda mode: min(self._units(mode.machine).values()))
        if named not in self.operation.machines:
            known = " or ".join(self.operation.machines) or "the line"
            raise Refused(f"That work of order {self.report.id} is made on {known} there, not on {brief(named)}.")
        return self.operation.on(named).only

    def _earliest(self) -> float:
        """Return the earliest start that a report may state. It ignores waits, which the floor may cut short."""
        last_finish = None if self.ticket.under_way else self.ticket.last_finish
        return max(last_finish or ready_at(self.ticket, self.site), self._plausible_from())

    def _plausible_from(self) -> float:
        known_from = self.ledger.company.calendar.start - LOOKBACK
        if not self.ticket.order.release:
            came_in = min(self.ticket.first_day, self.ledger.clocks.today(self.instant))
            known_from = max(known_from, came_in - BEFORE_ARRIVAL)
        return instant_of(known_from, self.site.company.zone)

    def _stated(self) -> float | None:
        report = self.report
        if report.hour is not None:
            company = self.site.company
            return company.finish_at(report.hour) if isinstance(report, Done) else company.start_at(report.hour)
        return report.instant if report.at is None else report.at.timestamp()

    def _observed(self) -> float | None:
        if self.report.at is not None and self.report.hour is not None:
            raise Refused("Give at or hour, not both.")
        observed = self._stated()
        if self.ledger.company.clock == "calendar":
            observed = self._by_the_calendar(observed)
        if observed is None:
            return None
        release = self.ticket.order.release
        released = instant_of(release, self.site.company.zone) if release else -math.inf
        if observed < released - SAME_MOMENT and (self.report.hour is None or self.is_before(released)):
            raise Refused(f"The time of the report lies before the order's release, {self.site.stamp(released)}.")
        if self.is_before(plausible := self._plausible_from()):
            raise Refused(
                f"The time of the report lies long before the order's release. Check the date: it may go back to "
                f"{self.site.stamp(plausible)}."
            )
        return observed

    def _by_the_calendar(self, stated: float | None) -> float:
        if stated is None:
            return self.instant
        if self.report.hour is None:
            ahead = stated > self.instant + CLOCK_SKEW
        else:
            ahead = self.report.hour > max(self.site.company.hours_at(self.instant), 0.0) + CLOCK_SKEW / HOUR
        if ahead:
            raise Refused("The time of the report lies in the future.")
        return stated
