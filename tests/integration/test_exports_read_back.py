"""Our own exports are order files, in either locale. A file's plants are factories."""

import csv
import io

import pytest

from shopfleet import Order, read_orders
from shopfleet.reading import ReadOptions, read_book
from shopfleet.render.files import write_outputs
from tests.support.playing import play_book
from tests.support.processes import EXAMPLES, FILE_CASES, cli, cli_json

AWKWARD = {"note": "x;=2+2;y,@a", "priority": "high", "unit": "kg", "Status": "Done", "Setup time": "3", "'=": "'-1"}
PLAIN = [
    Order(id="-5", min_hours=1.25, max_hours=4, expected_hours=2, weight=2.5, revenue=1250.5, **AWKWARD),
    Order(id="007", hours=3, release="2027-03-16", due="2027-03-18", late_cost=12.5),
]


def essence(order):
    steps = [(step.step, step.only, step.wait) for step in order.route]
    labels = {name: value for name, value in order.labels.items() if name not in ("late_cost", "wait_hours")}
    return order.id, steps, order.weight, order.revenue, order.release, order.due, order.late_price, labels


def routed(write):
    text = "Order,Op no,Machine,Hours,Curing time (min),Late fee,Due\n"
    return read_orders(write(text + "A,10,saw,1-2,90,5,2027-03-19\nA,20,mill,2,,,\nB,10,saw,1,,,"))


def test_a_wait_is_exported_on_its_own_step_alone(write, tmp_path):
    orders = read_orders(write("id,step,machine,hours,wait_hours\nA,1,a,1,\nA,2,b,1,20\nA,3,c,1,"))
    write_outputs(play_book(orders).schedule, tmp_path, "point")
    assert [step.wait for step in read_orders(tmp_path / "schedule.csv")[0].route] == [0, 20, 0]


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx"])
@pytest.mark.parametrize("decimal", ["point", "comma"])
@pytest.mark.parametrize("is_routed", [False, True])
def test_an_export_is_read_back_whole(write, tmp_path, name, decimal, is_routed):
    orders = routed(write) if is_routed else PLAIN
    config = write("[factories.north]\nspeed = 1.5\n[factories.south]", "company.toml")
    played = play_book(orders, config=config, start="2027-03-15")
    write_outputs(played.schedule, tmp_path, decimal)

    book = read_book(tmp_path / name, ReadOptions())
    assert sorted(map(essence, book.orders)) == sorted(map(essence, orders))
    assert {it.id: it.factories for it in book.orders} == {it.id: (it.factory,) for it in played.result().orders}
    assert book.warnings == []


@pytest.mark.parametrize("decimal", ["point", "comma"])
def test_text_stays_text_whichever_way_a_spreadsheet_splits(tmp_path, decimal):
    cli("run", FILE_CASES / "semicolon.csv", "--factories", 1, "--out", tmp_path, "--csv-decimal", decimal)
    text = (tmp_path / "schedule.csv").read_text("utf-8-sig")
    for separator in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "-5"))]
    (row,) = csv.DictReader(io.StringIO(text), delimiter=";" if decimal == "comma" else ",")
    assert row["max_hours"] == {"point": "1.0", "comma": "1,0"}[decimal]


def test_one_factorys_sequence_has_only_its_orders():
    done = cli("sequence", FILE_CASES / "twoplants.csv", "--factory", "north")
    assert ("A1" in done.stdout, "A2" in done.stdout) == (True, False)
    assert "Left out 1 order that north may not make" in done.stderr


def test_with_no_factories_stated_a_run_has_those_that_the_file_names():
    assert list(cli_json("run", FILE_CASES / "plant.csv")["factories"]) == ["1000"]


def test_check_prints_the_section_that_repeats_it(write):
    shown = cli("check", FILE_CASES / "qty.csv", "--per-piece", "--skip", "Order=A2").stdout
    for text in ("1 order, with 11 expected hours", "hours, for each piece", "Rows left out: 1 filtered"):
        assert text in shown
    config = write(shown[shown.index("[reading]") :], "company.toml")
    (order,) = cli_json("sequence", FILE_CASES / "qty.csv", "--config", config)["orders"]
    assert order["finish"] == 11


def test_the_examples_draw_no_warning():
    for name in ("orders.csv", "routes.csv", "shop.csv"):
        assert read_book(EXAMPLES / name, ReadOptions()).warnings == []
