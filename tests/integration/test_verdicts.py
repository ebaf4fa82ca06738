"""Late, at risk and safe mean the same in every output, and each output says what its finishes and promises are."""

import csv
import datetime as dt
import json
import re
from types import SimpleNamespace

import openpyxl
import pytest
from playwright.sync_api import expect

from shopfleet.render.files import write_outputs
from shopfleet.render.text.runs import show_run
from shopfleet.render.verdicts import probability_text, verdict_of
from tests.support.playing import play_book
from tests.support.processes import cli
from tests.support.screens import bar_of, fill, press
from tests.support.web import MANUAL, WebDeployment

NO_NEW_ORDERS = "only if no other order arrives"
MEAN_FINISH = "expected finish is the mean over sampled durations"


def alone_on_a_machine(id, due, **step):
    """The order starts on Monday at 08:00, and ends at any time from 09:00 to 13:00."""
    operation = {"step": 1, "machine": id, "min_hours": 1, "max_hours": 5, **step}
    return {"id": id, "due": f"2027-03-15T{due}", "operations": [operation]}


# Each of the three may end on either side of its due date, so the JSON documents call them all at_risk.
DATED = [
    alone_on_a_machine("unlikely", "09:03"),
    alone_on_a_machine("close", "12:00"),
    alone_on_a_machine("likely", "12:59"),
]
VERDICTS = {"unlikely": "late", "close": "at_risk", "likely": "safe"}

# On expected hours, the paint is dry on Tuesday at 08:00 and the order ends at 09:00. Quicker painting gains nothing,
# since the factory is closed, and slower painting loses up to three hours. So the mean finish is about 09:45.
PAINTED = {
    "id": "painted",
    "operations": [
        {"step": 1, "machine": "paint", "min_hours": 1, "max_hours": 7, "wait_hours": 20},
        {"step": 2, "machine": "pack", "hours": 1},
    ],
}


def verdicts_on(screen):
    found = re.findall(r"^(?:\d+ +)?(\w+) +[<>]?\d+% .* (late|at risk|safe)\b", screen, re.MULTILINE)
    return {id: verdict.replace(" ", "_") for id, verdict in found}


def verdicts_in_files(folder, page):
    """Return the verdicts by order, after checking that the CSV file, the workbook and the report agree."""
    rows = csv.DictReader((folder / "schedule.csv").read_text("utf-8-sig").splitlines())
    verdicts = {row["id"]: row["due_status"] for row in rows if row["due_status"]}
    cells = workbook_rows(folder)
    assert {row["id"].value: row["due_status"].value for row in cells if row["due_status"].value} == verdicts
    page.goto((folder / "report.html").as_uri())
    assert_drawn_with(verdicts, page)
    assert page.inner_text("body").count(NO_NEW_ORDERS) == 1
    return verdicts


def assert_drawn_with(verdicts, page):
    for id, verdict in verdicts.items():
        expect(bar_of(page, id)).to_have_text(id + {"late": " !!", "at_risk": " !", "safe": ""}[verdict])


def workbook_rows(folder):
    headers, *rows = openpyxl.load_workbook(folder / "schedule.xlsx").active.rows
    return [{header.value: cell for header, cell in zip(headers, row, strict=True)} for row in rows]


@pytest.fixture
def page(browser):
    with browser.new_page() as opened:
        yield opened


@pytest.mark.parametrize(
    ("on_time", "late_reason", "shown", "verdict"),
    [
        (None, None, "", None),
        (0.0, "It waits.", "0%", "late"),
        (0.001, "It waits.", "<1%", "late"),
        (0.5, None, "50%", "at_risk"),
        (0.899, None, "89%", "at_risk"),
        (0.9, None, "90%", "safe"),
        (0.999, None, ">99%", "safe"),
        (1.0, None, "100%", "safe"),
    ],
)
def test_a_chance_is_never_rounded_across_a_verdict(on_time, late_reason, shown, verdict):
    order = SimpleNamespace(on_time=on_time, late_reason=late_reason)
    assert (probability_text(on_time), verdict_of(order)) == (shown, verdict)


def test_sequence_gives_the_verdicts_and_explains_them(write):
    flags = ["--start", "2027-03-15", "--timezone", "UTC", "--effort", "0.1"]
    screen = cli("sequence", write(json.dumps([*DATED, PAINTED]), "orders.json"), *flags).stdout
    assert verdicts_on(screen) == VERDICTS
    assert [screen.count(note) for note in ("below 90%", MEAN_FINISH, NO_NEW_ORDERS)] == [1, 1, 1]

    screen = cli("sequence", write("id,hours\nA,1\n"), *flags).stdout
    assert [screen.count(note) for note in ("below 90%", MEAN_FINISH, NO_NEW_ORDERS)] == [0, 0, 1]


def test_in_a_run_the_actual_finish_decides_what_is_late(tmp_path, capsys, page):
    book = [
        *DATED,
        alone_on_a_machine("unlucky", "12:50", actual_hours=5),
        alone_on_a_machine("lucky", "10:00", actual_hours=1),
    ]
    verdicts = VERDICTS | {"unlucky": "late", "lucky": "at_risk"}
    played = play_book(book, start="2027-03-15", effort=0.1)
    assert {order.id: order.due_status for order in played.result().orders} == verdicts | {"likely": "at_risk"}

    show_run(played, show_all=True)
    screen = capsys.readouterr().out
    assert verdicts_on(screen) == verdicts
    assert "Due dates: 1 safe, 2 at risk, 2 late." in screen
    assert "late if its actual finish misses" in screen
    assert screen.count(NO_NEW_ORDERS) == 1

    write_outputs(played.schedule, tmp_path)
    assert verdicts_in_files(tmp_path, page) == verdicts
    assert "2 late, 2 at risk" in page.inner_text("header")
    assert MEAN_FINISH not in page.inner_text("body")
    bar_of(page, "unlucky").hover()
    assert re.search(r"Late\. The forecast chance of being on time was 9\d%", page.inner_text("#tip"))
    assert {row["on_time"].number_format for row in workbook_rows(tmp_path)} == {"0.0%"}


@pytest.mark.live
def test_a_live_system_says_the_same_everywhere(server, tmp_path, screens, page):
    with WebDeployment(server, tmp_path) as system:
        client = system.launch(["north"], *MANUAL).client
        hopeless = {"id": "hopeless", "hours": 1, "release": "2027-03-18", "due": "2027-03-17", "factories": "west"}
        client.submit([*DATED, PAINTED, hopeless])
        client.next_day()
        rows = system.rows()
        assert {rows[id].due_status for id in VERDICTS} == {"at_risk"}

        screen = system.cli("schedule").stdout
        assert verdicts_on(screen) == VERDICTS
        assert [screen.count(note) for note in (MEAN_FINISH, NO_NEW_ORDERS)] == [1, 1]

        (quoted := tmp_path / "quoted.json").write_text(json.dumps([alone_on_a_machine("new", "09:03")]))
        screen = system.cli("quote", quoted).stdout
        assert re.search(r"Late\. Its chance of being on time is (<1|1|2)%", screen)  # sampled, around 1.25%
        assert screen.count(NO_NEW_ORDERS) == 1

        client.report(tmp_path / "out")
        assert verdicts_in_files(tmp_path / "out", page) == VERDICTS
        assert "2 late, 1 at risk" in page.inner_text("header")
        assert "hopeless is in no plan, and is late." in page.inner_text("#risks")
        assert MEAN_FINISH in page.inner_text("#dispatch")
        (last_step,) = (row for row in workbook_rows(tmp_path / "out") if row["machine"].value == "pack")
        step_finish, order_finish = last_step["finish_at"], last_step["order_finish_at"]
        assert step_finish.value == dt.datetime(2027, 3, 16, 9)
        assert abs(order_finish.value - dt.datetime(2027, 3, 16, 9, 45)) < dt.timedelta(minutes=10)
        assert "this step" in step_finish.parent.cell(1, step_finish.column).comment.text
        assert MEAN_FINISH in order_finish.parent.cell(1, order_finish.column).comment.text

        board = screens.board(system)
        assert_drawn_with(VERDICTS, board)
        expect(board.locator("#tiles")).to_contain_text("2 late, 1 at risk")
        assert board.inner_text("main").count(NO_NEW_ORDERS) == 1
        bar_of(board, "painted").click()
        dialog = board.locator("dialog")
        expect(dialog).to_contain_text(f"expected finish, Tue 16 Mar {order_finish.value:%H:%M}, is the mean")
        expect(dialog.locator("tr", has_text="pack")).to_contain_text("Tue 16 Mar 09:00")
        press(board, "Close")
        press(board, "Quote")
        fill(board, {"Hours, at least": 4, "Hours, at most": 9, "Due": "2027-03-15"})
        dialog.get_by_role("button", name="Quote").click()
        expect(dialog).to_contain_text(re.compile(rf"At risk\. Its chance of being on time is \d\d%.*{NO_NEW_ORDERS}"))
        screens.close()
