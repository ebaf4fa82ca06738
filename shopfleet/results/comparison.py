"""The result of `compare`: how each policy did over the same scenarios."""

import math
from typing import Literal, Self

from pydantic import BaseModel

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
        reach = students_t(count - 1) * float(differences.std(ddof=1)) / math.sqrt(count)
        return cls(mean=mean, low=mean - reach, high=mean + reach)


class PolicyResult(BaseModel):
    policy: Policy
    mean: float
    p10: float
    worst: float
    against_best: Difference
    late_orders: float
    lateness: float
    """The hours on the clock by which they are late, summed."""
    makespan: float
    gap_to_known: float


class Trial(BaseModel):
    """Every policy over one set of scenarios, best first. All figures are profits."""

    factories: list[str]
    scenarios: ScenarioKind
    count: int
    known: float
    """The mean profit when planning knows the durations."""
    policies: list[PolicyResult]


class Comparison(BaseModel):
    trials: list[Trial]
    what_if: list[str]
    best: Policy
    verdict: str


def students_t(freedom: int) -> float:
    """The 97.5% point, from its series in 1 / freedom, which is within 0.1% from 3 on."""
    return {1: 12.706, 2: 4.303}.get(freedom) or sum(
        term / freedom**power for power, term in enumerate((1.959964, 2.372272, 2.822499, 2.555850, 1.589534))
    )
