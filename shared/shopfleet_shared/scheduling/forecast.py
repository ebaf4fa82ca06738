"""The forecast for a sequence: each finish with its window, the chances of being on time, and the profit."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.durations import EXPECTED, HIGH, LOW
from shopfleet_shared.scheduling.line_forecast import LineForecast
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable

SCENARIOS = 200
MOST_SCENARIOS = 2000
CELLS = 200_000
"""The number of scenarios is chosen so that operations times scenarios come to about this."""
PROMISED = 0.9
NEVER_SURE = 0.001
"""A sampled chance stays this far from 0 and 1, because scenarios cannot show that something never happens."""


class Chances(NamedTuple):
    """Each array has a value for each job."""

    promises: Floats
    """The instant by which the job is finished in nine scenarios out of ten."""
    on_time: Floats


class Forecast:
    """No finish gets earlier when a duration grows, so the timetables at the bounds give exact finish windows.

    Learnt durations can fall outside their bounds, and then work can end outside its window. So can work on a line
    after an upcoming order has joined it, because there the sequence depends on the durations.
    """

    keeps_lists = True

    def __init__(self, problem: Problem, sequence: Sequence, line: LineForecast | None = None) -> None:
        """With a `line`, the forecast is that of the sequence after the line's upcoming orders have joined it."""
        self.problem = problem
        self.sequence = line.sequence() if line else sequence
        self.objective = Objective.of(problem)
        self._line = line if line and problem.is_uncertain and not line.is_pinned else None
        self._at_bounds = timetable(problem, self.sequence, problem.durations)
        if problem.is_staffed:  # the timetable has filled in any team that was missing
            self.sequence = self._at_bounds.sequence

    @cached_property
    def windows(self) -> Timetable:
        """The timetable whose three scenarios are the LOW, EXPECTED and HIGH durations.

        A job whose place on a line is open has the earliest and the latest finish of any scenario instead.
        """
        table = self._at_bounds
        if self._line:
            finishes = table.completions
            finishes[self._line.jobs] = self._line.completions(self.problem.durations)
            others = table.completions[:, [EXPECTED]], *(() if self.problem.is_learnt else [self.scenarios])
            finishes = np.hstack([finishes, *others])[self._unsettled]
            table.finish[self.problem.lasts[self._unsettled], LOW] = finishes.min(axis=1)
            table.finish[self.problem.lasts[self._unsettled], HIGH] = finishes.max(axis=1)
        return table

    @cached_property
    def _unsettled(self) -> Ints:
        """The jobs that may still be unstarted when an upcoming order joins their line."""
        if self._line is None:
            return np.empty(0, dtype=np.intp)
        latest_starts = self._at_bounds.start[self.problem.lasts[self._line.jobs], HIGH]
        return self._line.jobs.compress(latest_starts >= self._line.first_release)

    def sampled(self, scenarios: int, rng: np.random.Generator) -> Floats:
        """Return each job's finish on sampled durations, as [job, scenario]."""
        hours = self.problem.distribution.sample(scenarios, rng)
        finishes = self._finishes(hours)
        if self._line:
            finishes[self._line.jobs] = self._line.completions(hours)
        return finishes

    def _finishes(self, hours: Floats) -> Floats:
        return timetable(self.problem, self.sequence, hours).completions

    @cached_property
    def scenarios(self) -> Floats:
        """The sampled finishes from which the chances are worked out, as [job, scenario]."""
        return self.sampled(self._scenario_count, np.random.default_rng(0))

    @property
    def _scenario_count(self) -> int:
        return min(max(CELLS // max(len(self.problem.operations), 1), SCENARIOS), MOST_SCENARIOS)

    @cached_property
    def durations(self) -> Floats:
        """The hours of each operation on the machine that the sequence gives it, as [operation, bound]."""
        return self.problem.durations[self.windows.modes]

    @cached_property
    def starts(self) -> Floats:
        """Each operation's start on expected durations. A running operation has the time at which it did start."""
        starts = self.windows.start[:, EXPECTED].copy()
        for operation, running in self.problem.running.items():
            starts[operation] = running.since
        return starts

    @cached_property
    def completions(self) -> Floats:
        """Each job's earliest, expected and latest finish, as [job, bound].

        Where machines wait for each other, the timetable on expected durations is optimistic. There the expected
        finish is the mean of sampled ones, taken in the working hours of the job's last machine.
        """
        completions = self.windows.completions
        if not (linked := self._linked_machines()):
            return completions
        has_as_many = self._scenario_count == SCENARIOS
        sampled = self.scenarios if has_as_many else self.sampled(SCENARIOS, np.random.default_rng(0))
        last_machines = np.array([self.windows.placed[it].machine for it in self.problem.lasts.tolist()], dtype=object)
        for machine in linked:
            jobs = np.flatnonzero(last_machines == machine)
            timeline = self.problem.site.machine(machine)
            mean = timeline.finishes_at(timeline.hours_at_each(sampled[jobs]).mean(axis=1))
            completions[jobs, EXPECTED] = np.clip(mean, completions[jobs, LOW], completions[jobs, HIGH])
        return completions

    @property
    def expected_finishes(self) -> Floats:
        return self.completions[:, EXPECTED]

    @cached_property
    def profits(self) -> Floats:
        """Each job's best, expected and worst profit, as [job, bound]."""
        return self.objective.profits(self.completions)

    @cached_property
    def late_jobs(self) -> list[int]:
        """The jobs whose expected finish misses their due date."""
        late: list[int] = np.flatnonzero(self.objective.lateness(self.expected_finishes[:, None])).tolist()
        return late

    @cached_property
    def chances(self) -> Chances:
        problem = self.problem
        at_bounds = self.windows.completions
        if not problem.is_uncertain:
            return Chances(at_bounds[:, EXPECTED], self._keeps_dates(at_bounds).mean(axis=1))
        finishes = self.scenarios
        on_time = np.clip(self._keeps_dates(finishes).mean(axis=1), NEVER_SURE, 1 - NEVER_SURE)
        if self.keeps_lists and not problem.is_learnt:
            keeps = self._keeps_dates(at_bounds)
            is_certain = keeps[:, LOW] == keeps[:, HIGH]
            is_certain[self._unsettled] = False
            on_time = np.where(is_certain, keeps[:, HIGH], on_time)
        return Chances(np.quantile(finishes, PROMISED, axis=1, method="higher"), on_time)

    def on_time(self, job: int) -> float | None:
        """Return the probability that a job keeps its due date, or None if it has none."""
        return round(self.chances.on_time.item(job), 3) if self.problem.jobs[job].deadline < math.inf else None

    def _keeps_dates(self, completions: Floats) -> Floats:
        """Return 1 for each finish that keeps its due date, and 0 for each that does not."""
        return np.where(self.objective.lateness(completions) > 0, 0.0, 1.0)

    def _linked_machines(self) -> set[str]:
        """Return the machines that pass work to or from others, wait between steps, or share people or tools."""
        placed = self.windows.placed
        arcs = (arc for arc in self.problem.precedences if arc.lag or placed[arc.before] != placed[arc.after])
        linked = [operation for arc in arcs for operation in (arc.before, arc.after)]
        if self.problem.is_uncertain:
            linked += [*self.windows.staffing.attended, *self.windows.staffing.tools]
        return {placed[operation].machine for operation in linked}
