"""The changeover table is read like an order file, and each of its faults is named by row and column."""

import pytest

from shopfleet.reading.changeovers import read_changeovers
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.errors import InputError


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
