"""Times of day, shifts, calendars and warm starts, when a file is planned."""

import csv
import datetime as dt
import warnings

import openpyxl
import pytest

import shopfleet
from benchmarks import instances
from shopfleet.config import CompanyOptions, Setup
from shopfleet.render.files import write_outputs
from shopfleet_agent.planning import plan_problem
from shopfleet_agent.planning.efficient import permute
from shopfleet_agent.planning.planner import WarmStarts
from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.problem import Problem
from tests.support.playing import play_book
from tests.support.processes import SHOP_CASES, cli, cli_json

MONDAY = "2027-03-15"
TWELVE_HOURS = SHOP_CASES / "twelve-hours.csv"
TWO_SITES = """
[calendar]
timezone = "Europe/Berlin"
[factories.north]
[factories.south.calendar]
timezone = "America/Chicago"
"""


def only_row(path, *flags, start=MONDAY):
    (row,) = cli_json("sequence", path, "--start", start, *flags)["orders"]
    return row


def finishes(book, config, **options):
    result = play_book(book, config=config, start=MONDAY, timezone=None, **options).result()
    return {order.id: (order.factory, order.finish_at) for order in result.orders}


def test_a_due_time_of_day_counts():
    row = only_row(SHOP_CASES / "due-time.csv")
    assert (row["finish_at"], row["due_status"]) == ("2027-03-15T13:00:00+00:00", "late")


@pytest.mark.parametrize(
    ("due", "status"), [("2027-03-15T13:00", "safe"), ("2027-03-15T13:00+01:00", "late"), ("2027-03-15T00:00", "safe")]
)
def test_a_due_time_is_the_companys_unless_it_has_an_offset(due, status):
    (row,) = shopfleet.sequence([Order(id="A", hours=5, due=due)], start=MONDAY, timezone="UTC").orders
    assert row.due_status == status


def test_a_due_date_ends_with_the_shift_that_runs_past_midnight():
    book = [Order(id="A", hours=8, due=MONDAY), Order(id="B", hours=9, due=MONDAY)]
    rows = shopfleet.sequence(book, start=MONDAY, shifts={"mon-fri": "22:00-06:00"}).orders
    assert [row.due_status for row in rows] == ["safe", "late"]


def test_the_machine_does_not_wait_for_an_order_that_is_released_later_in_the_day():
    book = [Order(id="rush", hours=1, weight=9, release="2027-03-15T10:00"), Order(id="other", hours=3)]
    result = play_book(book, start=MONDAY).result()
    assert [(order.id, order.start, order.cost) for order in result.orders] == [("other", 0, 3), ("rush", 3, 18)]


@pytest.mark.parametrize(
    "flags", [("--start", MONDAY, "--holiday", "2027-03-15T12:00"), ("--start", "2027-03-15T13:00")]
)
def test_a_time_where_only_a_date_fits_is_refused(flags):
    assert "[calendar.exceptions]" in cli("sequence", TWELVE_HOURS, *flags, status=2).stderr


def test_two_shift_flags_for_the_same_days_add_up():
    row = only_row(TWELVE_HOURS, "--shift", "mon-fri=06:00-14:00", "--shift", "mon-fri=14:00-22:00")
    assert row["finish_at"] == "2027-03-15T18:00:00+00:00"


def test_a_shift_flag_that_replaces_the_files_week_says_how_to_add_a_day():
    arguments = ("sequence", TWELVE_HOURS, "--config", SHOP_CASES / "weekdays.toml", "--shift", "sat=08:00-12:00")
    hint = "mon,tue,wed,thu,fri=07:00-12:00,12:30-15:30"
    warning = cli(*arguments).stderr
    assert "replaces the whole week" in warning
    assert f"--shift {hint}" in warning
    assert "Warning" not in cli(*arguments, "--shift", hint).stderr


def test_nine_to_five_draws_a_warning():
    assert "09:00-17:00" in cli("sequence", TWELVE_HOURS, "--config", SHOP_CASES / "nine_to_five.toml").stderr


@pytest.mark.parametrize("hours", ["22:00-06:00", "18-6", "06:00-06:00", "00:00-24:00"])
def test_a_plain_night_shift_draws_none(hours):
    with warnings.catch_warnings(action="error"):
        assert shopfleet.sequence(TWELVE_HOURS, shifts={"mon-fri": hours}).sequence == ["JOB"]


def test_a_weekend_day_that_a_country_works_is_worked():
    row = only_row(TWELVE_HOURS, "--config", SHOP_CASES / "china.toml", start="2025-09-26")
    assert row["finish_at"] == "2025-09-28T12:00:00+08:00"


@pytest.mark.parametrize("region", ["DE-Augsburg", "de-augsburg"])
def test_a_region_whose_code_is_a_word_is_known(write, region):
    config = write(f'[calendar]\npublic_holidays = "{region}"', "company.toml")
    calendar = Setup(CompanyOptions(config=config, start=MONDAY), 1).company(None).calendar
    assert dt.date(2027, 8, 8) in calendar.holidays


def test_dated_exceptions_open_a_saturday_and_shorten_a_day(write):
    config = write('[calendar.exceptions]\n2027-03-19 = "08:00-10:00"\n2027-03-20 = "08:00-12:00"', "company.toml")
    assert only_row(TWELVE_HOURS, "--config", config, start="2027-03-19")["finish_at"] == "2027-03-22T14:00:00+00:00"


def test_a_machine_keeps_its_own_hours_and_pauses_over_downtime(write):
    config = write(
        """
        [calendar]
        timezone = "UTC"
        [factories.a.machine_hours.oven]
        mon-sun = "00:00-24:00"
        [[factories.a.downtime]]
        machine = "mill"
        from = 2027-03-16T09:00:00
        until = 2027-03-17T12:00:00
        """,
        "company.toml",
    )
    book = [{"id": "A", "operations": [{"machine": "oven", "hours": 20}, {"machine": "mill", "hours": 3}]}]
    assert finishes(book, config) == {"A": ("a", "2027-03-17T14:00:00+00:00")}


@pytest.mark.parametrize(
    "closure",
    [
        "[factories.a.calendar]\nholidays = [2027-03-15]",
        "[[factories.a.downtime]]\nfrom = 2027-03-15\nuntil = 2027-03-15",
    ],
)
@pytest.mark.parametrize("criterion", ["profit", "makespan"])
def test_assignment_passes_over_a_faster_factory_that_is_closed(write, closure, criterion):
    config = write(f"[factories.a]\nspeed = 2\n{closure}\n[factories.b]", "company.toml")
    factory, _ = finishes([{"id": "A", "hours": 4}], config, criterion=criterion)["A"]
    assert factory == "b"


def test_the_exports_show_each_site_in_its_own_zone(write, tmp_path):
    book = [{"id": name, "hours": 2, "factories": [name]} for name in ("north", "south")]
    played = play_book(book, config=write(TWO_SITES, "company.toml"), start=MONDAY, timezone=None)
    write_outputs(played.schedule, tmp_path)
    rows = csv.DictReader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines())
    assert [(row["finish_at"], row["finish"]) for row in rows] == [
        ("2027-03-15T10:00:00+01:00", "2.0"),
        ("2027-03-15T10:00:00-05:00", "8.0"),
    ]
    headers, cells = openpyxl.load_workbook(tmp_path / "schedule.xlsx")["south"].iter_rows(values_only=True)
    south = dict(zip(headers, cells, strict=True))
    assert (south["finish_at"], south["timezone"]) == (dt.datetime(2027, 3, 15, 10), "America/Chicago")


def test_a_greater_effort_searches_again():
    jobs = instances.spread(120, 0.5, seed=1)
    hasty = permute(jobs, effort=1e-4)
    assert permute(jobs, warm_start=hasty.warm_start, effort=1e-4).order == hasty.order
    assert permute(jobs, warm_start=hasty.warm_start).perimeter > hasty.perimeter


def test_new_durations_under_the_same_ids_are_solved_again():
    first = instances.spread(12, 0.5, seed=1)
    second = instances.spread(12, 0.5, seed=2)
    warm = permute(second, warm_start=permute(first).warm_start)
    assert warm.perimeter == pytest.approx(permute(second).perimeter)
    assert warm.bound == pytest.approx(warm.perimeter)


def test_new_durations_on_the_same_routes_are_solved_again():
    site = Site(Factory(name="a"), Calendar(start=MONDAY))

    def plan(hours, earlier=None):
        routes = {id: [{"machine": machine, "hours": own} for machine in "xy"] for id, own in hours.items()}
        orders = [Order(id=id, operations=route) for id, route in routes.items()]
        tickets = [Ticket(order, at, dt.date(2027, 3, 15)) for at, order in enumerate(orders)]
        return plan_problem(
            Problem.of(tickets, site, site.own.first_opening), Planning(), earlier or WarmStarts(), None
        ).proposal

    assert plan({"A": 5, "B": 1}, plan({"A": 1, "B": 5}).warm_starts).objective == 2 + 11


def test_a_release_during_a_factorys_own_night_shift_is_made_in_that_shift(write):
    text = '[calendar]\ntimezone = "UTC"\n[factories.a.calendar.hours]\nmon-fri = "22:00-06:00"'
    book = [{"id": "A", "hours": 2, "release": "2027-03-16T01:00"}]
    assert finishes(book, write(text, "company.toml")) == {"A": ("a", "2027-03-16T03:00:00+00:00")}
