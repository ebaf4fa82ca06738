"""A late reason names what holds the order up."""

import pytest

import shopfleet
from shopfleet import Order
from shopfleet_shared.messages.commands import Replan, SetDowntime, SetPin, Start
from tests.support.processes import SHOP_CASES
from tests.support.works import Works


def routed(id, *steps, **fields):
    return Order(id=id, operations=[{"machine": machine, "hours": hours} for machine, hours in steps], **fields)


def reason(*messages, id="A"):
    """The plan begins on Monday 22 March 2027 at 08:00, and takes the orders as they came."""
    works = Works(policy="fifo")
    for message in messages:
        assert works.send(message).type != "message_rejected"
    works.send(Replan())
    return next(row.late_reason for row in works.plans["a"].rows if row.id == id)


def test_downtime_is_named():
    (row,) = shopfleet.sequence(SHOP_CASES / "breakdown.csv", config=SHOP_CASES / "breakdown.toml").orders
    assert row.late_reason == (
        "No plan could keep its date at this factory. "
        "It loses 32 h to downtime: HMC is down until Fri 19 Mar 2027 00:00."
    )


def test_downtime_is_not_the_only_cause_for_an_order_that_is_too_long_anyway():
    down = SetDowntime(factory="a", until="2027-03-22T09:00+01:00")
    found = reason(Order(id="A", hours=30, due="2027-03-22"), down)
    assert "late even with every machine free. It loses 1 h to downtime" in found


def test_an_order_with_a_chance_is_not_called_hopeless():
    assert reason(Order(id="A", min_hours=2, max_hours=8, due="2027-03-22T12:00")).endswith("if its work runs short.")
    assert reason(Order(id="A", min_hours=5, max_hours=8, due="2027-03-22T12:00")).endswith("every machine free.")


def test_downtime_is_named_where_it_costs_more_than_the_queue():
    down = SetDowntime(factory="a", until="2027-03-22T14:00+01:00")
    found = reason(Order(id="B", hours=1), Order(id="A", hours=2, due="2027-03-22"), down)
    assert found == "It loses 6 h to downtime: the line is down until Mon 22 Mar 2027 14:00."


@pytest.mark.parametrize(
    ("pinned_at", "expected"),
    [
        ("2027-03-22T09:00+01:00", "It waits 16 h for mill, behind B."),
        ("2027-03-23T09:00+01:00", "It waits 8 h for mill, behind B."),
        ("2027-03-24T09:00+01:00", "It is pinned to a later start, on Wed 24 Mar 2027 09:00."),
    ],
)
def test_a_pin_is_named_only_if_it_makes_the_order_late(pinned_at, expected):
    late = routed("A", ("saw", 1), ("mill", 1), due="2027-03-23")
    assert reason(routed("B", ("mill", 18)), Start(id="B"), late, SetPin(id="A", at=pinned_at)) == expected


def test_a_wait_between_steps_is_named():
    steps = [{"machine": "paint", "hours": 1, "wait_hours": 48}, {"machine": "pack", "hours": 1}]
    found = reason(Order(id="A", operations=steps, due="2027-03-23"))
    assert found.endswith("It must wait 48 h after step 1, until Wed 24 Mar 2027 09:00.")


def test_a_release_is_named():
    found = reason(Order(id="A", hours=2, release="2027-03-22T15:00", due="2027-03-22"))
    assert found.endswith("It is not released for work until Mon 22 Mar 2027 15:00.")
