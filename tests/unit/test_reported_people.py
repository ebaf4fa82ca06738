"""Reports from the floor that name people, or that go against the plan for people and tools."""

import datetime as dt

import pytest

from shopfleet.render.event_text import describe_event
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.company import Company, Factory, Planning
from shopfleet_shared.domain.operators import Operator, Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import (
    Done,
    OpenDay,
    Pause,
    Progress,
    SetAbsence,
    SetDowntime,
    SetPin,
    Start,
    Undo,
)
from tests.support.works import CALENDAR, Works

AFTERNOONS = (((12 * HOUR, 16 * HOUR),),) * 5 + ((), ())
ALWAYS = (((0, 24 * HOUR),),) * 7
STAFF = {
    "ann": Operator(skills=["saw", "drill"]),
    "eve": Operator(skills=["drill"], week=AFTERNOONS),
    "turners": Operator(count=2, skills=["lathe", "mill", "bore"]),
}
TUESDAY = dt.datetime(2027, 3, 23, 12, tzinfo=dt.UTC)


def shop(*machines, clock="calendar", step=(), **settings):
    """Each machine gets an order of its own name, which takes 3 hours."""
    factory = Factory(name="a", operators=STAFF, tools={"jig": 1}, **settings)
    planning = Planning(effort=0.001, auto_replan=False)
    works = Works(company=Company(calendar=CALENDAR, clock=clock, factories=[factory], planning=planning))
    orders = (Order(id=name, operations=[{"machine": name, "hours": 3, **dict(step)}]) for name in machines)
    works.send(*orders, OpenDay())
    return works


def operator_of(works, id):
    return works.ledger.ticket(id).logs[-1].operator


@pytest.mark.parametrize("named", [{"operator": "turners", "member": 2}, {"operator": "Turners 2"}])
def test_a_report_names_a_member_of_a_crew(named):
    works = shop("lathe")
    event = works.send(Start(id="lathe", **named))
    assert (event.operator, event.member, event.conflicts, works.planned) == ("turners", 2, (), [])
    assert describe_event(works.later(HOUR).send(Done(id="lathe"))).endswith("Operator: turners 2.")


def test_a_crew_without_a_number_stands_for_a_free_member():
    works = shop("lathe", "mill")
    assert [works.send(Start(id=id, operator="turners")).member for id in ("lathe", "mill")] == [1, 2]
    assert works.send(Start(id="mill", operator="turners")).type == "message_ignored"


def test_the_operator_follows_pauses_handovers_and_their_undoing():
    works = shop("lathe")
    first, second = Person("turners", 1), Person("turners", 2)
    reports = [
        (Start(id="lathe", operator="turners 1"), first),
        (Pause(id="lathe"), first),
        (Start(id="lathe", operator="turners 2"), second),
        (Progress(id="lathe", remaining_hours=1, operator="turners 1"), first),
        (Progress(id="lathe", remaining_hours=0.5, operator="turners 2"), second),
        (Done(id="lathe", operator="turners 1"), first),
    ]
    for report, person in reports:
        assert works.later(60).send(report).member == person.member
        assert operator_of(works, "lathe") == person
    for _, person in reversed(reports[:-1]):
        works.send(Undo(id="lathe"))
        assert operator_of(works, "lathe") == person


def test_a_handover_replans_and_ends_the_permission_of_the_first_start():
    works = shop("lathe")
    start = Start(id="lathe", operator="turners 1", key="tap")
    works.send(start)
    works.send(Progress(id="lathe", remaining_hours=2))
    assert works.send(start).type == "message_ignored"
    works.send(Progress(id="lathe", remaining_hours=2, operator="turners 2"))
    assert works.planned == ["a"]
    refusal = works.send(start)
    assert refusal.type == "message_rejected" and "somebody else has taken that work over" in refusal.reason


@pytest.mark.parametrize("first", [None, "ann"])
@pytest.mark.parametrize("second", [None, "ann", "eve", "nobody known"])
def test_only_the_first_start_is_granted_whoever_is_named(first, second):
    works = shop("drill")
    works.send(Start(id="drill", operator=first))
    event = works.send(Start(id="drill", operator=second))
    assert (event.type, works.planned) == ("message_ignored", [])
    assert operator_of(works, "drill") == (first and Person(first))
    assert "has already started, at a." in event.reason
    assert ("ann has the work." in event.reason) == bool(first)
    assert ("To take it over, pause it" in event.reason) == bool(first or second)


def test_paused_work_does_not_go_back_to_somebody_who_has_taken_other_work():
    works = shop("lathe", "mill")
    works.send(Start(id="lathe", operator="turners 1"), Pause(id="lathe"), Start(id="mill", operator="turners 1"))
    event = works.send(Start(id="lathe"))
    assert (event.operator, event.conflicts) == (None, ())


@pytest.mark.parametrize(
    ("messages", "conflict"),
    [
        ([Start(id="saw", operator="turners")], "turners 1 does not have the skill saw."),
        ([Start(id="drill", operator="eve")], "eve is off duty then."),
        ([SetAbsence(factory="a", operator="ann", until=TUESDAY), Start(id="saw", operator="ann")], "ann is absent"),
        ([SetAbsence(factory="a", operator="ann", until=TUESDAY), Start(id="saw")], "skill saw is at work."),
        ([Start(id="saw", operator="ann"), Start(id="drill", operator="ann")], "ann is busy with saw."),
        ([Start(id="saw"), Start(id="drill", operator="ann")], "ann is needed for saw."),
        ([Start(id="lathe"), Start(id="mill"), Start(id="bore")], "Nobody with the skill bore is free."),
        ([Start(id="saw", operator="anne")], "Did you mean ann? The name is recorded"),
        ([Start(id="lathe", operator="turners 3")], "turners has the members 1 to 2"),
        ([Start(id="lathe"), Progress(id="lathe", remaining_hours=1, operator="ann")], "not have the skill lathe"),
        ([Start(id="lathe"), Done(id="lathe", operator="ann")], "not have the skill lathe"),
    ],
)
def test_a_report_against_the_plan_is_accepted_and_the_factory_replans(messages, conflict):
    works = shop("saw", "drill", "lathe", "mill", "bore")
    for message in messages[:-1]:
        assert not getattr(works.send(message), "conflicts", ())
    event = works.send(messages[-1])
    assert len(event.conflicts) == 1 and conflict in describe_event(event)
    assert works.planned == ["a"]


def test_a_start_says_that_its_tool_is_in_use_until_the_other_work_pauses():
    works = shop("saw", "lathe", step={"tool": "jig"})
    assert works.send(Start(id="saw"), Start(id="lathe")).conflicts == ("The tool jig is in use for saw.",)
    assert works.send(Undo(id="lathe"), Pause(id="saw"), Start(id="lathe")).conflicts == ()


@pytest.mark.parametrize("named", [None, "ann"])
def test_work_on_a_machine_that_is_down_keeps_nobody_busy(named):
    works = shop("saw", "drill")
    works.send(Start(id="saw", operator=named), SetDowntime(factory="a", machine="saw", until=TUESDAY))
    assert works.later(60).send(Start(id="drill", operator=named)).conflicts == ()


def test_a_person_is_free_once_the_attended_hours_are_over():
    works = shop("saw", "drill", step={"attended_hours": 1})
    works.send(Start(id="saw", operator="ann"))
    assert works.later(HOUR).send(Start(id="drill", operator="ann")).conflicts == ()


@pytest.mark.parametrize(
    ("step", "reports", "start"),
    [
        ({}, [Done(id="saw"), Start(id="drill")], 3),
        ({}, [Start(id="saw"), Start(id="drill")], 3),
        ({}, [Done(id="saw", actual_hours=6), Start(id="drill")], 4),
        ({}, [Done(id="saw"), Undo(id="saw"), Start(id="drill")], 0),
        ({}, [Start(id="drill", operator="eve")], 4),
        ({}, [Done(id="lathe"), Start(id="mill")], 0),
        ({}, [Done(id="lathe"), Done(id="mill", actual_hours=2), Start(id="bore")], 2),
        ({}, [Done(id="lathe", operator="turners 2"), Start(id="mill", operator="turners 2")], 3),
        ({}, [SetAbsence(factory="a", operator="ann", until=TUESDAY), Start(id="saw")], 13),
        ({}, [SetAbsence(factory="a", operator="ann", until=TUESDAY), Start(id="saw", operator="ann")], 0),
        ({}, [SetAbsence(factory="a", operator="ann", until=TUESDAY), Start(id="saw", operator="turners")], 0),
        ({"attended_hours": 1}, [Done(id="saw"), Start(id="drill")], 1),
        ({"tool": "jig"}, [Done(id="saw"), Start(id="lathe")], 3),
    ],
)
def test_an_assumed_start_waits_for_a_person_and_for_the_tool(step, reports, start):
    works = shop("saw", "drill", "lathe", "mill", "bore", clock="manual", step=step)
    assert works.send(*reports).start == start


@pytest.mark.parametrize(("step", "hours"), [({}, 3), ({"attended_hours": 1}, 19), ({"attended_hours": 2.5}, 3)])
def test_attended_hours_are_clocked_only_while_somebody_is_at_work(step, hours):
    works = shop("saw", step=step, machine_hours={"saw": ALWAYS})
    works.at("2027-03-22T14:00").send(Start(id="saw"))
    event = works.at("2027-03-23T09:00").send(Done(id="saw"))
    assert (event.actual_hours, event.measured) == (hours, True)


@pytest.mark.parametrize(("step", "start"), [({}, "22T14:00"), ({"attended_hours": 1}, "22T15:00")])
def test_an_unreported_start_is_assumed_at_a_time_when_somebody_was_there(step, start):
    works = shop("saw", step=step, machine_hours={"saw": ALWAYS})
    works.at("2027-03-23T09:00").send(Done(id="saw"))
    assert [event.start_at[8:16] for event in works.events if event.type == "order_started"] == [start]


def test_a_pause_counts_no_work_since_the_only_person_left():
    works = shop("saw")
    works.send(Start(id="saw", operator="ann"))
    works.later(HOUR).send(SetAbsence(factory="a", operator="ann", until=TUESDAY))
    assert works.later(HOUR).send(Pause(id="saw")).remaining_hours == 2


@pytest.mark.parametrize("clock", ["calendar", "manual"])
def test_a_start_may_name_an_alternative_for_which_nobody_has_the_skill(clock):
    works = shop("laser|saw", clock=clock)
    event = works.send(Start(id="laser|saw", machine="laser"))
    assert (event.machine, event.start, event.conflicts) == ("laser", 0, ("Nobody at a has the skill laser.",))
    assert works.plans["a"].in_progress[0].operations[0].machine == "laser"


def test_a_pin_on_an_alternative_for_which_nobody_has_the_skill_is_refused_with_that_cause():
    works = shop("laser|saw")
    refusal = works.send(SetPin(id="laser|saw", machine="laser"))
    assert "needs the skill 'laser', which nobody at a has." in refusal.reason
    assert "is made on saw there, not on 'mill'" in works.send(SetPin(id="laser|saw", machine="mill")).reason
