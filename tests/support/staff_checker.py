"""Checks how one factory's schedule uses people and tools, by looking at every minute of it.

It is written from the docs, and must import nothing of the product. A slot is a `checker.ScheduledOperation`.
"""

import itertools
from collections import Counter
from typing import NamedTuple

from tests.support.broken_rules import require

LARGEST_TEAM = 4


class Stint(NamedTuple):
    person: tuple[str, int]
    start: int
    finish: int


def attendants(slot):
    """Return the person who attends an operation or its changeover, by minute."""
    return {minute: person for person, start, finish in slot.stints for minute in range(start, finish)}


def team_of(slot):
    """Return the people who take part in an operation, in the order in which they first appear."""
    return list(dict.fromkeys(stint.person for stint in slot.stints))


def beginning(factory, slot):
    """Return the minute in which an operation's changeover begins, or else its start."""
    if slot.stints:
        return slot.stints[0].start
    earlier = filter(factory.machine(slot.machine, slot.unit).is_open, itertools.count(slot.start - 1, -1))
    return min([slot.start, *itertools.islice(earlier, round(slot.changeover * 60))])


def check_stints(factory, slot):
    machine = factory.machine(slot.machine, slot.unit)
    for person, start, finish in slot.stints:
        require(person in factory.people, "a person that the factory has", person, slot)
        require(person in factory.qualified(slot.needs.skill), "a person with the skill", person, slot)
        require(start < finish <= slot.finish, "a stint within its operation", slot)
        require(all(map(factory.people[person].is_open, range(start, finish))), "a person at work", person, slot)
        require(all(map(machine.is_open, range(start, finish))), "attendance on an open unit", slot)
    for earlier, later in itertools.pairwise(slot.stints):
        require(earlier.finish <= later.start, "one person at a time", slot)
    require(len(team_of(slot)) <= LARGEST_TEAM, "at most four people", slot)


def check_attended_time(slot):
    minutes = attendants(slot)
    changeover = round(slot.changeover * 60) if slot.needs.skill else 0
    require(sum(minute < slot.start for minute in minutes) == changeover, "an attended changeover", slot)
    require(sum(minute >= slot.start for minute in minutes) == slot.needs.attended, "the attended hours", slot)
    require(slot.start in minutes or not slot.needs.attended, "an attended start", slot)
    beginners = {minutes[minute][0] for minute in (min(minutes, default=None), slot.start) if minute in minutes}
    require(slot.operator in (beginners or [None]), "the operator who begins", slot)


def first_at_work(factory, team, minute):
    return next((person for person in team if factory.people[person].is_open(minute)), None)


def possible_orders(factory, slot):
    """Return each order of an operation's people in which every attended minute is the first's who is at work."""
    minutes = attendants(slot).items()
    orders = itertools.permutations(team_of(slot))
    return [team for team in orders if all(first_at_work(factory, team, at) == person for at, person in minutes)]


def check_handovers(factory, slot):
    """Work stands still on an open unit only while its person is off duty, or has yet to come from other work."""
    if not slot.stints:
        return
    orders = possible_orders(factory, slot)
    require(orders, "a fixed order of the team", slot)
    minutes = attendants(slot)
    machine = factory.machine(slot.machine, slot.unit)
    standstill = [at for at in range(min(minutes), max(minutes)) if machine.is_open(at) and at not in minutes]
    comes = {stint.person: stint.start for stint in reversed(slot.stints)}

    def is_excused(team, minute):
        person = first_at_work(factory, team, minute)
        return person is None or minute < comes[person]

    is_explained = any(all(is_excused(team, minute) for minute in standstill) for team in orders)
    require(is_explained, "no standstill while its person is at work", slot)


def check_people(factory, slots, is_one_plan):
    """A replan may send anybody to carry running work on, so only a single plan keeps each person to one list."""
    for person in factory.people:
        own = [(stint, slot) for slot in slots for stint in slot.stints if stint.person == person]
        own.sort(key=lambda pair: pair[0])
        for (earlier, first), (later, second) in itertools.pairwise(own):
            require(earlier.finish <= later.start, "one operation at a time", person, first, second)
        turns = [key for key, _ in itertools.groupby(id(slot) for _, slot in own)]
        require(len(set(turns)) == len(turns) or not is_one_plan, "no other work in between", person, own)


def check_tools(factory, slots):
    held = Counter()
    for slot in slots:
        require(slot.tool == slot.needs.tool, "the tool of the step", slot)
        if slot.tool:
            held.update((slot.tool, minute) for minute in range(beginning(factory, slot), slot.finish))
    for (tool, minute), count in held.items():
        if count > factory.tools.get(tool, 0):
            require(False, "no more copies than there are", tool, factory.shown(minute))


def check_staff(factory, slots, is_one_plan):
    for slot in slots:
        check_stints(factory, slot)
        check_attended_time(slot)
        check_handovers(factory, slot)
    check_people(factory, slots, is_one_plan)
    check_tools(factory, slots)
