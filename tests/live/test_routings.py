"""A running system keeps routings by product, and gives their steps to orders that state no work of their own."""

import base64
import json
import random
import warnings

import pytest
from playwright.sync_api import expect

from shopfleet import read_orders
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.routings import read_routings
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import Routings, with_routing_allowed
from tests.support.processes import wait_for
from tests.support.screens import press
from tests.support.servers import RedisProcess
from tests.support.web import MANUAL, WebDeployment
from tests.support.workbooks import xlsx

HEADER = "product,step,machine,setup_hours,Minutes per piece,wait_hours,Note\n"


def routing_of(product, saw_minutes=2):
    return f"{HEADER}{product},10,saw,0.5,{saw_minutes},4,cut\n{product},20,mill|lathe,1,5|6,,finish\n"


STEPS_OF_150 = [(10, {"saw": 5.5}, 4), (20, {"mill": 13.5, "lathe": 16}, 0)]


def steps(order):
    return [(it.step, {mode.machine: mode.duration.expected for mode in it.modes}, it.wait) for it in order.route]


def bare(id, product, quantity=150, **fields):
    return {"id": id, "product": product, "quantity": quantity, **fields}


def random_routings(rng):
    """Yield rows with every kind of time that a routing can have."""
    yield "Item,Step,Machine,Setup (min),Run time,Base quantity,Wait hours,Family,Note"
    for product in ("gear", "0042", "Shaft 7"):
        for step in range(1, rng.randint(2, 5)):
            machines, run = rng.choice([("saw", "7"), ("saw", "2-3.5"), ("mill|lathe", "5|0.7"), ("oven", "0")])
            setup = rng.choice(["10", "5-20"] if "|" not in machines else ["25"])
            wait = rng.choice(["", "12"]) if step == 1 else ""
            yield f"{product},{step},{machines},{setup},{run},{rng.choice([1, 4, 100])},{wait},f{product},n{step}"


@pytest.mark.parametrize("seed", range(12))
def test_a_kept_routing_gives_the_steps_that_joining_its_file_gives(seed, write):
    rng = random.Random(seed)
    options = {
        "unit": rng.choice(["minutes", "seconds"]),
        "per_piece": seed % 4 > 0,
        "spread": rng.choice([None, "20%"]),
    }
    file = write("\n".join(random_routings(rng)), "routings.csv")
    wanted = [
        bare(f"A{at}", name, rng.choice([1, 150, 2.5, 9000])) for at, name in enumerate(["GEAR", "42", "Shaft 7"])
    ]
    rows = "".join("{id},{product},{quantity}\n".format(**it) for it in wanted)
    with warnings.catch_warnings(action="ignore"):
        joined = read_orders(write(f"id,product,quantity\n{rows}"), routings=file, **options)

    kept = Routings(read_routings(file, ReadOptions.from_arguments(options))[0])
    for given, expected in zip(wanted, joined, strict=True):
        order = kept.completed(Order.model_validate(with_routing_allowed(given)))
        assert order.labels["Family"] == expected.labels["Family"]
        assert [it.labels for it in order.operations] == [it.labels for it in expected.operations]
        for own, other in zip(order.route, expected.route, strict=True):
            assert (own.step, own.machines, own.wait) == (other.step, other.machines, other.wait)
            for mode, same in zip(own.modes, other.modes, strict=True):
                assert tuple(mode.duration)[:3] == pytest.approx(tuple(same.duration)[:3], rel=1e-7)


def test_a_routing_without_machines_makes_plain_orders_and_progress_shortens_them(write):
    file = write("product,setup_hours,Minutes per piece\nbolt,1,5\n")
    kept = Routings(read_routings(file, ReadOptions())[0])
    order = kept.completed(Order.model_validate(with_routing_allowed(bare("A", "bolt", 120))))
    assert (order.operations, order.min_hours, order.max_hours) == ((), 11, 11)
    half = Order.model_validate(with_routing_allowed(bare("A", "bolt", 120) | {"$left": 0.5}))
    assert kept.completed(half, order).max_hours == 5.5


def test_a_history_counts_before_a_routing_that_only_came_with_orders(write):
    (routing,), _ = read_routings(write(routing_of("gear")), ReadOptions())
    order, unknown = (Order.model_validate(with_routing_allowed(bare("A", name))) for name in ("gear", "new"))
    assert Routings([routing], ["gear"], learns=True).completed(order) is order
    loaded = Routings([routing.model_copy(update={"loaded": True})], ["gear"], learns=True)
    assert steps(loaded.completed(order)) == STEPS_OF_150
    assert loaded.completed(unknown) is unknown


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """Each test uses products and ids of its own."""
    folder = tmp_path_factory.mktemp("routings")
    server = RedisProcess(folder / "redis").start()
    try:
        with WebDeployment(server, folder) as deployment:
            yield deployment.launch(["north"], *MANUAL)
    finally:
        server.kill()


def stored(system, id):
    with system.client._connection.view() as view:
        return next((ticket.order for ticket in view.reader.tickets([id])), None)


def live(test):
    return pytest.mark.slow(pytest.mark.live(test))


@live
def test_routings_that_came_with_a_file_serve_every_way_in(system, write):
    routings = write(routing_of("gear") + "spare,10,saw,1,1,,\n", "routings.csv")
    first = write("id,product,quantity\nG0,gear,10\n")
    system.cli("submit", first, "--routings", routings)
    assert [(it.product, it.source) for it in system.client.routings("SPARE")] == [("spare", "routings.csv")]

    (quote,) = json.loads(system.cli("quote", "--product", "gear", "--quantity", "150", "--json").stdout)
    assert system.client.quote({"product": "gear", "quantity": 150}).finish == quote["finish"] >= 19
    planner = system.planner()
    assert (
        planner.post("/api/v1/quotes", json={"product": "gear", "quantity": 150}).json()[0]["finish"] == quote["finish"]
    )

    system.client.submit(write("Order;Item;Qty\nG1;Gear;150\n"))
    system.client.submit(bare("G2", "gear"))
    planner.post("/api/v1/orders", json=bare("G3", "gear", "150"))
    system.tokens.redis.xadd("shopfleet:orders", {"order": json.dumps(bare("G4", "gear"))})
    wait_for(lambda: stored(system, "G4"))
    for id in ("G1", "G2", "G3", "G4"):
        assert steps(stored(system, id)) == STEPS_OF_150
        assert [step.labels["Note"] for step in stored(system, id).operations] == ["cut", "finish"]
    listed = planner.get("/api/v1/routings", params={"product": "gear"}).json()
    assert listed[0]["steps"][0]["machines"][0]["per_piece"]["max_hours"] == 2 / 60


@live
def test_a_sync_with_no_hours_changes_the_quantity_of_an_order_that_came_with_its_routing(system, write):
    routings = write(routing_of("pinion"), "routings.csv")
    system.client.submit(read_orders(write("Order,Item,Qty\nPINION1,pinion,150"), routings=routings))
    system.client.load_routings(routings)
    for quantity, hours in ((150, 5.5), (30, 1.5)):
        system.client.submit(write(f"Order,Item,Qty\nPINION1,pinion,{quantity}"), sync=True)
        assert steps(stored(system, "PINION1"))[0][1] == {"saw": hours}
    system.client.submit([{"id": "PINION1", "quantity": 60}], sync=True)
    assert steps(stored(system, "PINION1"))[0][1] == {"saw": 2.5}


@live
def test_an_order_keeps_its_steps_when_the_routing_changes(system, write):
    client = system.client
    client.load_routings(write(routing_of("cog") + "rack,10,saw,1,1,,\n"))
    client.submit([bare("C1", "cog"), bare("C2", "cog")])
    client.load_routings(write(routing_of("cog", saw_minutes=4)))
    assert [it.outcome for it in client.submit([bare("C1", "cog"), bare("C3", "cog")])] == ["repeated", "assigned"]
    assert steps(stored(system, "C3"))[0][1] == {"saw": 10.5}

    client.submit(bare("C1", "cog", weight=3), update=True)
    assert (steps(stored(system, "C1")), stored(system, "C1").weight) == (STEPS_OF_150, 3)
    client.submit(bare("C1", "cog", 30), update=True)
    assert steps(stored(system, "C1"))[0][1] == {"saw": 2.5}

    def sync(*rows):
        receipts = client.submit(write("\n".join(["Order,Item,Qty", *rows])), sync=True)
        return {it.id: it.outcome for it in receipts if it.id in ("C2", "C4")}

    client.start("C2")
    client.done("C2")
    sync("C2,cog,150")
    with pytest.raises(ValueError, match="Did you mean 'cog'"):
        sync("C2,cog,60", "C4,cogg,30")
    assert steps(stored(system, "C2")) == STEPS_OF_150
    assert sync("C2,cog,60", "C4,cog,30") == {"C2": "updated", "C4": "assigned"}
    assert steps(stored(system, "C2")) == [STEPS_OF_150[0], (20, {"mill": 6, "lathe": 7}, 0)]
    assert sync("C2,cog,60", "C4,cog,30") == {"C2": "repeated", "C4": "repeated"}

    assert "cog is removed" in system.cli("routings", "remove", "cog").stdout
    assert client.submit(bare("C3", "cog"))[0].outcome == "repeated"


@live
def test_an_unknown_product_or_a_bad_quantity_is_refused_with_the_cause(system, write):
    client = system.client
    client.load_routings(write(routing_of("flange")))
    faults = [
        (bare("F1", "flnage"), "no routing for the product 'flnage'. Did you mean 'flange'?"),
        (bare("F2", "zzz"), "There are routings for "),
        ({"id": "F3", "product": "flange"}, "the quantity is missing"),
        (bare("F4", "flange", "1,500"), "'1,500' is not a number above 0"),
        (bare("F5", "flange", 0), "is not a number above 0"),
        (bare("F6", "flange", 10**9), "by the routing of 'flange'"),
        ({"id": "F7", "quantity": 5}, "the duration is missing"),
    ]
    for order, cause in faults:
        with pytest.raises(ValueError, match=cause.replace("?", r"\?")):
            client.submit([bare("F0", "flange"), order])
        system.tokens.redis.xadd("shopfleet:orders", {"order": json.dumps(order)})
    wait_for(lambda: len(client.rejected()) >= len(faults))
    assert all(cause in it.reason for (_, cause), it in zip(faults, client.rejected()[-len(faults) :], strict=True))

    for row, cause in (
        ("F1,flnage,5", "Did you mean"),
        ("F1,,5", "neither hours nor a product"),
        ("F1,flange,", "quantity"),
    ):
        with pytest.raises(ValueError, match=cause):
            client.submit(write(f"id,product,quantity\nF0,flange,5\n{row}\n"))
    answer = system.planner().post("/api/v1/orders", json=[bare("F0", "flange"), faults[0][0], faults[2][0]])
    assert [it["field"] for it in answer.json()["errors"]] == ["[1].product", "[2].quantity"]
    assert stored(system, "F0") is None


@live
def test_loading_is_all_or_none_and_a_faulty_spare_routing_fails_no_order(system, write):
    client = system.client
    faulty = write(routing_of("pin") + "peg,10,saw,1,soon,,\n", "faulty.csv")
    with pytest.raises(ValueError, match=r"faulty.csv, row 4 \(peg\)"):
        client.load_routings(faulty)
    assert "pin" not in {it.product for it in client.routings()}
    said = system.cli("submit", write("id,product,quantity\nP1,pin,1\n"), "--routings", faulty).stderr
    assert "keeps only the routings that these orders use" in said
    assert "mill" in system.cli("routings", "list", "pin").stdout
    with pytest.warns(UserWarning, match="whatever its quantity.*per_piece=True"):
        client.load_routings(write("product,machine,hours\nplate,saw,2\n"))
    client.submit({"id": "P2", "product": "plate"})
    assert stored(system, "P2").max_hours == 2


@live
def test_the_board_keeps_a_second_sheet_and_its_form_needs_no_steps(system, screens):
    rows = [line.split(",") for line in routing_of("hub").splitlines()]
    book = xlsx({"Orders": [["id", "product", "quantity"], ["H0", "hub", 5]], "Routings": rows})
    sent = {"name": "book.xlsx", "content": base64.b64encode(book).decode()}
    system.planner().post("/page/files", json={"orders": sent, "confirmed": True})

    page = screens.board(system)
    page.locator("#add").click()
    dialog = page.locator("dialog")
    expect(dialog.locator("#products option", has_text="hub")).to_have_count(1)
    for label, value in {"Order number": "H1", "Product": "hub", "Quantity": "150"}.items():
        dialog.get_by_label(label, exact=True).fill(value)
    press(dialog, "Quote")
    expect(dialog).to_contain_text("Nine times in ten")
    press(dialog, "Book it")
    expect(dialog).to_be_hidden()
    assert steps(stored(system, "H1")) == STEPS_OF_150


def test_a_file_that_respells_a_machine_of_the_open_orders_draws_a_warning(system, write):
    system.client.submit([{"id": "S1", "operations": [{"machine": "band saw", "hours": 1}]}])
    stderr = system.cli("submit", write("id,step,machine,hours\nS2,1,Band-Saw,1"), "--dry-run").stderr
    assert "The system has 'band saw', and 'Band-Saw' counts as a second machine." in " ".join(stderr.split())
