"""Planning with operators: against optima, PyJobShop and dispatch rules, and at a large size. Seconds are CPU time."""

import argparse
import datetime as dt
import math
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyjobshop

import shopfleet
from benchmarks import crew_dispatch, machine, public_sets
from benchmarks.against_pyjobshop import Comparison, Outcome, random_shop, summarise, theirs
from benchmarks.crew_dispatch import Schedule, by_each_rule, job_of, minute_at, people_of, value_at
from benchmarks.public_sets import HOURS_A_UNIT, START, Aim, Instance, OrderFields, excess, value_of
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.search.loading import load_kernel
from tests.support.playing import play_book
from tests.support.random_sites import as_toml

MACHINES = 10
PEOPLE = 6
SLACK_PER_JOB = 70
"""A job keeps the six people busy for about 83 minutes, so some dates can be kept, and some cannot."""
LARGE_MACHINES = 40
LARGE_PEOPLE = 30
Settings = dict[str, Any]


def planned(instance: Instance, aim: Aim) -> Outcome:
    """Return the value of an agent's first plan, after checking that it never needs more people than there are."""
    began = time.process_time()
    forecast, _ = instance.plan("on_time", "makespan" if aim == "makespan" else "profit")
    seconds = time.process_time() - began
    finishes = np.sort(forecast.windows.finish[:, EXPECTED])
    starts = np.sort(forecast.starts)
    at_once = np.arange(1, len(starts) + 1) - np.searchsorted(finishes, starts + 1)
    if at_once.max() > len(people_of(instance)):
        raise SystemExit(f"The plan of {instance.name} needs {at_once.max()} people at once.")
    return Outcome(value_of(forecast, aim), seconds)


def optima(options: argparse.Namespace) -> None:
    """Compare makespans with the known optima of public job shops in which every operation needs an operator."""
    machine.header("Shop / operators", "Optimum", "shopfleet", "Above it", "CPU s", "Best dispatch rule")
    results = []
    for instance in public_sets.with_operators():
        if not options.shops or any(name in instance.name for name in options.shops):
            value, seconds = planned(instance, "makespan")
            rule = min(by_each_rule(instance, "makespan"))
            ours, by_rule = (excess(it, instance.reference) for it in (value, rule.value))
            results.append((ours, seconds, by_rule))
            cells = (f"{ours:.2%}", f"{seconds:.1f}", f"{by_rule:.2%} ({rule.rule})")
            machine.row(instance.name, f"{instance.reference:,.0f}", f"{value:,.0f}", *cells)
    for name, summary in (("Mean", machine.mean), ("Worst", max)):
        ours, seconds, by_rule = map(summary, zip(*results, strict=True))
        machine.row(name, "", "", f"{ours:.2%}", f"{seconds:.1f}", f"{by_rule:.2%}")


def random_skills(rng: random.Random, people: int, machines: int, each: int) -> list[tuple[str, ...]]:
    """Give each person so many machines, in such a way that every machine has at least two people."""
    skills: list[set[int]] = [set() for _ in range(people)]
    for number in range(2 * machines):
        skills[number % people].add(number // 2)
    for own in skills:
        own.update(rng.sample([number for number in range(machines) if number not in own], each - len(own)))
    return [tuple(f"M{number}" for number in sorted(own)) for own in skills]


def skilled_shop(operations: int, seed: int, slack: int = SLACK_PER_JOB) -> Instance:
    """Return a dated shop of ten machines, with six people who can each work five of them."""
    shop = random_shop(operations // MACHINES, MACHINES, seed, dated=True, slack_per_job=slack)
    skills = random_skills(random.Random(f"skills {seed}"), PEOPLE, MACHINES, each=5)
    return shop._replace(operators={f"P{at}": Operator(skills=own) for at, own in enumerate(skills)})


def translated(instance: Instance, schedule: Schedule) -> tuple[pyjobshop.ProblemData, pyjobshop.Solution]:
    """Return a shop and a starting plan in PyJobShop's terms. An operation has a mode for each qualified person."""
    model = pyjobshop.Model()
    people = people_of(instance)
    resources = [model.add_machine() for _ in range(len(people) + MACHINES)]
    placed = []
    for job, made in zip(map(job_of, instance.orders), schedule, strict=True):
        own = model.add_job(weight=job.weight, due_date=round(job.due))
        tasks = [model.add_task(own) for _ in job.steps]
        for task, step, (chosen, start, finish) in zip(tasks, job.steps, made, strict=True):
            where = len(people) + int(step.machine.removeprefix("M"))
            for who in (at for at, person in enumerate(people) if person.has(step.machine)):
                if who == chosen:
                    placed.append(pyjobshop.ScheduledTask(len(model.modes), [who, where], start, finish))
                model.add_mode(task, [resources[who], resources[where]], step.expected)
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    model.set_objective(weight_total_tardiness=1)
    return model.data(), pyjobshop.Solution(model.data(), placed)


def against_pyjobshop(instance: Instance) -> Comparison:
    start = min(by_each_rule(instance, "tardiness"))
    data, hint = translated(instance, start.schedule)
    if not math.isclose(hint.objective, start.value, abs_tol=0.01):
        raise SystemExit(f"PyJobShop values the starting plan at {hint.objective}, and we at {start.value}.")
    ours = planned(instance, "tardiness")
    return Comparison(start.value, ours, theirs(data, ours.cpu_seconds), theirs(data, ours.cpu_seconds, hint))


def skills(options: argparse.Namespace) -> None:
    """Compare weighted tardiness with PyJobShop's in the same CPU time, with six skilled people for ten machines."""
    rivals = ("Best dispatch rule", "PyJobShop, cold", "PyJobShop, warm")
    machine.header("Operations", "Seed", rivals[0], "shopfleet", *rivals[1:])
    results: dict[int, list[Comparison]] = {size: [] for size in options.sizes or (100, 500, 2000)}
    for size, comparisons in results.items():
        for seed in range(options.seeds):
            comparisons.append(against_pyjobshop(skilled_shop(size, seed, options.slack)))
            starting_value, *outcomes = comparisons[-1]
            cells = (f"{value:,.0f} in {seconds:.1f} s" for value, seconds in outcomes)
            machine.row(size, seed, f"{starting_value:,.0f}", *cells)
    print("\nHow much higher than shopfleet's each value is: the mean, and the seed that is worst for shopfleet.\n")
    machine.header("Operations", "Aim", *rivals, "PyJobShop wins", "CPU s: shopfleet / cold / warm")
    for size, comparisons in results.items():
        summarise(str(size), "tardiness", comparisons)


@contextmanager
def settings_file(hours: dict[str, str], factory: Settings) -> Iterator[Path]:
    calendar = {"start": START.date(), "timezone": "UTC", "hours": hours}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "company.toml"
        path.write_text(as_toml({"calendar": calendar, "factories": {"shop": factory}}))
        yield path


def large_book(rng: random.Random, operations: int, spread: float) -> list[OrderFields]:
    """Return orders of ten steps, whose dates spread over about as many days as the work takes."""

    def step(number: int) -> dict[str, Any]:
        hours = round(rng.uniform(0.5, 4), 2)
        return {"machine": f"M{number}", "min_hours": hours * (1 - spread), "max_hours": hours * (1 + spread)}

    return [
        {
            "id": f"J{at}",
            "weight": rng.randint(1, 10),
            "due": START.date() + dt.timedelta(days=3 + rng.randint(0, operations // 80)),
            "operations": [step(number) for number in rng.sample(range(LARGE_MACHINES), 10)],
        }
        for at in range(operations // 10)
    ]


def large_factory(rng: random.Random, with_shifts: bool) -> Settings:
    """With shifts, half of the people work early and half late, and every third person is away for a few days."""
    half = LARGE_PEOPLE // 2
    operators: Settings = {}
    for name, hours in (("early", "06:00-14:00"), ("late", "14:00-22:00")):
        for at, own in enumerate(random_skills(rng, half, LARGE_MACHINES, each=8)):
            operators[f"{name}-{at}"] = {"skills": list(own)} | ({"hours": {"mon-fri": hours}} if with_shifts else {})
    firsts = {name: START.date() + dt.timedelta(days=rng.randint(0, 20)) for name in list(operators)[::3]}
    absences = [
        {"operator": name, "from": first, "until": first + dt.timedelta(days=rng.randint(0, 4))}
        for name, first in firsts.items()
    ]
    return {"operators": operators} | ({"absences": absences} if with_shifts else {})


def first_plan(operations: int, seed: int, policy: Policy, with_shifts: bool) -> tuple[float, float]:
    """Return the CPU seconds of `sequence`, with loading the compiled search, and the peak megabytes."""
    rng = random.Random(seed)
    book = large_book(rng, operations, 0.3 if with_shifts else 0.0)
    hours = {"mon-fri": "06:00-22:00" if with_shifts else "08:00-16:00"}
    with settings_file(hours, large_factory(rng, with_shifts)) as path:
        began = time.process_time()
        plan = shopfleet.sequence(book, config=path, policy=policy)
    if not all(step.operator for order in plan.orders for step in order.operations):
        raise RuntimeError("The plan has an operation that nobody attends.")
    return time.process_time() - began, machine.peak_megabytes()


def large(options: argparse.Namespace) -> None:
    """Measure a first plan for 30 people and 40 machines, each time in a process of its own."""
    machine.header("Operations", "Shop", "Policy", "CPU s, mean / most", "Peak MB")
    kinds = {"one shift, exact hours": False, "two shifts, absences, ±30%": True}
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for size in options.sizes or (2000,):
            for kind, with_shifts in kinds.items():
                for policy in ("efficient", "on_time"):
                    runs = [pool.submit(first_plan, size, seed, policy, with_shifts) for seed in range(options.seeds)]
                    seconds, peaks = zip(*(run.result() for run in runs), strict=True)
                    figures = (f"{machine.mean(seconds):.1f} / {max(seconds):.1f}", f"{max(peaks):,.0f}")
                    machine.row(f"{size:,}", kind, policy, *figures)


def with_ranges(instance: Instance, spread: float, seed: int) -> Instance:
    """Widen each duration both ways, and draw its actual minutes evenly from the range."""
    rng = random.Random(f"actual {seed}")

    def widened(step: dict[str, Any]) -> dict[str, Any]:
        expected = crew_dispatch.minutes_in(step["hours"])
        low, high = expected * (1 - spread), expected * (1 + spread)
        actual = rng.randint(math.ceil(low), math.floor(high))
        minutes = {"min_hours": low, "expected_hours": expected, "max_hours": high, "actual_hours": actual}
        return {"machine": step["machine"]} | {name: own * HOURS_A_UNIT for name, own in minutes.items()}

    return instance._replace(orders=[it | {"operations": [*map(widened, it["operations"])]} for it in instance.orders])


def played(instance: Instance, aim: Aim) -> Outcome:
    """Play a book as `run` does, with the services' decisions in this process. Dates are kept under `on_time`."""
    factory = {"operators": {name: {"skills": list(it.skills or ())} for name, it in instance.operators.items()}}
    began = time.process_time()
    with settings_file({"mon-sun": "00:00-24:00"}, factory) as path:
        policy = "on_time" if aim == "tardiness" else "efficient"
        made = play_book(instance.orders, config=path, policy=policy, start=None, timezone=None).result().orders
    finishes = {order.id: minute_at(order.finish_at) for order in made}
    value = value_at([*map(job_of, instance.orders)], [finishes[order["id"]] for order in instance.orders], aim)
    return Outcome(value, time.process_time() - began)


def uncertain(options: argparse.Namespace) -> None:
    """Play uncertain durations with six people for ten machines, beside dispatch rules on the same actual hours."""
    print(
        "The rule is the one that turns out best over all seeds. Its excess is over all, and the least of any seed.\n"
    )
    machine.header("Operations", "Range", "Aim", "shopfleet", "Best dispatch rule", "Its excess", "CPU s, mean / most")
    for size in options.sizes or (100, 500):
        for spread in (0.3, 0.6):
            books = [with_ranges(skilled_shop(size, seed), spread, seed) for seed in range(options.seeds)]
            for aim in ("tardiness", "profit"):
                ours, seconds = zip(*(played(book, aim) for book in books), strict=True)
                rules = zip(*(by_each_rule(book, aim) for book in books), strict=True)
                best = min(rules, key=lambda results: sum(it.value for it in results))
                shares = [excess(it.value, own) for it, own in zip(best, ours, strict=True)]
                cells = (
                    f"{machine.mean(ours):,.0f}",
                    f"{machine.mean([it.value for it in best]):,.0f} ({best[0].rule})",
                    f"{excess(sum(it.value for it in best), sum(ours)):+.1%} ({min(shares):+.1%})",
                    f"{machine.mean(seconds):.1f} / {max(seconds):.1f}",
                )
                machine.row(size, f"±{spread:.0%}", aim, *cells)


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    part.__name__: part for part in (optima, skills, large, uncertain)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    for name, part in PARTS.items():
        own = parts.add_parser(name, help=part.__doc__, description=part.__doc__)
        if part is optima:
            own.add_argument("shops", nargs="*", help="parts of names, such as ft10 or /7; the default is all")
        else:
            own.add_argument("--sizes", type=int, nargs="+", help="numbers of operations, in tens")
            own.add_argument("--seeds", type=int, default=3)
        if part is skills:
            own.add_argument("--slack", type=int, default=SLACK_PER_JOB, help="the dates' spread in minutes a job")
    options = parser.parse_args()
    load_kernel()
    machine.describe()
    PARTS[options.part](options)


if __name__ == "__main__":
    main()
