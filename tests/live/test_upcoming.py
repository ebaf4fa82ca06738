"""Orders that wait for their release, against real services: what a planner and the floor are shown."""

import csv
import json

import pytest

from shopfleet.queries.previews import preview
from shopfleet.queries.view import View
from shopfleet_shared.messages.commands import Cancel
from shopfleet_shared.runtime.server import Server
from tests.support.deployment import Deployment
from tests.support.processes import SHOP_CASES

pytestmark = pytest.mark.live
MONDAY = ("--clock", "manual", "--start", "2027-03-15", "--timezone", "UTC", "--effort", "0.1")


@pytest.fixture
def system(server, tmp_path):
    with Deployment(server, tmp_path) as deployment:
        yield deployment


def test_an_order_that_waits_for_its_release_is_late_on_monday(system, server, tmp_path):
    client = system.launch(["north"], *MONDAY).client
    client.submit(SHOP_CASES / "unreleased.csv")
    client.submit({"id": "NOWHERE", "hours": 1, "release": "2027-03-17", "due": "2027-03-30", "factories": ["east"]})
    client.next_day()

    (schedule,) = client.schedule()
    (now,), (later,) = schedule.plan.orders, schedule.plan.upcoming
    assert (now.id, now.due_status, later.id, later.due_status, later.on_time) == (
        "NOW",
        "safe",
        "LATER",
        "late",
        0.001,
    )
    assert (later.release_at, later.finish_at) == ("2027-03-16T08:00:00+00:00", "2027-03-19T15:00:00+00:00")
    assert (later.reason, later.late_reason) == (
        "It is released on 2027-03-16.",
        "It waits 15.5 h for MILL, behind NOW.",
    )
    record = client.orders()[1]
    assert (record.state, record.factory, record.likely_factory) == ("waiting", None, "north")
    (status,) = client.status().factories
    assert (status.backlog, status.load_hours, status.upcoming, status.upcoming_hours) == (1, 23.5, 1, 15.5)
    view = View(Server(server.url, "shopfleet"))
    without_now = preview(view, Cancel(id="NOW"))
    view.server.close()
    assert (without_now.before.late, without_now.after.late) == (["LATER"], [])

    system.cli("report", "--out", tmp_path / "out")
    screen = system.cli("schedule").stdout
    assert "from Tue 16 Mar 08:00" in screen and "LATER is late." in screen
    assert "Waiting, and in none of these plans: NOWHERE." in screen
    with (tmp_path / "out" / "schedule.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["id"], row["due_status"], row["waiting_reason"]) for row in csv.DictReader(file)]
    assert rows == [("NOW", "safe", ""), ("LATER", "late", "It is released on 2027-03-16.")]
    report = (tmp_path / "out" / "report.html").read_text()
    assert "2 orders, 1 not released yet" in report
    assert "It is released on 2027-03-17. No factory named east has registered." in report

    client.done("NOW", actual_hours=2)
    assert [(work.action, work.id) for work in client.next("north")] == [("idle", None)]


@pytest.mark.slow
def test_the_plan_of_upcoming_orders_survives_restarts_and_a_quote_is_what_is_then_planned(system):
    client = system.launch(["north", "south"], *MONDAY).client
    client.submit([{"id": f"O{at}", "hours": 3 + at, "release": f"2027-03-{15 + at % 4}"} for at in range(10)])
    client.next_day()

    def rows():
        return {row.id: (it.factory, row.finish_at) for it in client.schedule() for row in it.plan.all_rows}

    before = rows()
    for name in ("coordinator", "north"):
        system.kill(name)
        system.start(name)
    system.await_status({"north": "up", "south": "up"})
    client.replan()
    assert rows() == before and len(before) == 10

    order = {"id": "new", "hours": 2, "release": "2027-03-17"}
    quote = client.quote(order)
    client.submit(order)
    client.replan()
    assert rows()["new"] == (quote.factory, quote.finish_at)
    received = [line["order"] for line in system.all_lines() if line["event"] == "order_received"]
    assert sorted(received) == ["O0", "O4", "O8"]


@pytest.mark.slow
def test_next_keeps_a_machine_free_for_an_upcoming_order_only_where_the_plan_means_that(system):
    client = system.launch(["north"], *MONDAY).client
    client.submit(
        [
            {"id": "first", "min_hours": 1, "max_hours": 14, "weight": 50},
            {"id": "long", "hours": 20, "weight": 2},
            {"id": "short", "hours": 5, "weight": 0.1},
            {"id": "rush", "hours": 6, "weight": 9, "release": "2027-03-16", "due": "2027-03-16"},
        ]
    )
    client.next_day()
    client.done("first", actual_hours=6)

    def next_work():
        (work,) = json.loads(system.cli("next", "north", "--json").stdout)
        return work["action"], work["id"], work["kept_for"], work["wait_until"]

    assert next_work() == ("take", "long", None, None)
    client.set_policy("on_time")
    client.replan()
    assert next_work() == ("idle", None, "rush", "2027-03-16T08:00:00+00:00")
    assert "Keep it free for rush, which is not released yet" in system.cli("next", "north").stdout

    client.undo("first")
    client.done("first", actual_hours=2)
    assert next_work() == ("take", "short", None, None)
