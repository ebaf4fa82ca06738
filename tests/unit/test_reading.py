"""Every form of a file gives the clean file's orders, or a message that names the cause."""

import datetime as dt
import json
import re

import pytest

from shopfleet import Order, read_orders
from shopfleet.reading import ReadOptions, read_book
from shopfleet_shared.errors import InputError
from tests.support.processes import cli, cli_json
from tests.support.workbooks import xlsx

CLEAN = """id,min_hours,max_hours,weight,revenue,due,part
007,1.5,2.25,3,1250.5,2026-04-03,Shaft
B-2,26,30.5,0.5,12000,2026-04-17,Gear
"""
ORDERS = [
    Order(id="007", min_hours=1.5, max_hours=2.25, weight=3, revenue=1250.5, due="2026-04-03", part="Shaft"),
    Order(id="B-2", min_hours=26, max_hours=30.5, weight=0.5, revenue=12000, due="2026-04-17", part="Gear"),
]
RECORDS = [order.model_dump(mode="json", exclude_defaults=True) for order in ORDERS]
HEADER, FIRST, SECOND = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def changed(*pairs, text=CLEAN):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def dated(first, second):
    return changed("2026-04-03", first, "2026-04-17", second)


def workbook(**sheets):
    return xlsx(sheets)


CELLS = [
    HEADER.split(","),
    ["007", dt.time(1, 30), 2.25, 3, 1250.5, dt.datetime(2026, 4, 3), "Shaft"],
    ["B-2", dt.timedelta(hours=26), "30,5", 0.5, 12000, 46129, "Gear"],
]

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "TSV": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "sep= line": "sep=;\r\n" + SEMICOLONS,
    "spaces round cells": CLEAN.replace(",", " , "),
    "thousands and dollars": changed("1250.5", '"$1,250.50"', "12000", '"$12,000"'),
    "thousands and euros": changed("1250,5", "1.250,50 €", "12000", "12.000 €", text=SEMICOLONS),
    "euros in Windows-1252": changed("1250,5", "1\u00a0250,50 €", "12000", "12 000 EUR", text=SEMICOLONS).encode(
        "cp1252"
    ),
    "Swiss thousands": changed("1250.5", "CHF 1'250.50", "12000", "12'000.-"),
    "header case and spaces": changed(HEADER, " ID ,Min Hours,MAX-HOURS,Weight,Revenue,Due,part"),
    "header synonyms": changed(
        HEADER, "Order No.,Best case (h),Max duration,Cost per hour,Order value [EUR],Due date,part"
    ),
    "min and max in brackets": changed("min_hours,max_hours", "Hours (min),Hours (max)"),
    "a column in minutes": changed("min_hours", "Min time (minutes)", "1.5", "90", "26,", "1560,"),
    "minutes in German": changed("min_hours", "Min Dauer (Minuten)", "1.5", "90", "26,", "1560,"),
    "subtotals": f"{HEADER}\n{FIRST}\nTotal for plant 1,1.5,2.25\n{SECOND}\nИтого по цеху,26,30.5\nGesamtsumme,,",
    "a title above": 'Open orders, week 14\n"Printed 1 April"\n\n' + CLEAN,
    "empty rows and columns": f"\n{HEADER},,\n,,,,,,,,\n{FIRST},,\n\n{SECOND},,\n,,\n",
    "a leading empty column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "a repeated header": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}",
    "a totals row": CLEAN + "Total,27.5,32.75,,13250.5,,\n",
    "a totals row named elsewhere": CLEAN + ",27.5,32.75,,13250.5,,Grand Total:\n",
    "a totals row with no name": CLEAN + ",27.5,32.75,,13250.5,,\n",
    "clock durations": changed("1.5", "1:30", "2.25", "02:15:00", "26,", "26:00,"),
    "durations with units": changed("1.5", "90 min", "2.25", "2h 15m", "26,", "26 hrs,", "30.5", "30.5 h"),
    "forced text": changed("007", '="007"'),
    "day first": dated("03/04/2026", "17/04/2026"),
    "month first": dated("4/3/26", "4/17/26"),
    "dotted dates": dated("03.04.2026", "17.04.2026 00:00"),
    "month names": dated("3-Apr-26", '"Friday, April 17th, 2026"'),
    "year first": dated("2026/04/03", "20260417"),
    "midnights": dated("2026-04-03T00:00:00", "4/17/2026 12:00 AM"),
    "Excel serial dates": dated("46115", "46129"),
    "JSON": json.dumps(RECORDS, indent=2),
    "JSON under a key": json.dumps({"orders": RECORDS}).encode("utf-16"),
    "JSON Lines": "\n\n".join(map(json.dumps, RECORDS)).encode("utf-8-sig"),
    "XLSX": workbook(Orders=CELLS),
    "XLSX with a title and a cover": workbook(
        Cover=[["Export"]], Orders=[["Open orders"], [], *([None, *row] for row in CELLS)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_orders(write, form):
    assert read_book(write(FORMS[form], "export"), ReadOptions()).orders == ORDERS


@pytest.mark.parametrize(("part", "page"), [("Вал ведущий", "1251"), ("Größe für Gehäuse", "1252")])
def test_windows_code_pages_are_told_apart_and_named(write, part, page):
    with pytest.warns(UserWarning, match=f"read as Windows-{page}"):
        assert read_orders(write(changed("Shaft", part).encode(f"cp{page}")))[0].labels == {"part": part}


@pytest.mark.parametrize(
    ("content", "message", "options", "field", "value"),
    [
        (dated("03/04/2026", "05/04/2026"), "dates='dmy' or dates='mdy'", {"dates": "mdy"}, "due", dt.date(2026, 3, 4)),
        (
            'id,hours,revenue\nA,2,"1,250"',
            "1250 or 1.25. To say which, pass decimal='point'",
            {"decimal": "point"},
            "revenue",
            1250,
        ),
        ("id;hours\nA;1.250", "decimal='comma'", {"decimal": "point"}, "max_hours", 1.25),
        (b"id,hours\n\xc4-1,2", "encoding='cp1252' or encoding='cp1251'", {"encoding": "cp1251"}, "id", "Д-1"),
        ("Ref,hours\nA,2", "column id is missing.*columns={'id': 'HEADER'}", {"columns": {"id": "ref"}}, "id", "A"),
        ("Order,Job,hours\nA,B,2", "could each be id", {"columns": {"id": "Job"}}, "id", "B"),
        (
            workbook(May=CELLS, June=[["id", "hours"], [7, 2]]),
            "sheet='May' or sheet='June'",
            {"sheet": "june"},
            "id",
            "7",
        ),
    ],
    ids=["date", "comma", "point", "code page", "no id", "two ids", "two sheets"],
)
def test_what_could_be_read_two_ways_names_the_option_that_settles_it(write, content, message, options, field, value):
    with pytest.raises(InputError, match=message):
        read_orders(write(content))
    assert getattr(read_orders(write(content), **options)[0], field) == value


def test_three_decimals_in_a_plain_csv_file_are_decimals(write):
    assert read_orders(write("id,hours\nA,1.250"))[0].max_hours == 1.25


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ("[]", "is empty"),
        (HEADER, "a header, but no orders"),
        ("id,min_hours\nA,1", "column max_hours is missing"),
        ("id,min_huors,max_hours\nA,1,2", "columns={'min_hours': 'min_huors'}"),
        (changed("1.5", "9"), r"row 2 \(007\): min_hours 9 is above max_hours 2.25. Swap or correct them."),
        (changed("1.5", "0"), r"row 2 \(007\), column min_hours: min_hours 0.0 must be above 0"),
        (
            changed("0.5,", "-1,", text=CLEAN.replace("1250.5", "1").replace("30.5", "31")),
            "column weight: weight -1.0 must be above 0",
        ),
        (changed("2.25", "NaN"), "column max_hours: 'NaN' is not a duration"),
        (changed("12000", "inf"), "row 3.*column revenue: 'inf' is not a finite number"),
        (changed("12000", "1e999"), "not a finite number"),
        (changed("12000", "(500)"), "revenue -500.0 must be at least 0"),
        (changed("1.5,2.25", ","), "row 2.*the duration is missing"),
        (changed("2.25", ""), "row 2.*max_hours is missing"),
        (changed("2.25", "2 days"), "Give it in hours"),
        ("id,Duration (days)\nA,2", "is not in hours"),
        (changed("B-2", "007"), "row 3.*the id is repeated from row 2"),
        (changed("B-2", ""), "row 3, column id: the id is blank"),
        (changed("2026-04-03", "31/02/2026"), "column due: '31/02/2026' is not a date"),
        (changed("2026-04-03", "2026-04-99999999999"), "column due: '2026-04-99999999999' is not a date"),
        (changed("Shaft", "Shaft, long"), "row 2: it has 8 cells, and the header has 7"),
        (changed("Shaft", '"Shaft'), "row 2: a quote is not closed"),
        (changed("Shaft", "x" * 70_000), "row 2.*64 KiB"),
        ("id,hours,hours\nA,1,2", "header 'hours' is repeated"),
        ("id,hours,expected_hours\nA,1,2", "expected_hours 2 is outside the bounds"),
        (changed("Shaft", "é é é").encode() + b"C,1,2,1,1,,\xff", "line 4: this is not utf-8"),
        (b"%PDF-1.7\n\x00\x00\x01\xff" * 3, "is not text"),
        (b"PK\x03\x04 broken", "cannot be read as an XLSX"),
        (workbook(S=[["id", "hours", "weight"], ["A", 1, "#N/A"]]), "row 2.*column weight: '#N/A'"),
        (workbook(S=[[], [], ["id", "hours"], ["A", dt.date(2026, 5, 1)]]), "row 4.*is a date, not a duration"),
        ('{"id": "A", "hours": 1}\n{"id": "B", hours: 1}\n', "line 2, column 13: this is not JSON"),
        ('{"id": "A", "hours": 1}\n{"id": "B", "hours": Infinity}', r"line 2 \(B\): hours inf is not a finite number"),
        ('[{"id": "A", "hours": 1, "hours": 2}]', "stands twice"),
        ('[{"id": "A", "hours": 1}, 5]', "item 2: an order must be a JSON object"),
        ('[{"id": "A", "hours": [1], "due": {}}]', "item 1"),
        ('[{"id": "A", "hours": 1, "note": "\\ud800"}]', "item 1"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_is_refused_with_its_place_and_cause(write, content, message):
    with pytest.raises(InputError, match=re.compile(message, re.DOTALL)) as caught:
        read_orders(write(content))
    assert "orders.csv" in str(caught.value)


def test_the_reader_says_what_it_took_and_warns_of_what_it_did_not(write):
    book = read_book(write("Job,Duration,wieght,Priority,Weight (kg)\nA,2,5,1,80\nTotal,2,,,"), ReadOptions())
    assert (book.orders[0].weight, book.orders[0].labels) == (1, {"wieght": "5", "Priority": "1", "Weight (kg)": "80"})
    assert book.notes[0].endswith("took 'Job' as id; 'Duration' as hours.")
    for warning in (
        "--column weight='wieght'",
        "1 often means most urgent",
        "looks like a mass",
        "row 3 is a totals row",
    ):
        assert any(warning in str(it) for it in book.warnings)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("id,Duration (ticks)\nA,90", "unit that is not known"),
        ("id,Duration (h),Unit\nA,90,MIN", "gives the unit 'min', which is not applied"),
        ("id,hours,Delay cost (per day)\nA,1,5", "Its unit is not converted"),
        ("id,hours,Qty\nA,1,5", "the whole order's"),
        ("id,hours\nB,3\nTotal pump rebuild,7", "named like a total, but is read as an order"),
        ("id,hours,revenue,,\nA,5,1,250,", "row 2 has a value in column D"),
        ('id,part,hours\nA,"Pipe,1\nB,Valve 2",2', "A stray quote"),
    ],
)
def test_what_may_be_misread_draws_a_warning(write, content, warning):
    with pytest.warns(UserWarning, match=warning):
        read_orders(write(content))


def test_a_unit_anywhere_in_a_chosen_header_counts(write):
    assert read_orders(write("id,dur_min\nA,90"), columns={"hours": "dur_min"})[0].max_hours == 1.5


def test_a_run_never_overwrites_its_input(write, tmp_path):
    path = write(CLEAN, "schedule.csv")
    assert "would overwrite" in cli("run", path, "--out", tmp_path, status=2).stderr
    assert path.read_text() == CLEAN


def test_spread_widens_a_single_estimate_exactly(write):
    (order,) = read_orders(write("id,hours\nA,1.1"), spread="10%")
    assert (order.min_hours, order.expected_hours, order.max_hours) == (0.99, 1.1, 1.21)
    with pytest.raises(InputError, match="Write it as 20%"):
        read_orders(write("id,hours\nA,1"), spread="20")


def test_every_fault_is_listed_before_anything_starts(write, tmp_path):
    path = write("id,hours,factories\nA,0,\nB,1,west\nA,1,\n")
    done = cli("run", path, "--factories", "north", "--out", tmp_path / "out", "--json", status=2)
    assert re.findall(r"row (\d) \(\w\), column (\w+)", done.stderr) == [
        ("2", "hours"),
        ("3", "factories"),
        ("4", "id"),
    ]
    assert "there is no factory 'west'" in done.stderr
    assert (done.stdout, (tmp_path / "out").exists()) == ("", False)


def test_standard_input_and_the_reading_flags():
    document = cli_json(
        "sequence", "-", "--column", "weight=Prio", "--spread", "50%", stdin="id;hours;Prio\nA;2;1\nB;2;9\n"
    )
    assert (document["sequence"], document["profit"]) == (["B", "A"], {"worst": -33, "expected": -22, "best": -11})
    assert {"perimeter", "bound", "proven", "stability_cost"} <= set(document)


def test_a_time_of_day_is_kept(write):
    orders = read_book(write(dated("2026-04-03T16:00:00+02:00", "4/17/2026 4:00 PM")), ReadOptions()).orders
    assert [order.due.isoformat() for order in orders] == ["2026-04-03T16:00:00+02:00", "2026-04-17T16:00:00"]
