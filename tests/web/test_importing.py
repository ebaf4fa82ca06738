"""The board's import offers the reader's remedies as plain buttons, and never shows a flag."""

import base64
import re

import pytest
from playwright.sync_api import expect

from tests.support.remedies import FAULTS, WARNINGS
from tests.support.screens import press

pytestmark = pytest.mark.live


def first_case(code, number=0):
    return [case for case in (*WARNINGS, *FAULTS) if case.code == code][number]


BUTTONS = [
    (first_case("unused_quantity"), "Read the hours as per order"),
    (first_case("unused_quantity", 1), "Read the hours as per piece. Use “Pieces ordered” for “Quantity”"),
    (first_case("long_durations"), "Read the durations as minutes"),
    (first_case("unused_dependencies"), "Use no column for “predecessor”"),
    (first_case("unused_finish_date"), "Use “Closed on” for “actual finish”"),
    (first_case("unused_status"), "Leave out rows whose “Stage” is “shipped” or “void”"),
    (first_case("unused_machine_columns"), "Use Saw to Lathe as machines"),
    (first_case("unused_sheet"), "Read the orders from “Open”. Read the routings from “Times”"),
    (first_case("ambiguous_encoding"), "Read the text as Cyrillic"),
    (first_case("repeated_step"), "Use any one of the machines"),
    (first_case("unreadable_cell"), "Read the day first"),
    (first_case("unreadable_cell", 1), "Read the point as the decimal mark"),
]


def sent(content, name):
    return {
        "name": name,
        "content": base64.b64encode(content.encode() if isinstance(content, str) else content).decode(),
    }


def is_booked(case):
    """The board's import books finished and cancelled rows, and so does not warn that they are left out."""
    return case.code == "rows_left_out" and re.search("Status|Remaining", str(case.content))


def test_no_remark_names_a_flag(lasting):
    planner = lasting.planner()
    plain = "id,min_hours,max_hours\nA,1,2"
    bad_options = [{"sheet": "May"}, {"routings": "Steps"}, {"encoding": "x"}, {"spread": 20}, {"spread": "20%"}]
    bad_options += [{"only": {"id": "B"}}, {"skip": {"x": "y"}}, {"columns": {"x": "id"}}, {"machine_columns": "x"}]
    uploads = [(case.content, case.options, case.routings) for case in (*WARNINGS, *FAULTS) if not is_booked(case)]
    for content, options, routings in [*uploads, *((plain, options, None) for options in bad_options)]:
        files = {"orders": sent(content, "orders"), "routings": routings and sent(routings, "routings")}
        answer = planner.post("/page/files", json=files | {"options": options})
        assert answer.json().get("faults") or answer.json()["warnings"]
        assert not re.search("--[a-z]", answer.text)


def test_faults_past_the_limit_are_counted(lasting):
    content = "id,hours\n" + "".join(f"A{number},\n" for number in range(30))
    faults = lasting.planner().post("/page/files", json={"orders": sent(content, "orders.csv")}).json()["faults"]
    assert [(it["place"]["row"], it["remedies"][0]["options"]) for it in faults[:-1]] == [
        (row, {"skip": {"hours": [""]}}) for row in range(2, 27)
    ]
    assert faults[-1] == {"text": "... and 5 more.", "remedies": []}


@pytest.mark.slow
def test_each_kind_of_remedy_is_a_button_that_ends_its_remark(lasting, screens, write):
    page = screens.board(lasting)
    dialog = page.locator("dialog")
    for case, label in BUTTONS:
        page.locator("#file").set_input_files(write(case.content))
        button = dialog.get_by_role("button", name=label, exact=True)
        remark = dialog.locator(".remark", has=page.get_by_role("button", name=label, exact=True))
        text = remark.locator("div").first.inner_text()
        expect(dialog).not_to_contain_text("--")
        button.click()
        expect(dialog).not_to_contain_text(text)
        expect(dialog.get_by_role("button", name="Import")).to_be_visible()
        press(page, "Cancel")


def test_a_remedy_that_needs_a_header_leads_to_the_list_of_columns(lasting, screens, write):
    page = screens.board(lasting)
    page.locator("#file").set_input_files(write(first_case("unnumbered_steps").content))
    press(page, "Choose the column")
    expect(page.locator("dialog select[name=step]")).to_be_focused()
    page.locator("dialog select[name=step]").select_option("N")
    expect(page.locator("dialog .remark")).to_have_count(0)


def test_a_button_applies_its_remedy(lasting, screens, write):
    page = screens.board(lasting)
    page.locator("#file").set_input_files(write("id,hours,Qty\nA,7,11"))
    expect(page.locator("dialog .remark")).to_contain_text("If not: Read the hours as per order")
    press(page, "Read the hours as per piece")
    expect(page.locator("dialog .remark")).to_have_count(0)
    expect(page.locator("dialog tbody").last).to_contain_text("77")
