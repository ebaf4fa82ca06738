"""Plans and runs of random companies, against a simulation that steps through every minute.

The product chooses the sequence. The oracle times that order again, and the two must agree.
"""

import datetime as dt
import functools
import itertools
import random
import tempfile
from collections import Counter
from pathlib import Path

import pytest

import shopfleet
from tests.support import minutes
from tests.support.minutes import OperationKey, has_time, minute_of, operations_of, timetable, wall_clock
from tests.support.playing import play_book
from tests.support.random_sites import as_json, as_toml, random_book, random_company

SEEDS = range(60)
POLICIES = ("fifo", "fifo", "expected", "cautious", "efficient")


def near(hours):
    return pytest.approx(hours, abs=1e-4)


def minute(stamp):
    return minute_of(dt.datetime.fromisoformat(stamp))


class Case:
    """A random company and its book."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.settings = random_company(rng)
        self.company = minutes.Company(self.settings)
        self.book = random_book(rng, self.company.start)
        self.policy = rng.choice(POLICIES)

    def ask(self, product, book, **options):
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder) / "company.toml"
            config.write_text(as_toml(self.settings))
            return product(as_json(book), config=config, policy=self.policy, effort=0.02, **options)


class Shop:
    """What the product says of one factory, beside the oracle's view of that factory."""

    def __init__(self, company, name, book, rows):
        self.company = company
        self.factory = company.factories[name]
        orders = {order["id"]: order for order in book}
        self.rows = [(orders[row.id], row) for row in rows]
        self.slots = {(row.id, place): slot for row in rows for place, slot in enumerate(row.operations or [row])}
        turns = [OperationKey(orders[id], place, getattr(slot, "unit", 1)) for (id, place), slot in self.slots.items()]
        self.turns = sorted(turns, key=self.start_of)

    def start_of(self, turn):
        return minute(self.slots[turn.key].start_at)

    def finish_of(self, turn):
        return minute(self.slots[turn.key].finish_at)

    def timed(self, not_before, hours):
        return timetable(self.factory, self.turns, not_before, hours)


def first_start(times, order):
    return times[order["id"], 0][0]


def last_finish(times, order):
    return times[order["id"], len(operations_of(order)) - 1][1]


def at_hand(order, company):
    """`sequence` honours no release after the first day, so such a one is left out."""
    if "release" in order and company.release_date(order["release"]) <= company.start:
        return order
    return {field: value for field, value in order.items() if field != "release"}


@functools.cache
def planned(seed):
    case = Case(seed)
    book = [at_hand(order, case.company) for order in case.book]
    plan = case.ask(shopfleet.sequence, book, factory="north")
    assert sorted(plan.sequence) == sorted(order["id"] for order in book)
    return Shop(case.company, "north", book, plan.orders)


@functools.cache
def played(seed):
    case = Case(seed)
    run = case.ask(play_book, case.book, start=None, timezone=None).result()
    assert sorted(row.id for row in run.orders) == sorted(order["id"] for order in case.book)
    made = {name: [row for row in run.orders if row.factory == name] for name in case.company.factories}
    return [Shop(case.company, name, case.book, rows) for name, rows in made.items() if rows]


def ready_times(shop):
    return {turn.key: shop.company.ready(turn.order, shop.factory) for turn in shop.turns}


def openings(shop):
    """Each day's opening, up to the last start."""
    last = shop.start_of(shop.turns[-1])
    each = map(shop.factory.hours.opening, minutes.dates_from(shop.company.start))
    return list(itertools.takewhile(lambda opening: opening <= last, each))


def disproofs(shop):
    """The minutes at which a duration is seen to fall outside its bounds."""
    for turn in shop.turns:
        operation = turn.operation
        if not operation["min_hours"] <= operation["actual_hours"] <= operation["max_hours"]:
            seen_after = shop.factory.duration(min(operation["actual_hours"], operation["max_hours"]))
            yield shop.factory.machine(turn.machine).work(shop.start_of(turn), seen_after)[1]


def floor_times(shop):
    """A machine may stand idle for its list, and then take other work when the list changes.

    It changes at each opening, and is given up when a bound first proves wrong. The plain line never stands idle.
    """
    changes = openings(shop) + sorted(disproofs(shop))[:1]
    not_before = ready_times(shop)
    for turn in shop.turns:
        if turn.machine:
            so_far = [change for change in changes if change <= shop.start_of(turn)]
            not_before[turn.key] = max([not_before[turn.key], *so_far])
    return shop.timed(not_before, "actual_hours")


def check_time(shop, row, field, expected):
    """Both forms: the text with the factory's offset, and the company's working hours."""
    assert getattr(row, f"{field}_at") == shop.factory.shown(expected), (field, row)
    assert getattr(row, field) == near(shop.company.working_hours(expected)), (field, row)


def check_operations(shop, times):
    for turn in shop.turns:
        start, finish = times[turn.key]
        check_time(shop, shop.slots[turn.key], "start", start)
        check_time(shop, shop.slots[turn.key], "finish", finish)


def check_bounds(shop, row, earliest, latest):
    assert row.earliest_finish == near(shop.company.working_hours(earliest)), row
    assert row.latest_finish == near(shop.company.working_hours(latest)), row


def check_feasible(shop):
    """The product's own times, with no timetable to compare them to."""
    for turn in shop.turns:
        start = shop.start_of(turn)
        assert start < shop.finish_of(turn), turn
        assert shop.factory.machine(turn.machine).is_open(start), turn
        assert "release" not in turn.order or start >= shop.company.released(turn.order["release"]), turn
    for first, second in itertools.combinations(shop.turns, 2):
        same_unit = (first.machine, first.unit) == (second.machine, second.unit)
        same_order = first.order is second.order
        assert not (same_unit or same_order) or shop.finish_of(first) <= shop.start_of(second), (first, second)
        assert not same_order or first.place < second.place, (first, second)


def check_plan(shop):
    ready = ready_times(shop)
    shortest, expected, longest = (shop.timed(ready, f"{bound}_hours") for bound in ("min", "expected", "max"))
    check_operations(shop, expected)
    for turn in shop.turns:
        check_bounds(shop, shop.slots[turn.key], shortest[turn.key][1], longest[turn.key][1])
    for order, row in shop.rows:
        earliest, latest = last_finish(shortest, order), last_finish(longest, order)
        check_time(shop, row, "start", first_start(expected, order))
        check_time(shop, row, "earliest_finish", earliest)
        check_time(shop, row, "latest_finish", latest)
        assert earliest <= minute(row.finish_at) <= latest, row  # A route's is the mean of a sample.
        assert row.due_status == shop.company.due_status(order, shop.factory, earliest, latest), row


def check_run(shop):
    actual = floor_times(shop)
    shortest, longest = (shop.timed(ready_times(shop), f"{bound}_hours") for bound in ("min", "max"))
    check_operations(shop, actual)
    for order, row in shop.rows:
        finish, latest = last_finish(actual, order), last_finish(longest, order)
        check_time(shop, row, "start", first_start(actual, order))
        check_time(shop, row, "finish", finish)
        check_bounds(shop, row, last_finish(shortest, order), latest)
        assert row.cost == near(shop.company.cost(order, finish)), row
        assert row.due_status == shop.company.due_status(order, shop.factory, finish, latest), row


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_has_the_times_that_the_minutes_give(seed):
    check_feasible(planned(seed))
    check_plan(planned(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_has_the_times_and_costs_that_the_minutes_give(seed):
    for shop in played(seed):
        check_feasible(shop)
        check_run(shop)


@pytest.mark.parametrize("past", range(1, 4))
def test_work_starts_in_the_very_minute_of_its_release(past):
    """Most minutes are no exact number of hours, and rounding must not put the start before the release."""
    release = f"2027-01-04T08:{past:02}:00+00:00"
    (made,) = play_book([{"id": "WO-1", "hours": 1, "release": release}]).result().orders
    assert made.start_at == release


def met_by_operation(shop, turn):
    factory = shop.factory
    machine = factory.machine(turn.machine)
    start, finish = shop.start_of(turn), shop.finish_of(turn)
    began, ended = wall_clock(start, factory.zone), wall_clock(finish, factory.zone)
    span = range(start, finish)
    dates = [began.date() + minutes.ONE_DAY * count for count in range((ended.date() - began.date()).days + 1)]
    dated = [machine.hours.dated[date] for date in dates if date in machine.hours.dated]
    release = turn.order.get("release")
    return {
        "clocks going forward": began.utcoffset() < ended.utcoffset(),
        "clocks going back": began.utcoffset() > ended.utcoffset(),
        "work as the clocks change": began.utcoffset() != ended.utcoffset() and works_at_change(machine, span),
        "an offset of part of an hour": began.utcoffset() % dt.timedelta(hours=1),
        "a night shift": machine.hours.shift_date(finish - 1) < wall_clock(finish - 1, factory.zone).date(),
        "a day round the clock": range(minutes.DAY) in machine.hours.shifts(began.date()),
        "a break": began.date() == ended.date() and not all(map(machine.hours.is_open, span)),
        "a date closed by name": not all(dated),
        "a date with hours of its own": any(dated),
        "a pause for downtime": any(machine.is_down(at) and machine.hours.is_open(at) for at in span),
        "a start as downtime ends": machine.is_down(start - 1),
        "a finish at closing time": not machine.is_open(finish),
        "a machine's own hours": not factory.hours.is_open(start),
        "a factory's own zone": factory.zone != shop.company.zone,
        "work while the company is closed": not shop.company.hours.is_open(start),
        "work before the company first opens": start < shop.company.first_opening,
        "a start at its release": has_time(release) and start == shop.company.released(release),
        "a plain order": turn.machine is None,
        "a later step": turn.place > 0,
        "a second unit": turn.unit > 1,
    }


def works_at_change(machine, span):
    zone = machine.hours.zone
    offset = wall_clock(span.start, zone).utcoffset()
    change = next(at for at in itertools.count(span.start) if wall_clock(at, zone).utcoffset() != offset)
    return machine.is_open(change - 1) and machine.is_open(change)


def met_in(shops):
    """How often each awkward thing really befell an operation, and how often each due status came up."""
    met = Counter()
    for shop in shops:
        for turn in shop.turns:
            met.update({name: int(bool(found)) for name, found in met_by_operation(shop, turn).items()})
        statuses = [row.due_status for _, row in shop.rows]
        met.update({status: statuses.count(status) for status in ("safe", "at_risk", "late")})
    return met


def check_variety(shops):
    rare = {name: count for name, count in met_in(shops).items() if count < 2}
    assert shops
    assert not rare


def test_the_plans_meet_every_awkward_case():
    check_variety([planned(seed) for seed in SEEDS])


def test_the_runs_meet_every_awkward_case():
    check_variety([shop for seed in SEEDS for shop in played(seed)])
