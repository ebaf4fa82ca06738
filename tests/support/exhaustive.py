"""The best plan of a tiny book, found by trying every sequence on every choice of units.

It is written from the docs, and must import nothing of the product.
No finish gains from a later start, so it is enough to start each operation as soon as its turn allows.
"""

import functools
import math
from typing import NamedTuple

from tests.support.checker import NOTHING_YET, choices, family_of, hours_of, wait_after
from tests.support.minutes import operations_of


class Progress(NamedTuple):
    """How far an order has come."""

    made: int
    ready: int
    finish: int


class Move(NamedTuple):
    """An order's next operation on one unit."""

    start: int
    finish: int
    index: int
    machine: str
    unit: int


class Floor:
    """One factory part of the way through its book, with the durations of one kind. A step gives a new state."""

    def __init__(self, case, name, book, kind):
        self.case = case
        self.name = name
        self.book = book
        self.kind = kind
        self.factory = case.company.factories[name]
        self.opening = case.opening(name)
        self.work = functools.cache(lambda machine, ready, length: self.factory.machine(machine).work(ready, length))

    def empty(self):
        """The progress of each order, and when each unit is free, after which family."""
        return tuple(Progress(0, self.opening, self.opening) for _ in self.book), {}

    def unfinished(self, state):
        orders, _ = state
        return [index for index, order in enumerate(self.book) if orders[index].made < len(operations_of(order))]

    def moves(self, state, index):
        orders, units = state
        order = self.book[index]
        operation = operations_of(order)[orders[index].made]
        for machine, choice in choices(operation).items():
            duration = self.factory.duration(hours_of(choice, self.kind))
            for unit in range(self.case.units(self.name, machine)):
                free, before = units.get((machine, unit), (self.opening, NOTHING_YET))
                changeover = self.case.changeover(before, family_of(order, operation), machine)
                set_up = self.work(machine, free, changeover)[1] if changeover else free
                start, finish = self.work(machine, max(set_up, orders[index].ready), duration)
                yield Move(start, finish, index, machine, unit)

    def step(self, state, move):
        orders, units = state
        order = self.book[move.index]
        made = orders[move.index].made
        operation = operations_of(order)[made]
        progress = Progress(made + 1, move.finish + wait_after(operation), move.finish)
        left_as = (move.finish, family_of(order, operation))
        orders = (*orders[: move.index], progress, *orders[move.index + 1 :])
        return orders, units | {(move.machine, move.unit): left_as}


def value_of(case, factory, finishes):
    """Weight × clock hours late of the dates with no price, and then the cost. Finishes are in the book's order."""
    made = list(zip(case.book, finishes, strict=True))
    unpriced = [(order, finish) for order, finish in made if "late_cost" not in order]
    lateness = sum(order["weight"] * case.minutes_late(order, factory, finish) for order, finish in unpriced)
    cost = sum(case.cost(order, factory, finish) for order, finish in made)
    return round(lateness / 60, 6), round(cost, 6)


def best_value(case, factory):
    """Each plan is met with its operations in the order of their starts. A value only grows as work is added."""
    floor = Floor(case, factory, case.book, "expected")

    def best_from(state, last_start, best):
        value = value_of(case, factory, [progress.finish for progress in state[0]])
        unfinished = floor.unfinished(state)
        if value >= best or not unfinished:
            return min(value, best)
        for move in sorted(move for index in unfinished for move in floor.moves(state, index)):
            if move.start >= last_start:
                best = best_from(floor.step(state, move), move.start, best)
        return best

    return best_from(floor.empty(), floor.opening, (math.inf, math.inf))
