"""The orders that are late or at risk, whether or not a plan has them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from shopfleet.render.verdicts import probability_text, verdict_of
from shopfleet.schedule import OrderSchedule, Schedule
from shopfleet.wording import due_moment, factory_name, moment
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site


class OrderAtRisk(NamedTuple):
    """An order that is late or at risk. A planned order has an `entry`, and any other has a `reason`."""

    order: Order
    site: Site
    verdict: DueStatus
    reason: str | None = None
    entry: OrderSchedule | None = None

    def row(self, schedule: Schedule) -> dict[str, Any]:
        """Word the order for the board's list. Finding a planned order's reason is slow, so it is only done here."""
        order, site, verdict, reason, entry = self
        year = schedule.timeline.local_date(schedule.now or 0.0).year
        row = {"id": order.id, "status": verdict, "due": due_moment(order.due, site, year), "reason": reason}
        if entry is None:
            return row
        return row | {
            "chance": probability_text(entry.on_time),
            "promise": moment(site.stamp(entry.promise), year),
            "factory": ("likely " if entry.waiting_reason else "") + factory_name(site, schedule),
            "reason": next(factory for factory in schedule.sites if factory.site is site).rows.why_late(entry.job),
        }


def orders_at_risk(schedule: Schedule) -> list[OrderAtRisk]:
    """List the late orders and then those at risk, each with the least likely to be on time first."""
    found = list(_unplanned_at_risk(schedule))
    for entry in schedule.entries:
        if (verdict := verdict_of(entry)) and verdict != "safe":
            found.append(OrderAtRisk(entry.order, entry.site, verdict, entry=entry))
    return sorted(found, key=_urgency)


def _urgency(risk: OrderAtRisk) -> tuple[bool, float, float]:
    on_time, hours_late = (risk.entry.on_time or 0.0, risk.entry.hours_late) if risk.entry else (0.0, 0.0)
    return risk.verdict != "late", on_time, -hours_late


def _unplanned_at_risk(schedule: Schedule) -> Iterator[OrderAtRisk]:
    """Judge the orders that are in no plan, and so have neither an expected finish nor a probability.

    Such an order is late if it is due before it can start. It is at risk if no factory can work on it, or if its hours
    do not fit before its due date. An order that only waits for the next plan is left out.
    """
    company = schedule.timeline
    now = schedule.now or 0.0
    site = Site(Factory(name="any"), schedule.company.calendar)
    fastest = max((factory.site.factory.speed for factory in schedule.sites), default=1.0)
    for order in schedule.unplanned_orders:
        if order.due is None:
            continue
        deadline = site.deadline(order.due)
        earliest = max(instant_of(order.release, company.zone), now) if order.release else now
        open_hours = company.hours_at(deadline) - company.hours_at(earliest)
        reason = schedule.unplanned[order.id]
        if deadline <= earliest:
            cause = "Its date has passed." if deadline <= now else "It is due before its release."
            yield OrderAtRisk(order, site, "late", f"{cause} {reason}")
        elif order.id in schedule.stranded:
            yield OrderAtRisk(order, site, "at_risk", reason)
        elif order.expected_hours / fastest > open_hours:
            yield OrderAtRisk(order, site, "at_risk", f"It needs more working hours than are left. {reason}")
