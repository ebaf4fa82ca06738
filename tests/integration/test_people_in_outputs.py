"""The chart, the exports and the terminal say who does what, and with which tool."""

import csv
import datetime as dt

import openpyxl
import pytest

from shopfleet import Order
from shopfleet.queries.next_work import NextWork
from shopfleet.reading import ReadOptions, read_book
from shopfleet.render.files import write_outputs
from shopfleet.render.files.chart import report_data
from shopfleet.render.labels import order_labels
from shopfleet.render.status_csv import status_csv
from shopfleet.render.text.live import show_next, show_next_for_people
from shopfleet.render.text.plans import show_lists
from shopfleet.render.text.runs import show_run
from shopfleet.schedule.order_status import statuses_of_run
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.scheduling.publishing import published
from tests.support.playing import play_book
from tests.support.processes import cli

LATE_SHIFT = "=<b>[red]Bo"
SETTINGS = f"""
[calendar.hours]
mon-fri = "06:00-22:00"

[factories.works]
machines = {{ lathe = 1, oven = 1 }}
tools = {{ chuck = 1 }}

[factories.works.operators]
Ann = {{ hours = {{ mon-fri = "06:00-12:00" }} }}
"{LATE_SHIFT}" = {{ hours = {{ mon-fri = "14:00-22:00" }} }}
packers = {{ count = 2, skills = ["pack"] }}
"""
ROUTE = [
    {"step": 10, "machine": "lathe", "hours": 8, "tool": "chuck"},
    {"step": 20, "machine": "oven", "hours": 4, "attended_hours": 1},
]
BOOK = [Order(id="A", operations=ROUTE, operator="the customer's")]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """Ann turns A until noon. It then waits for the late shift, who finishes it and loads the oven at 16:00."""
    config = tmp_path_factory.mktemp("settings") / "company.toml"
    config.write_text(SETTINGS)
    return play_book(BOOK, config=config, effort=0.01)


@pytest.fixture(scope="module")
def out(played, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    write_outputs(played.schedule, folder)
    return folder


def rows_of(folder):
    return list(csv.DictReader((folder / "schedule.csv").read_text("utf-8-sig").splitlines()))


def test_the_chart_has_each_persons_stints_and_hours_off(played):
    data = report_data(played.schedule)
    names = [row.get("person") or row["machine"] for row in data["rows"]]
    assert names == ["lathe", "oven", "Ann", LATE_SHIFT, "packers 1", "packers 2"]
    stints = [(names[it["row"]], *it["x"].values()) for bar in data["bars"] for it in bar["stints"]]
    assert stints == [("Ann", 0, 6), (LATE_SHIFT, 8, 10), (LATE_SHIFT, 10, 11)]
    assert [bar["standstills"] for bar in data["bars"]] == [[(6, 8)], []]
    assert [data["pauses"][row["pauses"]]["closed"] for row in data["rows"][1:4]] == [[], [(6, 16)], [(0, 8)]]


def test_a_row_shows_only_its_own_downtime_or_absence(write):
    stop = "from = 2027-01-04T10:00:00, until = 2027-01-04T12:00:00"
    settings = f"""
    [factories.works]
    machines = {{ lathe = 2 }}
    operators = {{ turners = {{ count = 2 }} }}
    downtime = [{{ machine = "lathe", unit = 1, {stop} }}]
    absences = [{{ operator = "turners", member = 2, {stop} }}]
    """
    book = [Order(id=id, operations=[{"machine": "lathe", "hours": 1}]) for id in "AB"]
    data = report_data(play_book(book, config=write(settings, "company.toml"), effort=0.01).schedule)
    down = {row.get("person") or row["machine"]: data["pauses"][row["pauses"]]["down"] for row in data["rows"]}
    assert down == {"lathe #1": [(2, 4)], "lathe #2": [], "turners 1": [], "turners 2": [(2, 4)]}


def test_the_report_describes_filters_and_lists_the_people(out, screens):
    page = screens.open((out / "report.html").as_uri())
    assert page.locator("#names .person").all_text_contents() == ["Ann", LATE_SHIFT, "packers 1", "packers 2"]
    page.locator("#canvas .person .bar").first.hover()
    facts = page.inner_text("#tip")
    for fact in ("Ann: Mon 04 Jan 06:00 to Mon 04 Jan 12:00", "stands still for 2 h", "holds the tool chuck"):
        assert fact in facts
    assert [page.locator(f"#canvas {kind}").count() for kind in (".bar", ".bar.lit", ".standstill")] == [5, 5, 1]
    assert [page.locator(f"{table} tbody tr").count() for table in ("#order-list", "#sheets")] == [1, 2]

    for sought, dimmed in (("packers", 5), ("ann", 0), ("chuck", 0)):
        page.fill("#search", sought)
        assert page.locator(".bar.dim").count() == dimmed
    page.select_option("#whose", label="For each person")
    titles = [f"{name} at works, Mon 4 Jan 2027" for name in ("Ann", LATE_SHIFT)]
    assert page.locator(".sheet h3").all_text_contents() == titles
    first = page.locator(".sheet").last.locator("tbody tr").first
    assert first.locator("td").all_text_contents()[1:7] == ["14:00", "16:00", "lathe", "A", "10", "chuck"]


def test_the_exports_name_the_people_and_keep_a_label_of_the_same_name(played, out):
    assert [[row[name] for name in ("operator", "tool", "operator (label)")] for row in rows_of(out)] == [
        [f"Ann, {LATE_SHIFT}", "chuck", "the customer's"],
        [f"'{LATE_SHIFT}", "", "the customer's"],
    ]
    (status,) = csv.DictReader(status_csv(statuses_of_run(played.schedule), "point").splitlines())
    assert (status["operators"], status["tools"]) == (f"Ann, {LATE_SHIFT}", "chuck")
    turning, _ = played.result().model_dump(mode="json")["orders"][0]["operations"]
    assert (turning["operator"], turning["tool"]) == ("Ann", "chuck")
    assert [stint["operator"] for stint in turning["attendance"]] == ["Ann", LATE_SHIFT]


def test_the_workbook_has_a_list_for_each_person(out):
    sheet = openpyxl.load_workbook(out / "schedule.xlsx")["people"]
    at = dt.datetime(2027, 1, 4).replace
    assert list(sheet.iter_rows(min_row=2, values_only=True)) == [
        ("works", "Ann", at(hour=6), at(hour=12), "A", 10, "lathe", 1, "chuck"),
        ("works", LATE_SHIFT, at(hour=14), at(hour=16), "A", 10, "lathe", 1, "chuck"),
        ("works", LATE_SHIFT, at(hour=16), at(hour=17), "A", 20, "oven", 1, None),
    ]
    assert (sheet["B3"].data_type, [page_break.id for page_break in sheet.row_breaks.brk]) == ("s", [2])


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx"])
def test_an_export_is_read_back_with_what_its_steps_need(out, name):
    book = read_book(out / name, ReadOptions())
    (order,) = book.orders
    assert [step.requirements for step in order.route] == [step.requirements for step in BOOK[0].route]
    assert (order.labels["operator"], book.warnings) == ("the customer's", [])


def test_an_export_gives_each_step_its_own_needs_whatever_the_files_headers_were(write, tmp_path):
    settings = (
        "[factories.works]\nspeed = 2\ntools = { jig = 1 }\nattended = { mill = 'setup' }\noperators = { Ann = {} }"
    )
    text = "id,step,machine,hours,Setup hours,attended_hours,tool\nA,1,saw,2,,,jig\nA,2,mill,3,1,,\nA,3,oven,4,,0.5,"
    write_outputs(play_book(write(text), config=write(settings, "company.toml"), effort=0.01).schedule, tmp_path)
    assert not [header for header in rows_of(tmp_path)[0] if header.endswith("(label)")]
    (order,) = read_book(tmp_path / "schedule.csv", ReadOptions()).orders
    needs = [(step.requirements.tool, step.requirements.attended_hours) for step in order.route]
    assert needs == [("jig", None), (None, 1), (None, 0.5)]


def test_a_changeover_stands_still_too(write):
    write("from,to,hours\n,*,2", "changeovers.csv")
    settings = """
    planning = { changeovers = "changeovers.csv" }
    factories.works.operators.Ann.hours.mon-fri = "08:00-09:00, 11:00-16:00"
    """
    book = [Order(id="A", family="red", operations=[{"machine": "booth", "hours": 1}])]
    (bar,) = report_data(play_book(book, config=write(settings, "company.toml"), effort=0.01).schedule)["bars"]
    assert (bar["setUp"], bar["standstills"], bar["x"]["start"]) == (0, [(1, 3)], 4)


def test_without_people_or_tools_such_labels_are_exported_as_they_are(tmp_path):
    labels = {"operator": "Ann", "tool": "chuck", "skill": "turning"}
    played = play_book([Order(id="A", hours=1, **labels)])
    write_outputs(played.schedule, tmp_path)
    assert dict(list(rows_of(tmp_path)[0].items())[-3:]) == labels
    assert read_book(tmp_path / "schedule.xlsx", ReadOptions()).orders[0].labels == labels
    assert not {"operators", "tools"} & set(statuses_of_run(played.schedule)[0].model_dump())


def test_the_terminal_says_who_does_what(played, capsys):
    show_lists([published(entry) for entry in played.schedule.entries], played.schedule.company.factories[0])
    show_run(played, show_all=False)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"Ann A/10", f"{LATE_SHIFT} A/10, A/20", "chuck A/10"} <= set(lines)
    assert [line for line in lines if line.endswith(f"Ann, {LATE_SHIFT} chuck")]


def test_the_terminal_numbers_the_only_member_and_the_only_unit_that_have_work(write):
    book = write("id,machine,hours\nA,lathe,1\n", "orders.csv")
    settings = write("[factories.a]\nmachines.lathe = 2\noperators.fitters.count = 2\n", "company.toml")
    text = " ".join(cli("sequence", book, "--config", settings, "--effort", 0.01).stdout.split())
    assert "fitters 1 A/1" in text and "lathe #1 A/1" in text


def test_check_shows_the_people_as_they_were_read(write):
    write("name,skills,count,hours\nann,saw|mill,,mon-tue 22:00-06:00; fri 08:00-12:30\nbo,all,2,", "crew.csv")
    settings = write('[factories.a]\noperators_file = "crew.csv"\n', "company.toml")
    text = " ".join(cli("check", write("id,hours\nA,1\n", "orders.csv"), "--config", settings).stdout.split())
    assert "a ann 1 saw and mill mon,tue 22:00-06:00; fri 08:00-12:30 a bo 2 all the factory's" in text


def test_what_one_step_needs_is_no_label_of_the_others_where_it_is_planned(played, write):
    rows = "A,1,saw,1,,,,red\nA,2,lathe,1,chuck,0.5,turn,\n"
    (order,) = read_book(write("id,step,machine,hours,tool,attended_hours,skill,colour\n" + rows), ReadOptions()).orders
    assert order_labels(order, played.schedule.company.factories[0]) == [("colour", "red")]
    assert dict(order_labels(order, Factory(name="plain"))) == order.labels


EARLY, LATE = "2027-03-15T14:00:00+01:00", "2027-03-16T08:00:00+01:00"
RELIEF = {"action": "wait", "opens_at": EARLY, "wait_until": EARLY}


@pytest.mark.parametrize(
    ("of_person", "of_unit", "words"),
    [
        ({}, {}, "Stay with C on lathe #1."),
        ({"opens_at": EARLY}, {"opens_at": EARLY}, "14:00. Stay with C on lathe #1."),
        (RELIEF, {"operator": "ann"}, "14:00. Then take over C on lathe #1 from ann."),
        (RELIEF | {"wait_until": LATE}, {"operator": "ann"}, "which is planned for Tue 16 Mar 2027 08:00."),
        ({}, {"opens_at": LATE}, "Wait for C on lathe #1, which is closed or down until Tue 16 Mar 2027 08:00."),
    ],
)
def test_a_person_is_told_of_a_handover_and_of_a_unit_that_is_down(capsys, of_person, of_unit, words):
    work = NextWork(factory="a", machine="lathe", unit=1, action="busy", id="C", operator="bo")
    units = [work.model_copy(update=of_unit), NextWork(factory="a", machine="lathe", unit=2, action="idle")]
    show_next_for_people([work.model_copy(update=of_person)], units)
    assert " ".join(capsys.readouterr().out.split()).endswith(words)
    show_next(units)
    assert ("closed or down until" in " ".join(capsys.readouterr().out.split())) == ("opens_at" in of_unit)
