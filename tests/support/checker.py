"""Checks the JSON of a plan or a run against the rules in docs/model.md and docs/routes.md.

It is written from the docs, and must import nothing of the product. Times are the minutes of `minutes.py`.
"""

import datetime as dt
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

from tests.support.broken_rules import require
from tests.support.minutes import DAY, Company, Needs, minute_of, operations_of
from tests.support.staff_checker import Stint, check_staff

ANY = "*"
NOTHING_YET = ""
NO_NAME = None
PLAIN_LINE = None


def close(first, second):
    return math.isclose(first, second, abs_tol=1e-3)


def minute(stamp):
    return minute_of(dt.datetime.fromisoformat(stamp))


def choices(operation):
    """What holds the hours, by each machine that may be used."""
    return {choice.get("machine"): choice for choice in operation.get("alternatives", [operation])}


def hours_of(choice, kind):
    """The kind is min, max, expected or actual."""
    if "hours" in choice:
        return choice["hours"]
    return choice.get(f"{kind}_hours", (choice["min_hours"] + choice["max_hours"]) / 2)


def family_of(order, operation):
    return operation.get("family", order.get("family", NO_NAME))


def wait_after(operation):
    return round(operation.get("wait_hours", 0) * 60)


def fits(row, before, after, machine):
    source, target, _, where = row
    if before == after:
        families_fit = source == target == after
    else:
        families_fit = target in (after, ANY) and (source == before or (source == ANY and before != NOTHING_YET))
    return families_fit and where in (machine, "")


def precedence(row):
    source, target, hours, where = row
    return (source != ANY) + (target != ANY), bool(where), hours


class Case:
    """A company's settings, its changeover rows (from, to, hours, machine) and its book."""

    def __init__(self, settings, table, book):
        self.settings = settings
        self.table = table
        self.book = book
        self.company = Company(settings)
        self.deadlines = {}

    @property
    def has_ranges(self):
        steps = (step for order in self.book for step in operations_of(order))
        return any("hours" not in choice for step in steps for choice in choices(step).values())

    def units(self, factory, machine):
        listed = self.settings["factories"][factory].get("machines")
        if machine is PLAIN_LINE or listed is None:
            return 1
        return listed.get(machine, 0)

    def changeover(self, before, after, machine):
        """In minutes."""
        fitting = [row for row in self.table if fits(row, before, after, machine)]
        return round(max(fitting, key=precedence)[2] * 60) if fitting else 0

    def opening(self, factory):
        return self.company.factories[factory].hours.opening(self.company.start)

    def deadline(self, due, factory):
        if (due, factory) not in self.deadlines:
            self.deadlines[due, factory] = self.company.deadline(due, self.company.factories[factory])
        return self.deadlines[due, factory]

    def minutes_late(self, order, factory, finish):
        if "due" not in order:
            return 0
        return max(finish - self.deadline(order["due"], factory), 0)

    def cost(self, order, factory, finish):
        days_late = self.minutes_late(order, factory, finish) / DAY
        return self.company.cost(order, finish) + order.get("late_cost", 0) * days_late


@dataclass
class ScheduledOperation:
    """An operation, where and when the product has put it."""

    order: dict
    operation: dict
    factory: str
    machine: str
    unit: int
    start: int
    finish: int
    changeover: float
    duration: int
    needs: Needs
    """The duration and the needs follow from the book and the settings, and not from the product's output."""
    operator: str | None
    stints: list[Stint]
    tool: str | None


def slot_of(case, order, operation, entry, factory, kind):
    site = case.company.factories[factory]
    machine = entry.get("machine")
    require(machine in choices(operation), "a machine among the alternatives", entry)
    duration = site.duration(hours_of(choices(operation)[machine], kind))
    slot = ScheduledOperation(
        order=order,
        operation=operation,
        factory=factory,
        machine=machine,
        unit=entry.get("unit", 1),
        start=minute(entry["start_at"]),
        finish=minute(entry["finish_at"]),
        changeover=entry["changeover"],
        duration=duration,
        needs=site.needs(order, operation, machine, duration),
        operator=entry.get("operator"),
        stints=[
            Stint((it["operator"], it["member"]), minute(it["start_at"]), minute(it["finish_at"]))
            for it in entry.get("attendance", [])
        ],
        tool=entry.get("tool"),
    )
    if machine is PLAIN_LINE and kind == "expected" and (site.people or site.tools) and case.has_ranges:
        # The row of a plain order has only its mean finish, which waiting for people or tools moves off the expected.
        attended, left_alone = attended_part(slot)
        alone = duration - attended
        slot.finish = site.machine(machine).work(left_alone, alone)[1] if alone > 0 else left_alone
    return slot


def attended_part(slot):
    """Return how many minutes after an operation's start are attended, and the minute from which it runs alone."""
    attended = sum(stint.finish - max(stint.start, slot.start) for stint in slot.stints if stint.finish > slot.start)
    return attended, max([slot.start, *(stint.finish for stint in slot.stints)])


def slots_of(case, order, row, factory, kind):
    shown = row.get("operations") or [row]
    require(len(shown) == len(operations_of(order)), "every operation once", row)
    pairs = zip(operations_of(order), shown, strict=True)
    return [slot_of(case, order, operation, entry, factory, kind) for operation, entry in pairs]


def open_minutes(machine, since, until):
    return sum(map(machine.is_open, range(since, until)))


def check_slot(case, slot):
    require(1 <= slot.unit <= case.units(slot.factory, slot.machine), "a unit that the factory has", slot)
    machine = case.company.factories[slot.factory].machine(slot.machine, slot.unit)
    require(machine.is_open(slot.start), "no start in closed hours", slot)
    require(machine.is_open(slot.finish - 1), "no finish in closed hours", slot)
    attended, left_alone = attended_part(slot)
    worked = attended + open_minutes(machine, left_alone, slot.finish)
    require(worked == slot.duration, "the hours of its machine", worked, slot)


def check_route(case, slots):
    first = slots[0]
    ready = case.company.ready(first.order, case.company.factories[first.factory])
    require(first.start >= ready, "no start before the release", first)
    for earlier, later in itertools.pairwise(slots):
        require(later.start >= earlier.finish, "the order of the route", earlier, later)
        require(later.start >= earlier.finish + wait_after(earlier.operation), "the whole wait", earlier, later)


def check_unit(case, slots):
    name = slots[0].factory
    machine = case.company.factories[name].machine(slots[0].machine, slots[0].unit)
    free, before = case.opening(name), NOTHING_YET
    for slot in sorted(slots, key=lambda slot: slot.start):
        require(slot.start >= free, "no overlap", slot)
        after = family_of(slot.order, slot.operation)
        due = case.changeover(before, after, slot.machine)
        require(close(slot.changeover, due / 60), "the changeover of the table", before, due, slot)
        require(open_minutes(machine, free, slot.start) >= due, "room for the changeover", free, due, slot)
        require(all(stint.start >= free for stint in slot.stints), "a changeover on a free unit", free, slot)
        free, before = slot.finish, after


def check_floor(case, placed, kind):
    """`placed` has each order with its row and its factory."""
    by_unit = defaultdict(list)
    by_factory = defaultdict(list)
    for order, row, factory in placed:
        slots = slots_of(case, order, row, factory, kind)
        by_factory[factory] += slots
        for slot in slots:
            check_slot(case, slot)
            by_unit[factory, slot.machine, slot.unit].append(slot)
        check_route(case, slots)
        require(close(row["changeover"], sum(slot.changeover for slot in slots)), "the sum of changeovers", row)
    for slots in by_unit.values():
        check_unit(case, slots)
    for factory, slots in by_factory.items():
        check_staff(case.company.factories[factory], slots, is_one_plan=kind == "expected")


def rows_of(case, result):
    """Each order of the book, with its row."""
    rows = {row["id"]: row for row in result["orders"]}
    ids = sorted(row["id"] for row in result["orders"])
    require(ids == sorted(order["id"] for order in case.book), "every order once", ids)
    return [(order, rows[order["id"]]) for order in case.book]


def check_plan(case, plan, factory):
    rows = rows_of(case, plan)
    check_floor(case, [(order, row, factory) for order, row in rows], "expected")
    for outcome, field in (("best", "earliest_finish_at"), ("worst", "latest_finish_at")):
        cost = sum(case.cost(order, factory, minute(row[field])) for order, row in rows)
        require(close(plan["profit"][outcome], -cost), "the cost of the plan", outcome, cost, plan["profit"])
    site = case.company.factories[factory]
    for order, row in rows:
        earliest, latest = minute(row["earliest_finish_at"]), minute(row["latest_finish_at"])
        require(earliest <= minute(row["finish_at"]) <= latest, "a finish within its window", row)
        require(row["due_status"] == case.company.due_status(order, site, earliest, latest), "the due status", row)


def check_made(case, order, row):
    require(row["finish_at"] == (row.get("operations") or [row])[-1]["finish_at"], "the last step's finish", row)
    finish = minute(row["finish_at"])
    cost = case.cost(order, row["factory"], finish)
    require(close(row["cost"], cost), "the cost of the order", cost, row)
    late = case.minutes_late(order, row["factory"], finish) > 0
    require((row["due_status"] == "late") == late, "the due status", row)


def check_run(case, run):
    rows = rows_of(case, run)
    check_floor(case, [(order, row, row["factory"]) for order, row in rows], "actual")
    for order, row in rows:
        check_made(case, order, row)
    require(close(run["cost"], sum(row["cost"] for _, row in rows)), "the cost of the run", run["cost"])
