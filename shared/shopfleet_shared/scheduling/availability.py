"""Who and what is free at one moment, for a floor or a dispatch rule that decides step by step."""

import math
from collections.abc import Callable
from typing import NamedTuple

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.sequences import Team
from shopfleet_shared.scheduling.staffing import ToolCopy
from shopfleet_shared.scheduling.teams import choose_team
from shopfleet_shared.scheduling.timetable import Timetable

IsKept = Callable[[Person | ToolCopy], bool]
"""Says whether a person or a copy of a tool, although free, must stay free for other work."""


class AtHand(NamedTuple):
    """The person and the copy of a tool with which an operation could begin. Each is None where none is free."""

    people: tuple[Person, ...] | None
    tool_copy: int | None

    def __bool__(self) -> bool:
        return self.people is not None and self.tool_copy is not None


class Availability:
    def __init__(self, table: Timetable) -> None:
        self.table = table
        self.problem = table.problem
        self._people = [(person, table.staffing.line(person)) for person in self.problem.site.people()]
        self._at_work: tuple[float, set[Person]] = (math.nan, set())

    def is_free(self, holder: Person | ToolCopy, now: float) -> bool:
        """Return whether a copy of a tool is free, or a person is free and at work."""
        if self.table.staffing.free[holder].item(0) > now + SAME_MOMENT:
            return False
        if isinstance(holder, ToolCopy):
            return True
        if self._at_work[0] != now:
            lines = {line for line in {line for _, line in self._people} if line.next_open(now) <= now + SAME_MOMENT}
            self._at_work = now, {person for person, line in self._people if line in lines}
        return holder in self._at_work[1]

    def at_hand(
        self,
        unit: Resource,
        operation: int,
        now: float,
        preferred: tuple[Person, ...] = (),
        is_kept: IsKept = lambda _: False,
    ) -> AtHand:
        """Look for one of the `preferred` people, or else for the least versatile, and for a copy of the tool."""
        problem = self.problem
        skill, attended, tool = problem.needs[problem.mode_on(unit.machine, operation)]
        people: tuple[Person, ...] | None = ()
        if skill and (attended or any(self.table.changeovers_for(unit, [operation]))):
            skilled = problem.site.skilled(skill, unit.machine).everybody
            candidates = [*(it for it in preferred if it in skilled), *skilled]
            people = next(((it,) for it in candidates if self.is_free(it, now) and not is_kept(it)), None)
        if tool is None:
            return AtHand(people, 0)
        copies = (ToolCopy(tool, copy) for copy in problem.copies(tool))
        return AtHand(people, next((it.copy for it in copies if self.is_free(it, now) and not is_kept(it)), None))

    def team_from(self, at_hand: AtHand, unit: Resource, operation: int, now: float) -> Team:
        """Return the team with which an operation begins now, including those who will carry it on."""
        task = self.table.task(unit, operation, now)
        return choose_team(self.table.staffing, task, at_hand.people or (), at_hand.tool_copy or 0)

    def next_change(self, now: float) -> float:
        """Return the next instant at which a person or a tool becomes free, or at which somebody's shift ends."""
        staffing = self.table.staffing
        instants = [free.item(0) for free in staffing.free.values()]
        instants += (edge for line in {line for _, line in self._people} for edge in line.span_from(now)[:2])
        return min((instant for instant in instants if instant > now + SAME_MOMENT), default=math.inf)
