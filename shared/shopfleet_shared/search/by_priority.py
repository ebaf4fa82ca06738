"""A simulation of online dispatch, in which each free machine takes the waiting operation with the lowest number."""

from collections.abc import Mapping

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.search import tuning
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.encoding import ObjectiveWeights
from shopfleet_shared.search.rules import Rules
from shopfleet_shared.search.staffed_encoding import encoding_of


class PriorityFloor:
    """A floor that works by priority. Each operation stays on the machine that the sequence gives it."""

    def __init__(self, problem: Problem, sequence: Sequence, priorities: Mapping[int, float]) -> None:
        self._encoding = encoding = encoding_of(problem, "profit")
        modes = encoding.modes_in(sequence)
        scores = [priorities[operation] for operation in encoding.mode_operations[modes].tolist()]
        self._rule = Rules(encoding, modes).from_scores(scores)

    def completions(self, hours: Floats) -> Floats:
        """Return the completion instants as [job, scenario], given the durations as [mode, scenario]."""
        starts = range(0, hours.shape[1], tuning.SCENARIOS_PER_BATCH)
        return np.hstack([self._simulate(hours[:, start : start + tuning.SCENARIOS_PER_BATCH]) for start in starts])

    def _simulate(self, hours: Floats) -> Floats:
        run = AnnealingRun(self._encoding, [hours], [ObjectiveWeights(cost=1.0)] * hours.shape[1])
        run.try_rules([self._rule], online=True)
        return self._encoding.axis.finishes(run.shop.times["finish"][:, self._encoding.jobs["last"]].T)
