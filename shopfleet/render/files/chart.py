"""What the report's script draws: the days, the rows, the bars and the orders, with all wording done here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from shopfleet.render.files.axis import Axis
from shopfleet.render.verdicts import probability_text, verdict_of, verdict_sentence
from shopfleet.schedule import OrderSchedule, Schedule, ScheduledOperation
from shopfleet.wording import Money, due_moment, hours_range, labels_of, moment, unit_name
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.errors import InputError
from shopfleet_shared.scheduling.problem import Resource
from shopfleet_shared.words import as_counted, figure

FINISH_NOTE = "The order's expected finish, {}, is the mean over sampled durations. Its steps are on expected hours."


class _Lane(NamedTuple):
    """A row of the chart."""

    factory: int
    resource: Resource


def report_data(schedule: Schedule) -> dict[str, Any]:
    """For the report, which also has dispatch lists and safe ranges."""
    chart = Chart(schedule, schedule.entries)
    data = chart.data()
    slots = ((entry.site, slot) for entry in schedule.entries for slot in entry.slots)
    for bar, (site, slot) in zip(data["bars"], slots, strict=True):
        bar |= _in_the_lists(site, slot, chart.year)
    for order, entry in zip(data["orders"], schedule.entries, strict=True):
        order["safe"] = _safe_range(entry)
    return data


class Chart:
    def __init__(self, schedule: Schedule, entries: Sequence[OrderSchedule]) -> None:
        self.schedule = schedule
        self.entries = entries
        self.money = Money(schedule.has_revenue)
        self.sites = [own.site for own in schedule.sites]
        self.factory_numbers = {site.name: at for at, site in enumerate(self.sites)}
        lanes = []
        for at, own in enumerate(schedule.sites):
            used = {slot.resource for entry in own.entries for slot in entry.slots}
            resources = sorted(used or [Resource(LINE)], key=lambda it: (as_counted(it.machine), it.unit))
            lanes += [_Lane(at, resource) for resource in resources]
        self.lanes = {lane: at for at, lane in enumerate(lanes)}

        slots = [slot for entry in entries for slot in entry.slots]
        now = schedule.timeline.first_opening if schedule.now is None else schedule.now
        beginnings = [_set_up_from(entry.site, slot) for entry in entries for slot in entry.slots]
        since = min(beginnings if schedule.now is None else [now, *beginnings], default=now)
        until = max((max(slot.finish, slot.latest_finish) for slot in slots), default=now)
        if until >= schedule.timeline.horizon:
            raise InputError("The schedule is too long to draw. Check that the durations are in hours.")
        timelines = [*map(self._timeline, lanes), *(site.own for site in self.sites)]
        self.axis = Axis(schedule.timeline, timelines, since, until)
        self.year = schedule.timeline.local_date(since).year
        self.today = schedule.timeline.span_from(now).date

    def data(self) -> dict[str, Any]:
        schedule = self.schedule
        timelines = list(dict.fromkeys(map(self._timeline, self.lanes)))
        return {
            "width": self.axis.width,
            "now": None if schedule.now is None else self.axis.x(schedule.now),
            "today": self.today.isoformat(),
            "days": self.axis.days,
            "pieces": self.axis.pieces,
            "zone": schedule.timeline.zone.key,
            "factories": [{"name": site.name, "zone": self._other_zone(site)} for site in self.sites],
            "money": self.money.name,
            "learnt": schedule.is_learnt,
            "pauses": [self._pauses(timeline) for timeline in timelines],
            "rows": [self._row(lane, timelines.index(self._timeline(lane))) for lane in self.lanes],
            "bars": [self._bar(at, it, slot) for at, it in enumerate(self.entries) for slot in it.slots],
            "orders": [self._order(entry) for entry in self.entries],
        }

    def _row(self, lane: _Lane, pauses: int) -> dict[str, Any]:
        return {"factory": lane.factory, "machine": self._name(lane), "kind": lane.resource.machine, "pauses": pauses}

    def _timeline(self, lane: _Lane) -> Timeline:
        return self.sites[lane.factory].machine(lane.resource.machine)

    def _other_zone(self, site: Site) -> str | None:
        return site.own.zone.key if site.own.zone != site.company.zone else None

    def _name(self, lane: _Lane) -> str:
        machine, unit = lane.resource
        return unit_name(machine, unit, unit > 1 or _Lane(lane.factory, Resource(machine, 2)) in self.lanes)

    def _pauses(self, timeline: Timeline) -> dict[str, Any]:
        down = [(self.axis.x(since), self.axis.x(until)) for since, until in timeline.downtime]
        return {
            "closed": self.axis.closed(timeline),
            "down": [(since, until) for since, until in down if since < until],
        }

    def _bar(self, order: int, entry: OrderSchedule, slot: ScheduledOperation) -> dict[str, Any]:
        site = entry.site
        times = {
            "start": slot.start,
            "finish": slot.finish,
            "earliest": slot.earliest_finish,
            "latest": slot.latest_finish,
        }
        hours = hours_range(slot.hours.low, slot.hours.high)
        return {
            "order": order,
            "row": self.lanes[_Lane(self.factory_numbers[site.name], slot.resource)],
            "step": slot.step,
            "running": slot.state == "running",
            "x": {name: self.axis.x(instant) for name, instant in times.items()},
            "when": {name: moment(site.stamp(instant), self.year) for name, instant in times.items()},
            "changeover": figure(slot.changeover) if slot.changeover else None,
            "setUp": self.axis.x(_set_up_from(site, slot)),
            "hours": f"{hours} h left" if slot.state == "running" else f"{hours} h",
            "took": f"{figure(slot.took or 0.0)} h, outside its range" if slot.outside_bounds else None,
        }

    def _order(self, entry: OrderSchedule) -> dict[str, Any]:
        site = entry.site
        finish = moment(site.stamp(entry.finish), self.year)
        is_mean = abs(entry.finish - entry.slots[-1].finish) > SAME_MOMENT
        return {
            "id": entry.order.id,
            "pinned": entry.forecast.problem.jobs[entry.job].pin is not None,
            "factory": self.factory_numbers[site.name],
            "labels": labels_of(entry.order),
            "finish": finish,
            "finishNote": FINISH_NOTE.format(finish) if is_mean else None,
            "promise": moment(site.stamp(entry.promise), self.year),
            "onTime": entry.on_time,
            "chance": probability_text(entry.on_time),
            "due": due_moment(entry.order.due, site, self.year),
            "status": verdict_of(entry),
            "verdict": entry.order.due and verdict_sentence(entry, is_played=self.schedule.now is None),
            "reason": entry.late_reason,
            "money": self.money(entry.profit),
        }


def _set_up_from(site: Site, slot: ScheduledOperation) -> float:
    if not slot.changeover:
        return slot.start
    timeline = site.machine(slot.resource.machine)
    return timeline.start_at(timeline.hours_at(slot.start) - slot.changeover)


def _in_the_lists(site: Site, slot: ScheduledOperation, year: int) -> dict[str, Any]:
    priority = slot.cue.priority
    until = slot.cue.wait_until
    return {
        "priority": priority,
        "waitUntil": moment(site.stamp(until), year) if priority and until else None,
        "dates": _working_dates(site.machine(slot.resource.machine), slot),
    }


def _working_dates(timeline: Timeline, slot: ScheduledOperation) -> list[str]:
    """The factory's own dates on which work is done on it."""
    until = (
        slot.finish + SAME_MOMENT if slot.state == "running" and not slot.hours.expected else slot.finish - SAME_MOMENT
    )
    spans = list(timeline.spans(slot.start + SAME_MOMENT, until)) or [timeline.span_from(slot.start)]
    return sorted({span.date.isoformat() for span in spans})


def _safe_range(entry: OrderSchedule) -> str:
    low = sum(slot.hours.low for slot in entry.slots)
    high = sum(slot.hours.high for slot in entry.slots)
    possible = f"{hours_range(low, high)} h"
    if entry.forecast.problem.is_learnt:
        possible = f"a likely {possible}"
    if entry.segment:
        since, until = entry.segment
        if hours_range(since, until) == hours_range(low, high):
            return f"Its place is right for its whole range, {possible}, if the rest of the sequence is."
        safe = f"{figure(since)} to {figure(until)} h"
        return f"Its place is right at {safe}, of {possible}, if the rest of the sequence is."
    if entry.slots[0].state == "running":
        return "It has started, and stays in its place."
    if low == high and not entry.forecast.problem.is_learnt:
        return f"Its duration is known: {figure(low)} h."
    if entry.order.operations:
        return f"Its route takes {possible}. The sequence stays feasible for any of them."
    return f"No safe range within {possible}: another order could turn out better in its place."
