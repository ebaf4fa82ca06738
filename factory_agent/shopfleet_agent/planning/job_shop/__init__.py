"""The planner for several machines, and for the policy on_time. See docs/search.md."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from shopfleet_agent.planning.job_shop.bounds import lower_bound
from shopfleet_agent.planning.job_shop.evaluation import Evaluation, Evaluator
from shopfleet_agent.planning.job_shop.priorities import ranked_jobs
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_agent.planning.job_shop.warm_start import WarmStartMatch
from shopfleet_agent.planning.planner import PlacedOperation, Proposal, ShopWarmStart, WarmStarts
from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.features import Feature, features_named
from shopfleet_shared.scheduling.plan import PlannerName
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.standby import with_standby
from shopfleet_shared.scheduling.timetable import timetable

PROVABLE = {"profit": 40, "makespan": 250}
"""The most operations for which CP-SAT is asked. Past that it seldom proves or improves anything."""
CP_SAT_FEATURES = features_named("routes several_machines parallel_units releases pins due_dates")
"""CP-SAT's model has no lateness, so due dates are supported only where the policy does not plan for them."""
SOLVER_EFFORT = 0.02
SOLVER_EFFORT_AN_OPERATION = 0.006
LEAST_GAIN = 0.002
"""The share of the value that a replan with no new work must gain before it changes the sequence."""


def plan_job_shop(problem: Problem, planning: Planning, warm_starts: WarmStarts) -> Proposal:
    planner = _ShopPlanner(problem, planning, warm_starts.shop)
    if planning.policy == "fifo" or not planner.shop.operations:
        planner.dispatch_by_arrival()
    elif planner.match.is_unchanged:
        planner.keep()
    else:
        planner.search()

    best = planner.best
    is_least = planner.bound >= best.value * (1 - 1e-9)
    proven = is_least and not best.missed_dates
    return Proposal(
        sequence=best.sequence,
        planner=planner.name,
        objective=best.value,
        bound=best.value if is_least else planner.bound,
        gap=0.0 if is_least else 1 - planner.bound / best.value,
        proven=proven,
        stability_cost=0.0 if planning.policy == "on_time" else planner.stability_cost(),
        warm_starts=replace(warm_starts, shop=planner.warm_start(proven)),
        ranks={it: rank for it, rank in planner.ranks.items() if problem.operations[it].machines != [LINE]},
        keeps_lists=planner.keeps_lists,
    )


class _ShopPlanner:
    best: Evaluation
    name: PlannerName
    ranks: dict[int, int]
    keeps_lists: bool

    def __init__(self, problem: Problem, planning: Planning, warm_start: ShopWarmStart) -> None:
        self.problem = problem
        self.planning = planning
        self.shop = RelaxedProblem(problem)
        self.evaluate = Evaluator(problem, planning)
        self.match = WarmStartMatch(problem, planning, warm_start)
        self.bound = lower_bound(self.shop, planning.criterion)

    def dispatch_by_arrival(self) -> None:
        """This is a baseline, so no machine waits for its list unless the status of a due date depends on that."""
        self.name = "dispatch"
        self.best = self.evaluate(
            with_standby(self.problem, dispatch(self.problem, range(len(self.problem.jobs))).sequence)
        )
        self.keeps_lists = self.problem.has(Feature.DUE_DATES)
        self._rank(np.arange(len(self.shop.numbers)))

    def keep(self) -> None:
        last = self.match.warm_start
        self.name = last.planner
        self.best = self.evaluate(self.match.sequence())
        self.keeps_lists = last.keeps_lists
        self.ranks = {self.problem.numbers[placed.key]: placed.priority for placed in self.match.still_open}
        if last.proven_value == self.best.value:
            self.bound = self.best.value

    def search(self) -> None:
        from shopfleet_agent.planning.job_shop.searching import ShopSearch  # Numba is slow to import

        self.name = "search"
        starts = [self.match.sequence()] if self.match.still_open else []
        search = ShopSearch(self.shop, self.planning, self.match.new)
        ranked = ranked_jobs(self.shop, self.planning.policy, self.planning.measure)
        self.best = min(map(self.evaluate, search.candidates(starts, ranked, self.bound)), key=Evaluation.rank)
        if self._is_provable():
            self._prove()
        for present in (self.evaluate(with_standby(self.problem, it) if self.match.new else it) for it in starts):
            if not self._is_worth_leaving(present):
                self.best = present

        by_priority = search.priority_order(self.best.sequence) if self._may_leave_lists() else None
        self.keeps_lists = by_priority is None
        by_finish = np.argsort(self.best.table.completions[self.shop.job, 0], kind="stable")
        self._rank(by_finish if by_priority is None else by_priority)

    def stability_cost(self) -> float:
        by_expected = dispatch(self.problem, ranked_jobs(self.shop, "expected", self.planning.measure))
        if self.problem.has(Feature.CHANGEOVERS):  # a sequence lets a machine change over ahead of time
            by_expected = timetable(self.problem, by_expected.sequence)
        cost = self.evaluate.objective.value(by_expected.completions, "profit").item()
        return max(round(self.best.cost - cost, 9), 0.0)

    def warm_start(self, proven: bool) -> ShopWarmStart:
        resources, teams = self.best.table.placed, self.best.table.sequence.teams
        placed = (
            (self.problem.key(it), resources[it], self.match.digests[it], self.ranks[it], teams.get(it))
            for it in teams or self.shop.numbers[self._by_start()].tolist()
        )
        return ShopWarmStart(
            operations=tuple(map(PlacedOperation._make, placed)),
            rules=self.match.rules,
            setting=self.match.setting,
            effort=self.planning.effort,
            keeps_lists=self.keeps_lists,
            planner=self.name,
            proven_value=self.best.value if proven else None,
        )

    def _is_worth_leaving(self, present: Evaluation) -> bool:
        """New work has only been put behind the present sequence, so where there is any, every gain counts."""
        if self.match.new:
            return self.best.rank() < present.rank()
        if abs(present.missed_dates - self.best.missed_dates) > 1e-7:
            return self.best.missed_dates < present.missed_dates * (1 - LEAST_GAIN)
        accrued = self.shop.accrued(self.planning.criterion)
        return present.mean_value - self.best.mean_value > LEAST_GAIN * (present.mean_value - accrued)

    def _may_leave_lists(self) -> bool:
        """Pins and due dates that are kept depend on the machines keeping to their lists.

        So do changeovers and a unit's own downtime, except with people or tools, where the kernel simulates those too.
        """
        problem = self.problem
        is_linked = len(self.best.sequence) > 1 and (problem.is_staffed or problem.has(Feature.ROUTES))
        dates_allow = not problem.has(Feature.DUE_DATES) or self.best.missed_dates > 0
        if problem.is_staffed:
            needs_lists = problem.has(Feature.PINS) or any(unit.machine == LINE for unit in self.best.sequence)
        else:
            needs_lists = problem.has(Feature.CHANGEOVERS, Feature.PINS, Feature.UNIT_DOWNTIME)
        return is_linked and dates_allow and problem.is_uncertain and not (needs_lists or problem.fixed)

    def _is_provable(self) -> bool:
        is_supported = self.problem.features <= CP_SAT_FEATURES and not self.evaluate.heeds_dates
        is_small = len(self.shop.numbers) <= PROVABLE[self.planning.criterion]
        return is_supported and is_small and self.best.value > self.bound * (1 + 1e-9)

    def _prove(self) -> None:
        if find_spec("ortools") is None:
            return
        from shopfleet_agent.planning.job_shop import cp_sat  # OR-Tools is an extra, and slow to import

        criterion = self.planning.criterion
        effort = (SOLVER_EFFORT + SOLVER_EFFORT_AN_OPERATION * self.match.new) * self.planning.effort
        if solved := cp_sat.solve(self.shop, self.best.sequence, self._by_start(), criterion, effort):
            self.name = "cp-sat"
            self.best = min(self.best, self.evaluate(solved.sequence), key=Evaluation.rank)
            self.bound = max(self.bound, self.shop.accrued(criterion) + solved.bound)

    def _by_start(self) -> Ints:
        return np.argsort(self.best.table.start[self.shop.numbers, 0], kind="stable")

    def _rank(self, most_urgent_first: Ints) -> None:
        self.ranks = {it: rank for rank, it in enumerate(self.shop.numbers[most_urgent_first].tolist(), 1)}
