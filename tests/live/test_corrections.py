"""Changing an order, correcting a report and planning around trouble, against real services."""

import datetime as dt
import json
import re
import shutil
import signal

import jsonschema
import pytest

from shopfleet import Client
from shopfleet.render.schemas import schema_of
from tests.support.deployment import Deployment
from tests.support.processes import ROOT, SHOP_CASES, wait_for

pytestmark = pytest.mark.live
THURSDAY = ("--clock", "manual", "--start", "2027-03-25", "--timezone", "Europe/Berlin")


@pytest.fixture
def system(server, tmp_path):
    with Deployment(server, tmp_path) as deployment:
        yield deployment.launch(["north"], *THURSDAY)
        manual = (ROOT / "docs" / "monitoring.md").read_text()
        assert not [
            name for line in deployment.all_lines() for name in (line["event"], *line) if f"`{name}`" not in manual
        ]
        validator = jsonschema.Draft202012Validator(schema_of("event"))
        for _, fields in server.client.xrange("shopfleet:events"):
            validator.validate(json.loads(fields[b"event"]))


def entry(system):
    return {id: (row.finish_at and row.finish_at[5:16], row.due_status) for id, row in system.rows().items()}


def test_a_quote_counts_work_that_is_not_yet_released(system):
    system.client.submit(SHOP_CASES / "booked-week.csv")
    (quote,) = json.loads(system.cli("quote", SHOP_CASES / "booked-week-quote.csv", "--json").stdout)
    assert (quote["finish_at"], quote["due_status"], quote["makes_late"]) == ("2027-04-12T16:00:00+02:00", "late", [])
    assert (
        "It would make B4 late" in system.cli("quote", "--hours", 8, "--weight", 99, "--release", "2027-04-05").stdout
    )
    assert system.client.quote({"hours": 60, "weight": 99}).makes_late == ["B4"]  # it runs half a day into that week


def test_each_mornings_export_can_be_sent_again(system, write, tmp_path):
    first, second = (shutil.copy(SHOP_CASES / f"export-day{day}.csv", tmp_path) for day in (1, 2))
    system.client.submit(first)
    system.client.submit({"id": "gone", "hours": 1, "weight": 0.01})
    assert {receipt.outcome for receipt in system.client.submit(second)} == {"rejected"}
    before = system.client.orders()
    screen = system.cli("submit", second, "--update", "--dry-run").stdout
    assert "hours 5 → 10" in screen and "not in the file: gone." in screen and system.client.orders() == before

    receipts = json.loads(system.cli("submit", second, "--update", "--json").stdout)
    assert [(it["outcome"], it["changes"][0]["field"]) for it in receipts] == [
        ("updated", "exported"),
        ("updated", "hours"),
        ("updated", "due"),
    ]
    system.client.next_day()
    rows = system.rows()
    assert (rows["B"].finish - rows["B"].start, rows["C"].due_status) == (10, "late")

    def outcomes(file, **options):
        return {receipt.outcome for receipt in system.client.submit(file, **options)}

    assert (outcomes(first), outcomes(first, update=True)) == ({"repeated"}, {"ignored"})
    assert outcomes(second, update=True) == {"repeated"}
    assert outcomes(write((SHOP_CASES / "export-day1.csv").read_text()), update=True) == {"updated"}  # a new export
    assert outcomes(second, update=True, force=True) == {"updated"}


def test_a_mistyped_report_is_undone(system):
    system.client.submit(SHOP_CASES / "typo.csv")
    system.client.next_day()
    system.client.done("TYPO", 35)
    system.client.replan()
    assert entry(system)["NEXT"] == ("03-31T13:00", "late")
    assert "TYPO is now unstarted" in system.cli("undo", "TYPO").stdout
    system.client.done("TYPO", 3.5)
    assert entry(system) == {"NEXT": ("03-25T13:30", "safe")}
    (north,) = system.client.status().factories
    assert (north.done, north.realised_cost) == (1, 3.5)
    history = [(it.event.type, it.undone) for it in system.client.history("TYPO") if it.event.type != "order_started"]
    assert history == [("order_done", True), ("report_undone", False), ("order_done", False)]
    assert re.search(r"after 35 hours.* undone", system.cli("history", "TYPO").stdout)


def test_a_rush_order_interrupts_the_running_one(system):
    system.client.submit(SHOP_CASES / "rush.csv")
    system.client.next_day()
    system.client.start("LONG")
    assert "LONG was running" in system.cli("start", "RUSH", "--at", "2027-03-25T10:00").stderr
    assert entry(system).items() >= {"RUSH": ("03-25T14:00", "safe"), "LONG": ("03-29T12:00", "late")}.items()
    system.client.done("RUSH")
    assert entry(system)["LONG"] == ("03-29T12:00", "late")
    assert "Go on with LONG" in system.cli("next", "north").stdout
    system.client.start("LONG")
    system.cli("progress", "LONG", "--remaining", 3)
    assert entry(system)["LONG"] == ("03-26T09:00", "safe")
    assert "with 2 hours left" in system.cli("pause", "LONG", "--at", "2027-03-25T15:00").stdout


def test_a_factory_that_is_down_promises_no_dates(system):
    system.client.submit(SHOP_CASES / "down.csv")
    system.client.next_day()
    system.client.done("R", step=10)
    system.client.factory_down("north")
    assert entry(system) == {"R": (None, None)}
    assert [operation.finish for operation in system.rows()["R"].operations] == [None]
    assert "north is down, so no finish is promised" in system.cli("schedule").stdout
    assert [work.action for work in system.client.next("north")] == ["idle"]
    page, _, table = system.client.report(system.folder / "out")
    assert "no finish is promised" in page.read_text() and "lathe" not in table.read_text()
    system.client.factory_up("north")
    assert entry(system) == {"R": ("03-25T13:00", "safe")}


def test_the_retry_of_a_start_that_timed_out_is_granted_to_the_same_caller_alone(system):
    system.client.submit([{"id": id, "operations": [{"machine": id, "hours": 1}]} for id in ("typed", "called")])
    system.processes["coordinator"].terminate()
    system.processes["coordinator"].wait()
    caller = Client(system.server.url, timeout=0.2)
    with pytest.raises(RuntimeError, match="is queued"):
        caller.start("called")
    key = re.search(r"--key (\w+)", system.cli("start", "typed", "--timeout", 0.2, status=1).stderr)[1]
    system.start("coordinator")
    wait_for(lambda: {state for state, _ in system.states().values()} == {"started"})

    assert [system.client.start(id).type for id in ("typed", "called")] == ["message_ignored"] * 2
    caller._connection.timeout = 30
    assert [caller.start("called").type for _ in range(2)] == ["order_started", "message_ignored"]
    assert "your earlier attempt" in system.cli("start", "typed").stderr
    assert "Do not make it again" in system.cli("start", "typed", status=2).stderr
    assert system.client.start("typed", key=key).type == "order_started"
    assert [it.event.type for it in system.client.history("typed")] == ["order_started"]


@pytest.mark.slow
def test_a_planner_pins_moves_and_reports_a_breakdown(system):
    client = system.client
    client.submit([{"id": id, "hours": hours} for id, hours in zip("ABCD", (1, 2, 3, 4), strict=True)])
    client.next_day()
    system.cli("pin", "D")
    assert "The last plan moved D." in system.cli("schedule").stdout
    system.cli("pin", "B", "--at", "2027-03-25T14:00")
    assert system.planned() == {"north": ["D", "A", "B", "C"]}
    assert "D has the line then" in system.cli("pin", "C", "--at", "2027-03-25T09:00", status=2).stderr

    system.cli("downtime", "north", "--from", "2027-03-25T10:00", "--until", "2027-03-25")
    assert entry(system)["D"] == ("03-26T10:00", None)
    assert "can no longer be kept" in system.cli("schedule").stdout
    system.cli("downtime", "north", "--clear")
    assert entry(system)["D"] == ("03-25T12:00", None)

    system.start("south", "agent", "south")
    system.await_status({"south": "up"})
    assert "Unpin it first" in system.cli("move", "D", "south", status=2).stderr
    system.cli("unpin", "B")
    assert "from north to south" in system.cli("move", "C", "south").stdout
    assert "Moved 1 order" in system.cli("rebalance").stdout
    assert system.planned() == {"north": ["D", "B"], "south": ["A", "C"]}


def test_under_the_calendar_a_new_order_is_planned_unasked(server, tmp_path):
    with Deployment(server, tmp_path) as system:
        yesterday = dt.date.today() - dt.timedelta(days=1)
        client = system.launch(["north"], "--shift", "mon-sun=00:00-24:00", "--start", yesterday).client
        client.submit({"id": "A", "hours": 4})
        wait_for(lambda: system.planned() == {"north": ["A"]})
        client.submit({"id": "A", "hours": 4, "due": str(yesterday)}, update=True)
        wait_for(lambda: client.schedule()[0].plan.changes.became_late == ("A",))


def test_no_command_is_carried_out_twice_when_it_is_repeated_after_a_time_out(system):
    system.client.submit([{"id": id, "operations": [{"machine": id, "hours": 1}] * 2} for id in "ABC"])
    for id in "ABC":
        system.client.start(id)
    caller = Client(system.server.url, timeout=0.1)
    calls = [lambda: caller.done("A"), lambda: caller.progress("B", 2), lambda: caller.undo("C"), caller.next_day]
    system.processes["coordinator"].send_signal(signal.SIGSTOP)
    for call in calls:
        with pytest.raises(RuntimeError, match="is queued"):
            call()
    system.processes["coordinator"].send_signal(signal.SIGCONT)
    wait_for(lambda: system.client.status().day)

    caller._connection.timeout = 30
    assert [call().type for call in calls] == ["operation_done", "progress_reported", "report_undone", "day_opened"]
    assert ([len(system.client.history(id)) for id in "ABC"], system.client.status().day) == ([2, 2, 2], 1)


def test_a_running_system_keeps_its_reading_settings(server, tmp_path, write):
    config = write('[reading]\nunit = "minutes"', "company.toml")
    with Deployment(server, tmp_path) as system:
        client = system.launch(["north"], "--config", config, *THURSDAY).client
        system.cli("submit", write("Order,Duration\nA,90"))
        client.submit(write("Order,Duration\nB,30"))
        client.next_day()
        assert {id: row.finish - row.start for id, row in system.rows().items()} == {"A": 1.5, "B": 0.5}
