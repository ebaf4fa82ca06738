"""Assigning orders with routes: by the load on each machine, then by moves and swaps. See docs/assignment.md."""

from collections.abc import Sequence

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch
from shopfleet_coordinator.assignment.workload import hours_by_machine
from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.scheduling.features import Feature

IMPROVING_CELLS = 20_000_000


def assign_routed(batch: Batch) -> Assignment:
    loads = _Loads(batch)
    cells = IMPROVING_CELLS * batch.planning.effort
    waiting = loads.waiting_model()
    if batch.planning.criterion == "profit":
        choice = waiting.improve(waiting.greedy(loads.hours.sum(axis=1) / loads.weight), cells)
        return Assignment(choice, waiting.added(choice), waiting.value(choice), loads.cost_bound())
    levelling = loads.levelling_model()
    choice = levelling.improve(levelling.greedy(-loads.hours.sum(axis=1)), cells)
    return Assignment(choice, waiting.added(choice), loads.makespan(choice), loads.makespan_bound())


class _Quadratic:
    """A quadratic cost: one term for each order at its factory, and one for each pair of orders at one factory."""

    def __init__(self, alone: Floats, together: Sequence[Floats]) -> None:
        self.alone = alone
        self.together = together
        self.rows = np.arange(len(alone))
        for pairs in together:
            np.fill_diagonal(pairs, 0.0)

    def added(self, choice: Ints) -> Floats:
        shared = [pairs[:, choice == at].sum(axis=1) for at, pairs in enumerate(self.together)]
        added: Floats = self.alone + np.array(shared).T
        return added

    def value(self, choice: Ints) -> float:
        return float((self.added(choice) + self.alone)[self.rows, choice].sum() / 2)

    def greedy(self, ranks: Floats) -> Ints:
        """Place each order where it adds least, starting with the order of the lowest rank."""
        choice = np.empty_like(self.rows)
        added = self.alone.copy()
        for order in np.argsort(ranks, kind="stable").tolist():
            best = choice[order] = added[order].argmin()
            added[:, best] += self.together[best][order]
        return choice

    def improve(self, choice: Ints, cells: float) -> Ints:
        """Make the best move or swap until none lowers the cost, or until the budget of `cells` is spent."""
        for _ in range(int(cells / (len(choice) ** 2 + 2000)) + 1):
            added = self.added(choice)
            move = added - added[self.rows, choice][:, None]
            shared = np.array([self.together[at][order] for order, at in enumerate(choice.tolist())])
            swap = move[:, choice] - shared
            swap = np.where(choice[:, None] == choice, np.inf, swap + swap.T)
            if min(move.min(), swap.min()) > -1e-11 * added[self.rows, choice].sum():
                break
            if move.min() <= swap.min():
                order, factory = divmod(int(move.argmin()), move.shape[1])
                choice[order] = factory
            else:
                one, other = divmod(int(swap.argmin()), len(choice))
                choice[[one, other]] = choice[[other, one]]
        return choice


class _Loads:
    """The loads that a batch puts on the machines, as matrices over orders, factories and machines."""

    def __init__(self, batch: Batch) -> None:
        needs = [hours_by_machine(ticket) for ticket in batch.tickets]
        self.batch = batch
        self.machines = list({machine: None for need in needs for machine in need})
        self.hours = np.array([[need.get(machine, 0.0) for machine in self.machines] for need in needs])
        self.weight = np.array([ticket.order.weight for ticket in batch.tickets])
        self.waited = batch.hours_waited()
        factories = [candidate.site.factory for candidate in batch.candidates]
        speed = np.array([factory.speed for factory in factories])
        units = np.array([[factory.units(machine) for machine in self.machines] for factory in factories])
        self.capacity = units * speed[:, None]
        self.units = np.maximum(units, 1)
        self.pace = 1 / (self.units * speed[:, None])
        """[factory, machine]: the hours by which one hour of work there holds up the queue."""
        self.ahead = batch.hours_ahead()
        self.route = np.where(batch.eligible(), self.ahead + self.hours.sum(axis=1)[:, None] / speed, np.inf)
        """[order, factory]: the hours until the order is finished, if it never waits."""
        running = [workload.busy(site, now) for site, workload, now in batch.candidates]
        self.busy = np.array([[own.get(machine, 0.0) for machine in self.machines] for own in running]) / self.units
        queued = [
            [candidate.workload.queues[machine].hours for machine in self.machines] for candidate in batch.candidates
        ]
        self.held = self.busy + np.array(queued) * self.pace

    def waiting_model(self) -> _Quadratic:
        """Model each machine as a queue sorted by Smith's rule. An order waits in every queue on its route."""
        alone = self.weight[:, None] * (self.waited[:, None] + self.route + (self.hours > 0) @ self.busy.T)
        together = {tuple(pace): np.zeros((len(alone), len(alone))) for pace in self.pace}
        for machine, name in enumerate(self.machines):
            users = np.flatnonzero(self.hours[:, machine])
            hours = self.hours[users, machine]
            weight = self.weight[users]
            for at, candidate in enumerate(self.batch.candidates):
                alone[users, at] += candidate.workload.queues[name].delay_cost(hours, weight) * self.pace[at, machine]
            delay = np.outer(hours, weight)
            for pace, pairs in together.items():
                pairs[np.ix_(users, users)] += np.minimum(delay, delay.T) * pace[machine]
        return _Quadratic(alone, [together[tuple(pace)] for pace in self.pace])

    def levelling_model(self) -> _Quadratic:
        """Return the sum of the squared loads of all machines, which is least when the loads are balanced."""
        shares = [self.hours * pace for pace in self.pace]
        alone = np.array(
            [(share * (share + 2 * held)).sum(axis=1) for share, held in zip(shares, self.held, strict=True)]
        ).T
        return _Quadratic(np.where(np.isfinite(self.route), alone, np.inf), [2 * share @ share.T for share in shares])

    def makespan(self, choice: Ints) -> float:
        new = np.array([self.hours[choice == at].sum(axis=0) for at in range(len(self.pace))])
        return float(max((self.held + new * self.pace).max(), self.route[np.arange(len(choice)), choice].max()))

    def cost_bound(self) -> float:
        return float((self.weight * (self.waited + self.route.min(axis=1))).sum())

    def makespan_bound(self) -> float:
        """Queues that hold work with alternatives are left out, because that work may go to another machine."""
        is_flexible = [[it.workload.features[Feature.ALTERNATIVES] > 0] for it in self.batch.candidates]
        held = np.where(is_flexible, self.busy, self.held)
        pooled = (self.hours.sum(axis=0) + (held * self.capacity).sum(axis=0)) / self.capacity.sum(axis=0)
        return float(max(pooled.max(), held.max(), self.route.min(axis=1).max()))
