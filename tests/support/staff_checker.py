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


def check_handovers(factory, slot):
    """Whoever began the work attends it whenever they can. Nobody else is replaced while they are at work."""
    if not slot.stints:
        return
    minutes = attendants(slot)
    machine = factory.machine(slot.machine, slot.unit)
    beginner = slot.stints[0].person
    for minute in range(min(minutes), max(minutes)):
        if factory.people[beginner].is_open(minute) and machine.is_open(minute):
            require(minute in minutes, "no standstill while the beginner is at work", factory.shown(minute), slot)
            require(minutes[minute] == beginner, "whoever began takes it back", factory.shown(minute), slot)
    for earlier, later in itertools.pairwise(slot.stints):
        if later.person not in (earlier.person, beginner):
            stays = factory.people[earlier.person].is_open
            require(not (stays(later.start) and earlier.finish == later.start), "no swap while at work", slot)


def check_people(factory, slots, is_one_plan):
    """A replan may send anybody to carry running work on, so only a single plan keeps each person to one list."""
    for person in factory.people:
        own = [(stint, slot) for slot in slots for stint in slot.stints if stint.person == person]
        own.sort(key=lambda pair: pair[0])
        for (earlier, first), (later, second) in itertools.pairwise(own):
            require(earlier.finish <= later.start, "one operation at a time", person, first, second)
            began_later = first.start > second.start and first.stints[0].start > second.stints[0].start
            require(not (began_later and is_one_plan), "no later work in between", person, first, second)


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
