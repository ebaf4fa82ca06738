"""The planning board, in Chromium, on a running system."""

import datetime as dt
import re

import pytest
from playwright.sync_api import expect

from tests.support.processes import wait_for
from tests.support.screens import bar_of, drag, fill, press
from tests.support.web import MANUAL

pytestmark = pytest.mark.live

EXPORT = """Order,Aufw.,Due,Plant,Customer
WO-1,240,2027-03-19,north,Dairy
WO-2,180,2027-03-19,north,Quarry
WO-3,360,2027-03-15,north,Shipyard
WO-4,120,2027-03-19,,Brewery
WO-5,600,2027-03-19,south,Brewery
"""
HOSTILE = ["<img src=x onerror=alert(1)>", "</script><script>alert(1)</script>", "javascript:alert(1)", "__proto__"]


def records(system):
    return {record.id: record for record in system.client.orders()}


def import_the_export(page, system, file):
    dialog = page.locator("dialog")
    page.locator("#file").set_input_files(file)
    expect(dialog).to_contain_text("It cannot be read as it stands.")
    dialog.get_by_label("Hours", exact=False).first.select_option("Aufw.")
    expect(dialog).to_contain_text("5 orders: 5 new.")
    dialog.get_by_label("Durations are in").select_option("minutes")
    expect(dialog).to_contain_text("Aufw. as hours in minutes")
    assert system.states() == {}
    press(page, "Import")
    expect(page.locator("#toast")).to_contain_text("Imported: 5 new.")


def test_a_planners_morning(system, screens, write):
    page = screens.board(system.launch(["north", "south"], *MANUAL), name="office")
    dialog = page.locator("dialog")
    expect(page.locator("#welcome")).to_contain_text("There are no orders yet")
    import_the_export(page, system, write(EXPORT))

    worry = page.locator("#worry-list tbody tr")
    expect(worry).to_have_count(1)
    expect(worry).to_contain_text(re.compile("WO-3.*late.*0%.*WO-2", re.IGNORECASE))
    expect(bar_of(page, "WO-3")).to_have_text("WO-3 !!")

    press(page, "Quote")
    fill(page, {"Hours, at least": 1, "Hours, at most": 2, "Due": "2027-03-19"})
    dialog.get_by_role("button", name="Quote").click()
    expect(dialog).to_contain_text("Its chance of being on time is 100%")
    assert len(system.states()) == 5
    fill(page, {"Order number": "WO-6"})
    press(page, "Book it")
    expect(bar_of(page, "WO-6")).to_be_visible()

    late_bar = bar_of(page, "WO-3")
    drag(page, late_bar, page.locator("#canvas").bounding_box()["x"] + 5, late_bar.bounding_box()["y"] + 5)
    expect(dialog).to_contain_text("Pin WO-3 as next?")
    expect(dialog).to_contain_text("It brings WO-3 on time.")
    assert not records(system)["WO-3"].pinned
    press(page, "Confirm")
    expect(late_bar).to_have_text("◆ WO-3")
    expect(page.locator("#worries")).to_be_hidden()
    assert system.planned()["north"][0] == "WO-3"

    press(page, "Breakdown")
    fill(page, {"Until": "2027-03-16T12:00"})
    press(page, "Plan round it")
    unchosen = dialog.locator("select:invalid")
    expect(unchosen).to_be_focused()
    unchosen.select_option("north")
    press(page, "Plan round it")
    expect(page.locator("#canvas .down")).to_have_count(1)
    expect(page.locator("#changes")).to_contain_text("WO-3 became late")
    assert system.rows()["WO-3"].start_at.startswith("2027-03-16T12:00")
    press(page, "Undo")
    expect(page.locator("#canvas .down")).to_have_count(0)

    late_bar.click()
    expect(dialog.locator("tr", has_text="pinned")).to_contain_text("office")


@pytest.mark.slow
def test_an_order_is_moved_changed_and_cancelled_and_the_policy_is_set(system, screens):
    client = system.launch(["north", "south"], *MANUAL).client
    client.submit([{"id": name, "hours": 4, "due": "2027-03-15", "colour": "red", "late_cost": 50} for name in "ABCD"])
    client.replan()
    page = screens.board(system)
    dialog = page.locator("dialog")
    moved = system.planned()["north"][0]
    other = bar_of(page, system.planned()["south"][0]).bounding_box()

    drag(page, bar_of(page, moved), other["x"] + 30, other["y"] + 5)
    expect(dialog).to_contain_text(re.compile(f"Move {moved} to south.*Late orders011 more.*It makes . late"))
    assert system.states()[moved] == ("assigned", "north")
    press(page, "Confirm")
    wait_for(lambda: system.states()[moved] == ("assigned", "south"))
    press(page, "Undo")
    expect(page.locator("#toast")).to_contain_text("north")

    bar_of(page, "A").click()
    press(page, "Change")
    fill(page, {"Hours, at most": 6})
    press(page, "Save")
    expect(page.locator("#toast")).to_have_text("A is changed.")
    changes = [record.event.changes for record in client.history("A") if record.event.type == "order_changed"]
    assert {change.field for change in changes[0]} == {"hours"}
    assert records(system)["A"].labels["colour"] == "red"

    bar_of(page, "B").click()
    press(page, "Cancel the order")
    expect(bar_of(page, "B")).to_have_count(0)
    page.get_by_role("searchbox").fill("B")
    page.keyboard.press("Enter")
    press(page, "Undo the cancellation")
    wait_for(lambda: system.states()["B"][0] == "assigned")

    press(page, "Policy: efficient")
    dialog.get_by_label("Plan by").select_option("fifo")
    press(page, "Show the effect")
    expect(dialog).to_contain_text("Nothing has changed yet.")
    press(page, "Confirm")
    expect(page.locator("#policy")).to_have_text("Policy: fifo")
    wait_for(lambda: {schedule.plan.policy for schedule in client.schedule()} == {"fifo"})


@pytest.mark.slow
def test_an_empty_system_offers_the_example_and_all_works_by_keyboard(system, screens):
    page = screens.open(system.launch(["north"], *MANUAL).url)
    page.get_by_label("Token").press_sequentially(system.token("planner") + "\n")
    press(page, "Load an example shop")
    expect(page.locator("#toast")).to_have_text("The example has 11 orders.")
    expect(page.locator("#canvas .bar").first).to_be_visible()

    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return page.locator(":focus").get_attribute("aria-label")
        raise AssertionError(f"The tab key never reaches {selector}.")

    first = tab_to("#canvas .bar")
    page.keyboard.press("ArrowRight")
    second = page.locator(":focus").get_attribute("aria-label")
    assert second != first
    id = second.split(",")[0]
    page.keyboard.press("Enter")
    expect(page.locator("dialog")).to_contain_text("Nine times in ten")
    tab_to('button:text("Pin as next")')
    page.keyboard.press("Enter")
    expect(page.locator("dialog")).to_contain_text("Nothing has changed yet.")
    tab_to('button:text("Confirm")')
    page.keyboard.press("Enter")
    wait_for(lambda: records(system)[id].pinned)


def test_users_text_stays_text_and_a_viewer_changes_nothing(system, screens):
    client = system.launch(["north"], *MANUAL).client
    client.submit([{"id": text, "hours": 9, "due": "2027-03-15", text: text} for text in HOSTILE])
    client.replan()
    page = screens.board(system, "viewer", name=HOSTILE[0])
    for text in HOSTILE:
        press(page, text)
        expect(page.locator("dialog h2")).to_have_text(text)
        expect(page.locator("dialog")).to_contain_text(f"{text}: {text}")
        expect(page.locator("dialog").get_by_role("button")).to_have_text(["Close"])
        page.keyboard.press("Escape")
    expect(page.locator(".tools").get_by_role("button")).to_have_text(["Export the orders", "Quote"])
    page.locator("#canvas .bar").first.hover()
    expect(page.locator("#tip")).to_be_visible()
    assert page.locator("body img").count() == 1
    page.get_by_role("link", name="Floor screen").click()
    expect(page.locator(".order")).to_have_text(system.planned()["north"][0])
    assert page.locator("#stations").locator("img, script, button").count() == 0


@pytest.mark.slow
def test_orders_in_no_plan_are_found_and_come_first_if_their_dates_are_in_doubt(system, screens):
    client = system.launch(["north"], *MANUAL).client
    client.submit({"id": "begun", "hours": 1, "due": "2027-03-19"})
    client.next_day()
    client.start("begun")
    later = {"hours": 9, "release": "2027-03-18"}
    dues = {"hopeless": "2027-03-17", "tight": "2027-03-18", "easy": "2027-03-19"}
    client.submit([later | {"id": id, "due": due, "customer": f"for {id}"} for id, due in dues.items()])
    client.factory_down("north")
    page = screens.board(system)
    stranded = [f"{id}.*At risk.*north is down" for id in ("begun", "tight", "easy")]
    worries = [re.compile(it) for it in ("hopeless.*Late.*before its release", *stranded)]
    expect(page.locator("#worry-list tbody tr")).to_have_text(worries)
    expect(page.locator("#alerts")).to_have_text("north is down.")
    expect(screens.floor(system, "north").locator(".station")).to_contain_text("The factory is down.")
    page.get_by_role("searchbox").fill("for eas")
    page.keyboard.press("Enter")
    expect(page.locator("dialog h2")).to_have_text("easy")


@pytest.mark.slow
def test_nothing_that_the_planner_has_not_seen_is_undone(system, screens):
    client = system.launch(["north"], *MANUAL).client
    order = {"id": "A", "min_hours": 1, "expected_hours": 2, "max_hours": 10}
    client.submit([order, {"id": "B", "hours": 1}])
    client.next_day()
    page = screens.board(system)
    dialog = page.locator("dialog")

    def change_a():
        bar_of(page, "A").click()
        press(page, "Change")
        fill(page, {"Hours, at most": 9})

    change_a()
    client.submit(order | {"customer": "Dairy"}, update=True)
    press(page, "Save")
    expect(dialog).to_contain_text("A has changed since this was opened")
    press(page, "Cancel")
    change_a()
    press(page, "Save")
    expect(dialog).to_be_hidden()
    stored = system.planner().get("/page/order?id=A").json()["order"]
    assert stored == order | {"max_hours": 9, "customer": "Dairy"}

    client.pin("A", at=dt.datetime(2027, 3, 16, 9))
    bar_of(page, "A").click()
    press(page, "Pin as next")
    press(page, "Confirm")
    wait_for(lambda: system.rows()["A"].pinned_at is None)
    press(page, "Undo")
    wait_for(lambda: system.rows()["A"].pinned_at == "2027-03-16T09:00:00+00:00")

    bar_of(page, "B").click()
    expect(dialog).to_contain_text("assigned")
    client.start("B")
    press(page, "Cancel the order")
    expect(dialog).to_contain_text("B has changed since this was opened")
    assert system.states()["B"] == ("started", "north")


@pytest.mark.slow
def test_ending_a_breakdown_leaves_later_maintenance(system, screens):
    client = system.launch(["north"], *MANUAL).client
    client.submit({"id": "A", "hours": 20})
    client.next_day()
    client.downtime("north", since=dt.datetime(2027, 3, 17, 8), until=dt.datetime(2027, 3, 17, 12))
    client.downtime("north", until=dt.datetime(2027, 3, 15, 10))
    page = screens.board(system)
    expect(page.locator("#canvas .down")).to_have_count(2)
    expect(screens.floor(system, "north").locator(".station")).to_contain_text("Down until Mon 15 Mar 10:00")
    press(page, "Breakdown")
    expect(page.locator("dialog")).to_contain_text("down from Wed 17 Mar 08:00 until Wed 17 Mar 12:00")
    press(page, "It is back")
    expect(page.locator("#canvas .down")).to_have_count(1)
    assert system.rows()["A"].finish_at == "2027-03-17T16:00:00+00:00"


@pytest.mark.slow
def test_a_fault_in_the_form_is_told_in_its_words_and_what_was_typed_stays(system, screens):
    page = screens.board(system.launch(["north"], *MANUAL))
    press(page, "Add an order")
    fill(page, {"Order number": "A", "Hours, at least": 5, "Hours, at most": 2})
    press(page, "Book it")
    expect(page.locator("dialog .fault")).to_contain_text("“Hours, at least” 5 is above “Hours, at most” 2")
    fill(page, {"Hours, at most": 6})
    press(page, "Book it")
    expect(bar_of(page, "A")).to_be_visible()
    screens.excuse_failed_requests()


@pytest.mark.slow
def test_a_revoked_token_is_signed_out(system, screens):
    page = screens.board(system.launch(["north"], *MANUAL), name="leaver")
    expect(page.locator("#welcome")).to_be_visible()
    system.tokens.revoke("leaver")
    expect(page.locator("#sign-in-note")).to_contain_text("revoked")
    screens.excuse_failed_requests()


@pytest.mark.slow
def test_a_persons_bar_opens_its_order_and_is_not_dragged(system, screens, write):
    config = write("[factories.north]\noperators = { Ann = {} }", "company.toml")
    client = system.launch(["north"], *MANUAL, "--config", config).client
    client.submit([{"id": id, "operations": [{"machine": "lathe", "hours": 2}]} for id in "AB"])
    client.replan()
    page = screens.board(system)
    stints = page.locator("#canvas .person .bar")
    expect(stints).to_have_count(2)
    expect(page.locator(".legend")).to_contain_text("Stands still", use_inner_text=True)

    left = page.locator("#canvas").bounding_box()["x"] + 5
    later_work = page.locator("#canvas .machine:not(.person) .bar").last
    for dragged, target in ((stints.last, later_work), (later_work, stints.last)):
        dragged.scroll_into_view_if_needed()
        drag(page, dragged, left, target.bounding_box()["y"] + 5)
    stints.last.click()
    expect(page.locator("dialog h2")).to_have_text(stints.last.text_content())
    assert not any(record.pinned for record in client.orders())
