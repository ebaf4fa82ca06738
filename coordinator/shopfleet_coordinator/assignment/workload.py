"""A summary of the work that a factory holds, so that a new order is priced without reading the whole backlog."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.features import Feature, features_among
from shopfleet_shared.scheduling.jobs import operations_of, running_of
from shopfleet_shared.scheduling.start_rules import START_RULES


class _Sums(NamedTuple):
    """For each position in a queue: the order's hours over weight, the hours ahead and the weight behind."""

    ratios: Floats
    hours_ahead: Floats
    weight_behind: Floats


class Queue:
    """The unstarted work at one machine, sorted by Smith's rule, which gives the least expected cost."""

    def __init__(self) -> None:
        self._rows: Floats = np.empty((4, 0))
        """The rows are the ratio, hours, weight and arrival. The columns are orders, sorted by the first row."""
        self._sums: _Sums | None = None
        self._added: dict[int, tuple[float, float]] = {}
        self._removed: list[int] = []

    def add(self, arrival: int, hours: float, weight: float) -> None:
        self._added[arrival] = hours, weight
        self._sums = None

    def remove(self, arrival: int) -> None:
        if self._added.pop(arrival, None) is None:
            self._removed.append(arrival)
        self._sums = None

    @property
    def hours(self) -> float:
        return float(self._summed().hours_ahead[-1])

    def around(self, hours: float, weight: float) -> tuple[float, float]:
        """Return the hours that would be ahead of a new order in the queue, and the weight that would be behind it."""
        sums = self._summed()
        place = sums.ratios.searchsorted(hours / weight, side="right")
        return sums.hours_ahead.item(place), sums.weight_behind.item(place)

    def delay_cost(self, hours: Floats, weight: Floats) -> Floats:
        """Return, for each new order alone at speed 1, the cost of its wait plus that of the delay that it causes."""
        sums = self._summed()
        place = sums.ratios.searchsorted(hours / weight, side="right")
        cost: Floats = weight * sums.hours_ahead[place] + hours * sums.weight_behind[place]
        return cost

    def _summed(self) -> _Sums:
        if self._sums is None:
            self._apply_changes()
            ratios, hours, weights, _ = self._rows
            ahead = np.concatenate([[0.0], np.cumsum(hours)])
            behind = np.concatenate([np.cumsum(weights[::-1])[::-1], [0.0]])
            self._sums = _Sums(ratios, ahead, behind)
        return self._sums

    def _apply_changes(self) -> None:
        if self._removed:
            self._rows = self._rows[:, ~np.isin(self._rows[-1], self._removed)]
            self._removed.clear()
        if self._added:
            entries = [(hours / weight, hours, weight, arrival) for arrival, (hours, weight) in self._added.items()]
            new = np.array(sorted(entries)).T
            self._rows = np.insert(self._rows, self._rows[0].searchsorted(new[0]), new, axis=1)
            self._added.clear()


class Workload:
    def __init__(self, tickets: Iterable[Ticket] = ()) -> None:
        self.tickets: dict[str, Ticket] = {}
        self.started: dict[str, Ticket] = {}
        self.queues: defaultdict[str, Queue] = defaultdict(Queue)
        self.features: Counter[str] = Counter()
        """How many of the orders have each feature."""
        self._families: Counter[tuple[str, str]] = Counter()
        self._families_at: Site | None = None
        """The site for which the families are counted. They are counted only once `families` has been called."""
        for ticket in tickets:
            self.add(ticket)

    def add(self, ticket: Ticket) -> None:
        self.tickets[ticket.order.id] = ticket
        self._count(ticket, 1)
        if ticket.logs:
            self.started[ticket.order.id] = ticket
        for machine, hours in hours_by_machine(ticket).items():
            self.queues[machine].add(ticket.arrival, hours, ticket.order.weight)

    def remove(self, ticket: Ticket) -> None:
        del self.tickets[ticket.order.id]
        self._count(ticket, -1)
        self.started.pop(ticket.order.id, None)
        for machine in hours_by_machine(ticket):
            self.queues[machine].remove(ticket.arrival)

    def families(self, site: Site) -> list[tuple[str, str]]:
        """Return each pair of a machine and a family for which the factory holds work."""
        if site is not self._families_at:
            self._families_at = site
            self._families = Counter(it for ticket in self.tickets.values() for it in families_of(ticket, site))
        return [pair for pair, count in self._families.items() if count]

    def _count(self, ticket: Ticket, change: int) -> None:
        for pair in families_of(ticket, self._families_at) if self._families_at else ():
            self._families[pair] += change
        for feature in order_features(ticket.order):
            self.features[feature] += change

    def busy(self, site: Site, now: float) -> dict[str, float]:
        """Return the working hours that each machine is still expected to need for its running operations."""
        hours: defaultdict[str, float] = defaultdict(float)
        for ticket in self.started.values():
            if running := running_of(ticket, site, now):
                machine = running.resource.machine
                timeline = site.machine(machine)
                # Under a manual clock, a report may state a start that the clock has yet to reach.
                until_start = max(timeline.hours_at(running.since) - timeline.hours_at(now), 0.0)
                hours[machine] += until_start + running.remaining.expected
        return dict(hours)

    def hours(self, site: Site, now: float) -> float:
        """Return the working hours that all the held work is expected to need."""
        queued = sum(queue.hours for queue in self.queues.values()) / site.factory.speed
        return queued + sum(self.busy(site, now).values())

    def longest_queue(self, site: Site) -> float:
        """Return the working hours that the busiest machine needs for the work that has yet to start."""
        hours = (queue.hours / max(site.factory.units(machine), 1) for machine, queue in self.queues.items())
        return max(hours, default=0.0) / site.factory.speed

    def running_on(self, machine: str) -> dict[int, Ticket]:
        """Return the ticket that is running on each busy unit of a machine."""
        started = self.started.values()
        return {it.running.unit: it for it in started if it.running and machine in it.unfinished[0].machines}


def order_features(order: Order) -> set[str]:
    """Return the features that an order brings to a problem, apart from the shape of its route.

    Operators and tools are among them if the order would need any at a factory that lists them.
    """
    features = {rule.feature for rule in START_RULES if rule.applies_to(order)}
    if order.due:
        features.add(Feature.DUE_DATES)
    if order.late_cost:
        features.add(Feature.LATE_COSTS)
    if order.operations or order.skill:
        features.add(Feature.OPERATORS)
    if order.tool:
        features.add(Feature.TOOLS)
    for step in order.operations:
        if step.tool:
            features.add(Feature.TOOLS)
        if step.alternatives or step.wait_hours:
            features |= features_among({Feature.ALTERNATIVES: step.alternatives, Feature.WAITS: step.wait_hours})
    return features


def families_of(ticket: Ticket, site: Site) -> list[tuple[str, str]]:
    return [(machine, operation.family) for operation in operations_of(ticket, site) for machine in operation.machines]


def hours_by_machine(ticket: Ticket) -> dict[str, float]:
    """Return the expected hours, at speed 1, that the unstarted part of an order needs on each machine.

    An operation with alternatives is shared equally among them.
    """
    if not ticket.order.operations and not ticket.logs:  # a shortcut for plain orders, which saves time and memory
        return {LINE: ticket.expected_hours}
    hours: dict[str, float] = {}
    for operation in ticket.unstarted:
        for machine, duration in operation.modes:
            hours[machine] = hours.get(machine, 0.0) + duration.expected / len(operation.modes)
    return hours
