"""Orders with routes, in factories with several machines."""

import csv
import datetime as dt
import functools
import itertools
import json
import random
import sys

import pytest

import shopfleet
from benchmarks.makespans import excess
from benchmarks.shops import known_makespans
from shopfleet import Order, read_orders
from shopfleet_agent.planning.job_shop.bounds import lower_bound
from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_coordinator import assignment
from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import InputError
from shopfleet_shared.scheduling.problem import Problem
from tests.support import oracles
from tests.support.deployment import Deployment
from tests.support.invariants import fault_book
from tests.support.playing import play_book
from tests.support.processes import EXAMPLES, cli, cli_json

HEADER = "id,step,machine,hours,weight,note\n"


def routed(id, *stays, **fields):
    """A stay is a machine and its hours, or a machine and its bounds."""
    return Order(id=id, operations=[{"machine": m, "min_hours": h[0], "max_hours": h[-1]} for m, *h in stays], **fields)


def random_book(seed, size=3, machines="xyz"):
    rng = random.Random(seed)
    stays = [[(rng.choice(machines), rng.randint(1, 9) / 10) for _ in range(rng.randint(1, 3))] for _ in range(size)]
    return [routed(f"J{at}", *own, weight=rng.randint(1, 5)) for at, own in enumerate(stays)]


def rows_of(book):
    return [
        {
            "id": order.id,
            "weight": order.weight,
            "step": work.step,
            "machine": work.only.machine,
            "hours": work.only.duration.expected,
        }
        for order in book
        for work in order.route
    ]


def optimum(book, criterion):
    """Over every interleaving of the routes, in one factory."""
    routes = [[(step.machine, step.expected_hours) for step in order.operations] for order in book]

    @functools.cache
    def best(done, ready, free):
        open_jobs = [job for job, route in enumerate(routes) if done[job] < len(route)]
        if open_jobs:
            return min(after_next_step_of(job, done, ready, dict(free)) for job in open_jobs)
        if criterion == "makespan":
            return max(ready, default=0)
        return sum(order.weight * end for order, end in zip(book, ready, strict=True))

    def after_next_step_of(job, done, ready, free):
        machine, hours = routes[job][done[job]]
        free[machine] = max(ready[job], free.get(machine, 0)) + hours
        done = (*done[:job], done[job] + 1, *done[job + 1 :])
        ready = (*ready[:job], free[machine], *ready[job + 1 :])
        return best(done, ready, frozenset(free.items()))

    return best((0,) * len(book), (0,) * len(book), frozenset())


def test_an_orders_own_fields_stand_on_its_first_row_or_on_all(write):
    wanted = Order(
        id="A",
        weight=3,
        operations=[{"step": 10, "machine": "saw", "hours": 1}, {"step": 20, "machine": "saw", "hours": 2}],
        note="n",
    )
    for rows in ("A,10,saw,1,3,n\nA,20,saw,2,,\n", "A,20,saw,2,3,n\nA,10,saw,1,3,n\n", "A,10,saw,1,3,n\n,20,saw,2,,\n"):
        assert read_orders(write(HEADER + rows)) == [wanted]
    assert read_orders(write(wanted.model_dump_json(), "a.jsonl")) == [wanted]
    assert (wanted.min_hours, wanted.max_hours) == (3, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "A,1,saw,1,,\nA,1,mill,1,,", r"row 3 \(A\), column step: step 1 is repeated from row 2"),
        (HEADER + "A,1,saw,1,,\nA,2,,1,,", r"row 3 \(A\), column machine: machine is missing"),
        (HEADER + "A,1,saw,1,2,\nA,2,mill,1,5,", r"row 3 \(A\), column weight: weight is 5.0 here and 2.0 in row 2"),
        (HEADER + "A,1.5,saw,1,,", "column step"),
        ("id,step,hours\nA,1,1", "the column machine is missing"),
        ('{"id": "A", "operations": [{"hours": 1}]}', r"operations\[0\].machine is missing"),
        ('{"id": "A", "hours": 5, "operations": [{"machine": "saw", "hours": 1}]}', "takes its hours from them"),
    ],
)
def test_a_faulty_route_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_orders(write(content))


def test_machines_spelled_almost_alike_draw_a_warning(write):
    with pytest.warns(UserWarning, match="'Saw' and 'saw.' count as two machines"):
        read_orders(write(HEADER + "A,1,Saw,1,1,\nB,1,saw.,1,1,"))


def test_a_route_that_no_factory_can_run_is_refused():
    with pytest.raises(InputError, match="north has no oven; south has no oven"):
        play_book([routed("A", ("oven", 1))], config=EXAMPLES / "routes.toml")


@pytest.mark.parametrize("criterion", ["profit", "makespan"])
def test_small_shops_are_planned_to_their_proven_optimum(criterion):
    for seed in range(12):
        book = [routed("J", ("x", 0.3), ("y", 0.2)), *random_book(seed)]
        result = shopfleet.sequence(book, criterion=criterion)
        assert (result.objective, result.proven) == (pytest.approx(optimum(book, criterion)), True), seed
        baseline = shopfleet.sequence(book, criterion=criterion, policy="fifo")
        assert result.objective <= baseline.objective + 1e-9


@pytest.mark.parametrize("criterion", ["profit", "makespan"])
def test_no_order_of_work_is_below_a_bound(criterion):
    """A plan that reaches its bound counts as proven, so the bounds are taken from where they are made."""
    site = Site(Factory(name="a"), Calendar(start="2027-01-04"))
    tight = 0
    for seed in range(40):
        book = random_book(seed, size=4, machines="xy")
        tickets = [Ticket(order, at, dt.date(2027, 1, 4)) for at, order in enumerate(book)]
        problem = Problem.of(tickets, site, site.own.first_opening)
        bound = lower_bound(RelaxedProblem(problem), criterion)
        best = optimum(book, criterion)
        assert bound <= best + 1e-9, seed
        tight += bound > 0.9 * best
    assert tight > 10


@pytest.mark.parametrize("criterion", ["profit", "makespan"])
def test_two_factories_come_close_to_the_best_of_all_assignments(criterion):
    ratios = []
    for seed in range(6):
        book = random_book(seed, size=4, machines="xy")
        result = play_book(book, factories=2, criterion=criterion).result()
        oracles.check_run(result.model_dump(), rows_of(book), dt.date(2027, 1, 4), 8)
        splits = (
            [[o for o, side in zip(book, sides, strict=True) if side == own] for own in (0, 1)]
            for sides in itertools.product((0, 1), repeat=4)
            if 0 < sum(sides) < 4
        )
        best = min(
            (sum if criterion == "profit" else max)(optimum(half, criterion) for half in split) for split in splits
        )
        assert result.assignments[0].bound <= best + 1e-9
        ratios.append((result.cost if criterion == "profit" else result.makespan) / best)
    assert max(ratios) < 1.02


def test_assignment_goes_by_the_load_on_each_machine_not_by_total_hours():
    held = [routed("a", ("x", 6), factories=["a"]), routed("b", ("y", 30), factories=["b"])]
    result = play_book([*held, routed("new", ("x", 7), ("z", 1))], factories="a,b").result()
    assert {order.id: order.factory for order in result.orders}["new"] == "b"


def test_a_large_batch_is_assigned_in_slices(monkeypatch):
    monkeypatch.setattr(assignment, "MOST_ROUTED", 4)
    book = random_book(0, size=11)
    result = play_book(book, factories=2, effort=0.05).result()
    assert oracles.check_run(result.model_dump(), rows_of(book), dt.date(2027, 1, 4), 8) >= result.assignments[0].bound


def test_like_machines_work_side_by_side(write):
    config = write("[factories.a]\nmachines = { lathe = 2 }", "company.toml")
    result = play_book([routed(name, ("lathe", 3)) for name in "ABC"], config=config).result()
    assert sorted((order.finish, order.operations[0].unit) for order in result.orders)[:2] == [(3, 1), (3, 2)]
    assert result.makespan == 6


def test_windows_are_longest_paths_and_the_expected_finish_is_sampled():
    book = [routed("A", ("x", 1, 3), ("z", 1), weight=9), routed("B", ("y", 2, 4), ("z", 1))]
    _, second = shopfleet.sequence(book).orders
    assert (second.earliest_finish, second.operations[-1].finish, second.latest_finish) == (3, 4, 5)
    assert second.finish == pytest.approx(4 + 1 / 3, abs=0.05)  # the mean of the later of two uniform finishes


def test_a_factory_with_one_machine_gives_the_same_results_as_plain_orders():
    plain = fault_book(25, seed=3, routed=False)
    on_one = [routed(order.id, ("press", order.min_hours, order.max_hours), weight=order.weight) for order in plain]
    expected, result = (play_book(book, factories=2).result().model_dump() for book in (plain, on_one))
    for order in result["orders"]:
        del order["operations"]
    assert result == expected


def test_plain_orders_keep_their_policy_beside_routed_ones():
    plain = fault_book(12, seed=4, routed=False)
    alone, mixed = shopfleet.sequence(plain), shopfleet.sequence([*plain, routed("R", ("saw", 1))])
    assert ([row for row in mixed.orders if row.id != "R"], mixed.perimeter) == (alone.orders, alone.perimeter)
    assert mixed.profit.expected == pytest.approx(alone.profit.expected - 1)


def test_within_the_bounds_a_day_keeps_to_its_plans_windows():
    for seed in range(25):
        rng, book = random.Random(seed), [order.model_dump() for order in random_book(seed, size=4)]
        for order in book:
            for op in order["operations"]:
                op.update(
                    max_hours=op["min_hours"] * 2,
                    expected_hours=None,
                    actual_hours=op["min_hours"] * rng.choice([1, 2]),
                )
        book = [{"id": order["id"], "weight": order["weight"], "operations": order["operations"]} for order in book]
        windows = {row.id: row for row in shopfleet.sequence(book, effort=0.1).orders}
        for order in play_book(book, hours_per_day=24, effort=0.1).result().orders:
            assert windows[order.id].earliest_finish - 1e-6 <= order.finish <= windows[order.id].latest_finish + 1e-6


def test_work_that_is_still_on_its_way_to_a_machine_is_not_in_the_bound():
    book = [routed("A", ("saw", 30), ("mill", 5), weight=10), routed("B", ("mill", 2), release="2027-01-05")]
    assert play_book(book).result().assignments[1].bound == 2


def test_the_briefest_operation_is_reported_before_the_next():
    assert play_book([routed("A", ("x", 1e-6), ("y", 1))]).result().makespan == pytest.approx(1.000001)


def test_sequence_plans_the_factory_that_it_is_given():
    book, config = [routed(name, ("lathe", 3)) for name in "AB"], EXAMPLES / "routes.toml"
    assert shopfleet.sequence(book, config=config, factory="north").profit.expected == -6
    with pytest.warns(UserWarning, match="Name another with --factory"):
        assert shopfleet.sequence(book, config=config).profit.expected == -9
    with pytest.warns(UserWarning, match="honour the release dates"):
        shopfleet.sequence([routed("A", ("x", 1), release="2027-02-01")], start="2027-01-04")


def test_without_or_tools_the_search_plans_alone(monkeypatch):
    book = [routed("J", ("x", 0.3), ("y", 0.2)), *random_book(0, size=4)]
    with_solver = shopfleet.sequence(book)
    monkeypatch.setitem(sys.modules, "ortools", None)
    alone = shopfleet.sequence(book)
    assert (with_solver.planner, alone.planner) == ("cp-sat", "search")
    assert alone.objective == pytest.approx(with_solver.objective)


@pytest.mark.slow
def test_the_routed_example_runs_through_the_services_and_is_exported(tmp_path):
    path, config = EXAMPLES / "routes.csv", EXAMPLES / "routes.toml"
    document = cli_json("run", path, "--config", config, "--out", tmp_path)
    oracles.check_run(document, list(csv.DictReader(path.read_text().splitlines())), dt.date(2027, 3, 15), 8)
    assert document == play_book(path, config=config, start=None, timezone=None).result().model_dump(mode="json")
    exported = list(csv.DictReader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines()))
    assert len(exported) == 38
    assert {row["factory"] for row in exported if row["machine"] == "grinder"} == {"north"}
    assert sum(float(row["profit"] or 0) for row in exported) == pytest.approx(document["profit"])
    assert "did best" in cli("compare", path, "--config", config, "--scenarios", 1, "--effort", 0.1).stdout


@pytest.mark.live
@pytest.mark.slow
def test_the_live_commands_take_routes(server, tmp_path):
    with Deployment(server, tmp_path) as system:
        system.start("north", "agent", "north", "--machines", "saw, mill=2")
        client = system.launch([], "--clock", "manual", "--start", "2027-01-04").client
        system.await_status({"north": "up"})
        book = [
            routed("A", ("saw", 2), ("mill", 3)),
            routed("B", ("saw", 1), ("mill", 1), weight=9),
            routed("C", ("oven", 1)),
        ]
        assert "every machine on its route" in client.submit(book)[2].reason
        with pytest.raises(ValueError, match="Step 1 of order A comes first"):
            client.start("A", step=2)
        assert "Step 1 of A started" in system.cli("start", "A").stdout
        client.next_day()
        (schedule,) = json.loads(system.cli("schedule", "--json").stdout)
        (a,), (b,) = schedule["plan"]["in_progress"], schedule["plan"]["orders"]
        assert [(op["start"], op["running"]) for op in a["operations"]] == [(0, True), (2, False)]
        assert (b["start"], b["finish"]) == (2, 4)
        assert "mill" in system.cli("schedule").stdout

        quote = client.quote(routed("rush", ("saw", 1), weight=99))
        assert (quote.finish, quote.cost_to_others) == (3, 9)
        assert client.done("A", 2.5, step=1).type == "operation_done"
        assert client.start("A").step == 2
        assert (client.done("A").finish, system.states()["A"]) == (5.5, ("done", "north"))


def test_the_classic_instances_reach_their_optima(public_data):
    optima = dict(known_makespans(public_data / "jsplib" / "optima.csv"))
    assert [excess("jsplib", name, optima[name]) for name in ("ft06", "la01", "la02", "la03", "la04", "la05")] == [
        0
    ] * 6


@pytest.mark.slow
def test_the_real_routes_are_feasible_and_cost_less_than_first_in_first_out(public_data):
    path, start = public_data / "machine_shop_routes.csv", dt.date(2012, 1, 2)
    document = cli_json("run", path, "--factories", 2, "--hours-per-day", 16, "--effort", 0.1)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    cost, factory_of = (
        oracles.check_run(document, rows, start, 16),
        {order["id"]: order["factory"] for order in document["orders"]},
    )
    assert sum(len(order["operations"]) for order in document["orders"]) == 1159
    assert cost < 0.85 * oracles.dispatch_cost(rows, factory_of, start, 16, "first to the machine")
