"""Which annealing runs a policy and a criterion need, and how much work each run gets."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH
from shopfleet_shared.search import tuning
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.budgets import scenario_count
from shopfleet_shared.search.encoding import Encoding, Hours, ObjectiveWeights
from shopfleet_shared.search.kernel.shop import Rule
from shopfleet_shared.search.rules import Rules


@dataclass
class Strategy:
    encoding: Encoding
    planning: Planning
    rules: Rules
    work: float
    """The budget of one ordinary run. Each run gets this times its own `work_factor`."""
    solutions: list[Ints] = field(default_factory=list)
    """The solutions to start from. Each run appends its best. A caller that cannot compare them takes the last."""
    first_rules: Sequence[Rule] = ()
    """The caller's own dispatch rules, which are tried before the standard ones."""
    bound: float = 0.0
    """A lower bound on the cost or makespan at the expected durations. A run that reaches it stops."""

    def run(self) -> list[Ints]:
        jobs = self.encoding.jobs
        on_time = self.planning.policy == "on_time"
        if on_time and jobs["date_weight"].any():
            self._dates_first()
        elif on_time and jobs["late_rate"].any() and self.encoding.is_uncertain:
            self._search(self.encoding.hours_at(EXPECTED), [self._main_weights()], 0.5, self.bound)
            self._search_scenarios(self._main_weights(), 1.0)
        else:
            self._search(self.encoding.hours_at(EXPECTED), [self._main_weights()], 1.0, self.bound)
        return self.solutions

    def _dates_first(self) -> None:
        """Minimise the tardiness, and then the cost or makespan with a penalty on tardiness.

        A plan that keeps every date at the upper bounds keeps them in every scenario, so such a plan is sought first.
        If none is found, the runs minimise the mean over sampled scenarios.
        """
        expected = self.encoding.hours_at(EXPECTED)
        high = self.encoding.hours_at(HIGH)
        tardiness_only = ObjectiveWeights(tardiness=1.0)
        penalised = self._main_weights()._replace(tardiness=self._tardiness_penalty())
        if not self.encoding.is_uncertain:
            all_kept = self._search(expected, [tardiness_only], 1.0)
            self._search(expected, [penalised], 0.7 if all_kept else 0.15, self.bound)
        elif self._search(expected, [tardiness_only], 0.4) and self._search(high, [tardiness_only], 1.5):
            both = [np.hstack(own) for own in zip(expected, high, strict=True)]
            self._search(both, [self._main_weights(), ObjectiveWeights(tardiness=penalised.tardiness)], 0.7, self.bound)
            if self.encoding.jobs["late_rate"].any():
                self._search_scenarios(self._main_weights(), 0.7, keep_dates=True)
        else:
            self._search_scenarios(tardiness_only, 1.0)
            self._search_scenarios(penalised, 0.3)

    def _search_scenarios(self, weights: ObjectiveWeights, work_factor: float, keep_dates: bool = False) -> None:
        """Anneal the solutions so far for the mean objective over sampled scenarios.

        `keep_dates` adds a scenario at the upper bounds, in which only tardiness counts, at a high penalty.
        """
        count = scenario_count(self.encoding, *tuning.SEARCH_SCENARIOS)
        hours = self.encoding.sampled(count, np.random.default_rng(1))
        scenarios = [ObjectiveWeights(*(weight / count for weight in weights))] * count
        if keep_dates:
            hours = [np.hstack(own) for own in zip(hours, self.encoding.hours_at(HIGH), strict=True)]
            scenarios.append(ObjectiveWeights(tardiness=self._tardiness_penalty()))
        run = AnnealingRun(self.encoding, hours, scenarios)
        run.try_solutions(self.solutions)
        run.anneal(self.work * work_factor)
        self.solutions.append(run.best)

    def _search(self, hours: Hours, weights: list[ObjectiveWeights], work_factor: float, target: float = 0.0) -> bool:
        """Do one whole run, from dispatch rules to annealing, and return whether it reached `target`."""
        is_for_dates = not (weights[0].cost or weights[0].makespan)
        run = AnnealingRun(self.encoding, hours, weights, target)
        run.try_solutions(self.solutions)
        run.try_rules(self.first_rules)
        if any(own.tardiness for own in weights):
            run.try_rules(self.rules.for_dates())
        if weights[0].cost and weights[-1].tardiness and self._is_long_line():
            free = run.shop.times["finish"][-1, self.encoding.size]
            run.try_rules(self.rules.for_cost_within_dates(self.encoding.durations[:, HIGH], free))
        if not is_for_dates:
            run.try_rules(self.rules.for_cost() if weights[0].cost else self.rules.for_makespan())

        work = self.work * work_factor
        rule_share = 0.0
        if self.encoding.is_routed and run.rule is not None:
            run.try_rules(self.rules.with_idle_time(run.rule))
            rule_share = self._rule_work_share(weights[0])
        if rule_share and weights[0].makespan and not any(own.tardiness for own in weights):
            run.rule = self.rules.longest_first()
        if rule_share:
            run.improve_rule(work * rule_share)
        run.anneal(work * (1 - rule_share))
        self.solutions.append(run.best)
        return run.is_done

    def _rule_work_share(self, weights: ObjectiveWeights) -> float:
        if len(self.encoding.problems) > 1:
            return tuning.RULE_WORK_SHARE_ACROSS_FACTORIES
        return 0.0 if weights.makespan else tuning.RULE_WORK_SHARE

    def _is_long_line(self) -> bool:
        encoding = self.encoding
        return len(encoding.units) == 1 and not encoding.is_routed and encoding.size > tuning.LONG_LINE

    def _main_weights(self) -> ObjectiveWeights:
        return ObjectiveWeights(cost=1.0) if self.planning.criterion == "profit" else ObjectiveWeights(makespan=1.0)

    def _tardiness_penalty(self) -> float:
        """Return a weight for tardiness that is high enough to put it before the cost or makespan."""
        jobs = self.encoding.jobs
        mean_rate = (jobs["weight"] + jobs["late_rate"]).mean() if self._main_weights().cost else 1.0
        return float(tuning.TARDINESS_PENALTY * mean_rate / jobs["date_weight"][jobs["date_weight"] > 0].min())
