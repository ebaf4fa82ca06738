"""Compare shopfleet with PyJobShop on seeded job shops, given the same CPU time.

PyJobShop runs twice on each shop: cold, and warm from the dispatch plan that shopfleet's own search starts from.
"""

import argparse
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import NamedTuple

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools.CPModel import CPModel

from benchmarks import machine
from benchmarks.public_sets import HOURS_A_UNIT, Aim, Instance, due_after, excess, solved, value_of
from benchmarks.search import best_dispatch
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.search.loading import load_kernel

WORKERS = 2
"""With a single worker, CP-SAT runs no neighbourhood search, and hardly improves a plan that it is given."""
SHOPS = {"10x10": 5, "25x20": 3, "50x40": 3}
"""The number of seeds for each size of shop, as jobs x machines. The shops are nearly square, because a dispatch rule
alone reaches the best makespan where there are many more jobs than machines."""
WEIGHTS = {"profit": "weight_total_flow_time", "tardiness": "weight_total_tardiness", "makespan": "weight_makespan"}


class Outcome(NamedTuple):
    value: float
    """The value of the best plan in minutes, or infinity if no plan was found."""
    cpu_seconds: float


class Comparison(NamedTuple):
    starting_value: float
    ours: Outcome
    cold: Outcome
    warm: Outcome


def random_shop(jobs: int, machines: int, seed: int, dated: bool, slack_per_job: int = 30) -> Instance:
    """As in Taillard's shops, every job visits every machine for 1 to 99 minutes.

    The due dates are tight. They spread over `slack_per_job` minutes for each job of the shop.
    """
    rng = random.Random(seed)
    orders = []
    for at in range(jobs):
        minutes = {f"M{machine}": rng.randint(1, 99) for machine in rng.sample(range(machines), machines)}
        route = [{"machine": name, "hours": own * HOURS_A_UNIT} for name, own in minutes.items()]
        due = due_after(round(sum(minutes.values()) * 1.1 + rng.uniform(0, slack_per_job * jobs)))
        orders.append(
            {"id": f"J{at}", "weight": rng.randint(1, 10), "operations": route, "due": due if dated else None}
        )
    return Instance(f"{jobs}x{machines}", orders, 0.0)


def translated(start: Forecast, aim: Aim) -> tuple[pyjobshop.ProblemData, pyjobshop.Solution]:
    """Return the shop and its starting plan in PyJobShop's terms."""
    problem = start.problem

    def minutes(instant: float) -> int:
        return round((instant - problem.now) / HOUR / HOURS_A_UNIT)

    model = pyjobshop.Model()
    names = sorted({mode.machine for mode in problem.modes})
    machines = {name: model.add_machine() for name in names}
    for job in problem.jobs:
        own = model.add_job(weight=int(job.weight), due_date=minutes(job.deadline) if aim == "tardiness" else None)
        tasks = [model.add_task(own) for _ in job.operations]
        for task, operation in zip(tasks, job.operations, strict=True):
            model.add_mode(
                task, machines[operation.only.machine], round(operation.only.duration.expected / HOURS_A_UNIT)
            )
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    model.set_objective(**{WEIGHTS[aim]: 1})

    times = zip(start.starts.tolist(), start.windows.finish[:, EXPECTED].tolist(), strict=True)
    placed = [
        pyjobshop.ScheduledTask(at, [names.index(problem.modes[at].machine)], minutes(since), minutes(until))
        for at, (since, until) in enumerate(times)
    ]
    return model.data(), pyjobshop.Solution(model.data(), placed)


def theirs(data: pyjobshop.ProblemData, cpu_seconds: float, hint: pyjobshop.Solution | None = None) -> Outcome:
    """Solve PyJobShop's model until the CPU time is used up. The time to build the model does not count.

    PyJobShop's own time limit goes by the wall clock, which would give it less on a busy computer.
    """
    model = CPModel(data)
    if hint:
        model.variables.warmstart(hint)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    began = time.process_time()
    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(solver.solve, model.model)
        while not wait([status], timeout=0.05).done:
            if time.process_time() - began >= cpu_seconds:
                solver.stop_search()
    found = solver.objective_value if status.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE) else math.inf
    return Outcome(min(found, hint.objective) if hint else found, time.process_time() - began)


def compare(instance: Instance, aim: Aim, time_factor: float) -> Comparison:
    start = best_dispatch(instance, aim)
    data, hint = translated(start, aim)
    if not math.isclose(hint.objective, value_of(start, aim), abs_tol=0.01):
        raise SystemExit(f"PyJobShop values the starting plan at {hint.objective}, and we at {value_of(start, aim)}.")
    began = time.process_time()
    value, _ = solved(instance, aim)
    ours = Outcome(value, time.process_time() - began)
    allowed = time_factor * ours.cpu_seconds
    return Comparison(hint.objective, ours, theirs(data, allowed), theirs(data, allowed, hint))


def above_ours(values: list[float], ours: list[float]) -> str:
    """Give the mean excess over our values, and in brackets the excess on the seed that is worst for us."""
    shares = [excess(value, own) for value, own in zip(values, ours, strict=True) if math.isfinite(value)]
    failures = [f"no plan in {len(values) - len(shares)} of {len(values)}"] if len(shares) < len(values) else []
    figures = [f"{machine.mean(shares):+.1%} ({min(shares):+.1%})"] if shares else []
    return ", ".join(figures + failures)


def summarise(shop: str, aim: Aim, comparisons: list[Comparison]) -> None:
    starting_values, *sides = zip(*comparisons, strict=True)
    ours, cold, warm = ([outcome.value for outcome in side] for side in sides)
    seconds = " / ".join(f"{machine.mean([outcome.cpu_seconds for outcome in side]):.1f}" for side in sides)
    lost = sum(min(rivals) < own for own, *rivals in zip(ours, cold, warm, strict=True))
    shares = (above_ours(values, ours) for values in (starting_values, cold, warm))
    machine.row(shop, aim, *shares, f"{lost} of {len(comparisons)}", seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", nargs="+", choices=list(SHOPS), default=list(SHOPS))
    parser.add_argument("--time-factor", type=float, default=1, help="PyJobShop's CPU time, as a multiple of ours")
    options = parser.parse_args()
    load_kernel()
    machine.describe()
    machine.header("Shop", "Aim", "Seed", "Starting plan", "shopfleet", "PyJobShop, cold", "PyJobShop, warm")
    results: dict[tuple[str, Aim], list[Comparison]] = {(shop, aim): [] for shop in options.shops for aim in WEIGHTS}
    for (shop, aim), comparisons in results.items():
        for seed in range(SHOPS[shop]):
            instance = random_shop(*map(int, shop.split("x")), seed, dated=aim == "tardiness")
            comparisons.append(compare(instance, aim, options.time_factor))
            starting_value, *outcomes = comparisons[-1]
            cells = (f"{value:,.0f} in {seconds:.1f} s" for value, seconds in outcomes)
            machine.row(shop, aim, seed, f"{starting_value:,.0f}", *cells)

    print("\nHow much higher than shopfleet's each value is: the mean, and the seed that is worst for shopfleet.\n")
    rivals = ("Starting plan", "PyJobShop, cold", "PyJobShop, warm")
    machine.header("Shop", "Aim", *rivals, "PyJobShop wins", "CPU s: shopfleet / cold / warm")
    for (shop, aim), comparisons in results.items():
        summarise(shop, aim, comparisons)


if __name__ == "__main__":
    main()
