"""The orders that the board puts first: those that are late or at risk, whether or not a plan has them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from shopfleet.schedule import OrderSchedule, Schedule, SiteSchedule
from shopfleet.wording import chance, due_moment, moment
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site

RISKY_BELOW = 0.9


def standing_of(entry: OrderSchedule) -> str | None:
    """By its chance, since summed worst cases would call nearly every order risky."""
    if entry.on_time is None:
        return None
    if entry.hours_late:
        return "late"
    return "at_risk" if entry.on_time < RISKY_BELOW else "safe"


class _PlannedWorry(NamedTuple):
    own: SiteSchedule
    entry: OrderSchedule

    @property
    def is_late(self) -> bool:
        return self.entry.hours_late > 0

    @property
    def rank(self) -> tuple[float, float]:
        return self.entry.on_time or 0.0, -self.entry.hours_late

    def row(self, schedule: Schedule) -> dict[str, Any]:
        site = self.own.site
        entry = self.entry
        return _heading(entry.order, site, self.is_late, schedule) | {
            "chance": chance(entry.on_time),
            "promise": moment(site.stamp(entry.promise), _year(schedule)),
            "factory": f"{site.name} ({site.own.zone.key} time)" if schedule.several_zones else site.name,
            "reason": self.own.why_late(entry.job),
        }


class _UnplannedWorry(NamedTuple):
    order: Order
    site: Site
    is_late: bool
    reason: str

    @property
    def rank(self) -> tuple[float, float]:
        return 0.0, 0.0

    def row(self, schedule: Schedule) -> dict[str, Any]:
        return _heading(self.order, self.site, self.is_late, schedule) | {"reason": self.reason}


def worries_of(schedule: Schedule) -> list[_PlannedWorry | _UnplannedWorry]:
    """The worst first."""
    found: list[_PlannedWorry | _UnplannedWorry] = list(_among_the_unplanned(schedule))
    for own in schedule.sites:
        found += (_PlannedWorry(own, it) for it in own.entries if standing_of(it) in ("late", "at_risk"))
    return sorted(found, key=lambda worry: (not worry.is_late, worry.rank))


def _among_the_unplanned(schedule: Schedule) -> Iterator[_UnplannedWorry]:
    """One that only waits for its release or for the next plan is no worry, while its work fits before its date."""
    company = schedule.timeline
    now = schedule.now or 0.0
    site = Site(Factory(name="any"), schedule.company.calendar)
    fastest = max((own.site.factory.speed for own in schedule.sites), default=1.0)
    waiting = {order.id for order in schedule.waiting}
    for order in schedule.unplanned_orders:
        if order.due is None:
            continue
        deadline = site.deadline(order.due)
        earliest = max(instant_of(order.release, company.zone), now) if order.release else now
        open_hours = company.hours_at(deadline) - company.hours_at(earliest)
        reason = schedule.unplanned[order.id]
        if deadline <= earliest:
            cause = "Its date has passed." if deadline <= now else "It is due before its release."
            yield _UnplannedWorry(order, site, True, f"{cause} {reason}")
        elif order.id in schedule.stranded or (order.id in waiting and earliest == now):
            yield _UnplannedWorry(order, site, False, reason)
        elif order.expected_hours / fastest > open_hours:
            yield _UnplannedWorry(order, site, False, f"It needs more working hours than are left. {reason}")


def _heading(order: Order, site: Site, is_late: bool, schedule: Schedule) -> dict[str, Any]:
    due = due_moment(order.due, site, _year(schedule))
    return {"id": order.id, "status": "late" if is_late else "at_risk", "due": due}


def _year(schedule: Schedule) -> int:
    return schedule.timeline.local_date(schedule.now or 0.0).year
