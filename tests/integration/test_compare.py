import numpy as np
import pytest

from shopfleet import Order
from shopfleet.results.comparison import Difference, students_t
from shopfleet.simulation.comparison.scenarios import sampled
from shopfleet_shared.domain.durations import Distribution, Duration
from tests.support.processes import cli, cli_json

# By arrival B goes first; by its upper bound, too. Only its expected ratio puts A first.
BOOK = "id,min_hours,max_hours,revenue,due,actual_hours\nB,5,6,50,2027-01-04,5\nA,1,9,50,,4\n"
FLAGS = ("--start", "2027-01-04", "--factories", 1)


def test_over_the_actual_hours_the_figures_can_be_checked_by_hand(write):
    document = cli_json("compare", write(BOOK), *FLAGS)
    (trial,) = document["trials"]
    figures = {row["policy"]: (row["mean"], row["late_orders"], row["gap_to_known"]) for row in trial["policies"]}
    assert (trial["scenarios"], trial["known"]) == ("actual", 87)
    assert figures == {
        "efficient": (87, 1, 0),
        "expected": (87, 1, 0),
        "cautious": (86, 0, 1),
        "fifo": (86, 0, 1),
        "on_time": (86, 0, 1),
    }
    assert (
        document["verdict"] == "On this book efficient and expected did best, with 1 (1.16%) more profit than cautious."
        " But on_time has 0 late orders, and efficient has 1."
    )


@pytest.mark.slow
def test_scenarios_are_seeded_paired_and_answer_what_another_factory_would_bring(write):
    arguments = ("compare", write(BOOK), *FLAGS, "--factories", 2, "--scenarios", 12)
    document = cli_json(*arguments)
    assert [(len(trial["factories"]), trial["scenarios"]) for trial in document["trials"]] == [
        (size, kind) for size in (1, 2) for kind in ("uniform", "skewed")
    ]
    for trial in document["trials"]:
        best = trial["policies"][0]["mean"]
        for row in trial["policies"]:
            assert row["worst"] <= row["p10"] <= row["mean"] <= trial["known"] + 1e-9
            assert row["against_best"]["low"] <= row["against_best"]["mean"] == pytest.approx(row["mean"] - best)
    assert document["what_if"][0].startswith("With 2 factories instead of 1, efficient has")
    assert cli(*arguments).stdout.splitlines()[-1] == document["verdict"]
    assert cli_json(*arguments, "--seed", 1) != document


def test_a_book_on_which_the_policy_does_not_matter_says_so(write):
    assert "makes no difference" in cli("compare", write("id,hours\nA,1\n")).stdout


def test_the_interval_is_students():
    assert [round(students_t(freedom), 2) for freedom in (1, 2, 4, 9, 29)] == [12.71, 4.3, 2.78, 2.26, 2.05]
    interval = Difference.of(np.array([1.0, 2.0, 3.0]))
    assert (interval.low, interval.high) == pytest.approx((-0.484, 4.484), abs=1e-3)


def test_the_assumed_distribution_keeps_the_expected_hours_and_the_bounds():
    durations = [Duration(1, 2, 9), Duration(1, 5, 9), Duration(3, 3, 3), Duration(1, 1, 4)]
    hours = Distribution(durations).quantiles(np.linspace(0, 1, 20_001)[None, :-1])
    assert hours.mean(axis=1) == pytest.approx([2, 5, 3, 1], abs=1e-3)
    assert np.percentile(hours[1], [0, 25, 100]) == pytest.approx([1, 3, 9], abs=1e-3)


def test_skewed_scenarios_lean_to_the_lower_bound():
    hours = [scenario["A"][0][""] for scenario in sampled([Order(id="A", min_hours=1, max_hours=8)], "skewed", 2000, 0)]
    assert (np.mean(hours), min(hours) >= 1, max(hours) <= 8) == (pytest.approx(3, abs=0.1), True, True)
