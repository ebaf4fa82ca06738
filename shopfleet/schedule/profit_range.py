"""The profit of all factories together, as forecast from the ranges of the durations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.scheduling.forecast import Forecast

SAMPLED_CELLS = 4_000_000
SAMPLED_CELLS_BY_PRIORITY = 200_000
"""Limits on operations times scenarios. A floor that goes by priority gets fewer, as each scenario is a simulation."""
FEWEST_SCENARIOS = 100
MOST_SCENARIOS = 2000


@dataclass(frozen=True)
class Estimate:
    worst: float
    p10: float
    expected: float
    p90: float
    best: float


def profit_range(forecasts: Sequence[Forecast], is_live: bool) -> Estimate:
    """A live system's range is asked for after every change, so it reuses the scenarios that the forecasts have."""
    sampled = _in_own_scenarios(forecasts) if is_live else _in_new_scenarios(forecasts)
    by_bound = np.zeros(3)
    for forecast in forecasts:
        by_bound += _profit(forecast, forecast.windows.completions)
    best, _, worst = by_bound.tolist()
    p10, p90 = np.percentile(sampled, [10, 90]).tolist()
    return Estimate(worst, p10, float(sampled.mean()), p90, best)


def _in_new_scenarios(forecasts: Sequence[Forecast]) -> Floats:
    operations = sum(len(forecast.problem.operations) for forecast in forecasts)
    cells = SAMPLED_CELLS if all(forecast.keeps_lists for forecast in forecasts) else SAMPLED_CELLS_BY_PRIORITY
    scenarios = min(max(cells // max(operations, 1), FEWEST_SCENARIOS), MOST_SCENARIOS) // 2 * 2
    rng = np.random.default_rng(0)
    total = np.zeros(scenarios)
    for forecast in forecasts:
        total += _profit(forecast, forecast.sampled(scenarios, rng))
    return total


def _in_own_scenarios(forecasts: Sequence[Forecast]) -> Floats:
    """All factories' scenarios come from the same seed, so they are shuffled to make them independent."""
    rng = np.random.default_rng(0)
    total = np.zeros(MOST_SCENARIOS)
    for forecast in forecasts:
        own = _profit(forecast, forecast.scenarios)
        shares = (np.arange(MOST_SCENARIOS) + 0.5) / MOST_SCENARIOS
        total += rng.permutation(np.quantile(own, shares, method="inverted_cdf"))
    return total


def _profit(forecast: Forecast, completions: Floats) -> Floats:
    total: Floats = forecast.objective.profits(completions).sum(axis=0)
    return total
