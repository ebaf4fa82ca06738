"""`late_cost`, `wait_hours` and `alternatives` are fields with one value, which a dump shows and an edit changes."""

import datetime as dt
import json

import pytest

import shopfleet
from shopfleet import Order, read_orders
from shopfleet_coordinator.decisions.fingerprints import is_same
from shopfleet_shared.domain.tickets import Ticket, decode, encode

MONDAY = {"start": "2027-03-15", "timezone": "UTC"}
PRICED = {"id": "A", "hours": 8, "due": "2027-03-15T10:00", "late_cost": 50}
CURED = {"id": "A", "operations": [{"machine": "a", "hours": 1, "wait_hours": 2}, {"machine": "b", "hours": 1}]}
EXACT = {"min_hours": 1.0, "max_hours": 1.0, "expected_hours": 1.0}


def planned(order):
    return shopfleet.sequence([order], **MONDAY)


def stored_in_format_2(order):
    return decode(json.dumps({"order": {"id": "A", **order}, "arrival": 1, "first_day": "2027-03-15"}).encode()).order


@pytest.mark.parametrize("from_file", [False, True])
def test_a_late_cost_that_is_changed_in_a_dump_counts(write, from_file):
    (order,) = read_orders(write("id,hours,due,late_cost\nA,8,2027-03-15 10:00,50")) if from_file else [Order(**PRICED)]
    dump = order.model_dump(mode="json")
    assert [key for key in dump if key.startswith("$")] == []
    assert planned(dump).profit.expected == pytest.approx(-8 - 50 / 4)
    for changed in (Order(**dump | {"late_cost": 5000}), order.model_copy(update={"late_cost": 5000})):
        assert planned(changed).profit.expected == pytest.approx(-8 - 5000 / 4)
        assert changed.labels == {"late_cost": 5000}


def test_a_wait_that_is_changed_in_a_dump_counts():
    dump = Order(**CURED).model_dump(mode="json")
    assert planned(dump).orders[0].finish_at == "2027-03-15T12:00:00+00:00"
    dump["operations"][0]["wait_hours"] = 5
    assert planned(dump).orders[0].finish_at == "2027-03-15T15:00:00+00:00"


def test_an_edit_of_the_alternatives_counts_or_is_refused():
    listed = [{"machine": "a", "hours": 1}, {"machine": "b", "hours": 2}, {"machine": "c", "hours": 3}]
    dump = Order(id="A", operations=[{"alternatives": listed}]).model_dump(mode="json")
    (step,) = dump["operations"]
    step["alternatives"][1]["hours"] = 2.5
    assert [mode.duration.expected for mode in Order(**dump).route[0].modes] == [1, 2.5, 3]
    step["max_hours"] = 9
    with pytest.raises(ValueError, match="max_hours is given beside alternatives"):
        Order(**dump)


@pytest.mark.parametrize(
    "step", [{"machine": "a|b", "hours": 1}, {"alternatives": [EXACT | {"machine": m} for m in "ab"]}]
)
def test_an_alternative_that_is_removed_from_a_dump_is_never_used(step):
    dump = Order(id="A", operations=[step]).model_dump(mode="json")
    del dump["operations"][0]["alternatives"][0]
    with pytest.raises(ValueError, match="leave the step's machine and hours out"):
        Order(**dump)
    del dump["operations"][0]["machine"]
    assert Order(**dump).route[0].machines == ["b"]


@pytest.mark.parametrize(
    ("visible", "hidden", "meant"),
    [(50, 50.0, 50), (5000, 50.0, 5000), ("1.234", 1234.0, 1234), (50, 0, 0)],
    ids=["as dumped", "edited", "a German cell", "a label of format 1"],
)
def test_a_dump_of_format_2_loads(visible, hidden, meant):
    order = Order(**PRICED | {"late_cost": visible, "$terms": {"late_cost": hidden}})
    assert (order.late_cost, order.labels) == (meant, {"late_cost": visible})
    assert Order.model_validate_json(order.model_dump_json()) == order


def test_a_stored_order_keeps_its_plan_its_labels_and_its_fingerprint():
    alternatives = [EXACT | {"machine": name} for name in "ab"]
    step = EXACT | {"step": 1, "machine": "a|b", "wait_hours": 2, "$terms": {"wait_hours": 26.0}}
    step["$terms"]["alternatives"] = alternatives
    order = stored_in_format_2({"Penalty": "50", "$terms": {"late_cost": 50.0}, "operations": [step]})
    for it in (order, decode(encode(Ticket(order, 1, dt.date(2027, 3, 15)))).order):
        assert (it.late_cost, it.route[0].wait, it.route[0].machines) == (50, 26, ["a", "b"])
        assert (it.labels, it.operations[0].labels) == ({"Penalty": "50"}, {"wait_hours": 2})
        assert is_same(it, "2:c7d106c45f6220bcc43590e7")  # as the release of format 2 made it


@pytest.mark.parametrize("value", ["ask", -5, None, True, [1]])
def test_a_value_that_does_not_fit_is_a_mere_label(value):
    order = Order.model_validate_json(Order(**PRICED | {"late_cost": value}).model_dump_json())
    assert (order.late_cost, order.labels) == (None, {"late_cost": value})


@pytest.mark.parametrize("key", ["$terms", "$labels"])
def test_a_reserved_key_is_no_label(key):
    with pytest.raises(ValueError, match="reserved keys"):
        Order(**PRICED | {key: "text"})
