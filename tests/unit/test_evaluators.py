"""The planners' own models agree with `Timetable` and `Objective`, on every feature that they declare."""

import functools
import itertools
import random

import numpy as np
import pytest

from shopfleet_agent.planning.job_shop import CP_SAT_FEATURES
from shopfleet_agent.planning.job_shop.bounds import BOTTLENECK_FEATURES, lower_bound
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_agent.planning.line import plan_line
from shopfleet_agent.planning.planner import WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.line_forecast import LINE_FEATURES
from shopfleet_shared.scheduling.pins import pins_alone, with_pins
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable
from tests.support.random_problems import (
    BACKLOGS,
    CRITERIA,
    each_and_all,
    random_case,
    random_cases,
    random_timetable,
    value_of,
)

SMALL_BACKLOGS = (("new", "new", "new"), ("running", "paused", "new"), ("finishing", "fixed", "new", "new"))
"""These have so few sequences that a few dozen random ones come close to the best."""


@functools.cache
def many_timetables(problem):
    rng = random.Random(0)
    return [random_timetable(problem, rng) for _ in range(40)]


def small_problems(features):
    return [random_case(seed, features, states).problem for seed, states in enumerate(SMALL_BACKLOGS)]


@each_and_all(CP_SAT_FEATURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_bound_of_cp_sat_is_the_value_of_its_optimal_sequence(features, criterion):
    cp_sat = pytest.importorskip("shopfleet_agent.planning.job_shop.cp_sat")
    for problem in [*small_problems(features), random_case(1, features, BACKLOGS[1]).problem]:
        shop = RelaxedProblem(problem)
        hint = dispatch(problem, range(len(problem.jobs)))
        solved = cp_sat.solve(shop, hint.sequence, np.argsort(hint.start[shop.numbers, 0]), criterion, effort=5)
        value = value_of(timetable(problem, solved.sequence), criterion)
        assert shop.accrued(criterion) + solved.bound == pytest.approx(value)
        assert value <= min(value_of(table, criterion) for table in many_timetables(problem)) + 1e-6


@each_and_all(CP_SAT_FEATURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_bound_of_cp_sat_holds_where_it_has_to_round_the_hours(features, criterion):
    cp_sat = pytest.importorskip("shopfleet_agent.planning.job_shop.cp_sat")
    problem = random_case(0, features, (*SMALL_BACKLOGS[1], "new"), grain=1e-7).problem
    shop = RelaxedProblem(problem)
    hint = dispatch(problem, range(len(problem.jobs)))
    solved = cp_sat.solve(shop, hint.sequence, np.argsort(hint.start[shop.numbers, 0]), criterion, effort=0.05)
    assert shop.accrued(criterion) + solved.bound <= value_of(timetable(problem, solved.sequence), criterion) + 1e-6


def assert_no_sequence_beats_the_lower_bound(features, criterion):
    for problem in small_problems(features):
        best = min(value_of(table, criterion) for table in many_timetables(problem))
        assert 0 < lower_bound(RelaxedProblem(problem), criterion) <= best + 1e-6


@each_and_all(BOTTLENECK_FEATURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_no_sequence_beats_the_bottleneck_bound(features, criterion):
    assert_no_sequence_beats_the_lower_bound(features, criterion)


@each_and_all(set(Feature) - BOTTLENECK_FEATURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_no_sequence_beats_the_lower_bound_where_the_bottleneck_bound_does_not_apply(features, criterion):
    assert_no_sequence_beats_the_lower_bound(features, criterion)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_on_one_machine_with_no_feature_the_lower_bound_is_the_best_value(criterion):
    for problem in small_problems(frozenset()):
        (resource,) = problem.resources("x")
        tables = (timetable(problem, {resource: list(it)}) for it in itertools.permutations(problem.unstarted))
        best = min(value_of(table, criterion) for table in tables)
        assert lower_bound(RelaxedProblem(problem), criterion) == pytest.approx(best)


@each_and_all(set(Feature))
def test_no_sequence_ends_a_job_before_the_unhindered_timetable_does(features):
    for problem in small_problems(features):
        earliest = np.min([table.completions for table in many_timetables(problem)], axis=0)
        assert (UnhinderedTimetable(problem).completions <= earliest + SAME_MOMENT).all()


@each_and_all(LINE_FEATURES - {Feature.UNIT_DOWNTIME})  # a line has one unit, so only other machines can have that
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_line_planners_sequence_is_workable_and_keeps_pins_and_releases(features, criterion):
    for problem, _, _ in random_cases(features):
        proposed = plan_line(problem, Planning(criterion=criterion), WarmStarts()).sequence
        table = timetable(problem, with_pins(problem, proposed))
        ((resource, operations),) = table.sequence.items()
        assert problem.resources_for(operations[0]) == [resource]
        assert sorted(operations) == sorted(problem.unstarted)
        assert all(table.start[first] >= job.release for first, job in zip(problem.firsts, problem.jobs, strict=True))
        pinned = list(problem.pins)
        assert table.start[pinned] == pytest.approx(pins_alone(problem).start[pinned], abs=SAME_MOMENT)


@each_and_all(LINE_FEATURES - {Feature.UNIT_DOWNTIME})  # a line has one unit, so only other machines can have that
def test_the_line_planner_never_waits_for_one_order_while_another_is_ready(features):
    for problem, _, _ in random_cases(features):
        ((resource, operations),) = plan_line(problem, Planning(), WarmStarts()).sequence.items()
        table = timetable(problem, {})
        for at, operation in enumerate(operations):
            soonest = min(table.ready.item(it, 0) for it in operations[at:] if problem.follows(it, table.placed))
            assert table.ready.item(operation, 0) <= table.opening(resource, soonest) + SAME_MOMENT
            table.append(resource, [operation])
