"""The settings for people, tools and overtime. Plans start on Monday 15 March 2027."""

import datetime as dt
import re
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from shopfleet import Order
from shopfleet.config import CompanyOptions, Setup
from shopfleet_coordinator.decisions import configure
from shopfleet_coordinator.event_log import log_effects
from shopfleet_coordinator.ledger import Effects
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.messages.commands import Done, Start
from shopfleet_shared.messages.heartbeats import Heartbeat
from tests.support.playing import play_book
from tests.support.works import Works

SATURDAY_CSV = Path(__file__).parents[1] / "cases" / "shop" / "saturday.csv"
A = "[factories.a]\n"
SATURDAY = '{ 2027-03-20 = "08:00-16:00" }'
OVERTIME = {
    "factory": f"calendar.hours = {SATURDAY}",
    "machine": f"machine_hours.LATHE = {SATURDAY}",
    "machine and person": f"machine_hours.LATHE = {SATURDAY}\noperators.crew = {{ count = 2, hours = {SATURDAY} }}",
}
PERIOD = "from = 2027-03-16, until = 2027-03-17"


@pytest.fixture
def setup_of(write):
    def setup(text, stored=None):
        config = text and write(text, "company.toml")
        return Setup(CompanyOptions(config=config, start="2027-03-15", timezone="UTC", effort=0.01), 1, stored)

    return setup


def job(id, machine, hours=1, **fields):
    return Order(id=id, operations=[{"machine": machine, "hours": hours}], **fields)


def test_every_key_reaches_the_factory_and_survives_a_restart_without_the_file(setup_of):
    text = f"""{A}machines = {{ lathe = 2 }}
        tools = {{ vice = 2 }}
        attended = {{ lathe = "setup" }}
        machine_hours.lathe = {SATURDAY}
        operators.turners = {{ count = 3, skills = ["lathe"], hours = {{ mon = "6-14", 2027-03-20 = "8-12" }} }}
        downtime = [{{ machine = "lathe", unit = 2, {PERIOD} }}]
        absences = [{{ operator = "turners", member = 3, {PERIOD} }}]"""
    setup = setup_of(text)
    company = setup.company("calendar")
    (factory,) = company.factories
    saturday = dt.date(2027, 3, 20)
    assert (factory.tools, factory.attended, setup.warnings()) == ({"vice": 2}, {"lathe": "setup"}, [])
    assert (factory.machine_hours, factory.machine_dates) == ({}, {"lathe": ((saturday, ((28800, 57600),)),)})
    assert dict(factory.operators["turners"]) == {
        "count": 3,
        "skills": ("lathe",),
        "week": (((21600, 50400),), *[()] * 6),
        "dates": ((saturday, ((28800, 43200),)),),
    }
    assert (factory.downtime[0].unit, factory.absences[0].member) == (2, 3)
    assert factory.absences[0].until == dt.datetime(2027, 3, 18, tzinfo=dt.UTC)
    site = Site(factory, company.calendar)
    assert factory.calendar and site.own is site.company
    assert setup_of(None, company).company("calendar") == company


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            'operators.ann.skill = ["saw"]',
            "operators.ann.skill is not a known key. Check its spelling. Did you mean skills?",
        ),
        ('operators = "crew.csv"', "Name a spreadsheet with operators_file"),
        ("operators.ann.count = 0", "factories.a.operators.ann.count 0 must be at least 1"),
        (
            'operators.ann.hours = { 2027-02-30 = "8-12" }',
            "factories.a: operators.ann: '2027-02-30' is not a weekday or",
        ),
        ('operators.ann.hours = { mon = "" }', "operators.ann: week: the week has no working hours"),
        ('attended.saw = "some"', "factories.a.attended.saw 'some' should be 'all', 'setup' or 'none'"),
        (f"machines.saw = 1\nmachine_hours.Saw = {SATURDAY}", "If 'Saw' is 'saw', spell them alike"),
        (f"downtime = [{{ unit = 2, {PERIOD} }}]", "a downtime names unit 2, but no machine"),
        (f'machines.saw = 2\ndowntime = [{{ machine = "saw", unit = 3, {PERIOD} }}]', "'saw', which has 2 units"),
        (f'operators.ann = {{}}\nabsences = [{{ operator = "Ann", {PERIOD} }}]', "If 'Ann' is 'ann'"),
        (f'operators.ann = {{}}\nabsences = [{{ operator = "ann", member = 2, {PERIOD} }}]', "whose count is 1"),
        (f"calendar = {{ hours = {SATURDAY}, exceptions = {SATURDAY} }}", "under both hours and exceptions"),
        (f"[calendar]\nhours = {SATURDAY}", "a factory's overtime under [factories.NAME.calendar.hours]"),
    ],
)
def test_a_bad_setting_is_refused_with_its_place(setup_of, text, fault):
    with pytest.raises(ValueError, match=re.escape(fault)):
        setup_of(A + text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('operators.ann.hours.mon = "18-22"', "'ann' is never at work while a is open"),
        (
            f"operators.ann = {{}}\nmachine_hours.saw = {SATURDAY}",
            "'saw' is open on 2027-03-20, but nobody who can run",
        ),
        (f"operators.ann.hours = {SATURDAY}", "'ann' works on 2027-03-20, but no machine is open"),
        (f'operators.ann.hours.mon = "8-16"\ncalendar.hours = {SATURDAY}', "a is open on 2027-03-20, but none of its"),
        ('machines = { saw = 1, oven = 1 }\noperators.ann.skills = ["saw"]', "Nobody at a can run 'oven'"),
        ('machines.saw = 1\noperators.ann = {}\nattended.sav = "none"', "'sav' under attended, which is not among"),
        ('operators.ann.skills = ["Saw"]', "If 'Saw' is 'saw', spell them alike"),
        ('attended.saw = "none"', "a lists no operators, so attended has no effect"),
        ('operators.ann = {}\nattended.saw = "setup"', "step 1 of order A has no set-up hours"),
        (f'downtime = [{{ machine = "saw", unit = 2, {PERIOD} }}]', "unit 2 of 'saw', which has 1 unit"),
    ],
)
def test_a_likely_mistake_draws_a_warning(setup_of, text, warning):
    setup = setup_of(A + text)
    setup.company("replay")
    assert [warning in it for it in setup.warnings([job("A", "saw")])] == [True]


@pytest.mark.parametrize(
    ("tools_of_b", "allowed", "count"), [("", "", 1), ("", "a", 0), ("tools.vice = 1", "", 0)], ids=str
)
def test_a_tool_draws_a_warning_if_its_order_may_go_where_no_tools_are_listed(setup_of, tools_of_b, allowed, count):
    setup = setup_of(f"{A}tools.jig = 1\n[factories.b]\n{tools_of_b}")
    setup.company("replay")
    steps = [{"machine": "saw", "hours": 1}, {"machine": "mill", "hours": 1, "tool": "jig"}]
    orders = [Order(id=id, operations=steps, factories=list(allowed)) for id in "AB"]
    assert sum("needs the tool 'jig', and may go to b" in it for it in setup.warnings(orders)) == count


def test_overtime_for_a_factory_keeps_the_exceptions_and_the_week_of_the_company(setup_of):
    text = f'[calendar]\nhours.mon-thu = "7-15"\nexceptions.2027-03-17 = ""\n{A}{OVERTIME["factory"]}'
    company = setup_of(text).company("replay")
    own = company.factories[0].calendar
    assert own.week == company.calendar.week
    assert [str(date) for date, _ in own.exceptions] == ["2027-03-17", "2027-03-20"]
    assert [str(date) for date, _ in company.calendar.exceptions] == ["2027-03-17"]


@pytest.mark.parametrize("whose", OVERTIME)
def test_overtime_never_adds_to_the_clock_of_cost(write, whose):
    def outcome(text):
        played = play_book(SATURDAY_CSV, config=write(A + text, "company.toml"), start="2027-03-15", effort=0.01)
        return {event.id: (event.finish_at[:16], event.cost) for event in played.done}

    assert outcome("") == {"A": ("2027-03-22T12:00", 440), "B": ("2027-03-22T10:00", 2100)}
    assert outcome(OVERTIME[whose]) == {"A": ("2027-03-20T12:00", 400), "B": ("2027-03-22T10:00", 2100)}


@pytest.mark.parametrize("whose", OVERTIME)
def test_an_order_that_comes_in_during_overtime_is_made_on_that_day(setup_of, whose):
    works = Works(company=setup_of(A + OVERTIME[whose]).company("calendar"))
    works.at("2027-03-20T09:00").send(job("A", "LATHE", 2))
    (row,) = works.later(1).plans["a"].rows
    assert (row.start_at[:16], row.finish_at[:16]) == ("2027-03-20T09:00", "2027-03-20T11:00")
    works.send(Start(id="A"))
    assert works.at("2027-03-20T11:00").send(Done(id="A")).cost == 0


def test_a_change_of_people_and_tools_places_and_moves_the_orders(setup_of):
    def company(a, b):
        return setup_of(f"{A}{a}\n[factories.b]\n{b}").company("calendar")

    def restart_with(a, b):
        configure(works.ledger, company(a, b), works.instant)
        works.send()
        return {id: ticket.factory or ticket.reason for id, ticket in works.ledger.open.items()}

    sawyer, miller = (f'operators.ann.skills = ["{skill}"]\ntools.vice = 1' for skill in ("saw", "mill"))
    works = Works(agents=("a", "b"), company=company(sawyer, sawyer.replace("saw", "drill")))
    works.send(job("S", "saw"), job("M", "mill"), job("begun", "saw"))
    works.send(Start(id="begun"))
    assert restart_with(miller, sawyer) == {"S": "b", "M": "a", "begun": "a"}
    assert {name: {row.id for row in works.plans[name].rows} for name in works.planned} == {
        "a": {"M", "begun"},
        "b": {"S"},
    }

    with capture_logs() as lines:
        log_effects(Effects(events=works.events), (), works.ledger)
    (warning,) = (line["message"] for line in lines if line["event"] == "work_unstaffed")
    assert warning.startswith("Step 1 of order begun needs the skill 'saw', which nobody at a has.")

    works.agents["a"] = Heartbeat(factory="a", speed=2)
    works.send()
    described = works.ledger.state.factories["a"].factory
    assert (described.speed, list(described.operators), described.tools) == (2, ["ann"], {"vice": 1})
    assert "which nobody at b has" in restart_with(miller, miller)["S"]
