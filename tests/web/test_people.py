"""Absences, single units and named reports, through the commands, the API and the pages."""

import datetime as dt
import json
import re
import shlex

import jsonschema
import pytest
from playwright.sync_api import expect

from shopfleet.render.schemas import schema_of
from tests.support.processes import ROOT, wait_for
from tests.support.screens import press
from tests.support.web import MANUAL

pytestmark = [pytest.mark.live, pytest.mark.slow]

COMPANY = """
[factories.north]
machines = { lathe = 2, mill = 1 }
tools = { jig = 1 }
downtime = [{ machine = "mill", from = 2027-04-05, until = 2027-04-06 }]
operators = { ann = { skills = ["mill"] }, turners = { count = 2, skills = ["lathe"] } }
"""


@pytest.fixture
def shop(system, write):
    system.launch(["north"], *MANUAL, "--config", write(COMPANY, "company.toml"))
    steps = {"A": {"machine": "lathe", "hours": 2, "tool": "jig"}, "B": {"machine": "mill", "hours": 3, "tool": "jig"}}
    system.client.submit([{"id": id, "operations": [step]} for id, step in steps.items()])
    system.client.next_day()
    yield system
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    lines = [line for line in system.all_lines() if line["service"] == "coordinator"]
    assert not [name for line in lines for name in (line["event"], *line) if f"`{name}`" not in manual]
    validator = jsonschema.Draft202012Validator(schema_of("event"))
    for _, fields in system.server.client.xrange("shopfleet:events"):
        validator.validate(json.loads(fields[b"event"]))


def test_entries_and_named_reports_by_command(shop):
    client = shop.client
    client.downtime("north", "lathe", unit=1, until=dt.date(2027, 3, 19))
    answer = shop.cli("downtime", "north", "lathe", "--unit", 1, "--until", "2027-03-16T10:00").stdout
    shop.cli(*shlex.split(answer.split("`")[1])[1:])
    listed = [(it.entry, it.source, it.unit, it.until_at[5:10]) for it in client.downtimes()]
    assert listed == [(1, "reported", 1, "03-20"), (None, "config", None, "04-07")]
    assert "config file" in shop.cli("downtimes").stdout

    assert "All 2 people of turners" in shop.cli("absence", "north", "turners", "--until", "2027-03-15").stdout
    client.absence("north", "turners", entry=2, clear=True)
    floor = shop.caller(shop.token("floor", "north"))
    absence = {"type": "absence", "factory": "north", "operator": "turners 1", "until": "2027-03-17T08:00Z"}
    assert floor.post("/api/v1/commands", json=absence).status_code == 403
    assert shop.planner().post("/api/v1/commands", json=absence).json()["people"] == 1
    assert [(it["entry"], it["member"]) for it in floor.get("/api/v1/absences").json()] == [(3, 1)]

    assert "lathe #2: Take A, step 1. Operator: turners 2. Tool: jig." in shop.cli("next", "north").stdout
    assert shop.cli("next", "north", "--operator", "turners").stdout.splitlines() == [
        "turners 1: Not at work until Wed 17 Mar 2027 08:00. Nothing is planned.",
        "turners 2: Take A, step 1, on lathe #2. Tool: jig.",
    ]
    (answer,) = floor.get("/api/v1/next", params={"factory": "north", "operator": "ann"}).json()
    assert (answer["action"], answer["id"], answer["waits_for"]) == ("wait", "B", "tool")
    with pytest.raises(ValueError, match="Did you mean ann"):
        client.next("north", operator="anne")

    started = client.start("A", operator="turners")
    assert (started.unit, started.member, started.conflicts) == (2, 2, ())
    assert "turners 2 has the work." in client.start("A", operator="turners", member=1).reason
    progress = shop.cli("progress", "A", "--remaining", 1, "--operator", "turners", "--member", 1)
    assert "turners 1 is absent" in progress.stdout
    assert "At work at north: turners 1 on A." in shop.cli("status").stdout
    client.undo("A")
    assert [(it.operator, it.member) for it in client.orders(state="started")] == [("turners", 2)]
    assert [(it.event.member, it.undone) for it in client.history("A")[:2]] == [(2, False), (1, True)]


def test_a_started_order_whose_skill_is_gone_raises_an_alert(shop, write):
    steps = [{"machine": "lathe", "hours": 1}, {"machine": "mill", "hours": 1}]
    shop.client.submit({"id": "C", "operations": steps})
    shop.client.start("C")
    assert shop.client.status().alerts == []
    write(COMPANY.replace('skills = ["mill"]', 'skills = ["lathe"]'), "company.toml")
    shop.kill("coordinator")
    shop.start("coordinator")
    wait_for(lambda: [alert.code for alert in shop.client.status().alerts] == ["work_unstaffed"])
    answer = shop.cli("schedule")
    assert "Step 2 of order C needs the skill 'mill'" in " ".join((answer.stdout + answer.stderr).split())


def test_the_board_enters_and_ends_single_entries(shop, screens):
    page = screens.board(shop)
    dialog = page.locator("dialog")
    for choices in ({"Machine": "lathe", "Unit": "2"}, {"Or who is away": "turners", "Member": "1"}):
        press(page, "Breakdown")
        for name, value in choices.items():
            dialog.locator("label", has_text=name).locator("select").select_option(value)
        dialog.get_by_label("Until").fill("2027-03-16T10:00")
        with page.expect_response(lambda response: "page/board" in response.url and response.status == 200):
            press(page, "Plan round it")
    stations = screens.floor(shop, "north").locator(".station")
    expect(stations.filter(has_text="Down until Tue 16 Mar 10:00")).to_have_text(re.compile("^lathe #2"))
    expect(stations.filter(has_text="mill")).to_contain_text("Operator: ann. It waits for the tool jig.")
    press(page, "Breakdown")
    expect(dialog).to_contain_text("turners 1 at north is away until Tue 16 Mar 10:00")
    press(page, "It is back")
    expect(dialog).to_be_hidden()
    assert ([it.source for it in shop.client.downtimes()], len(shop.client.absences())) == (["config"], 1)
