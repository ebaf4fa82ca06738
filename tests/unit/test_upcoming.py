"""Orders that wait for their release are in the plans, and the plans come true."""

import datetime as dt
import random

import pytest

from shopfleet.config import CompanyOptions, Setup
from shopfleet.reading import checked
from shopfleet_agent.decisions import Backlog
from shopfleet_coordinator.decisions import upcoming
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.company import Company, Factory, Planning
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import decode, encode
from shopfleet_shared.messages.commands import (
    Cancel,
    MoveOrder,
    OpenDay,
    Rebalance,
    Replan,
    SetDowntime,
    SetFactory,
    SetPin,
    Start,
    Undo,
    Update,
)
from tests.support.following import MONDAY, follow, open_next_day, planned, staggered_book
from tests.support.playing import play_book
from tests.support.processes import ROOT
from tests.support.works import CALENDAR, Works

TUESDAY = "2027-03-23"


def order(id, hours=None, *, route=(), **fields):
    work = {"operations": [{"machine": name, "hours": took} for name, took in route]} if route else {"hours": hours}
    return Order.model_validate({"id": id, **(work if hours or route else {}), **fields})


def company_of(names, clock="manual", **planning):
    factories = tuple(Factory(name=name, speed=1.25 if name == "b" else 1) for name in names)
    company = Company(calendar=CALENDAR, clock=clock, factories=factories, planning=Planning(**planning))
    return Works(agents=names, company=company)


def on_monday(works, *orders):
    works.send(*orders)
    works.send(OpenDay() if works.company.clock == "manual" else Replan())
    return works


def starts(works):
    return {id: (factory, start[5:16]) for id, (factory, start, _) in planned(works).items()}


def likely(works):
    return {row.id: name for name, plan in works.plans.items() for row in plan.upcoming}


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("names", "clock", "policy", "times"),
    [
        ("a", "manual", "efficient", True),
        ("abc", "manual", "efficient", False),
        ("abc", "calendar", "efficient", True),
        ("ab", "manual", "fifo", False),
        ("ab", "calendar", "cautious", False),
    ],
)
def test_mondays_schedule_is_what_then_happens(names, clock, policy, times, seed):
    orders = staggered_book(seed, 12 * len(names), factories=names, times=times)
    works = on_monday(company_of(names, clock, policy=policy), *orders)
    assert len(likely(works)) > len(orders) / 2
    assert planned(works) == follow(works, orders)


@pytest.mark.slow
@pytest.mark.parametrize("names", ["a", "ab"])
def test_mondays_schedule_holds_with_changeovers(names):
    orders = staggered_book(1, 9 * len(names), factories=names, families=True)
    works = on_monday(company_of(names, changeovers=(Changeover("*", "*", 0.5),), effort=0.05), *orders)
    assert any(row.changeover for plan in works.plans.values() for row in plan.upcoming)
    assert planned(works) == follow(works, orders)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("names", "policy", "routed"), [("a", "efficient", 1), ("ab", "efficient", 0.5), ("abc", "on_time", 0)]
)
def test_where_the_search_plans_later_plans_only_improve(names, policy, routed, seed):
    orders = staggered_book(seed, 9 * len(names), days=5, factories=names, routed=routed, dates=policy == "on_time")
    works = on_monday(company_of(names, policy=policy, effort=0.1), *orders)
    site = works.ledger.clocks.site("a")
    made = {}

    def lateness_and_cost(times):
        finishes = [(it, dt.datetime.fromisoformat(times[it.id][2]).timestamp()) for it in orders]
        lateness = sum(it.weight * max(finish - site.deadline(it.due), 0) for it, finish in finishes if it.due)
        return round(lateness), round(sum(it.weight * site.company.hours_at(finish) for it, finish in finishes), 6)

    mornings = []

    def note_plans():
        made.update(planned(works))
        mornings.append(lateness_and_cost(made))

    mornings.append(lateness_and_cost(follow(works, orders, note_plans)))
    assert len(mornings) > 4 and mornings == sorted(mornings, reverse=True)


def test_the_modified_dp_and_assignment_see_only_the_released_orders():
    draw = random.Random(3)
    ranges = [sorted((draw.randint(1, 5), draw.randint(2, 9))) for _ in range(40)]
    orders = [
        order(f"O{at}", min_hours=low, max_hours=high, release=MONDAY + dt.timedelta(days=at % 2))
        for at, (low, high) in enumerate(ranges)
    ]
    alone, together = (on_monday(company_of("ab"), *book).plans for book in (orders[::2], orders))
    for name, plan in alone.items():
        assert [(it.id, it.segment) for it in plan.orders] == [(it.id, it.segment) for it in together[name].orders]
        assert plan.lists() == together[name].lists()
        assert (plan.perimeter, plan.backlog) == (together[name].perimeter, together[name].backlog)
        assert plan.orders[-1].finish < together[name].orders[-1].finish


def test_a_chance_allows_for_being_passed_by_an_upcoming_order():
    """If the first order runs past Monday, which it does one time in four, the urgent one passes the second."""
    first = order("first", min_hours=5, max_hours=9, weight=50)
    second = order("second", 4, due=TUESDAY)
    works = on_monday(Works("manual"), first, second, order("urgent", 8, weight=20, release=TUESDAY))
    row = works.plans["a"].orders[1]
    assert (row.id, row.start, row.due_status) == ("second", 7, "at_risk")
    assert row.on_time == pytest.approx(0.75, abs=0.03)
    assert row.latest_finish == pytest.approx(21)


def test_on_time_keeps_room_for_an_upcoming_order():
    orders = order("long", 20, due="2027-03-31"), order("rush", 6, release=TUESDAY, due=TUESDAY)
    assert (
        on_monday(Works("manual"), *orders).plans["a"].upcoming[0].late_reason == "It waits 12 h in line, behind long."
    )
    assert starts(on_monday(Works("manual", policy="on_time", effort=0.1), *orders)) == {
        "rush": ("a", "03-23T08:00"),
        "long": ("a", "03-23T14:00"),
    }


@pytest.mark.parametrize("fields", [{"hours": 20}, {"route": [("mill", 20), ("pack", 1)]}])
@pytest.mark.parametrize("only", "ab")
def test_assignment_leaves_room_for_an_order_that_only_one_factory_can_make(only, fields):
    works = Works("manual", "ab", policy="on_time", effort=0.1)
    tied = order("tied", **fields, release=TUESDAY, due="2027-03-25", factories=[only])
    on_monday(works, order("free", **fields, due="2027-03-25"), tied)
    assert works.ledger.open["free"].factory != only
    assert not [row.id for plan in works.plans.values() for row in plan.all_rows if row.late_reason]


@pytest.mark.parametrize(
    ("release", "start"),
    [
        ("2027-03-23T10:30", "03-23T10:30"),
        ("2027-03-23T19:00", "03-24T08:00"),
        ("2027-03-27", "03-29T08:00"),
        ("2027-01-15", "03-22T08:00"),
    ],
)
def test_the_calendar_clock_plans_a_waiting_order_by_itself_even_before_its_start(release, start):
    works = Works().at("2026-12-24T12:00")
    assert works.send() is None and works.ledger.state.day == 0  # the day that had opened is taken back
    assert works.send(order("A", 2, release=release)).type == "order_waiting"
    assert starts(works.later(1)) == {"A": ("a", start)}
    (row,) = works.plans["a"].upcoming
    assert (row.release_at[5:16] <= start, row.reason[:17]) == (True, "It is released on")
    assert not works.later(5).planned


@pytest.mark.slow
def test_the_compose_example_is_all_on_the_schedule_before_its_first_day():
    setup = Setup(CompanyOptions(config=ROOT / "examples" / "company.toml"), 1)
    company = setup.company("calendar")
    works = Works(agents=[factory.name for factory in company.factories], company=company).at("2026-12-24T12:00")
    works.send()
    works.send(*checked(ROOT / "examples" / "orders.csv", None, setup.reading))
    assert len(works.ledger.waiting) == len(likely(works.later(1))) == 32
    rows = [row for plan in works.plans.values() for row in plan.upcoming]
    assert all(row.finish_at > "2027-03-15" and row.promise_at for row in rows)
    assert len(set(likely(works).values())) == 3


def test_an_upcoming_order_cannot_be_started_or_pinned_until_it_is_moved():
    works = on_monday(Works("manual", "ab"), order("A", 2, release=TUESDAY))
    ticket = works.ledger.open["A"]
    assert (ticket.state, ticket.factory, ticket.likely_factory) == ("waiting", None, "a")
    assert works.send(Start(id="A", factory="a")).type == "message_rejected"
    assert "Give it one with move" in works.send(SetPin(id="A")).reason
    assert works.send(MoveOrder(id="A", factory="b")).moved_from is None
    assert not likely(works) and starts(works) == {"A": ("b", "03-23T08:00")}


@pytest.mark.parametrize("fields", [{"hours": 2}, {"route": [("saw", 1), ("mill", 1)]}])
def test_the_plan_follows_a_release_that_moves_and_a_cancellation(fields):
    works = on_monday(Works(effort=0.05), order("A", **fields, release=TUESDAY))
    for release, waits in (("2027-03-25", True), ("2027-03-22", False), ("2027-03-24", True)):
        works.send(Update(order=order("A", **fields, release=release), force=True))
        assert starts(works.later(1))["A"][1][:5] == release[5:] and bool(likely(works)) == waits
    works.send(Cancel(id="A"))
    assert not planned(works.later(1)) and not works.backlogs["a"].upcoming
    works.send(Undo(id="A"))
    assert starts(works.later(1)) == {"A": ("a", "03-24T08:00")}
    factory_state = works.ledger.state.factories["a"]
    assert (factory_state.backlog, factory_state.upcoming, factory_state.upcoming_hours) == (0, 1, 2)


def routes_for_two(**planning):
    orders = [order(f"R{at}", route=[("saw", 3), ("mill", 3)], release="2027-03-24") for at in range(4)]
    works = on_monday(Works("manual", "ab", effort=0.05, **planning), *orders)
    assert sorted(likely(works).values()) == list("aabb")
    return works


def test_upcoming_orders_leave_a_factory_that_is_down_and_come_back():
    works = routes_for_two()
    works.send(SetFactory(type="factory_down", factory="a"))
    assert list(likely(works).values()) == list("bbbb")
    works.send(SetFactory(type="factory_down", factory="b"))
    assert not likely(works) and works.ledger.open["R0"].reason == "It is released on 2027-03-24."
    works.send(*(SetFactory(type="factory_up", factory=name) for name in "ab"))
    assert sorted(likely(works).values()) == list("aabb")


def test_a_silent_factory_keeps_its_upcoming_routes_until_their_release():
    works = routes_for_two()
    before = likely(works)
    del works.agents["a"]
    open_next_day(works)
    assert {id: it.likely_factory for id, it in works.ledger.open.items()} == before
    open_next_day(works)
    assert {ticket.factory for ticket in works.ledger.open.values()} == {"b"}
    assert not works.backlogs["a"].upcoming


@pytest.mark.parametrize("searched", [True, False])
def test_an_order_goes_to_the_factory_that_planned_for_it_unless_that_has_broken_down(searched, monkeypatch):
    if not searched:
        monkeypatch.setattr("shopfleet_coordinator.assignment.SEARCHED_ROUTES", 0)
    for breaks_down in (False, True):
        works = routes_for_two()
        before = likely(works)
        if breaks_down:
            works.send(SetDowntime(factory="a", until="2027-04-15T08:00:00Z"))
        open_next_day(works)
        open_next_day(works)
        factories = {id: ticket.factory for id, ticket in works.ledger.open.items()}
        assert factories == (dict.fromkeys(before, "b") if breaks_down else before)


def test_a_rebalance_moves_upcoming_routes_to_another_likely_factory():
    works = routes_for_two()
    works.send(SetDowntime(factory="a", until="2027-04-15T08:00:00Z"))
    assert works.send(Rebalance()).moved == 2
    assert list(likely(works).values()) == list("bbbb")


def test_a_restart_changes_no_plan_and_plans_the_waiting_orders_of_an_older_format():
    works = on_monday(company_of("ab", "calendar"), *staggered_book(0, 20))
    before = planned(works)
    for forgets in (False, True):
        stored = [encode(ticket) for ticket in works.ledger.open.values()]
        if forgets:
            stored = [it.replace(b'"likely_factory":', b'"unknown":') for it in stored]
            works.plans = {}
        works.ledger = Ledger(works.ledger.state, map(decode, stored))
        for name, old in works.backlogs.items():
            works.backlogs[name] = Backlog(name, old.position, plan=old.plan)
            for ticket in works.ledger.planned_by(name):
                works.backlogs[name].put(ticket)
        works.send()
        works.later(0.6)
        assert bool(works.planned) == forgets
        assert {id: row[0] for id, row in planned(works).items()} == {id: row[0] for id, row in before.items()}


def test_an_order_that_no_factory_can_make_or_that_is_released_decades_ahead_is_in_no_plan():
    orders = order("elsewhere", 1, release=TUESDAY, factories=["z"]), order("typo", 1, release="2072-03-23")
    works = on_monday(Works("manual", "ab"), *orders, order("A", 1, release=TUESDAY))
    assert likely(works) == {"A": "a"}


def test_likely_factories_are_worked_out_for_plans_and_not_for_each_message(monkeypatch):
    assigned = []
    roll_forward = upcoming.roll_forward

    def counting(candidates, days, *rest):
        assigned.append(sum(len(day.to_assign) for day in days))
        return roll_forward(candidates, days, *rest)

    monkeypatch.setattr(upcoming, "roll_forward", counting)
    monkeypatch.setattr(upcoming, "REVISED_ORDERS", 10)
    works = Works(agents="ab")
    for day in range(30):
        works.send(order(f"O{day}", 1, release=MONDAY + dt.timedelta(weeks=day + 1)))
        works.later(0.01)
    assert not assigned
    assert len(likely(works.later(1))) == 30
    works.send(Replan())
    assert assigned == [30, 10]


def booked_book(seed, routed):
    draw = random.Random(seed)
    orders = staggered_book(seed, 16, routed=routed, dates=True, days=8)
    days = (MONDAY + dt.timedelta(days=draw.choice([0, 0, 1, 3, 5])) for _ in orders)
    return [it.model_dump(exclude_defaults=True) | {"booked": day} for it, day in zip(orders, days, strict=True)]


@pytest.mark.parametrize(
    ("policy", "routed"), [("efficient", 0), pytest.param("efficient", 1, marks=pytest.mark.slow), ("on_time", 0)]
)
def test_nothing_in_a_run_depends_on_an_order_before_it_is_booked(policy, routed):
    book = booked_book(2, routed)
    thursday = MONDAY + dt.timedelta(days=3)
    known = [it for it in book if it["booked"] < thursday]
    known_from_the_start = [it | {"booked": MONDAY, "release": max(it["booked"], it["release"])} for it in book]

    def until_thursday(orders):
        played = play_book(orders, start=MONDAY, factories=2, policy=policy, effort=0.05)
        cut = played.schedule.timeline.opening(thursday)
        slots = ((entry, slot) for entry in played.schedule.entries for slot in entry.slots if slot.start < cut)
        begun = {(entry.order.id, slot.step): (entry.site.name, slot.start) for entry, slot in slots}
        return begun, [day for day in played.days if day.date < thursday]

    assert 0 < len(known) < len(book)
    assert until_thursday(book) == until_thursday(known)
    if routed or policy == "on_time":
        assert until_thursday(book) != until_thursday(known_from_the_start)


def test_an_order_costs_from_its_release_or_else_from_its_booking():
    book = [
        {"id": "no release", "hours": 2, "booked": "2027-03-24"},
        {"id": "on Saturday", "hours": 2, "booked": "2027-03-27"},
        {"id": "released earlier", "hours": 2, "booked": "2027-04-01", "release": "2027-03-31"},
    ]
    result = play_book(book, start=None).result()
    assert [(it.start_at[5:16], it.cost) for it in result.orders] == [
        ("03-24T08:00", 2),
        ("03-29T08:00", 2),
        ("04-01T08:00", 10),
    ]
    assert result.days[0].day == 1


def test_a_live_system_ignores_the_booked_date():
    assert starts(on_monday(Works("manual"), order("A", 1, booked="2027-04-01"))) == {"A": ("a", "03-22T08:00")}
