"""Pins, moves, downtime and the freeze, and when a plan is made."""

import datetime as dt
import itertools
import random

import pytest

from shopfleet_agent.plan_changes import changes_between
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import (
    Done,
    MoveOrder,
    Rebalance,
    Replan,
    SetDowntime,
    SetFactory,
    SetPin,
    Start,
    Unpin,
)
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.invariants import fault_book
from tests.support.works import Works

POLICIES = ["efficient", "expected", "fifo", "on_time"]


def monday(time):
    return f"2027-03-22T{time}+01:00"


def line(**planning):
    works = Works(**planning)
    works.send(*(Order(id=id, hours=hours) for id, hours in zip("ABCD", (1, 2, 3, 4), strict=True)), Replan())
    return works


def dated_book(size, seed, routed):
    due = {"due": dt.date(2027, 3, 23)}
    return [order.model_copy(update=due) for order in fault_book(size, seed, routed)]


def test_the_gap_before_a_pinned_start_is_filled_with_what_fits():
    works = line()
    works.send(SetPin(id="A", at=monday("10:30")), SetPin(id="D", at=monday("14:30")))
    assert works.times() == {"B": (0, 2), "A": (2.5, 3.5), "C": (3.5, 6.5), "D": (6.5, 10.5)}


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([SetPin(id="A", at=monday("07:00"))], "has passed"),
        ([SetPin(id="A", at=monday("17:00"))], "closed or down then, until 2027-03-23T08:00"),
        ([SetDowntime(factory="a", until=monday("12:00")), SetPin(id="A", at=monday("09:00"))], "closed or down"),
        ([Start(id="D"), SetPin(id="A", at=monday("11:00"))], "D has the line then"),
        ([SetPin(id="D"), SetPin(id="A")], "D is pinned as next"),
        ([SetPin(id="A", at=monday("10:00")), SetPin(id="D")], "would hold up A"),
        ([SetPin(id="A", at=monday("10:00")), SetPin(id="D", at=monday("09:00"))], "would hold up A"),
        ([Start(id="A"), SetPin(id="A")], "already running"),
        ([Done(id="A"), SetPin(id="A")], "is done"),
        ([SetPin(id="A", machine="saw")], "is made on the line"),
        ([Order(id="E", hours=1, release="2027-03-24"), SetPin(id="E")], "has no factory yet"),
        ([Order(id="E", hours=1, release="2027-03-22T12:00"), SetPin(id="E", at=monday("09:00"))], "not released"),
        ([MoveOrder(id="A", factory="a")], "already at a"),
        ([Start(id="A"), MoveOrder(id="A", factory="b")], "has started"),
        ([SetPin(id="A"), MoveOrder(id="A", factory="b")], "Unpin it first"),
        ([SetFactory(type="factory_down", factory="b"), MoveOrder(id="A", factory="b")], "b is down"),
        ([Order(id="E", hours=1, factories=["a"]), MoveOrder(id="E", factory="b")], "only at a"),
        ([SetDowntime(factory="b", machine="mill", until=monday("12:00"))], "b has no machine 'mill'"),
        ([SetDowntime(factory="a", until=monday("07:00"))], "must end after it begins"),
        ([SetDowntime(factory="a", clear=True)], "No such downtime"),
    ],
)
def test_what_cannot_be_kept_is_refused_with_the_reason(messages, reason):
    works = line()
    works.agents["b"] = Heartbeat(factory="b", machines={"saw": 1})
    assert reason in works.send(*messages).reason


@pytest.mark.parametrize(("policy", "routed"), list(itertools.product(POLICIES, [False, True])))
@pytest.mark.parametrize("seed", range(3))
def test_every_policy_keeps_every_pin_that_was_taken(policy, routed, seed):
    rng = random.Random(seed)
    works = Works(agents=(), policy=policy, effort=0.01, freeze_hours=rng.choice([0, 5]))
    works.agents["a"] = Heartbeat(factory="a", machines={"x": 2, "y": 1, "z": 1})
    book = dated_book(10, seed, routed)
    works.send(*book, Start(id=book[0].id), Replan())
    pins = []
    for order in book:
        at = f"2027-03-{rng.randint(22, 25)}T{rng.randint(8, 15):02}:00+01:00"
        pins.append(works.send(SetPin(id=order.id, at=rng.choice([at, at, None]))))
    pins = [pin for pin in pins if pin.type == "order_pinned"]
    assert len(pins) > 2
    plan = works.plans["a"]
    for pin in pins:
        (row,) = (row for row in plan.rows if row.id == pin.id)
        work = next((it for it in row.operations if it.step == pin.step), row)
        assert work.start_at == pin.pinned_at or plan.lists()[pin.machine or "", pin.unit][0] == (pin.id, pin.step)
        assert not row.pin_missed


def test_pinned_work_stays_at_a_factory_that_is_down_until_it_is_unpinned():
    works = line()
    works.agents["b"] = Heartbeat(factory="b")
    works.send(SetPin(id="C"), SetFactory(type="factory_down", factory="a"))
    assert works.times() == {"C": (0, None)}
    works.send(Unpin(id="C"))
    assert set(works.times("b")) == set("ABCD")


def test_downtime_is_corrected_by_reporting_it_again():
    works = line()
    works.send(Start(id="D"))
    works.at("2027-03-22T09:00").send(SetDowntime(factory="a", until=monday("15:00")))
    assert works.plans["a"].in_progress[0].finish == 10
    works.at("2027-03-22T10:00").send(SetDowntime(factory="a", until=monday("12:00")))
    assert works.plans["a"].in_progress[0].finish == 7
    works.at("2027-03-22T11:00").send(SetDowntime(factory="a", clear=True))
    assert works.at("2027-03-22T14:00").send(Done(id="D")).actual_hours == 4


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("planning", [{}, {"policy": "on_time"}, {"criterion": "makespan"}])
def test_rebalancing_pays_and_comes_to_rest(routed, planning):
    works = Works(effort=0.01, **planning)
    works.send(*dated_book(14, 1, routed), Start(id="O0"), SetPin(id="O1"))
    before = sum(finish for _, finish in works.times().values())
    works.agents["b"] = Heartbeat(factory="b")
    assert 3 <= works.send(Rebalance()).moved <= 10
    times = works.times()
    assert {"O0", "O1"} <= set(times)
    assert sum(finish for _, finish in (times | works.times("b")).values()) < 0.8 * before
    assert works.send(Rebalance()).moved == 0


def test_rebalancing_leaves_frozen_orders_alone():
    works = line(freeze_hours=4)
    works.agents["b"] = Heartbeat(factory="b", speed=50)
    works.ledger.prefetched.plans = dict(works.plans)
    works.send(Rebalance())
    assert (list(works.times()), list(works.times("b"))) == (["A", "B", "C"], ["D"])


@pytest.mark.parametrize("policy", ["efficient", "expected", "on_time"])
@pytest.mark.parametrize(("freeze_hours", "start"), [(0, 0), (1, 1), (1.5, 3), (4, 6)])
def test_a_rush_order_goes_behind_the_freeze(policy, freeze_hours, start):
    works = line(policy=policy, freeze_hours=freeze_hours)
    works.send(Order(id="rush", hours=1, weight=99, due="2027-03-22"))
    assert works.times()["rush"][0] == start


@pytest.mark.parametrize(("policy", "routed"), list(itertools.product(POLICIES, [False, True])))
@pytest.mark.parametrize("freeze_hours", [0, 6])
def test_with_nothing_changed_a_replan_alters_no_sequence(policy, routed, freeze_hours):
    works = Works(policy=policy, effort=0.01, freeze_hours=freeze_hours)
    works.send(*dated_book(25, 2, routed), Replan())
    lists = works.plans["a"].lists()
    for _ in range(4):
        works.later(1800).send(Replan())
        assert (works.plans["a"].lists(), works.plans["a"].changes.moved) == (lists, ())


def test_changes_that_come_together_cause_one_plan():
    works = Works()
    plans = 0
    for number in range(4):
        works.send(Order(id=f"J{number}", hours=1))
        plans += len(works.planned) + len(works.later(0.3).planned)
    assert (plans, works.later(0.3).planned, works.later(9).planned) == (0, ["a"], [])
    assert len(works.plans["a"].changes.added) == 4


@pytest.mark.parametrize("settings", [{"auto_replan": False}, {"clock": "manual"}])
def test_replanning_can_be_off(settings):
    works = Works(**settings)
    works.send(Order(id="A", hours=1))
    assert works.later(9).planned == []


@pytest.mark.parametrize(("done_at", "planned"), [("09:10", []), ("09:30", ["a"]), ("08:20", ["a"])])
def test_a_report_causes_a_plan_only_if_it_upsets_the_last(done_at, planned):
    works = line()
    works.send(Start(id="A"))
    assert works.later(1).planned == []
    works.at(f"2027-03-22T{done_at}").send(Done(id="A"))
    assert works.later(1).planned == planned


def test_a_plan_names_the_fewest_orders_that_moved():
    plan = line().plans["a"]
    for turns in itertools.permutations(plan.orders):
        moved = changes_between(plan, plan.model_copy(update={"orders": turns})).moved
        ids = [row.id for row in turns]
        still = [id for id in ids if id not in moved]
        rising = (part for size in range(5) for part in itertools.combinations(ids, size) if list(part) == sorted(part))
        assert (still, len(still)) == (sorted(still), max(map(len, rising)))
