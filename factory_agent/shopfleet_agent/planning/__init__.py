"""From a backlog to its plan: the planners propose a sequence, and the forecast gives it times."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from shopfleet_agent.planning.job_shop import plan_job_shop
from shopfleet_agent.planning.job_shop.evaluation import Evaluator
from shopfleet_agent.planning.line import plan_line
from shopfleet_agent.planning.planner import Planner, Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.messages.commitments import commitments
from shopfleet_shared.messages.plan_rows import PlanRows
from shopfleet_shared.messages.plans import Advice, Plan, PlanMetrics
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.lateness import unhindered_finish
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.problem import Fixed, Problem, Sequence
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.search.forecasts import forecast_of

ADVICE_OPERATIONS = 50
LEAST_ADVICE = 0.02
"""A larger backlog gets only a share of the effort for its advice, and at least this."""


@dataclass(frozen=True)
class Planned:
    proposal: Proposal
    rows: PlanRows

    def figures(self) -> dict[str, object]:
        """The fields of a plan that its planner states."""
        names = ("planner", "perimeter", "objective", "bound", "gap", "proven", "stability_cost")
        return {name: getattr(self.proposal, name) for name in names}


def plan_backlog(tickets: Collection[Ticket], site: Site, now: float, planning: Planning) -> Planned:
    """With no plan before it."""
    return replan(Problem.of(tickets, site, now), planning, WarmStarts(), None)


def replan(
    problem: Problem, planning: Planning, earlier: WarmStarts, last: Plan | None, planner: Planner | None = None
) -> Planned:
    """`last` is the plan whose near future is frozen. The default planner is the one that the problem calls for."""
    fixed = commitments(problem, last, planning.freeze_hours)
    open_part = Problem(problem.site, problem.now, problem.jobs, fixed) if fixed else problem
    proposal = (planner or _planner_for(problem, planning))(open_part, planning, earlier)
    if fixed or problem.pins:
        proposal = _committed(proposal, problem, fixed, planning)
    cues = _cues(proposal, problem)
    return Planned(proposal, PlanRows(forecast_of(problem, proposal.sequence, cues), proposal.segments, cues))


def _committed(proposal: Proposal, problem: Problem, fixed: Fixed, planning: Planning) -> Proposal:
    """With the fixed operations in front, and the pins kept."""
    joined: Sequence = {}
    for operation, resource in fixed.items():
        joined.setdefault(resource, []).append(operation)
    for resource, turns in proposal.sequence.items():
        if turns:
            joined.setdefault(resource, []).extend(turns)
    routed = [it for it, resource in fixed.items() if resource.machine != LINE and proposal.planner != "sequence"]
    by_urgency = [*routed, *sorted(proposal.priorities, key=proposal.priorities.__getitem__)]
    priorities = {operation: rank for rank, operation in enumerate(by_urgency, 1)}
    proposal = replace(proposal, sequence=with_pins(problem, joined), priorities=priorities, keeps_lists=True)
    if proposal.sequence == joined:
        return proposal

    proposal = replace(proposal, segments={})
    if proposal.objective is None:
        return proposal
    value = Evaluator(problem, planning)(proposal.sequence).value
    return replace(proposal, proven=False, objective=value, gap=max(1 - proposal.bound / value, 0.0) if value else 0.0)


def advice_on(planned: Planned, planning: Planning) -> Advice | None:
    """What on_time would avoid, by a brief search. None if it would avoid nothing."""
    forecast = planned.rows.forecast
    problem = forecast.problem
    present = _metrics(forecast)
    hours = problem.durations[:, EXPECTED]
    avoidable = (unhindered_finish(problem, job, hours) <= problem.jobs[job].deadline for job in forecast.late_jobs)
    if planning.policy == "on_time" or not (present.changeover_hours or any(avoidable)):
        return None
    brief = min(ADVICE_OPERATIONS / len(problem.operations), 1.0)
    other = planning.model_copy(update={"policy": "on_time", "effort": planning.effort * max(brief**2, LEAST_ADVICE)})
    sequence = with_pins(problem, plan_job_shop(problem, other, WarmStarts()).sequence)
    return Advice.between(present, _metrics(Forecast(problem, sequence)))


def _metrics(forecast: Forecast) -> PlanMetrics:
    return PlanMetrics(
        late_orders=len(forecast.late_jobs),
        changeover_hours=float(forecast.windows.changeovers.sum()),
        profit=float(forecast.profits[:, EXPECTED].sum()),
    )


def _cues(proposal: Proposal, problem: Problem) -> dict[int, DispatchPriority]:
    """A machine waits for as long as the bounds allow, so within them every list is kept."""
    if not proposal.priorities:
        return {}
    latest = np.ceil(timetable(problem, proposal.sequence, problem.durations[:, [HIGH]]).arrivals(0).round(3)).tolist()
    cues = {
        it: DispatchPriority(rank, latest[it] if proposal.keeps_lists else None)
        for it, rank in proposal.priorities.items()
    }
    return cues | dict.fromkeys(problem.pins, IN_SEQUENCE)


def _planner_for(problem: Problem, planning: Planning) -> Planner:
    if not problem.jobs:
        return plan_line
    if planning.policy == "on_time" and (problem.has_dates or problem.site.changeovers):
        return plan_job_shop
    machines = {mode.machine for mode in problem.modes}
    if len(machines) > 1:
        return _plan_side_by_side if LINE in machines else plan_job_shop
    is_one_line = len(problem.resources(*machines)) == 1 and not problem.waits.any()
    return plan_line if is_one_line else plan_job_shop


def _plan_side_by_side(problem: Problem, planning: Planning, earlier: WarmStarts) -> Proposal:
    """Plain orders have a line of their own, so they keep their policy whatever routed orders are beside them.

    The perimeter is the line's. The objective, its bound and its gap are the shop's.
    """
    plain = [at for at, job in enumerate(problem.jobs) if job.is_plain]
    routed = [at for at, job in enumerate(problem.jobs) if not job.is_plain]
    line = _plan_part(plan_line, problem, plain, planning, earlier)
    shop = _plan_part(plan_job_shop, problem, routed, planning, line.earlier)
    return replace(
        shop,
        sequence=line.sequence | shop.sequence,
        perimeter=line.perimeter,
        segments=line.segments,
        proven=line.proven and shop.proven,
        stability_cost=line.stability_cost + shop.stability_cost,
    )


def _plan_part(
    planner: Planner, problem: Problem, jobs: list[int], planning: Planning, earlier: WarmStarts
) -> Proposal:
    """A proposal for some of the jobs, with their operations numbered as in the whole problem."""
    numbers = [operation for job in jobs for operation in problem.route(job)]
    places = {operation: at for at, operation in enumerate(numbers)}
    fixed = {places[operation]: resource for operation, resource in problem.fixed.items() if operation in places}
    part = Problem(problem.site, problem.now, (problem.jobs[job] for job in jobs), fixed)
    proposal = planner(part, planning, earlier)
    sequence = {resource: [numbers[at] for at in turns] for resource, turns in proposal.sequence.items()}
    priorities = {numbers[at]: rank for at, rank in proposal.priorities.items()}
    return replace(proposal, sequence=sequence, priorities=priorities)
