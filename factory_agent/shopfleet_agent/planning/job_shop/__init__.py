"""The planner for several machines, and for the policy on_time. See docs/search.md."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from shopfleet_agent.planning.job_shop.bounds import lower_bound
from shopfleet_agent.planning.job_shop.evaluation import Evaluation, Evaluator
from shopfleet_agent.planning.job_shop.priorities import priorities
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_agent.planning.job_shop.warm_start import WarmStartMatch
from shopfleet_agent.planning.planner import PlacedOperation, Proposal, ShopWarmStart, WarmStarts
from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.messages.plans import PlannerName
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.problem import Problem

PROVABLE = {"profit": 40, "makespan": 250}
"""The most operations for which CP-SAT is asked. Past that it seldom proves or improves anything."""
SOLVER_EFFORT = 0.02
SOLVER_EFFORT_AN_OPERATION = 0.006
PAYS = 0.002
"""The share of the value that a replan with no new work must gain to change the order of work."""


def plan_job_shop(problem: Problem, planning: Planning, earlier: WarmStarts) -> Proposal:
    planner = _ShopPlanner(problem, planning, earlier.shop)
    if planning.policy == "fifo" or not planner.shop.operations:
        planner.only_dispatch()
    elif planner.recall.is_unchanged:
        planner.keep()
    else:
        planner.search()

    best = planner.best
    by_expected = planner.judge(dispatch(problem, priorities(planner.shop, "expected", planning.measure)))
    is_least = planner.bound >= best.value * (1 - 1e-9)
    proven = is_least and not best.missed_dates
    return Proposal(
        sequence=best.sequence,
        planner=planner.name,
        objective=best.value,
        bound=best.value if is_least else planner.bound,
        gap=0.0 if is_least else 1 - planner.bound / best.value,
        proven=proven,
        stability_cost=0.0 if planning.policy == "on_time" else max(round(best.cost - by_expected.cost, 9), 0.0),
        earlier=replace(earlier, shop=planner.for_next_time(proven)),
        priorities={it: rank for it, rank in planner.priorities.items() if problem.operations[it].machines != [LINE]},
        keeps_lists=planner.keeps_lists,
    )


class _ShopPlanner:
    best: Evaluation
    name: PlannerName
    priorities: dict[int, int]
    keeps_lists: bool

    def __init__(self, problem: Problem, planning: Planning, earlier: ShopWarmStart) -> None:
        self.problem = problem
        self.planning = planning
        self.shop = RelaxedProblem(problem)
        self.judge = Evaluator(problem, planning)
        self.recall = WarmStartMatch(self.shop, planning, earlier)
        self.bound = lower_bound(self.shop, planning.criterion)

    def only_dispatch(self) -> None:
        """By arrival. As a baseline it never waits, unless there are dates whose status rests on the lists."""
        self.name = "dispatch"
        self.best = self.judge(dispatch(self.problem, range(len(self.problem.jobs))))
        self.keeps_lists = self.problem.has_dates
        self._rank(np.arange(len(self.shop.numbers)))

    def keep(self) -> None:
        earlier = self.recall.earlier
        self.name = earlier.planner
        self.best = self.judge(self.recall.sequence())
        self.keeps_lists = earlier.keeps_lists
        self.priorities = self.recall.priorities()
        if earlier.proven_value == self.best.value:
            self.bound = self.best.value

    def search(self) -> None:
        from shopfleet_agent.planning.job_shop.searching import ShopSearch  # Numba is slow to import

        self.name = "search"
        starts = [self.recall.sequence()] if self.recall.stays else []
        search = ShopSearch(self.shop, self.planning, self.recall.new)
        ranked = priorities(self.shop, self.planning.policy, self.planning.measure)
        self.best = min(map(self.judge, search.candidates(starts, ranked, self.bound)), key=Evaluation.rank)
        if self._is_provable():
            self._prove()
        for present in map(self.judge, starts):
            if not self._pays(present):
                self.best = present

        reacting = search.reacting_order(self.best.sequence) if self._may_leave_lists() else None
        self.keeps_lists = reacting is None
        by_finish = np.argsort(self.best.table.completions[self.shop.job, 0], kind="stable")
        self._rank(by_finish if reacting is None else reacting)

    def for_next_time(self, proven: bool) -> ShopWarmStart:
        recall = self.recall
        resources = {it: resource for resource, own in self.best.sequence.items() for it in own}
        turns = {number: turn for turn, number in recall.numbers.items()}
        by_start = self.shop.numbers[self._by_start()].tolist()
        return ShopWarmStart(
            stays=tuple(
                PlacedOperation(turns[it], resources[it], recall.stamps[it], self.priorities[it]) for it in by_start
            ),
            rules=recall.rules,
            setting=recall.setting,
            effort=self.planning.effort,
            keeps_lists=self.keeps_lists,
            planner=self.name,
            proven_value=self.best.value if proven else None,
        )

    def _pays(self, present: Evaluation) -> bool:
        """Whether to leave the present order of work. New work was only put behind it, so there any gain counts."""
        if self.recall.new:
            return self.best.rank() < present.rank()
        if abs(present.missed_dates - self.best.missed_dates) > 1e-7:
            return self.best.missed_dates < present.missed_dates * (1 - PAYS)
        accrued = self.shop.accrued(self.planning.criterion)
        return present.mean_value - self.best.mean_value > PAYS * (present.mean_value - accrued)

    def _may_leave_lists(self) -> bool:
        """Changeovers, and the status of a due date, rest on the lists. Only dates that are missed anyway can gain."""
        problem = self.problem
        is_linked = len(self.best.sequence) > 1 and len(problem.operations) > len(problem.jobs)
        dates_allow = not problem.has_dates or self.best.missed_dates > 0
        is_bound = problem.site.changeovers or problem.fixed or problem.pins
        return is_linked and dates_allow and problem.is_uncertain and not is_bound

    def _is_provable(self) -> bool:
        """Whether the bare shop is the whole truth, and small."""
        problem = self.problem
        is_bare = not (problem.has_choices or problem.waits.any() or problem.site.changeovers)
        heeds_dates = self.judge.heeds_dates or any(job.late_cost for job in problem.jobs)
        is_small = len(self.shop.numbers) <= PROVABLE[self.planning.criterion]
        is_open = self.best.value > self.bound * (1 + 1e-9)
        return is_bare and is_small and is_open and not heeds_dates and problem.keeps_company_hours()

    def _prove(self) -> None:
        if find_spec("ortools") is None:
            return
        from shopfleet_agent.planning.job_shop import cp_sat  # OR-Tools is an extra, and slow to import

        criterion = self.planning.criterion
        effort = (SOLVER_EFFORT + SOLVER_EFFORT_AN_OPERATION * self.recall.new) * self.planning.effort
        if solved := cp_sat.solve(self.shop, self.best.sequence, self._by_start(), criterion, effort):
            self.name = "cp-sat"
            self.best = min(self.best, self.judge(solved.sequence), key=Evaluation.rank)
            accrued = self.shop.accrued(criterion)
            self.bound = max(self.bound, accrued + solved.bound)

    def _by_start(self) -> Ints:
        return np.argsort(self.best.table.start[self.shop.numbers, 0], kind="stable")

    def _rank(self, most_urgent_first: Ints) -> None:
        self.priorities = {it: rank for rank, it in enumerate(self.shop.numbers[most_urgent_first].tolist(), 1)}
