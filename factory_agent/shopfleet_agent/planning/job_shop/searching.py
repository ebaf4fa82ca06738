"""The job-shop planner's use of the compiled search. Importing this loads Numba."""

import numpy as np

from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.pins import in_order_of_start
from shopfleet_shared.scheduling.sequences import NO_TEAM, Sequence
from shopfleet_shared.scheduling.standby import with_standby
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.search import tuning
from shopfleet_shared.search.budgets import work_for
from shopfleet_shared.search.online_dispatch import priorities_if_better
from shopfleet_shared.search.rules import Rules, balanced_modes
from shopfleet_shared.search.staffed_encoding import StaffedEncoding, encoding_of
from shopfleet_shared.search.strategy import Strategy

FOR_PRIORITIES = 0.5
"""The work that may go into tuning the priorities of a floor that never waits, as a share of the search's own."""
MOST_FOR_ALL_RUNS = 500
"""With people or tools and more operations than this, only the last run counts, as timing all would take too long."""


class ShopSearch:
    def __init__(self, shop: RelaxedProblem, planning: Planning, new_operations: int) -> None:
        self.shop = shop
        self.planning = planning
        self.encoding = encoding_of(shop.problem, planning.criterion)
        self.new_operations = new_operations
        self.work = work_for(self.encoding, new_operations) * planning.effort
        problem = shop.problem
        has_many_runs = planning.policy == "on_time" and problem.is_uncertain and problem.has(Feature.DUE_DATES)
        self._share = tuning.STAFFED_SHARE_FOR_RANGES if problem.is_staffed and has_many_runs else 1.0
        self.work *= self._share

    def candidates(self, starts: list[Sequence], ranked: list[int], bound: float) -> list[Sequence]:
        """`ranked` are the jobs in the policy's order."""
        encoding = self.encoding
        initial = [encoding.solution(sequence) for sequence in starts]
        if isinstance(encoding, StaffedEncoding) and encoding.machines_decide:
            initial.append(encoding.solution(self._for_machines_alone(starts, ranked)))
        known = len(initial)
        rules = Rules(encoding, balanced_modes(encoding, np.zeros(len(encoding.jobs), np.intp)))
        by_policy = rules.by_rank(np.argsort(ranked)[self.shop.job])
        comparable = self.planning.criterion == "profit" or not self.shop.problem.has(Feature.OWN_HOURS)
        strategy = Strategy(encoding, self.planning, rules, self.work, initial, [by_policy], bound if comparable else 0)
        solutions = strategy.run()[known:]
        if self.shop.problem.is_staffed and encoding.size > MOST_FOR_ALL_RUNS:
            solutions = solutions[-1:]
        found = (encoding.sequences(solution)[0] for solution in solutions)
        return [with_standby(self.shop.problem, sequence) for sequence in found]

    def _for_machines_alone(self, starts: list[Sequence], ranked: list[int]) -> Sequence:
        """Return a sequence from the quicker search that knows no people or tools. They serve it in order of start."""
        relaxed = self.shop.problem.without_staff(self.shop.problem.fixed)
        search = ShopSearch(RelaxedProblem(relaxed), self.planning, self.new_operations)
        search.work *= tuning.MACHINES_FIRST[-1] * self._share
        table = timetable(relaxed, search.candidates(starts, ranked, 0.0)[-1])
        return Sequence(table.sequence, {operation: NO_TEAM for operation, _ in in_order_of_start(table)})

    def priority_order(self, sequence: Sequence) -> Ints | None:
        """Return the shop's operations, most urgent first, if its machines do better not to wait for their lists."""
        solution = self.encoding.solution(sequence)
        urgency = priorities_if_better(self.encoding, self.planning, solution, self.work * FOR_PRIORITIES)
        return None if urgency is None else np.argsort(urgency, kind="stable")
