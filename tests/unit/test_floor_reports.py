"""Pauses, progress, undo and retries, on the pure decisions."""

import copy
import random

import pytest

from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.learning.evidence import Evidence
from shopfleet_shared.messages.commands import Cancel, Done, Pause, Progress, SetFactory, SetPin, Start, Undo
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.works import Works


def two_orders(clock="calendar"):
    works = Works(clock)
    works.send(Order(id="A", hours=6), Order(id="B", hours=2))
    return works


def test_a_pause_is_not_work():
    works = two_orders()
    works.send(Start(id="A"))
    assert works.at("2027-03-22T10:00").send(Pause(id="A")).remaining_hours == 4
    assert works.at("2027-03-23T09:00").times() == {"A": (0, 13), "B": (13, 15)}
    assert works.send(Start(id="A")).resumed
    done = works.at("2027-03-23T12:00").send(Done(id="A"))
    assert (done.actual_hours, done.measured, done.cost) == (5, True, 12)


def test_interrupted_work_that_is_reported_done_went_on_when_the_machine_was_free():
    works = two_orders()
    works.send(Start(id="A"))
    assert works.at("2027-03-22T09:00").send(Start(id="B")).interrupts == "A"
    works.at("2027-03-22T11:00").send(Done(id="B"))
    done = works.at("2027-03-22T16:00").send(Done(id="A"))
    assert (done.actual_hours, done.measured) == (6, False)


def test_interrupted_work_may_turn_out_to_have_ended_before():
    works = two_orders()
    works.send(Start(id="A"))
    works.at("2027-03-22T13:00").send(Start(id="B"))
    done = works.send(Done(id="A", at="2027-03-22T12:00+01:00"))
    assert (done.actual_hours, done.measured) == (4, True)


def test_a_start_reported_after_the_fact_interrupts_nothing_later():
    works = two_orders().at("2027-03-22T11:00")
    event = works.send(Start(id="A"), Start(id="B", at="2027-03-22T08:00+01:00"))
    assert (event.overlaps, event.interrupts) == (True, None)


def test_a_free_unit_is_taken_before_a_busy_one():
    works = Works(agents=())
    works.agents["a"] = Heartbeat(factory="a", machines={"saw": 2})
    works.send(*(Order(id=id, operations=[{"machine": "saw", "hours": 4}]) for id in "ABC"))
    assert [works.send(Start(id=id)).interrupts for id in "ABC"] == [None, None, "A"]


def test_progress_says_what_is_left_at_the_factorys_speed():
    works = Works(agents=())
    works.agents["a"] = Heartbeat(factory="a", speed=2)
    works.send(Order(id="A", min_hours=2, max_hours=4), Start(id="A"))
    works.at("2027-03-22T11:00").send(Progress(id="A", remaining_hours=3))
    assert works.at("2027-03-22T12:00").times() == {"A": (0, 6)}
    assert not works.plans["a"].in_progress[0].overrun
    works.at("2027-03-22T15:00").times()
    assert works.plans["a"].in_progress[0].overrun


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([Pause(id="A")], "has not started"),
        ([Progress(id="A", remaining_hours=1)], "has not started"),
        ([Start(id="A"), Pause(id="A"), Pause(id="A")], "already paused"),
        ([Start(id="A"), Pause(id="A", hour=1)], "lies before that"),
        ([Start(id="A"), Pause(id="A"), Start(id="A", hour=1)], "before it paused"),
        ([Done(id="A"), Pause(id="A")], "is done"),
        ([Undo(id="A")], "no report or cancellation"),
        ([Start(id="A"), Undo(id="A", factory="b")], "belongs to a"),
        ([Start(id="A", key="k"), Start(id="B", key="k")], "another command"),
        ([Start(id="A", key="k"), Undo(id="A"), Start(id="A"), Start(id="A", key="k")], "runs no longer"),
        ([Start(id="A", key="k"), Cancel(id="A", force=True), Start(id="A", key="k")], "runs no longer"),
        ([Start(id="A", key="k"), Start(id="A", key="other")], "already started"),
    ],
)
def test_a_report_that_cannot_be_carried_out_says_why(messages, reason):
    assert reason in two_orders().at("2027-03-22T10:00").send(*messages).reason


def test_a_retry_gets_the_first_answer_and_does_nothing():
    works = two_orders("manual")
    works.send(Start(id="A"), Done(id="A"))
    first = works.send(Undo(id="A", key="k"))
    assert works.send(Undo(id="A", key="k")).first_answer == first.model_dump(mode="json")
    assert works.ledger.open["A"].running


def state_of(works):
    factory_state = works.ledger.state.factories["a"]
    tickets = {id: works.ledger.ticket(id) for id in "ABC"}
    made = {machine: units for machine, units in factory_state.made.items() if units}
    counts = {machine: evidence.count for machine, evidence in factory_state.evidence.items() if evidence.count}
    totals = (
        factory_state.done,
        round(factory_state.realised_profit, 6),
        works.ledger.state.cancelled,
        factory_state.backlog,
    )
    return copy.deepcopy((tickets, factory_state.free, made, counts, totals))


@pytest.mark.parametrize("clock", ["calendar", "manual"])
@pytest.mark.parametrize("seed", range(15))
def test_undoing_reports_in_reverse_goes_back_through_every_state(clock, seed):
    rng = random.Random(seed)
    works = Works(clock, policy="fifo", changeovers=[Changeover("*", "*", 0.5)], auto_replan=False)
    route = [{"machine": "saw", "hours": 2}, {"machine": "mill", "hours": 1}]
    works.send(*(Order(id=id, operations=route, family=id, revenue=50) for id in "ABC"), SetPin(id="C"))
    trail = []
    for _ in range(12):
        id = rng.choice("ABC")
        reports = [Start(id=id), Start(id=id), Done(id=id, actual_hours=3), Pause(id=id), Cancel(id=id, force=True)]
        before = state_of(works)
        answer = works.later(600).send(rng.choice([*reports, Progress(id=id, remaining_hours=2)]))
        if not answer.type.startswith("message_"):
            trail.append((id, before))
    for id, before in reversed(trail):
        assert works.send(Undo(id=id)).type == "report_undone"
        assert state_of(works) == before


def test_work_that_runs_again_yields_to_what_has_taken_its_machine():
    works = two_orders()
    works.send(Start(id="A"))
    works.at("2027-03-22T10:00").send(Done(id="A"), Start(id="B"), Undo(id="A"))
    assert works.times() == {"B": (2, 4), "A": (0, 8)}


def test_an_order_that_is_unstarted_again_leaves_a_factory_that_is_down():
    works = two_orders()
    works.agents["b"] = Heartbeat(factory="b")
    works.send(Start(id="A"), SetFactory(type="factory_down", factory="a"), Undo(id="A"))
    assert set(works.times("b")) == {"A", "B"}


def test_reports_from_before_there_were_histories_can_be_undone():
    works = two_orders("manual")
    works.send(Start(id="A"), Done(id="A", actual_hours=35), Cancel(id="B"))
    works.ledger.prefetched.histories.clear()
    assert [works.send(Undo(id=id)).undone for id in "AAB"] == ["done", "start", "cancel"]
    assert works.times() == {"B": (0, 2), "A": (2, 8)}


def test_evidence_forgets_what_is_taken_back():
    kept, undone = Evidence(), Evidence()
    undone.add(3.5, 35)
    for pair in [(1, 2), (4, 3), (9, 12)]:
        kept.add(*pair)
        undone.add(*pair)
    undone.remove(3.5, 35)
    assert vars(undone) == pytest.approx(vars(kept))
