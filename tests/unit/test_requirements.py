"""An order's skill, tool and attended hours: from files, through routings, updates and syncs, and when none fits."""

import json
import warnings
from dataclasses import astuple

import pytest

import shopfleet
from shopfleet import Order
from shopfleet.reading import ReadOptions, checked, read_book
from shopfleet.reading.orders import assembly, bulk
from shopfleet.reading.routings import read_routings
from shopfleet_coordinator.decisions.fingerprints import fingerprint
from shopfleet_shared.domain.company import Company, Factory, Planning
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.domain.orders import order_from_older_format
from shopfleet_shared.domain.routings import Routing, Routings, with_routing_allowed
from shopfleet_shared.messages.commands import MoveOrder, Start, UndoImport, Update
from tests.support.processes import cli_json
from tests.support.syncing import SyncedWorks
from tests.support.works import CALENDAR

ALL = frozenset({"skill", "tool", "attended_hours"})
CREW = """
[factories.a]
tools = { fixture = 1 }
[factories.a.operators.turner]
skills = ["lathe", "mill"]
"""
PARTLY_POSSIBLE = "id,step,machine,hours,tool\nA,10,lathe,3,\nB,10,mill,1,\nB,20,Lathe,1,\nC,10,mill,2,fixtrue\n"
REASONS = {
    "B": "Step 20 of order B needs the skill 'Lathe', which nobody at a has. If 'Lathe' is 'lathe', spell them alike.",
    "C": "Step 10 of order C needs the tool 'fixtrue', which a does not have. If 'fixtrue' is 'fixture', spell them "
    "alike.",
}


def needs(order):
    return [tuple(operation.requirements) for operation in order.route]


def staffed_works(**other):
    own = Factory(name="a", calendar=CALENDAR, operators={"ann": Operator()}, tools={"fx": 1, "fy": 1})
    factories = (own, *(Factory(name=name, calendar=CALENDAR, **fields) for name, fields in other.items()))
    company = Company(calendar=CALENDAR, factories=factories, planning=Planning(auto_replan=False, effort=0.01))
    return SyncedWorks(agents=("a", *other), company=company)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("id,hours,skill,tool,attended_hours\nA,2,weld,fx,0.5", {}, [("weld", "fx", 0.5, 0)]),
        ("id,step,machine,hours,tool\nA,1,m,1,\nA,2,n,1,fx", {}, [(None, None, None, 0), (None, "fx", None, 0)]),
        ("id,step,machine,hours,attended_hours\nA,1,m,1,0\nA,2,n,1,", {}, [(None, None, 0, 0), (None, None, None, 0)]),
        ("id,machine,hours,Fixture,Qualification\nA,m,1,7,-", {}, [(None, "7", None, 0)]),
        (
            "id,machine,hours,Trade,tool\nA,m,1,weld,T",
            {"columns": {"skill": "Trade", "tool": ""}},
            [("weld", None, None, 0)],
        ),
        ("id;machine;hours;Attended (min)\nA;m;1,5;7,5", {}, [(None, None, 0.125, 0)]),
        ("id,machine,Run time (min),Attended,Setup\nA,m,60,15,30", {}, [(None, None, 0.25, 0.5)]),
        ("id,machine,Run time (min),attended_hours\nA,m,60,0.5", {}, [(None, None, 0.5, 0)]),
        ("id,hours,attended_hours\nA,60,15", {"unit": "minutes", "force_unit": True}, [(None, None, 0.25, 0)]),
        ("id,hours,Labor hours\nA,4,1", {"columns": {"attended_hours": "Labor hours"}}, [(None, None, 1, 0)]),
        ("id,hours,Setup,attended_hours,Remaining hours\nA,9,1,4,7", {}, [(None, None, 1, 0)]),
        ("id,step,machine,hours,tool\nA,1,m,1,\nA,1,n,2,fx", {"same_step": "either"}, [(None, "fx", None, 0)]),
    ],
)
def test_each_step_gets_the_requirements_of_its_own_row(write, text, options, expected):
    book = read_book(write(text), ReadOptions(counted_requirements=ALL, **options))
    (order,) = book.orders
    assert needs(order) == expected
    assert needs(Order.model_validate_json(order.model_dump_json(exclude_defaults=True))) == expected
    assert [warning.code for warning in book.warnings if warning.code != "unit_overridden"] == []


def test_the_columns_stay_the_labels_that_they_were_without_people(write):
    text = "id;step;machine;hours;Setup;tool;Skill;attended_hours\nA;1;m;1;1;fx;weld;0,5\nA;2;n;1;;;turn;soon\n"
    book = read_book(write(text), ReadOptions())
    steps = [
        {"step": 1, "machine": "m", "hours": 2, "Skill": "weld", "attended_hours": "0,5"},
        {"step": 2, "machine": "n", "hours": 1, "Skill": "turn", "attended_hours": "soon"},
    ]
    stored = order_from_older_format({"id": "A", "Setup": "1", "tool": "fx", "operations": steps})
    (order,) = book.orders
    assert [part.labels for part in (order, *order.operations)] == [it.labels for it in (stored, *stored.operations)]
    assert fingerprint(order) == fingerprint(stored)
    assert needs(stored) == [(None, None, None, 0)] * 2
    assert (book.warnings, book.columns.keys() & ALL) == ([], set())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,hours,attended_hours\nA,1,soon", "row 2, column attended_hours: "),
        ("id,hours,attended_hours\nA,1,-1", "'-1' is not a number of hours. Such cells count only as labels."),
        ("id;hours;attended_hours\nA;1;1,250", "could be 1"),
        ("id,hours,Attended (days)\nA,1,1", "not in hours, minutes or seconds"),
        ('[{"id": "A", "hours": 1, "tool": ["x", "y"]}]', "['x', 'y'] is not a name"),
        ('[{"id": "A", "operations": [{"machine": "m", "hours": 1, "skill": []}]}]', "In order A, skill is not a name"),
        ("id,hours,tool,Fixture\nA,1,,fx", "Column 'Fixture' is kept as a label, since 'tool' is taken as tool"),
    ],
)
def test_a_value_that_does_not_count_draws_a_warning_only_where_it_would_have(write, text, warning):
    path = write(text)
    book = read_book(path, ReadOptions(counted_requirements=ALL))
    assert needs(book.orders[0]) == [(None, None, None, 0)]
    assert [warning in str(it) for it in book.warnings] == [True]
    assert read_book(path, ReadOptions()).warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,hours,tool,Fixture\nA,1,,fx", [(None, "fx", None, 0)]),
        ("id;hours;attended_hours\nA;2;1,250", [(None, None, 1.25, 0)]),
    ],
)
def test_a_remedy_makes_the_value_count(write, text, expected):
    path = write(text)
    (warning,) = read_book(path, ReadOptions(counted_requirements=ALL)).warnings
    books = (read_book(path, ReadOptions(counted_requirements=ALL, **it.options)) for it in warning.remedies)
    assert (expected, []) in [(needs(book.orders[0]), book.warnings) for book in books]


def test_attended_hours_for_each_piece_draw_a_warning(write):
    options = ReadOptions(counted_requirements=ALL, columns={"attended_hours": "Minutes to load each"})
    (warning,) = read_book(write("id,hours,Minutes to load each\nA,2,3"), options).warnings
    assert warning.text == "Column 'Minutes to load each' is not multiplied by the quantity."


def test_a_value_from_python_that_does_not_fit_draws_a_warning_only_where_it_would_have_counted():
    given = [{"id": "A", "hours": 1, "attended_hours": "soon"}]
    with warnings.catch_warnings(action="error"):
        assert checked(given, None, ReadOptions(counted_requirements=frozenset({"tool"})))[0].attended_hours is None
    with pytest.warns(UserWarning, match="In order A, attended_hours is not a number of hours"):
        checked(given, None, ReadOptions(counted_requirements=ALL))


@pytest.mark.parametrize("route", ["", ",machine"], ids=["plain", "routed"])
@pytest.mark.parametrize("setup", ["Note", "Setup"])
def test_the_quick_ways_read_requirements_as_validation_does(write, monkeypatch, route, setup):
    cells = ["fx,weld,0.5,1", ",,,", "-,7,soon,0", "fx,,1,0.5"]
    rows = [f"J{at},2,{own}{route}" for at, own in enumerate(cells)]
    path = write("\n".join([f"id,hours,tool,Skill,attended_hours,{setup}{route}", *rows]))

    def read():
        return [(it, json.loads(it.model_dump_json()), it.labels) for it in read_book(path, ReadOptions()).orders]

    by_row = read()
    monkeypatch.setattr(bulk, "MIN_ROWS", 1)
    in_bulk = read()
    monkeypatch.setattr(assembly, "are_plain_labels", lambda _: False)
    assert by_row == in_bulk == read()


def test_a_step_of_the_routings_has_its_own_tool_or_else_that_of_its_order(write):
    routings = write("id,step,machine,hours,tool\nA,1,m,1,fy\nA,2,n,1,", "routings.csv")
    (order,) = read_book(write("id,tool\nA,fx"), ReadOptions(routings=str(routings))).orders
    assert [step.requirements.tool for step in order.route] == ["fy", "fx"]


@pytest.mark.parametrize(
    ("text", "own", "expected"),
    [
        (
            "product,step,machine,hours,Setup,tool\nP,1,m,1,2,\nP,2,n,1,,fx",
            {},
            [(None, None, None, 2), (None, "fx", None, 0)],
        ),
        (
            "product,step,machine,hours,tool\nP,1,m,1,\nP,2,n,1,fx",
            {"tool": "fy"},
            [(None, "fy", None, 0), (None, "fx", None, 0)],
        ),
        ("product,hours,Skill,tool\nP,1,weld,fx", {"tool": "fy"}, [("weld", "fy", None, 0)]),
    ],
)
def test_a_kept_routing_gives_its_orders_the_requirements_of_its_steps(write, text, own, expected):
    (routing,), _ = read_routings(write(text), ReadOptions())
    routings = Routings([Routing.model_validate_json(routing.model_dump_json())])
    order = Order.model_validate(with_routing_allowed({"id": "A", "product": "P", "quantity": 2, **own}))
    assert needs(routings.completed(order)) == expected


def test_a_sync_changes_the_requirements_that_have_a_column_and_can_be_undone(write):
    works = staffed_works()
    works.sync(write("id,step,machine,hours,Setup,Fixture\nA,1,m,1,1,fx\nA,2,n,1,,"))
    works.later(1).sync(write("id,step,machine,hours,skill\nA,1,m,3,\nA,2,n,1,weld"))
    before = [(None, "fx", None, 1), ("weld", None, None, 0)]
    assert needs(works.ledger.open["A"].order) == before

    receipts = works.later(1).sync(write("id,step,machine,hours,Fixture\nA,1,m,3,\nA,2,n,1,fx"))
    assert [astuple(it) for it in receipts["A"].changes] == [("tool", "fx", None, 1), ("tool", None, "fx", 2)]
    assert needs(works.ledger.open["A"].order) == [(None, None, None, 1), ("weld", "fx", None, 0)]
    works.later(1).send(UndoImport())
    assert needs(works.ledger.open["A"].order) == before


@pytest.mark.parametrize("way", ["update", "sync"])
def test_a_label_that_an_earlier_release_stored_counts_once_the_order_is_sent_again(write, way):
    works = staffed_works()
    works.send(order_from_older_format({"id": "A", "hours": 1, "tool": "fx"}))
    assert needs(works.ledger.open["A"].order) == [(None, None, None, 0)]
    if way == "update":
        works.later(1).send(Update(order=Order(id="A", hours=1, tool="fx")))
    else:
        works.later(1).sync(write("id,hours,tool\nA,1,fx"))
    assert needs(works.ledger.open["A"].order) == [(None, "fx", None, 0)]


def test_an_order_waits_with_the_reason_until_an_update_names_a_known_tool():
    works = staffed_works()
    waiting = works.send(Order(id="A", hours=1, tool="FX"))
    assert waiting.reason == "Order A needs the tool 'FX', which a does not have. If 'FX' is 'fx', spell them alike."
    works.later(1).send(Update(order=Order(id="A", hours=1, tool="fx")))
    assert works.ledger.open["A"].factory == "a"

    works.send(Start(id="A"))
    refusal = works.later(1).send(Update(order=Order(id="A", hours=1, tool="vice")))
    assert (
        refusal.reason == "Order A needs the tool 'vice', which a does not have. It is started there, and cannot move."
    )


def test_an_order_cannot_be_moved_to_where_nobody_has_its_skill():
    works = staffed_works(b={"operators": {"bob": Operator(skills=("saw",))}})
    works.send(Order(id="A", operations=[{"machine": "saw", "hours": 1}, {"machine": "mill", "hours": 1}]))
    refusal = works.send(MoveOrder(id="A", factory="b"))
    assert refusal.reason == "Step 2 of order A needs the skill 'mill', which nobody at b has."


def test_sequence_plans_the_other_orders_and_lists_those_that_nobody_can_make(write):
    with pytest.warns(UserWarning) as caught:
        result = shopfleet.sequence(write(PARTLY_POSSIBLE), config=write(CREW, "company.toml"), effort=0.01)
    assert (result.sequence, result.model_dump()["unplanned"]) == (["A"], REASONS)
    assert {f"Order {id} cannot be planned. {why}" for id, why in REASONS.items()} <= {str(it.message) for it in caught}


def test_a_book_of_which_nobody_can_make_anything_is_refused(write):
    with pytest.raises(ValueError, match=r"No order can be planned\.\nOrder A needs the skill 'weld'"):
        shopfleet.run([{"id": "A", "hours": 1, "skill": "weld"}], config=write(CREW, "company.toml"))


@pytest.mark.parametrize("command", ["check", *(pytest.param(it, marks=pytest.mark.slow) for it in ("run", "compare"))])
def test_the_commands_on_files_list_the_orders_that_nobody_can_make(write, command):
    result = cli_json(command, write(PARTLY_POSSIBLE), "--config", write(CREW, "company.toml"), effort=0.01)
    assert result["unplanned"] == REASONS
    if command == "run":
        assert ([order["id"] for order in result["orders"]], result["cost"]) == (["A"], 3)
