"""Naming who carries work on if it runs into another shift, although on expected durations it does not."""

import math

from shopfleet_shared.domain.calendar import DAY
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import LARGEST_TEAM, Sequence, Team
from shopfleet_shared.scheduling.timetable import Timetable, timetable

LOOK_AHEAD = 3 * DAY
"""People are compared by the time that they would add to a team within this many seconds after the work."""
MOST_COMPARED = 4
MOST_ON_STANDBY = 2


def with_standby(problem: Problem, sequence: Sequence) -> Sequence:
    """Return the sequence with people on standby, wherever that delays nothing on expected durations."""
    site = problem.site
    if not (problem.is_staffed and problem.is_uncertain and len(set(map(site.person, site.people()))) > 1):
        return sequence
    table = timetable(problem, sequence)
    teams = dict(table.sequence.teams)
    needed_from: dict[Person, float] = {}
    for operation in reversed(teams):
        if operation in table.staffing.attended:
            while len(teams[operation].people) < LARGEST_TEAM and teams[operation].standby < MOST_ON_STANDBY:
                team = teams[operation]
                if (person := _best_addition(table, operation, team, needed_from)) is None:
                    break
                teams[operation] = team._replace(people=(*team.people, person), standby=team.standby + 1)
            needed_from.update((person, start) for person, start, _ in reversed(table.staffing.stints(operation, 0)))
    return Sequence(table.sequence, teams)


def _best_addition(table: Timetable, operation: int, team: Team, needed_from: dict[Person, float]) -> Person | None:
    """Of several people with the same hours, each first person of a team has a partner of their own."""
    problem, site = table.problem, table.problem.site
    unit = table.placed[operation]
    skilled = site.skilled(problem.needs[table.modes[operation]].skill or "", unit.machine).everybody
    by_hours: dict[Timeline, list[Person]] = {}
    for person in skilled:
        by_hours.setdefault(site.person(person), []).append(person)
    turn = by_hours[site.person(team.people[0])].index(team.people[0])
    for person in team.people:
        by_hours.pop(site.person(person), None)

    until = table.staffing.attended[operation].until
    best, most = None, SAME_MOMENT
    for people in sorted(by_hours.values(), key=len, reverse=True)[:MOST_COMPARED]:
        coverage = table.staffing.coverage(unit, (*team.people, people[0]), until.item() + LOOK_AHEAD)
        added = coverage.seconds_of(len(team.people), until.item(), until.item() + LOOK_AHEAD)
        if added > most:
            held_until = coverage.releases(until).item(-1) - SAME_MOMENT
            in_turn = people[turn % len(people) :] + people
            if spare := next((it for it in in_turn if needed_from.get(it, math.inf) >= held_until), None):
                best, most = spare, added
    return best
