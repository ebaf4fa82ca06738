"""What must hold after any run of faults, checked from the published events and the stored state."""

import datetime as dt
import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Done, Start
from tests.support.audit import Outage, outage_faults, person_of, staffing_faults

PLACINGS = ("order_assigned", "order_waiting")


def fault_book(size, seed, routed):
    rng = random.Random(seed)

    def hours():
        return {"min_hours": (low := rng.randint(1, 9) / 2), "max_hours": low + rng.randint(0, 4) / 2}

    def work():
        if routed and rng.random() < 0.8:
            return {"operations": [{"machine": rng.choice("xyz"), **hours()} for _ in range(rng.randint(1, 3))]}
        return hours()

    return [Order(id=f"O{at}", weight=rng.randint(1, 9), **work()) for at in range(size)]


def reports_for(factory, rows):
    """What a floor that trusts a plan would send, however stale the plan is."""
    return [
        kind(id=row.id, step=step, factory=factory)
        for row in rows
        for step in [op.step for op in row.operations] or [None]
        for kind in (Start, Done)
    ]


@dataclass
class Traced:
    """An order, as its events alone tell it."""

    factory: str | None = None
    done: list = field(default_factory=list)
    work: str = "unstarted"
    """That of its first step that is not done."""
    closed: str | None = None
    edition: int | None = None
    pinned: bool = False
    profit: float = 0.0
    person: tuple | None = None
    """Who has its running or paused work. An undo does not say whom it brings back, so then this is unknown too."""

    def follow(self, event):
        assert self.closed is None or event["type"] == "report_undone", "a closed order was worked on"
        assert event["type"] in PLACINGS or event["factory"] == self.factory, "it was made at another factory"
        getattr(self, event["type"])(event)
        if "operator" in event or event["type"] == "report_undone":
            self.person = person_of(event)

    def order_assigned(self, event):
        assert self.factory == event["moved_from"] or self.factory is None
        self.order_waiting(event)
        self.factory = event["factory"]

    def order_waiting(self, _):
        assert not self.done and self.work == "unstarted", "a started order was moved"
        assert not self.pinned, "a pinned order was moved"
        self.factory = None

    def order_changed(self, event):
        (change,) = (change for change in event["changes"] if change["field"] == "edition")
        assert change["after"] > change["before"], "an old version undid a newer one"
        self.edition = change["after"]

    def order_started(self, event):
        assert self.work == ("paused" if event["resumed"] else "unstarted"), "it was granted twice"
        assert event["step"] not in self.done, "it was made twice"
        self.work = "running"
        self.pinned = False

    def order_paused(self, _):
        assert self.work == "running"
        self.work = "paused"

    def progress_reported(self, _):
        assert self.work != "unstarted"

    def operation_done(self, event):
        assert self.work != "unstarted" and event["step"] not in self.done, "it was made twice"
        self.done.append(event["step"])
        self.work = "unstarted"

    def order_done(self, event):
        self.operation_done(event)
        self.closed = "done"
        self.profit = event["profit"]

    def order_cancelled(self, _):
        self.closed = "cancelled"
        self.pinned = False

    def report_undone(self, event):
        if event["undone"] == "done":
            assert self.done.pop() == event["step"]
        self.work = event["work"]
        self.closed = None
        self.profit = 0.0
        self.pinned &= event["undone"] in ("progress", "interruption")

    def order_pinned(self, _):
        self.pinned = True

    def order_unpinned(self, _):
        self.pinned = False


def check_events(events, sent=None):
    """Nothing is made twice or in the wrong place, and each message in `sent` is answered once. Returns the orders."""
    orders = defaultdict(Traced)
    for event in events:
        assert event["type"] != "plan_failed" and "decision_failed" not in event.get("reason", ""), event
        if hasattr(Traced, event["type"]):
            orders[event["id"]].follow(event)
        elif event["type"] == "day_planned":
            rows = event["plan"]["orders"]
            assert all(orders[row["id"]].factory == event["factory"] for row in rows), "a plan holds a moved order"
    if sent is not None:
        answers = [event for event in events if event["request"] and event["type"] != "day_planned"]
        assert sorted(event["request"] for event in answers) == sorted(sent)
        carried_out = (sent[it["request"]].get("key") for it in answers if not it["type"].startswith("message_"))
        assert all(times == 1 for key, times in Counter(carried_out).items() if key), "a retry was carried out again"
        stated = (body.get("order", body) for body in sent.values())
        assert {order["id"] for order in stated if "edition" in order} == set(orders), "an order was lost"
    return orders


def check_stored(orders, state, tickets, retired, backlogs):
    """The ledger, the backlogs and the plans all agree with the events."""
    assert set(orders) == {*tickets, *retired}, "an order was lost"
    assert all(orders[id].closed for id in retired)
    for id, ticket in tickets.items():
        traced = orders[id]
        assert (ticket.factory, ticket.steps_done) == (traced.factory, len(traced.done))
        assert (bool(ticket.running), bool(ticket.paused)) == (traced.work == "running", traced.work == "paused")
        assert ticket.state == traced.closed or (traced.closed is None and ticket.closed is None)
        assert traced.person is None or traced.person == ticket.logs[-1].operator
        assert traced.edition in (None, ticket.order.labels.get("edition"))
    assert state.cancelled == sum(traced.closed == "cancelled" for traced in orders.values())
    for name, backlog in backlogs.items():
        factory_state = state.factories[name]
        done = [traced for traced in orders.values() if traced.factory == name and traced.closed == "done"]
        assert factory_state.done == len(done)
        assert math.isclose(factory_state.realised_profit, sum(traced.profit for traced in done), abs_tol=1e-6)
        assert backlog.tickets == {id: ticket for id, ticket in tickets.items() if ticket.holder == name}
        assert set(backlog.tickets) <= {row.id for row in backlog.plan.rows}, "an order is on no plan"
        _check_pins(backlog)


def check_entries(events, state):
    """The stored downtimes and absences are those that the events tell of. Returns them."""

    def instant(stamp):
        return dt.datetime.fromisoformat(stamp).timestamp()

    ends = {}
    for event in events:
        if event["type"] in ("downtime_changed", "absence_changed"):
            for old in event["shortened"]:
                assert ends[event["factory"], old["entry"]] == old["until_at"]
                ends[event["factory"], old["entry"]] = old["ends_at"]
            if event["until_at"]:
                earlier = ends.get((event["factory"], event["entry"])) or event["until_at"]
                assert earlier <= event["until_at"], "an entry was shortened in silence"
                ends[event["factory"], event["entry"]] = event["until_at"]
    outages = {}
    for name, factory in state.factories.items():
        subjects = [(it, it.machine, it.unit) for it in factory.downtime]
        subjects += [(it, it.operator, it.member) for it in factory.absences]
        for it, *subject in subjects:
            outages[name, it.entry] = Outage(name, *subject, it.since.timestamp(), it.until.timestamp())
    assert {key: round(it.until) for key, it in outages.items()} == {key: instant(it) for key, it in ends.items() if it}
    return list(outages.values())


def check_people(events, factory, staff, outages):
    """No plan books a person or a tool twice, and the last one plans round the absences and the broken units."""
    plans = [event["plan"] for event in events if event["type"] == "day_planned" and event["factory"] == factory]
    assert [fault for plan in plans for fault in staffing_faults(plan, staff)] == []
    assert list(outage_faults(plans[-1], [outage for outage in outages if outage.factory == factory])) == []


def _check_pins(backlog):
    lists = backlog.plan.lists()
    pins = {(id, ticket.pin.step): ticket.pin for id, ticket in backlog.tickets.items() if ticket.active_pin}
    for turn, pin in pins.items():
        turns = lists[pin.machine, pin.unit]
        assert pin.at or all(ahead in pins for ahead in turns[: turns.index(turn)]), "a pin is not kept"
