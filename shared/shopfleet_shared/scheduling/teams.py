"""Choosing the people and the tool of an operation by rule, in the first scenario of a timetable."""

import math
from collections.abc import Container, Iterable

import numpy as np

from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.durations import HIGH
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.sequences import LARGEST_TEAM, NO_TEAM, Team
from shopfleet_shared.scheduling.staffing import Staffing, Task, ToolCopy


def choose_team(
    staffing: Staffing,
    task: Task,
    first: tuple[Person, ...] = (),
    tool_copy: int = 0,
    busy: Container[Person | None] = (),
) -> Team:
    """Take the person and the copy of the tool with which the task can begin soonest, unless they are given.

    Whoever is free first carries the work on after hours, except for the `busy` people.
    """
    tool_copy = tool_copy or _soonest_copy(staffing, task)
    if not task.needs_person:
        return Team(tool_copy=tool_copy)
    regular, everybody = staffing.problem.site.skilled(task.needs.skill or "", task.unit.machine)
    free = staffing.unit_and_tool_free(task, tool_copy).item(0)
    begin = max(free, task.ready.item(0) - task.changeover * HOUR)
    people = first
    if not people or not _meets_machine(staffing, task, people):
        people = (*people[: LARGEST_TEAM - 1], _soonest_person(staffing, task, regular, begin))
    team = Team(people, tool_copy=tool_copy)
    reliefs = [person for person in everybody if person not in busy]
    while len(team.people) < LARGEST_TEAM and (relief := _relief(staffing, task, team, reliefs, begin)):
        team = team._replace(people=(*team.people, relief))
    return team


def running_in_order(staffing: Staffing) -> list[int]:
    """Return the running operations in the order in which they get their teams.

    Those whose person is known come first. Work that needs its person only briefly comes before longer work, which that
    person may carry on. Work comes last if its unit is down, or if a manual clock has yet to reach its start.
    """
    problem = staffing.problem

    def urgency(operation: int) -> tuple[float, bool, float]:
        running = problem.running[operation]
        needs = problem.needs[problem.mode_on(running.resource.machine, operation)]
        is_unknown = _present_person(staffing, operation) is None
        goes_on = problem.site.machine(*running.resource).next_open(max(running.since, problem.now))
        return goes_on, is_unknown, min(needs.attended, running.remaining.expected)

    return sorted(problem.running, key=urgency)


def running_team(staffing: Staffing, task: Task) -> Team:
    """Keep the people that the last plan gave running work, unless a report names somebody else.

    More people join where the work would otherwise stand still, unless that was the plan and nobody is away. Nobody
    leaves other running work to carry this work on.
    """
    problem = staffing.problem
    site = problem.site
    later = (it for it in problem.running if it != task.operation and it not in staffing.teams)
    busy = {_present_person(staffing, it) for it in later} - {_present_person(staffing, task.operation)}
    named = problem.running[task.operation].operator
    first: tuple[Person, ...] = (named,) if named and named in site.people() else ()
    planned = problem.teams.get(task.operation, NO_TEAM)
    if task.needs_person and staffing.fits(task, planned) and set(first) <= set(planned.people):
        first = tuple(dict.fromkeys([*first, *(person for person in planned.people if person not in busy)]))
        is_away = any(until > problem.now for person in first for _, until in site.person(person).downtime)
        if planned.lets_it_stand and len(first) == len(planned.people) and not is_away:
            return Team(first, tool_copy=_soonest_copy(staffing, task))
    longest = problem.durations[problem.mode_on(task.unit.machine, task.operation), HIGH]
    return choose_team(staffing, task._replace(hours=np.full_like(task.hours, longest)), first, busy=busy)


def _present_person(staffing: Staffing, operation: int) -> Person | None:
    """Return who attends a running operation now, by the reports or else by the last plan, if that is known."""
    problem, site = staffing.problem, staffing.problem.site
    running = problem.running[operation]
    if not problem.needs[problem.mode_on(running.resource.machine, operation)].attended:
        return None
    known = [it for it in (running.operator, *problem.teams.get(operation, NO_TEAM).people) if it in site.people()]
    return next((it for it in known if it and site.person(it).next_open(problem.now) <= problem.now), None)


def _meets_machine(staffing: Staffing, task: Task, people: tuple[Person, ...]) -> bool:
    """Return whether the weekly hours of any of these people meet the machine's, so that the work will get done."""
    return any(staffing.problem.site.factory.meets(person.operator, task.unit.machine) for person in people)


def _soonest_copy(staffing: Staffing, task: Task) -> int:
    """Of the copies that are free in time, take the one that has been free for the shortest time."""
    if (tool := task.needs.tool) is None:
        return 0
    begin = max(task.free.item(0), task.ready.item(0) - task.changeover * HOUR)
    free = {copy: staffing.free[ToolCopy(tool, copy)].item(0) for copy in staffing.problem.copies(tool)}
    return min(free, key=lambda copy: (max(free[copy], begin), -free[copy]))


def _soonest_person(staffing: Staffing, task: Task, people: list[Person], begin: float) -> Person:
    site = staffing.problem.site
    machine = site.machine(*task.unit)
    best, soonest = people[0], math.inf
    for person in people:
        free = max(staffing.free[person].item(0), begin)
        if free < soonest - SAME_MOMENT and (start := _meeting(machine, staffing.line(person), free)) < soonest:
            best, soonest = person, start
    return best


def _meeting(machine: Timeline, person: Timeline, instant: float) -> float:
    """Return the first instant from this one on at which a machine is open and a person is at work."""
    while (later := machine.next_open(person.next_open(instant))) > instant + SAME_MOMENT:
        instant = later
    return instant


def _relief(staffing: Staffing, task: Task, team: Team, people: Iterable[Person], begin: float) -> Person | None:
    """Return who could first attend to the task in time that its team does not cover, if anybody could.

    Somebody who has been given work that starts after the task does is not taken off that work.
    """
    covered = set(map(staffing.line, team.people))
    others = [person for person in people if staffing.line(person) not in covered]
    if not others:
        return None
    attended = staffing.attend(task, team)
    start, soonest = attended.start.item(0), attended.until.item(0) - SAME_MOMENT
    if soonest - begin <= (task.changeover + min(task.hours.item(0), task.needs.attended)) * HOUR:
        return None
    best = None
    for person in others:
        free = max(staffing.free[person].item(0), begin)
        if free < soonest and staffing.last_start.get(person, start) <= start + SAME_MOMENT:
            coverage = staffing.coverage(task.unit, (*team.people, person), soonest)
            if (takes_over := coverage.starts(np.array([[free]])).item(-1)) < soonest:
                best, soonest = person, takes_over
    return best
