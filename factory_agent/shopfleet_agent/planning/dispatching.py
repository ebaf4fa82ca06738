"""The planners that use the dispatch rule. They ask `Timetable` for every time, so they support every feature."""

from shopfleet_agent.planning.job_shop.priorities import ranked_jobs
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_agent.planning.planner import Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.scheduling.dispatch import dispatch, urgent_first
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.standby import with_standby
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable


def plan_by_dispatch(problem: Problem, planning: Planning, _: WarmStarts) -> Proposal:
    """Plan a problem that no other planner supports, with the jobs in the order that the policy gives them."""
    if planning.policy == "on_time" and problem.has(Feature.DUE_DATES):
        return _proposal(problem, planning, urgent_first(problem, by_date=True))
    return _proposal(problem, planning, ranked_jobs(RelaxedProblem(problem), planning.policy, planning.measure))


def plan_after_failure(problem: Problem, planning: Planning, _: WarmStarts) -> Proposal:
    """Plan without any solver. The warm starts are dropped, in case they caused the failure."""
    return _proposal(problem, planning, urgent_first(problem, by_date=planning.policy == "on_time"))


def _proposal(problem: Problem, planning: Planning, ranked: list[int]) -> Proposal:
    tables = (dispatch(problem, ranked), UnhinderedTimetable(problem))
    value, bound = (Objective.of(problem).value(table.completions, planning.criterion).item() for table in tables)
    return Proposal(
        sequence=with_standby(problem, tables[0].sequence),
        planner="dispatch",
        objective=value,
        bound=bound,
        gap=max(1 - bound / value, 0.0) if value else 0.0,
        proven=False,
        stability_cost=0.0,
        warm_starts=WarmStarts(),
    )
