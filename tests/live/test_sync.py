"""The morning's export, with a real server and workers. Plans start on Monday 15 March."""

import datetime as dt
import json
from pathlib import Path

import pytest

import shopfleet
from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.exported import Export
from shopfleet.remote.connection import Connection
from shopfleet.remote.streams import send
from shopfleet.remote.syncing import SyncCommands, SyncOptions
from shopfleet_coordinator.store.ledger_store import LedgerStore
from tests.support.deployment import Deployment
from tests.support.processes import wait_for

pytestmark = [pytest.mark.live, pytest.mark.filterwarnings("ignore::UserWarning")]
CASES = Path(__file__).parents[1] / "cases"
SHOP = CASES / "shop"


@pytest.fixture
def system(server, tmp_path):
    with Deployment(server, tmp_path) as deployment:
        deployment.launch(["north"], "--clock", "manual", "--start", "2027-03-15", "--timezone", "UTC")
        deployment.client.next_day()
        yield deployment


def rows(system):
    system.client.replan()
    return system.rows()


def book(count, hours=1, status="Open", first=0):
    return "".join(f"W{number},{hours},{status}\n" for number in range(first, first + count))


def test_the_cases_of_the_mornings_export(system, write):
    client = system.client
    client.submit(SHOP / "reimport-1.csv")
    client.start("K", at=dt.datetime(2027, 3, 15, 8))
    client.pause("K", at=dt.datetime(2027, 3, 15, 14))
    client.submit(SHOP / "reimport-2.csv", update=True)
    assert rows(system)["K"].finish_at == "2027-03-16T10:00:00+00:00"

    client.submit(SHOP / "export-1.csv")
    by_hand = {"weight": 40, "late_cost": 900, "factories": "north", "due": "2027-03-19"}
    client.submit({"id": "Y", "operations": [{"step": 10, "machine": "GRIND", "hours": 11}]} | by_hand, update=True)
    client.start("X", at=dt.datetime(2027, 3, 15, 8))
    client.cancel("K", force=True)
    export = write((SHOP / "export-2.csv").read_text() + "K,1,paint,10,,,Released\n")
    output = system.cli("submit", export, "--sync").stdout
    assert "step 10 finished" in output
    assert "K: It is cancelled here, and open in the export." in output
    assert "2 changed, 1 finished, 1 in conflict." in output
    assert {id: state for id, (state, _) in system.states().items()} == {
        "K": "cancelled",
        "V": "started",
        "X": "done",
        "Y": "assigned",
    }
    cured = rows(system)["V"]
    assert (cured.finish_at[:10], cured.due_status) == ("2027-03-22", "late")
    with Connection(system.server.url, None, 5).view() as view:
        (ticket,) = view.reader.tickets(["Y"])
    assert (ticket.order.weight, ticket.order.late_price, ticket.order.factories) == (40, 900, ("north",))
    assert ticket.order.max_hours == 12

    assert "is undone, with 3 orders restored" in system.cli("undo-import").stdout
    assert system.states()["X"] == ("started", "north")
    assert "no import to undo" in system.cli("undo-import", status=2).stderr


def test_a_finished_step_keeps_its_wait_when_a_file_is_planned():
    path = CASES / "files" / "wait-after-finished.csv"
    for plan in (shopfleet.sequence, shopfleet.run):
        (order,) = plan(path, start="2027-03-15", timezone="UTC").orders
        assert (order.start_at[:16], order.finish_at[:16]) == ("2027-03-16T12:00", "2027-03-16T14:00")


@pytest.mark.slow
def test_every_difference_is_named_and_closing_most_of_the_book_asks_first(system, write):
    header = "id,hours,Status\n"
    system.client.submit(write(header + book(176)))
    export = write(header + book(160, 2) + book(6, 1, "Done", 160) + book(5, 1, "Cancelled", 166))
    before, after = (system.cli("submit", export, "--sync", *flags).stdout for flags in (["--dry-run"], []))
    for output in (before, after):
        assert "160 changed, 6 finished, 5 cancelled, 5 gone." in output
        assert {f"W{number}" for number in range(176)} <= set(output.replace(",", " ").replace(":", " ").split())

    all_finished = write(header + book(171, 1, "Done") + "NEW,1,Done\n")
    states = system.states()
    refusal = system.cli("submit", all_finished, status=2)
    assert system.states() == states
    assert "This would close 160 of the 165 open orders." in refusal.stderr
    receipts = json.loads(system.cli("submit", all_finished, "--yes", "--json").stdout)
    assert sum(receipt["outcome"] == "finished" for receipt in receipts) == 160
    assert [id for id, (state, _) in system.states().items() if state == "assigned"] == [
        f"W{n}" for n in range(171, 176)
    ]


def test_a_fault_changes_nothing_and_a_sync_that_was_cut_short_is_completed_and_undone_as_one(system, write):
    client = system.client
    client.submit(write("id,hours,Status\n" + book(12)))
    states = system.states()
    with pytest.raises(ValueError, match="NEW"):
        client.submit(write("id,Status\nW0,Done\nNEW,Open\n"), sync=True)
    assert system.states() == states

    path = write("id,hours,Status\n" + book(4, 1, "Done") + book(12, 3, first=4))
    export = Export.of_book(read_book(path, ReadOptions(purpose="sync")))
    with Connection(system.server.url, None, 5).server() as server:
        commands = SyncCommands(LedgerStore(server).load(), export, SyncOptions(source=str(path))).commands
        send(server, commands[:6])
        wait_for(lambda: system.states()["W3"][0] == "done")
        system.kill("coordinator")
        send(server, commands[6:13])
    system.start("coordinator")
    system.await_status({"north": "up"})
    client.submit(path, sync=True)
    assert {receipt.outcome for receipt in client.submit(path, sync=True)} == {"repeated"}
    assert sum(row.finish - row.start for row in rows(system).values()) == 12 * 3

    event = client.undo_import()
    assert (len(event.restored), len(event.withdrawn)) == (12, 4)
    assert {id: state for id, state in system.states().items() if state[0] != "cancelled"} == states
    assert [receipt.outcome for receipt in client.submit({"id": "W15", "hours": 7})] == ["assigned"]
