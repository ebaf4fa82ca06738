"""The assigners' own prices agree with `Timetable` and `Objective`, on every feature that they declare."""

import functools
import itertools
import random

import numpy as np
import pytest

from shopfleet_coordinator.assignment import Batch, Candidate, assign
from shopfleet_coordinator.assignment.by_calendar import CALENDAR_FEATURES, assign_by_calendar
from shopfleet_coordinator.assignment.by_dispatch import NEVER_WAITING, outcome_of
from shopfleet_coordinator.assignment.routed import assign_routed
from shopfleet_coordinator.assignment.single_machine import assign_single_machine
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_shared.domain.calendar import Downtime
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.dispatch import dispatch, one_after_another, urgent_first
from shopfleet_shared.scheduling.features import Feature, features_named
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable, timetable
from tests.support.random_problems import (
    CALENDAR,
    CRITERIA,
    FRIDAY,
    NOW,
    STAFF_FEATURES,
    each_and_all,
    random_case,
    random_cases,
    random_timetable,
    value_of,
)

SHAPES = features_named("routes several_machines parallel_units")
"""A batch does not list these features, because `assign` has an assigner for them on every path."""

pytestmark = pytest.mark.parametrize("criterion", CRITERIA)


def batch_of(case, new, criterion):
    """Return the batch of a case's last `new` orders. The first of two factories holds the other orders."""
    first = Candidate(case.problem.site, Workload(case.tickets[:-new]), NOW)
    second = Candidate(case.other_site, Workload(), NOW)
    planning = Planning(criterion=criterion, policy="on_time")
    return Batch(case.tickets[-new:], [first, second], NOW, planning, may_search=False)


def problem_at(batch, factory, places):
    """Return the problem of what a factory holds, together with the orders at some places of the batch."""
    site, workload, now = batch.candidates[factory]
    return Problem.of([*workload.tickets.values(), *(batch.tickets[at] for at in places)], site, now)


def every_choice(batch):
    return itertools.product(range(len(batch.candidates)), repeat=len(batch.tickets))


def value_of_choice(batch, choice, value_at):
    """`value_at` gives the value of a factory that gets the orders at some places of the batch."""
    shares = (tuple(at for at, chosen in enumerate(choice) if chosen == factory) for factory in range(2))
    values = itertools.starmap(value_at, enumerate(shares))
    return sum(values) if batch.planning.criterion == "profit" else max(values)


@each_and_all(NEVER_WAITING)
def test_the_shortcut_for_a_machine_that_never_waits_equals_dispatch(features, criterion):
    for case in random_cases(features):
        batch = batch_of(case, len(case.tickets), criterion)
        problem = Problem.of(case.tickets, case.problem.site, NOW)
        outcomes = []
        for by_date in {False, problem.has(Feature.DUE_DATES)}:
            table = dispatch(problem, urgent_first(problem, by_date))
            missed = Objective.of(problem).missed_dates(table.completions, criterion).item()
            last_finish = table.completions.max() if criterion == "makespan" else 0.0
            outcomes.append((missed, last_finish, value_of(table, "profit")))
        assert outcome_of(batch, batch.candidates[0], case.tickets) == pytest.approx(min(outcomes), abs=1e-3)


def by_smiths_rule(problem):
    hours = problem.durations[:, EXPECTED]
    ranked = sorted(range(len(problem.jobs)), key=lambda job: hours[job] / problem.jobs[job].weight)
    return timetable(problem, one_after_another(problem, ranked) if ranked else {})


@pytest.mark.parametrize("seed", range(6))
def test_the_single_machine_assigner_prices_the_timetable_of_smiths_rule(seed, criterion):
    case = random_case(seed, frozenset(), ("running", "paused", "new", "new", "new", "new"))
    batch = batch_of(case, 3, criterion)
    assert not batch.features
    result = assign_single_machine(batch, "x")

    @functools.cache
    def table_at(factory, places):
        return by_smiths_rule(problem_at(batch, factory, places))

    def value_at(factory, places):
        held = value_of(table_at(factory, ()), "profit") if criterion == "profit" else 0.0
        return value_of(table_at(factory, places), criterion) - held

    assert result.value == pytest.approx(value_of_choice(batch, result.choice, value_at))
    assert result.bound <= min(value_of_choice(batch, choice, value_at) for choice in every_choice(batch)) + 1e-6
    for (order, factory), added in np.ndenumerate(result.added_cost):
        others = tuple(at for at, chosen in enumerate(result.choice) if chosen == factory and at != order)
        with_order, without = (value_of(table_at(factory, it), "profit") for it in ((*others, order), others))
        assert added == pytest.approx(with_order - without)


def by_soonest_finish(problem):
    """Each operation takes the machine that ends it soonest. A changeover begins only once the order is there."""
    table = Timetable(problem)
    for operation in problem.unstarted:
        ready = table.ready.item(operation, 0)
        finishes = {it: table.if_next(it, operation, ready).finish.item() for it in problem.resources_for(operation)}
        table.append(min(finishes, key=finishes.get), [operation], ready)
    return table


def assert_exact_for_one_order(assigner, batch):
    result = assigner(batch)
    tables = [by_soonest_finish(problem_at(batch, factory, [0])) for factory in range(2)]
    costs = [Objective.of(table.problem).costs(table.completions).item(-1) for table in tables]
    assert result.added_cost[0] == pytest.approx(costs)
    (chosen,) = result.choice
    if batch.planning.criterion == "profit":
        assert result.value == pytest.approx(costs[chosen])
    else:
        tables = [by_soonest_finish(problem_at(batch, it, [0] if it == chosen else [])) for it in range(2)]
        assert result.value == pytest.approx(max(value_of(table, "makespan") for table in tables))


@each_and_all(CALENDAR_FEATURES - STAFF_FEATURES)
@pytest.mark.parametrize("held", [(), ("finishing",)], ids=["empty", "running"])
def test_the_calendar_assigner_is_exact_for_one_order_where_no_work_is_queued(features, held, criterion):
    for seed in range(3):
        case = random_case(seed, features, (*held, "new"), features_named("routes several_machines"))
        batch = batch_of(case, 1, criterion)
        assert features <= batch.features
        assert_exact_for_one_order(assign_by_calendar, batch)


@pytest.mark.parametrize("background", ["routes several_machines", "routes several_machines changeovers tools"])
def test_the_calendar_assigner_keeps_the_hours_of_people(background, criterion):
    for seed in range(3):
        case = random_case(seed, frozenset({Feature.OPERATORS}), ("new",), features_named(background))
        batch = batch_of(case, 1, criterion)
        assert Feature.OPERATORS in batch.features
        assert_exact_for_one_order(assign_by_calendar, batch)


def test_the_calendar_assigner_waits_for_the_first_of_several_units_that_are_down(criterion):
    ends = {1: "2027-03-30T12:00+02:00", 2: "2027-03-29T10:00+02:00"}
    stops = [Downtime(machine="x", unit=unit, since="2027-03-26T00:00Z", until=until) for unit, until in ends.items()]
    factories = [Factory(name="a", machines={"x": 2}, downtime=stops), Factory(name="b", speed=0.5)]
    new = Ticket(Order(id="new", operations=[{"machine": "x", "hours": 3}]), 0, FRIDAY)
    candidates = [Candidate(Site(factory, CALENDAR), Workload(), NOW) for factory in factories]
    batch = Batch([new], candidates, NOW, Planning(criterion=criterion), may_search=False)
    assert assign(batch).choice.tolist() == [1]
    assert_exact_for_one_order(assign_by_calendar, batch)


@pytest.mark.parametrize("seed", range(4))
def test_the_routed_assigner_is_exact_for_one_order_at_factories_that_hold_nothing(seed, criterion):
    case = random_case(seed, features_named("routes"), ("new",), SHAPES)
    assert_exact_for_one_order(assign_routed, batch_of(case, 1, criterion))


@pytest.mark.parametrize("seed", range(4))
def test_the_routed_assigner_is_exact_for_one_operation_behind_running_work(seed, criterion):
    case = random_case(seed, frozenset(), ("finishing", "new"))
    assert_exact_for_one_order(assign_routed, batch_of(case, 1, criterion))


def best_value_found(batch):
    """Return the least makespan, or the least cost of the new orders alone, over every choice and many sequences."""
    rng = random.Random(0)

    @functools.cache
    def value_at(factory, places):
        problem = problem_at(batch, factory, places)
        objective = Objective.of(problem)
        completions = np.hstack([random_timetable(problem, rng).completions for _ in range(1 + 4 * len(problem.jobs))])
        if batch.planning.criterion == "makespan":
            return objective.makespan(completions).min()
        return objective.costs(completions)[len(problem.jobs) - len(places) :].sum(axis=0).min()

    return min(value_of_choice(batch, choice, value_at) for choice in every_choice(batch))


@each_and_all(SHAPES)
def test_no_assignment_beats_the_bound_of_the_routed_assigner(features, criterion):
    for seed, held in enumerate([("new",), ("running", "paused")]):
        batch = batch_of(random_case(seed, features, (*held, "new", "new")), 2, criterion)
        assert 0 < assign_routed(batch).bound <= best_value_found(batch) + 1e-6


@each_and_all(CALENDAR_FEATURES | SHAPES)
def test_no_assignment_beats_the_bound_of_the_calendar_assigner(features, criterion):
    for seed, held in enumerate([(), ("running", "paused")]):
        batch = batch_of(random_case(seed, features, (*held, "new", "new", "new")[:4]), 2, criterion)
        assert 0 < assign_by_calendar(batch).bound <= best_value_found(batch) + 1e-6


def test_the_bound_allows_for_held_work_that_can_avoid_its_slow_alternative(criterion):
    held = Ticket(Order(id="held", operations=[{"machine": "x|y", "hours": "2|20"}]), 0, FRIDAY)
    new = Ticket(Order(id="new", operations=[{"machine": "y", "hours": 1}]), 1, FRIDAY)
    candidate = Candidate(Site(Factory(name="a"), CALENDAR), Workload([held]), NOW)
    batch = Batch([new], [candidate], NOW, Planning(criterion=criterion))
    table = by_soonest_finish(problem_at(batch, 0, [0]))
    cost = Objective.of(table.problem).costs(table.completions).item(-1)
    assert 0 < assign(batch).bound <= (cost if criterion == "profit" else value_of(table, "makespan"))
