"""The model, on a shop whose true durations are known, and on real histories."""

import numpy as np
import pytest

from shopfleet import Order
from shopfleet.config.history import History
from shopfleet.reading import ReadOptions
from shopfleet.reading.history import read_history
from shopfleet_shared.domain.durations import MEDIAN, SHARES, Distribution, Duration
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.accuracy import Accuracy, Outcome, back_test
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.learning.model import Model, learnt_route
from shopfleet_shared.learning.records import Record, Traits
from tests.support.made_histories import as_csv, made_records, median_hours

LIKE = ["product"]
SHAFT = Traits("lathe", {"product": "shaft"}, 10)


@pytest.fixture(scope="module")
def model():
    return fit(made_records(600), LIKE)


def width(duration):
    return duration.high / duration.low


def accuracy(model, records):
    return Accuracy.of([Outcome(record, model.duration(record.traits).bounds) for record in records])


@pytest.mark.parametrize("records", [25, 60, 600])
def test_ranges_hold_eight_in_ten_however_short_the_history(records):
    held = [accuracy(fit(made_records(records, seed), LIKE), made_records(200, 99)).within_bounds for seed in range(8)]
    assert 0.75 < np.mean(held) < 0.88


def test_hours_follow_the_machine_the_product_and_the_quantity(model):
    for traits in (SHAFT, Traits("MILL", {"product": "Gear"}, 200), Traits("saw", {"product": "pin"}, 2)):
        truth = median_hours(traits.labels["product"].lower(), traits.machine.lower(), traits.quantity)
        assert model.duration(traits).curve[MEDIAN] == pytest.approx(truth, rel=0.15)


def test_thin_evidence_borrows_and_widens(model):
    new_product = [model.duration(Traits(machine, {"product": "cam"}, 10)) for machine in ("saw", "mill")]
    nothing_known = model.duration(Traits("oven", {"product": "cam"}, 10))
    assert new_product[1].expected == pytest.approx(4 * new_product[0].expected, rel=0.25)
    assert width(model.duration(SHAFT)) < width(new_product[0]) < width(nothing_known)
    assert width(model.duration(SHAFT)) < width(model.duration(SHAFT._replace(quantity=None)))


def test_a_duration_is_skewed_and_has_tails(model):
    duration = model.duration(SHAFT)
    hours = Distribution([duration]).sample(20_000, np.random.default_rng(0))[0]
    assert [np.mean(hours < duration.low), np.mean(hours > duration.high)] == pytest.approx([0.1, 0.1], abs=0.01)
    assert np.median(hours) < hours.mean() == pytest.approx(duration.expected, rel=0.01)


def test_what_remains_is_that_of_work_which_has_lasted_so_long(model):
    duration = model.duration(SHAFT)
    hours = Distribution([duration]).sample(100_000, np.random.default_rng(0))[0]
    for worked in (0.1, duration.expected, duration.high):
        assert duration.after(worked).expected == pytest.approx((hours[hours > worked] - worked).mean(), rel=0.05)
    assert duration.after(10 * duration.high).expected > duration.after(duration.high).expected


def test_an_estimate_is_corrected_by_how_such_estimates_turned_out():
    model = fit(made_records(300, estimate_factor=0.5), LIKE)
    assert model.duration(SHAFT._replace(stated=(1, 1, 1))).curve[MEDIAN] == pytest.approx(2, rel=0.15)


def test_an_estimate_counts_more_the_less_a_history_without_any_knows(model):
    known, unknown = (
        model.duration(Traits(machine, {"product": product}, 10, (20, 20, 20))).curve[MEDIAN]
        for machine, product in (("lathe", "shaft"), ("oven", "cam"))
    )
    assert 2 < known < 4 < 10 < unknown < 20


def test_absurd_actuals_do_not_wreck_the_fit(model):
    records = made_records(600)
    for at, factor in zip(range(0, 600, 30), [1000, 0.001, 60, 100] * 5, strict=True):
        records[at] = records[at]._replace(actual_hours=records[at].actual_hours * factor)
    wrecked = fit(records, LIKE)
    assert wrecked.left_out == 20
    assert wrecked.duration(SHAFT).bounds == pytest.approx(model.duration(SHAFT).bounds, rel=0.1)


def test_a_history_with_no_scatter_gives_its_hours():
    model = fit([Record(str(number), None, Traits("", {}), 2.0) for number in range(30)], LIKE)
    assert model.duration(Traits("", {})).bounds == pytest.approx((2, 2, 2), rel=0.03)


def test_with_too_little_history_the_stated_hours_stand():
    short = fit(made_records(19), LIKE)
    assert learnt_route(Order(id="A", hours=3), short) is None
    with pytest.raises(InputError, match=r"Order B: the duration is missing.*has 19 records"):
        learnt_route(Order.model_validate({"id": "B", "$untimed": True}), short)


def test_a_stored_model_gives_the_same_durations(model):
    assert Model.model_validate_json(model.model_dump_json()).duration(SHAFT) == model.duration(SHAFT)


def test_a_back_test_never_sees_the_future():
    records = made_records(500)
    slower = records[:400] + [it._replace(actual_hours=3 * it.actual_hours) for it in records[400:]]
    steady, surprised = (back_test(history, LIKE).learnt for history in (records, slower))
    assert steady.operations == 400
    assert surprised.above_bounds == pytest.approx(0.25 + 0.75 * steady.above_bounds, abs=0.03)


def test_accuracy_names_what_is_most_off():
    def outcome(machine, actual):
        return Outcome(Record("A", 1, Traits(machine, {}), actual), (1, 2, 3))

    found = Accuracy.of([outcome("saw", 2)] * 3 + [outcome("mill", 6)] * 3, [True, False])
    assert (found.within_bounds, found.above_bounds, found.ratio, found.promises_kept) == (0.5, 0.5, 2, 1)
    assert [(it.name, it.ratio) for it in found.most_off] == [("mill", 3)]
    assert found.score == pytest.approx(np.log(3) + 5 * np.log(2))


def test_a_history_goes_through_the_same_reader(write):
    text = """Auftrag;Vorgang;Arbeitsplatz;Material;Menge;Dauer (min);Istzeit (min);Status;measured;Ende
A;20;Säge;Welle;1.200,0;60;90;erledigt;;02.03.2027
A;30;Fräse;;;;30,0;erledigt;;01.03.2027
B;10;Säge;Welle;5;60;0;erledigt;;03.03.2027
C;10;Säge;Welle;5;60;-5;erledigt;;03.03.2027
D;10;Säge;Welle;5;60;20;offen;;
E;10;Säge;Welle;5;60;60;erledigt;false;03.03.2027
F;10;Säge;Welle;5;60;60;storniert;;03.03.2027"""
    past = read_history(write(text), ReadOptions(), LIKE)
    assert [(it.step, it.traits, it.actual_hours) for it in past.records] == [
        (30, Traits("Fräse", {"product": "Welle"}, 1200), 0.5),
        (20, Traits("Säge", {"product": "Welle"}, 1200, (1, 1, 1)), 1.5),
    ]
    for reason in ("is cancelled", "no actual hours (2)", "still open (1)", "only assumed (1)"):
        assert any(reason in warning for warning in past.warnings)


def test_a_history_may_be_json_and_needs_no_ids(write):
    text = '[{"product": 7, "operations": [{"machine": "saw", "actual_hours": 2}, {"machine": "mill", "hours": 1}]}]'
    (record,) = read_history(write(text), ReadOptions(), LIKE).records
    assert (record.traits, record.actual_hours) == (Traits("saw", {"product": "7"}), 2)


@pytest.mark.parametrize(
    ("text", "like", "message"),
    [
        ("id,Hours\nA,1", LIKE, "--history-column actual_hours=Hours"),
        ("id,actual_hours\nA,soon", LIKE, r"row 2 \(A\), column actual_hours: 'soon' is not a duration"),
        ("id,actual_hours\nA,1", ["customer"], "has no column 'customer' for --like"),
    ],
)
def test_a_bad_history_is_refused_with_its_place(write, text, like, message):
    with pytest.raises(InputError, match=message):
        read_history(write(text), ReadOptions(), like)


def test_no_actual_of_the_planned_book_reaches_the_fit(write):
    def book(actual):
        route = [{"machine": "lathe", "hours": 2, "actual_hours": actual}]
        return [Order(id="NEW", product="shaft", quantity=10, operations=route)]

    def learnt(actual, in_the_history_too):
        own = [Record("NEW", 1, SHAFT, actual)] if in_the_history_too else []
        model, _ = History(write(as_csv(made_records(40) + own)), {}, LIKE, ReadOptions()).model_for(book(actual))
        return learnt_route(book(actual)[0], model)

    assert learnt(1, False) == learnt(4, False) == learnt(4, True)


@pytest.mark.parametrize(("pair", "baseline"), [("shop", 4.09), ("tasks", 3.16)])
def test_on_real_histories_the_ranges_hold_and_beat_ridge_regression(public_data, pair, baseline):
    past, later = (
        read_history(public_data / "history" / f"{pair}_{half}.csv", ReadOptions(), LIKE).records
        for half in ("past", "next")
    )
    found = accuracy(fit(past, LIKE), later)
    assert 0.75 <= found.within_bounds <= 0.85
    assert found.score <= baseline


def test_a_curve_gives_its_bounds_and_its_mean():
    assert Duration.of_curve([10 * share for share in SHARES]).bounds == pytest.approx((1, 5, 9))
