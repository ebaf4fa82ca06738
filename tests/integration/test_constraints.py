"""Late costs, alternatives, waits and changeovers, from the file to the output."""

import csv

import pytest

import shopfleet
from shopfleet import Order, read_orders
from shopfleet.render.files import write_outputs
from shopfleet_shared.domain.changeovers import Changeover, Changeovers
from shopfleet_shared.learning.evidence import Evidence, estimates_hold
from tests.support.playing import play_book
from tests.support.processes import EXAMPLES, SHOP_CASES, cli, cli_json

MONDAY = {"start": "2027-03-15", "timezone": "UTC"}
ROUTE = "id,step,machine,hours\n"
TWO_COLOURS = [{"id": id, "hours": 1, "family": family} for id, family in zip("ABCD", ["red", "blue"] * 2, strict=True)]


def finishes(path, **options):
    return {row.id: row.finish_at[8:16] for row in shopfleet.sequence(path, **MONDAY, **options).orders}


def test_on_time_keeps_a_date_that_the_default_misses_and_the_default_says_so():
    path = SHOP_CASES / "avoidable-late.csv"
    assert shopfleet.sequence(path, policy="on_time", **MONDAY).sequence == ["LONG", "S1"]
    screen = cli("sequence", path, "--start", "2027-03-15").stdout
    assert "LONG is late. It waits 3 h in line, behind S1." in screen
    assert "With --policy on_time: 0 late orders instead of 1, with 3 more cost." in screen


def test_a_run_and_its_report_carry_the_advice_and_the_reason(tmp_path):
    flags = ("--start", "2027-03-15", "--factories", 1, "--out", tmp_path)
    document = cli_json("run", SHOP_CASES / "avoidable-late.csv", *flags)
    assert [document["advice"][side]["late_orders"] for side in ("present", "on_time")] == [1, 0]
    page = (tmp_path / "report.html").read_text()
    assert "With --policy on_time: 0 late orders instead of 1" in page
    assert "behind S1" in page


def test_a_date_that_cannot_be_kept_is_planned_and_explained():
    book = [Order(id="A", hours=9, due="2027-03-15"), Order(id="B", hours=1)]
    result = shopfleet.sequence(book, policy="on_time", **MONDAY)
    assert result.sequence == ["A", "B"]
    assert result.orders[0].late_reason.startswith("No plan could keep its date")


def test_either_machine_is_two_machines():
    assert sorted(finishes(SHOP_CASES / "either-machine.csv").values()) == ["15T14:00", "15T14:00", "16T12:00"]


def test_a_wait_column_holds_up_the_next_step():
    assert finishes(SHOP_CASES / "wait-column.csv") == {"P": "16T11:00"}


def test_each_alternative_has_its_own_hours_in_a_file_and_in_json(write):
    listed = [{"machine": "a", "hours": 4}, {"machine": "b", "hours": 1.5}]
    (from_file,) = read_orders(write("id;step;machine;hours\nA;1;a|b;4|1,5\n"))
    from_json = Order(id="A", operations=[{"alternatives": listed}])
    assert from_file.route == from_json.route == Order.model_validate_json(from_json.model_dump_json()).route
    assert finishes([from_json]) == {"A": "15T09:30"}
    (widened,) = read_orders(write(ROUTE + "A,1,a|b,4|2\n"), spread="50%")
    assert [mode.duration.bounds for mode in widened.route[0].modes] == [(2, 4, 6), (1, 2, 3)]


@pytest.mark.parametrize("policy", ["efficient", "expected", "cautious", "fifo", "on_time"])
def test_a_late_cost_is_charged_pro_rata_under_every_policy(policy):
    book = [Order(id="A", hours=8, due="2027-03-15T10:00", late_cost=100)]
    assert play_book(book, policy=policy, **MONDAY).cost == pytest.approx(8 + 25)


def test_a_term_stays_among_the_labels_and_words_stay_only_there(write):
    with pytest.warns(UserWarning, match="row 3, column Late penalty: 'see contract' is no figure"):
        priced, worded = read_orders(write("id,hours,due,Late penalty\nA,1,2027-03-15,50\nB,1,,see contract\n"))
    assert (priced.late_cost, priced.labels, worded.late_price) == (50, {"Late penalty": "50"}, 0)
    with pytest.warns(UserWarning, match="late_cost is not an amount"):
        assert shopfleet.sequence([{"id": "A", "hours": 1, "late_cost": "ask"}]).labels == {"A": {"late_cost": "ask"}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROUTE + "A,1,a|b,1|2|3", r"row 2 \(A\), column hours: it has 3 values for 2"),
        (ROUTE + "A,1,a,1|2", r"row 2 \(A\), column hours"),
        (ROUTE + "A,1,a|,1", r"row 2 \(A\), column machine: machine has an empty name"),
        (ROUTE + "A,1,a|a,1", r"row 2 \(A\), column machine: .* stands twice"),
        (ROUTE + "A,1,a|b,1|0", r"row 2 \(A\), column hours: alternative 2"),
        ("id,hours,late_cost\nA,1,-5", r"row 2 \(A\), column late_cost: .* at least 0"),
        ('{"id": "A", "operations": [{"alternatives": [{"machine": "a"}]}]}', "alternative 1: the duration is missing"),
    ],
)
def test_a_malformed_term_is_named(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_orders(write(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,hours\nred,blue,soon", "row 2, column hours: 'soon' is not a duration"),
        ("from,to,hours\nred,blue,-1", "row 2, column hours: .* at least 0"),
        ("from,to,hours\nred,blue,", "row 2, column hours: it is blank"),
        ("from,to,hours\nred,,1", "row 2, column to: it is blank"),
        ("from,to,hours\nred,blue,1\nred,blue,2", "row 3, column hours: the same changeover takes 1 h in row 2"),
        ("from,hours\nred,1", "the column to is missing"),
    ],
)
def test_a_malformed_changeover_table_is_named(write, content, message):
    with pytest.raises(ValueError, match=message):
        shopfleet.sequence(TWO_COLOURS, changeovers=write(content))


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("red,bleu,1,", {}, "the family 'bleu', which no order has"),
        ("*,*,1,oven", {}, "the machine 'oven', which matches none"),
        ("*,*,1,", {"family": "colour"}, "No order has the label 'colour'"),
    ],
)
def test_a_name_that_matches_nothing_draws_a_warning(write, row, options, message):
    with pytest.warns(UserWarning, match=message):
        shopfleet.sequence(TWO_COLOURS, changeovers=write(f"from,to,hours,machine\n*,*,1,\n{row}"), **options)


def test_the_most_specific_changeover_counts():
    rows = [
        ("*", "*", 1),
        ("*", "*", 2, "x"),
        ("a", "*", 3),
        ("*", "b", 4),
        ("a", "b", 5),
        (None, "a", 6),
        ("c", "c", 7),
    ]
    hours = Changeovers([Changeover(*row) for row in rows], "family").hours
    asked = [("y", "c", "d"), ("x", "c", "d"), ("x", "a", "d"), ("x", "c", "b"), ("x", "a", "b"), ("x", None, "a")]
    assert [hours(*one) for one in asked] == [1, 2, 3, 4, 5, 6]
    assert [hours("x", *pair) for pair in (("c", "c"), ("a", "a"), (None, "b"))] == [7, 0, 0]


def test_the_default_respects_changeovers_and_on_time_avoids_them(write):
    table = write("From;To;Minutes\n*;*;90\n")
    default = shopfleet.sequence(TWO_COLOURS, changeovers=table)
    assert [(row.start, row.changeover) for row in default.orders] == [(0, 0), (2.5, 1.5), (5, 1.5), (7.5, 1.5)]
    assert default.advice.on_time.changeover_hours == 1.5
    assert shopfleet.sequence(TWO_COLOURS, changeovers=table, policy="on_time").orders[-1].finish == 5.5


@pytest.mark.parametrize("searched", [3000, 0])
def test_assignment_keeps_families_together(write, monkeypatch, searched):
    monkeypatch.setattr("shopfleet_coordinator.assignment.SEARCHED_FOR_DATES", searched)
    book = [*TWO_COLOURS[:2], *reversed(TWO_COLOURS[2:])]
    result = play_book(book, factories=2, changeovers=write("from,to,hours\n*,*,3\n")).result()
    assert result.makespan == 2


@pytest.mark.parametrize("searched", [3000, 0])
def test_assignment_prices_lateness(write, monkeypatch, searched):
    monkeypatch.setattr("shopfleet_coordinator.assignment.SEARCHED_FOR_DATES", searched)
    config = write("[factories.fast]\nspeed = 2\n[factories.slow]", "company.toml")
    book = [
        {"id": "held", "hours": 8, "weight": 0.3, "factories": ["slow"]},
        {"id": "heavy", "hours": 4, "weight": 5, "factories": ["fast"]},
        {"id": "new", "hours": 3, "due": "2027-03-15T11:15"},
    ]

    def finish(**terms):
        orders = play_book([*book[:2], book[2] | terms], config=config, policy="expected", **MONDAY).result().orders
        return next(order.finish for order in orders if order.id == "new")

    assert (finish(), finish(late_cost=1000)) == (3.5, 3)


def test_the_example_shop_keeps_its_dates_and_exports_its_changeovers(tmp_path):
    played = play_book(
        EXAMPLES / "shop.csv", config=EXAMPLES / "shop.toml", policy="on_time", start=None, timezone=None
    )
    write_outputs(played.schedule, tmp_path)
    rows = list(csv.DictReader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines()))
    assert played.late == 0
    assert sum(float(row["changeover"]) for row in rows) == played.metrics.changeover_hours > 0
    assert all(row["priority"] and row["wait_until"] for row in rows)


def test_estimates_hold_only_once_longer_ones_have_taken_longer():
    def holds(pairs):
        evidence = Evidence()
        for expected, actual in pairs:
            evidence.add(expected, actual)
        return estimates_hold([evidence])

    borne_out = [(1 + at % 5, (1 + at % 5) * (1 + at % 3)) for at in range(45)]
    chance = [(1 + at % 5, 1 + at % 3) for at in range(45)]
    assert [holds(borne_out), holds(borne_out[:10]), holds(chance)] == [True, False, False]


def test_a_long_line_with_one_tight_date_keeps_it_and_is_otherwise_cheapest_first():
    book = [Order(id=at, hours=1 + at % 7, weight=1 + at % 5, due=f"{2031 - at % 3}-01-01") for at in range(300)]
    tight = Order(id="tight", hours=8, weight=0.1, due="2027-03-15")
    rest = shopfleet.sequence(book, policy="expected", **MONDAY)
    result = shopfleet.sequence([*book, tight], policy="on_time", effort=0.001, **MONDAY)
    delay = 8 * sum(order.weight for order in book)
    assert result.objective == pytest.approx(0.8 + delay - rest.profit.expected)
