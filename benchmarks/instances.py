"""Seeded backlogs and orders, and the public data sets where they are at hand."""

import datetime as dt
import os
import random
from pathlib import Path
from typing import Any

from shopfleet_agent.planning.efficient import IntervalJob

DATA = Path(os.environ.get("SHOPFLEET_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
"""Other people's data, which is not part of the project. docs/performance.md says where each set comes from."""


def job(number: int, low: float, high: float, weight: float) -> IntervalJob:
    low, high = round(low, 2), round(high, 2)
    return IntervalJob(f"J{number:05}", low, min(max(round((low + high) / 2, 3), low), high), high, weight)


def spread(size: int, most: float, seed: int, least: float | None = None) -> list[IntervalJob]:
    """Durations of 1 to 100, each widened both ways by its own share between `least` and `most`."""
    rng, jobs = random.Random(seed), []
    for number in range(size):
        hours, share = rng.uniform(1, 100), rng.uniform(most / 5 if least is None else least, most)
        jobs.append(job(number, hours * (1 - share), hours * (1 + share), rng.randint(1, 10)))
    return jobs


def papers_kind(size: int, non_fixed: int, blocks: int, seed: int) -> list[IntervalJob]:
    """The paper's generator, with the cores [40, 42], [80, 82], ... that it leaves unstated.

    Fixed jobs are shared equally among the blocks. A non-fixed job covers the cores of a random run of blocks. Each
    end reaches out by up to D, drawn from the paper's lists. No D lets fixed jobs of two blocks meet.
    """
    rng, jobs = random.Random(seed), []
    for number in range(size):
        if number < non_fixed:
            first, last = sorted(rng.sample(range(1, blocks + 1), 2))
            reach = rng.choice((1, 2, 3, 4, 5, 10))
        else:
            first = last = 1 + number % blocks
            reach = rng.choice((2, 3, 5, 7, 10, 15))
        weight = rng.randint(1, 10)
        low, high = 40 * first - rng.uniform(0, reach), 40 * last + 2 + rng.uniform(0, reach)
        jobs.append(job(number, weight * low, weight * high, weight))
    rng.shuffle(jobs)
    return jobs


def order(number: int, is_dated: bool, steps: int) -> dict[str, Any]:
    """Return an order's fields. A date is 3 to 130 days ahead, and the steps are on different ones of six machines."""
    rng = random.Random(number)

    def hours() -> dict[str, float]:
        low = round(rng.uniform(0.5, 6), 2)
        return {"min_hours": low, "max_hours": round(low * rng.uniform(1, 1.8), 2)}

    fields: dict[str, Any] = {"id": f"WO-{number}", "weight": rng.randint(1, 10), "revenue": 900}
    if is_dated:
        fields["due"] = dt.date.today() + dt.timedelta(days=rng.randint(3, 130))
    if not steps:
        return fields | hours()
    return fields | {"operations": [{"machine": name, **hours()} for name in rng.sample("uvwxyz", steps)]}
