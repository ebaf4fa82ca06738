"""Orders and shop-floor reports flow while processes are killed with SIGKILL. benchmarks.faults is the long form."""

import json
import random
import threading
import time
from contextlib import suppress
from itertools import count

import redis

from shopfleet.remote.streams import EventReader, send
from shopfleet_agent.store import BacklogStore
from shopfleet_coordinator.store.reader import ALL_STATES, LedgerReader, Selection
from shopfleet_shared.messages.commands import OpenDay, Replan, SetFactory
from shopfleet_shared.runtime.server import Server
from tests.support.deployment import Deployment
from tests.support.invariants import check_events, check_stored, fault_book, reports_for
from tests.support.processes import wait_for

FACTORIES = ("a", "b", "c")
VICTIMS = ("server", "coordinator", *FACTORIES)


class Traffic(threading.Thread):
    """A producer that resends whatever was not acknowledged, three shop floors, and a fickle manager."""

    def __init__(self, system, book, seed):
        super().__init__(daemon=True)
        self.system, self.book, self.rng = system, book, random.Random(seed)
        self.server = Server(system.server.url, "shopfleet")
        self.allowed = self.acknowledged = 0
        self.stopping = threading.Event()

    def run(self):
        while not self.stopping.wait(0.02):
            with suppress(redis.RedisError, RuntimeError):
                self.step()

    def step(self):
        wave = self.book[self.acknowledged : min(self.acknowledged + 25, self.allowed)]
        send(self.server, wave + wave[:2])
        self.acknowledged += len(wave)
        if self.system.client.status().queue_lag > 300:
            return
        messages = []
        for schedule in self.system.client.schedule():
            rows = (*schedule.plan.in_progress, *schedule.plan.orders[:12]) if schedule.plan else ()
            messages += reports_for(schedule.factory, rows)
        if self.rng.random() < 0.15:
            name = self.rng.choice(FACTORIES)
            messages.insert(0, SetFactory(type="factory_down", factory=name))
            messages.append(SetFactory(type="factory_up", factory=name))
        send(self.server, [*messages, OpenDay() if self.rng.random() < 0.3 else Replan()])


def survive(server, folder, orders, kills, seed, routed=False, twins=False):
    """Returns, for each kill, the victim and the seconds from its restart until every agent has planned again."""
    rng, book, recoveries = random.Random(seed), fault_book(orders, seed, routed), []
    with Deployment(server, folder) as system:
        server.client.xgroup_create("shopfleet:events", "audit", id="0", mkstream=True)  # so that every plan stays
        system.launch(FACTORIES, "--clock", "manual", "--effort", "0.02")
        if twins:
            system.start("second coordinator", "coordinator")
            system.start("second a", "agent", "a")
        traffic = Traffic(system, book, seed)
        traffic.start()
        try:
            victims = [victim for _ in range(kills) for victim in rng.sample(VICTIMS, len(VICTIMS))]
            for turn, victim in zip(count(1), victims[:kills]):
                traffic.allowed = orders * turn // kills
                time.sleep(rng.uniform(0.02, 0.4))
                server.kill() if victim == "server" else system.kill(victim)
                time.sleep(rng.uniform(0, 0.5))
                restarted = time.monotonic()
                server.start() if victim == "server" else system.start(victim)
                _await_work(traffic.server)
                recoveries.append((victim, time.monotonic() - restarted))
            wait_for(lambda: sum(factory.done for factory in system.client.status().factories) >= orders, 150)
        finally:
            traffic.stopping.set()
            traffic.join()
        _await_work(traffic.server)

        _check(traffic.server, book)
        assert not [
            line for line in system.all_lines() if line["event"] in ("crashed", "decision_failed", "plan_failed")
        ]
        assert all(process.poll() is None for process in system.processes.values())
    return recoveries


def _check(server, book):
    orders = check_events([json.loads(fields[b"event"]) for _, fields in server.redis.xrange(server.keys.events)])
    assert {id: traced.closed for id, traced in orders.items()} == {order.id: "done" for order in book}
    reader = LedgerReader(server)
    tickets = {ticket.order.id: ticket for ticket in reader.page(Selection(ALL_STATES))}
    check_stored(orders, reader.state(), tickets, {}, {name: BacklogStore(server, name).load() for name in FACTORIES})


def _await_work(server):
    """Until the coordinator has answered a new message, and every agent has worked its inbox up to that answer."""
    store = LedgerReader(server)

    def patiently(action):
        with suppress(redis.RedisError):
            return action()
        return None

    reader = wait_for(lambda: patiently(lambda: EventReader(server)))
    (request,) = wait_for(lambda: patiently(lambda: send(server, [Replan()])))
    wait_for(lambda: patiently(lambda: any(event.request == request for event in reader.read(0.1))))
    sent = {name: factory_state.sent for name, factory_state in store.state().factories.items()}
    wait_for(lambda: all(position >= sent[name] for name, position in store.positions(FACTORIES).items()))
