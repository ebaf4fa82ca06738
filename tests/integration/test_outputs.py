"""The exports, the terminal and the report, which is tested in a real browser."""

import csv
import datetime as dt

import openpyxl
import pytest

from benchmarks import instances
from shopfleet.render.files import write_outputs
from tests.support.deployment import Deployment
from tests.support.playing import play_book
from tests.support.processes import EXAMPLES, cli

HOSTILE = [
    "=1+1",
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "@SUM(A1)",
    "[bold]\x1b[2J{{7*7}}",
]


@pytest.fixture
def open_report(browser):
    """Any console message, script error, dialog or request beyond the file itself fails the test."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def open_in(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_in
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    cli("run", EXAMPLES / "orders.csv", "--config", EXAMPLES / "company.toml", "--out", out)
    return out


@pytest.fixture
def hostile(tmp_path):
    book = [{"id": text, "min_hours": 1, "max_hours": 2, "due": "2027-01-04", text: text} for text in HOSTILE]
    write_outputs(play_book(book, factories=["<b>[a]/", "<b>_a__", "=2+2"]).schedule, tmp_path)
    return tmp_path


def rows_of(folder):
    return list(csv.DictReader((folder / "schedule.csv").read_text("utf-8-sig").splitlines()))


def test_the_csv_and_the_workbook_hold_the_same_schedule(example):
    rows, workbook = rows_of(example), openpyxl.load_workbook(example / "schedule.xlsx")
    assert (len(rows), workbook.sheetnames) == (32, ["north", "south", "east"])
    for sheet in workbook:
        headers, *cells = sheet.iter_rows(values_only=True)
        for row, values in zip((row for row in rows if row["factory"] == sheet.title), cells, strict=True):
            cell = dict(zip(headers, values, strict=True))
            assert (cell["id"], cell["product"], cell["profit"]) == (row["id"], row["product"], float(row["profit"]))
            assert cell["finish_at"] == dt.datetime.fromisoformat(row["finish_at"]).replace(tzinfo=None)


def test_users_text_stays_text_in_the_csv_and_the_workbook(hostile):
    assert {row["id"] for row in rows_of(hostile)} == {"'" + text if text[0] in "=@" else text for text in HOSTILE}
    assert "'=1+1" in rows_of(hostile)[0]
    workbook = openpyxl.load_workbook(hostile / "schedule.xlsx")
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert workbook.sheetnames == ["<b>_a__", "<b>_a__ (2)", "=2+2"]
    assert set(HOSTILE[:4]) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_users_text_stays_text_in_the_terminal(write):
    rows = "".join(f"{text},1\n" for text in HOSTILE)
    for screen in (
        cli("sequence", write("id,hours\n" + rows)).stdout,
        cli("sequence", write("id,hours\n" + rows * 2), status=2).stderr,
    ):
        assert "[bold]\\x1b[2J{{7*7}}" in screen
        assert "\x1b" not in screen


def test_a_large_book_makes_a_short_table(write):
    screen = cli("sequence", write("id,hours\n" + "".join(f"J{at},{1 + at % 7}\n" for at in range(500)))).stdout
    assert len(screen.splitlines()) < 45
    assert "and 470 more" in screen
    assert "Cost: " in screen and "Profit" not in screen


def test_users_text_stays_text_in_the_report(hostile, open_report):
    page = open_report(hostile)
    page.locator("#canvas .bar").first.hover()
    assert set(page.locator("#canvas .bar").all_text_contents()) == set(HOSTILE)
    assert page.locator("#names div").first.text_content() == "<b>[a]/"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_the_report_draws_describes_filters_and_prints(example, open_report):
    page = open_report(example)
    assert page.locator("#canvas .bar").count() == 32
    assert page.locator("#names div").all_text_contents() == ["north", "south", "east"]
    assert {"Fri 19 Mar", "Mon 22 Mar"} <= set(page.locator(".tick").all_text_contents())
    assert page.locator(".cases dt").all_text_contents() == ["Worst", "P10", "Expected", "P90", "Best"]
    cases = [int(text.replace(",", "")) for text in page.locator(".cases dd").all_text_contents()]
    assert cases == sorted(set(cases))
    assert "No order is late or at risk." in page.inner_text("#risks")
    assert "if the rest of the sequence is" in page.inner_text("#order-list")

    page.locator("#canvas .bar", has_text="WO-106").hover()
    assert "Could finish from Mon 15 Mar 09:06 to Mon 15 Mar 15:12" in page.inner_text("#tip")

    page.fill("#search", "dairy")
    assert (page.inner_text("#matches"), page.locator(".bar.dim").count()) == ("5 of 32 orders", 27)
    page.fill("#search", "")
    page.select_option("#factory", label="south")
    page.select_option("#day", label="Tue 16 Mar 2027")
    assert page.locator(".sheet h3").all_text_contents() == ["south, Tue 16 Mar 2027"]
    assert "Carry on" in page.inner_text(".sheet")

    page.evaluate("window.print = () => {}; 0")
    page.click("#print")
    page.emulate_media(media="print")
    assert (page.is_visible(".sheet"), page.is_visible("#gantt")) == (True, False)


def test_the_report_of_routed_orders_has_a_row_for_each_machine(tmp_path, open_report):
    played = play_book(EXAMPLES / "routes.csv", config=EXAMPLES / "routes.toml", start=None, effort=0.1)
    write_outputs(played.schedule, tmp_path)
    page = open_report(tmp_path)
    assert page.locator("#names div").all_text_contents()[:5] == [
        "north",
        "grinder",
        "inspection",
        "lathe #1",
        "lathe #2",
    ]
    page.locator("#canvas .bar", has_text="WO-206").first.hover()
    assert (page.locator("#canvas .bar").count(), page.locator(".bar.lit").count()) == (38, 4)
    assert "Step 30 on grinder" in page.inner_text("#tip")


@pytest.mark.slow
def test_the_report_stays_usable_with_2000_orders(tmp_path, open_report):
    jobs = instances.spread(2000, 0.5, seed=0)
    book = [{"id": job.id, "min_hours": job.low / 20, "max_hours": job.high / 20, "weight": job.weight} for job in jobs]
    write_outputs(play_book(book, factories=4, policy="expected", hours_per_day=24).schedule, tmp_path)
    page = open_report(tmp_path)
    assert (page.locator("#canvas .bar").count(), page.locator("#order-list tbody tr").count()) == (2000, 50)
    page.fill("#search", "J01999")
    bar = page.locator("#canvas .bar:not(.dim)")
    assert 0 < bar.bounding_box()["x"] < 1400
    bar.hover()
    assert page.inner_text("#tip b") == "J01999"


@pytest.mark.live
def test_the_report_of_a_live_system(server, tmp_path, open_report):
    with Deployment(server, tmp_path) as system:
        client = system.launch(["north"], "--clock", "manual", "--start", "2027-01-04").client
        client.report(tmp_path / "empty")
        client.submit(
            [
                {"id": id, "min_hours": low, "max_hours": low + 2, "revenue": 50}
                for id, low in zip("ABC", (1, 4, 7), strict=True)
            ]
        )
        client.next_day()
        client.done("A", 3)
        client.start("B")
        client.submit({"id": "later", "hours": 1, "release": "2027-02-01"})
        system.cli("report", "--out", tmp_path / "out")
    assert [(row["id"], row["start"], row["finish"]) for row in rows_of(tmp_path / "out")] == [
        ("B", "3.0", "8.0"),
        ("C", "8.0", "16.0"),
    ]
    assert "Nothing is planned" in open_report(tmp_path / "empty").inner_text("header")
    page = open_report(tmp_path / "out")
    assert page.locator(".tiles dd").all_text_contents()[:2] == ["47", "76"]
    assert "It is released on 2027-02-01." in page.inner_text("main")
