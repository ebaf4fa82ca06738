"""A relaxation of a problem: its unstarted operations as arrays, in the factory's working hours from now.

Each operation has its quickest mode. Waits, changeovers and the machines' own hours are left out, so work can only end
sooner than it really does.
"""

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Criterion
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable


class RelaxedProblem:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        numbers = sorted(problem.unstarted)
        self.numbers: Ints = np.array(numbers, dtype=np.intp)
        """Each operation's number in the problem."""
        self.operations = [problem.operations[operation] for operation in numbers]
        self.modes = [min(it.modes, key=lambda mode: mode.duration.expected) for it in self.operations]
        self.has_choice = np.array([len(operation.modes) > 1 for operation in self.operations], dtype=bool)
        self.machines = {name: at for at, name in enumerate(dict.fromkeys(mode.machine for mode in self.modes))}
        self.machine: Ints = np.array([self.machines[mode.machine] for mode in self.modes], dtype=np.intp)
        self.job: Ints = problem.job_numbers[self.numbers]
        self.hours: Floats = np.array([mode.duration.expected for mode in self.modes]) / problem.site.factory.speed
        self.total: Floats = np.bincount(self.job, self.hours, len(problem.jobs)).astype(np.float64)
        self.weight: Floats = np.array([job.weight for job in problem.jobs])

        under_way = Timetable(problem)
        self.ready = self._from_now(np.array([under_way.job_ready(job)[0] for job in range(len(problem.jobs))]))
        self.free = [
            self._from_now(np.concatenate([under_way.free(resource) for resource in problem.resources(name)]))
            for name in self.machines
        ]
        """For each machine, the hour from which each of its units is free."""

    def accrued(self, criterion: Criterion) -> float:
        """Return the part of the objective that has been incurred before now. A makespan has none."""
        if criterion == "makespan":
            return 0.0
        now = self.problem.site.company.hours_at(self.problem.now)
        return sum(job.weight * (now - job.waiting_since) for job in self.problem.jobs)

    def _from_now(self, instants: Floats) -> Floats:
        own = self.problem.site.own
        return own.hours_at_each(instants) - own.hours_at(self.problem.now)
