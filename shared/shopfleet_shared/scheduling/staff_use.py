"""What each unit, person and tool of a complete timetable is busy with, and so which of them an operation waits for."""

from collections import defaultdict

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.staffing import ToolCopy
from shopfleet_shared.scheduling.timetable import Timetable

Use = tuple[int, float, float]
"""An operation, and the instants between which it occupies something."""


class Uses:
    def __init__(self, uses: list[Use]) -> None:
        self._operations = np.array([operation for operation, _, _ in uses], dtype=np.intp)
        self._spans: Floats = np.array([span for _, *span in uses]).reshape(-1, 2)

    def hours(self, timeline: Timeline, since: float, until: float) -> float:
        """Return for how many of a timeline's hours between two instants there is some use."""
        return float(np.diff(timeline.hours_at_each(np.clip(self._spans, since, until))).sum())

    def operations(self, since: float, until: float) -> list[int]:
        overlaps = (self._spans[:, 1] > since + SAME_MOMENT) & (self._spans[:, 0] < until - SAME_MOMENT)
        return list(dict.fromkeys(self._operations[overlaps].tolist()))


class StaffUse:
    def __init__(self, table: Timetable, scenario: int) -> None:
        self.table = table
        self.scenario = scenario
        units: defaultdict[Resource, list[Use]] = defaultdict(list)
        people: defaultdict[Person, list[Use]] = defaultdict(list)
        tools: defaultdict[ToolCopy, list[Use]] = defaultdict(list)
        self.first_person: dict[int, Person] = {}
        for operation, unit in table.placed.items():
            whole = operation, table.start.item(operation, scenario), table.finish.item(operation, scenario)
            units[unit].append(whole)
            if operation in table.staffing.tools:
                tools[table.staffing.tools[operation]].append(whole)
            for person, start, finish in table.staffing.stints(operation, scenario):
                people[person].append((operation, start, finish))
                self.first_person.setdefault(operation, person)
        self._units = {unit: Uses(own) for unit, own in units.items()}
        self.people = {person: Uses(own) for person, own in people.items()}
        self.tools = {copy: Uses(own) for copy, own in tools.items()}

    def hours_lost(self, operation: int, ready: float, start: float) -> tuple[float, float]:
        """Return the hours for which an operation's unit stands idle for want of its person, and of its tool."""
        table = self.table
        unit = table.placed[operation]
        machine = table.problem.site.machine(*unit)
        waited = machine.hours_at(start) - machine.hours_at(ready)
        idle = max(waited - self._units[unit].hours(machine, ready, start) - table.changeovers.item(operation), 0.0)
        without_person = without_tool = 0.0
        if person := self.first_person.get(operation):
            without_person = self.people[person].hours(machine, ready, start) + self.hours_off(operation, ready, start)
        if copy := table.staffing.tools.get(operation):
            without_tool = self.tools[copy].hours(machine, ready, start)
        return (0.0, min(without_tool, idle)) if without_tool >= without_person else (min(without_person, idle), 0.0)

    def hours_off(self, operation: int, since: float, until: float) -> float:
        """Return the hours between two instants in which an operation's unit is open and its first person is off."""
        unit = self.table.placed[operation]
        machine = self.table.problem.site.machine(*unit)
        coverage = self.table.staffing.coverage(unit, (self.first_person[operation],), until)
        return machine.hours_at(until) - machine.hours_at(since) - coverage.seconds_of(0, since, until) / HOUR
