"""People and tools hold in every decision and query of a live system, whose services run in this process."""

import itertools

import pytest

from shopfleet.queries.next_work import read_next
from shopfleet.queries.quotes import quote_each
from shopfleet_coordinator.decisions import configure
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Done, OpenDay, Pause, Replan, SetDowntime, SetPin, Start
from shopfleet_shared.runtime.server import Server
from tests.support.checker import check_floor
from tests.support.obeying import ObedientFloor, view_of, works_with
from tests.support.servers import RedisProcess
from tests.support.staffed_books import staffed_case

POLICIES = ("efficient", "on_time", "fifo")
ONE_PERSON = "[factories.a.operators.ann]\n"
ONE_FIXTURE = "[factories.a]\ntools = { fixture = 1 }\n"
TWO_SHIFTS = """
    [factories.a.calendar.hours]
    mon-fri = "06:00-22:00"
    [factories.a.operators]
    early.hours.mon-fri = "06:00-14:00"
    late.hours.mon-fri = "14:00-22:00"
"""
SCARCE = pytest.mark.parametrize("scarce", [ONE_PERSON, ONE_FIXTURE], ids=["person", "tool"])
"""Every order of these tests names the fixture, which counts only at a factory that lists tools."""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    process = RedisProcess(tmp_path_factory.mktemp("redis")).start()
    server = Server(process.url, "shopfleet")
    yield server
    server.close()
    process.kill()


def order(id, machine, hours, **fields):
    return Order(id=id, operations=[{"machine": machine, "hours": hours}], **{"tool": "fixture"} | fields)


def monday(settings, *messages, policy="efficient"):
    """The week begins on Monday 22 March 2027, and a factory works from 08:00 to 16:00 unless it says otherwise."""
    works = works_with(settings, start="2027-03-22", timezone="UTC", policy=policy, effort=0.02)
    return after(works, *messages)


def after(works, *messages):
    for message in (*messages, Replan()):
        answer = works.send(message)
        assert answer is None or answer.type != "message_rejected", answer
    return works


def times(works, factory="a"):
    """Return the start and the finish of each order's first step, as a day of March and a time."""
    rows = works.plans[factory].all_rows
    return {row.id: (row.operations[0].start_at[8:16], row.operations[0].finish_at[8:16]) for row in rows}


def row_of(works, id):
    return next(row for row in works.plans["a"].all_rows if row.id == id)


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_a_factory_with_a_free_machine_but_no_free_person_or_tool_loses_to_a_slower_one(scarce, policy):
    settings = scarce + "[factories.b]\nspeed = 0.5\n[factories.b.operators.bob]"
    works = monday(settings, order("long", "mill", 7, factories="a"), Start(id="long"), policy=policy)
    after(works, order("new", "lathe", 1))
    assert times(works, "b") == {"new": ("22T08:00", "22T10:00")}


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_a_batch_is_shared_out_by_people_and_tools_although_one_factory_has_a_machine_for_each(scarce, policy):
    works = monday(scarce + "[factories.b]\nspeed = 0.8\ntools = { fixture = 1 }", policy=policy)
    works.send(*(order(machine, machine, 4) for machine in ("saw", "mill", "lathe", "drill")))
    after(works)
    assert [len(times(works, name)) for name in "ab"] == [2, 2]


def test_an_order_goes_where_somebody_has_its_skill_and_else_waits_with_the_reason():
    settings = (
        '[factories.a]\nspeed = 2\noperators.ann.skills = ["mill"]\n[factories.b.operators.bob]\nskills = ["lathe"]'
    )
    works = monday(settings, order("turned", "lathe", 1), order("welded", "mill", 1, skill="welder"))
    assert list(times(works, "b")) == ["turned"]
    waiting = works.ledger.open["welded"]
    assert (waiting.state, "welder" in waiting.reason) == ("waiting", True)


@SCARCE
def test_a_quote_waits_for_the_person_or_the_tool_and_comes_true(scarce, store):
    works = monday(scarce, order("long", "mill", 5), Start(id="long"))
    new = order("new", "lathe", 2, due="2027-03-22T12:00")
    (quote,) = quote_each(view_of(works, store), [new])
    assert (quote.start_at[8:16], quote.finish_at[8:16], quote.on_time) == ("22T13:00", "22T15:00", 0)
    assert row_of(after(works, new), "new").finish_at == quote.finish_at


@SCARCE
def test_a_quote_counts_what_it_costs_an_order_on_another_machine(scarce, store):
    works = monday(scarce, order("booked", "mill", 3, due="2027-03-22T11:30"))
    (quote,) = quote_each(view_of(works, store), [order("rush", "lathe", 1, weight=50)])
    assert (quote.cost_to_others, quote.makes_late) == (pytest.approx(1), ["booked"])


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_a_pinned_order_has_the_person_or_the_tool_at_its_time(scarce, policy):
    book = order("rush", "mill", 3, weight=50), order("short", "saw", 1, weight=9), order("pinned", "lathe", 2)
    works = monday(scarce, *book, SetPin(id="pinned", at="2027-03-22T09:00Z"), policy=policy)
    planned = times(works)
    assert (planned["pinned"], row_of(works, "pinned").pin_missed) == (("22T09:00", "22T11:00"), False)
    spans = sorted(planned.values())
    assert all(earlier[1] <= later[0] for earlier, later in itertools.pairwise(spans))


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_an_order_that_is_pinned_to_go_next_gets_the_person_or_the_tool_first(scarce, policy):
    book = order("rush", "mill", 3, weight=50), order("pinned", "lathe", 2)
    works = monday(scarce, *book, SetPin(id="pinned"), policy=policy)
    assert times(works) == {"pinned": ("22T08:00", "22T10:00"), "rush": ("22T10:00", "22T13:00")}


@SCARCE
def test_two_pins_never_share_one_person_or_tool(scarce):
    works = monday(scarce, order("A", "mill", 2), order("B", "lathe", 2), SetPin(id="A", at="2027-03-22T09:00Z"))
    answer = works.send(SetPin(id="B", at="2027-03-22T10:00Z"))
    planned = times(after(works))
    assert planned == {"A": ("22T09:00", "22T11:00"), "B": ("22T11:00", "22T13:00")}
    assert answer.type == "message_rejected" or row_of(works, "B").pin_missed


@SCARCE
@pytest.mark.parametrize(("freeze_hours", "first"), [(0, "rush"), (2, "planned")])
def test_frozen_work_keeps_its_person_or_tool_against_a_rush_order_on_another_machine(scarce, freeze_hours, first):
    works = monday(f"[planning]\nfreeze_hours = {freeze_hours}\n{scarce}", order("planned", "mill", 3))
    planned = times(after(works, order("rush", "lathe", 3, weight=50)))
    assert sorted(planned.values()) == [("22T08:00", "22T11:00"), ("22T11:00", "22T14:00")]
    assert min(planned, key=planned.get) == first


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_upcoming_orders_wait_for_people_and_tools(scarce, policy):
    coming = (order(machine, machine, 2, release="2027-03-23") for machine in ("lathe", "saw"))
    works = monday(scarce, order("long", "mill", 10), Start(id="long"), *coming, policy=policy)
    assert len(works.plans["a"].upcoming) == 2
    assert sorted(times(works).values())[1:] == [("23T10:00", "23T12:00"), ("23T12:00", "23T14:00")]


@pytest.mark.parametrize(("scarce", "missing"), [(ONE_PERSON, "operator"), (ONE_FIXTURE, "tool")])
def test_next_never_gives_one_person_or_tool_to_two_machines(scarce, missing, store):
    works = monday(scarce, order("A", "mill", 1), order("B", "lathe", 2))

    def told():
        view = view_of(works, store)
        return [(it.action, it.waits_for) for name in ("mill", "lathe") for it in read_next(view, "a", name)]

    assert told() == [("take", None), ("wait", missing)]
    works.send(Start(id="A"))
    works.at("2027-03-22T11:00").send()
    assert told() == [("busy", None), ("wait", missing)]  # A has overrun, and has not been reported done.
    works.send(Done(id="A"))
    assert told() == [("idle", None), ("take", None)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_floor_that_does_what_next_says_keeps_every_rule(seed, store):
    case = staffed_case(seed, releases=True)
    case.table.clear()
    floor = ObedientFloor(case, "north", store, names_people=seed % 2, policy=POLICIES[seed % 3], effort=0.01)
    check_floor(case, floor.work(), "actual")


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_on_the_second_day_running_work_keeps_its_person_or_tool(scarce, policy):
    works = monday(scarce, order("long", "mill", 11), Start(id="long"), policy=policy)
    after(works.at("2027-03-23T08:00"), order("rush", "lathe", 1, weight=50))
    assert times(works) == {"long": ("22T08:00", "23T11:00"), "rush": ("23T11:00", "23T12:00")}


@SCARCE
@pytest.mark.parametrize("policy", POLICIES)
def test_paused_work_gives_up_its_person_or_tool_and_needs_them_again(scarce, policy):
    works = monday(scarce, order("long", "mill", 11), Start(id="long"), policy=policy)
    after(works.at("2027-03-22T15:00"), Pause(id="long"), order("rush", "lathe", 3), Start(id="rush"))
    after(works.at("2027-03-23T08:00"))
    assert {id: finish for id, (_, finish) in times(works).items()} == {"rush": "23T10:00", "long": "23T14:00"}


@pytest.mark.parametrize("policy", POLICIES)
def test_running_work_is_carried_on_by_each_shift_in_every_replan(policy):
    works = monday(TWO_SHIFTS, policy=policy)
    after(works.at("2027-03-22T10:00"), order("long", "mill", 22), Start(id="long"), order("other", "lathe", 1))
    for now, attendant in (("22T12:00", "early"), ("22T15:00", "late"), ("23T07:00", "early"), ("23T15:00", "late")):
        after(works.at(f"2027-03-{now}"))
        assert times(works) == {"long": ("22T10:00", "23T16:00"), "other": ("23T16:00", "23T17:00")}, now
        assert row_of(works, "long").operations[0].operator == attendant, now


@pytest.mark.parametrize("policy", POLICIES)
def test_a_breakdown_under_running_work_frees_its_person_until_the_repair(policy, store):
    works = monday(ONE_PERSON, order("L", "lathe", 4), Start(id="L"), policy=policy)
    stop = SetDowntime(factory="a", machine="lathe", until="2027-03-23T10:00Z")
    after(works.at("2027-03-22T09:00"), order("M", "mill", 11), stop)
    # M goes on until the lathe is back, and stands still while L gets its last three hours.
    assert times(works) == {"L": ("22T08:00", "23T13:00"), "M": ("22T09:00", "23T15:00")}
    assert [(it.action, it.id) for it in read_next(view_of(works, store), "a", None, "ann")] == [("take", "M")]


def test_work_that_was_begun_later_than_planned_is_carried_on_by_the_next_shift():
    works = monday(TWO_SHIFTS, order("A", "mill", 4))
    assert [it.operator for it in row_of(works, "A").operations[0].attendance] == ["early"]
    after(works.at("2027-03-22T12:00"), Start(id="A", operator="early"))
    assert times(works)["A"] == ("22T12:00", "22T16:00")


def test_under_a_manual_clock_a_set_up_is_not_planned_again_when_its_person_starts_other_work():
    works = works_with(ONE_PERSON, clock="manual", start="2027-03-22", timezone="UTC", effort=0.02)
    after(works, order("P", "cnc", 7, attended_hours=1), order("Q", "lathe", 5), OpenDay())
    after(works, Start(id="P", at="2027-03-22T08:00Z"), Start(id="Q", at="2027-03-22T09:00Z"))
    assert times(works) == {"P": ("22T08:00", "22T15:00"), "Q": ("22T09:00", "22T14:00")}


def test_a_started_order_says_so_when_its_factory_has_lost_a_skill_that_it_needs():
    route = Order(id="A", operations=[{"machine": "mill", "hours": 2}, {"machine": "pack", "hours": 1}])
    works = monday(ONE_PERSON, route, Start(id="A"))
    assert row_of(works, "A").reason is None
    without_packer = works_with(ONE_PERSON + 'skills = ["mill"]', start="2027-03-22", timezone="UTC").company
    configure(works.ledger, without_packer, works.instant)
    reason = row_of(after(works), "A").reason
    assert reason == "Step 2 of order A needs the skill 'pack', which nobody at a has. Do not rely on its dates."


def test_a_breakdown_at_the_very_start_of_some_work_does_not_count_as_overtime():
    works = monday(ONE_PERSON, order("A", "mill", 2))
    stop = SetDowntime(factory="a", machine="mill", until="2027-03-22T11:00Z")
    after(works.at("2027-03-22T09:00"), Start(id="A"), stop)
    assert times(after(works.at("2027-03-22T10:00")))["A"] == ("22T09:00", "22T13:00")
    assert works.at("2027-03-22T13:00").send(Done(id="A")).actual_hours == 2


def test_hours_in_which_nobody_is_at_work_do_not_count_as_work_done():
    settings = ONE_PERSON + 'hours.mon-fri = "08:00-12:00"'
    works = monday(settings, order("long", "mill", 6), Start(id="long"))
    after(works.at("2027-03-23T08:00"))
    assert (times(works)["long"][1], row_of(works, "long").overrun) == ("23T10:00", False)


def test_the_person_is_free_again_once_the_attended_hours_of_running_work_have_passed():
    works = monday(ONE_PERSON, order("cast", "oven", 6, attended_hours=1), Start(id="cast"), order("B", "mill", 2))
    assert times(works)["B"] == ("22T09:00", "22T11:00")
    assert times(after(works.at("2027-03-22T10:00")))["B"] == ("22T10:00", "22T12:00")


@pytest.mark.parametrize(
    ("scarce", "named"), [(ONE_PERSON, ("ann", "skill lathe", "long")), (ONE_FIXTURE, ("tool fixture", "long"))]
)
def test_a_late_reason_names_the_busy_person_or_tool(scarce, named):
    works = monday(scarce, order("long", "mill", 7), Start(id="long"), order("A", "lathe", 2, due="2027-03-22"))
    reason = row_of(works, "A").late_reason
    assert [words for words in ("7 h", *named) if words not in reason] == [], reason


def test_a_late_reason_names_the_skill_and_the_person_who_is_away():
    settings = """
        [factories.a]
        operators = { ann.skills = ["welder"], bob.skills = ["mill"] }
        absences = [{ operator = "ann", from = 2027-03-22, until = 2027-03-23 }]
    """
    reason = row_of(monday(settings, order("A", "mill", 2, skill="welder", due="2027-03-22")), "A").late_reason
    assert [words for words in ("16 h", "skill welder", "ann is away until Wed 24 Mar") if words not in reason] == []
