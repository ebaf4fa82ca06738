"""From a problem to its plan: a planner proposes a sequence, and the forecast gives it times."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from shopfleet_agent.planning.dispatching import plan_by_dispatch
from shopfleet_agent.planning.job_shop import plan_job_shop
from shopfleet_agent.planning.job_shop.evaluation import Evaluator
from shopfleet_agent.planning.line import plan_line
from shopfleet_agent.planning.planner import Planner, Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.carry_over import with_planned_teams
from shopfleet_shared.scheduling.commitments import commitments
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, Priorities
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.line_forecast import LINE_FEATURES, LineForecast
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.plan import Advice, Plan, PlanMetrics
from shopfleet_shared.scheduling.plan_rows import PlanRows
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable
from shopfleet_shared.search import STAFFED_SEARCH_FEATURES
from shopfleet_shared.search.forecasts import forecast_of

ADVICE_OPERATIONS = 50
LEAST_ADVICE = 0.02
"""A larger backlog gets only a share of the effort for its advice, and at least this."""
ADVISED_UPCOMING = 100
"""The advice takes it that the upcoming orders after this many would fare the same under either policy."""


@dataclass(frozen=True)
class Planned:
    proposal: Proposal
    rows: PlanRows

    def figures(self) -> dict[str, object]:
        """The fields of a plan that its planner states."""
        names = ("planner", "perimeter", "objective", "bound", "gap", "proven", "stability_cost")
        return {name: getattr(self.proposal, name) for name in names}


def plan_problem(
    problem: Problem,
    planning: Planning,
    warm_starts: WarmStarts | None = None,
    last: Plan | None = None,
    planner: Planner | None = None,
) -> Planned:
    """`last` is the plan whose near future is frozen. The default planner is the one that the problem calls for."""
    problem = with_planned_teams(last, problem)
    fixed = commitments(problem, last, planning.freeze_hours)
    open_part = Problem(problem.site, problem.now, problem.jobs, fixed, problem.teams) if fixed else problem
    proposal = (planner or _planner_for(problem, planning))(open_part, planning, warm_starts or WarmStarts())
    if fixed or problem.pins:
        proposal = _committed(proposal, problem, open_part, planning)
    priorities = _priorities(proposal, problem)
    forecast = forecast_of(problem, proposal.sequence, priorities, _line(problem, proposal.sequence, planning))
    return Planned(proposal, PlanRows(forecast, proposal.segments, priorities))


def _line(problem: Problem, sequence: Sequence, planning: Planning) -> LineForecast | None:
    """Return the forecast of the line whose planner has left its upcoming orders out of a sequence, if there is one."""
    upcoming = [at for at, job in enumerate(problem.jobs) if job.is_upcoming]
    listed = {operation for own in sequence.values() for operation in own} if upcoming else set()
    return LineForecast.of(problem, sequence, [it for it in upcoming if problem.firsts[it] not in listed], planning)


def _planner_for(problem: Problem, planning: Planning) -> Planner:
    # The line planner takes due dates and changeovers as they come, whereas on_time has to plan for them.
    needs_search = planning.policy == "on_time" and problem.has(Feature.DUE_DATES, Feature.CHANGEOVERS)
    if not problem.jobs or (problem.features <= LINE_FEATURES and not needs_search):
        return plan_line
    if not problem.features <= STAFFED_SEARCH_FEATURES:
        return plan_by_dispatch
    is_mixed = len({job.is_plain for job in problem.jobs}) > 1
    line_is_staffed = any(
        mode.machine == LINE and any(it) for mode, it in zip(problem.modes, problem.needs, strict=False)
    )
    return _plan_side_by_side if is_mixed and not (needs_search or line_is_staffed) else plan_job_shop


def _committed(proposal: Proposal, problem: Problem, open_part: Problem, planning: Planning) -> Proposal:
    """Put the fixed operations in front of a proposal's own, and make it keep the pins."""
    fixed = open_part.fixed
    in_front = Sequence()
    for operation, resource in fixed.items():
        in_front.setdefault(resource, []).append(operation)
    if problem.is_staffed:
        in_front.teams = {it: team for it, team in Timetable(open_part).staffing.teams.items() if it in fixed}
    joined = in_front.then(proposal.sequence)
    routed = [it for it, resource in fixed.items() if resource.machine != LINE and proposal.planner != "sequence"]
    by_urgency = [*routed, *sorted(proposal.ranks, key=proposal.ranks.__getitem__)]
    ranks = {operation: rank for rank, operation in enumerate(by_urgency, 1)}
    proposal = replace(proposal, sequence=with_pins(problem, joined), ranks=ranks, keeps_lists=True)
    if proposal.sequence == joined and list(proposal.sequence.teams.items()) == list(joined.teams.items()):
        return proposal

    proposal = replace(proposal, segments={})
    if proposal.objective is None:
        return proposal
    line = _line(problem, proposal.sequence, planning)
    value = Evaluator(problem, planning)(line.sequence() if line else proposal.sequence).value
    return replace(proposal, proven=False, objective=value, gap=max(1 - proposal.bound / value, 0.0) if value else 0.0)


def advice_on(planned: Planned, planning: Planning) -> Advice | None:
    """Return what on_time would avoid, by a brief search, or None if it would avoid nothing."""
    forecast = planned.rows.forecast
    problem = forecast.problem
    present = _metrics(forecast)
    if planning.policy == "on_time" or not (present.changeover_hours or _could_be_on_time(forecast)):
        return None
    near = [*planned.rows.started, *planned.rows.unstarted, *planned.rows.upcoming[:ADVISED_UPCOMING]]
    if len(near) < len(problem.jobs):
        problem, sequence = problem.only(sorted(near), forecast.sequence)
        forecast = Forecast(problem, sequence)
    brief = min(ADVICE_OPERATIONS / len(problem.operations), 1.0)
    other = planning.model_copy(update={"policy": "on_time", "effort": planning.effort * max(brief**2, LEAST_ADVICE)})
    sequence = with_pins(problem, _planner_for(problem, other)(problem, other, WarmStarts()).sequence)
    before = _metrics(forecast)
    after = _metrics(Forecast(problem, sequence, _line(problem, sequence, other)))
    figures = zip(astuple(present), astuple(before), astuple(after), strict=True)
    return Advice.between(present, PlanMetrics(*(new + (whole - old) for whole, old, new in figures)))


def _could_be_on_time(forecast: Forecast) -> bool:
    """Return whether any late order would keep its date with every machine free."""
    if not forecast.late_jobs:
        return False
    finishes = UnhinderedTimetable(forecast.problem, ignoring={Feature.PINS}).completions
    return not forecast.objective.lateness(finishes)[forecast.late_jobs].all()


def _metrics(forecast: Forecast) -> PlanMetrics:
    return PlanMetrics(
        late_orders=len(forecast.late_jobs),
        changeover_hours=float(forecast.windows.changeovers.sum()),
        profit=float(forecast.profits[:, EXPECTED].sum()),
    )


def _priorities(proposal: Proposal, problem: Problem) -> Priorities:
    """A machine waits for an operation for as long as the bounds allow, so within them every list is kept."""
    if not proposal.ranks:
        return {}
    slowest = timetable(problem, proposal.sequence, problem.durations[:, [HIGH]])
    latest = np.ceil((slowest.start if problem.is_staffed else slowest.ready)[:, 0].round(3)).tolist()
    waits = latest if proposal.keeps_lists else [None] * len(latest)
    ranked = {operation: DispatchPriority(rank, waits[operation]) for operation, rank in proposal.ranks.items()}
    return ranked | dict.fromkeys(problem.pins, IN_SEQUENCE)


def _plan_side_by_side(problem: Problem, planning: Planning, warm_starts: WarmStarts) -> Proposal:
    """Plain orders have a line of their own, so they keep their policy whatever routed orders are beside them.

    The perimeter is the line's. The objective, its bound and its gap are the shop's.
    """
    plain = [at for at, job in enumerate(problem.jobs) if job.is_plain]
    routed = [at for at, job in enumerate(problem.jobs) if not job.is_plain]
    line = _plan_part(plan_line, problem, plain, planning, warm_starts)
    shop = _plan_part(plan_job_shop, problem, routed, planning, line.warm_starts)
    return replace(
        shop,
        sequence=line.sequence.then(shop.sequence),
        perimeter=line.perimeter,
        segments=line.segments,
        proven=line.proven and shop.proven,
        stability_cost=line.stability_cost + shop.stability_cost,
    )


def _plan_part(planner: Planner, problem: Problem, jobs: list[int], planning: Planning, warm: WarmStarts) -> Proposal:
    """Return a proposal for some of the jobs, with their operations numbered as in the whole problem."""
    numbers = [operation for job in jobs for operation in problem.route(job)]
    proposal = planner(problem.only(jobs, Sequence())[0], planning, warm)
    sequence = proposal.sequence.renumbered(dict(enumerate(numbers)))
    return replace(proposal, sequence=sequence, ranks={numbers[at]: rank for at, rank in proposal.ranks.items()})
