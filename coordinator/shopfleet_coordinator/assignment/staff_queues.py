"""An estimate of how long an order waits for people and tools at a factory, and of how long it makes others wait.

Each tool is a queue sorted by Smith's rule. So is each group of operators who share a skill, which holds all the work
that only they can do, and so are all operators together. Hours are the company's.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from shopfleet_coordinator.assignment.workload import Queue
from shopfleet_shared.domain.calendar import DAY
from shopfleet_shared.domain.routes import Mode, Operation
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.jobs import operations_of, running_of

CAPACITY_DAYS = 14
"""The capacity of a group is its mean over this many days, and never less than `LEAST_CAPACITY` people."""
LEAST_CAPACITY = 0.05

Pool = frozenset[str] | str
"""Some operators, or the name of a tool."""


class StaffWait(NamedTuple):
    reached: float
    """The instant at which the order's turn comes in the longest of its queues."""
    last_in_line: float
    """The same, if the order went behind all other work."""
    cost_to_others: float


class StaffQueues:
    def __init__(self, site: Site, now: float, held: Iterable[Ticket]) -> None:
        self.site = site
        self.now = now
        self._queues: dict[Pool, Queue] = {}
        self._taken: dict[Pool, float] = {}
        """The hours that are ahead of every new order: the running work, and what the batch has added so far."""
        self._work: list[tuple[Ticket, dict[Pool, float]]] = []
        for ticket in held:
            operations = operations_of(ticket, site)
            if running := running_of(ticket, site, now):
                left = Mode(running.resource.machine, running.remaining.at_speed(1 / site.factory.speed))
                requirements = operations[0].requirements.after(running.worked)
                self._put_ahead([operations[0]._replace(modes=(left,), requirements=requirements)])
            self._work.append((ticket, self._hours(operations[1:] if running else operations)))
        self._capacities: dict[Pool, float] = {}

    def wait(self, ticket: Ticket, behind_all: bool) -> StaffWait:
        own = self._hours(operations_of(ticket, self.site))
        ahead = last = cost = 0.0
        for pool in self._pools(own):
            queue, capacity, hours = self._queue(pool), self._capacity(pool), _within(own, pool)
            hours_ahead, weight_behind = queue.around(hours, ticket.order.weight)
            taken = _within(self._taken, pool)
            # Several people or copies take the first orders side by side, so those do not wait for each other.
            beside = hours * max(capacity - 1, 0.0) / 2
            ahead = max(ahead, ((queue.hours if behind_all else hours_ahead) + taken - beside) / capacity)
            last = max(last, (queue.hours + taken - beside) / capacity)
            cost = max(cost, weight_behind * hours / capacity if queue.hours + taken > beside else 0.0)
        return StaffWait(self._after(ahead), self._after(last), cost)

    def take(self, ticket: Ticket) -> None:
        self._put_ahead(operations_of(ticket, self.site))

    def _put_ahead(self, operations: Iterable[Operation]) -> None:
        for pool, hours in self._hours(operations).items():
            self._taken[pool] = self._taken.get(pool, 0.0) + hours

    def _after(self, hours: float) -> float:
        company = self.site.company
        return company.finish_at(company.hours_at(self.now) + hours) if hours > 0 else self.now

    def _hours(self, operations: Iterable[Operation]) -> dict[Pool, float]:
        """Return the expected hours that some operations need of each pool. Alternatives share theirs equally."""
        site = self.site
        hours: dict[Pool, float] = {}
        for operation in operations:
            for machine, duration in operation.modes:
                whole = duration.expected / site.factory.speed
                skill, attended, tool = site.factory.needs(operation.requirements, machine)
                if skill and attended:
                    pool = frozenset(person.operator for person in site.skilled(skill, machine).everybody)
                    hours[pool] = hours.get(pool, 0.0) + min(whole, attended) / len(operation.modes)
                if tool:
                    hours[tool] = hours.get(tool, 0.0) + whole / len(operation.modes)
        return hours

    def _pools(self, hours: dict[Pool, float]) -> Iterator[Pool]:
        yield from hours
        if any(isinstance(pool, frozenset) for pool in hours):
            yield frozenset(self.site.factory.operators)

    def _queue(self, pool: Pool) -> Queue:
        if pool not in self._queues:
            queue = self._queues[pool] = Queue()
            for ticket, own in self._work:
                if hours := _within(own, pool):
                    queue.add(ticket.arrival, hours, ticket.order.weight)
        return self._queues[pool]

    def _capacity(self, pool: Pool) -> float:
        """Return the hours of work that a pool does in each of the company's hours."""
        if isinstance(pool, str):
            return self.site.factory.tools.get(pool, 1)
        if pool not in self._capacities:
            lines = [self.site.company, *map(self.site.person, self.site.people(sorted(pool)))]
            company, *people = (it.hours_at(self.now + CAPACITY_DAYS * DAY) - it.hours_at(self.now) for it in lines)
            self._capacities[pool] = max(sum(people) / company if company else len(people), LEAST_CAPACITY)
        return self._capacities[pool]


def _within(hours: dict[Pool, float], pool: Pool) -> float:
    """Return the hours that nothing outside a pool can serve."""
    if isinstance(pool, str):
        return hours.get(pool, 0.0)
    return sum(own for other, own in hours.items() if isinstance(other, frozenset) and other <= pool)
