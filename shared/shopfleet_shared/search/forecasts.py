"""The forecast of a plan, for the way in which its floor works."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.problem import Problem, Sequence

if TYPE_CHECKING:
    from shopfleet_shared.search.by_priority import PriorityFloor


def forecast_of(problem: Problem, sequence: Sequence, cues: Mapping[int, DispatchPriority]) -> Forecast:
    if not problem.is_uncertain or all(cue.wait_until is not None for cue in cues.values()):
        return Forecast(problem, sequence)
    priorities = {
        operation: cues.get(operation, IN_SEQUENCE).priority or turn / (len(turns) + 1)
        for turns in sequence.values()
        for turn, operation in enumerate(turns)
    }
    return _PriorityForecast(problem, sequence, priorities)


class _PriorityForecast(Forecast):
    """Where no machine waits for its list, one long operation holds up far less than the lists would have it."""

    keeps_lists = False

    def __init__(self, problem: Problem, sequence: Sequence, priorities: Mapping[int, float]) -> None:
        super().__init__(problem, sequence)
        self._priorities = priorities

    def sampled(self, scenarios: int, rng: np.random.Generator) -> Floats:
        return self._floor.completions(self.problem.distribution.sample(scenarios, rng))

    @cached_property
    def _floor(self) -> "PriorityFloor":
        from shopfleet_shared.search.by_priority import PriorityFloor  # it loads the kernel

        return PriorityFloor(self.problem, self.sequence, self._priorities)
