"""What the reader concludes from the cells, whatever the language of the headers. All rows are made up."""

import datetime as dt
import io
import json
import random
import zipfile

import pytest

from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.history import read_history
from shopfleet_shared.errors import InputError
from tests.support.processes import FILE_CASES, SHOP_CASES
from tests.support.remedies import diagnostics_of
from tests.support.workbooks import ods

SAW_MILL = {"A": [("saw", 1), ("mill", 2)]}
SAW_MILL_PACK = {"A": [("saw", 1), ("mill", 2), ("pack", 3)]}


@pytest.fixture
def path_of(write):
    """Return the path of a case by its name, or of a new file with the given content."""
    return lambda given: FILE_CASES / given if given.endswith((".csv", ".json")) else write(given)


def read(path, **options):
    return read_book(path, ReadOptions(**options))


def work(book):
    """Map each order to its steps, or to its hours if it has no steps."""
    return {
        order.id: [(step.machine, step.expected_hours) for step in order.operations] or order.expected_hours
        for order in book.orders
    }


def codes(book):
    return [warning.code for warning in book.warnings]


def following_hints(path):
    """Apply the first remedy of each warning or fault until none is left, and return the reading."""
    options = {}
    for _ in range(5):
        usable = ([it for it in found.remedies if not it.is_template] for found in diagnostics_of(path, **options))
        if not (remedies := [own[0].options for own in usable if own]):
            return read(path, **options)
        for remedy in remedies:
            options = options | remedy | {"columns": options.get("columns", {}) | remedy.get("columns", {})}
    pytest.fail(f"The hints do not end: {options}")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("component-rows.csv", {"501": [("SERRA", 2)], "502": [("PRENSA", 3)]}),
        ("id,step,machine,hours,Part\nA,10,saw,1,bar\nA,10,saw,1,oil\nA,20,mill,2,tip", SAW_MILL),
        ("id,Faza,machine,hours,Del\nA,1,saw,1,bar\nA,2,mill,2,bar\nA,1,saw,1,oil\nA,2,mill,2,oil", SAW_MILL),
        ("id,Poz,Faza,machine,hours\nA,10,10,saw,1\nA,20,10,saw,1\nA,30,20,mill,2\nA,40,20,mill,2", SAW_MILL),
        ("id,Del,Faza,machine,hours\nA,C-1,10,saw,1\nA,C-2,10,saw,1\nA,C-3,10,saw,1", {"A": [("saw", 1)]}),
    ],
)
def test_the_rows_of_an_operations_components_count_once(path_of, given, expected):
    path = path_of(given)
    book = read(path)
    assert work(book) == work(following_hints(path)) == expected
    assert "repeated_rows" in codes(book)
    steps = sum(len(order.operations) for order in read(path, same_step="in-turn").orders)
    assert steps == len(path.read_text().splitlines()) - 1


@pytest.mark.parametrize(
    "content",
    [
        "id,machine,hours,Text\nA,drill,1,bore\nA,drill,1,tap",
        "id,Faza,machine,hours\nA,10,drill,1\nA,20,drill,1",
    ],
)
def test_two_steps_that_are_only_alike_are_both_planned_with_a_warning(write, content):
    book = read(write(content))
    assert work(book) == {"A": [("drill", 1), ("drill", 1)]}
    assert "steps_alike" in codes(book)


def test_two_lots_of_one_step_are_not_taken_for_a_repeat(write):
    with pytest.raises(InputError, match="step 10 is repeated"):
        read(write("id,step,machine,Hours per piece,Qty\nA,10,saw,1,2\nA,10,saw,1,5"))


@pytest.mark.parametrize(
    ("given", "options", "expected"),
    [
        ("step-column.csv", {}, {"77": [("SERRAR", 1), ("PINTAR", 2), ("EMBALAR", 1)]}),
        ("newest-first.csv", {"columns": {"id": "Work Order"}}, {"WO-1": [("saw", 0.5), ("bay", 1), ("booth", 0.5)]}),
        ("id,Sıra,machine,hours\nA,2,mill,2\nA,3,pack,3\nA,1,saw,1", {}, SAW_MILL_PACK),
        ("id,Operation,machine,hours\nA,OP30,pack,3\nA,OP10,saw,1\nA,OP20,mill,2", {}, SAW_MILL_PACK),
        ("id,工程,machine,hours\nA,第2,mill,2\nA,第3,pack,3\nA,第1,saw,1", {}, SAW_MILL_PACK),
        ("Rad,id,Moment,machine,hours\n1,A,0050,mill,2\n2,A,0060,pack,3\n3,A,0040,saw,1", {}, SAW_MILL_PACK),
        ("id,Faza,machine,Hours per piece,Qty\nA,20,mill,1,2\nA,10,saw,0.5,", {}, SAW_MILL),
    ],
)
def test_a_column_that_counts_within_each_order_sorts_the_steps(path_of, given, options, expected):
    book = read(path_of(given), **options)
    assert (work(book), codes(book)) == (expected, ["assumed_steps"])


def test_shuffled_routes_are_sorted_by_their_steps_and_by_no_other_numbers(write):
    for seed in range(30):
        rng = random.Random(seed)
        stride = rng.choice([1, 10])
        expected = {
            f"J{job}": [(f"m{it}", 1 + it) for it in rng.sample(range(6), rng.randint(2, 6))] for job in range(8)
        }
        rows = [
            f"{id},{machine[1:]},{rng.randint(1, 3)},{stride * step},{machine},{hours}"
            for id, route in expected.items()
            for step, (machine, hours) in enumerate(route, 1)
        ]
        rng.shuffle(rows)
        lines = (f"{number},{row}" for number, row in enumerate(rows, 1))
        assert work(read(write("\n".join(["Rivi,id,Kone,Väki,Vaihe,machine,hours", *lines])))) == expected, seed


def test_a_counting_column_leaves_a_sorted_files_numbers_and_labels_as_they_are(write):
    (order,) = read(write("id,Faza,machine,hours\nA,10,saw,1\nA,20,mill,2")).orders
    assert [(step.step, step.labels) for step in order.operations] == [(1, {"Faza": "10"}), (2, {"Faza": "20"})]


@pytest.mark.parametrize(
    "content",
    [
        "id,machine,hours\nA,saw,1\nA,mill,2",
        "id,machine,hours,Väki\nA,saw,1,2\nA,mill,2,1",
        "id,machine,hours,Kone\nA,saw,1,2\nA,mill,2,1\nB,mill,1,1\nB,saw,1,2",
    ],
)
def test_taking_the_order_of_the_rows_draws_a_warning(write, content):
    book = read(write(content))
    assert (work(book)["A"], codes(book)) == (SAW_MILL["A"], ["unnumbered_steps"])


@pytest.mark.parametrize(
    ("first", "second"),
    [("Op 010", "Op 020"), ("1.0E+01", "2.0E+01"), ("10 Saw", "20 Mill"), ("A1-10", "A1-20"), ("10,0", "#20")],
)
def test_the_forms_of_a_step_number(write, first, second):
    book = read(write(f"id;step;machine;hours\nA;{second};mill;2\nA;{first};saw;1"))
    assert (work(book), [step.step for step in book.orders[0].operations], codes(book)) == (SAW_MILL, [10, 20], [])


@pytest.mark.parametrize(("first", "second"), [("Cut 2", "Weld 1"), ("1.2", "2.1"), ("10A", "10B"), ("-1", "2")])
def test_steps_whose_order_is_not_clear_are_refused(write, first, second):
    with pytest.raises(InputError, match="column step"):
        read(write(f"id;step;machine;hours\nA;{first};saw;1\nA;{second};mill;2"))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("pieces-per-cycle.csv", {"A": 10}),
        ("Auftrag;Menge;Zykluszeit (s);Kavitäten\nA;2400;60;4", {"A": 10}),
        ("Order,Qty,Cycle time per piece (s),Cavities\nA,2400,15,4", {"A": 10}),
        ("cleanup.csv", {"A": 2}),
        ("Auftrag;Menge;Stückzeit (min);Abrüsten (min)\nA;10;9;30", {"A": 2}),
        ("Order,Total time (min),Cleaning time (min)\nA,120,30", {"A": 2}),
        ("step-prefix.csv", {"K": [("saw", 1), ("mill", 2)]}),
        ("two-lists.json", {"A": 2}),
        ("Order,Duration (h),Setup (min),Note\n,h,min,-\nA,1.5,30,", {"A": 2}),
    ],
)
def test_the_work_is_right_without_help(path_of, given, expected):
    assert work(read(path_of(given))) == expected


def test_a_transfer_quantity_is_named_as_not_honoured():
    book = read(SHOP_CASES / "overlap.csv")
    assert [round(60 * hours) for _, hours in work(book)["B"]] == [295, 350, 220]
    assert [it.text.partition(".")[0] for it in book.warnings] == ["Column 'transfer qty' is not honoured"]


@pytest.mark.parametrize(
    ("given", "ids", "warnings"),
    [
        ("mean-row.csv", "K1 K2", ["rows_left_out"]),
        ("Job,Hours\nK1,5\nK2,1\nToplam,6\nOrtalama,3\nEn çok,5", "K1 K2", ["rows_left_out"]),
        ("Job,Hours\nK1,5\nK2,1\nK3,1\nYhteensä,7", "K1 K2 K3", ["rows_left_out"]),
        ("Job,Hours\nA,5\nB,1\nC,1\nAverage,2.3", "A B C", ["rows_left_out"]),
        ("Job,Hours\nK1,5\nK2,1\nSum,6\nSpread,2.83", "K1 K2 Spread", ["like_a_total", "rows_left_out"]),
        ("Job,Hours\nK1,5\nK2,1\nRepair,3", "K1 K2 Repair", ["like_a_total"]),
        ("Job,Hours\nK1,5\nK2,1\nRepair,5", "K1 K2 Repair", []),
        ("Job,Hours\nA,5\nB,1\nC,6\nD,4", "A B C D", []),
    ],
)
def test_statistics_below_the_orders_are_no_orders(path_of, given, ids, warnings):
    book = read(path_of(given))
    assert (list(work(book)), codes(book)) == (ids.split(), warnings)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("operation-id.csv", {"R1": [("Saw", 1), ("Weld", 0.5)]}),
        ("repeated-id-hint.csv", {"D1": [("车床", 2), ("铣床", 3)]}),
        ("newest-first.csv", {"WO-1": [("saw", 0.5), ("bay", 1), ("booth", 0.5)]}),
        ("two-lists.json", {"A": 2}),
        ("id,Sıra,Tanım,Tezgah,hours\nA,2,face,mill,2\nA,1,cut,saw,1\nB,1,trim,saw,1", SAW_MILL | {"B": [("saw", 1)]}),
        ("id,step,Tezgah,hours\nA,2,mill,2\nA,1,saw,1", SAW_MILL),
        ("Malzeme,Emir no,step,machine,hours\nbar,A,2,mill,2\nbar,A,1,saw,1", SAW_MILL),
        ("id,Faza,hours\nA,20,2\nA,10,1", {"A": [("10", 1), ("20", 2)]}),
        ("id,Part,hours\nA,bar,2\nA,oil,2", {"A": 2}),
        ("id,Faza,machine,hours\nA,1,saw,1\nA,2,mill,2\nA,3,pack,3", SAW_MILL_PACK),
        ("Order,Qty,Cycle time (s),Göz\nA,2400,60,4", {"A": 10}),
        ("Order,Run time (min),Hazırlık (min),Temizlik (min)\nA,60,30,30", {"A": 2}),
        ("Order,Setup time (min),Run time (min),Temizlik (min)\nA,30,60,30", {"A": 2}),
    ],
)
def test_the_hints_lead_to_the_right_work(path_of, given, expected):
    assert diagnostics_of(path_of(given))
    assert work(following_hints(path_of(given))) == expected


def test_the_hints_take_the_later_date_as_due(write):
    first, _ = following_hints(FILE_CASES / "bad-hints.csv").orders
    assert (first.release, first.due) == (dt.date(2027, 3, 15), dt.date(2027, 3, 19))
    (order,) = following_hints(write("id,hours,Alku,Loppu\nA,1,28.02.2027,03.03.2027")).orders
    assert order.due == dt.date(2027, 3, 3)


def test_orders_and_routings_may_be_two_lists_of_one_json_file(write):
    steps = [
        {"job": "A", "step": 2, "machine": "mill", "hours": 2},
        {"job": "A", "step": 1, "machine": "saw", "hours": 1},
    ]
    path = write(json.dumps({"jobs": [{"job": "A"}], "operations": steps}), "shop.json")
    assert work(read(path, routings="operations")) == SAW_MILL
    with pytest.raises(InputError, match="has no list 'steps'"):
        read(path, sheet="steps")


@pytest.mark.parametrize("status", ["Blocked", "Bloqué", "Bekliyor"])
def test_steps_that_wait_for_the_one_before_are_open_work(write, status):
    book = read(write((FILE_CASES / "blocked.csv").read_text().replace("Blocked", status)))
    assert (work(book), book.warnings) == ({"MO-1": [("saw", 1.5), ("mill", 1), ("pack", 1)]}, [])


def test_an_unknown_status_before_the_current_step_draws_a_warning(write):
    book = read(write("id,step,machine,hours,Status\nA,3,pack,1,Ready\nA,2,mill,1,Bitti\nA,1,saw,1,Bitti"))
    assert codes(book) == ["unknown_status"]


def test_frepples_fixed_time_has_no_time_per_piece(write):
    orders = write("Name,Item,Quantity\nA,table,5\nB,chair,5\nC,stool,5")
    header = "Name,Type,Item,Duration,Duration Per Unit\n"
    rows = "T,fixed_time,table,02:00:00,\nC,fixed_time,chair,03:00:00,01:00:00\nS,time_per,stool,,00:12:00"
    assert work(read(orders, routings=str(write(header + rows, "operations.csv")))) == {"A": 2, "B": 3, "C": 1}
    with pytest.raises(InputError, match=r"^\S*operations.csv, row 2 \(A\).*the duration is missing"):
        read(orders, routings=str(write(header + rows.replace("02:00:00", ""), "operations.csv")))


def test_an_ods_time_may_have_days_and_a_text_box_is_no_part_of_its_cell(write):
    box = "<draw:frame><draw:text-box><text:p>Ask Ann</text:p></draw:text-box></draw:frame>"
    cells = f"""<table:table-cell office:value-type="string"><text:p>A</text:p>{box}</table:table-cell>
        <table:table-cell office:value-type="time" office:time-value="P1DT2H30M0S"><text:p>02:30</text:p>
        </table:table-cell>"""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods({"Orders": [["id", "hours"]]}))) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            row = f"<table:table-row>{cells}</table:table-row></table:table>"
            new.writestr(name, old.read(name).replace(b"</table:table>", row.encode()))
    assert work(read(write(changed.getvalue(), "orders.ods"))) == {"A": 26.5}


@pytest.mark.parametrize("text", ["n/a", "k. A.", "н/д"])
def test_text_in_place_of_a_historys_estimate_is_a_blank(write, text):
    def records(estimate):
        return read_history(write(f"id,hours,actual_hours\nA,{estimate},3\nB,2,4"), ReadOptions(), ["product"])

    assert records(text).records == records("").records != records("1").records
    assert "without an estimate" in records(text).warnings[0]


def test_whole_numbers_that_make_steps_longer_than_a_day_may_be_minutes(write):
    path = write("id,step,machine,processing_time\nA,1,saw,15\nA,2,mill,30")
    assert codes(read(path)) == ["long_durations"]
    assert work(following_hints(path)) == {"A": [("saw", 0.25), ("mill", 0.5)]}


def test_a_repeated_step_of_a_routing_names_the_rows_of_that_file(write):
    routings = write("product,step,machine,hours\nQ,1,saw,1\nP,1,saw,1\nP,1,mill,2", "routings.csv")
    with pytest.raises(InputError, match=r"routings.csv, row 4 .* is repeated from row 3"):
        read(write("id,product\nA,P"), routings=str(routings))


def test_a_table_of_routings_is_not_read_as_orders_in_silence(write):
    path = write("operation_id,product_id,machine,hours\nOP1,A,saw,1\nOP2,A,mill,2\nOP3,B,saw,1")
    assert work(following_hints(path)) == SAW_MILL | {"B": [("saw", 1)]}


def test_a_rate_is_suggested_with_its_quantity_and_never_as_a_duration(write):
    path = write("Ordem,Qtd.total,Operação,Centro trabalho,Cadência (h),Peça\nA,90,10,saw,45,bar\nA,90,10,saw,45,oil")
    assert work(following_hints(path)) == {"A": [("saw", 2)]}


def test_labels_that_count_only_by_chance_do_not_make_orders_the_steps_of_others(write):
    for seed in range(30):
        rng = random.Random(seed)
        rows = (
            f"A{at},1,kind {rng.choice('abcdefgh')},Site{rng.randint(1, 5)},{rng.randint(1, 3)}" for at in range(15)
        )
        assert codes(read(write("\n".join(["id,hours,Kind,Hall,Crew", *rows])))) == [], seed


def test_lists_in_json_are_not_suggested_as_machines(write):
    with pytest.raises(InputError, match="hours") as refusal:
        read(write('{"name": "shop", "route": [[0, 1]], "p": [[4, 5]]}', "shop.json"))
    assert "--machine-columns" not in str(refusal.value)


def test_a_history_is_sorted_by_finishes_that_are_serial_numbers(write):
    records, _ = read_history(write("id,actual_hours,End\nA,3,46463\nB,1,46460"), ReadOptions(), ["product"])
    assert [record.id for record in records] == ["B", "A"]


def test_the_steps_are_found_in_a_long_file_whose_orders_are_spread_over_it(write):
    rows = (f"J{job},{step},{machine},1" for step, machine in ((20, "mill"), (10, "saw")) for job in range(1200))
    book = read(write("\n".join(["id,Faza,machine,hours", *rows])))
    assert {tuple(route) for route in work(book).values()} == {(("saw", 1), ("mill", 1))}


@pytest.mark.parametrize(("header", "columns"), [("Istende", {}), ("Koniec", {"actual_finish": "Koniec"})])
def test_a_history_is_sorted_by_its_actual_finish_rather_than_a_planned_one(write, header, columns):
    path = write(f"id,actual_hours,Planned finish,{header}\nA,3,2027-03-01,2027-03-09\nB,1,2027-03-02,2027-03-03")
    records, _ = read_history(path, ReadOptions(columns=columns), ["product"])
    assert [record.id for record in records] == ["B", "A"]


@pytest.mark.parametrize(("header", "cell"), [("Pieces per hour", 10), ("Hours per piece", 0.1)])
def test_two_lots_of_one_step_are_not_taken_for_a_repeated_row(write, header, cell):
    path = write(f"id,step,machine,Qty,{header}\nA,10,saw,20,{cell}\nA,10,saw,30,{cell}")
    with pytest.raises(InputError, match="step 10 is repeated"):
        read(path)
    assert work(read(path, same_step="in-turn")) == {"A": [("saw", 2), ("saw", 3)]}


def test_indented_json_is_not_taken_for_json_lines_because_of_its_name(write):
    book = read(write('{\n  "orders": [{"id": "A", "hours": 1}]\n}', "orders-final"))
    assert [order.id for order in book.orders] == ["A"]
