"""Seeded shops with operators and tools, against oracles that are written from the docs."""

import functools
from collections import Counter

import pytest

from tests.support.asking import planned, played
from tests.support.checker import check_plan, check_run, minute, rows_of, slots_of
from tests.support.exhaustive import best_value, value_of
from tests.support.minutes import ONE_DAY
from tests.support.staff_checker import team_of
from tests.support.staffed_books import PATTERNS, staffed_case, tiny_staffed_case
from tests.support.staffed_minutes import check_nothing_waits

POLICIES = ("on_time", "expected", "cautious", "efficient", "fifo")
BRIEF = 0.02
SEEDS = range(30)
"""Each of the six patterns of shifts meets each of the five policies."""

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def options_for(seed):
    return {"policy": POLICIES[seed % len(POLICIES)], "effort": BRIEF}


@functools.cache
def seeded_plan(seed):
    case = staffed_case(seed)
    return case, planned(case, **options_for(seed))


@functools.cache
def seeded_run(seed):
    case = staffed_case(seed, factories=1 + seed // 6 % 2, releases=True)
    return case, played(case, **options_for(seed))


@pytest.mark.parametrize("seed", [seed if seed < 6 else pytest.param(seed, marks=pytest.mark.slow) for seed in SEEDS])
def test_a_plan_keeps_every_rule_and_has_the_times_that_the_minutes_give(seed):
    case, plan = seeded_plan(seed)
    check_plan(case, plan, "north")
    check_nothing_waits(case, plan, "north")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_run_keeps_every_rule(seed):
    check_run(*seeded_run(seed))


def steps_of(case, result):
    fields = ("machine", "start_at", "finish_at")
    return [
        [it.get(name) for name in fields] for _, row in rows_of(case, result) for it in row.get("operations") or [row]
    ]


def started_by(minute_, steps):
    return [step if minute(step[1]) < minute_ else None for step in steps]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 13, 25, 45])
def test_with_exact_hours_a_run_makes_the_first_days_work_at_the_times_of_the_plan(seed):
    case = staffed_case(seed, exact=True)
    hours = case.company.factories["north"].hours
    replan = hours.opening(hours.shift_date(case.opening("north")) + ONE_DAY)
    plan, run = (started_by(replan, steps_of(case, ask(case, **options_for(seed)))) for ask in (planned, played))
    assert [step and step[:2] for step in run] == [step and step[:2] for step in plan]


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("seed", [pytest.param(2, marks=pytest.mark.slow), 3])
def test_a_tiny_plan_is_the_best_there_is(seed, pattern):
    case = tiny_staffed_case(seed, pattern)
    plan = planned(case, policy="on_time")
    check_plan(case, plan, "north")
    finishes = [minute(row["finish_at"]) for _, row in rows_of(case, plan)]
    assert value_of(case, "north", finishes) == pytest.approx(best_value(case, "north"))


def met_by(factory, slot):
    machine = factory.machine(slot.machine, slot.unit)
    people = [factory.people[person] for person in team_of(slot)]
    span = range(slot.start, slot.finish)
    attended = range(slot.start, slot.stints[-1].finish) if slot.stints else ()
    return {
        "a handover": len(people) > 1,
        "a person who takes the work back": len(people) > 1 and slot.stints[-1].person == slot.stints[0].person,
        "an absence during the work": any(it.is_down(at) and it.hours.is_open(at) for it in people for at in attended),
        "an open unit that stands still": sum(map(machine.is_open, span)) > slot.duration,
        "work that goes on alone": 0 < slot.needs.attended < slot.duration,
        "an attended changeover": slot.stints and slot.changeover,
        "a second member of a crew": any(member > 1 for _, member in team_of(slot)),
        "a tool that is held overnight": slot.tool and not all(map(machine.is_open, span)),
        "a unit that is down": any(map(machine.is_down, span)),
        "a plain order with a skill": slot.machine is None and slot.stints,
    }


@pytest.mark.slow
def test_the_plans_meet_every_awkward_case():
    met = Counter()
    for case, plan in map(seeded_plan, SEEDS):
        for slot in (
            it for order, row in rows_of(case, plan) for it in slots_of(case, order, row, "north", "expected")
        ):
            met.update(
                {name: int(bool(found)) for name, found in met_by(case.company.factories["north"], slot).items()}
            )
    assert met
    assert not {name: count for name, count in met.items() if count < 2}
