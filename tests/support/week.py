"""A working week, played by users of `Client` while the services are killed. benchmarks.week is the long form."""

import copy
import csv
import datetime as dt
import json
import math
import random
import statistics
import time
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

from shopfleet import Client
from tests.support.audit import Call, Evidence, Journal, Made, Outage, Staff, Version, person_of
from tests.support.deployment import Deployment
from tests.support.processes import wait_for

MONDAY = dt.datetime(2027, 3, 15, 6, tzinfo=dt.UTC)
DAYS = 5
TICK_HOURS = 0.5
TICK = dt.timedelta(hours=TICK_HOURS)
TIMEOUT_SECONDS = 2  # less than the lease, so that a killed coordinator makes commands time out
PATIENCE_SECONDS = 90
STREAMS = ("shopfleet:orders", "shopfleet:events")
CUSTOMERS = ("Dairy", "Mine")  # so few that a change often returns to an earlier version
COLUMNS = (
    "id",
    "step",
    "machine",
    "min_hours",
    "max_hours",
    "weight",
    "revenue",
    "release",
    "due",
    "factories",
    "tool",
)


@dataclass(frozen=True)
class Shop:
    book: list[dict]
    """Orders with an `id` and `operations`, each with `step`, `machine`, its bounds and `actual_hours`."""
    units: dict[str, dict[str, int]]
    """By factory and machine."""
    hours_per_day: int
    incidents_per_day: int
    """Of each kind."""
    staff: dict[str, Staff]
    """By factory. The others need no people. Every order needs one of the tools."""


@dataclass(frozen=True)
class Outcome:
    evidence: Evidence
    actions: Counter
    kills: Counter
    kills_in_flight: int


class Killer:
    """Each kill falls due at a seeded tick, and strikes a seeded part of the way through a later command."""

    def __init__(self, system, factories, kills, ticks, seed):
        self.system = system
        self.rng = random.Random(f"kills {seed}")
        everyone = ["server", "coordinator", *factories]
        self.victims = [victim for _ in range(kills) for victim in self.rng.sample(everyone, len(everyone))][:kills]
        self.due_ticks = [self.rng.randrange(ticks) for _ in range(kills)]
        self.owed = 0
        self.kills = Counter()
        self.kills_in_flight = 0
        self.command_in_flight = False
        self.pool = ThreadPoolExecutor(1)
        self.last_strike = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pool.shutdown()

    def reach(self, tick):
        self.owed += self.due_ticks.count(tick)

    def aim(self, action, usual_seconds):
        chance = 0.15 if action in ("start", "done") else 0.4  # or the common commands would draw all the kills
        if not self.owed or self.rng.random() > chance:
            return
        self.await_recovery()
        self.owed -= 1
        delay = self.rng.random() * usual_seconds
        outage = self.rng.uniform(0, 0.3)
        self.last_strike = self.pool.submit(self._strike, self.victims.pop(), delay, outage)

    def await_recovery(self):
        if self.last_strike:
            self.last_strike.result()

    def _strike(self, victim, delay, outage):
        time.sleep(delay)
        self.kills[victim] += 1
        self.kills_in_flight += self.command_in_flight
        if victim == "server":
            self.system.server.kill()
            time.sleep(outage)
            self.system.server.start()
            return
        assert self.system.processes[victim].poll() is None, f"{victim} had died by itself"
        self.system.kill(victim)
        time.sleep(outage)
        ready = b'"coordinator_active"' if victim == "coordinator" else b'"agent_ready"'
        with self.system.log(victim).open("rb") as log:
            old_lines_end = len(log.read())
            self.system.start(victim)

            def is_back():
                log.seek(old_lines_end)
                return ready in log.read()

            wait_for(is_back, PATIENCE_SECONDS)


class Terminal:
    """One caller. It runs a command again until it gets an answer, and writes that down."""

    def __init__(self, client, journal, killer):
        self.client, self.journal, self.killer = client, journal, killer
        self.seconds = defaultdict(list)

    def ask(self, query, *arguments, **options):
        return _patiently(lambda: getattr(self.client, query)(*arguments, **options))

    def tell(self, action, *arguments, expected="success", **options):
        """Whether it took effect."""
        attempts = 0
        answer = refusal = None

        def attempt():
            nonlocal attempts
            attempts += 1
            return getattr(self.client, action)(*arguments, **options)

        try:
            answer = self._under_fire(action, attempt).model_dump(mode="json")
        except ValueError as error:
            refusal = str(error)
        call = Call(action, next(iter(arguments), None), answer, refusal, attempts, expected)
        self.journal.calls.append(call)
        return call.took_effect

    def submit(self, source, orders, is_late_repeat=False, **options):
        def attempt():
            receipts = self.client.submit(source, **options)
            if any(receipt.outcome == "queued" for receipt in receipts):
                raise RuntimeError("Some orders are still queued.")
            return receipts

        receipts = self._under_fire("submit" if len(orders) == 1 else "import", attempt)
        for order, receipt in zip(orders, receipts, strict=True):
            self.journal.versions.append(Version(order, receipt.request, is_late_repeat))

    def _under_fire(self, action, attempt):
        self.killer.aim(action, usual_seconds=statistics.median_low(self.seconds[action] or [0.01]))
        began = time.monotonic()
        self.killer.command_in_flight = True
        try:
            return _patiently(attempt)
        finally:
            self.killer.command_in_flight = False
            self.seconds[action].append(min(time.monotonic() - began, TIMEOUT_SECONDS))


def _patiently(attempt):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return attempt()
        except RuntimeError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Office:
    """The company's own order system, from which the export comes."""

    def __init__(self, shop, folder, rng):
        self.shop, self.folder, self.rng = shop, folder, rng
        self.orders = {}
        self.true_hours = {}
        self.to_come = rng.sample(shop.book, len(shop.book))

    def enter(self, order, **fields):
        entered = {"id": order["id"], "operations": [], "customer": self.rng.choice(CUSTOMERS), "factories": []}
        entered["tool"] = self.rng.choice([tool for staff in self.shop.staff.values() for tool in staff.tools])
        entered["weight"] = self.rng.randint(1, 9)
        entered["revenue"] = self.rng.randrange(500, 5000, 50)
        entered["due"] = self._date(self.rng.randint(2, 30))
        self.orders[order["id"]] = entered | fields
        for operation in order["operations"]:
            self._add_step(order["id"], **operation)
        return copy.deepcopy(self.orders[order["id"]])

    def take_new_orders(self, day):
        days_left = DAYS - day
        arrivals = len(self.to_come) // 2 if day == 0 else len(self.to_come) // days_left
        for number in range(arrivals):
            release = {"release": self._date(day + self.rng.choice([1, 2, 14]))} if number % 8 == 3 else {}
            self.enter(self.to_come.pop(), **release)

    def revise(self, record, finished):
        order = self.orders[record.id]
        left = [operation for operation in order["operations"] if (record.id, operation["step"]) not in finished]
        match self.rng.choice(["hours", "hours", "due", "label", "label", "weight", "rework", "shortcut", "factory"]):
            case "hours" if left:
                operation = self.rng.choice(left)
                operation["max_hours"] = round(operation["max_hours"] + self.rng.choice([0.5, 1, 2]), 2)
            case "due":
                order["due"] = self._date(self.rng.randint(2, 30))
            case "weight":
                order["weight"] = self.rng.randint(1, 9)
            case "rework" if left:
                last = left[-1]
                self._add_step(record.id, last["step"] + 1, last["machine"], 0.5, 1.5, actual_hours=1)
            case "shortcut" if len(left) > 2:  # the first may be running, and the second pinned
                order["operations"].pop()
            case "factory" if record.state == "assigned" and not record.pinned:
                order["factories"] = [self.rng.choice(self.able_factories(record.id))]
            case _:
                order["customer"] = next(name for name in CUSTOMERS if name != order["customer"])

    def able_factories(self, id):
        machines = {operation["machine"] for operation in self.orders[id]["operations"]}
        return [name for name, units in self.shop.units.items() if machines <= units.keys()]

    def export(self, day, finished):
        """The file and its orders, without the steps that are finished."""
        orders = copy.deepcopy(list(self.orders.values()))
        for order in orders:
            left = [it for it in order["operations"] if (order["id"], it["step"]) not in finished]
            order["operations"] = left or order["operations"]
        path = self.folder / f"export-{day + 1}.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, [*COLUMNS, "customer"], extrasaction="ignore")
            writer.writeheader()
            for order in orders:
                own_fields = order | {"factories": "|".join(order["factories"])}
                writer.writerows(own_fields | operation for operation in order["operations"])
        return path, orders

    def _add_step(self, id, step, machine, min_hours, max_hours, actual_hours):
        operation = {"step": step, "machine": machine, "min_hours": min_hours, "max_hours": max_hours}
        self.orders[id]["operations"].append(operation)
        self.true_hours[id, step] = math.ceil(actual_hours / TICK_HOURS) * TICK_HOURS

    def _date(self, days_from_monday):
        return (MONDAY + dt.timedelta(days=days_from_monday)).date().isoformat()


@dataclass
class Job:
    """An operation that has really begun."""

    id: str
    step: int
    factory: str
    machine: str
    unit: int
    hours: float
    worked: float = 0
    running: bool = True
    person: tuple | None = None

    @property
    def place(self):
        return (self.factory, self.machine, self.unit)


class Week:
    """The floors and the planner. What they really do is kept apart from what the system says."""

    def __init__(self, shop, folder, terminal, second_terminal, seed):
        self.shop, self.terminal, self.second_terminal = shop, terminal, second_terminal
        self.journal, self.killer = terminal.journal, terminal.killer
        self.rng = random.Random(seed)
        self.office = Office(shop, folder, self.rng)
        self.now = MONDAY
        self.rush_numbers = count(1)
        self.actions = Counter()
        self.exports = []
        self.jobs = {}
        self.mistyped = {}
        self.outages = {}
        """The latest of each machine, unit and person."""
        self.unmanned_until = {}
        self.down = None

    def play(self):
        ticks = round(self.shop.hours_per_day / TICK_HOURS)
        for day in range(DAYS):
            self.now = MONDAY + dt.timedelta(days=day)
            self.import_orders(day)
            self.terminal.tell("next_day")
            agenda = self.agenda(day, ticks)
            for tick in range(ticks):
                self.killer.reach(day * ticks + tick)
                self.take_work()
                self.correct_reports()
                for incident in agenda[tick]:
                    incident()
                self.work_a_tick()
            self.correct_reports()
        while self.killer.owed:
            self.second_terminal.tell("replan")  # it waits longer, and each retry would only ask for another plan
        self.killer.await_recovery()
        self.terminal.tell("next_day")  # the next Monday, when every breakdown is over
        self.journal.in_hand = {job.id: "running" if job.running else "paused" for job in self.jobs.values()}

    def agenda(self, day, ticks):
        agenda = defaultdict(list)
        floor = [self.rush, self.pause, self.report_progress, self.start_by_mistake, self.break_down]
        floor += [self.fall_ill, self.hand_over]
        planner = [self.revise_repair, self.cancel_by_mistake, self.pin, self.move, self.move_started]
        daily = [self.cancel, self.unpin, self.rebalance, self.call_off_maintenance]
        if day % 2 == 0 and day > 0:
            daily.append(self.repeat_old_export)
        for incident in (floor + planner) * self.shop.incidents_per_day + daily:
            agenda[self.rng.randrange(ticks)].append(incident)
        if day % 2 == 1:
            beginning = self.rng.randrange(ticks // 2)
            agenda[beginning].append(self.lose_factory)
            agenda[beginning + ticks // 4].append(self.regain_factory)
        return agenda

    # The floor

    def take_work(self):
        for factory in self.shop.units:
            for offer in self.terminal.ask("next", factory):
                place = (factory, offer.machine, offer.unit)
                is_manned = self.unmanned_until.get(place, self.now) <= self.now
                if offer.action != "take" or not is_manned or self.is_out(*place) or offer.id in self.mistyped:
                    continue
                free = self.free_people(factory, offer.machine)
                if free or factory not in self.shop.staff:
                    called = person_of(offer.model_dump())
                    self.start(offer.id, offer.step, *place, called if called in free else self.any_of(free))

    def free_people(self, factory, machine):
        crews = self.shop.staff[factory].crews if factory in self.shop.staff else {}
        skilled = [(name, at + 1) for name, (size, skills) in crews.items() if machine in skills for at in range(size)]
        busy = {job.person for job in self.jobs.values() if job.running and job.factory == factory}
        return [person for person in skilled if person not in busy and not self.is_out(factory, *person)]

    def start(self, id, step, factory, machine, unit, person, expected="success"):
        report = {"step": step, "factory": factory, "machine": machine, "unit": unit, "at": self.now}
        report |= {"operator": person[0], "member": person[1]} if person else {}
        if not self.terminal.tell("start", id, expected=expected, **report):
            return False
        for other in self.jobs.values():
            if other.place == (factory, machine, unit):
                other.running = False
        self.actions["resumptions" if id in self.jobs else "starts"] += 1
        job = self.jobs.setdefault(id, Job(id, step, factory, machine, unit, self.office.true_hours[id, step]))
        job.unit = unit
        job.person = person
        job.running = True
        if self.rng.random() < 0.1:
            self.second_terminal.tell("start", id, expected="refusal", **report)
            self.actions["starts by a second caller"] += 1
        return True

    def work_a_tick(self):
        working = self.working_jobs()
        self.now += TICK
        for job in working:
            job.worked += TICK_HOURS
            if job.worked >= job.hours:
                self.finish(job)

    def finish(self, job):
        del self.jobs[job.id]
        self.journal.made.append(Made(job.id, job.step, job.factory, job.hours, job.person))
        self.actions["finishes"] += 1
        if len(self.journal.made) % 8 == 0:
            self.mistyped[job.id] = job
            self.report_done(job, job.hours * 10)
        else:
            self.report_done(job, self.rng.choice([job.hours, None]))  # with none, the system must count them right

    def report_done(self, job, hours):
        self.terminal.tell("done", job.id, hours, step=job.step, factory=job.factory, at=self.now)

    def correct_reports(self):
        """By now the machine may have other work."""
        for job in self.mistyped.values():
            self.terminal.tell("undo", job.id, factory=job.factory)
            self.report_done(job, job.hours)
            self.actions["mistyped hours corrected"] += 1
        self.mistyped.clear()

    def rush(self):
        if not (job := self.any_of([job for job in self.working_jobs() if job.factory != self.down])):
            return
        machines = [job.machine, self.rng.choice(list(self.shop.units[job.factory]))]
        hours = {"min_hours": 0.5, "max_hours": 1.5, "actual_hours": 1}
        route = [{"step": step, "machine": machine, **hours} for step, machine in enumerate(machines, start=1)]
        new = {"id": f"RUSH-{next(self.rush_numbers)}", "operations": route}
        order = self.office.enter(new, weight=50, factories=[job.factory])
        self.terminal.submit(order, [order])
        # It waits if its factory's agent has been dead for long.
        self.actions["rush orders that interrupt"] += self.start(
            order["id"], 1, *job.place, job.person, expected="either"
        )
        self.second_terminal.tell("replan", job.factory)  # a large shop with people takes longer than the first waits

    def pause(self):
        if job := self.any_of(self.working_jobs()):
            self.stop(job)
            self.unmanned_until[job.place] = self.now + 2 * TICK

    def stop(self, job):
        self.terminal.tell("pause", job.id, factory=job.factory, at=self.now)
        job.running = False
        self.actions["pauses"] += 1

    def report_progress(self):
        if job := self.any_of(self.working_jobs()):
            self.terminal.tell("progress", job.id, job.hours - job.worked, factory=job.factory, at=self.now)
            self.actions["progress reports"] += 1

    def start_by_mistake(self):
        if not (record := self.any_of([it for it in self.records("assigned") if it.factory != self.down])):
            return
        # It may not be released yet.
        if self.terminal.tell("start", record.id, factory=record.factory, at=self.now, expected="either"):
            self.terminal.tell("undo", record.id, factory=record.factory)
            self.actions["wrong starts undone"] += 1

    def hand_over(self):
        jobs = [job for job in self.working_jobs() if self.free_people(job.factory, job.machine)]
        if job := self.any_of(jobs):
            job.person = operator, member = self.any_of(self.free_people(job.factory, job.machine))
            report = {"factory": job.factory, "operator": operator, "member": member, "at": self.now}
            self.terminal.tell("progress", job.id, job.hours - job.worked, **report)
            self.actions["handovers"] += 1

    def fall_ill(self):
        if job := self.any_of([job for job in self.working_jobs() if job.person]):
            self.stop(job)
            self.report_outage(job.factory, *job.person)
            self.actions["absences"] += 1

    def break_down(self):
        jobs = self.working_jobs()
        on_twins = [job for job in jobs if self.shop.units[job.factory][job.machine] > 1]
        if job := self.any_of(self.rng.choice([jobs, on_twins or jobs])):
            self.report_outage(job.factory, job.machine, job.unit if job in on_twins else None)
            self.actions["breakdowns of one unit" if job in on_twins else "breakdowns"] += 1

    def revise_repair(self):
        if subject := self.any_of([subject for subject in self.outages if self.is_out(*subject)]):
            self.report_outage(*subject)
            self.actions["ends of outages revised"] += 1

    def report_outage(self, factory, name, number):
        """The name and the number are those of a machine and its unit, or of an operator and a member."""
        until = self.now + self.rng.randint(1, self.shop.hours_per_day) * TICK
        action, part = ("downtime", "unit") if name in self.shop.units[factory] else ("absence", "member")
        self.terminal.tell(action, factory, name, since=self.now, until=until, **{part: number})
        self.outages[factory, name, number] = Outage(factory, name, number, self.now.timestamp(), until.timestamp())
        (schedule,) = self.terminal.ask("schedule", factory)
        self.journal.sightings.append((list(self.outages.values()), schedule.model_dump(mode="json")))

    def is_out(self, factory, name, number):
        outages = filter(None, (self.outages.get((factory, name, it)) for it in (None, number)))
        return any(outage.until > self.now.timestamp() for outage in outages)

    def working_jobs(self):
        return [job for job in self.jobs.values() if job.running and not self.is_out(*job.place)]

    # The planner

    def import_orders(self, day):
        finished = {(work.id, work.step) for work in self.journal.made}
        for record in self.terminal.ask("orders"):
            if record.id not in self.office.orders:
                continue
            if record.state in ("done", "cancelled") and self.rng.random() < 0.7:  # the office learns of some late
                del self.office.orders[record.id]
            elif self.rng.random() < 0.3:
                self.office.revise(record, finished)
                self.actions["orders revised"] += 1
        self.office.take_new_orders(day)
        self.exports.append(self.office.export(day, finished))
        self.terminal.submit(*self.exports[-1], update=True)
        self.actions["imports"] += 1

    def repeat_old_export(self):
        self.terminal.submit(*self.rng.choice(self.exports[:-1]), is_late_repeat=True, update=True)
        self.actions["old exports repeated"] += 1

    def cancel(self):
        if record := self.any_of(self.records("waiting", "assigned", "started")):
            self.terminal.tell("cancel", record.id, force=record.state == "started")
            self.jobs.pop(record.id, None)
            self.actions["cancellations"] += 1

    def cancel_by_mistake(self):
        if record := self.any_of(self.records("waiting", "assigned", "started")):
            self.terminal.tell("cancel", record.id, force=record.state == "started")
            self.terminal.tell("undo", record.id)
            self.actions["cancellations undone"] += 1

    def pin(self):
        if not (record := self.any_of([it for it in self.records("assigned", "started") if it.id not in self.jobs])):
            return
        at = self.rng.choice([None, None, self.now + 4 * TICK])
        if self.terminal.tell("pin", record.id, at=at, expected="either"):
            self.actions["pins"] += 1
            self.terminal.tell("move", record.id, self.other_factory(record.factory), expected="refusal")

    def unpin(self):
        if record := self.any_of([it for it in self.records("assigned", "started") if it.pinned]):
            self.terminal.tell("unpin", record.id)
            self.actions["pins taken off"] += 1

    def move(self):
        if not (record := self.any_of([it for it in self.records("assigned") if not it.pinned])):
            return
        if self.terminal.tell("move", record.id, self.other_factory(record.factory), expected="either"):
            self.actions["moves"] += 1
            self.second_terminal.tell("start", record.id, factory=record.factory, at=self.now, expected="refusal")

    def move_started(self):
        if record := self.any_of(self.records("started")):
            self.terminal.tell("move", record.id, self.other_factory(record.factory), expected="refusal")
            self.actions["moves of started orders tried"] += 1

    def rebalance(self):
        self.second_terminal.tell("rebalance")  # it can take longer than the first terminal waits
        self.actions["rebalances"] += 1

    def call_off_maintenance(self):
        machines = [(factory, machine) for factory, units in self.shop.units.items() for machine in units]
        broken = {(factory, name) for factory, name, _ in self.outages}
        if sound := self.any_of([machine for machine in machines if machine not in broken]):
            tomorrow = self.now.date() + dt.timedelta(days=1)
            self.terminal.tell("downtime", *sound, since=tomorrow, until=tomorrow)
            self.terminal.tell("downtime", *sound, clear=True)
            self.actions["maintenance called off"] += 1

    def lose_factory(self):
        self.down = self.rng.choice(list(self.shop.units))
        for job in self.working_jobs():
            if job.factory == self.down:
                self.stop(job)
        self.terminal.tell("factory_down", self.down)
        self.actions["factories down and up"] += 1

    def regain_factory(self):
        self.terminal.tell("factory_up", self.down)
        self.down = None
        self.rebalance()

    def records(self, *states):
        return [record for record in self.terminal.ask("orders") if record.state in states]

    def other_factory(self, factory):
        return self.rng.choice([name for name in self.shop.units if name != factory])

    def any_of(self, candidates):
        return self.rng.choice(candidates) if candidates else None


def play_week(server, folder, shop, kills, seed):
    for stream in STREAMS:
        server.client.xgroup_create(stream, "audit", id="0", mkstream=True)  # so that nothing is dropped
    journal = Journal(staff=shop.staff)
    ticks = round(DAYS * shop.hours_per_day / TICK_HOURS)
    with (
        Deployment(server, folder) as system,
        Killer(system, shop.units, kills, ticks, seed) as killer,
        Client(server.url, timeout=TIMEOUT_SECONDS) as client,
        Client(server.url) as second_client,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The plan of .* is late")
        warnings.filterwarnings("ignore", "Order .* which lists no tools")  # Only one factory is given tools.
        system.launch(shop.units, "--config", _company(folder, shop), "--clock", "manual", "--effort", "0.02")
        week = Week(shop, folder, Terminal(client, journal, killer), Terminal(second_client, journal, killer), seed)
        week.play()
        evidence = _evidence(system, shop, journal)
        assert not [line for line in system.all_lines() if line["event"] in ("crashed", "decision_failed")]
        assert all(process.poll() is None for process in system.processes.values())
    return Outcome(evidence, week.actions, killer.kills, killer.kills_in_flight)


def _company(folder, shop):
    closing = MONDAY + dt.timedelta(hours=shop.hours_per_day)
    lines = ["[calendar]", f"start = {MONDAY.date()}", 'timezone = "UTC"']
    lines += ["[calendar.hours]", f'mon-fri = "{MONDAY:%H:%M}-{closing:%H:%M}"']
    for factory, units in shop.units.items():
        lines.append(f"[factories.{factory}.machines]")
        lines += [f'"{machine}" = {number}' for machine, number in units.items()]
    for factory, staff in shop.staff.items():
        lines += [f"[factories.{factory}.tools]", *(f"{tool} = {copies}" for tool, copies in staff.tools.items())]
        for name, (size, skills) in staff.crews.items():
            lines += [f"[factories.{factory}.operators.{name}]", f"count = {size}", f"skills = {json.dumps(skills)}"]
    path = folder / "company.toml"
    path.write_text("\n".join(lines))
    return path


def _evidence(system, shop, journal):
    system.await_status(dict.fromkeys(shop.units, "up"))
    _patiently(system.client.replan)
    messages, events = (system.server.client.xrange(stream) for stream in STREAMS)
    return Evidence(
        requests=[request.decode() for request, _ in messages],
        events=[json.loads(fields[b"event"]) for _, fields in events],
        journal=journal,
        orders=[record.model_dump(mode="json") for record in system.client.orders()],
        schedule=[schedule.model_dump(mode="json") for schedule in system.client.schedule()],
        status=system.client.status().model_dump(mode="json"),
    )
