"""A schedule is the sequence of a published plan, timed again from what the floor has reported since."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from typing import NamedTuple

from pydantic import BaseModel

from shopfleet.queries.accuracy import read_accuracy
from shopfleet.queries.view import View
from shopfleet.schedule import Schedule, SiteSchedule
from shopfleet_coordinator.alerts import Alert, read_alerts
from shopfleet_shared.domain.tickets import HELD, Ticket
from shopfleet_shared.runtime.settings import Settings
from shopfleet_shared.scheduling.carry_over import planned_priorities, planned_sequence
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.plan import Advice, Plan, PlanMetrics
from shopfleet_shared.scheduling.plan_rows import PlanRows
from shopfleet_shared.scheduling.publishing import plan_contents
from shopfleet_shared.search.forecasts import forecast_of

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


class FactoryPart(NamedTuple):
    """One factory's part of the company's schedule."""

    schedule: SiteSchedule
    unplanned: dict[str, str]
    advice: Advice | None


def factory_part(view: View, name: str) -> FactoryPart:
    retimed = retime(view, name)
    orders = {ticket.order.id: ticket.order for ticket in retimed.held}
    if why := _why_no_dates(view, name):
        nothing = PlanRows(Forecast(retimed.rows.problem.only([], {})[0], {}), {}, {})
        return FactoryPart(SiteSchedule(nothing, orders, 0.0), dict.fromkeys(orders, why), None)
    plan = retimed.plan
    schedule = SiteSchedule(retimed.rows, orders, plan.stability_cost if plan else 0.0, plan.changes if plan else None)
    reason = f"It is with {name}, and will be planned at the next opening or replan."
    return FactoryPart(schedule, dict.fromkeys(retimed.left_out(), reason), plan.advice if plan else None)


def company_schedule(view: View, part_of: Callable[[View, str], FactoryPart] = factory_part) -> Schedule:
    waiting = view.tickets(["waiting"])
    unplanned = {ticket.order.id: ticket.reason or "It waits for a factory." for ticket in waiting}
    parts = [part_of(view, name) for name in view.factories()]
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
        stranded={id for part in parts if _why_no_dates(view, part.schedule.site.name) for id in part.unplanned},
        accuracy=read_accuracy(view),
        advice=Advice(_summed(it.present for it in advice), _summed(it.on_time for it in advice)) if advice else None,
    )


def _latest_reports(view: View) -> list[float]:
    """Return the times of the latest reports under the manual clock, which has no other source for the time of day."""
    factory_states = view.state.factories.values() if view.state.company.clock == "manual" else ()
    return [instant for factory_state in factory_states for instant in factory_state.free.values()]


def _summed(metrics: Iterable[PlanMetrics]) -> PlanMetrics:
    return PlanMetrics(*map(sum, zip(*map(astuple, metrics), strict=True)))


def retime(view: View, name: str) -> Retimed:
    """Time a factory's plan again from now.

    A started or pinned order is included even if no plan has it, since it takes up its machines.
    """
    plan = view.reader.plan(name)
    held = view.tickets(HELD, name)
    planned = {row.id for row in plan.rows} if plan else set()
    timed = [ticket for ticket in held if ticket.logs or ticket.pin or ticket.order.id in planned]
    problem = view.clocks.snapshot(name, view.instant).problem(timed)
    segments = {row.id: row.segment for row in plan.orders if row.segment} if plan else {}
    priorities = planned_priorities(plan, problem)
    forecast = forecast_of(problem, planned_sequence(plan, problem), priorities)
    return Retimed(plan, held, PlanRows(forecast, segments, priorities))


def _why_no_dates(view: View, name: str) -> str | None:
    return f"{name} is down, so no finish is promised until it is up." if view.state.factories[name].down else None
