"""The planner of last resort: the dispatch rule, which shares no code with the solvers."""

from shopfleet_agent.planning.planner import Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.dispatch import dispatch, urgent_first
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import timetable


def plan_by_rule(problem: Problem, planning: Planning, earlier: WarmStarts) -> Proposal:
    """It leaves nothing for next time, in case what was kept is the cause of the failure."""
    sequence = dispatch(problem, urgent_first(problem, by_date=planning.policy == "on_time"))
    completions = timetable(problem, sequence, problem.durations[:, [EXPECTED]]).completions
    return Proposal(
        sequence=sequence,
        planner="dispatch",
        objective=Objective.of(problem).value(completions, planning.criterion).item(),
        bound=0.0,
        gap=1.0,
        proven=False,
        stability_cost=0.0,
        earlier=WarmStarts(),
    )
