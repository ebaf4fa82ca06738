"""Jobs as intervals of duration / weight, in a form that keeps ties exact."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Measure


class IntervalJob(NamedTuple):
    id: str
    low: float
    expected: float
    high: float
    weight: float


@dataclass(frozen=True)
class Ratios:
    """Job j's duration / weight lies in [a[j], b[j]] and is expected to be r[j].

    The floats compare exactly as the typed decimals do, so the rest of the solver may use < and == on them.
    """

    a: Floats
    r: Floats
    b: Floats
    weight: Floats
    gain_rate: Floats
    """What each unit of length of a job's segment adds to the perimeter: 1, or 1 / (b - a) if it is relative."""

    def __len__(self) -> int:
        return len(self.a)

    def take(self, jobs: Ints) -> "Ratios":
        return Ratios(self.a[jobs], self.r[jobs], self.b[jobs], self.weight[jobs], self.gain_rate[jobs])

    def mirrored(self) -> "Ratios":
        """Return the problem with its ratios negated. Reversing a permutation for it keeps the perimeter the same."""
        return Ratios(-self.b[::-1], -self.r[::-1], -self.a[::-1], self.weight[::-1], self.gain_rate[::-1])


def ratios_of(jobs: Sequence[IntervalJob], measure: Measure) -> Ratios:
    exact = [_ratio(hours, job.weight) for job in jobs for hours in (job.low, job.expected, job.high)]
    a, r, b = np.array(_order_preserving_floats(exact), dtype=np.float64).reshape(-1, 3).T.copy()
    gain_rate = np.divide(1.0, b - a if measure == "relative" else 1.0, out=np.zeros_like(a), where=b > a)
    return Ratios(a, r, b, np.array([job.weight for job in jobs], dtype=np.float64), gain_rate)


@lru_cache(maxsize=1 << 16)
def _ratio(hours: float, weight: float) -> tuple[int, int]:
    """Return hours / weight in lowest terms. `repr` gives the shortest decimal, which is the one that was typed."""
    numerator, denominator = Decimal(repr(hours)).as_integer_ratio()
    weight_numerator, weight_denominator = Decimal(repr(weight)).as_integer_ratio()
    numerator = numerator * weight_denominator
    denominator = denominator * weight_numerator
    common = math.gcd(numerator, denominator)
    return numerator // common, denominator // common


def _order_preserving_floats(fractions: list[tuple[int, int]]) -> list[float]:
    """Return the nearest floats, pushed apart where two different fractions would round to the same float."""
    nearest = {fraction: fraction[0] / fraction[1] for fraction in fractions}
    if len(set(nearest.values())) < len(nearest):
        previous = -math.inf
        for fraction in sorted(nearest, key=lambda pair: Fraction(*pair)):
            previous = nearest[fraction] = max(nearest[fraction], math.nextafter(previous, math.inf))
    return [nearest[fraction] for fraction in fractions]
