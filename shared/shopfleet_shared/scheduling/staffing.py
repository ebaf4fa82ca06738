"""The part of a timetable that keeps track of people and tools.

A person serves one operation after another, in the order in which they are placed, and so does each copy of a tool.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.calendar import DAY, HOUR, Period
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Needs, Person, Stint
from shopfleet_shared.domain.timeline import DECIMALS, Timeline, timeline_of
from shopfleet_shared.scheduling.coverage import Coverage, coverage_of
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Team


@dataclass(frozen=True, slots=True)
class ToolCopy:
    tool: str
    copy: int


class Task(NamedTuple):
    """An operation that is about to be placed on a unit. The arrays have a value for each scenario."""

    operation: int
    unit: Resource
    needs: Needs
    changeover: float
    hours: Floats
    free: Floats
    """The instant from which the unit can be changed over."""
    ready: Floats

    @property
    def needs_person(self) -> bool:
        return bool(self.needs.skill and (self.needs.attended or self.changeover))


class Attended(NamedTuple):
    """How a team attends to an operation. The arrays have a value for each scenario."""

    coverage: Coverage
    free: Floats
    """The instant from which each person can attend to it, as [person, scenario]."""
    changeover: float
    start: Floats
    until: Floats
    """The instant from which the operation needs nobody."""


class Staffing:
    def __init__(self, problem: Problem, scenarios: int) -> None:
        self.problem = problem
        self.teams: dict[int, Team] = {}
        """The team of each operation that has been placed."""
        self.attended: dict[int, Attended] = {}
        self.tools: dict[int, ToolCopy] = {}
        now = np.full(scenarios, problem.now)
        self.free: defaultdict[Person | ToolCopy, Floats] = defaultdict(lambda: now)
        """When each person and each copy of a tool has served all that it has been given."""
        self.last_start: dict[Person, float] = {}
        """The start, in the first scenario, of the last operation that each person has been given."""
        self._reserved: dict[Person, Timeline] = {}
        self._coverages: dict[tuple[Resource, tuple[Person, ...]], Coverage] = {}

    def line(self, person: Person) -> Timeline:
        """Return when a person is at work, and is not reserved for running work."""
        return self._reserved.get(person) or self.problem.site.person(person)

    def free_during_stoppages(self, expected: "Staffing") -> None:
        """Free the people of running work for the time in which its unit is down or closed. Only that has been booked.

        They are reserved instead for the stints that the work has afterwards on `expected` durations.
        """
        site, running = self.problem.site, self.problem.running
        stints = sorted(
            ((it, operation) for operation in running for it in expected.stints(operation, 0)),
            key=lambda it: it[0].start,
        )
        busy_until: dict[Person, float] = {}
        later: defaultdict[Person, list[Period]] = defaultdict(list)
        for (person, start, finish), operation in stints:
            since = busy_until.setdefault(person, self.problem.now)
            at_work, unit = site.person(person), site.machine(*running[operation].resource)
            if person in later or any(
                _is_closed(unit, max(it.opens, since), min(it.closes, start)) for it in at_work.spans(since, start)
            ):
                later[person].append(Period(since=_moment(start), until=_moment(finish)))
            else:
                busy_until[person] = finish
        for person, periods in later.items():
            calendar, absences = site.person(person).source
            self._reserved[person] = timeline_of(calendar, (*absences, *periods))
            self.free[person] = np.minimum(self.free[person], busy_until[person])
            self.last_start[person] = self.problem.now
        self._coverages.clear()

    def fits(self, task: Task, team: Team) -> bool:
        """Return whether a team from an earlier plan can still serve a task."""
        if task.needs.tool and team.tool_copy not in self.problem.copies(task.needs.tool):
            return False
        if not task.needs_person:
            return True
        regular, everybody = self.problem.site.skilled(task.needs.skill or "", task.unit.machine)
        return any(person in regular for person in team.people) and all(it in everybody for it in team.people)

    def unit_and_tool_free(self, task: Task, tool_copy: int) -> Floats:
        """Running work has its tool, even if the reports put more copies to use than there are."""
        if task.needs.tool is None or task.operation in self.problem.running:
            return task.free
        return np.maximum(task.free, self.free[ToolCopy(task.needs.tool, tool_copy)])

    def coverage(self, unit: Resource, people: tuple[Person, ...], until: float) -> Coverage:
        coverage = self._coverages.get((unit, people))
        if coverage is None or coverage.until < until + DAY:
            coverage = coverage_of(
                self.problem.site.machine(*unit), tuple(map(self.line, people)), self.problem.now, until
            )
            self._coverages[unit, people] = coverage
        return coverage

    def attend(self, task: Task, team: Team) -> Attended:
        """Work out how a team would attend to a task that needs a person."""
        since = self.unit_and_tool_free(task, team.tool_copy)
        free = np.maximum([self.free[person] for person in team.people], since)
        coverage = self.coverage(task.unit, team.people, np.maximum(free, task.ready).max())
        while (attended := self._attend(task, coverage, free)) is None:
            coverage = coverage.longer()
        return attended

    def finish(self, task: Task, attended: Attended) -> Floats:
        if task.needs.attended == math.inf:
            return attended.until
        machine = self.problem.site.machine(*task.unit)
        left = np.maximum(task.hours - task.needs.attended, 0.0)
        finish = machine.finishes_at((machine.hours_at_each(attended.until) + left).round(DECIMALS))
        return np.where(left > 0, np.maximum(finish, attended.until), attended.until)

    def releases(self, team: Team, attended: Attended) -> Iterator[tuple[Person, Floats]]:
        """Return each person of a team with the instant from which the operation needs that person no more."""
        return zip(team.people, attended.coverage.releases(attended.until), strict=True)

    def book(self, operation: int, tool: str | None, team: Team, attended: Attended | None, finish: Floats) -> None:
        self.teams[operation] = team
        if tool:
            copy = self.tools[operation] = ToolCopy(tool, team.tool_copy)
            self.free[copy] = np.maximum(self.free[copy], finish)
        if attended:
            self.attended[operation] = attended
            for person, release in self.releases(team, attended):
                self.free[person] = np.maximum(self.free[person], release)
                self.last_start[person] = attended.start.item(0)

    def stints(self, operation: int, scenario: int) -> tuple[Stint, ...]:
        """Return who attends an operation when. Its changeover takes the last attended time before its start."""
        if operation not in self.attended:
            return ()
        coverage, each_free, changeover, starts, ends = self.attended[operation]
        free, start = each_free[:, scenario].tolist(), starts.item(scenario)
        stretches = list(coverage.stretches(free, start, ends.item(scenario)))
        left = changeover * HOUR
        for place, since, until in reversed(list(coverage.stretches(free, min(free), start)) if left else []):
            if left > SAME_MOMENT:
                stretches.insert(0, (place, max(since, until - left), until))
                left -= until - since
        stints: list[Stint] = []
        for place, since, until in stretches:
            person = self.teams[operation].people[place]
            goes_on = stints and stints[-1].person == person and stints[-1].finish >= since - SAME_MOMENT
            stints.append(Stint(person, stints.pop().start if goes_on else since, until))
        return tuple(stints)

    def _attend(self, task: Task, coverage: Coverage, free: Floats) -> Attended | None:
        """Return None if the table of coverage is too short."""
        ready = np.maximum(task.ready, task.free)
        if task.changeover:
            ready = np.maximum(ready, coverage.finish(free, task.changeover * HOUR))
            if ready.max() == math.inf:
                return None
        if task.needs.attended:
            at_hand = np.maximum(free, ready)
            start = coverage.starts(at_hand).min(axis=0)
            until = np.maximum(coverage.finish(at_hand, np.minimum(task.hours, task.needs.attended) * HOUR), start)
        else:
            machine = self.problem.site.machine(*task.unit)
            start = until = machine.starts_at(machine.hours_at_each(ready))
        return Attended(coverage, free, task.changeover, start, until) if until.max() < coverage.until else None


def _is_closed(unit: Timeline, since: float, until: float) -> bool:
    """Return whether a unit is closed or down at any time between two instants."""
    return (unit.hours_at(until) - unit.hours_at(since)) * HOUR < until - since - SAME_MOMENT


def _moment(instant: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(instant, dt.UTC)
