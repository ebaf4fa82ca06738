"""The live rules, on the pure decisions, with the time given by the test."""

import datetime as dt
import json

import pytest

from shopfleet_agent.decisions import work
from shopfleet_coordinator.decisions import configure, decide
from shopfleet_coordinator.intake import Malformed, Message, read_message
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Cancel, Done, OpenDay, Replan, SetFactory, Start
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.works import CALENDAR, Works

ROUTED = Order(id="R", operations=[{"machine": "saw", "hours": 1}] * 2)


def test_days_open_by_the_calendar_across_a_clock_change_and_after_downtime():
    works = Works()
    assert works.ledger.state.day == 1
    assert works.at("2027-03-23T07:59:59").opened() == []
    assert works.at("2027-03-26T15:00").opened() == [(5, "2027-03-26")]
    assert works.at("2027-03-29T07:59:59").opened() == []
    assert works.at("2027-03-29T08:00").opened() == [(6, "2027-03-29")]
    assert dt.datetime.fromtimestamp(works.instant, dt.UTC).hour == 6
    assert works.opened() == []
    assert "--clock manual" in works.send(OpenDay()).reason


def test_an_order_released_later_waits_for_its_day():
    works = Works()
    assert works.send(Order(id="A", hours=1, release="2027-03-24")).reason == "It is released on 2027-03-24."
    works.at("2027-03-23T08:00").send()
    assert works.ledger.open["A"].state == "waiting"
    works.at("2027-03-24T08:00").send()
    assert [row.id for row in works.plans["a"].orders] == ["A"]


def test_an_order_that_comes_after_closing_costs_from_the_next_opening():
    works = Works().at("2027-03-22T20:00")
    assert works.send(Order(id="A", hours=2, weight=3)).added_cost == 6


def test_the_same_order_changes_nothing_and_other_content_is_rejected_even_after_retention():
    works = Works()
    works.send(Order(id="A", hours=2, colour="red", size="L"), Done(id="A"))
    for _ in range(2):
        assert works.send(Order(size="L", colour="red", id="A", min_hours=2, max_hours=2)).type == "message_ignored"
        assert "other content" in works.send(Order(id="A", hours=3)).reason
        prefetched = works.ledger.prefetched
        prefetched.retired |= {id: ticket.fingerprint for id, ticket in prefetched.closed.items()}
        prefetched.closed.clear()
        assert works.ledger.ticket("A") is None


def test_an_assignment_says_what_it_adds_there_and_at_the_runner_up():
    works = Works(agents=("a", "b"))
    works.send(Order(id="held", hours=4, weight=8, factories=["a"]))
    event = works.send(Order(id="A", hours=2, weight=3))
    assert (event.factory, event.added_cost, event.runner_up.factory, event.runner_up.added_cost) == ("b", 6, "a", 18)


def test_started_work_stays_put_even_when_it_has_overrun():
    works = Works()
    works.send(Order(id="slow", min_hours=1, max_hours=2), Start(id="slow"), Order(id="rush", hours=1, weight=99))
    works.at("2027-03-22T09:30").send(Replan())
    assert (works.plans["a"].in_progress[0].overrun, works.plans["a"].orders[0].start) == (False, 1.75)
    works.at("2027-03-23T08:00").send()
    (running,), (rush,) = works.plans["a"].in_progress, works.plans["a"].orders
    assert (running.id, running.start, running.overrun, rush.start) == ("slow", 0, True, 8)
    done = works.at("2027-03-23T09:00").send(Done(id="slow"))
    assert (done.actual_hours, done.outside_bounds, done.profit) == (9, True, -9)


@pytest.mark.parametrize(
    ("clock", "reports", "start", "finish"),
    [
        ("calendar", [Start(id="A", at="2027-03-22T09:00+01:00"), Done(id="A", actual_hours=2)], 1, 6),
        ("calendar", [Start(id="A"), Done(id="A", actual_hours=2)], 6, 6),
        ("calendar", [Done(id="A", actual_hours=2)], 4, 6),
        ("manual", [Start(id="A"), Done(id="A", actual_hours=2.5)], 0, 2.5),
        ("manual", [Done(id="B"), Done(id="A", actual_hours=1)], 3, 4),
    ],
)
def test_when_reported_work_is_taken_to_have_happened(clock, reports, start, finish):
    works = Works(clock)
    works.send(Order(id="A", hours=3), Order(id="B", hours=3))
    assert works.at("2027-03-22T14:00").send(*reports).finish == finish
    assert works.ledger.ticket("A").settlement.start_hour == start


@pytest.mark.parametrize(
    ("messages", "kind", "reason"),
    [
        ([Start(id="nobody")], "message_rejected", "no order 'nobody'"),
        ([Start(id="A"), Start(id="A")], "message_ignored", "already started"),
        ([Done(id="A"), Done(id="A")], "message_ignored", "already done"),
        ([Done(id="A"), Start(id="A")], "message_ignored", "already started"),
        ([Start(id="A", factory="b")], "message_rejected", "belongs to a"),
        ([Cancel(id="A"), Start(id="A")], "message_rejected", "cancelled"),
        ([Start(id="A"), Cancel(id="A")], "message_rejected", "force"),
        ([Start(id="A"), Cancel(id="A", force=True), Cancel(id="A")], "message_ignored", "already cancelled"),
        ([Done(id="A"), Cancel(id="A", force=True)], "message_rejected", "is done"),
        ([Start(id="A", at="2027-03-23T08:00Z")], "message_rejected", "future"),
        ([Start(id="A"), Done(id="A", hour=0.5)], "message_rejected", "before it started"),
        ([Done(id="A", at="2026-03-22T09:00Z")], "message_rejected", "before the order's release"),
        ([Done(id="A", actual_hours=8), Done(id="A", actual_hours=1)], "message_rejected", "undo it first"),
        ([Cancel(id="A"), Order(id="A", hours=1)], "message_ignored", "use a new id"),
        ([ROUTED, Start(id="R"), Done(id="R"), Done(id="R")], "message_rejected", "No step of order R is running"),
        ([Start(id="A", step=2)], "message_rejected", "no step 2"),
        ([Replan(factory="z")], "message_rejected", "The factories are: a"),
    ],
)
def test_a_report_that_cannot_be_carried_out_says_why(messages, kind, reason):
    works = Works().at("2027-03-22T10:00")
    event = works.send(Order(id="A", hours=1), *messages)
    assert event.type == kind
    assert reason in event.reason


def test_a_silent_factory_keeps_its_backlog_and_gets_nothing_new():
    works = Works(agents=("a", "b"))
    works.send(Order(id="held", hours=1, factories=["b"]))
    silent = works.agents.pop("b")
    assert works.send(Order(id="big", hours=50), Order(id="any", hours=60)).factory == "a"
    assert "b is silent" in works.send(Order(id="only", hours=1, factories=["b"])).reason
    assert "No factory named z" in works.send(Order(id="odd", hours=1, factories=["z"])).reason
    works.agents["b"] = silent
    works.send()
    assert list(works.backlogs["b"].tickets) == ["held", "only"]


def test_factory_down_moves_what_has_not_started():
    works = Works(agents=("a",))
    works.send(
        Order(id="begun", hours=1),
        Start(id="begun"),
        Order(id="free", hours=1),
        Order(id="tied", hours=1, factories=["a"]),
    )
    works.agents["b"] = Heartbeat(factory="b")
    works.send(SetFactory(type="factory_down", factory="a"))
    assert {id: (t.state, t.factory) for id, t in works.ledger.open.items()} == {
        "begun": ("started", "a"),
        "free": ("assigned", "b"),
        "tied": ("waiting", None),
    }
    assert (works.plans["a"].orders, works.plans["b"].orders[0].id) == ((), "free")
    works.send(SetFactory(type="factory_up", factory="a"))
    assert works.ledger.open["tied"].factory == "a"


def test_orders_that_missed_the_opening_and_a_change_of_speed_are_planned_at_once():
    works = Works(agents=())
    works.send(Order(id="A", hours=8), Order(id="B", hours=1))
    works.agents["a"] = Heartbeat(factory="a")
    works.send()
    assert works.plans["a"].orders[-1].finish == 9
    works.send(Done(id="B", actual_hours=1))
    works.agents["a"] = Heartbeat(factory="a", speed=4)
    works.send()
    assert (works.plans["a"].orders[0].finish, works.ledger.state.factories["a"].load_hours) == (2, 2)
    assert not works.ledger.ticket("B").logs[0].outside_bounds


def test_a_plan_also_answers_the_requests_that_it_overtook():
    works = Works()
    effects = decide(works.ledger, [Message(f"1-{at}", works.instant, Replan()) for at in range(3)], works.instant)
    (event,) = work(works.backlogs["a"], effects.instructions["a"]).events
    assert (event.request, event.also_answers) == ("1-2", ("1-0", "1-1"))


def test_a_manual_clock_that_is_ahead_cannot_give_way_to_the_calendar():
    works = Works("manual")
    works.send(OpenDay(day=20))
    with pytest.raises(ValueError, match="ahead of the calendar"):
        configure(works.ledger, Company(calendar=CALENDAR), works.instant)


def test_an_entry_id_from_the_future_does_not_set_the_time():
    assert read_message("20261220030500-0", {b"order": b"{}"}, 1234.0).instant == 1234.0


def test_a_new_calendar_keeps_the_instants_of_what_has_happened():
    works = Works()
    works.at("2027-03-24T10:00").send(Order(id="A", hours=9), Start(id="A"))
    configure(
        works.ledger, Company(calendar=CALENDAR.model_copy(update={"holidays": (dt.date(2027, 3, 23),)})), works.instant
    )
    ticket = works.ledger.open["A"]
    assert works.ledger.clocks.company.stamp(ticket.logs[0].start) == "2027-03-24T10:00:00+01:00"
    assert (ticket.first_day, works.ledger.state.day) == (dt.date(2027, 3, 24), 2)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({b"order": b"{"}, "not JSON"),
        ({b"order": b"\x80\x04\x95pickle"}, "not JSON"),
        ({b"order": b'{"id": "\\ud800", "hours": 1}'}, "not JSON"),
        ({b"order": b"[]"}, "one JSON object"),
        ({b"job": b"{}"}, '"order" or "command"'),
        ({b"order": b'{"id": "A", "hours": NaN}'}, "hours nan is not a finite number"),
        ({b"order": b'{"id": "A", "hours": true}'}, "not a number"),
        ({b"order": b'{"id": "A", "hours": 1e999}'}, "not a finite number"),
        ({b"order": b'{"id": "A", "min_hours": 9, "max_hours": 6}'}, "min_hours 9 is above max_hours 6"),
        ({b"order": b'{"id": "A", "hours": 1, "due": 5}'}, "YYYY-MM-DD"),
        ({b"order": json.dumps({"id": "A", "hours": 1, "note": "x" * 66_000}).encode()}, "64 KiB"),
        ({b"order": b'{"id": "A", "hours": 1, "x": ' + b"[" * 20 + b"]" * 20 + b"}"}, "nested"),
        ({b"order": b"[" * 60_000}, "nested"),
        ({b"order": b'{"id": "A", "hours": 1}', b"version": b"99"}, "Upgrade"),
        ({b"command": b'{"type": "explode"}'}, "explode"),
        ({b"command": b'{"type": "done", "id": "A", "hours": 1}'}, "hours is not a known key"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_has_a_reason(fields, reason):
    body = read_message("1-0", fields, 0).body
    assert isinstance(body, Malformed)
    assert reason in body.reason
