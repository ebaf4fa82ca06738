"""A running system remembers how it read a file's headers, for the terminal, Python and the board alike."""

import base64
import datetime as dt
import json

import pytest
from playwright.sync_api import expect

from shopfleet import Client
from shopfleet.reading.diagnostics import ReadError
from shopfleet.reading.options import ReadOptions
from shopfleet.remote.connection import Connection
from shopfleet.remote.order_files import read_for_system, remember
from shopfleet.remote.readings import MOST_READINGS
from shopfleet.remote.routings import list_routings, load_routings, remove_routing
from tests.support.screens import press
from tests.support.servers import RedisProcess
from tests.support.web import MANUAL, WebDeployment
from tests.support.workbooks import xlsx

pytestmark = pytest.mark.live

YESTERDAY = "id,Time,Qty,Wanted\nA,6,20,2027-03-19\n"
OPTIONS = {"unit": "minutes", "per_piece": True, "columns": {"due": "Wanted"}}
FLAGS = ("--unit", "minutes", "--per-piece", "--column", "due=Wanted")
FRIDAY = dt.date(2027, 3, 19)


@pytest.fixture(scope="module")
def redis_process(tmp_path_factory):
    process = RedisProcess(tmp_path_factory.mktemp("readings") / "redis").start()
    yield process
    process.kill()


@pytest.fixture
def connection(redis_process):
    connection = Connection(redis_process.url, None, 5)
    with connection.server() as server:
        server.redis.flushall()
    yield connection
    connection.close()


@pytest.fixture
def take(connection, write):
    """Read a file and remember the reading, as a submission does."""

    def take_file(content, settings=None, sync=False, afresh=False, **options):
        given = ReadOptions.from_arguments(options)
        read = read_for_system(connection, write(content), given, settings, sync=sync, afresh=afresh)
        assert remember(connection, read) == []
        return read

    return take_file


def work(read):
    return {order.id: (order.max_hours, order.due) for order in read.book.orders}


def warned(read, code):
    return [str(warning) for warning in read.book.warnings if warning.code == code]


def test_the_same_headers_are_read_in_the_same_way_in_any_order(take):
    assert take(YESTERDAY, **OPTIONS).recalled is None
    for today in ("id,Time,Qty,Wanted\nB,3,40,2027-03-19\n", "WANTED;qty;id;Time\n2027-03-19;40;B;3\n") * 2:
        read = take(today)
        assert work(read) == {"B": (2, FRIDAY)}
        assert read.recalled.options == OPTIONS
        assert read.book.warnings == []
    assert "with --unit minutes --per-piece --column due='Wanted'. " in str(read.recalled)
    assert "with unit='minutes', per_piece=True, columns={'due': 'Wanted'}. " in read.recalled.for_python()


def test_flags_count_before_the_memory_and_the_memory_before_the_settings(take):
    settings = ReadOptions(unit="seconds", spread="50%")
    take(YESTERDAY, settings, **OPTIONS)
    assert work(take(YESTERDAY, settings)) == {"A": (3, FRIDAY)}
    assert work(take(YESTERDAY)) == {"A": (2, FRIDAY)}
    read = take(YESTERDAY, per_piece=False)
    assert work(read) == work(take(YESTERDAY)) == {"A": (0.1, FRIDAY)}
    assert "per_piece" not in read.recalled.options


def test_reading_afresh_forgets(take):
    take(YESTERDAY, **OPTIONS)
    for read in (take(YESTERDAY, afresh=True), take(YESTERDAY)):
        assert (work(read), read.recalled) == ({"A": (6, None)}, None)


def test_a_new_column_is_named_and_never_takes_the_place_of_an_old_one(take):
    take("id,Time,Deadline\nA,60,2027-03-19\n", unit="minutes")
    today = "id,Time,Deadline,Due\nA,60,2027-03-19,2027-04-01\n"
    read = take(today)
    assert work(read) == work(take(today)) == work(take(today)) == {"A": (1, FRIDAY)}
    assert "has gained 'Due'." in warned(read, "layout_changed")[0]


def test_a_lost_column_is_named_and_is_used_again_when_it_returns(take):
    take(YESTERDAY, **OPTIONS)
    read = take("id,Time,Qty\nA,6,20\n")
    assert work(read) == {"A": (2, None)}
    assert "has lost 'Wanted' (read as due)." in warned(read, "layout_changed")[0]
    assert "--column due=HEADER" in warned(read, "reading_not_applied")[0]
    assert work(take(YESTERDAY)) == {"A": (2, FRIDAY)}


def test_a_unit_is_not_carried_over_to_another_column_of_durations(take):
    take("id,Time,a,b,c,d,e\nA,60,,,,,\n", unit="minutes")
    read = take("id,Duration,a,b,c,d,e\nA,6,,,,,\n")
    assert work(read) == {"A": (6, None)}
    assert "pass --unit minutes" in warned(read, "reading_not_applied")[0]


def test_a_file_that_only_resembles_an_earlier_one_draws_a_warning(take):
    take(YESTERDAY, **OPTIONS)
    read = take("id,Time,Customer,Colour\nA,6,Acme,red\n")
    assert (work(read), read.recalled) == ({"A": (6, None)}, None)
    assert "pass --unit minutes --per-piece" in warned(read, "reading_not_applied")[0]
    assert take("id,min_hours,max_hours\nA,1,2\n").book.warnings == []


def test_files_that_need_no_options_keep_their_meaning_and_a_change_of_column_is_told(take):
    take("id,hours,Deadline\nA,1,2027-03-19\n")
    read = take("id,hours,Deadline,due\nA,1,2027-03-19,2027-04-01\n")
    assert work(read) == {"A": (1, dt.date(2027, 4, 1))}
    assert "pass --column due='Deadline'" in warned(read, "layout_changed")[0]
    assert take("id,hours\nA,1\n").book.warnings == []
    assert "has gained 'note'" in warned(take("id,hours,note\nA,1,x\n", sync=True), "layout_changed")[0]


def test_row_filters_belong_to_a_sync(take):
    export = "id,hours,Site,x\nA,1,north,\nB,1,south,\n"
    take(export, only={"Site": "south"})
    assert list(work(take(export, sync=True))) == ["A", "B"]
    take(export, sync=True, only={"Site": "north"})
    assert list(work(take(export))) == ["A", "B"]
    assert list(work(take(export, only={"Site": "south"}))) == ["B"]
    assert list(work(take(export, sync=True))) == ["A"]
    with pytest.raises(ValueError, match=r"(?s)--only 'Site=north'.*--afresh.*no column 'Site' to filter by"):
        take("id,hours,x\nA,1,\n", sync=True)


def test_an_encoding_is_applied_only_to_text_that_needs_one(take):
    content = "id,hours,note\nA,1,é\n"
    take(content.encode("cp850"), encoding="cp850")
    for encoding in ("utf-8", "cp850", "utf-16", "cp850"):
        assert take(content.encode(encoding)).book.orders[0].labels == {"note": "é"}


def test_a_sheet_is_found_by_its_name_or_else_by_its_headers(take):
    north, south = [["id", "hours"], ["N", 1]], [["id", "hours"], ["S", 1]]
    rush = [["id", "Time", "Customer", "Colour"], ["R", 60, "Acme", "red"]]
    take(xlsx({"North": north, "South": south}), sheet="South")
    assert list(work(take(xlsx({"North": north, "South": south})))) == ["S"]
    assert list(work(take(xlsx({"Rush": rush, "19 March": south})))) == ["S"]
    with pytest.raises(ReadError, match="--sheet 'One' or --sheet 'Two'"):
        take(xlsx({"One": north, "Two": south}))
    take(xlsx({"Rush": rush, "South": south}), sheet="Rush", unit="minutes")
    assert work(take(xlsx({"Rush": rush, "South": south}), sheet="1")) == {"R": (1, None)}
    assert work(take(xlsx({"Rush": rush, "South": south}), sheet="South")) == {"S": (1, None)}


def test_the_lists_of_a_json_file_are_remembered_like_sheets(take):
    lists = {"old": [{"id": "O", "Z": 1}], "jobs": [{"id": "A", "Z": 60}]}
    take(json.dumps(lists), sheet="jobs", unit="minutes", columns={"hours": "Z"})
    for content in (lists, lists["jobs"], {"renamed": lists["jobs"]}):
        assert work(take(json.dumps(content))) == {"A": (1, None)}


def test_the_options_for_a_file_of_routings_are_remembered_with_the_orders(take, write):
    orders = "id,product,quantity\nA,gear,10\n"
    routings = write("product,machine,Z\ngear,saw,6\n", "routings.csv")
    take(orders, routings=routings, unit="minutes", per_piece=True, columns={"hours": "Z"})
    assert work(take(orders, routings=routings)) == {"A": (1, None)}
    alone = take(orders)
    assert (alone.recalled, alone.book.warnings) == (None, [])
    assert work(take(orders, routings=routings)) == {"A": (1, None)}


def test_routings_that_come_again_are_kept_again_whenever_anything_has_changed(take, write, connection):
    orders = "id,product,quantity\nA,gear,10\n"

    def hours_kept(hours, **options):
        take(orders, routings=write(f"product,machine,hours\ngear,saw,{hours}\n", "routings.csv"), **options)
        return list_routings(connection, "gear")[0].steps[0].machines[0].fixed.max_hours

    assert [hours_kept(2), hours_kept(2), hours_kept(4), hours_kept(4, spread="50%")] == [2, 2, 4, 6]
    remove_routing(connection, "gear")
    assert hours_kept(4) == 6
    load_routings(connection, write("product,machine,hours\ngear,saw,9\n"), ReadOptions())
    assert hours_kept(4) == 6


def test_headers_below_a_title_are_found_by_the_remembered_columns(take):
    content = "Open work, by line, at 06:00\nX1;X2\nA;3\n"
    take(content, columns={"id": "X1", "hours": "X2"})
    assert work(take(content)) == {"A": (3, None)}


def test_the_memory_is_bounded_and_keeps_the_readings_that_have_options(take, connection):
    take(YESTERDAY, **OPTIONS)
    for number in range(MOST_READINGS + 2):
        take(f"id,hours,a{number},b{number}\nA,1,,\n")
    with connection.server() as server:
        assert server.redis.hlen(server.keys.readings) == MOST_READINGS
        server.redis.hset(server.keys.readings, "later", json.dumps({"format": 2}))
    read = take(YESTERDAY)
    assert work(read) == {"A": (2, FRIDAY)}
    assert warned(read, "unknown_reading")


@pytest.mark.slow
def test_the_terminal_python_and_the_board_share_one_memory(server, tmp_path, write, screens):
    def today(id):
        return YESTERDAY.replace("A,", f"{id},")

    with WebDeployment(server, tmp_path) as system:
        system.launch(["north"], *MANUAL)
        system.cli("submit", write(today("A")), *FLAGS, "--dry-run")
        assert not system.tokens.redis.exists("shopfleet:readings")
        system.cli("submit", write(today("A"), "monday.csv"), *FLAGS)
        system.cli("submit", write(today("A")), "--unit", "seconds", status=2)

        said = system.cli("submit", "-", stdin=today("B")).stderr
        assert "standard input is read like monday.csv of " in " ".join(said.split())
        assert json.loads(system.cli("check", write(today("Q")), "--live", "--json").stdout)["expected_hours"] == 2
        assert "--per-piece" in system.cli("quote", write(today("Q"))).stderr
        with Client(server.url) as client, pytest.warns(UserWarning, match="unit='minutes'.*afresh=True"):
            client.submit(write(today("C")))

        sent = {"name": "d.csv", "content": base64.b64encode(today("D").encode()).decode()}
        answer = system.planner().post("/page/files", json={"orders": sent, "confirmed": True})
        assert answer.json()["remembered"]["options"] == OPTIONS

        page = screens.board(system)
        dialog = page.locator("dialog")
        page.locator("#file").set_input_files(write(today("E")))
        expect(dialog).to_contain_text("Read the durations as minutes. Read the hours as per piece. Use “Wanted”")
        press(dialog, "Read it afresh")
        expect(dialog).not_to_contain_text("is read like")
        press(dialog, "Import")
        expect(dialog).to_be_hidden()
        page.close()
        with pytest.warns(UserWarning, match="'Qty' does not multiply|'Wanted' is unused"):
            system.client.submit(write(today("F")))
        with system.client._connection.view() as view:
            stored = {it.order.id: (it.order.max_hours, it.order.due) for it in view.reader.tickets(list("ABCDEF"))}
        assert stored == dict.fromkeys("ABCD", (2, FRIDAY)) | dict.fromkeys("EF", (6, None))
