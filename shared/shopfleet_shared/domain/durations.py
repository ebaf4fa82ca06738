"""Durations, with their bounds, expected values and distributions."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats

SHARES = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 1.0)
"""A curve holds the quantiles of a duration at these probabilities, and is linear between them."""
TENTH, MEDIAN, NINETIETH = map(SHARES.index, (0.1, 0.5, 0.9))
LAST_TAIL = 0.9
"""Work that runs past this quantile is assumed to have the tail beyond it still ahead, scaled to the hours worked."""
CORRELATION = 0.05
"""Learnt durations have this correlation, because the future as a whole may differ from the history.

Such a common error does not average out over many operations.
"""
_SCORES = np.linspace(-5, 5, 201)
_NORMAL_SHARES = [NormalDist().cdf(score) for score in _SCORES]
_MEAN_WEIGHTS = np.convolve(np.diff(SHARES), [0.5, 0.5]).tolist()


class Duration(NamedTuple):
    """A duration in hours.

    A stated duration stays within its bounds. A learnt duration has a curve of quantiles, and its bounds are the 10%
    and 90% quantiles.
    """

    low: float
    expected: float
    high: float
    curve: tuple[float, ...] = ()

    @classmethod
    def of_curve(cls, curve: Sequence[float]) -> "Duration":
        mean = sum(hours * weight for hours, weight in zip(curve, _MEAN_WEIGHTS, strict=True))
        low = curve[TENTH]
        high = curve[NINETIETH]
        return cls(low, min(max(mean, low), high), high, tuple(curve))

    @property
    def bounds(self) -> tuple[float, float, float]:
        return self.low, self.expected, self.high

    def at_speed(self, speed: float) -> "Duration":
        curve = tuple(hours / speed for hours in self.curve)
        return Duration(self.low / speed, self.expected / speed, self.high / speed, curve)

    def at_least(self, hours: float) -> "Duration":
        curve = tuple(max(own, hours) for own in self.curve)
        return Duration(max(self.low, hours), max(self.expected, hours), max(self.high, hours), curve)

    def after(self, worked: float) -> "Duration":
        """Return the duration that remains. Work that has passed its lower bound is expected to take longer in all."""
        if self.curve:
            return self._curve_after(worked) if worked else self
        low, expected, high = self.bounds
        if low < worked and low < high:
            outlived = min((worked - low) / (high - low), 1.0)
            expected += (high - expected) * outlived
        return Duration(max(low - worked, 0.0), max(expected - worked, 0.0), max(high - worked, 0.0))

    def _curve_after(self, worked: float) -> "Duration":
        outlived = min(float(np.interp(worked, self.curve, SHARES)), LAST_TAIL)
        whole = np.interp(outlived + (1 - outlived) * np.array(SHARES), SHARES, self.curve)
        stretch = max(worked / whole[0], 1.0)
        return Duration.of_curve(np.maximum(whole * stretch - worked, 0.0).tolist())


LOW, EXPECTED, HIGH = range(3)
"""The columns of an array of durations."""


class Distribution:
    """The joint distribution of many durations."""

    def __init__(self, durations: Iterable[Duration], speeds: Floats | float = 1.0) -> None:
        given = list(durations)
        divisors = np.broadcast_to(speeds, len(given))[:, None]
        flat = np.fromiter(chain.from_iterable(duration[:3] for duration in given), np.float64)
        self.bounds: Floats = flat.reshape(-1, 3) / divisors
        """Each row holds the lower bound, the expected value and the upper bound of one duration."""
        self.learnt = [at for at, duration in enumerate(given) if duration.curve]
        curves = np.array([given[at].curve for at in self.learnt]).reshape(-1, len(SHARES))
        self._curves = curves / divisors[self.learnt]

    @property
    def is_uncertain(self) -> bool:
        return bool(self.learnt) or bool((self.bounds[:, LOW] < self.bounds[:, HIGH]).any())

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantile of each duration (row) in each scenario (column), at the probabilities `shares`."""
        hours = _between_bounds(self.bounds, shares)
        if self.learnt:
            hours[self.learnt] = _along_curves(self._curves, shares[self.learnt])
        return hours

    def sample(self, scenarios: int, rng: np.random.Generator) -> Floats:
        """Draw each duration (row) in each scenario (column). Antithetic pairs of scenarios reduce the variance."""
        half = rng.random((len(self.bounds), scenarios // 2))
        if self.learnt:
            half[self.learnt] = _correlated_uniforms(len(self.learnt), scenarios // 2, rng)
        return self.quantiles(np.hstack([half, 1 - half]))


def _correlated_uniforms(count: int, scenarios: int, rng: np.random.Generator) -> Floats:
    """Draw correlated uniform numbers for each duration (row) in each scenario (column), by a Gaussian copula."""
    common = rng.standard_normal(scenarios)
    own = rng.standard_normal((count, scenarios))
    shares: Floats = np.interp(
        math.sqrt(CORRELATION) * common + math.sqrt(1 - CORRELATION) * own, _SCORES, _NORMAL_SHARES
    )
    return shares


def _between_bounds(bounds: Floats, shares: Floats) -> Floats:
    """Return quantiles of the uniform distribution between the bounds.

    If the expected value is not the mid-point, the distribution is uniform on each side of it, with weights that keep
    the mean.
    """
    low, expected, high = bounds.T[:, :, None]
    share_below = np.divide(high - expected, high - low, out=np.ones_like(low), where=high > low)
    below = low + (expected - low) * shares / np.maximum(share_below, 1e-300)
    above = expected + (high - expected) * (shares - share_below) / np.maximum(1 - share_below, 1e-300)
    hours: Floats = np.where(shares < share_below, below, above)
    return hours


def _along_curves(curves: Floats, shares: Floats) -> Floats:
    places = np.interp(shares, SHARES, np.arange(len(SHARES)))
    knots = np.minimum(places.astype(np.intp), len(SHARES) - 2)
    before = np.take_along_axis(curves, knots, axis=1)
    after = np.take_along_axis(curves, knots + 1, axis=1)
    hours: Floats = before + (after - before) * (places - knots)
    return hours
