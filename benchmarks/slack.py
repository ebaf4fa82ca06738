"""Lateness over fresh scenarios when on_time plans for ranges of ±50%, and when it is given their mid-points alone."""

import random

import numpy as np

from benchmarks import machine
from benchmarks.public_sets import Instance, due_after
from shopfleet_shared.scheduling.forecast import Forecast

SCENARIOS = 2000
BOOKS = 5
SHOPS = {"30 plain orders": (30, 1), "10 routes of 4 steps": (10, 4), "20 routes of 5 steps": (20, 5)}


def book(jobs: int, steps: int, seed: int, spread: float) -> Instance:
    rng = random.Random(seed)
    orders = []
    for at in range(jobs):
        hours = {f"M{machine}": rng.uniform(1, 8) for machine in rng.sample(range(steps), steps)}
        route = [{"min_hours": own * (1 - spread), "max_hours": own * (1 + spread)} for own in hours.values()]
        work = (
            route[0]
            if steps == 1
            else {"operations": [it | {"machine": name} for name, it in zip(hours, route, strict=True)]}
        )
        due = due_after(60 * (sum(hours.values()) + rng.uniform(0.15, 1.05) * 4.5 * jobs))
        orders.append({"id": f"J{at}", "weight": rng.randint(1, 5), "due": due, **work})
    return Instance("", orders, 0.0)


def lateness(jobs: int, steps: int, seed: int) -> list[float]:
    """Mean weight × hours late of the plan for the mid-points, and of the plan for the ranges."""
    uncertain = book(jobs, steps, seed, 0.5)
    means = []
    for known in (book(jobs, steps, seed, 0.0), uncertain):
        plan, _ = known.plan("on_time", "profit")
        forecast = Forecast(uncertain.problem(), plan.sequence)
        completions = forecast.sampled(SCENARIOS, np.random.default_rng(1000 + seed))
        means.append(float(forecast.objective.missed_dates(completions, "profit").mean()))
    return means


def main() -> None:
    machine.header("Books", "Planned on mid-points", "Planned for the ranges", "Better in")
    for name, (jobs, steps) in SHOPS.items():
        mid_points, ranges = np.array([lateness(jobs, steps, seed) for seed in range(BOOKS)]).T
        machine.row(
            name, f"{mid_points.mean():.1f}", f"{ranges.mean():.1f}", f"{(ranges < mid_points).sum()} of {BOOKS}"
        )


if __name__ == "__main__":
    main()
