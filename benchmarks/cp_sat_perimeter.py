"""A baseline: the efficient permutation as a CP-SAT circuit model."""

from collections.abc import Sequence

import numpy as np
from ortools.sat.python import cp_model

from shopfleet_agent.planning.efficient import IntervalJob, box
from shopfleet_agent.planning.efficient.ratios import ratios_of
from shopfleet_shared.domain.choices import Measure

SCALE = 252_000
"""Makes whole numbers of hours with two decimals over weights of 1 to 10."""


def cp_sat(jobs: Sequence[IntervalJob], measure: Measure, seconds: float) -> tuple[float, bool]:
    """The best perimeter found on one core, and whether it is proven. At 12 jobs, more workers were no quicker."""
    ratios, size, model = ratios_of(jobs, measure), len(jobs), cp_model.CpModel()
    a, b = ([round(end * SCALE) for end in ends] for ends in (ratios.a, ratios.b))
    point = [model.new_int_var(a[j], b[j], "") for j in range(size)]  # a scenario in which the order is optimal
    arc = {(i, j): model.new_bool_var("") for i in range(size) for j in range(size) if i != j and a[i] <= b[j]}
    for (i, j), follows in arc.items():
        model.add(point[i] <= point[j]).only_enforce_if(follows)
    ends = [(*pair, model.new_bool_var("")) for j in range(size) for pair in ((size, j), (j, size))]
    model.add_circuit([*((i, j, follows) for (i, j), follows in arc.items()), *ends])

    lengths = []
    for j in range(size):
        whole = b[j] - a[j]
        cut_below = sum(min(max(b[i] - a[j], 0), whole) * arc[i, j] for i in range(size) if (i, j) in arc)
        cut_above = sum(min(max(b[j] - a[k], 0), whole) * arc[j, k] for k in range(size) if (j, k) in arc)
        lengths.append(length := model.new_int_var(0, whole, ""))
        model.add_max_equality(length, [0, whole - cut_below - cut_above])
        model.add(length <= whole - cut_below)
        model.add(length <= whole - cut_above)
    model.maximize(sum(float(rate) / SCALE * length for rate, length in zip(ratios.gain_rate, lengths, strict=True)))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.parameters.absolute_gap_limit = 1e-7
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return 0.0, False
    following = {i: j for (i, j), follows in arc.items() if solver.value(follows)}
    order = [next(j for j in range(size) if j not in following.values())]
    while order[-1] in following:
        order.append(following[order[-1]])
    return box.perimeter(ratios.take(np.array(order))), status == cp_model.OPTIMAL
