"""A sync through the board's import and over HTTP."""

import pytest
from playwright.sync_api import expect

from tests.support.screens import press
from tests.support.web import MANUAL

pytestmark = pytest.mark.live
HEADER = "id,hours,Status\n"


def book(numbers, hours=1, status="Open"):
    return "".join(f"W{number},{hours},{status}\n" for number in numbers)


def open_ids(system):
    return {id for id, (state, _) in system.states().items() if state == "assigned"}


@pytest.mark.slow
def test_the_board_lists_every_difference_and_can_undo_the_import(system, screens, write):
    system.launch(["north"], *MANUAL).client.submit(write(HEADER + book(range(260))))
    page = screens.board(system)
    dialog = page.locator("dialog")
    expect(page.locator("#undo-import")).to_be_hidden()
    export = HEADER + book(range(120), 2) + book(range(120, 245), status="Done") + "<b>NEW</b>,1,Open\n"
    page.locator("#file").set_input_files(write(export, "tuesday.csv"))
    expect(dialog).to_contain_text("1 new, 120 changed, 125 finished, 15 gone.")
    dialog.get_by_text("Changed (120)").click()
    expect(dialog.locator("tr", has_text="hours 1 → 2")).to_have_count(120)
    expect(dialog.get_by_role("cell", name="<b>NEW</b>").first).to_be_visible()

    dialog.get_by_label("Open orders that the file lacks").select_option("cancel")
    expect(dialog).to_contain_text("This would close 140 of the 260 open orders.")
    system.client.cancel("W0")
    press(page, "Close them and import")
    expect(dialog).to_contain_text("This would close 140 of the 259 open orders.")
    assert len(open_ids(system)) == 259
    press(page, "Close them and import")
    expect(page.locator("#toast")).to_contain_text("125 finished, 15 cancelled, 1 in conflict.")
    press(page, "Show")
    expect(dialog).to_contain_text("It is cancelled here, and open in the export.")
    press(page, "Close")
    assert len(open_ids(system)) == 120

    press(page, "Undo the last import")
    expect(dialog).to_contain_text("tuesday.csv")
    press(page, "Undo the import")
    expect(dialog).to_contain_text("259 orders restored and 1 withdrawn")
    assert open_ids(system) == {f"W{number}" for number in range(1, 260)}


@pytest.mark.slow
def test_a_column_of_factories_under_an_unknown_header_draws_a_warning(system, write):
    client = system.launch(["north", "south"], *MANUAL).client
    with pytest.warns(UserWarning, match="'Usine' names factories"):
        client.submit(write("id,hours,Usine\nR1,1,North\nR2,1,south\n"), dry_run=True)


def test_a_program_syncs_over_http(system):
    planner = system.launch(["north"], *MANUAL).planner()
    orders = [{"id": f"W{number}", "hours": 2, "weight": 7} for number in range(8)]
    planner.post("/api/v1/orders", json=orders)
    export = [{"id": "W0", "due": "2027-03-19"}, {"id": "W1", "status": "done"}]
    assert planner.post("/api/v1/orders?missing=done", json=orders).status_code == 400
    assert planner.post("/api/v1/orders?sync=true&missing=done", json=export).status_code == 409
    assert len(open_ids(system)) == 8
    receipts = planner.post("/api/v1/orders?sync=true&missing=done&confirm=true", json=export).json()
    assert [it["outcome"] for it in sorted(receipts, key=lambda it: it["id"])] == ["updated", *["finished"] * 7]
    assert [change["field"] for receipt in receipts for change in receipt["changes"]] == ["due"]
    assert len(planner.post("/api/v1/commands", json={"type": "undo_import"}).json()["restored"]) == 8
