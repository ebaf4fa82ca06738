"""The changeover table is read like an order file, and each of its faults is named by row and column."""

import pytest

import shopfleet
from shopfleet.reading.changeovers import read_changeovers
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.errors import InputError
from tests.support.processes import SHOP_CASES


def test_blanks_and_wildcards_are_read_and_an_unused_column_is_named(write):
    warnings = []
    path = write("From;To;Minutes;Machine;Note\nred;white;90;*;x\n;red;0;oven;")
    assert read_changeovers(path, warnings) == (
        Changeover("red", "white", 1.5, None),
        Changeover(None, "red", 0, "oven"),
    )
    assert warnings == [f"{path}: column 'Note' is not from, to, hours or machine, and is unused."]


def test_every_fault_is_listed(write):
    path = write("from,to,hours\na,b,1\na,b,2\na,,1\na,c,\na,d,-1\na,e,soon")
    with pytest.raises(InputError) as refusal:
        read_changeovers(path, [])
    assert [fault.removeprefix(f"{path}, ").partition(". ")[0] for fault in refusal.value.faults] == [
        "row 3, column hours: the same changeover takes 1 h in row 2",
        "row 4, column to: it is blank",
        "row 5, column hours: it is blank",
        "row 6, column hours: hours -1.0 must be at least 0.",
        "row 7, column hours: 'soon' is not a duration",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("to,hours\na,1", "the column from is missing"),
        ("from,to\na,b", "the column hours is missing"),
        ("from,to,hours", "a header, but no changeovers"),
    ],
)
def test_an_incomplete_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_changeovers(write(content), [])


@pytest.mark.filterwarnings("ignore:.*changeover_id")
@pytest.mark.parametrize("name", ["changeover-headers.csv", "changeover-matrix.csv"])
def test_two_families_are_done_at_half_past_ten(name):
    plan = shopfleet.sequence(SHOP_CASES / "changeover-orders.csv", changeovers=SHOP_CASES / name, start="2027-03-15")
    assert max(row.finish_at for row in plan.orders).startswith("2027-03-15T10:30")


@pytest.mark.parametrize(
    ("content", "is_assumed"),
    [
        ("toFamily,fromFamily,changeover_minutes\nwhite,red,90\nred,white,30", False),
        ("Von Farbe;Nach Farbe;Umrüsten (min)\nred;white;90\nwhite;red;30", False),
        ("Önceki,Sonraki,Süre (min)\nred,white,90\nwhite,red,30", True),
        ("from \\ to (min),red,white\nred,-,90\nwhite,30,", False),
        ("WHITE,RED,FROM\n1.5,,red\n,0.5,white", False),
        ("to,red,white\nred,,0.5\nwhite,1.5,", False),
        ("Changeovers in minutes\n,red,white\nred,,90\nwhite,30,", True),
    ],
)
def test_each_layout_keeps_the_direction(write, content, is_assumed):
    warnings = []
    found = read_changeovers(write(content), warnings)
    assert set(found) == {Changeover("red", "white", 1.5, None), Changeover("white", "red", 0.5, None)}
    assert ["is taken to go from" in warning for warning in warnings] == [True] * is_assumed


def test_a_matrixs_totals_and_remarks_are_no_families(write):
    warnings = []
    path = write("from,red,white,Remarks\n-,-,-,-\nred,,2,checked\nTotal,,2,")
    assert read_changeovers(path, warnings) == (Changeover("red", "white", 2, None),)
    assert ("totals row" in warnings[0], "'Remarks'" in warnings[1]) == (True, True)


def test_a_matrix_may_name_machines_and_its_faults_have_their_cells(write):
    path = write("machine,from,red,white\noven,red,,2\nbooth,red,,1")
    assert read_changeovers(path, []) == (Changeover("red", "white", 2, "oven"), Changeover("red", "white", 1, "booth"))
    with pytest.raises(InputError, match="row 3, column red: 'soon' is not a duration"):
        read_changeovers(write("from,red,white\nred,0,1\nwhite,soon,0"), [])


def test_changeovers_that_look_like_minutes_draw_a_warning(write):
    warnings = []
    read_changeovers(write("from,red,white\nred,0,45\nwhite,30,0"), warnings)
    assert "a typical changeover is read as 37.5 hours" in warnings[0]
