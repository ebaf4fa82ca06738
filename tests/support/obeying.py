"""A floor that does what `next` says, minute by minute, in a live system whose services run in this process."""

import json
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from shopfleet.config import CompanyOptions, Setup
from shopfleet.queries.next_work import read_next
from shopfleet.queries.view import View
from shopfleet_coordinator.store.ledger_store import write_tickets
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Done, Replan, Start
from tests.support.checker import choices, hours_of, minute
from tests.support.minutes import DAY, Needs, Resource, operations_of
from tests.support.random_sites import as_json, as_toml
from tests.support.works import Works

LONGEST_BOOK = 120 * DAY


def works_with(settings, clock="calendar", **options):
    """Start a live system from the text of a company.toml."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "company.toml"
        config.write_text(settings)
        company = Setup(CompanyOptions(config=config, **options), 1).company(clock, [])
    return Works(agents=[factory.name for factory in company.factories], company=company)


def view_of(works, server):
    """Store the open orders and the plans on a real server, and return what a query sees there at the test's time."""
    keys = server.keys
    write = server.redis.pipeline().flushdb()
    write.mset({keys.version: FORMAT_VERSION, keys.state: works.ledger.state.model_dump_json()})
    write.set(keys.factories, json.dumps(list(works.ledger.state.factories)))
    write_tickets(write, keys, list(works.ledger.open.values()))
    for name, plan in works.plans.items():
        write.set(keys.factory(name).plan, plan.model_dump_json())
    write.execute()
    view = View(server)
    view.instant = works.instant
    return view


@dataclass
class Running:
    id: str
    step: int | None
    unit: Resource
    duration: int
    needs: Needs
    entry: dict
    """The operation as the JSON of a run has it."""
    worked: int = 0
    person: tuple | None = None
    attendants: list = field(default_factory=list)
    """Pairs of a minute and the person who attended in it."""

    @property
    def needs_somebody(self):
        return self.worked < self.needs.attended


class ObedientFloor:
    """One factory without changeovers. Work takes its actual hours, and stands still unless `next` names a person."""

    def __init__(self, case, name, server, names_people, **options):
        self.case, self.name, self.server = case, name, server
        self.reported = {"id", "step", "machine", "unit", *(("operator", "member") if names_people else ())}
        self.factory = case.company.factories[name]
        self.orders = {order["id"]: order for order in case.book}
        self.made = {id: [] for id in self.orders}
        self.running = {}
        self.asks_again = set()
        self.works = works_with(as_toml(case.settings), **options)
        self.works.instant = 60 * case.opening(name)
        self.works.send(*map(Order.model_validate, as_json(case.book)))
        self.works.send(Replan())

    def work(self):
        """Make the whole book, and return each order with its row and its factory."""
        machines = [None, *self.case.settings["factories"][self.name]["machines"]]
        units = [self.factory.machine(it, at + 1) for it in machines for at in range(self.case.units(self.name, it))]
        resources = [*units, *self.factory.people.values()]
        opening = self.case.opening(self.name)
        before = None
        for now in range(opening, opening + LONGEST_BOOK):
            self.works.instant = 60 * now
            self.finish(now)
            if not self.works.ledger.open:
                return [(self.orders[id], self.row(entries), self.name) for id, entries in self.made.items()]
            is_open = [it.is_open(now) for it in resources]
            if (is_open, self.progress()) != before or now in self.asks_again or (now % 60 == 0 and any(is_open)):
                self.ask(now)
                before = is_open, self.progress()
            self.advance(now)
        raise AssertionError(f"`next` never finishes {sorted(self.works.ledger.open)}.")

    def progress(self):
        return {unit: it.needs_somebody for unit, it in self.running.items()}

    def report(self, command):
        answer = self.works.send(command)
        assert answer.type != "message_rejected", answer

    def ask(self, now):
        self.works.send()
        for answer in read_next(view_of(self.works, self.server), self.name, None):
            unit = answer.machine, answer.unit
            if answer.action == "take" and not answer.opens_at:
                self.start(answer, now)
            if answer.wait_until:
                self.asks_again.add(minute(answer.wait_until))
            if unit in self.running:
                is_attended = answer.operator and not answer.waits_for
                self.running[unit].person = (answer.operator, answer.member or 1) if is_attended else None

    def start(self, answer, now):
        order = self.orders[answer.id]
        operation = operations_of(order)[len(self.made[answer.id])]
        duration = self.factory.duration(hours_of(choices(operation)[answer.machine], "actual"))
        needs = self.factory.needs(order, operation, answer.machine, duration)
        entry = answer.model_dump(include={"machine", "unit", "operator", "tool", "changeover"})
        entry["start_at"] = self.factory.shown(now)
        unit = self.factory.machine(answer.machine, answer.unit)
        self.running[answer.machine, answer.unit] = Running(answer.id, answer.step, unit, duration, needs, entry)
        self.report(Start(**answer.model_dump(include=self.reported)))

    def advance(self, now):
        for work in self.running.values():
            if work.unit.is_open(now) and not work.needs_somebody:
                work.worked += 1
            elif work.unit.is_open(now) and work.person and self.factory.people[work.person].is_open(now):
                work.worked += 1
                work.attendants.append((now, work.person))

    def finish(self, now):
        for unit, work in list(self.running.items()):
            if work.worked == work.duration:
                del self.running[unit]
                made = {"finish_at": self.factory.shown(now), "attendance": self.stints(work.attendants)}
                self.made[work.id].append(work.entry | made)
                self.report(Done(id=work.id, step=work.step))

    def stints(self, attendants):
        spans = []
        for now, person in attendants:
            if spans and spans[-1][0] == person and spans[-1][2] == now:
                spans[-1][2] += 1
            else:
                spans.append([person, now, now + 1])
        shown = self.factory.shown
        return [
            {"operator": operator, "member": member, "start_at": shown(start), "finish_at": shown(finish)}
            for (operator, member), start, finish in spans
        ]

    @staticmethod
    def row(entries):
        return {"changeover": 0, "operations": entries}
