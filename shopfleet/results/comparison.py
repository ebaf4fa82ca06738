"""The result of `compare`: how each policy did over the same scenarios."""

import math
from typing import Literal, Self

from pydantic import BaseModel

from shopfleet.results import Unplanned
from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.choices import Policy

ScenarioKind = Literal["actual", "uniform", "skewed", "learnt"]


class Difference(BaseModel):
    """The mean of paired differences, with its 95% confidence interval. A single scenario has none."""

    mean: float
    low: float | None
    high: float | None

    @classmethod
    def of(cls, differences: Floats) -> Self:
        mean = float(differences.mean())
        count = len(differences)
        if count < 2:
            return cls(mean=mean, low=None, high=None)
        margin = students_t(count - 1) * float(differences.std(ddof=1)) / math.sqrt(count)
        return cls(mean=mean, low=mean - margin, high=mean + margin)


class PolicyResult(BaseModel):
    policy: Policy
    mean: float
    p10: float
    worst: float
    against_best: Difference
    late_orders: float
    lateness: float
    """The clock hours by which the late orders miss their due dates, summed."""
    makespan: float
    gap_to_known: float


class Trial(BaseModel):
    """The results of every policy over one set of scenarios, best first. Money is always given as profit."""

    factories: list[str]
    scenarios: ScenarioKind
    count: int
    known: float
    """The mean profit if the actual durations are known when planning."""
    policies: list[PolicyResult]


class Comparison(BaseModel):
    trials: list[Trial]
    what_if: list[str]
    best: Policy
    verdict: str
    unplanned: Unplanned = {}


def students_t(degrees: int) -> float:
    """Approximate the 97.5% quantile of Student's t distribution for some degrees of freedom.

    The series in 1 / degrees is within 0.1% from 3 degrees on.
    """
    return {1: 12.706, 2: 4.303}.get(degrees) or sum(
        term / degrees**power for power, term in enumerate((1.959964, 2.372272, 2.822499, 2.555850, 1.589534))
    )
