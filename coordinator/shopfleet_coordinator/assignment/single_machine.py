"""Assigning orders that each need one machine. docs/assignment.md derives the costs and the bounds."""

import math

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch
from shopfleet_shared.arrays import Floats, Ints

IMPROVING_CELLS = 400_000
"""At most this many moves and swaps are priced for one batch."""
SWAP_REACH = 24
"""An order is swapped only with one of this many orders that follow it by Smith's rule."""


def assign_single_machine(batch: Batch, machine: str) -> Assignment:
    keys = [(ticket.expected_hours / ticket.order.weight, ticket.order.id) for ticket in batch.tickets]
    smith = sorted(range(len(keys)), key=keys.__getitem__)
    lines = _Lines(batch, machine, smith)
    cells = IMPROVING_CELLS * batch.planning.effort
    if batch.planning.criterion == "profit":
        choice = lines.reduce_cost(lines.by_least_cost(), np.inf, cells)
        value = lines.cost(choice)
        bound = lines.cost_bound()
    else:
        choice = lines.reduce_makespan(lines.by_longest_first(), cells)
        choice = lines.reduce_cost(choice, lines.loads(choice).max(), cells)
        value = float(lines.loads(choice).max())
        bound = lines.makespan_bound()
    if math.isclose(bound, value, rel_tol=1e-9):  # the two are summed in different ways, and may differ by rounding
        bound = value
    given = np.argsort(smith)
    return Assignment(choice[given], lines.added_cost(choice)[given], value, bound)


class _Lines:
    """The batch, sorted by Smith's rule, on one machine at each factory. Matrices are [order, factory]."""

    def __init__(self, batch: Batch, machine: str, smith: list[int]) -> None:
        tickets = [batch.tickets[at] for at in smith]
        self.rows = np.arange(len(tickets))
        self.hours = np.array([ticket.expected_hours for ticket in tickets])
        self.weight = np.array([ticket.order.weight for ticket in tickets])
        self.speed = np.array([candidate.site.factory.speed for candidate in batch.candidates])
        self.takes = np.where(np.array(batch.eligible())[smith], self.hours[:, None] / self.speed, np.inf)

        running = [workload.busy(site, now) for site, workload, now in batch.candidates]
        busy = batch.hours_ahead() + np.array([hours.get(machine, 0.0) for hours in running])
        # Work that has overrun is expected to end at any moment, but a machine that is really free is the safer choice.
        self.occupied = np.array([machine in hours for hours in running]) * 1e-9
        queues = [candidate.workload.queues[machine] for candidate in batch.candidates]
        self.held = busy + np.array([queue.hours for queue in queues]) / self.speed
        waited = batch.hours_waited()[smith]
        delay = np.array([queue.delay_cost(self.hours, self.weight) for queue in queues]).T / self.speed
        self.alone = self.weight[:, None] * (waited[:, None] + busy + self.takes) + delay
        """The cost that each order would add if it were the only order of the batch."""

    def by_least_cost(self) -> Ints:
        choice = np.empty_like(self.rows)
        load = self.occupied.copy()
        for order, weight in enumerate(self.weight.tolist()):
            best = choice[order] = (self.alone[order] + weight * load).argmin()
            load[best] += self.takes[order, best]
        return choice

    def by_longest_first(self) -> Ints:
        choice = np.empty_like(self.rows)
        load = self.held + self.occupied
        for order in np.lexsort((-self.hours, np.isfinite(self.takes).sum(axis=1) > 1)).tolist():
            best = choice[order] = (load + self.takes[order]).argmin()
            load[best] += self.takes[order, best]
        return choice

    def loads(self, choice: Ints) -> Floats:
        loads: Floats = self.held + np.bincount(choice, self.takes[self.rows, choice], len(self.speed))
        return loads

    def added_cost(self, choice: Ints) -> Floats:
        """Return the cost that each order adds at each factory, with the other orders placed as in `choice`."""
        there = choice[:, None] == np.arange(len(self.speed))
        hours = there * self.hours[:, None]
        weight = there * self.weight[:, None]
        ahead = np.cumsum(hours, axis=0) - hours
        behind = weight.sum(axis=0) - np.cumsum(weight, axis=0)
        added: Floats = self.alone + (self.weight[:, None] * ahead + self.hours[:, None] * behind) / self.speed
        return added

    def cost(self, choice: Ints) -> float:
        """Return the cost of the whole batch. The added costs count each delay between two new orders twice."""
        return float((self.added_cost(choice) + self.alone)[self.rows, choice].sum() / 2)

    def reduce_cost(self, choice: Ints, limit: float, cells: float) -> Ints:
        """Move and swap orders while that lowers the cost and takes no factory's load past `limit`."""
        rows = self.rows
        factories = len(self.speed)
        partner = np.minimum(rows[:, None] + np.arange(1, min(SWAP_REACH, len(rows)) + 1), len(rows) - 1)
        mutual = self.hours[:, None] * self.weight[partner]
        for _ in range(int(cells / (partner.size + self.alone.size)) if factories > 1 else 0):
            added = self.added_cost(choice)
            move = added - added[rows, choice][:, None]
            mine = choice[:, None]
            theirs = choice[partner]
            swap = (
                move[rows[:, None], theirs]
                + move[partner, mine]
                - mutual / self.speed[mine]
                - mutual / self.speed[theirs]
            )
            swap[mine == theirs] = np.inf
            if limit < np.inf:
                room = limit * (1 + 1e-12) - self.loads(choice)
                own = self.takes[rows, choice]
                move[self.takes > room] = np.inf
                swap[self.takes[rows[:, None], theirs] - own[partner] > room[theirs]] = np.inf
                swap[self.takes[partner, mine] - own[:, None] > room[mine]] = np.inf
            changes = np.hstack([move, swap])
            pick = changes.argmin(axis=1)
            change = changes.min(axis=1)
            better = np.flatnonzero(change < -1e-11 * added[rows, choice])
            if not len(better):
                break
            touched: set[int] = set()  # changes between separate pairs of factories do not affect each other
            before = choice.copy()
            for order in better[np.argsort(change[better], kind="stable")][: 8 * factories].tolist():
                other = partner[order, pick[order] - factories] if pick[order] >= factories else None
                source = before[order]
                target = pick[order] if other is None else before[other]
                if touched.isdisjoint((source, target)):
                    touched.update((source, target))
                    choice[order] = target
                    if other is not None:
                        choice[other] = source
        return choice

    def reduce_makespan(self, choice: Ints, cells: float) -> Ints:
        """Move and swap orders out of the factory that finishes last, while that lets it finish sooner."""
        while cells > 0:
            loads = self.loads(choice)
            own = self.takes[self.rows, choice]
            last = loads.argmax()
            leaving = np.flatnonzero(choice == last)
            leaving = leaving[:: 1 + len(leaving) // 50]
            if not len(leaving):
                break
            rest = loads[last] - own[leaving, None]
            move = np.maximum(rest, loads + self.takes[leaving])
            swap = np.maximum(rest + self.takes[:, last], loads[choice] - own + self.takes[leaving][:, choice])
            swap[:, choice == last] = np.inf
            finish = np.hstack([move, swap])
            cells -= finish.size / 4 + 1000
            row, column = divmod(int(finish.argmin()), finish.shape[1])
            if finish[row, column] >= loads[last] * (1 - 1e-12):
                break
            if (other := column - len(loads)) < 0:
                choice[leaving[row]] = column
            else:
                choice[leaving[row]] = choice[other]
                choice[other] = last
        return choice

    def cost_bound(self) -> float:
        """Return the lower bound of Eastman, Even and Isaacs, extended to speeds, eligibility and held work."""
        own = self.weight[:, None] * self.hours[:, None] / self.speed
        pooled = (self.weight * (np.cumsum(self.hours) - self.hours / 2)).sum() / self.speed.sum()
        return float(max((self.alone - own / 2).min(axis=1).sum() + pooled, self.alone.min(axis=1).sum()))

    def makespan_bound(self) -> float:
        pooled = (self.hours.sum() + (self.held * self.speed).sum()) / self.speed.sum()
        return float(max(pooled, self.held.max(), (self.held + self.takes).min(axis=1).max()))
