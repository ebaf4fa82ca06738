"""A scripted week passes an independent audit, and doctored evidence does not."""

import datetime as dt
import random

import pytest

from tests.support.audit import Call, Evidence, Journal, Made, Outage, Staff, Version, audit
from tests.support.week import Shop, play_week

UNITS = {"north": {"saw": 1, "mill": 2, "oven": 1}, "south": {"saw": 1, "mill": 1}}
NORTH = Staff({"millers": (2, ["saw", "mill"]), "ann": (1, ["saw", "mill", "oven"])}, {"jig": 1, "clamp": 2})


def small_shop():
    rng = random.Random(0)
    book = []
    for number in range(48):
        machines = rng.sample(["saw", "mill"], 2) + rng.choice([[], [], ["mill"], ["oven"]])
        route = [
            {"step": step, "machine": machine, "min_hours": 0.5, "max_hours": 2, "actual_hours": rng.uniform(0.2, 2.2)}
            for step, machine in enumerate(machines, start=1)
        ]
        book.append({"id": f"WO-{number}", "operations": route})
    return Shop(book, UNITS, hours_per_day=4, incidents_per_day=1, staff={"north": NORTH})


@pytest.mark.live
@pytest.mark.slow
def test_a_week_with_kills_passes_the_audit(server, tmp_path):
    outcome = play_week(server, tmp_path, small_shop(), kills=4, seed=0)

    assert audit(outcome.evidence) == {}
    assert outcome.kills == {"server": 1, "coordinator": 1, "north": 1, "south": 1}
    events = outcome.evidence.events
    assert {"order_changed", "order_pinned", "order_done", "downtime_changed"} <= {event["type"] for event in events}
    assert {"start", "done", "cancel"} <= {event.get("undone") for event in events}
    assert any(event["type"] == "absence_changed" for event in events)
    assert any(event["type"] == "progress_reported" and event["operator"] for event in events)
    assert any(event["type"] == "downtime_changed" and event["unit"] for event in events)
    assert any(event.get("interrupts") for event in events)
    assert any(event.get("moved_from") for event in events)


def event(type, request=None, id="A", **fields):
    return {"type": type, "request": request, "id": id, "factory": "north", **fields}


def started(request, id="A"):
    return event("order_started", request, id, step=1, machine="saw", unit=1, resumed=False)


def record(id, state, profit=None):
    return {
        "id": id,
        "state": state,
        "factory": "north",
        "profit": profit,
        "labels": {},
        "paused": False,
        "pinned": False,
    }


@pytest.fixture
def evidence():
    """A is made, and B is still planned."""
    route = [{"step": 1, "machine": "saw", "min_hours": 1, "max_hours": 3}]
    plan = {"in_progress": [], "orders": [{"id": "B", "operations": [{"step": 1, "start": 2, "finish": 4}]}]}
    start = started("start A")
    done = event("order_done", "done A", step=1, actual_hours=2, profit=90)
    journal = Journal(
        versions=[Version({"id": id, "operations": route}, f"submit {id}") for id in "AB"],
        calls=[Call("start", "A", start), Call("done", "A", done)],
        made=[Made("A", 1, "north", 2)],
    )
    north = {"factory": "north", "done": 1, "realised_profit": 90}
    return Evidence(
        requests=["submit A", "submit B", "start A", "done A"],
        events=[
            event("order_assigned", "submit A"),
            event("order_assigned", "submit B", id="B"),
            start,
            done,
            event("day_planned", id=None, plan=plan),
        ],
        journal=journal,
        orders=[record("A", "done", profit=90), record("B", "assigned")],
        schedule=[{"factory": "north", "plan": plan}],
        status={"waiting": 0, "cancelled": 0, "alerts": [], "factories": [north]},
    )


def test_the_audit_passes_honest_evidence(evidence):
    assert audit(evidence) == {}


INSERTIONS = {
    "each_step_is_granted_once": started("again"),
    "started_and_pinned_orders_stay": event("order_assigned", factory="south"),
    "no_plan_holds_an_order_that_left": event("order_assigned", id="B", factory="south"),
    "no_unit_runs_two_things": started("start B", id="B"),
    "every_message_has_one_answer": event("message_ignored", "start A"),
    "steps_go_in_route_order": event("progress_reported", step=2),
    "work_is_at_the_factory_that_holds_it": event("progress_reported", step=1, factory="south"),
    "undo_takes_back_the_last_report": event("report_undone", undone="done", step=1, work="running"),
    "no_retry_is_carried_out_twice": event("day_opened", id=None, day=1),
    "only_open_orders_change": event("order_cancelled"),
    "orders_agree_with_the_events": event("order_pinned", id="B", step=1),
}


@pytest.mark.parametrize("check", INSERTIONS)
def test_the_audit_finds_a_wrong_event_after_the_start(evidence, check):
    after_start = evidence.events.index(started("start A")) + 1
    evidence.events.insert(after_start, INSERTIONS[check])
    assert check in audit(evidence)


def test_the_audit_finds_a_lost_order(evidence):
    evidence.events = [event for event in evidence.events if event["id"] != "B"]
    assert "no_order_is_lost" in audit(evidence)


def test_the_audit_finds_a_stranded_start(evidence):
    evidence.journal.calls = [call for call in evidence.journal.calls if call.action != "start"]
    assert "no_start_is_stranded" in audit(evidence)


def test_the_audit_finds_an_update_that_did_not_count(evidence):
    longer = [{"step": 1, "machine": "saw", "min_hours": 5, "max_hours": 7}]
    evidence.journal.versions.append(Version({"id": "B", "operations": longer}, "update B"))
    evidence.events.append(event("message_ignored", "update B", id="B"))
    assert audit(evidence).keys() == {"each_order_is_its_last_version", "the_last_plans_have_the_last_versions"}


def test_the_audit_finds_an_order_on_no_schedule(evidence):
    evidence.schedule = []
    assert audit(evidence).keys() == {"each_open_order_waits_or_is_scheduled_once"}


def test_the_audit_finds_work_made_twice(evidence):
    evidence.journal.made *= 2
    assert audit(evidence).keys() == {"the_events_agree_with_the_floor"}


def test_the_audit_finds_a_wrong_profit(evidence):
    (north,) = evidence.status["factories"]
    north["realised_profit"] += 1
    assert audit(evidence).keys() == {"status_adds_up"}


def planned(id, hours, operator="millers", unit=1, tool=None):
    times = {"start_at": f"2027-03-15T{hours[0]:02}:00Z", "finish_at": f"2027-03-15T{hours[1]:02}:00Z"}
    attendance = [{"operator": operator, "member": 1, **times}] if operator else []
    operation = {"step": 1, "machine": "mill", "unit": unit, "tool": tool, "attendance": attendance, **times}
    return {"id": id, "operations": [operation]}


NINE = dt.datetime(2027, 3, 15, 9, tzinfo=dt.UTC).timestamp()
ONCE = {"plans_book_people_and_tools_once"}
AVOID = {"schedules_avoid_absences_and_broken_units"}


@pytest.mark.parametrize(
    ("rows", "out", "checks"),
    [
        ([planned("C", (8, 10), tool="jig"), planned("D", (10, 12), tool="jig")], ("millers", 2), set()),
        ([planned("C", (8, 10)), planned("D", (9, 12), unit=2)], None, ONCE),
        ([planned("C", (8, 10), tool="jig"), planned("D", (9, 12), "ann", 2, "jig")], None, ONCE),
        ([planned("C", (8, 10), None)], None, ONCE),
        ([planned("C", (8, 10), "stranger")], None, ONCE),
        ([planned("C", (8, 10))], ("millers", 1), AVOID),
        ([planned("C", (9, 10), unit=2)], ("mill", 2), AVOID),
        ([planned("C", (9, 10))], ("mill", 2), set()),
    ],
)
def test_the_audit_finds_a_schedule_that_the_people_or_tools_cannot_keep(evidence, rows, out, checks):
    outages = [Outage("east", *out, NINE, NINE + 3600)] if out else []
    evidence.journal.staff = {"east": Staff(NORTH.crews, {"jig": 1})}
    evidence.journal.sightings = [(outages, {"factory": "east", "plan": {"in_progress": [], "orders": rows}})]
    assert audit(evidence).keys() == checks


def test_the_audit_finds_work_that_is_put_down_to_another_person(evidence):
    evidence.journal.made = [Made("A", 1, "north", 2, ("ann", 1))]
    assert audit(evidence).keys() == {"the_events_agree_with_the_floor"}
