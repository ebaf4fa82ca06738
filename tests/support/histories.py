"""One seeded history of faults, on a real server and through the real stores' commits.

Two coordinators, and two agents for each factory, read, stall, die and commit late. Callers repeat themselves, and work
from old plans. The time is the history's own. benchmarks.fault_histories is the long form.
"""

import datetime as dt
import json
import random
from collections import Counter
from contextlib import suppress

from shopfleet_agent.decisions import work
from shopfleet_agent.store import BacklogStore
from shopfleet_coordinator.bookkeeper import Bookkeeper
from shopfleet_coordinator.clock_watch import ClockReading
from shopfleet_coordinator.store.preparation import prepare_ledger
from shopfleet_coordinator.store.reader import ALL_STATES, LedgerReader, Selection
from shopfleet_coordinator.store.retention import Retention
from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Company, Factory, Planning
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.runtime.server import Superseded
from tests.support.audit import Staff
from tests.support.callers import Callers
from tests.support.invariants import check_entries, check_events, check_people, check_stored, reports_for

NAMES = ("a", "b")
MONDAY = dt.datetime(2027, 1, 4, 8, tzinfo=dt.UTC)
STEPS = 60
STAFF = Staff({"crew": (2, ["x", "y"]), "ann": (1, ["y", "z"])}, {"jig": 1})
MACHINES = {"x": 2, "y": 1, "z": 1}
"""In some histories, the first factory has these people, tools and machines."""


def run_history(server, seed):
    """Returns how often each kind of event and fault occurred."""
    history = _History(server, seed)
    for _ in range(STEPS):
        history.step()
    history.settle()
    history.check()
    history.finish_everything()
    history.check()
    assert not history.keepers[0].ledger.open
    return history.faults + Counter(event["type"] for event in history.events())


class _History:
    def __init__(self, server, seed):
        self.server = server
        self.rng = rng = random.Random(seed)
        policy = rng.choice(["efficient", "efficient", "expected", "fifo", "on_time"])
        planning = Planning(policy=policy, effort=1e-4, freeze_hours=rng.choice([0, 3]))
        clock = rng.choice(["calendar", "manual"])
        routed = rng.random() < 0.3
        self.staffed = routed and rng.random() < 0.7
        operators = {name: Operator(count=size, skills=skills) for name, (size, skills) in STAFF.crews.items()}
        factories = [Factory(name=NAMES[0], operators=operators, tools=STAFF.tools)] if self.staffed else []
        calendar = Calendar(start=MONDAY.date())
        self.company = Company(calendar=calendar, factories=factories, clock=clock, planning=planning)
        self.retention_days = rng.choice([90, 90, 0.1])
        self.now = MONDAY.timestamp()
        server.redis.flushdb()
        server.redis.xgroup_create(server.keys.events, "audit", id="0", mkstream=True)
        prepare_ledger(server, lambda _: self.company)

        self.reader = LedgerReader(server)
        self.callers = Callers(rng, NAMES, routed, self.staffed)
        self.keepers = [Bookkeeper(server, self.company) for _ in range(2)]
        self.drafts = {}
        self.replies = []
        self.heard = NAMES
        self.sent = {}
        self.faults = Counter()
        self.send(self.callers.first_orders())

    def step(self):
        self.now += self.rng.choice([0.1, 1, 3, 600, 3600])
        weights = {
            self.call: 9,
            self.coordinate: 7,
            self.begin_a_task: 3,
            self.commit_a_task: 3,
            self.lose_a_task: 0.3,
            self.kill_a_coordinator: 0.5,
            self.lose_heartbeats: 0.5,
            self.purge: 0.5,
        }
        self.rng.choices(list(weights), list(weights.values()))[0]()

    def send(self, messages):
        write = self.server.redis.pipeline(transaction=False)
        for field, body in messages:
            request = f"{int(self.now * 1000)}-{len(self.sent)}"
            self.sent[request] = body
            write.xadd(self.server.keys.orders, {field: json.dumps(body)}, id=request)
        write.execute()

    def call(self):
        self.send(self.callers.next_messages(self.now))

    def coordinate(self):
        """Mostly the first coordinator, and mostly straight through. A draft that is held is committed late."""
        number = int(self.rng.random() < 0.15)
        if number not in self.drafts:
            with suppress(Superseded):
                self.drafts[number] = self.draft(self.keepers[number], self.rng.choice([1, 3, 100, 100]))
            if number not in self.drafts or self.rng.random() < 0.2:
                return
        self.commit(self.keepers[number], self.drafts.pop(number))

    def draft(self, keeper, most):
        machines = {NAMES[0]: MACHINES} if self.staffed else {}
        beats = {name: Heartbeat(factory=name, machines=machines.get(name)) for name in self.heard}
        return keeper.draft(keeper.queue.read(None)[:most], ClockReading(instant=self.now, believed=self.now), beats)

    def commit(self, keeper, draft):
        try:
            keeper.commit(draft)
        except Superseded:
            self.faults["a coordinator was overtaken"] += 1

    def kill_a_coordinator(self):
        number = self.rng.randrange(2)
        if self.drafts.pop(number, None):
            self.faults["a coordinator died with a draft"] += 1
        self.keepers[number] = Bookkeeper(self.server, self.company)

    def lose_heartbeats(self):
        self.heard = self.rng.choice([NAMES, NAMES, NAMES[:1], NAMES[1:]])

    def purge(self):
        """As a third coordinator would, unknown to the two."""
        retention = Retention(Bookkeeper(self.server, self.company).store, self.retention_days)
        retention.drop_consumed()
        retention.drop_old(self.now)

    def begin_a_task(self, name=None, most=None):
        store = BacklogStore(self.server, name or self.rng.choice(NAMES))
        backlog = store.load()
        inbox, fence = store.inbox(backlog)
        if inbox:
            reply = work(backlog, inbox[: most or self.rng.choice([1, 100, 100])], fence)
            self.replies.append((store, backlog, reply))
            if reply.failure:
                raise reply.failure

    def commit_a_task(self):
        if not self.replies:
            return
        store, backlog, reply = self.replies.pop(self.rng.randrange(len(self.replies)))
        try:
            store.commit(backlog, reply)
        except Superseded:
            self.faults["an agent was overtaken"] += 1
        else:
            self.callers.see(reply.plan)

    def lose_a_task(self):
        if self.replies:
            self.replies.pop(0)
            self.faults["an agent died with a reply"] += 1

    def settle(self):
        """With the faults over, and every factory up."""
        self.heard = NAMES
        self.send([*self.callers.retries(), *(("command", {"type": "factory_up", "factory": it}) for it in NAMES)])
        self.send([("command", {"type": "replan"})])
        for number, draft in self.drafts.items():
            self.commit(self.keepers[number], draft)
        self.drafts = {}
        self.drain()

    def drain(self):
        keeper = self.keepers[0]
        while keeper.queue.lag()[0]:
            with suppress(Superseded):
                keeper.commit(self.draft(keeper, 1000))
        while self.replies:
            self.commit_a_task()
        for name in NAMES:
            self.begin_a_task(name, 1000)
            self.commit_a_task()

    def finish_everything(self):
        """By the plans alone, so an order that none has stays open."""
        self.now += 10 * 86_400
        self.send([("command", {"type": "open_day", "day": 50}), ("command", {"type": "replan"})])
        self.drain()
        for name in NAMES:
            reports = reports_for(name, self.reader.plan(name).rows)
            self.send([("command", report.model_dump(exclude_none=True)) for report in reports])
        self.drain()

    def events(self):
        return [json.loads(fields[b"event"]) for _, fields in self.server.redis.xrange(self.server.keys.events)]

    def check(self):
        events = self.events()
        orders = check_events(events, self.sent)
        tickets = {ticket.order.id: ticket for ticket in self.reader.page(Selection(ALL_STATES))}
        backlogs = {name: BacklogStore(self.server, name).load() for name in NAMES}
        check_stored(orders, self.reader.state(), tickets, self.reader.retired(orders), backlogs)
        outages = check_entries(events, self.reader.state())
        if self.staffed:
            check_people(events, NAMES[0], STAFF, outages)
        assert self.keepers[0].ledger.open == {id: it for id, it in tickets.items() if it.closed is None}
