"""One search for one objective: try dispatch rules, anneal the best rule, and then anneal the sequences."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.search import tuning
from shopfleet_shared.search.encoding import Encoding, Hours, ObjectiveWeights
from shopfleet_shared.search.kernel.shop import Rule


class AnnealingRun:
    """A search that keeps its best solution in `best`, and that solution's objective value in `best_value`.

    `weights` has an entry for each scenario of `hours`. The search stops early once `best_value` reaches `target`.
    """

    def __init__(
        self, encoding: Encoding, hours: Hours, weights: Sequence[ObjectiveWeights], target: float = 0.0
    ) -> None:
        self.encoding = encoding
        self.shop, self._anneal, self._anneal_rule = encoding.kernel(hours, weights)
        self.target = target * (1 + 1e-9) + 1e-9
        self.best: Ints = np.zeros((encoding.size, encoding.COLUMNS), np.intp)
        self.best_value = math.inf
        self.rule: Rule | None = None
        """The best dispatch rule that `try_rules` has seen."""
        self._rule_value = math.inf
        self._weights = weights

    @property
    def is_done(self) -> bool:
        return self.best_value <= self.target

    def try_solutions(self, solutions: Iterable[Ints]) -> None:
        for solution in solutions:
            self.best_value = self._anneal(solution.copy(), self.best, self.best_value, 0.0, 0.0, 0.0)

    def try_rules(self, rules: Iterable[Rule], online: bool = False) -> None:
        """Evaluate each rule as it is. With `online`, the rule builds a separate sequence in each scenario."""
        trial = np.zeros_like(self.best)
        for rule in rules:
            if self.is_done and self.rule is not None:
                return
            value = self._anneal_rule(rule, _copy(rule), trial, math.inf, 0.0, 0.0, online)
            if value < self._rule_value:
                self.rule = rule
                self._rule_value = value
            if value < self.best_value:
                self.best_value = value
                self.best[:] = trial

    def improve_rule(self, work: float, online: bool = False) -> Rule:
        """Anneal copies of the best rule, and return the last copy. With `online`, no worse rule is ever accepted."""
        assert self.rule is not None
        if online:
            return self._cool_rule(_copy(self.rule), 0.0, work, online)
        coolings = max(int(work / (tuning.RULE_COOLING_WORK_PER_PAIR * self.encoding.size**2)), 1)
        factors = tuning.RULE_RESTART_FACTORS[:coolings]
        for factor in factors:
            rule = self._cool_rule(_copy(self.rule), self._temperatures()[0] * factor, work / len(factors), online)
        return rule

    def _cool_rule(self, rule: Rule, initial: float, work: float, online: bool) -> Rule:
        for stage in range(tuning.RULE_STAGES):
            if not self.is_done:
                arguments = (initial * tuning.RULE_COOLING_RATE**stage, work / tuning.RULE_STAGES, online)
                self.best_value = self._anneal_rule(rule, _copy(rule), self.best, self.best_value, *arguments)
        return rule

    def anneal(self, work: float) -> None:
        """Anneal the sequences with geometric cooling. Each restart begins from the best solution so far."""
        pairs = self.encoding.size**2 * len(self._weights)
        factors = self._restart_factors(work / (tuning.COOLING_WORK_PER_PAIR * pairs))
        cooling_work = work / len(factors)
        initial, final = self._temperatures()
        scale = min(math.sqrt(work / (tuning.FULL_TEMPERATURE_WORK_PER_PAIR * pairs)), 1.0)
        stages = max(min(int(cooling_work / (100 * self.encoding.size * len(self._weights))), tuning.MAX_STAGES), 2)
        for factor in factors:
            solution = self.best.copy()
            for temperature in np.geomspace(initial * factor * scale, final * scale, stages).tolist():
                if self.is_done:
                    return
                self.best_value = self._anneal(
                    solution, self.best, self.best_value, temperature, cooling_work / stages, self.target
                )

    def _restart_factors(self, coolings: float) -> tuple[float, ...]:
        """Return a factor on the initial temperature for each cooling, given how many the work would pay for."""
        if not self.encoding.problems[0].is_staffed:
            return tuning.RESTART_FACTORS[: max(int(coolings), 1)]
        if any(weights.cost or weights.makespan for weights in self._weights):
            return tuning.STAFFED_RESTART_FACTORS[: max(int(coolings), 1)]
        return tuning.STAFFED_TARDINESS_RESTART_FACTORS[: max(int(2 * coolings), 1)]

    def _temperatures(self) -> tuple[float, float]:
        """Return the initial and final temperature, in the units of the objective.

        Tardiness sets them only when nothing else counts. Beside cost or makespan it acts as a hard constraint.
        """
        encoding = self.encoding
        is_staffed = encoding.problems[0].is_staffed
        jobs = encoding.jobs
        first_modes = encoding.nodes["first_mode"][: encoding.size]
        hours = float(np.minimum.reduceat(encoding.durations[:, EXPECTED], first_modes).mean())
        if any(weights.cost for weights in self._weights):
            initial, final = tuning.COST_TEMPERATURES
            rate = jobs["weight"].mean() + jobs["late_rate"].mean() * encoding.axis.wall_ratio / 2
        elif any(weights.makespan for weights in self._weights):
            initial, final = tuning.MAKESPAN_TEMPERATURES
            rate = 1.0
        else:
            initial, final = tuning.STAFFED_TARDINESS_TEMPERATURES if is_staffed else tuning.TARDINESS_TEMPERATURES
            rate = jobs["date_weight"][jobs["date_weight"] > 0].mean() * encoding.axis.wall_ratio
        if is_staffed:
            rate *= tuning.STAFFED_TEMPERATURE_SHARE
        return initial * hours * rate, final * hours * rate


def _copy(rule: Rule) -> Rule:
    return Rule(rule.priorities.copy(), rule.penalties.copy())
