"""Chances and promised finishes, from stated ranges and from learnt ones."""

import csv
import datetime as dt
import random

import numpy as np
import pytest

import shopfleet
from shopfleet.reading import ReadOptions, validated
from shopfleet_shared.domain.durations import Distribution
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.learning.model import planned_route
from tests.support.made_histories import MACHINES, PRODUCTS, as_csv, made_records, median_hours
from tests.support.processes import EXAMPLES, cli, cli_json
from tests.support.promises import first_promises

MONDAY = {"start": "2027-03-15", "timezone": "UTC"}
LEARNT = (EXAMPLES / "next-orders.csv", "--history", EXAMPLES / "history.csv")


def hour_of(stamp):
    return (dt.datetime.fromisoformat(stamp) - dt.datetime(2027, 3, 15, 8, tzinfo=dt.UTC)) / dt.timedelta(hours=1)


def test_stated_ranges_give_the_chances_that_arithmetic_does():
    orders = [
        {"id": "A", "min_hours": 1, "max_hours": 3, "due": "2027-03-15T11:00"},
        {"id": "B", "min_hours": 1, "max_hours": 3, "due": "2027-03-15T13:00"},
        {"id": "C", "hours": 1, "due": "2027-03-15T10:30"},
        {"id": "D", "hours": 0.5},
    ]
    rows = shopfleet.sequence(orders, policy="fifo", **MONDAY).orders
    assert [row.on_time for row in rows] == [1, pytest.approx(7 / 8, abs=0.02), 0, None]
    assert [row.due_status for row in rows] == ["safe", "at_risk", "late", None]
    two_uniforms = 6 - 0.8**0.5
    assert [hour_of(row.promise_at) for row in rows[:2]] == pytest.approx([2.8, two_uniforms], abs=0.06)


def test_summed_worst_cases_are_at_risk_while_the_chance_is_high():
    orders = [{"id": f"A{it}", "min_hours": 0.1, "max_hours": 0.3, "due": "2027-03-15T15:30"} for it in range(30)]
    last = shopfleet.sequence(orders, **MONDAY).orders[-1]
    assert (last.due_status, last.on_time) == ("at_risk", 0.999)


def drawn_book(model, rng, steps):
    """Its actual hours come from the model itself, so any miss is the forecast's."""
    book = []
    for number in range(8):
        route = [{"machine": machine} for machine in rng.sample(list(MACHINES), steps)]
        book.append({"id": number, "product": rng.choice([*PRODUCTS, "cam", "cog"]), "operations": route})
    orders = validated(book, None, ReadOptions(has_history=True))
    durations = [step.only.duration for order in orders for step in planned_route(order, model)]
    hours = iter(Distribution(durations).sample(2, np.random.default_rng(rng.randrange(2**32)))[:, 0].tolist())
    for order in book:
        order["operations"] = [step | {"actual_hours": next(hours)} for step in order["operations"]]
    return validated(book, None, ReadOptions(has_history=True))


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.slow
def test_learnt_promises_are_kept_nine_times_in_ten_on_the_simulated_floor(steps):
    model = fit(made_records(300), ["product"])
    rng = random.Random(0)
    found = []
    for _ in range(100):
        found += first_promises(drawn_book(model, rng, steps), model, rng, False, start="2027-03-15", effort=0.01)
    assert 0.85 < np.mean([it.was_kept for it in found]) < 0.95
    for half in ([it for it in found if it.on_time < 0.5], [it for it in found if it.on_time >= 0.5]):
        assert np.mean([it.was_on_time - it.on_time for it in half]) == pytest.approx(0, abs=0.07)


def test_an_order_needs_no_hours_when_there_is_a_history(write):
    history = write(as_csv(made_records(200)), "history.csv")
    order = {"id": "A", "product": "gear", "quantity": 10, "operations": [{"machine": "saw|mill"}]}
    (row,) = shopfleet.sequence([order], history=history, **MONDAY).orders
    assert (row.operations[0].machine, row.finish) == ("saw", pytest.approx(median_hours("gear", "saw", 10), rel=0.2))
    with pytest.raises(ValueError, match="the duration is missing"):
        shopfleet.sequence([order])


def test_with_a_short_history_the_stated_hours_stand_with_a_note(write):
    with pytest.warns(UserWarning, match="has 5 records.*The stated hours stand"):
        plan = shopfleet.sequence([{"id": "A", "hours": 3}], history=write(as_csv(made_records(5))))
    assert (plan.learnt, plan.orders[0].finish) == (False, 3)


def test_estimate_gives_each_step_its_range_and_what_that_rests_on():
    first, *_, last = cli_json("estimate", *LEARNT)
    assert (first["id"], first["step"], first["stated_hours"], last["stated_hours"]) == ("WO-401", 10, 0.5, None)
    assert last["min_hours"] < last["expected_hours"] < last["max_hours"]
    assert last["basis"].startswith(f"{last['samples']} just like it")
    shown = cli("estimate", *LEARNT).stdout
    assert "Back-test" in shown and "As stated" in shown


@pytest.mark.slow
def test_no_output_calls_a_percentile_a_guarantee(tmp_path):
    shown = cli("sequence", *LEARNT).stdout + cli("run", *LEARNT, "--factories", 1, "--out", tmp_path).stdout
    assert "9 in 10 by" in shown
    assert not [words for words in ("at worst", "latest", "safe", "100%") if words in shown]
    assert "Worst" not in (tmp_path / "report.html").read_text()
    header, *rows = csv.reader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines())
    assert header[2:4] == ["on_time", "promise_at"]
    assert sum(0 < float(row[2] or 0) < 1 for row in rows) == 5


def test_compare_samples_from_what_was_learnt():
    (trial,) = cli_json("compare", *LEARNT, "--factories", 1, "--scenarios", 2, "--effort", 0.01)["trials"]
    assert trial["scenarios"] == "learnt"


def ranged_book(rng):
    """Each step's actual hours are drawn evenly from its range, as the forecast assumes."""

    def step(machine):
        low = rng.uniform(0.5, 3)
        return {"machine": machine, "min_hours": low, "max_hours": 3 * low, "actual_hours": rng.uniform(low, 3 * low)}

    book = [{"id": number, "operations": [*map(step, rng.sample("wxyz", 2))]} for number in range(6)]
    return validated([order | {"tool": "fixture"} if order["id"] < 2 else order for order in book], None, ReadOptions())


@pytest.mark.slow
def test_promises_are_kept_nine_times_in_ten_where_people_and_a_tool_are_scarce(write):
    settings = """
        [factories.a]
        tools = { fixture = 1 }
        operators.ann.skills = ["w", "x", "y"]
        operators.bob = { skills = ["y", "z"], hours.mon-fri = "10:00-16:00" }
    """
    options = {"config": write(settings, "company.toml"), "start": "2027-03-15", "effort": 0.01, "longest_days": 30}
    rng = random.Random(0)
    found = [it for _ in range(60) for it in first_promises(ranged_book(rng), None, rng, False, **options)]
    assert 0.85 < np.mean([it.was_kept for it in found]) < 0.95
    for half in ([it for it in found if it.on_time < 0.5], [it for it in found if it.on_time >= 0.5]):
        assert np.mean([it.was_on_time - it.on_time for it in half]) == pytest.approx(0, abs=0.07)
