"""The dispatch rules from which a search starts.

The operation with the lowest score goes first. Most scores are the logarithm of hours over weight, so adding a penalty
to the score multiplies that ratio.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.search import tuning
from shopfleet_shared.search.encoding import Encoding
from shopfleet_shared.search.kernel.shop import IDLE, PRIORITY, Rule

NEVER_IDLE = 1e12
"""An idle penalty so large that a machine never waits while it has work, which gives a non-delay schedule."""
NO_DATE = 1e7
"""The due time, in hours, that stands in for a job with no due date. It is later than any real one."""


def balanced_modes(encoding: Encoding, factories: Ints) -> Ints:
    """Choose for each operation in turn the mode, at its job's factory, that leaves its machine least loaded."""
    operations = encoding.nodes[: encoding.size]
    modes: Ints = operations["first_mode"].astype(np.intp)
    hours = encoding.durations[:, EXPECTED] / encoding.machines["units"][encoding.mode_machines]
    has_choice = operations["end_mode"] - modes > 1
    fixed = modes[~has_choice]
    loads = np.bincount(encoding.mode_machines[fixed], hours[fixed], len(encoding.machines)).astype(np.float64)
    for number in np.flatnonzero(has_choice).tolist():
        options = np.arange(modes[number], operations["end_mode"][number])
        options = options[encoding.mode_factories[options] == factories[operations["job"][number]]]
        modes[number] = options[(loads[encoding.mode_machines[options]] + 2 * hours[options]).argmin()]
        loads[encoding.mode_machines[modes[number]]] += hours[modes[number]]
    return modes


class Rules:
    """A source of dispatch rules for one choice of modes."""

    def __init__(self, encoding: Encoding, modes: Ints) -> None:
        self._modes = modes
        self._is_staffed = encoding.problems[0].is_staffed
        operations = encoding.nodes[: encoding.size]
        self._jobs = encoding.jobs[operations["job"]]
        self._hours = encoding.durations[modes, EXPECTED]
        self._work_left = self._suffix_sums(self._hours)
        self._tail = self._suffix_sums(self._hours + operations["wait"] / encoding.axis.wall_ratio) - self._hours
        self._mean_hours = float(self._hours.mean())
        self._mean_changeover = float(encoding.changeovers.mean())

        machines = encoding.mode_machines[modes]
        loads = np.bincount(machines, self._hours, len(encoding.machines)) / encoding.machines["units"]
        self._relative_load = (loads / loads.max())[machines]
        self._late_rate = self._jobs["late_rate"] * encoding.axis.wall_ratio

    def from_scores(self, scores: list[float]) -> Rule:
        return self._rule(np.array(scores, dtype=np.float64))

    def for_cost(self) -> Iterator[Rule]:
        """Yield variants of weighted least work remaining. Some stress the next operation or the busy machines."""
        weight = self._jobs["weight"]
        on_busy_machines = self._suffix_sums(self._hours * self._relative_load**2)
        whole_route = self._work_left[self._jobs["first"]]
        damped = self._suffix_sums(np.sqrt(self._hours)) + 4 * np.sqrt(self._hours)
        for work in (self._work_left, damped, on_busy_machines, whole_route, self._hours):
            for changeover_penalty in self._changeover_penalties():
                yield self._rule(np.log(work / weight), changeover_penalty=changeover_penalty)
        if self._late_rate.any():
            yield from self._by_slack(weight + self._late_rate)

    def for_dates(self) -> Iterator[Rule]:
        yield from self._by_slack(np.maximum(self._jobs["date_weight"], 1e-3 * self._jobs["weight"]))

    def for_makespan(self) -> Iterator[Rule]:
        """Yield variants of most work remaining."""
        for work in (self._work_left, self._tail + self._mean_hours, self._work_left / self._hours):
            for changeover_penalty in self._changeover_penalties():
                yield self._rule(-np.log(work), changeover_penalty=changeover_penalty)

    def for_cost_within_dates(self, high: Floats, free: float) -> Iterator[Rule]:
        """Yield Smith's backward rule, for a single machine with so many jobs that annealing alone would be too slow.

        The rule fills the sequence from the end. Of the jobs that would be on time in the last free position, it takes
        the one that is cheapest to delay. `high` holds the upper bound of each mode's duration, and `free` is the
        latest time at which the machine becomes free.
        """
        hours = high[self._modes]
        due = np.where(self._jobs["date_weight"] > 0, self._jobs["due"], np.inf).tolist()
        ratios = (self._hours / self._jobs["weight"]).tolist()
        by_due = sorted(range(len(due)), key=due.__getitem__)
        may_be_last: list[tuple[float, int]] = []
        ranks = np.zeros(len(due), np.intp)
        end = hours.sum() + free
        for rank in reversed(range(len(due))):
            while by_due and (due[by_due[-1]] >= end or not may_be_last):
                heapq.heappush(may_be_last, (-ratios[by_due[-1]], by_due.pop()))
            _, last = heapq.heappop(may_be_last)
            ranks[last] = rank
            end -= hours[last]
        yield self.by_rank(ranks)

    def longest_first(self) -> Rule:
        """Return the rule that starts the longest route first. All the operations of a job get the same score."""
        return self._rule(
            -np.log(self._work_left[self._jobs["first"]]), changeover_penalty=self._changeover_penalties()[-1]
        )

    def by_rank(self, ranks: Ints) -> Rule:
        """Return the rule that follows the given rank of each operation, lowest first."""
        return self._rule(np.log1p(ranks).astype(np.float64))

    def _by_slack(self, weight: Floats) -> Iterator[Rule]:
        """Yield earliest due date by job and by operation, and then apparent tardiness cost with each look-ahead."""
        due = np.minimum(self._jobs["due"], NO_DATE)
        yield self._rule(np.log1p(np.maximum(due, 0.0)) * 4)
        yield self._rule(np.log1p(np.maximum(due - self._tail, 0.0)) * 4)
        for look_ahead in tuning.LOOK_AHEADS:
            for changeover_penalty in self._changeover_penalties():
                rule = self._rule(np.log(self._hours / weight), 1 / (look_ahead * self._mean_hours), changeover_penalty)
                rule.priorities["latest_start"] = due - self._hours - 2 * self._tail
                yield rule
        if self._is_staffed:
            yield from self._by_job_slack(weight, due)

    def _by_job_slack(self, weight: Floats, due: Floats) -> Iterator[Rule]:
        """Yield apparent tardiness cost over all the work that a job has left.

        Where people are scarce, every step of a job draws on the same bottleneck.
        """
        for look_ahead in tuning.LOOK_AHEADS:
            for lead_time in (1, 2):
                slack_penalty = 1 / (look_ahead * float(self._work_left.mean()))
                rule = self._rule(np.log(self._work_left / weight), slack_penalty, self._changeover_penalties()[0])
                rule.priorities["latest_start"] = due - lead_time * (self._hours + self._tail)
                yield rule

    def _changeover_penalties(self) -> list[float]:
        mean = self._mean_changeover
        return [penalty / mean for penalty in tuning.CHANGEOVER_PENALTIES] if mean else [0.0]

    def _suffix_sums(self, hours: Floats) -> Floats:
        """Return, for each operation, the sum of `hours` over that operation and the rest of its route."""
        through = hours.cumsum()
        remaining: Floats = np.maximum(through[self._jobs["last"]] - through, 0.0) + hours
        return remaining

    def _rule(self, scores: Floats, slack_penalty: float = 0.0, changeover_penalty: float = 0.0) -> Rule:
        priorities = np.zeros(len(scores), PRIORITY)
        priorities["mode"] = self._modes
        priorities["score"] = scores
        return Rule(priorities, np.array([slack_penalty, changeover_penalty, NEVER_IDLE]))

    def with_idle_time(self, rule: Rule) -> Iterator[Rule]:
        """Yield variants of a rule in which a machine may stand idle for more urgent work that is about to arrive."""
        for penalty in tuning.IDLE_PENALTIES:
            yield Rule(rule.priorities.copy(), np.array([*rule.penalties[:IDLE], penalty / self._mean_hours]))
