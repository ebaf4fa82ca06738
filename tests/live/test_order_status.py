"""The export with one row for each order, from a run, the terminal, Python, HTTP and the board."""

import csv
import datetime as dt
import io
import json

import pytest

from shopfleet.books import company_for, write_run
from shopfleet.config import CompanyOptions, Setup
from shopfleet.render.status_csv import status_csv
from shopfleet.schedule.order_status import OrderStatus
from shopfleet.simulation.floor import recorded_actuals
from shopfleet.simulation.in_process import InProcess
from shopfleet.simulation.play import play
from shopfleet_shared.domain.orders import Order
from tests.support.web import WebDeployment

COLUMNS = "id,state,factory,start,finish,promised,due,late,chance,reason"
CALENDAR = ("--clock", "manual", "--start", "2027-03-15", "--timezone", "Europe/Berlin", "--effort", "0.2")


def rows_of(text, separator=","):
    return {row["id"]: row for row in csv.DictReader(io.StringIO(text, newline=""), delimiter=separator)}


def test_cells_are_plain_and_never_formulas():
    times = {"finish": dt.datetime(2027, 3, 15, 16), "due": dt.date(2027, 3, 15)}
    status = OrderStatus(id="=1+1", state="assigned", late=False, chance=0.925, reason='a,@b "c"', **times)
    assert status_csv([status], "point").splitlines() == [
        COLUMNS,
        '\'=1+1,assigned,,,2027-03-15 16:00:00,,2027-03-15,no,0.925,"a,@b ""c"""',
    ]
    assert status_csv([status], "comma").endswith(';no;0,925;"a,\'@b ""c"""\r\n')


def test_a_run_writes_one_row_for_each_order(tmp_path):
    route = [{"machine": "saw", "hours": 6}, {"machine": "mill", "hours": 4}]
    orders = [Order(id="R", operations=route, due="2027-03-15T15:00Z"), Order(id="P", hours=1, release="2027-03-17")]
    company = company_for(orders, Setup(CompanyOptions(start="2027-03-15", timezone="Europe/Berlin"), 1))
    write_run(play(InProcess(company, None), orders, company, recorded_actuals(orders, None)), tmp_path, "comma")
    rows = rows_of((tmp_path / "order-status.csv").read_text("utf-8-sig"), ";")
    assert [[row[name] for name in ("id", "state", "start", "finish", "due", "late")] for row in rows.values()] == [
        ["R", "done", "2027-03-15 08:00:00", "2027-03-16 10:00:00", "2027-03-15 16:00:00", "yes"],
        ["P", "done", "2027-03-17 08:00:00", "2027-03-17 09:00:00", "", ""],
    ]
    assert rows["R"]["reason"]


@pytest.mark.live
@pytest.mark.slow
def test_every_order_has_a_row_and_every_way_out_gives_the_same(server, tmp_path, screens):
    with WebDeployment(server, tmp_path) as system:
        client = system.launch(["north"], *CALENDAR).client
        client.submit(
            [
                {"id": "done", "hours": 1, "due": "2027-03-15T09:30"},
                {"id": "started", "hours": 2, "due": "2027-03-15"},
                {"id": "late", "hours": 6, "due": "2027-03-15"},
                {"id": "waiting", "hours": 3, "release": "2027-03-18", "due": "2027-03-19"},
                {"id": "nowhere", "hours": 1, "factories": ["south"], "due": "2027-03-12"},
                {"id": "cancelled", "hours": 1},
            ]
        )
        client.next_day()
        client.cancel("cancelled")
        client.start("done", at=dt.datetime(2027, 3, 15, 8))
        client.done("done", at=dt.datetime(2027, 3, 15, 10))
        client.start("started", at=dt.datetime(2027, 3, 15, 10))
        client.replan()

        text = system.planner().get("/api/v1/export").text
        lines = [",".join(list(row.values())[:-1]) for row in rows_of(text.replace("2027-03-", "")).values()]
        assert lines == [
            "done,done,north,15 08:00:00,15 10:00:00,,15 09:30:00,yes,",
            "started,started,north,15 10:00:00,15 12:00:00,15 12:00:00,15,no,1",
            "late,assigned,north,15 12:00:00,16 10:00:00,16 10:00:00,15,yes,0",
            "waiting,waiting,north,18 08:00:00,18 11:00:00,18 11:00:00,19,no,1",
            "nowhere,waiting,,,,,12,yes,",
            "cancelled,cancelled,north,,,,,,",
        ]
        reasons = {id: row["reason"] for id, row in rows_of(text).items() if row["reason"]}
        assert reasons.keys() == {"late", "waiting", "nowhere"}
        assert "released on 2027-03-18" in reasons["waiting"]

        assert rows_of(system.cli("export").stdout) == rows_of(text)
        documents = [json.loads(it.model_dump_json()) for it in client.export(tmp_path / "erp.csv")]
        assert system.planner().get("/api/v1/export", params={"format": "json"}).json() == documents
        assert len(client.report(tmp_path / "out")) == 3
        page = screens.board(system)
        with page.expect_download() as download:
            page.get_by_role("button", name="Export the orders").click()
        for path in (tmp_path / "erp.csv", tmp_path / "out" / "order-status.csv", download.value.path()):
            assert path.read_bytes() == text.encode("utf-8-sig")
        page.close()
