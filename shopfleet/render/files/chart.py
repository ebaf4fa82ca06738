"""The data from which the report and the board draw their chart. All wording is done here, and not in the scripts."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from shopfleet.render.files.axis import Axis
from shopfleet.render.labels import order_labels
from shopfleet.render.verdicts import probability_text, verdict_of, verdict_sentence
from shopfleet.schedule import OrderSchedule, Schedule, ScheduledOperation, SiteSchedule
from shopfleet.schedule.attendance import names_of, standstills
from shopfleet.wording import Money, due_moment, hours_range, moment, unit_name
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person, Stint
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.errors import InputError
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.words import as_counted, figure, listed

FINISH_NOTE = "The order's expected finish, {}, is the mean over sampled durations. Its steps are on expected hours."


class _Row(NamedTuple):
    """A row of the chart: one unit of a machine, or one person, at the factory with this index."""

    factory: int
    kind: Literal["unit", "person"]
    """A unit and a person are both a name and a number, so without this field their rows could be equal."""
    subject: Resource | Person


def report_data(schedule: Schedule) -> dict[str, Any]:
    """Build the chart of all orders, with the fields that the report's dispatch lists and safe ranges need."""
    chart = Chart(schedule, schedule.entries)
    data = chart.data()
    operations = ((entry.site, operation) for entry in schedule.entries for operation in entry.slots)
    for bar, (site, operation) in zip(data["bars"], operations, strict=True):
        bar |= _dispatch_list_fields(site, operation, chart.year)
        for drawn, stint in zip(bar.get("stints", ()), operation.attendance, strict=True):
            drawn["dates"] = _stint_dates(site, stint)
    for order, entry in zip(data["orders"], schedule.entries, strict=True):
        order["safe"] = _safe_range(entry)
    return data


class Chart:
    """The chart of some of a schedule's orders. The rows are always those of the whole schedule."""

    def __init__(self, schedule: Schedule, entries: Sequence[OrderSchedule]) -> None:
        self.schedule = schedule
        self.entries = entries
        self.money = Money(schedule.has_revenue)
        self.sites = [factory.site for factory in schedule.sites]
        self.factory_numbers = {site.name: at for at, site in enumerate(self.sites)}
        rows = []
        for at, factory in enumerate(schedule.sites):
            rows += [_Row(at, "unit", resource) for resource in _units_to_draw(factory)]
            rows += [_Row(at, "person", person) for person in factory.stints]
        self.rows = {row: at for at, row in enumerate(rows)}

        operations = [operation for entry in entries for operation in entry.slots]
        now = schedule.timeline.first_opening if schedule.now is None else schedule.now
        beginnings = [_changeover_start(entry.site, operation) for entry in entries for operation in entry.slots]
        since = min(beginnings if schedule.now is None else [now, *beginnings], default=now)
        until = max((max(operation.finish, operation.latest_finish) for operation in operations), default=now)
        if until >= schedule.timeline.horizon:
            raise InputError("The schedule is too long to draw. Check that the durations are in hours.")
        timelines = [*(self._timeline(row) for row in rows if row.kind == "unit"), *(site.own for site in self.sites)]
        self.axis = Axis(schedule.timeline, timelines, since, until)
        self.year = schedule.timeline.local_date(since).year
        self.today = schedule.timeline.span_from(now).date

    def data(self) -> dict[str, Any]:
        schedule = self.schedule
        timelines = list(dict.fromkeys(map(self._timeline, self.rows)))
        return {
            "width": self.axis.width,
            "now": None if schedule.now is None else self.axis.x(schedule.now),
            "today": self.today.isoformat(),
            "days": self.axis.days,
            "pieces": self.axis.periods,
            "zone": schedule.timeline.zone.key,
            "factories": [{"name": site.name, "zone": self._other_zone(site)} for site in self.sites],
            "money": self.money.name,
            "learnt": schedule.is_learnt,
            "pauses": [self._closures(timeline) for timeline in timelines],
            "rows": [self._row(row, timelines.index(self._timeline(row))) for row in self.rows],
            "bars": [self._bar(at, it, operation) for at, it in enumerate(self.entries) for operation in it.slots],
            "orders": [self._order(entry) for entry in self.entries],
        }

    def _row(self, row: _Row, closures: int) -> dict[str, Any]:
        if isinstance(row.subject, Person):
            return {"factory": row.factory, "person": self.sites[row.factory].name_of(row.subject), "pauses": closures}
        machine, unit = row.subject
        name = unit_name(machine, unit, unit > 1 or _Row(row.factory, "unit", Resource(machine, 2)) in self.rows)
        return {"factory": row.factory, "machine": name, "kind": machine, "pauses": closures}

    def _timeline(self, row: _Row) -> Timeline:
        site = self.sites[row.factory]
        return _hours_of(site, row.subject) if isinstance(row.subject, Person) else site.machine(*row.subject)

    def _other_zone(self, site: Site) -> str | None:
        return site.own.zone.key if site.own.zone != site.company.zone else None

    def _closures(self, timeline: Timeline) -> dict[str, Any]:
        down = [(self.axis.x(since), self.axis.x(until)) for since, until in timeline.downtime]
        return {"closed": self.axis.closed(timeline), "down": [(left, right) for left, right in down if left < right]}

    def _bar(self, order: int, entry: OrderSchedule, operation: ScheduledOperation) -> dict[str, Any]:
        site = entry.site
        times = {
            "start": operation.start,
            "finish": operation.finish,
            "earliest": operation.earliest_finish,
            "latest": operation.latest_finish,
        }
        hours = hours_range(operation.hours.low, operation.hours.high)
        return {
            "order": order,
            "row": self.rows[_Row(self.factory_numbers[site.name], "unit", operation.resource)],
            "step": operation.step,
            "running": operation.state == "running",
            "x": {name: self.axis.x(instant) for name, instant in times.items()},
            "when": {name: moment(site.stamp(instant), self.year) for name, instant in times.items()},
            "changeover": figure(operation.changeover) if operation.changeover else None,
            "setUp": self.axis.x(_changeover_start(site, operation)),
            "hours": f"{hours} h left" if operation.state == "running" else f"{hours} h",
            "took": f"{figure(operation.took or 0.0)} h, outside its range" if operation.outside_bounds else None,
            **({"tool": operation.tool} if operation.tool else {}),
            **(self._attendance(site, operation) if operation.attendance else {}),
        }

    def _attendance(self, site: Site, operation: ScheduledOperation) -> dict[str, Any]:
        """Say who attends an operation and when. The stints belong to its bar, so that no list counts them again."""
        names = names_of(site, [operation])
        stops = list(standstills(site, operation, self.schedule.now))
        leaves = operation.attendance[-1].finish
        notes = [f"Attended by {listed(names)}"]
        if stops:
            hours = sum(until - since for since, until in stops) / HOUR
            notes.append(f"It stands still for {figure(hours)} h, while nobody is there to attend it")
        if leaves < operation.finish - SAME_MOMENT:
            notes.append(f"It runs unattended from {moment(site.stamp(leaves), self.year)}")
        return {
            "people": names,
            "attendance": notes,
            "standstills": [(self.axis.x(since), self.axis.x(until)) for since, until in stops],
            "stints": [self._stint(site, stint) for stint in operation.attendance],
        }

    def _stint(self, site: Site, stint: Stint) -> dict[str, Any]:
        times = {"start": stint.start, "finish": stint.finish}
        return {
            "row": self.rows[_Row(self.factory_numbers[site.name], "person", stint.person)],
            "x": {name: self.axis.x(instant) for name, instant in times.items()},
            "when": {name: moment(site.stamp(instant), self.year) for name, instant in times.items()},
        }

    def _order(self, entry: OrderSchedule) -> dict[str, Any]:
        site = entry.site
        finish = moment(site.stamp(entry.finish), self.year)
        is_mean = abs(entry.finish - entry.slots[-1].finish) > SAME_MOMENT
        learnt = entry.forecast.problem.is_learnt
        return {
            "id": entry.order.id,
            "pinned": entry.forecast.problem.jobs[entry.job].pin is not None,
            "waiting": entry.waiting_reason and self._waiting(entry),
            "factory": self.factory_numbers[site.name],
            "labels": order_labels(entry.order, entry.site.factory),
            "finish": finish,
            "finishNote": FINISH_NOTE.format(finish) if is_mean else None,
            "promise": moment(site.stamp(entry.promise), self.year),
            "onTime": entry.on_time,
            "chance": probability_text(entry.on_time),
            "due": due_moment(entry.order.due, site, self.year),
            "status": verdict_of(entry),
            "verdict": entry.order.due and verdict_sentence(entry, learnt, is_played=self.schedule.now is None),
            "reason": entry.late_reason,
            "money": self.money(entry.profit),
        }

    def _waiting(self, entry: OrderSchedule) -> str:
        release = moment(entry.site.stamp(entry.forecast.problem.jobs[entry.job].release), self.year)
        return f"It waits for its release until {release}, and is likely to be made at {entry.site.name}."


def _units_to_draw(factory: SiteSchedule) -> list[Resource]:
    """List the units that have work, and all units of a machine of which one is down or will be."""
    units = {operation.resource for entry in factory.entries for operation in entry.slots}
    settings = factory.site.factory
    for stop in settings.downtime:
        if stop.machine and stop.unit and stop.until.timestamp() > factory.forecast.problem.now:
            units |= {Resource(stop.machine, unit + 1) for unit in range(settings.units(stop.machine))}
    return sorted(units or [Resource(LINE)], key=lambda it: (as_counted(it.machine), it.unit))


def _hours_of(site: Site, person: Person) -> Timeline:
    """Return when a person is at work. Somebody who has left the settings is shown with the factory's hours."""
    return site.person(person) if person.operator in site.factory.operators else site.own


def _changeover_start(site: Site, operation: ScheduledOperation) -> float:
    if not operation.changeover:
        return operation.start
    if operation.attendance:
        return min(operation.attendance[0].start, operation.start)
    timeline = site.machine(*operation.resource)
    return timeline.start_at(timeline.hours_at(operation.start) - operation.changeover)


def _dispatch_list_fields(site: Site, operation: ScheduledOperation, year: int) -> dict[str, Any]:
    priority = operation.dispatch_priority.priority
    until = operation.dispatch_priority.wait_until
    return {
        "priority": priority,
        "waitUntil": moment(site.stamp(until), year) if priority and until else None,
        "dates": _working_dates(site.machine(*operation.resource), operation),
    }


def _working_dates(timeline: Timeline, operation: ScheduledOperation) -> list[str]:
    """List the dates, in the factory's time zone, on which the operation is worked on."""
    has_overrun = operation.state == "running" and not operation.hours.expected
    until = operation.finish + (SAME_MOMENT if has_overrun else -SAME_MOMENT)
    spans = list(timeline.spans(operation.start + SAME_MOMENT, until)) or [timeline.span_from(operation.start)]
    return sorted({span.date.isoformat() for span in spans})


def _stint_dates(site: Site, stint: Stint) -> list[str]:
    """List the person's working days on which a stint falls. Work that was reported off duty has its calendar date."""
    spans = _hours_of(site, stint.person).spans(stint.start + SAME_MOMENT, stint.finish - SAME_MOMENT)
    return sorted({span.date.isoformat() for span in spans}) or [site.own.local_date(stint.start).isoformat()]


def _safe_range(entry: OrderSchedule) -> str:
    """Say for which durations the order's place in the sequence stays the best one."""
    low = sum(operation.hours.low for operation in entry.slots)
    high = sum(operation.hours.high for operation in entry.slots)
    possible = f"{hours_range(low, high)} h"
    if entry.forecast.problem.is_learnt:
        possible = f"a likely {possible}"
    if entry.segment:
        since, until = entry.segment
        if hours_range(since, until) == hours_range(low, high):
            return f"Its place is right for its whole range, {possible}, if the rest of the sequence is."
        safe = f"{figure(since)} to {figure(until)} h"
        return f"Its place is right at {safe}, of {possible}, if the rest of the sequence is."
    if entry.waiting_reason:
        return f"{entry.waiting_reason} Its place is not settled before then."
    if entry.slots[0].state == "running":
        return "It has started, and stays in its place."
    if low == high and not entry.forecast.problem.is_learnt:
        return f"Its duration is known: {figure(low)} h."
    if entry.order.operations:
        return f"Its route takes {possible}. The sequence stays feasible for any of them."
    return f"No safe range within {possible}: another order could turn out better in its place."
