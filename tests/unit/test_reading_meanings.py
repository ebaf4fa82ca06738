"""What exports mean: units, quantities, statuses and layouts."""

import datetime as dt
import shlex

import pytest
from typer.testing import CliRunner

from shopfleet import read_orders
from shopfleet.cli import app
from shopfleet.reading.report import ReadingReport
from shopfleet_shared.errors import InputError
from tests.support.processes import FILE_CASES
from tests.support.workbooks import WRITERS, Shown, xls

MARCH_15 = dt.date(2027, 3, 15)


def check(path, flags=""):
    result = CliRunner().invoke(app, ["check", str(path), "--json", *shlex.split(flags)], catch_exceptions=False)
    return ReadingReport.model_validate_json(result.stdout)


def hours(report):
    return [order.expected_hours for order in report.orders]


def routes(report):
    return {it.id: [(step.machine, step.expected_hours) for step in it.operations] for it in report.orders}


def says(report, text):
    return any(text in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("name", "flags", "expected", "warning"),
    [
        ("bare_minutes.csv", "--unit minutes", [1.5, 0.75], "No order has a due date"),
        ("bare_minutes.csv", "", [90, 45], "60 times as long as the time from 'Scheduled_Start'"),
        ("odoo2.csv", "--unit minutes", [1.5, 0.5], None),
        ("odoo2.csv", "", [90, 30], "pass --unit minutes"),
        ("fmtmin.xlsx", "--skip Order=A2", [1.5], "does not pass the filter"),
        ("sapunit.csv", "", [1.5, 2], None),
        ("inmins.csv", "", [1.5, 0.5], None),
        ("inmins2.csv", "", [1.5, 0.5], "--column id='Work Order'"),
        ("durmin.csv", "", [1.5], None),
        ("qty.csv", "--per-piece", [11, 3], None),
        ("ruest.csv", "--per-piece", [11, 3], None),
        ("order_qty2.csv", "--per-piece", [10, 2.5], "--column unit_price='Price'"),
        ("qty.csv", "", [1.05, 1], "pass --per-piece"),
        ("ruest.csv", "", [1.05, 1], "pass --per-piece"),
        ("order_qty2.csv", "", [0.05, 0.5], "pass --per-piece"),
        ("setup-column.csv", "--no-per-piece", [9], None),
        ("remaining-hours.csv", "", [2], None),
        ("status.csv", "", [4], "2 rows are finished"),
        ("status.csv", "--keep finished", [4, 6, 3], "row 4 is cancelled"),
        ("status.csv", "--keep all", [4, 6, 2, 3], None),
        ("status.csv", "--only Status=completed --only Status=TECO", [6, 3], "read as a history"),
        ("filtered.xlsx", "", [4, 2], "row 3 is hidden"),
        ("sapsum.csv", "", [4, 2], "totals row"),
        ("msp.csv", "", [4, 8], "totals row"),
        ("ves.csv", "", [4, 1], "looks like a mass"),
        ("shipdate.csv", "", [4], "--column due='Ship date'"),
        ("predecessor.csv", "", [6, 2], "are not honoured"),
        ("most-likely.csv", "", [3], "is taken as the mean"),
        ("most-likely.csv", "--column mode_hours='Most likely'", [4], None),
        ("zerostep.csv", "", [3], "a step of 0 hours"),
        ("hoursplus.csv", "", [4, 2], None),
        ("durh.csv", "", [4], None),
        ("duetbd.csv", "", [4, 2, 1, 1, 1], "have no due date"),
        ("footer.csv", "", [4, 2], "is a footer"),
        ("tmpl.xlsx", "", [2, 3], "only zeros and blanks"),
        ("sap.txt", "--decimal comma", [4.5, 2.25], None),
        ("old.xls", "", [4], None),
        ("calc.ods", "", [4], None),
    ],
)
def test_the_hours_of_each_case(name, flags, expected, warning):
    report = check(FILE_CASES / name, flags)
    assert hours(report) == expected
    assert says(report, warning) if warning else report.warnings == []


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("merged.xlsx", "due", [MARCH_15] * 3),
        ("merged.xlsx", "factories", [("north",)] * 3),
        ("twosheets.xlsx", "weight", [1, 50]),
        ("zeros.xlsx", "id", ["000123"]),
        ("ves.csv", "weight", [1, 1]),
        ("opdue.csv", "due", [dt.date(2027, 3, 18)]),
        ("range.csv", "min_hours", [4, 2, 1]),
        ("range.csv", "max_hours", [6, 3, 2]),
        ("hoursplus.csv", "max_hours", [6, 3]),
        ("twoheader.xlsx", "min_hours", [2]),
        ("twoheader.xlsx", "max_hours", [4]),
        ("actual0.csv", "actual_hours", [None, None]),
        ("accounting.csv", "revenue", [0, 1200]),
        ("duetbd.csv", "due", [None] * 5),
    ],
)
def test_the_fields_of_each_case(name, field, values):
    assert [getattr(order, field) for order in check(FILE_CASES / name).orders] == values


def test_routes_go_by_operation_by_row_or_by_column():
    by_rows = {"A1": [("saw", 1), ("lathe", 2)], "A2": [("saw", 1)]}
    assert routes(check(FILE_CASES / "opcol.csv")) == routes(check(FILE_CASES / "nostep.csv")) == by_rows
    assert routes(check(FILE_CASES / "zerostep.csv")) == {"A1": by_rows["A1"]}
    assert routes(check(FILE_CASES / "matrix.csv"))["Job 2"] == [("Saw", 0.5), ("Lathe", 2.5), ("Mill", 4)]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fmtmin.xlsx", "row 3.*'2 days' is not in hours"),
        ("nocache2.xlsx", "the formulas have no saved values"),
        ("html.xls", "is HTML"),
        ("sap.txt", "--decimal comma"),
    ],
)
def test_the_cases_that_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        check(FILE_CASES / name)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Order,Qty,Time per piece (min),Setup (min)\nA,120,5,30", 10.5),
        ("Auftrag;Menge;Zeit pro Stück [s];Rüstzeit [min]\nA;100;36;30", 1.5),
        ("Order,Qty,Min hours per piece,Max hours per piece\nA,10,0.1,0.3", 2),
        ("Orden,Cantidad,Tiempo por pieza (minutos)\nA,30,4", 2),
        ("Заказ;Количество;Тшт, мин;Тпз, мин\nA;10;6;30", 1.5),
        ("Job,Quantity,Cycle time (sec)\nA,360,10", 1),
        ("Job,Quantity,Pieces per hour\nA,300,200", 1.5),
        ("Job,Quantity,Remaining quantity,Hours per unit,Setup time\nA,100,20,0.1,3", 2),
        ("Job,Hours,Minutes\nA,1,30", 1.5),
        ("Job,Duration (s)\nA,5400", 1.5),
        ("Job,Durée (minutes)\nA,90", 1.5),
        ("Job,Duration\nA,30 to 90 min", 1),
        ("Job,Duration\nA,5 ± 1", 5),
        ("Auftrag;Dauer;Einheit\nA;90;Min.", 1.5),
        ("Auftrag;Dauer;Restaufwand\nA;9;1,5", 1.5),
        ("Job,Hours,Erledigt\nA,1.5,nein\nB,2,ja", 1.5),
        ("Job,Hours,Statut\nA,1.5,En cours\nB,2,Annulé", 1.5),
        ("Auftrag;Stunden\nA;1,5\nZwischensumme;1,5", 1.5),
    ],
)
def test_other_spellings_need_no_flag(write, content, expected):
    report = check(write(content))
    assert hours(report) == [expected]
    assert all("left out" in warning for warning in report.warnings)


def test_a_unit_price_is_multiplied(write):
    assert check(write("Order,Hours,Qty,Unit price\nA,1,20,2.5")).orders[0].revenue == 50


@pytest.mark.parametrize("format", WRITERS)
def test_each_kind_of_workbook_tells_its_hidden_rows_merges_and_formats(write, format):
    rows = [
        ["Order", "Duration", "Due"],
        [Shown(7, "0000", "0007"), Shown(90, '0" min"', "90 min"), MARCH_15],
        ["B", 2, ""],
        ["C", 3, ""],
    ]
    with pytest.warns(UserWarning, match="row 4 is hidden"):
        orders = read_orders(write(WRITERS[format]({"Orders": rows}, hidden=[3], merges=[(2, 1, 2)])))
    assert [(it.id, it.max_hours, it.due) for it in orders] == [("0007", 1.5, MARCH_15), ("B", 2, MARCH_15)]


def test_an_xls_may_use_the_built_in_formats_of_east_asia_and_thailand(write):
    rows = [
        ["Order", "Duration", "Weight", "Due"],
        ["A", Shown(1.5 / 24, "time", "1時30分"), Shown(2, "figure", "๒"), Shown(46461, "date", "2027年3月15日")],
    ]
    (order,) = read_orders(write(xls({"Orders": rows}, built_in={"date": 31, "time": 32, "figure": 59})))
    assert (order.max_hours, order.weight, order.due) == (1.5, 2, MARCH_15)


def test_an_order_with_no_routing_is_refused(write):
    routings = write("Product,Machine,Hours\nShaft,saw,1", "routings.csv")
    with pytest.raises(InputError, match=r"row 3: .*routings.csv has no routing for Product 'Gear'"):
        read_orders(write("Order,Product\nA,Shaft\nB,Gear"), routings=routings)


def test_a_flag_counts_before_the_settings_and_those_fit_any_file(write):
    config = write('[reading]\nunit = "minutes"\nonly = { Plant = 1000 }\ncolumns = { id = "Ticket" }', "company.toml")
    export = write("Ticket,Plant,Duration\nA,1000,90\nB,2000,30")
    assert hours(check(export, f"--config {config}")) == [1.5]
    assert hours(check(export, f"--config {config} --unit hours --only Plant=2000")) == [30]
    other = check(write("id,hours\nA,2"), f"--config {config}")
    assert hours(other) == [2]
    assert says(other, "lacks 'Plant' and 'Ticket'")
