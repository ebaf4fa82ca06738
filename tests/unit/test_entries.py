"""Downtimes and absences are numbered entries, which are corrected, changed and ended one by one."""

import datetime as dt
import json
import shlex
from zoneinfo import ZoneInfo

import pytest

from shopfleet.render.event_text import describe_event
from shopfleet_coordinator.state import FactoryState
from shopfleet_shared.domain.company import Company, Factory
from shopfleet_shared.domain.operators import Operator, Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import COMMAND, Done, OpenDay, SetAbsence, SetDowntime, Start
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.works import CALENDAR, Works

BERLIN = ZoneInfo("Europe/Berlin")
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")


def at(text):
    day, hour = text.split()
    return dt.datetime(2027, 3, 22 + DAYS.index(day), int(hour), tzinfo=BERLIN)


def shop(clock="calendar"):
    factory = Factory(name="a", operators={"ann": Operator(), "turners": Operator(count=3)})
    works = Works(company=Company(calendar=CALENDAR, clock=clock, factories=[factory]))
    works.agents["a"] = Heartbeat(factory="a", machines={"lathe": 2, "saw": 1})
    works.send()
    return works


def down(until=None, since=None, machine="lathe", **fields):
    return SetDowntime(factory="a", machine=machine, since=since and at(since), until=until and at(until), **fields)


def away(operator, until=None, **fields):
    return SetAbsence(factory="a", operator=operator, until=until and at(until), **fields)


def entries(works):
    state = works.ledger.state.factories["a"]
    return {
        it.entry: " to ".join(f"{moment.astimezone(BERLIN):%a %H}" for moment in (it.since, it.until))
        for it in (*state.downtime, *state.absences)
    }


@pytest.mark.parametrize("clock", ["calendar", "manual"])
def test_a_breakdown_leaves_the_maintenance_that_is_ahead(clock):
    works = shop(clock)
    works.send(down("Fri 16", "Tue 08"))
    event = works.send(down("Tue 10"))
    assert entries(works) == {1: "Tue 08 to Fri 16", 2: "Mon 08 to Tue 10"}
    assert "That is entry 2. Entry 1 still holds until Fri 26 Mar 2027 16:00." in describe_event(event)
    assert works.planned == ["a"]


@pytest.mark.parametrize("since", [None, "Mon 13"])
def test_a_breakdown_leaves_the_maintenance_that_is_under_way(since):
    works = shop()
    works.send(down("Fri 16", "Mon 12"))
    works.at("2027-03-22T14:00").send(down("Tue 10", since))
    works.send(down("Tue 09"))
    assert entries(works) == {1: "Mon 12 to Fri 16", 2: f"{since or 'Mon 14'} to Tue 09"}


def test_maintenance_leaves_the_breakdown_in_which_it_begins():
    works = shop()
    works.send(down("Fri 16"), down("Wed 12", "Wed 08"))
    assert entries(works) == {1: "Mon 08 to Fri 16", 2: "Wed 08 to Wed 12"}


@pytest.mark.parametrize("now", ["2027-03-22T08:00", "2027-03-23T09:00"])
def test_maintenance_is_corrected_by_reporting_it_again(now):
    works = shop()
    works.send(down("Fri 16", "Tue 08"))
    works.at(now).send(down("Wed 10", "Tue 08"))
    assert entries(works) == {1: "Tue 08 to Wed 10"}


def restoring(event):
    """The command that the answer prints, as a message."""
    _, kind, factory, machine, *flags = shlex.split(describe_event(event).split("`")[1])
    fields = {"add": True} if "--add" in flags else {}
    flags = [flag.removeprefix("--") for flag in flags if flag != "--add"]
    fields |= dict(zip(flags[::2], flags[1::2], strict=True))
    return COMMAND.validate_python({"type": kind, "factory": factory, "machine": machine, **fields})


def test_a_correction_says_what_it_shortened_and_how_to_restore_that():
    works = shop()
    works.send(down("Fri 16"))
    event = works.at("2027-03-22T09:00").send(down("Tue 10"))
    assert entries(works) == {1: "Mon 08 to Tue 10"}
    assert "until Fri 26 Mar 2027 16:00, ends Tue 23 Mar 2027 10:00 instead" in describe_event(event)
    works.send(restoring(event), down("Tue 10", add=True))
    assert entries(works) == {1: "Mon 08 to Fri 16", 2: "Mon 09 to Tue 10"}


def test_clearing_names_what_it_dropped_and_how_to_restore_that():
    works = shop()
    works.send(down("Fri 16", "Thu 08", unit=2), down("Fri 16", machine="saw"))
    event = works.send(down(clear=True))
    assert entries(works) == {2: "Mon 08 to Fri 16"}
    assert works.send(restoring(event)).unit == 2
    assert entries(works) == {2: "Mon 08 to Fri 16", 3: "Thu 08 to Fri 16"}


def test_one_entry_is_changed_or_ended_by_its_number():
    works = shop()
    works.send(down("Tue 10"), down("Fri 16", "Thu 08"), away("ann", "Wed 08"))
    works.at("2027-03-22T11:00").send(down(machine=None, entry=1, clear=True), down(since="Wed 08", entry=2))
    works.send(away("ann", "Tue 08", entry=3))
    assert entries(works) == {1: "Mon 08 to Mon 11", 2: "Wed 08 to Fri 16", 3: "Mon 08 to Tue 08"}


@pytest.mark.parametrize(
    "command",
    [
        down("Tue 10"),
        down("Tue 10", add=True),
        down("Thu 16", entry=1),
        down(entry=1, clear=True),
        away("turners 2", "Tue 10"),
    ],
)
def test_a_repeat_changes_nothing(command):
    works = shop()
    works.send(down("Fri 16", "Thu 08"))
    assert works.send(command).type.endswith("_changed")
    before = entries(works)
    assert works.later(60).send(command).type == "message_ignored"
    assert entries(works) == before


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (down("Tue 10", unit=3), "a has no unit 3 of lathe: it has 2."),
        (down("Tue 10", machine=None, unit=1), "Name the machine"),
        (down("Tue 10", entry=7), "no downtime with the number 7"),
        (down(machine="saw", entry=1, clear=True), "Entry 1 is the downtime of lathe."),
        (down("Wed 10", entry=1), "must end after it begins"),
        (down(add=True, clear=True), "only for a new entry"),
        (away("ann", entry=1, clear=True), "no absence with the number 1"),
        (away("turner", "Tue 10"), "Did you mean turners?"),
        (away("zoe", "Tue 10"), "It has ann, turners."),
        (away("turners", "Tue 10", member=4), "turners has the members 1 to 3"),
        (away("ann 2", "Tue 10"), "ann is one person"),
        (away("ann"), "Give until, or clear."),
    ],
)
def test_a_wrong_command_is_refused_with_a_hint(command, reason):
    works = shop()
    works.send(down("Fri 16", "Thu 08"))
    event = works.send(command)
    assert event.type == "message_rejected" and reason in event.reason
    assert entries(works) == {1: "Thu 08 to Fri 16"}


def test_an_absence_covers_a_member_or_a_whole_crew():
    works = shop()

    def back():
        site = works.ledger.clocks.site("a")
        return [site.stamp(site.person(Person("turners", it)).next_open(works.instant))[8:13] for it in (1, 2)]

    assert "turners 2 at a is away" in describe_event(works.send(away("turners", "Wed 10", member=2)))
    assert (back(), works.planned) == (["22T08", "24T10"], ["a"])
    assert "All 3 people of turners at a are away" in describe_event(works.send(away("turners", "Mon 12")))
    assert back() == ["22T12", "24T10"]
    assert len(works.send(away("turners", clear=True)).shortened) == 2
    assert back() == ["22T08", "22T08"]


def test_stored_downtimes_without_numbers_get_them():
    stops = [
        {"machine": None, "since": at(f"{day} 08").isoformat(), "until": at(f"{day} 12").isoformat()} for day in DAYS
    ]
    state = FactoryState.model_validate_json(json.dumps({"factory": {"name": "a"}, "downtime": stops[:2]}))
    assert ([stop.entry for stop in state.downtime], state.last_entry) == ([1, 2], 2)


@pytest.mark.parametrize("clock", ["calendar", "manual"])
def test_a_start_avoids_a_unit_that_is_down(clock):
    works = shop(clock)
    works.send(Order(id="A", operations=[{"machine": "lathe", "hours": 2}]), OpenDay(), down("Fri 16", unit=1))
    event = works.send(Start(id="A"))
    assert (event.unit, event.start) == (2, 0)


def test_hours_are_clocked_on_the_unit_that_made_the_work():
    works = shop()
    works.send(*(Order(id=id, operations=[{"machine": "lathe", "hours": 2}]) for id in "AB"))
    works.send(Start(id="A", unit=1), Start(id="B", unit=2), down("Mon 11", "Mon 09", unit=2))
    assert [works.at("2027-03-22T12:00").send(Done(id=id)).actual_hours for id in "AB"] == [4, 2]
