"""Making a sequence keep the planners' pins.

A timetable never starts a pinned operation early. Whether it starts late depends on the sequence, so only work that is
expected to end in time may stand ahead of it.
"""

from collections import defaultdict, deque

from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.tickets import Pin
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem, Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable


def resource_of(pin: Pin) -> Resource:
    return Resource(pin.machine, pin.unit)


def pins_alone(problem: Problem) -> Timetable:
    """Return the timetable of the running and the pinned operations, with no other work in their way."""
    table = Timetable(problem)
    for operation, pin in problem.pins.items():
        table.append(resource_of(pin), [operation])
    return table


def in_order_of_start(table: Timetable) -> list[tuple[int, Resource]]:
    """Return a timetable's sequence as one list, in which nothing waits for what comes later."""
    placed = [(operation, resource) for resource, own in table.sequence.items() for operation in own]
    return sorted(placed, key=lambda entry: table.start.item(entry[0], 0))


def with_pins(problem: Problem, sequence: Sequence) -> Sequence:
    return _Pinner(problem, sequence).run() if problem.pins else sequence


class _Pinner:
    def __init__(self, problem: Problem, sequence: Sequence) -> None:
        self.problem = problem
        self.proposed = sequence
        self.table = Timetable(problem)
        self.placed = set(self.table.placed)
        self.ahead: defaultdict[Resource, deque[int]] = defaultdict(deque)
        """The pinned operations that each resource has yet to reach."""

    def run(self) -> Sequence:
        pins = self.problem.pins
        for operation, pin in pins.items():
            if pin.at is not None:
                self.ahead[resource_of(pin)].append(operation)
        for operation, pin in pins.items():
            if pin.at is None:
                self._place(resource_of(pin), operation)

        for operation, resource in in_order_of_start(timetable(self.problem, self.proposed)):
            if operation in pins:
                while operation not in self.placed:
                    self._go_on_to_pin(resource_of(pins[operation]))
            while operation not in self.placed and not self._fits(resource, operation):
                self._go_on_to_pin(resource)
            if operation not in self.placed:
                self._place(resource, operation)
        return self.table.sequence

    def _go_on_to_pin(self, resource: Resource) -> None:
        """Place the resource's next pinned operation, after filling the gap before it with later work that fits."""
        for operation in self.proposed.get(resource, ()):
            is_free = self.problem.follows(operation, self.placed) and operation not in self.problem.pins
            if is_free and operation not in self.placed and self._fits(resource, operation):
                self._place(resource, operation)
        self._place(resource, self.ahead[resource].popleft())

    def _fits(self, resource: Resource, operation: int) -> bool:
        if not self.ahead[resource]:
            return True
        problem = self.problem
        pinned = self.ahead[resource][0]
        families = (problem.operations[operation].family, problem.operations[pinned].family)
        changeover = problem.site.changeovers.hours(resource.machine, *families)
        hours_at = problem.site.machine(resource.machine).hours_at
        through = hours_at(self.table.if_next(resource, operation).finish.item()) + changeover
        return through <= hours_at(problem.pins[pinned].at or problem.now) + TOLERANCE

    def _place(self, resource: Resource, operation: int) -> None:
        self.placed.add(operation)
        if any(self.ahead.values()):
            self.table.append(resource, [operation])
        else:  # no times are needed behind the last pin
            self.table.sequence.setdefault(resource, []).append(operation)
