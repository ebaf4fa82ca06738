"""Choosing a plan's forecast, which depends on whether its machines keep to their lists or go by priority."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, Priorities
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.problem import Problem, Sequence
from shopfleet_shared.search import SEARCH_FEATURES

if TYPE_CHECKING:
    from shopfleet_shared.search.by_priority import PriorityFloor


def forecast_of(problem: Problem, sequence: Sequence, priorities: Priorities) -> Forecast:
    keeps_lists = all(own.wait_until is not None for own in priorities.values())
    if keeps_lists or not problem.is_uncertain or not problem.features <= SEARCH_FEATURES:
        return Forecast(problem, sequence)
    ranks = {
        operation: priorities.get(operation, IN_SEQUENCE).priority or place / (len(operations) + 1)
        for operations in sequence.values()
        for place, operation in enumerate(operations)
    }
    return _PriorityForecast(problem, sequence, ranks)


class _PriorityForecast(Forecast):
    """Where no machine waits for its list, one long operation holds up far less work than the lists suggest."""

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
