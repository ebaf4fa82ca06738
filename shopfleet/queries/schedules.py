"""A schedule is the sequence of a published plan, timed again from what the floor has reported since."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from typing import NamedTuple

from pydantic import BaseModel

from shopfleet.queries.accuracy import read_accuracy
from shopfleet.queries.view import View
from shopfleet.schedule import Schedule, SiteSchedule
from shopfleet_coordinator.alerts import Alert, read_alerts
from shopfleet_coordinator.decisions.placement import why_no_factory
from shopfleet_coordinator.decisions.upcoming import TOO_FAR_AHEAD, last_release_planned
from shopfleet_shared.domain.tickets import HELD, Ticket, until_released
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.plan import Advice, Plan, PlanMetrics
from shopfleet_shared.scheduling.plan_rows import PlanRows
from shopfleet_shared.scheduling.publishing import plan_contents
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.search.forecasts import planned_rows

ALERTS_ON_ALL_PLANS = ("ledger_lost", "clock_doubtful")


class FactorySchedule(BaseModel):
    factory: str
    timezone: str
    plan: Plan | None
    """The last published plan, with its rows, `now`, `backlog` and `profit` brought up to date."""
    unplanned: list[str]
    """The orders that were assigned after the plan was made, and wait for the next opening or replan."""
    reason: str | None
    """The reason why the plan's rows have no finishes, if they have none."""
    alerts: list[Alert]
    """The alerts that say why the plan may be out of date, or worse than it could be."""


@dataclass(frozen=True)
class Retimed:
    plan: Plan | None
    held: list[Ticket]
    rows: PlanRows

    def left_out(self) -> list[str]:
        timed = {job.id for job in self.rows.problem.jobs}
        return [ticket.order.id for ticket in self.held if ticket.order.id not in timed]


def read_schedules(view: View, factory: str | None, settings: Settings) -> list[FactorySchedule]:
    alerts = read_alerts(view.reader, view.state, view.instant, settings)
    found = []
    for name in view.factories(factory):
        retimed = retime(view, name)
        plan = retimed.plan and retimed.plan.model_copy(update=plan_contents(retimed.rows))
        reason = _why_no_dates(view, name)
        found.append(
            FactorySchedule(
                factory=name,
                timezone=view.clocks.site(name).own.zone.key,
                plan=plan.without_dates() if plan and reason else plan,
                unplanned=retimed.left_out() if plan else [ticket.order.id for ticket in retimed.held],
                reason=reason,
                alerts=[alert for alert in alerts if alert.factory == name or alert.code in ALERTS_ON_ALL_PLANS],
            )
        )
    return found


def waiting_in_no_plan(view: View, schedules: Iterable[FactorySchedule]) -> list[str]:
    """Return the waiting orders that no factory plans for, because none can or none has been asked yet."""
    planned = {row.id for schedule in schedules if schedule.plan for row in schedule.plan.upcoming}
    return [id for id in view.reader.ids(view.select(["waiting"])) if id not in planned]


class FactoryPart(NamedTuple):
    """One factory's part of the company's schedule."""

    schedule: SiteSchedule
    unplanned: dict[str, str]
    advice: Advice | None


def factory_part(view: View, name: str) -> FactoryPart:
    retimed = retime(view, name)
    orders = {ticket.order.id: ticket.order for ticket in retimed.held}
    if why := _why_no_dates(view, name):
        nothing = PlanRows(Forecast(retimed.rows.problem.only([], Sequence())[0], Sequence()), {}, {})
        return FactoryPart(SiteSchedule(nothing, orders, 0.0), dict.fromkeys(orders, why), None)
    plan = retimed.plan
    schedule = SiteSchedule(retimed.rows, orders, plan.stability_cost if plan else 0.0, plan.changes if plan else None)
    reason = f"It is with {name}, and will be planned at the next opening or replan."
    return FactoryPart(schedule, dict.fromkeys(retimed.left_out(), reason), plan.advice if plan else None)


def company_schedule(view: View, part_of: Callable[[View, str], FactoryPart] = factory_part) -> Schedule:
    parts = [part_of(view, name) for name in view.factories()]
    planned = {job.id for part in parts for job in part.schedule.forecast.problem.jobs}
    waiting = view.reader.tickets(id for id in view.reader.ids(view.select(["waiting"])) if id not in planned)
    unplanned = {ticket.order.id: _why_in_no_plan(view, ticket) for ticket in waiting}
    stranded = {id for part in parts if _why_no_dates(view, part.schedule.site.name) for id in part.unplanned}
    stranded.update(ticket.order.id for ticket in waiting if not _has_factory(view, ticket))
    for part in parts:
        unplanned |= part.unplanned
    advice = [part.advice for part in parts if part.advice]
    return Schedule(
        company=view.state.company,
        sites=[part.schedule for part in parts],
        has_revenue=view.state.has_revenue,
        now=max([view.clocks.now(view.instant), *_latest_reports(view)]),
        realised_profit=sum(factory_state.realised_profit for factory_state in view.state.factories.values()),
        unplanned=unplanned,
        waiting=[ticket.order for ticket in waiting],
        stranded=stranded,
        accuracy=read_accuracy(view),
        advice=Advice(_summed(it.present for it in advice), _summed(it.on_time for it in advice)) if advice else None,
    )


def _has_factory(view: View, ticket: Ticket) -> bool:
    return any(it.status == "up" and it.factory.can_make(ticket.order) for it in view.state.factories.values())


def _why_in_no_plan(view: View, ticket: Ticket) -> str:
    reason = ticket.reason or "It waits for a factory."
    if reason != until_released(ticket.order):
        return reason
    if not _has_factory(view, ticket):
        return f"{reason} {why_no_factory(view.state, ticket.order)}"
    if ticket.first_day > last_release_planned(view.clocks.today(view.instant)):
        return f"{reason} {TOO_FAR_AHEAD}"
    return f"{reason} It will be planned at the next opening or replan."


def _latest_reports(view: View) -> list[float]:
    """Return the times of the latest reports under the manual clock, which has no other source for the time of day."""
    factory_states = view.state.factories.values() if view.state.company.clock == "manual" else ()
    return [instant for factory_state in factory_states for instant in factory_state.free.values()]


def _summed(metrics: Iterable[PlanMetrics]) -> PlanMetrics:
    return PlanMetrics(*map(sum, zip(*map(astuple, metrics), strict=True)))


def retime(view: View, name: str, only_listed: bool = False) -> Retimed:
    """Time a factory's plan again from now.

    A started or pinned order is included even if no plan has it, since it takes up its machines. With
    `only_listed`, the upcoming orders that are on no machine's list are left out.
    """
    plan = view.reader.plan(name)
    held = view.tickets(HELD, name)
    planned = {row.id for row in plan.all_rows} if plan else set()
    timed = {it.order.id: it for it in held if it.logs or it.pin or it.order.id in planned}
    if plan:
        ids = (row.id for row in plan.upcoming if row.id not in timed and (plan.has_place_for(row) or not only_listed))
        timed |= {it.order.id: it for it in view.reader.tickets(ids) if it.is_upcoming and it.likely_factory == name}
    snapshot = view.clocks.snapshot(name, view.instant)
    return Retimed(plan, held, planned_rows(plan, snapshot.problem(timed.values()), snapshot.planning))


def _why_no_dates(view: View, name: str) -> str | None:
    return f"{name} is down, so no finish is promised until it is up." if view.state.factories[name].down else None
