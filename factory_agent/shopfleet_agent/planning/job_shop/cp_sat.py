"""Proving a small plan best, or improving it, with OR-Tools CP-SAT. One worker and its own clock make that repeat."""

import math
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Criterion
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.sequences import Sequence

TICKS = 200_000
"""The most time steps in a model."""
WEIGHT_STEPS = 10_000


class Solved(NamedTuple):
    sequence: Sequence
    bound: float
    """From now on. Hours and weights are rounded down, which keeps it valid."""


def solve(shop: RelaxedProblem, hint: Sequence, by_start: Ints, criterion: Criterion, effort: float) -> Solved | None:
    """`by_start` are the shop's operations by their start under `hint`. `effort` is in deterministic seconds."""
    model = _Formulation(shop)
    model.add_routes()
    model.add_machines()
    model.add_hint(hint, by_start)
    value_a_step = model.aim_at_cost() if criterion == "profit" else model.aim_at_makespan()

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = effort
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = 0
    solver.parameters.cp_model_probing_level = 0
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    starts = [solver.value(start) for start in model.starts]
    return Solved(model.sequence(starts), solver.best_objective_bound * value_a_step)


class _Formulation:
    def __init__(self, shop: RelaxedProblem) -> None:
        self.shop = shop
        self.model = cp_model.CpModel()
        times = np.concatenate([shop.hours, shop.ready, *shop.free])
        self.tick = _grain(times, (shop.hours.sum() + times.max()) / TICKS)
        self.lengths = [max(length, 1) for length in self._steps(shop.hours)]
        self.ready = self._steps(shop.ready)
        self.free = [self._steps(units) for units in shop.free]
        self.horizon = sum(self.lengths) + max(self._steps(times))
        self.starts = [self.model.new_int_var(0, self.horizon, "") for _ in self.lengths]
        self.ends: list[cp_model.LinearExprT] = list(self.ready)
        self.hinted_ends = list(self.ready)

    def add_routes(self) -> None:
        for start, length, job in zip(self.starts, self.lengths, self.shop.job.tolist(), strict=True):
            self.model.add(start >= self.ends[job])
            self.ends[job] = start + length

    def add_machines(self) -> None:
        interval = self.model.new_fixed_size_interval_var
        for machine, units in enumerate(self.free):
            here = np.flatnonzero(self.shop.machine == machine).tolist()
            intervals = [interval(self.starts[operation], self.lengths[operation], "") for operation in here]
            intervals += [interval(0, until, "") for until in units if until]
            if len(units) == 1:
                self.model.add_no_overlap(intervals)
            else:
                self.model.add_cumulative(intervals, [1] * len(intervals), len(units))

    def add_hint(self, sequence: Sequence, by_start: Ints) -> None:
        shop = self.shop
        units = {operation: resource.unit - 1 for resource, own in sequence.items() for operation in own}
        free = [list(own) for own in self.free]
        for operation in by_start.tolist():
            job = shop.job[operation]
            machine = free[shop.machine[operation]]
            unit = units[shop.numbers.item(operation)]
            start = max(self.hinted_ends[job], machine[unit])
            self.model.add_hint(self.starts[operation], start)
            self.hinted_ends[job] = machine[unit] = start + self.lengths[operation]

    def aim_at_cost(self) -> float:
        weights = self.shop.weight
        grain = _grain(weights, weights.max() / WEIGHT_STEPS)
        self.model.minimize(
            sum(int(weight / grain + 1e-6) * end for weight, end in zip(weights, self.ends, strict=True))
        )
        return self.tick * grain

    def aim_at_makespan(self) -> float:
        latest = self.model.new_int_var(0, self.horizon, "")
        self.model.add_max_equality(latest, self.ends)
        self.model.add_hint(latest, max(self.hinted_ends))
        self.model.minimize(latest)
        return self.tick

    def sequence(self, starts: list[int]) -> Sequence:
        """Each operation goes to the unit that is free first."""
        free = [list(own) for own in self.free]
        sequence = Sequence()
        for operation in np.argsort(starts, kind="stable").tolist():
            units = free[self.shop.machine[operation]]
            unit = units.index(min(units))
            units[unit] = starts[operation] + self.lengths[operation]
            resource = Resource(self.shop.modes[operation].machine, unit + 1)
            sequence.setdefault(resource, []).append(self.shop.numbers.item(operation))
        return sequence

    def _steps(self, hours: Floats) -> list[int]:
        steps: list[int] = np.floor(hours / self.tick + 1e-6).astype(np.intp).tolist()
        return steps


def _grain(values: Floats, finest: float) -> float:
    """The largest step of which all values are whole multiples, or `finest` if there is none that large."""
    grain = float(values.max())
    for value in np.unique(values).tolist():
        while value > finest / 2:
            grain, value = value, abs(math.remainder(grain, value))
    if grain >= finest:
        grain = float(values.max()) / round(float(values.max()) / grain)
        if np.allclose(values / grain, np.round(values / grain), rtol=0, atol=1e-6):
            return grain
    return finest
