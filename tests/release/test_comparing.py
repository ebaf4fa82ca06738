"""The comparer can fail."""

import pytest

from tests.release.comparing import assert_kept, differences, missing_keys


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"rows": [{"id": "A"}]}, {"rows": [{"id": "A", "added": 1}], "added": 2}),
        (1e9, 1e9 + 100),
        (0.0, 1e-7),
        (2.0, 2),
        ({"id": "A", "due": None}, {"due": None, "id": "A"}),
        ({"changes": [{"field": "due"}, {"field": "lot"}]}, {"changes": [{"field": "lot"}, {"field": "due"}]}),
        ({"version": 2}, {"version": 3}),
        ({"late_cost": 5, "$terms": {"late_cost": 5}}, {"late_cost": 5}),
        ({"late_reason": "It waits."}, {"late_reason": "The saw is busy."}),
        ({"warnings": ["One.", "Two."]}, {"warnings": ["One and two."]}),
    ],
)
def test_new_keys_rounding_and_rewording_pass(old, new):
    assert_kept(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"due": None}, {}),
        ({"due": None}, {"due": 0}),
        ({"plan": {"day": 1}}, {"plan": None}),
        (["A", "B"], ["B", "A"]),
        (["A"], ["A", "B"]),
        (["A", "B"], ["A"]),
        (1.0, 1.00001),
        (1.0, float("nan")),
        (True, 1),
        ("50", 50),
        ({"changes": [{"field": "due", "after": 1}]}, {"changes": [{"field": "due", "after": 2}]}),
        ({"version": 2}, {}),
        ({"late_reason": "It waits."}, {"late_reason": None}),
        ({"late_reason": "It waits."}, {"late_reason": ""}),
        ({"late_reason": None}, {"late_reason": "It waits."}),
        ({"warnings": ["One."]}, {"warnings": []}),
        ({"warnings": []}, {"warnings": ["One."]}),
        ({"warnings": ["One."]}, {"warnings": [{"code": "one"}]}),
    ],
)
def test_any_other_change_fails(old, new):
    with pytest.raises(AssertionError):
        assert_kept(old, new)


def test_a_difference_names_its_place():
    assert list(differences({"rows": [{"id": "A"}]}, {"rows": [{"id": "B"}]})) == ["$.rows[0].id was 'A', and is 'B'"]


def test_a_free_key_may_change_but_not_go():
    assert_kept([{"at": 1}], [{"at": 2}], free={"at"})
    assert list(differences([{"at": 1}], [{}], free={"at"})) == ["$[0].at is missing"]


def test_the_weaker_rule_sees_keys_alone():
    old = {"rows": [{"id": "A", "unit": 1}]}
    assert missing_keys(old, {"rows": [{"id": "B"}, {"id": "C", "unit": 2}]}) == []
    assert missing_keys(old, {"rows": [{"id": "A"}]}) == ["$.rows[].unit"]
