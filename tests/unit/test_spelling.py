"""A key that was meant as a field never becomes a label unnoticed."""

import warnings

import pytest

import shopfleet
from shopfleet import Order
from shopfleet_shared.domain.spelling import label_warnings, spelling_hint
from shopfleet_shared.errors import InputError
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.processes import cli
from tests.support.works import Works


@pytest.mark.parametrize(
    ("label", "field"),
    [
        ("wieght", "weight"),
        ("Weight", "weight"),
        ("due_date", "due"),
        ("releaseDate", "release"),
        ("factory", "factories"),
        ("actualHours", "actual_hours"),
    ],
)
@pytest.mark.parametrize("form", [dict, Order])
def test_python_callers_are_warned_once_at_their_own_line(label, field, form):
    with pytest.warns(UserWarning, match=f"'{label}' of order A is kept as a label. If it is {field},") as caught:
        shopfleet.sequence([form(id=id, hours=1, **{label: 2}) for id in "AB"])
    assert [warning.filename for warning in caught] == [__file__]


def test_ordinary_labels_and_those_beside_their_field_draw_no_warning():
    labels = dict.fromkeys(["customer", "date", "part", "quantity", "note", "height", "colour", "reference", ""], "x")
    assert label_warnings([Order(id="A", hours=1, weight=2, **labels)]) == []


def test_a_command_gives_only_the_readers_own_warning(write):
    screen = cli("compare", write("id,hours,wieght\nA,1,2\n"), "--factories", 1, "--scenarios", 3).stderr
    assert screen.count("wieght") == screen.count("If it is weight") * 2 == 2


@pytest.mark.parametrize(
    ("settings", "hint"),
    [
        ("machines = { saw = 1 }", "If 'Saw' is 'saw', spell them alike."),
        ("machine_hours.saw = { mon-fri = '06:00-22:00' }", "If 'saw' is 'Saw', spell them alike."),
    ],
)
def test_a_machine_in_another_spelling_draws_a_hint(write, settings, hint):
    config = write(f"[factories.north]\n{settings}", "company.toml")
    with pytest.raises((InputError, UserWarning), match=hint), warnings.catch_warnings(action="error"):
        shopfleet.sequence(write("id,step,machine,hours\nA,1,Saw,1"), config=config)


def test_an_order_that_waits_for_a_misspelt_machine_says_so():
    works = Works(agents=())
    works.agents = {"a": Heartbeat(factory="a", machines={"saw": 1})}
    works.send()
    answer = works.send(Order(id="A", operations=[{"machine": "Saw", "hours": 1}]))
    assert answer.reason.endswith("If 'Saw' is 'saw', spell them alike.")


def test_machines_with_other_numbers_are_no_misspellings():
    assert spelling_hint("mill2", ["mill1", "saw"]) == ""
    assert spelling_hint("Mill 02", ["mill1", "mill2"]) == " If 'Mill 02' is 'mill2', spell them alike."
