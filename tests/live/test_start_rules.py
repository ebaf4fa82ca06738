"""A start rule that is added as the docs say holds everywhere. The example keeps a kiln idle until 13:00."""

import sys

import pytest

import shopfleet
from shopfleet_shared.scheduling.start_rules import START_RULES, DateRule
from tests.support import documented_rule
from tests.support.deployment import Deployment
from tests.support.playing import play_book

MONDAY = {"start": "2027-03-15", "timezone": "UTC"}
POLICIES = ["efficient", "expected", "cautious", "fifo", "on_time"]
REASON = "The kiln is not loaded before 13:00, so it waits until Mon 15 Mar 2027 13:00."


def order(id, *steps, **fields):
    return {"id": id, "operations": [{"machine": machine, "hours": hours} for machine, hours in steps], **fields}


POT = order("pot", ("wheel", 1), ("kiln", 2), due="2027-03-15T12:00")


@pytest.fixture
def rules():
    before = list(START_RULES)
    yield START_RULES
    START_RULES[:] = before


@pytest.fixture
def kiln_rule(rules):
    assert shopfleet.sequence([POT], policy="fifo", **MONDAY).orders[0].finish_at == "2027-03-15T11:00:00+00:00"
    documented_rule.add_rule()


@pytest.mark.live
def test_it_reaches_the_plan_a_quote_next_and_the_late_reason(kiln_rule, server, tmp_path):
    program = [sys.executable, documented_rule.__file__]
    with Deployment(server, tmp_path) as system:
        flags = ("--clock", "manual", "--start", "2027-03-15", "--timezone", "UTC")
        system.start("coordinator", "coordinator", *flags, program=program)
        system.start("north", "agent", "north", program=program)
        system.await_status({"north": "up"})
        client = system.client

        quote = client.quote(POT)
        assert (quote.finish_at, quote.added_cost, quote.profit.expected) == ("2027-03-15T15:00:00+00:00", 7, -7)
        assert quote.late_reason.endswith(REASON)
        assert client.submit(POT)[0].added_cost == 7

        client.next_day()
        (row,) = client.schedule()[0].plan.orders
        assert [step.start_at[11:16] for step in row.operations] == ["08:00", "13:00"]
        assert row.late_reason.endswith(REASON)

        client.done("pot", 1)
        (kiln,) = client.next("north", "kiln")
        assert (kiln.action, kiln.id, kiln.wait_until) == ("wait", "pot", "2027-03-15T13:00:00+00:00")
        assert client.start("pot").start_at == "2027-03-15T13:00:00+00:00"  # the manual clock assumes the start


@pytest.mark.parametrize("policy", POLICIES)
def test_it_reaches_the_simulated_floor(kiln_rule, policy):
    book = [POT, *(order(id, ("wheel", 2), ("kiln", 2)) for id in "abcde"), order("cup", ("wheel", 1))]
    made = {it.id: it for it in play_book(book, policy=policy, factories=2, **MONDAY).result().orders}
    firings = [step.start_at for it in made.values() for step in it.operations if step.machine == "kiln"]
    assert len(firings) == 6 and all(start[11:16] >= "13:00" for start in firings)
    assert {start[:10] for start in firings} == {"2027-03-15", "2027-03-16"}
    assert {it.factory for it in made.values()} == {"factory-1", "factory-2"}
    assert made["pot"].late_reason.endswith(REASON)


def test_orders_that_it_does_not_apply_to_keep_their_planner(kiln_rule):
    assert shopfleet.sequence([{"id": "A", "hours": 1}], **MONDAY).planner == "sequence"
    assert shopfleet.sequence([POT], **MONDAY).planner == "dispatch"


def test_a_date_rule_holds_up_plain_orders_too(rules):
    class Approval(DateRule):
        feature = "approval"

        def applies_to(self, order):
            return "approval" in order.labels

        def dates(self, problem):
            wednesday = problem.site.own.first_opening + 48 * 3600
            return {
                problem.route(at)[0]: wednesday for at, job in enumerate(problem.jobs) if self.applies_to(job.order)
            }

        def explain(self, until):
            return f"It is approved on {until}."

    rules.append(Approval())
    book = [{"id": "A", "hours": 1, "approval": "open", "due": "2027-03-16"}, {"id": "B", "hours": 3}]
    for rows in (shopfleet.sequence(book, **MONDAY).orders, play_book(book, **MONDAY).result().orders):
        assert [(row.id, row.start_at[8:16]) for row in rows] == [("B", "15T08:00"), ("A", "17T08:00")]
        assert rows[1].late_reason.endswith("It is approved on Wed 17 Mar 2027 08:00.")
