"""The current code takes over a data folder that a release has made, or that one release has had from another."""

import shutil
from collections import defaultdict
from functools import cache

import pytest

from tests.release.comparing import VARYING, assert_kept, missing_keys
from tests.release.later_orders import FILE_IDS, one_of_each
from tests.release.stored_orders import WAIT_HOURS, labels_of
from tests.release.stored_system import make_folder, open_copy, upgrade
from tests.release.streams import answer_to, comparable, connect, read_events
from tests.release.versions import FIRST, RELEASES

NOT_COUNTS = {"heartbeat_age", "inbox_lag", "queue_lag", "queue_lag_seconds", "warnings", "profit"}
LAST = RELEASES[-1]
UPGRADED = f"{FIRST}-{LAST}"


def only(*origins):
    return pytest.mark.parametrize("origin", origins, indirect=True)


@cache
def folder_from(installed, origin):
    if origin == UPGRADED:
        return upgrade(installed(LAST), folder_from(installed, FIRST))
    return make_folder(installed(origin))


@cache
def opened(version, installed, origin, keeps_waiting_order=True):
    own = version.within(f"opens-{origin}" if keeps_waiting_order else f"compares-{origin}")
    return open_copy(own, folder_from(installed, origin), keeps_waiting_order)


@pytest.fixture(params=[*RELEASES, UPGRADED])
def origin(request):
    """The releases that have run on the folder."""
    return request.param


@pytest.fixture
def folder(installed, origin):
    return folder_from(installed, origin)


@pytest.fixture
def book(folder):
    return folder.book


@pytest.fixture
def before(folder):
    return folder.views


@pytest.fixture
def after(current, installed, origin):
    return opened(current, installed, origin)


@pytest.fixture
def after_in_release(folder, installed, origin):
    return opened(folder.writer, installed, origin)


@pytest.fixture
def in_both(folder, current, installed, origin):
    """The release's record and the present one, without the waiting order, which is in no plan of a release."""
    return [opened(version, installed, origin, keeps_waiting_order=False) for version in (folder.writer, current)]


def by_id(records):
    return {record["id"]: record for record in records}


def outcomes(receipts):
    return {receipt["id"]: receipt["outcome"] for receipt in receipts}


def sequences(schedule):
    """The turns on the line and on each machine. Rows for different machines may swap places when they are retimed."""
    plan = schedule["plan"]
    timed = defaultdict(list)
    for row in [*plan["in_progress"], *plan["orders"]]:
        if not row["operations"]:
            timed["line"].append((row["start"], row["id"]))
        for operation in row["operations"]:
            machine = f"{operation['machine']} {operation['unit']}"
            timed[machine].append((operation["start"], f"{row['id']} step {operation['step']}"))
    return {
        "factory": schedule["factory"],
        "in_progress": sorted(row["id"] for row in plan["in_progress"]),
        "turns": {machine: [work for _, work in sorted(turns)] for machine, turns in timed.items()},
        "unplanned": schedule["unplanned"],
    }


def test_the_folder_holds_every_kind_of_order(before, book):
    assert by_id(before["orders"]).keys() - FILE_IDS == book.held.keys()
    assert {order["state"] for order in before["orders"]} == {"waiting", "assigned", "started", "done", "cancelled"}
    assert len(before["rejected"]) == 1


@only(LAST)
def test_the_folder_holds_every_kind_of_change(before):
    orders = by_id(before["orders"])
    assert {id for id in orders if orders[id]["paused"]} >= {"paused", "interrupted"}
    assert {id for id in orders if orders[id]["pinned"]} == {"pinned", "pinned-at"}
    assert {event["type"] for event in before["events"].values()} >= {"progress_reported", "downtime_changed"}
    assert any(record["undone"] and record["by"] == "erp" for record in before["history"]["moved"])


def test_orders_are_as_before(before, after):
    assert list(by_id(after["orders"])) == list(by_id(before["orders"]))
    for old, new in zip(before["orders"], after["orders"], strict=True):
        free = {"estimate"} if old["estimate"] is None else set()
        assert_kept({old["id"]: old}, {new["id"]: new}, free)


def test_rejected_messages_are_as_before(before, after):
    assert_kept(before["rejected"], after["rejected"])


def test_counts_and_totals_are_as_before(before, after):
    assert_kept(before["status"], after["status"], free=NOT_COUNTS)


def test_the_sequences_are_as_before(before, after):
    assert missing_keys(before["schedule"], after["schedule"]) == []
    assert list(map(sequences, after["schedule"])) == list(map(sequences, before["schedule"]))


@pytest.mark.parametrize("moment", ["orders", "finished"])
def test_the_labels_of_orders_are_intact(after, book, moment):
    labels = {order["id"]: order["labels"] for order in after[moment] if order["id"] in book.held}
    assert labels == {id: labels_of(order) for id, order in book.held.items()}


def test_the_labels_of_operations_are_intact(after, book):
    """Only the exports show them, where a label that is named like a column gets a suffix."""
    rows = {(row["id"], row["step"]): row for row in after["exported"]}
    for operation in book.held["route-between-steps"]["operations"][1:]:
        row = rows["route-between-steps", str(operation["step"])]
        labels = labels_of(operation)
        assert {name: row.get(f"{name} (label)", row.get(name)) for name in labels} == labels


@pytest.mark.parametrize(("sending", "outcome"), [("repeats", "repeated"), ("changes", "rejected")])
def test_every_order_is_remembered(after, book, sending, outcome):
    assert outcomes(after[sending]["python"]) == {order["id"]: outcome for order in book.orders}
    assert outcomes(after[sending]["csv"]) == {order["id"]: outcome for order in book.orders if book.fits_csv(order)}


def test_the_dumps_of_the_release_are_repeats(after, book):
    repeats = after["repeats"]
    assert len(repeats["dumps"]) == len(repeats["stream"]) >= len(book.orders)
    assert set(outcomes(repeats["dumps"]).values()) == {"repeated"}
    assert {answer["type"] for answer in repeats["stream"]} == {"message_ignored"}


@only(LAST)
def test_a_file_that_the_release_read_is_a_repeat(after):
    assert outcomes(after["repeated file"]) == dict.fromkeys(FILE_IDS, "repeated")


def test_a_changed_label_is_rejected(after, book):
    found = outcomes(after["relabelled"])
    assert found.keys() >= {order["id"] for order in book.retired[1:]}
    assert set(found.values()) == {"rejected"}


def test_old_events_are_still_there(before, after):
    assert before["events"]
    assert_kept(before["events"], after["last_events"])


def test_all_work_gets_done(before, after):
    states = {order["id"]: order["state"] for order in after["finished"]}
    assert states == dict.fromkeys(by_id(before["orders"]), "done") | {"cancelled": "cancelled"}


@only(FIRST)
def test_plain_orders_end_as_in_the_release(after_in_release, after, book):
    plain = {
        id: order for id, order in by_id(after_in_release["finished"]).items() if "operations" not in book.held[id]
    }
    assert_kept(plain, by_id(after["finished"]), free={"estimate"})


@only(FIRST, UPGRADED)
def test_labels_neither_delay_routed_orders_nor_cost_money(after, book):
    for record in after["finished"]:
        order = book.held[record["id"]]
        if "operations" in order:
            assert record["finish"] < WAIT_HOURS / 20
            assert record["profit"] == pytest.approx(order["revenue"] - order["weight"] * record["finish"])


@only(LAST, UPGRADED)
@pytest.mark.parametrize("view", ["schedule", "history", "next", "quote", "token list"])
def test_every_view_is_as_before(before, after, view):
    assert_kept(before[view], after[view])


@only(LAST)
def test_tokens_keep_their_roles(after):
    assert after["access"] == {
        "up": [200, 200, 200],
        "erp": [200, 200, 200],
        "office": [200, 200, 403],
        "tablet": [200, 403, 403],
        "lost": [401, 401, 401],
    }


@only(LAST)
def test_retries_and_undo_work_as_in_the_release(in_both):
    after_in_release, after = in_both
    undone = after["undone"]
    assert undone["retry of done"]["type"] == "order_done"
    assert undone["undo 5 of corrected"]["work"] == "unstarted"
    assert_kept(after_in_release["undone"], undone, free=VARYING)


@only(LAST, UPGRADED)
def test_work_goes_on_as_in_the_release(before, in_both):
    after_in_release, after = in_both

    def later_events(record):
        return [event for entry, event in record["last_events"].items() if entry not in before["events"]]

    # An export's due_status goes by the chance, as the board does. In the release it went by the finish window.
    assert_kept(after_in_release["exported"], after["exported"], free={"due_status"})
    assert_kept(after_in_release["finished"], after["finished"])
    assert_kept(*comparable(later_events(after_in_release), later_events(after)), free=VARYING)


@only(FIRST, LAST)
def test_unread_instructions_and_messages_take_effect(folder, origin, last_release, current):
    """North's inbox and the orders stream hold what the release itself wrote there."""
    release = folder.writer.within("unread")
    north, south = one_of_each("inbox", "north"), one_of_each("queued", "south")
    if origin == FIRST:
        north, south = north[:3], south[:3]
    data = shutil.copytree(folder.data, release.folder / "data")
    with release.up(data) as log:
        # An order that waits for its release is in no plan of a release, so the plans are compared without it.
        with connect(data) as server:
            request = server.xadd("shopfleet:orders", {"command": '{"type": "cancel", "id": "waiting"}'})
            assert answer_to(server, request)["type"] == "order_cancelled"
        log.suspend("agent_ready", factory="north")
        assert release.program("leave_unread", data, release.write_json("north", north))["north"] >= len(north)
        with connect(data) as server:
            request = server.xadd("shopfleet:orders", {"command": '{"type": "replan", "factory": "north"}'})
            assert answer_to(server, request)["factories"] == ["north"]
        log.suspend("coordinator_active")
        assert set(release.program("queue_orders", data, release.write_json("south", south))) == {"queued"}

    def catch_up(version):
        version = version.within(f"catches-up-with-{origin}")
        copy = shutil.copytree(data, version.folder / "data")
        with version.up(copy):
            record = version.program("catch_up", copy)
            answers = [event["type"] for event in read_events(copy).values() if event["request"] == request]
        assert "day_planned" in answers, f"In {version.name}, the unread request for a plan was not answered."
        return record

    new = catch_up(current)
    rows = [row for it in new["schedule"] for row in [*it["plan"]["in_progress"], *it["plan"]["orders"]]]
    assert by_id(rows).keys() >= by_id([*north[1:], *south]).keys()
    assert by_id(rows).keys().isdisjoint([north[0]["id"], "started"])
    assert_kept(catch_up(last_release), new, free=VARYING)
