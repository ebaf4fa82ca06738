"""The policy `on_time`, changeovers, alternatives, waits and late costs, against oracles written from the docs."""

import copy
import datetime as dt
import functools

import pytest

from tests.support.asking import planned, played
from tests.support.broken_rules import BrokenRule
from tests.support.checker import Case, check_plan, check_run, minute, rows_of
from tests.support.dated_books import START, keepable_case, mixed_case, tiny_case
from tests.support.exhaustive import best_value, value_of

POLICIES = ("on_time", "expected", "cautious", "efficient", "fifo")
BRIEF = 0.05

pytestmark = pytest.mark.filterwarnings("ignore:Some orders have no family", "ignore:The changeover table names")


def late_orders(case, run):
    """The minutes by which each is late."""
    rows = rows_of(case, run)
    late = {row["id"]: case.minutes_late(order, row["factory"], minute(row["finish_at"])) for order, row in rows}
    return {name: minutes for name, minutes in late.items() if minutes}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_a_plan_keeps_every_rule(seed, policy):
    case = mixed_case(seed, factories=3)
    factory = ("north", "west")[seed % 2]
    check_plan(case, planned(case, factory, policy=policy, effort=BRIEF), factory)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("factories", [1, 3])
@pytest.mark.parametrize("seed", range(2))
def test_a_run_keeps_every_rule(seed, factories, policy):
    case = mixed_case(seed, factories, releases=True)
    check_run(case, played(case, policy=policy, effort=BRIEF))


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_plan_is_the_best_there_is(seed):
    case = tiny_case(seed)
    plan = planned(case, policy="on_time")
    check_plan(case, plan, "north")
    finishes = [minute(row["finish_at"]) for _, row in rows_of(case, plan)]
    assert value_of(case, "north", finishes) == pytest.approx(best_value(case, "north"))


@pytest.mark.parametrize(
    ("seed", "routed", "factories", "whole_dates", "at_upper_bounds"),
    [
        (0, False, 1, False, False),
        (1, False, 1, False, True),
        (3, True, 1, False, False),
        (10, True, 1, True, True),
        (4, False, 3, False, True),
        (12, False, 3, True, False),
        (13, False, 3, True, True),
        (14, True, 3, True, False),
        (14, True, 3, False, True),
    ],
)
def test_dates_that_can_all_be_kept_are_kept(seed, routed, factories, whole_dates, at_upper_bounds):
    case = keepable_case(seed, routed, factories, whole_dates, at_upper_bounds)
    run = played(case, policy="on_time")
    check_run(case, run)
    assert late_orders(case, run) == {}


def test_an_order_goes_to_the_only_factory_that_opens_in_time():
    """North is faster, but would end at 10:48. West opens an hour sooner, and ends at 10:30."""
    factories = {"north": {"speed": 1.25}, "west": {"calendar": {"hours": {"mon-fri": "07:00-16:00"}}}}
    settings = {"calendar": {"start": START, "timezone": "UTC"}, "factories": factories}
    order = {"id": "WO-1", "weight": 9, "hours": 3.5, "due": dt.datetime.combine(START, dt.time(10, 40))}
    case = Case(settings, [], [order])
    assert late_orders(case, played(case, policy="on_time")) == {}


@functools.cache
def honest_plan():
    case = mixed_case(0, factories=1)
    return case, planned(case, policy="on_time", effort=BRIEF)


def steps(plan):
    return [step for row in plan["orders"] for step in row.get("operations", [])]


def shift(step, field, **by):
    step[field] = (dt.datetime.fromisoformat(step[field]) + dt.timedelta(**by)).isoformat()


def drop_an_order(_case, plan):
    plan["orders"].pop()


def use_a_foreign_machine(_case, plan):
    steps(plan)[0]["machine"] = "press"


def use_a_third_unit(_case, plan):
    steps(plan)[0]["unit"] = 3


def start_at_night(_case, plan):
    step = next(step for step in steps(plan) if step["machine"] == "mill")
    shift(step, "start_at", hours=-12)


def cut_work_short(_case, plan):
    shift(steps(plan)[0], "start_at", minutes=1)


def share_one_lathe(case, plan):
    case.table.clear()
    for entry in plan["orders"] + steps(plan):
        entry.update(unit=1, changeover=0)


def reverse_a_route(case, plan):
    order, row = next((order, row) for order, row in rows_of(case, plan) if len(row.get("operations", [])) > 1)
    order["operations"].reverse()
    row["operations"].reverse()


def lengthen_a_wait(case, _plan):
    route = next(order["operations"] for order in case.book if len(order.get("operations", [])) > 1)
    route[0]["wait_hours"] = 500


def hide_the_changeovers(_case, plan):
    for entry in plan["orders"] + steps(plan):
        entry["changeover"] = 0


def double_the_changeovers(case, plan):
    case.table[:] = [(source, target, 2 * hours, machine) for source, target, hours, machine in case.table]
    for entry in plan["orders"] + steps(plan):
        entry["changeover"] *= 2


def forget_the_late_costs(case, _plan):
    for order in case.book:
        order.pop("late_cost", None)


@pytest.mark.parametrize(
    ("tamper", "rule"),
    [
        (drop_an_order, "every order once"),
        (use_a_foreign_machine, "a machine among the alternatives"),
        (use_a_third_unit, "a unit that the factory has"),
        (start_at_night, "no start in closed hours"),
        (cut_work_short, "the hours of its machine"),
        (share_one_lathe, "no overlap"),
        (reverse_a_route, "the order of the route"),
        (lengthen_a_wait, "the whole wait"),
        (hide_the_changeovers, "the changeover of the table"),
        (double_the_changeovers, "room for the changeover"),
        (forget_the_late_costs, "the cost of the plan"),
    ],
)
def test_the_checker_rejects_a_tampered_plan(tamper, rule):
    case, plan = copy.deepcopy(honest_plan())
    check_plan(case, plan, "north")
    tamper(case, plan)
    with pytest.raises(BrokenRule, match=rule):
        check_plan(case, plan, "north")
