"""Programs that were written for release 5588601 get its answers, through every interface."""

import shutil
from collections import defaultdict

import pytest

from tests.release.books import EXAMPLES, UNSTAFFED
from tests.release.comparing import VARYING, assert_kept
from tests.release.later_orders import ORDER_FILE, one_of_each
from tests.release.later_system import use_every_interface
from tests.release.stored_orders import COMPANY
from tests.release.streams import comparable

# These events need a fault.
UNSEEN_EVENTS = {"plan_failed", "day_rewound", "ledger_lost", "confirmed"}
# Whether these lines are logged depends on timing, or on another program.
CHANCE_LINES = {"notice", "library_message", "server_message", "coordinator_standby", "service_stopped"}


def dumps_of(version, prefix, factory):
    file = version.folder / "order-file.csv"
    file.write_text(ORDER_FILE.replace("file-", f"{prefix}-"))
    return version.program("dump_orders", version.write_json("to-dump", one_of_each(prefix, factory)), file)


@pytest.fixture(scope="module")
def records(last_release, current):
    dumps = {
        "stream": dumps_of(last_release, "message", "south")["short"],
        "http": dumps_of(last_release, "body", "south")["whole"],
    }
    return [use_every_interface(version.within("interfaces"), dumps) for version in (last_release, current)]


@pytest.mark.parametrize("interface", ["python", "stream", "http", "command line"])
def test_answers_are_as_in_the_release(records, interface):
    old, new = records
    assert_kept(old[interface], new[interface], free=VARYING)


def test_events_are_as_in_the_release(records, last_release):
    old, new = records
    definitions = last_release.json("schema", "event")["$defs"].values()
    types = {it["properties"]["type"]["const"] for it in definitions if "type" in it.get("properties", {})}
    assert types - {event["type"] for event in old["events"]} <= UNSEEN_EVENTS
    assert_kept(*comparable(old["events"], new["events"]), free=VARYING)


def test_log_lines_keep_their_fields(records):
    def fields(lines):
        found = defaultdict(dict)
        for line in lines:
            if line["event"] not in CHANCE_LINES:
                found[line["event"]] |= dict.fromkeys(line)
        return found

    old, new = (fields(record["log"]) for record in records)
    assert old.keys() >= {"order_assigned", "day_planned", "http_request", "system_ready"}
    assert_kept(old, new)


def test_every_argument_of_the_functions_works_as_in_the_release(last_release, current):
    assert_kept(*(it.within("arguments").program("later_arguments", EXAMPLES) for it in (last_release, current)))


@pytest.fixture(scope="module")
def dumps(last_release, current):
    return [dumps_of(version, "dump", "north") for version in (last_release, current)]


def with_labels_in_place(part):
    """A label that differs from the field of its name is dumped under `$labels`. The field shows what counts."""
    labels = {name: value for name, value in part.get("$labels", {}).items() if value != "$none"}
    steps = {"operations": list(map(with_labels_in_place, part["operations"]))} if "operations" in part else {}
    return part | labels | steps


def test_orders_are_dumped_as_in_the_release(dumps):
    old, new = ({order["id"]: order for order in it["whole"]} for it in dumps)
    assert_kept(old, {id: with_labels_in_place(order) for id, order in new.items()})


def test_orders_have_the_attributes_that_they_had(dumps):
    old, new = dumps
    assert new["labels"] == old["labels"]
    # The release gave a label in words as the late cost too. The field holds only a number.
    priced = {id: cost for id, cost in old["late_cost"].items() if cost and not isinstance(cost, str)}
    assert priced and {id: cost for id, cost in new["late_cost"].items() if cost} == priced


def test_the_dumps_of_the_release_are_planned_as_it_plans_them(last_release, current, dumps, tmp_path):
    old, _ = dumps
    assert "$terms" in old["short"][0]
    file = current.write_json("release-dumps", old)
    company = tmp_path / "company.toml"
    company.write_text(COMPANY)
    assert_kept(*(version.program("plan_dumps", file, company) for version in (last_release, current)))


def test_documents_about_a_file_are_as_in_the_release(last_release, current):
    commands = [
        "check orders.csv",
        "check shop.csv",
        "estimate next-orders.csv --history history.csv",
        "estimate --history history.csv",
        "sequence shop.csv --config shop.toml --effort 0.1",
    ]
    versions = [version.within("examples") for version in (last_release, current)]
    for version in versions:
        for source in (EXAMPLES, UNSTAFFED):
            shutil.copytree(source, version.folder, dirs_exist_ok=True)
    assert_kept(*(version.documents(commands) for version in versions))
