"""Worked cases of people, tools, single units and single dates, in a plan and in a run."""

import pytest

import shopfleet
from tests.support.playing import play_book
from tests.support.processes import SHOP_CASES

MONDAY = {"start": "2027-03-15", "timezone": "UTC"}
BRIEF = 0.02


def in_a_run(book, **options):
    return play_book(book, **options).result()


BOTH_WAYS = pytest.mark.parametrize("product", [shopfleet.sequence, in_a_run], ids=["sequence", "run"])


def times(result):
    """Return the start and the finish of each step, by its order, as a day of March and a time."""
    return {row.id: [(it.start_at[8:16], it.finish_at[8:16]) for it in row.operations] for row in result.orders}


def one_step(id, machine, hours):
    return {"id": id, "operations": [{"machine": machine, "hours": hours}]}


@BOTH_WAYS
def test_one_order_waits_for_the_person_and_the_fixture_that_two_others_have(product):
    result = product(SHOP_CASES / "crew.csv", config=SHOP_CASES / "crew.toml", effort=BRIEF, **MONDAY)
    morning, afternoon = [("15T08:00", "15T11:00")], [("15T11:00", "15T14:00")]
    assert times(result) == {"A": morning, "B": afternoon, "C": morning}
    used = {row.id: (row.operations[0].operator, row.operations[0].tool) for row in result.orders}
    assert used == {"A": ("turner", None), "B": ("turner", "fixture"), "C": ("driller", "fixture")}


@BOTH_WAYS
@pytest.mark.parametrize(("lathe_hours", "in_the_oven"), [(6, ("15T14:00", "15T18:00")), (8, ("16T08:00", "16T12:00"))])
def test_an_oven_runs_after_closing_only_if_somebody_is_there_to_load_it(product, lathe_hours, in_the_oven, write):
    book = write((SHOP_CASES / "oven.csv").read_text().replace("lathe,6", f"lathe,{lathe_hours}"))
    assert times(product(book, config=SHOP_CASES / "oven.toml", effort=BRIEF, **MONDAY))["A"][1] == in_the_oven


@BOTH_WAYS
def test_the_second_shift_carries_on_the_work_of_the_first(product, write):
    settings = """
        [calendar.hours]
        mon-fri = "06:00-22:00"
        [factories.a.operators]
        early.hours.mon-fri = "06:00-14:00"
        late.hours.mon-fri = "14:00-22:00"
    """
    result = product([one_step("A", "lathe", 12)], config=write(settings, "company.toml"), effort=BRIEF, **MONDAY)
    assert times(result) == {"A": [("15T06:00", "15T18:00")]}
    stints = [
        (it.operator, it.start_at[11:16], it.finish_at[11:16]) for it in result.orders[0].operations[0].attendance
    ]
    assert stints == [("early", "06:00", "14:00"), ("late", "14:00", "18:00")]


@BOTH_WAYS
def test_one_of_two_lathes_breaks_down_and_the_other_works_on(product, write):
    settings = """
        [factories.a]
        machines = { lathe = 2 }
        downtime = [{ machine = "lathe", unit = 1, from = 2027-03-15, until = 2027-03-16 }]
    """
    book = [one_step("A", "lathe", 3), one_step("B", "lathe", 4)]
    result = product(book, config=write(settings, "company.toml"), effort=BRIEF, **MONDAY)
    assert times(result) == {"A": [("15T08:00", "15T11:00")], "B": [("15T11:00", "15T15:00")]}
    assert {row.operations[0].unit for row in result.orders} == {2}


@BOTH_WAYS
def test_only_the_lathes_work_on_one_saturday(product, write):
    config = write('[factories.a.machine_hours.lathe]\n2027-03-20 = "08:00-14:00"', "company.toml")
    book = [one_step("A", "lathe", 44), one_step("B", "mill", 44)]
    result = product(book, config=config, effort=BRIEF, **MONDAY)
    assert times(result) == {"A": [("15T08:00", "20T12:00")], "B": [("15T08:00", "22T12:00")]}
