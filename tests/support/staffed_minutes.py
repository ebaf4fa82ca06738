"""The oracle of `minutes.py` for work that needs people and tools. It steps through real minutes too.

It is written from the docs, and must import nothing of the product.
"""

import itertools
import math
from typing import NamedTuple

from tests.support.broken_rules import require
from tests.support.checker import rows_of, slots_of, wait_after
from tests.support.minutes import Needs, minutes_from
from tests.support.staff_checker import beginning, first_at_work, possible_orders


class Work(NamedTuple):
    """An operation on one unit. Its lengths are in minutes."""

    machine: str | None
    unit: int
    changeover: int
    duration: int
    needs: Needs

    @property
    def needs_somebody(self):
        return bool(self.needs.skill and (self.changeover or self.needs.attended))


class Made(NamedTuple):
    start: int
    finish: int
    left_at: dict
    """For each person who took part, the minute from which they are free again."""
    lacked_people: bool
    """Whether the unit was ever open while nobody of the team could attend the work."""


def take(count, minutes):
    taken = list(itertools.islice(minutes, count))
    assert len(taken) == count, "The work is never finished"
    return taken


def make(factory, work, team, free, ready):
    """Return the earliest times of some work.

    The team is pairs of a person and the minute from which they are free, and each minute belongs to its first
    person who is at work. The unit and the tool are free from the minute `free`. The order arrives at `ready`.
    """
    machine = factory.machine(work.machine, work.unit)

    free_from = dict(team)

    def is_attended(minute):
        if not machine.is_open(minute):
            return False
        return not team or minute >= free_from.get(first_at_work(factory, free_from, minute), math.inf)

    begins = free if work.changeover else max(free, ready)
    set_up = take(work.changeover, filter(is_attended, minutes_from(begins)))[-1] + 1 if work.changeover else begins
    can_start = is_attended if work.needs.attended else machine.is_open
    start = next(filter(can_start, minutes_from(max(set_up, ready))))

    changeover = take(work.changeover, filter(is_attended, itertools.count(start - 1, -1)))[::-1]
    attended = take(work.needs.attended, filter(is_attended, minutes_from(start)))
    left_alone = attended[-1] + 1 if attended else start
    alone = work.duration - len(attended)
    finish = machine.work(left_alone, alone)[1] if alone else left_alone

    left_at = {first_at_work(factory, free_from, minute): minute + 1 for minute in changeover + attended if team}
    lacked_people = any(machine.is_open(it) and not is_attended(it) for it in range(begins, left_alone))
    return Made(start, finish, left_at, lacked_people)


def check_nothing_waits(case, plan, name):
    """Time each operation of a plan again, behind the same work and with the same people, and require its times."""
    factory = case.company.factories[name]
    opening = case.opening(name)
    routes = [slots_of(case, order, row, name, "expected") for order, row in rows_of(case, plan)]
    slots = [slot for route in routes for slot in route]
    for route in routes:
        ready = case.company.ready(route[0].order, factory)
        for slot in route:
            teams = [
                [(it, last_left(it, slot, slots, opening)) for it in own] for own in possible_orders(factory, slot)
            ]
            on_unit = (it for it in slots if (it.machine, it.unit) == (slot.machine, slot.unit))
            unit_free = max((it.finish for it in on_unit if it.start < slot.start), default=opening)
            work = Work(slot.machine, slot.unit, round(slot.changeover * 60), slot.duration, slot.needs)
            free = max(unit_free, last_return(factory, slot, slots, opening))
            times = [make(factory, work, team, free, ready)[:2] for team in teams]
            shown = [[*map(factory.shown, pair)] for pair in times]
            require(slot.start in dict(times), "no wait without a reason", shown, slot)
            require((slot.start, slot.finish) in times, "no standstill without a reason", shown, slot)
            ready = slot.finish + wait_after(slot.operation)


def last_left(person, slot, slots, opening):
    """Return the minute at which a person left the operation before this one."""
    comes = next(stint.start for stint in slot.stints if stint.person == person)
    stints = (stint for other in slots for stint in other.stints if stint.person == person)
    return max((stint.finish for stint in stints if stint.finish <= comes), default=opening)


def last_return(factory, slot, slots, opening):
    """Return the minute since which a copy of an operation's tool has been free without a break when it is taken."""
    if not slot.tool:
        return opening
    taken = beginning(factory, slot)
    held = [range(beginning(factory, it), it.finish) for it in slots if it.tool == slot.tool and it is not slot]
    returns = [span.stop for span in held if span.stop <= taken]
    shortages = (at for at in returns if sum(at - 1 in span for span in held) == factory.tools[slot.tool])
    return max(shortages, default=opening)
