"""The timetable of a shop in which nothing ever waits for other work. Bounds and late reasons rest on it."""

import math
from collections import defaultdict
from collections.abc import Container

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Times, Timetable


class UnhinderedTimetable(Timetable):
    """The times if no work ever waited for a machine, a changeover, a person or a tool. No sequence can beat them.

    It has one scenario, and each operation takes the mode that ends it soonest.
    """

    def __init__(self, problem: Problem, hours: Floats | None = None, ignoring: Container[str] = ()) -> None:
        if problem.fixed or problem.is_staffed:
            problem = problem.without_staff()
        super().__init__(problem, hours, ignoring)
        self._last.clear()
        stage = [operation for operation in problem.unstarted if problem.follows(operation, self.placed)]
        while stage:
            self._place_stage(stage)
            following = {arc.after for operation in stage for arc in problem.successors.get(operation, ())}
            stage = [operation for operation in following if problem.follows(operation, self.placed)]

    def _place_stage(self, stage: list[int]) -> None:
        """The operations of a stage do not wait for each other, so each machine's are timed in one go."""
        by_machine = defaultdict(list)
        for operation in stage:
            for machine in self.problem.operations[operation].machines:
                by_machine[machine, operation if self.problem.conditions else None].append(operation)
        runs = [(Resource(machine), np.array(operations)) for (machine, _), operations in by_machine.items()]
        options = [(unit, run, self._times(unit, run, [0.0], -math.inf, None)) for unit, run in runs]
        for _, run, times in options:
            self.finish[run] = np.fmin(self.finish[run], times.finish)
        for unit, run, (ready, start, finish, postponement, *_) in options:
            if (wins := finish[:, 0] == self.finish[run, 0]).any():
                self._record(unit, run[wins], Times(ready[wins], start[wins], finish[wins], postponement))

    def _timeline(self, resource: Resource) -> Timeline:
        """Another unit can stand in for one that is down."""
        return self.problem.site.machine(resource.machine)

    def _queue(self, free: Floats, ready: Floats, changeovers: Floats, hours: Floats) -> tuple[Floats, Floats]:
        return ready, ready + hours
