"""Making a sequence keep the planners' pins.

A timetable never starts a pinned operation early. Whether it starts late depends on the sequence, so only work that is
expected to end in time may stand ahead of it.
"""

from collections import defaultdict, deque
from dataclasses import astuple

from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.tickets import Pin
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence, Team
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
    if table.problem.is_staffed:
        return [(operation, table.placed[operation]) for operation in table.sequence.teams]
    placed = [(operation, resource) for resource, own in table.sequence.items() for operation in own]
    return sorted(placed, key=lambda entry: table.start.item(entry[0], 0))


def with_pins(problem: Problem, sequence: Sequence) -> Sequence:
    if not problem.pins:
        return sequence
    return (_StaffedPinner if problem.is_staffed else _Pinner)(problem, sequence).run()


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
        hours_at = problem.site.machine(*resource).hours_at
        through = hours_at(self.table.if_next(resource, operation).finish.item()) + changeover
        return through <= hours_at(problem.pins[pinned].at or problem.now) + TOLERANCE

    def _place(self, resource: Resource, operation: int) -> None:
        self.placed.add(operation)
        if any(self.ahead.values()):
            self.table.append(resource, [operation])
        else:  # no times are needed behind the last pin
            self.table.sequence.setdefault(resource, []).append(operation)


class _StaffedPinner:
    """A pinned operation needs its person and its tool in time too. It keeps those that it has with no other work."""

    def __init__(self, problem: Problem, sequence: Sequence) -> None:
        self.problem = problem
        self.proposed = timetable(problem, sequence)
        self.table = Timetable(problem)
        self.alone = pins_alone(problem)
        self.ahead = list(problem.pins)
        """The pinned operations that have yet to be placed."""

    def run(self) -> Sequence:
        for operation in [it for it, pin in self.problem.pins.items() if pin.at is None]:
            self._place_pin(operation)
        for operation, unit in in_order_of_start(self.proposed):
            if operation in self.problem.pins:
                self._place_pin(operation)
                continue
            team = self.proposed.staffing.teams[operation]
            while (pinned := self._held_up_by(operation, unit, team)) is not None:
                self._place_pin(pinned)
            self.table.append(unit, [operation], team=team)
        return self.table.sequence

    def _place_pin(self, operation: int) -> None:
        """Place a pinned operation, after the earlier ones with which it shares anything."""
        if operation not in self.ahead:
            return
        for earlier in self.ahead[: self.ahead.index(operation)]:
            if not self._uses(earlier).isdisjoint(self._uses(operation)):
                self._place_pin(earlier)
        self.ahead.remove(operation)
        self.table.append(self.alone.placed[operation], [operation], team=self.alone.staffing.teams[operation])

    def _uses(self, pinned: int) -> set[tuple[str, tuple[str, int]]]:
        staffing = self.alone.staffing
        tools = [("tool", astuple(staffing.tools[pinned]))] if pinned in staffing.tools else []
        return {("unit", self.alone.placed[pinned]), *tools, *(("person", it) for it in staffing.teams[pinned].people)}

    def _held_up_by(self, operation: int, unit: Resource, team: Team) -> int | None:
        """Return a pinned operation that would start late if this operation were placed now."""
        if not self.ahead:
            return None
        problem = self.problem
        times = self.table.if_next(unit, operation, team=team)
        held = {("unit", (unit.machine, unit.unit)): times.finish.item()}
        if tool := problem.needs[problem.mode_on(unit.machine, operation)].tool:
            held["tool", (tool, times.team.tool_copy)] = times.finish.item()
        for person, release in self.table.staffing.releases(times.team, times.attended) if times.attended else ():
            held["person", person] = release.item()
        for pinned in self.ahead:
            own = self.alone.placed[pinned]
            before = problem.operations[operation].family if own == unit else self.table.last_family(own)
            changeover = problem.site.changeovers.hours(own.machine, before, problem.operations[pinned].family)
            free = max((held[it] for it in self._uses(pinned) if it in held), default=None)
            hours_at = problem.site.machine(*own).hours_at
            if free and hours_at(free) + changeover > hours_at(self.alone.start.item(pinned, 0)) + TOLERANCE:
                return pinned
        return None
