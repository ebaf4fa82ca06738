"""The documents that the planning board shows. All wording is done here, and not in the scripts."""

import datetime as dt
import math
from typing import Any

from shopfleet.queries.history import read_history
from shopfleet.queries.periods import AbsenceRecord, DowntimeRecord, read_absences, read_downtimes
from shopfleet.queries.schedules import company_schedule
from shopfleet.queries.status import read_status
from shopfleet.queries.view import View
from shopfleet.render.at_risk import orders_at_risk
from shopfleet.render.event_text import describe_event, person_name
from shopfleet.render.files.chart import Chart
from shopfleet.render.verdicts import NO_NEW_ORDERS, verdict_legend
from shopfleet.schedule import OrderSchedule, Schedule, SiteSchedule
from shopfleet.web.schedule_cache import ScheduleCache
from shopfleet.wording import Money, accuracy_text, advice_text, counted, labels_of, listed_briefly, moment, unit_name
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import Pin
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.words import as_counted

MOST_BARS = 8000
MOST_LISTED = 200
MOST_UNPLANNED = 2000
ADVICE_LEAD = "When last planned, on_time would have given"


def board_data(view: View, cache: ScheduleCache) -> dict[str, Any]:
    schedule = company_schedule(view, cache.of)
    money = Money(schedule.has_revenue)
    drawn = _orders_to_draw(schedule)
    unplanned = schedule.unplanned_orders
    orders = [*unplanned, *(entry.order for entry in schedule.entries)]
    at_risk = orders_at_risk(schedule)
    late = sum(risk.verdict == "late" for risk in at_risk)
    estimate = schedule.estimate
    likely = sorted((estimate.p10, estimate.p90), reverse=not money.has_revenue)
    return {
        "now": moment(schedule.timeline.stamp(schedule.now or 0.0)),
        "isManual": view.state.company.clock == "manual",
        "plansByItself": view.state.company.clock == "calendar" and view.state.company.planning.auto_replan,
        "policy": view.state.company.planning.policy,
        "lastImport": _last_import(view),
        "isNew": not view.state.arrivals,
        "factories": [_factory(view, factory) for factory in schedule.sites],
        "chart": Chart(schedule, drawn).data(),
        "notDrawn": len(schedule.entries) - len(drawn),
        "planned": len(schedule.entries),
        "dates": {"all": sum(order.due is not None for order in orders), "late": late, "risky": len(at_risk) - late},
        "money": {
            "name": money.name,
            "expected": money(estimate.expected),
            "likely": [money(it) for it in likely],
            "realised": money(schedule.realised_profit),
        },
        "atRisk": [risk.row(schedule) for risk in at_risk[:MOST_LISTED]],
        "legend": verdict_legend(is_played=False),
        "caveat": NO_NEW_ORDERS,
        "loads": [factory.load for factory in schedule.sites],
        "changes": [line for factory in schedule.sites for line in _changes(factory)],
        "unplanned": [_unplanned(order, schedule) for order in unplanned[:MOST_UNPLANNED]],
        "unplannedCount": len(schedule.unplanned),
        "advice": schedule.advice and advice_text(schedule.advice, money, ADVICE_LEAD),
        "accuracy": accuracy_text(schedule.accuracy) if schedule.accuracy else [],
    }


def _last_import(view: View) -> dict[str, str | None] | None:
    if not view.state.imports:
        return None
    last = view.state.imports[-1]
    return {"id": last.id, "source": last.source, "at": moment(view.clocks.company.stamp(last.instant))}


def health_data(view: View, settings: Settings) -> dict[str, Any]:
    status = read_status(view, settings)
    return {
        "alerts": status.alerts,
        "warnings": status.warnings,
        "queue": status.queue_lag,
        "factories": [
            state.model_dump(include={"factory", "status", "plan_state", "done"}) for state in status.factories
        ],
    }


def order_data(view: View, id: str) -> dict[str, Any]:
    records = read_history(view, id)[-MOST_LISTED:]
    (ticket,) = view.reader.tickets([id])
    reason = ticket.reason
    if ticket.is_upcoming:
        reason = f"{reason} It is likely to be made at {ticket.likely_factory}."
    return {
        "order": ticket.order.model_dump(mode="json", exclude_defaults=True),
        "state": "paused" if ticket.paused and ticket.holder else ticket.state,
        "factory": ticket.factory,
        "likelyFactory": ticket.likely_factory if ticket.is_upcoming else None,
        "reason": reason,
        "labels": labels_of(ticket.order),
        "pin": ticket.pin and _pin_fields(ticket.pin),
        "mayPin": ticket.holder is not None and bool(ticket.unstarted),
        "mayUndo": bool(ticket.logs) or ticket.state == "cancelled",
        "history": [
            {"at": moment(it.at), "what": describe_event(it.event), "by": it.by, "undone": it.undone} for it in records
        ],
    }


def _pin_fields(pin: Pin) -> dict[str, Any]:
    """Give the fields of a `pin` command that would set this pin again, for the board's Undo."""
    return {"machine": pin.machine or None, "at": pin.at and dt.datetime.fromtimestamp(pin.at, dt.UTC)}


def _orders_to_draw(schedule: Schedule) -> list[OrderSchedule]:
    """Choose the orders that fit into the chart: the same share of each factory's, the earliest first."""
    share = MOST_BARS / max(sum(len(entry.slots) for entry in schedule.entries), MOST_BARS)
    return [entry for factory in schedule.sites for entry in factory.entries[: math.ceil(share * len(factory.entries))]]


def _unplanned(order: Order, schedule: Schedule) -> dict[str, Any]:
    return {"id": order.id, "labels": labels_of(order), "reason": schedule.unplanned[order.id]}


def _factory(view: View, factory: SiteSchedule) -> dict[str, Any]:
    site = factory.site
    machines = {mode.machine for mode in factory.forecast.problem.modes}.union(site.factory.machines or ())
    now = view.clocks.now_at(site.name, view.instant)
    return {
        "name": site.name,
        "machines": sorted(filter(None, machines), key=as_counted),
        "units": site.factory.machines or {},
        "operators": {name: operator.count for name, operator in site.factory.operators.items()},
        "now": site.stamp(now),
        "stops": [*map(_entry, read_downtimes(view, site.name)), *map(_entry, read_absences(view, site.name))],
    }


def _entry(record: DowntimeRecord | AbsenceRecord) -> dict[str, Any]:
    """Describe a downtime or an absence, with the commands that end it and that bring it back."""
    if isinstance(record, DowntimeRecord):
        subject = {"type": "downtime", "machine": record.machine, "unit": record.unit}
        name = unit_name(record.machine or "Everything", record.unit or 1, record.unit is not None)
    else:
        subject = {"type": "absence", "operator": record.operator, "member": record.member}
        name = person_name(record.operator, record.member)
    command = {"factory": record.factory, **subject}
    is_down = isinstance(record, DowntimeRecord)
    return {
        "what": f"{name} at {record.factory} is {'down' if is_down else 'away'}",
        "from": None if record.has_begun else record.from_at,
        "until": record.until_at,
        "ending": ("It is back" if is_down else "Back at work") if record.has_begun else "Call it off",
        "end": record.entry and {**command, "entry": record.entry, "clear": True},
        "restore": {**command, "add": True, "from": record.from_at, "until": record.until_at},
    }


def _changes(factory: SiteSchedule) -> list[str]:
    if factory.changes is None:
        return []
    parts = [f"added {counted(len(factory.changes.added), 'order')}"] if factory.changes.added else []
    parts += [f"moved {listed_briefly(factory.changes.moved)}"] if factory.changes.moved else []
    parts += [f"{listed_briefly(factory.changes.became_late)} became late"] if factory.changes.became_late else []
    return [f"{factory.site.name}: {'; '.join(parts)}."] if parts else []
