"""Choosing among sequences by the real timetable and objective, on scenarios that no search has seen."""

from typing import NamedTuple

import numpy as np

from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable

MOST_SCENARIOS = 1000
FEWEST_SCENARIOS = 100
CELLS = 500_000
WORST_CASE = 1e-3
"""The weight of the upper bounds beside the scenarios, so that a plan that can never be late wins a tie."""


class Evaluation(NamedTuple):
    sequence: Sequence
    table: Timetable
    """The first scenario of this timetable has the expected durations."""
    value: float
    cost: float
    """The value and the cost are those of the expected durations."""
    missed_dates: float
    mean_value: float
    """The missed dates and the mean value are averages over the scenarios."""

    def rank(self) -> tuple[float, float, float]:
        """Work outside the company's hours costs nothing, so of two equal values the earlier finish wins."""
        return round(self.missed_dates, 7), round(self.mean_value, 7), round(self.table.completions[:, 0].mean(), 3)


class Evaluator:
    """Only the policy on_time samples durations, and heeds due dates that have no late cost."""

    def __init__(self, problem: Problem, planning: Planning) -> None:
        self.problem = problem
        self.criterion = planning.criterion
        self.objective = Objective.of(problem)
        self.heeds_dates = planning.policy == "on_time" and problem.has(Feature.DUE_DATES)
        durations = problem.durations
        self.samples = self.heeds_dates and problem.is_uncertain
        self.hours = durations[:, [EXPECTED, HIGH]]
        if self.samples:
            count = max(min(CELLS // len(durations), MOST_SCENARIOS), FEWEST_SCENARIOS)
            self.hours = np.hstack([self.hours, problem.distribution.sample(count, np.random.default_rng(4))])

    def __call__(self, sequence: Sequence) -> Evaluation:
        table = timetable(self.problem, sequence, self.hours)
        completions = table.completions
        value, _, *values = self.objective.value(completions, self.criterion).tolist()
        missed, at_worst, *misses = self.objective.missed_dates(completions, self.criterion).tolist()
        if self.samples:
            missed = float(np.mean(misses)) + WORST_CASE * at_worst
        return Evaluation(
            sequence=sequence,
            table=table,
            value=value,
            cost=self.objective.value(completions[:, :1], "profit").item(),
            missed_dates=missed if self.heeds_dates else 0.0,
            mean_value=float(np.mean(values)) if self.samples else value,
        )
