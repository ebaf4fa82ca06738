"""A key that was meant as a field never becomes a label unnoticed."""

import pytest

import shopfleet
from shopfleet import Order
from shopfleet_shared.domain.spelling import label_warnings
from tests.support.processes import cli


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
