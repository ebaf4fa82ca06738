"""The best plan of a tiny book, found by trying every sequence on every choice of units, people and tools.

It is written from the docs, and must import nothing of the product.
No finish gains from a later start, so it is enough to start each operation as soon as its turn allows.
Each person takes operations in the order of their starts.
"""

import functools
import math
from typing import NamedTuple

from tests.support.checker import NOTHING_YET, choices, family_of, hours_of, wait_after
from tests.support.minutes import operations_of
from tests.support.staff_checker import LARGEST_TEAM
from tests.support.staffed_minutes import Work, make


class Progress(NamedTuple):
    """How far an order has come."""

    made: int
    ready: int
    finish: int


class Move(NamedTuple):
    """An order's next operation on one unit, with the people and the copy of a tool that it uses."""

    start: int
    finish: int
    index: int
    machine: str
    unit: int
    held_until: tuple
    """Pairs of a person or a tool's copy, and the minute from which it is free again."""


class Floor:
    """One factory part of the way through its book, with the durations of one kind. A step gives a new state."""

    def __init__(self, case, name, book, kind):
        self.case = case
        self.name = name
        self.book = book
        self.kind = kind
        self.factory = case.company.factories[name]
        self.opening = case.opening(name)
        self.make = functools.cache(functools.partial(make, self.factory))

    def empty(self):
        """The progress of each order, when each unit is free and after which family, and when all else is free."""
        return tuple(Progress(0, self.opening, self.opening) for _ in self.book), {}, {}

    def unfinished(self, state):
        orders, *_ = state
        return [index for index, order in enumerate(self.book) if orders[index].made < len(operations_of(order))]

    def with_each_team(self, work, free, since, ready, team=()):
        """Yield the times of some work for every choice of people in which each person takes part."""
        if not work.needs_somebody:
            yield self.make(work, (), since, ready)
            return
        for person in self.factory.qualified(work.needs.skill):
            if person not in dict(team):
                larger = (*team, (person, free.get(person, self.opening)))
                made = self.make(work, larger, since, ready)
                if person in made.left_at:
                    yield made
                    if made.lacked_people and len(larger) < LARGEST_TEAM:
                        yield from self.with_each_team(work, free, since, ready, larger)

    def moves(self, state, index):
        orders, units, free = state
        order = self.book[index]
        operation = operations_of(order)[orders[index].made]
        for machine, choice in choices(operation).items():
            duration = self.factory.duration(hours_of(choice, self.kind))
            needs = self.factory.needs(order, operation, machine, duration)
            copies = (
                [("tool", needs.tool, copy) for copy in range(self.factory.tools[needs.tool])] if needs.tool else []
            )
            for unit in range(1, self.case.units(self.name, machine) + 1):
                unit_free, before = units.get((machine, unit), (self.opening, NOTHING_YET))
                changeover = self.case.changeover(before, family_of(order, operation), machine)
                work = Work(machine, unit, changeover, duration, needs)
                for copy in copies or [None]:
                    since = max(unit_free, free.get(copy, unit_free))
                    for made in self.with_each_team(work, free, since, orders[index].ready):
                        tool = [(copy, made.finish)] if copy else []
                        yield Move(made.start, made.finish, index, machine, unit, (*made.left_at.items(), *tool))

    def soonest_finish(self, index, made, ready):
        """Return when an order would end if nothing else were made, and if its steps needed nobody and no tool."""
        finish = ready
        for operation in operations_of(self.book[index])[made:]:
            finish = min(
                self.factory.machine(machine, unit).work(ready, self.factory.duration(hours_of(choice, self.kind)))[1]
                for machine, choice in choices(operation).items()
                for unit in range(1, self.case.units(self.name, machine) + 1)
            )
            ready = finish + wait_after(operation)
        return finish

    def step(self, state, move):
        orders, units, free = state
        order = self.book[move.index]
        made = orders[move.index].made
        operation = operations_of(order)[made]
        progress = Progress(made + 1, move.finish + wait_after(operation), move.finish)
        left_as = (move.finish, family_of(order, operation))
        orders = (*orders[: move.index], progress, *orders[move.index + 1 :])
        return orders, units | {(move.machine, move.unit): left_as}, free | dict(move.held_until)


def value_of(case, factory, finishes):
    """Weight × clock hours late of the dates with no price, and then the cost. Finishes are in the book's order."""
    made = list(zip(case.book, finishes, strict=True))
    unpriced = [(order, finish) for order, finish in made if "late_cost" not in order]
    lateness = sum(order["weight"] * case.minutes_late(order, factory, finish) for order, finish in unpriced)
    cost = sum(case.cost(order, factory, finish) for order, finish in made)
    return round(lateness / 60, 6), round(cost, 6)


def best_value(case, factory):
    """Each plan is met with its operations in the order of their starts. No order ends before its soonest finish."""
    floor = Floor(case, factory, case.book, "expected")
    soonest_finish = functools.cache(floor.soonest_finish)

    def best_from(state, last_start, best):
        unfinished = floor.unfinished(state)
        finishes = [
            soonest_finish(index, made, max(ready, last_start)) if index in unfinished else finish
            for index, (made, ready, finish) in enumerate(state[0])
        ]
        value = value_of(case, factory, finishes)
        if value >= best or not unfinished:
            return min(value, best)
        moves = (move for index in unfinished for move in floor.moves(state, index))
        for move in sorted(moves, key=lambda move: (move.start, move.finish)):
            if move.start >= last_start:
                best = best_from(floor.step(state, move), move.start, best)
        return best

    return best_from(floor.empty(), floor.opening, (math.inf, math.inf))
