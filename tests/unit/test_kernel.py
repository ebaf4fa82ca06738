"""The kernel's own evaluator gives what `timetable` and `Objective` give, under every constraint."""

import datetime as dt
import math
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import shopfleet_shared
from shopfleet_shared.domain.calendar import DAY, HOUR, Calendar, Downtime
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket, WorkLog
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.encoding import Encoding, ObjectiveWeights
from shopfleet_shared.search.kernel.annealing import anneal
from shopfleet_shared.search.kernel.compiler import cache_folder
from shopfleet_shared.search.rules import Rules, balanced_modes

FRIDAY = dt.date(2027, 3, 26)
CHANGEOVERS = (
    Changeover("*", "*", 0.5),
    Changeover("a", "b", 2, "x"),
    Changeover(None, "a", 1),
    Changeover("b", "b", 0.25),
)


def random_site(rng):
    stop = Downtime(machine="y", since="2027-03-29T09:00+02:00", until="2027-03-30T11:30+02:00")
    factory = Factory(
        name="a",
        speed=rng.choice([1, 1.25]),
        machines={"x": 1, "y": 1, "z": 2},
        calendar=rng.choice([None, Calendar(start=FRIDAY, timezone="America/Chicago")]),
        machine_hours=rng.choice([{}, {"x": (((0, DAY),),) * 7}]),
        downtime=rng.choice([(), (stop,)]),
    )
    planning = Planning(changeovers=rng.choice([(), CHANGEOVERS]))
    return Site(factory, Calendar(start=FRIDAY, timezone="Europe/Berlin"), planning, {"y": {1: "b"}})


def random_step(rng):
    low = rng.randint(1, 12) / 4
    machine = "|".join(rng.sample("xyz", rng.randint(1, 2)))
    return {"machine": machine, "min_hours": low, "max_hours": 2 * low, "wait_hours": rng.choice([0, 0, 3, 20])}


def random_problem(seed):
    rng = random.Random(seed)
    site = random_site(rng)
    opening = site.own.first_opening
    tickets = []
    for at in range(7):
        order = Order(
            id=at,
            weight=rng.randint(1, 5),
            due=rng.choice([None, "2027-03-26", "2027-03-29T11:00", "2027-03-31"]),
            late_cost=rng.choice([0, 50]),
            family=rng.choice("abcd"),
            operations=[random_step(rng) for _ in range(rng.randint(1, 3))],
        )
        running = (WorkLog(opening, machine=order.route[0].machines[0]),)
        tickets.append(Ticket(order, at, FRIDAY, logs=() if at else running))
    return Problem.of(tickets, site, opening + HOUR / 2)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize(
    "weights", [ObjectiveWeights(cost=1), ObjectiveWeights(tardiness=1), ObjectiveWeights(cost=1, tardiness=3)]
)
def test_the_value_after_many_moves_is_the_objectives(seed, weights):
    problem = random_problem(seed)
    encoding = Encoding([problem], "profit")
    hours = encoding.sampled(3, np.random.default_rng(seed))
    run = AnnealingRun(encoding, hours, [weights] * 3)
    run.try_rules(Rules(encoding, balanced_modes(encoding, np.zeros(7, int))).for_cost())
    wandered = run.best.copy()
    best_value = anneal(run.shop, wandered, run.best, math.inf, 30.0, 1e5, -1.0)
    last = anneal(run.shop, wandered, wandered.copy(), math.inf, 0.0, 0.0, -1.0)

    objective = Objective.of(problem)
    for solution, claimed in ((run.best, best_value), (wandered, last)):
        completions = timetable(problem, encoding.sequences(solution)[0], hours[0]).completions
        cost = objective.value(completions, "profit").sum()
        missed = objective.missed_dates(completions, "profit").sum()
        assert claimed == pytest.approx(weights.cost * cost + weights.tardiness * missed, abs=1e-4)


def test_an_edit_to_the_tuning_constants_does_not_reuse_the_compiled_kernel(tmp_path):
    source = Path(shopfleet_shared.__file__).parent
    package = shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    program = "from shopfleet_shared.search.kernel.compiler import cache_folder; print(cache_folder().name)"

    def cache_name():
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)

    before = cache_name()
    with (package / "search" / "tuning.py").open("a") as tuning:
        tuning.write("SWAP_DISTANCE = 9\n")
    assert cache_name() != before
    assert before.strip() == cache_folder().name
