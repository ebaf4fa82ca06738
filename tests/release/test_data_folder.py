"""The current code takes over a data folder that the release has made."""

from collections import defaultdict

import pytest

from tests.release.comparing import assert_kept, missing_keys
from tests.release.stored_orders import ORDERS, PLANNED, RETIRED, UNPLANNED, WAIT_HOURS, fits_csv, labels_of
from tests.release.stored_system import make_folder, open_copy

pytestmark = pytest.mark.parametrize("release", ["20adbcd"], indirect=True, scope="session")

HELD = {order["id"]: order for order in [*PLANNED, *UNPLANNED]}
NOT_COUNTS = {"heartbeat_age", "inbox_lag", "queue_lag", "queue_lag_seconds", "warnings", "profit"}


@pytest.fixture(scope="session")
def data(release):
    return release.folder / "stored"


@pytest.fixture(scope="session")
def before(release, data):
    return make_folder(release, data)


@pytest.fixture(scope="session")
def after(current, data, before):
    return open_copy(current, data)


@pytest.fixture(scope="session")
def after_in_release(release, data, before):
    return open_copy(release, data)


def by_id(records):
    return {record["id"]: record for record in records}


def outcomes(receipts):
    return {receipt["id"]: receipt["outcome"] for receipt in receipts}


def order_of_work(schedule):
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


def test_the_folder_holds_every_kind_of_order(before):
    assert by_id(before["orders"]).keys() == HELD.keys()
    assert {order["state"] for order in before["orders"]} == {"waiting", "assigned", "started", "done", "cancelled"}
    assert len(before["rejected"]) == 1


def test_orders_are_as_before(before, after):
    assert list(by_id(after["orders"])) == list(by_id(before["orders"]))
    for old, new in zip(before["orders"], after["orders"], strict=True):
        free = {"estimate"} if old["estimate"] is None else set()
        assert_kept({old["id"]: old}, {new["id"]: new}, free)


def test_rejected_messages_are_as_before(before, after):
    assert_kept(before["rejected"], after["rejected"])


def test_counts_and_totals_are_as_before(before, after):
    assert_kept(before["status"], after["status"], free=NOT_COUNTS)


def test_the_order_of_work_is_as_before(before, after):
    assert missing_keys(before["schedule"], after["schedule"]) == []
    assert list(map(order_of_work, after["schedule"])) == list(map(order_of_work, before["schedule"]))


@pytest.mark.parametrize("moment", ["orders", "finished"])
def test_the_labels_of_orders_are_intact(after, moment):
    labels = {order["id"]: order["labels"] for order in after[moment]}
    assert labels == {id: labels_of(order) for id, order in HELD.items()}


def test_the_labels_of_operations_are_intact(after):
    """Only the exports show them, where a label that is named like a column gets a suffix."""
    rows = {(row["id"], row["step"]): row for row in after["exported"]}
    for operation in HELD["route-between-steps"]["operations"][1:]:
        row = rows["route-between-steps", str(operation["step"])]
        labels = labels_of(operation)
        assert {name: row.get(f"{name} (label)", row.get(name)) for name in labels} == labels


@pytest.mark.parametrize(("sending", "outcome"), [("repeats", "repeated"), ("changes", "rejected")])
def test_every_order_is_remembered(after, sending, outcome):
    assert outcomes(after[sending]["python"]) == {order["id"]: outcome for order in ORDERS}
    assert outcomes(after[sending]["csv"]) == {order["id"]: outcome for order in ORDERS if fits_csv(order)}


def test_a_changed_label_is_rejected(after):
    found = outcomes(after["relabelled"])
    assert found.keys() >= {order["id"] for order in RETIRED[1:]}
    assert set(found.values()) == {"rejected"}


def test_old_events_are_still_there(before, after):
    assert before["events"]
    assert_kept(before["events"], after["last_events"])


def test_all_work_gets_done(after):
    states = {order["id"]: order["state"] for order in after["finished"]}
    assert states == dict.fromkeys(HELD, "done") | {"cancelled": "cancelled"}


def test_plain_orders_end_as_in_the_release(after_in_release, after):
    plain = {id: order for id, order in by_id(after_in_release["finished"]).items() if "operations" not in HELD[id]}
    assert_kept(plain, by_id(after["finished"]), free={"estimate"})


def test_labels_neither_delay_routed_orders_nor_cost_money(after):
    for record in after["finished"]:
        order = HELD[record["id"]]
        if "operations" in order:
            assert record["finish"] < WAIT_HOURS / 20
            assert record["profit"] == pytest.approx(order["revenue"] - order["weight"] * record["finish"])
