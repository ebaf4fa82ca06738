"""A shop is exported each morning for ten days. After each sync, the system's open work is the shop's own."""

import contextlib
import datetime as dt
import random
import warnings

import pytest

from shopfleet.queries.view import View
from shopfleet_coordinator.state import Clocks
from shopfleet_coordinator.store.reader import OPEN
from shopfleet_shared.messages.commands import COMMAND
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.scheduling.jobs import running_of
from tests.support.deployment import Deployment
from tests.support.erp import Shop
from tests.support.syncing import SyncedWorks

MONDAY = dt.date(2027, 3, 22)
DAYS = [MONDAY + dt.timedelta(days) for days in range(12) if days % 7 < 5]
SHARES_REPORTED = {"all": 1.0, "some": 0.6, "none": 0.0}


def open_work(tickets, clocks, now):
    found = {}
    for ticket in tickets:
        steps = [(step.only.machine, step.only.duration.expected) for step in ticket.unfinished]
        if ticket.running:
            steps[0] = (steps[0][0], running_of(ticket, clocks.site(ticket.factory), now).remaining.expected)
        found[ticket.order.id] = (ticket.order.due, [(machine, round(hours, 5)) for machine, hours in steps])
    return found


def play(system, seed, reported, folder):
    rng = random.Random(seed)
    shop = Shop(rng)
    shop.take_orders(MONDAY)
    for date in DAYS:
        system.open(date)
        path, only_open = shop.export(folder, f"{date}.export")
        missing = "done" if only_open else "keep"
        # An order that was cancelled may have been taken for done, when an export of open work lacked it.
        cancelled = {job.id for job in shop.jobs if job.cancelled}
        assert [it for it in system.sync(path, missing) if it.conflicts and it.id not in cancelled] == [], date
        assert system.open_work() == shop.open_work(), date
        assert {receipt.outcome for receipt in system.sync(path, missing)} <= {"repeated", "conflict"}, date
        assert system.open_work() == shop.open_work(), date
        shop.take_orders(date)
        for kind, id, at in shop.work(date):
            if rng.random() < SHARES_REPORTED[reported] and system.is_at_same_step(id, shop, kind):
                system.report(kind, id, at)


class System:
    def open_work(self):
        return open_work(*self.state())

    def is_at_same_step(self, id, shop, kind):
        """A report names its step, so one that follows a lost `done` would be refused."""
        job = next(job for job in shop.jobs if job.id == id)
        known = self.open_work().get(id)
        return known is not None and len(known[1]) == len(job.open_steps) + (kind == "done")


class InProcess(System):
    """This system goes by the calendar."""

    def __init__(self):
        self.works = SyncedWorks(auto_replan=False, effort=0.001)

    def open(self, date):
        self.works.at(f"{date}T07:00")

    def sync(self, path, missing):
        return self.works.sync(path, missing=missing).values()

    def report(self, kind, id, at):
        self.works.at(at.isoformat())
        ticket = self.works.ledger.open[id]
        self.works.send(COMMAND.validate_python({"type": kind, "id": id, "step": ticket.unfinished[0].step}))

    def state(self):
        return self.works.ledger.open.values(), self.works.ledger.clocks, self.works.instant


class Live(System):
    """This system has a manual clock."""

    def __init__(self, deployment):
        self.client = deployment.client
        self.server = Server(deployment.server.url, "shopfleet")

    def open(self, _):
        self.client.next_day()

    def sync(self, path, missing):
        with warnings.catch_warnings(action="ignore"):
            return self.client.submit(path, sync=True, missing=missing, confirm=True)

    def report(self, kind, id, at):
        (ticket,) = View(self.server).reader.tickets([id])
        step = {} if kind == "pause" else {"step": ticket.unfinished[0].step}
        with contextlib.suppress(ValueError):  # as when the start before this pause was never reported
            getattr(self.client, kind)(id, at=at, **step)

    def state(self):
        view = View(self.server)
        return view.tickets(OPEN), Clocks(view.state), view.clocks.now_at("north", view.instant)


@pytest.mark.parametrize("reported", SHARES_REPORTED)
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_the_open_work_is_the_shops_own(seed, reported, tmp_path):
    play(InProcess(), seed, reported, tmp_path)


@pytest.mark.live
@pytest.mark.slow
def test_the_same_holds_on_a_running_system(server, tmp_path):
    with Deployment(server, tmp_path) as deployment:
        deployment.launch(["north"], "--clock", "manual", "--start", MONDAY, "--timezone", "UTC", "--effort", 0.01)
        play(Live(deployment), 100, "some", tmp_path)
