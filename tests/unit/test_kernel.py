"""The kernel's own evaluator gives what `timetable` and `Objective` give, on every feature that it declares."""

import itertools
import math
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import shopfleet_shared
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.search import SEARCH_FEATURES, STAFFED_SEARCH_FEATURES
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.by_priority import PriorityFloor
from shopfleet_shared.search.encoding import MODE, OPERATION, Encoding, ObjectiveWeights
from shopfleet_shared.search.kernel.added_values import fill_added_values
from shopfleet_shared.search.kernel.compiler import cache_folder
from shopfleet_shared.search.rules import Rules, balanced_modes
from shopfleet_shared.search.staffed_encoding import StaffedEncoding
from tests.support.random_problems import BACKLOGS, CRITERIA, NOW, each_and_all, random_case, random_cases

WEIGHTS = (ObjectiveWeights(cost=1), ObjectiveWeights(tardiness=1), ObjectiveWeights(cost=1, tardiness=3))


def after_many_moves(encoding, hours, weights):
    """Return the best and the last solution of a hot annealing run, each with the value that the kernel gives it."""
    run = AnnealingRun(encoding, hours, [weights] * hours[0].shape[1])
    run.try_rules(Rules(encoding, balanced_modes(encoding, np.zeros(len(encoding.jobs), int))).for_cost())
    last = run.best.copy()
    anneal = encoding.kernel(hours, [weights] * hours[0].shape[1]).anneal
    best_value = anneal(last, run.best, math.inf, 30.0, 1e5, -1.0)
    last_value = anneal(last, last.copy(), math.inf, 0.0, 0.0, -1.0)
    return [(run.best, best_value), (last, last_value)]


@each_and_all(SEARCH_FEATURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_cost_and_tardiness_after_many_moves_are_the_objectives(features, criterion):
    for problem, _, _ in random_cases(features):
        encoding = Encoding([problem], criterion)
        hours = encoding.sampled(3, np.random.default_rng(0))
        objective = Objective.of(problem)
        for weights in WEIGHTS:
            for solution, claimed in after_many_moves(encoding, hours, weights):
                completions = timetable(problem, encoding.sequences(solution)[0], hours[0]).completions
                cost = objective.value(completions, "profit").sum()
                missed = objective.missed_dates(completions, criterion).sum()
                assert claimed == pytest.approx(weights.cost * cost + weights.tardiness * missed, abs=1e-4)


@each_and_all(SEARCH_FEATURES)
def test_the_makespan_after_many_moves_is_the_objectives(features):
    """The kernel counts the hours in which any machine is open. Without own hours, those are the company's."""
    for problem, _, _ in random_cases(features):
        encoding = Encoding([problem], "makespan")
        hours = encoding.sampled(1, np.random.default_rng(0))
        for solution, claimed in after_many_moves(encoding, hours, ObjectiveWeights(makespan=1)):
            completions = timetable(problem, encoding.sequences(solution)[0], hours[0]).completions
            assert encoding.axis.finishes(np.array([claimed])).item() == pytest.approx(completions.max(), abs=0.1)
            if not problem.has(Feature.OWN_HOURS):
                assert claimed == pytest.approx(Objective.of(problem).makespan(completions).item(), abs=1e-4)


STAFFED = [{Feature.OPERATORS}, {Feature.TOOLS}, *({Feature.OPERATORS, it} for it in sorted(SEARCH_FEATURES))]


@pytest.mark.parametrize(
    "features", [*map(frozenset, STAFFED), STAFFED_SEARCH_FEATURES], ids=lambda it: "-".join(sorted(it))
)
def test_the_value_of_a_list_after_many_moves_is_the_objectives(features):
    for problem, _, _ in random_cases(features):
        encoding = StaffedEncoding(problem, "profit")
        objective = Objective.of(problem)
        for solution, claimed in after_many_moves(encoding, encoding.hours_at(EXPECTED), WEIGHTS[-1]):
            table = timetable(problem, encoding.sequences(solution)[0])
            value = objective.value(table.completions, "profit") + 3 * objective.missed_dates(
                table.completions, "profit"
            )
            assert not table.has_chosen
            assert claimed == pytest.approx(value.item(), abs=1e-4)


def cost_at_all_factories(encoding, solution, free_job=None):
    """Return the timetables' cost of a solution, in which the job with the id `free_job` takes and costs nothing."""
    total = 0.0
    for whole, sequence in zip(encoding.problems, encoding.sequences(solution), strict=True):
        here = {*whole.running, *whole.fixed, *itertools.chain(*sequence.values())}
        problem, sequence = whole.only(sorted(set(whole.job_numbers[list(here)].tolist())), sequence)
        owners = [job.id for job in problem.jobs for operation in job.operations for _ in operation.modes]
        hours = problem.durations[:, [EXPECTED]] * np.array([id != free_job for id in owners])[:, None]
        costs = Objective.of(problem).costs(timetable(problem, sequence, hours).completions)
        total += sum(cost for job, cost in zip(problem.jobs, costs[:, 0], strict=True) if job.id != free_job)
    return total


def transfers(encoding, solution, job, factory):
    """Yield each solution that has a job on some units of a factory, in its old places in the topological order."""
    rows = np.flatnonzero(encoding.nodes["job"][solution[:, OPERATION]] == job)
    if encoding.mode_factories[solution[rows[0], MODE]] == factory:
        yield solution
        return

    def places(operation):
        node = encoding.nodes[operation]
        for mode in range(node["first_mode"], node["end_mode"]):
            machine = encoding.machines[encoding.mode_machines[mode]]
            if machine["factory"] == factory:
                yield from ((operation, mode, machine["first_unit"] + unit) for unit in range(machine["units"]))

    for chosen in itertools.product(*map(places, solution[rows, OPERATION])):
        moved = solution.copy()
        moved[rows] = chosen
        yield moved


@each_and_all(SEARCH_FEATURES)
def test_the_added_value_at_each_factory_is_the_difference_between_two_timetables(features):
    for seed, states in enumerate(BACKLOGS):
        problem, tickets, other_site = random_case(seed, features, states)
        movable = [it for it, state in zip(tickets, states, strict=True) if state == "new" and not it.pin]
        encoding = Encoding([problem, Problem.of(movable, other_site, NOW)], "profit")
        hours = encoding.hours_at(EXPECTED)
        _, (solution, claimed) = after_many_moves(encoding, hours, ObjectiveWeights(cost=1))
        assert claimed == pytest.approx(cost_at_all_factories(encoding, solution), abs=1e-4)

        jobs = np.array([encoding.job_numbers[ticket.order.id] for ticket in movable])
        added = np.zeros((len(jobs), 2))
        fill_added_values(encoding.shop(hours, [ObjectiveWeights(cost=1)]), solution, jobs, added)
        for ticket, job, row in zip(movable, jobs, added, strict=True):
            without = cost_at_all_factories(encoding, solution, ticket.order.id)
            for factory, value in enumerate(row):
                costs = [cost_at_all_factories(encoding, it) for it in transfers(encoding, solution, job, factory)]
                assert pytest.approx(without + value, abs=1e-4) in costs


def on_chosen_machines(table):
    """Return a timetable's problem without the alternatives that the timetable does not use."""
    problem = table.problem
    chosen = [operation.on(table.placed[at].machine) for at, operation in enumerate(problem.operations)]
    jobs = [
        job._replace(operations=tuple(chosen[it] for it in problem.route(at))) for at, job in enumerate(problem.jobs)
    ]
    return Problem(problem.site, problem.now, jobs, problem.fixed)


def assert_the_priority_floor_agrees_with_dispatch(features):
    for seed, (problem, _, _) in enumerate(random_cases(features, grain=0.001)):
        ranked = random.Random(seed).sample(range(len(problem.jobs)), len(problem.jobs))
        planned = dispatch(problem, reversed(ranked))
        priorities = {it: ranked.index(problem.job_numbers[it]) for it in problem.unstarted}
        floor = PriorityFloor(problem, planned.sequence, priorities).completions(problem.durations[:, [EXPECTED]])
        expected = dispatch(on_chosen_machines(planned), ranked).completions
        assert (floor - NOW) / HOUR == pytest.approx((expected - NOW) / HOUR, abs=1e-4)


@each_and_all(SEARCH_FEATURES - {Feature.UNIT_DOWNTIME})  # with that, the machines always keep to their lists
def test_the_priority_floor_ends_each_job_when_dispatch_does(features):
    assert_the_priority_floor_agrees_with_dispatch(features)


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
