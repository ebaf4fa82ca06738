"""What starts next on a floor with people or tools. `next` and the simulated floor both go by this rule.

Each machine chooses as `floor_rule` says, among the operations whose person and tool are at hand. Of those choices, the
one with the lowest priority number starts first or, in a plan that waits for its lists, the one whose turn comes first.

People and tools have lists too. Until its `wait_until`, an operation waits for the person and the tool that the plan
gives it, and they stay free for it. After that time, or without one, it takes anybody with the skill who is free.
"""

import math
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Container, Mapping
from typing import NamedTuple

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.scheduling.availability import AtHand, Availability
from shopfleet_shared.scheduling.coverage import NOBODY
from shopfleet_shared.scheduling.floor_rule import Priorities, choose, fits_before
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.sequences import NO_TEAM, Sequence, Team
from shopfleet_shared.scheduling.staffing import ToolCopy
from shopfleet_shared.scheduling.timetable import Timetable


class Take(NamedTuple):
    unit: Resource
    operation: int
    team: Team
    not_before: float
    """This lies in the past if the unit has been changed over while it waited."""


class StaffedFloor:
    """`table` holds the work that has started. The caller appends to it, and takes that work off the lists."""

    def __init__(
        self, table: Timetable, lists: Sequence, priorities: Priorities, done: Container[int], upcoming: Container[int]
    ) -> None:
        self.table = table
        self.problem = problem = table.problem
        self.lists = lists
        self.priorities = priorities
        self.done = done
        self.upcoming = upcoming
        self.availability = Availability(table)
        self._units = {operation: unit for unit, own in lists.items() for operation in own}
        self._turns = {operation: turn for turn, operation in enumerate(lists.teams) if operation in self._units}
        self._awaited: defaultdict[Person | ToolCopy, deque[int]] = defaultdict(deque)
        """The operations for which each person and each copy of a tool stays free, first to last."""
        for operation in self._turns:
            if priorities[operation].wait_until is not None:
                team = lists.teams[operation]
                tool = problem.needs[problem.mode_on(self._units[operation].machine, operation)].tool
                for person in team.people:
                    self._awaited[person].append(operation)
                if tool:
                    self._awaited[ToolCopy(tool, team.tool_copy)].append(operation)
        self._deadlines = sorted(priorities[operation].wait_until or math.inf for operation in self._units)

    def next_take(self, units: list[Resource], now: float, waiting_since: Mapping[Resource, float]) -> Take | None:
        """Return what one of some free and open units should take now, or None if all of them should wait.

        `waiting_since` says since when a unit has waited for the first operation on its list.
        """
        choices = []
        for unit in units:
            first, since = next(iter(self.lists.get(unit, ())), None), waiting_since.get(unit, now)

            def is_staffed(
                operation: int, unit: Resource = unit, first: int | None = first, since: float = since
            ) -> bool:
                planned = self._as_planned(unit, operation, now, since if operation == first else now)
                return bool(planned or (self._may_take_anybody(operation, now) and self._anybody(unit, operation, now)))

            operation = choose(self.table, unit, self.lists, self.priorities, self.done, self.upcoming, now, is_staffed)
            if operation is not None:
                priority, wait_until = self.priorities[operation]
                urgency = (priority or 0) if wait_until is None else 0, self._turns.get(operation, math.inf)
                choices.append((urgency, unit, operation, since if operation == first else now))
        if not choices:
            return None
        _, unit, operation, since = min(choices)
        if planned := self._as_planned(unit, operation, now, since):
            return planned
        team = self.availability.team_from(self._anybody(unit, operation, now), unit, operation, now)
        return Take(unit, operation, team, now)

    def lacks_tool(self, unit: Resource, operation: int, now: float) -> bool:
        """Return whether it is the tool for which an operation has to wait, and not a person."""
        tool = self.problem.needs[self.problem.mode_on(unit.machine, operation)].tool
        if tool is None or self._may_take_anybody(operation, now):
            return self._anybody(unit, operation, now).tool_copy is None
        return not self._is_at_hand(ToolCopy(tool, self.lists.teams[operation].tool_copy), unit, operation, now)

    def next_change(self, now: float) -> float:
        """Return the next instant at which a person or a tool might come to hand."""
        later = bisect_right(self._deadlines, now + SAME_MOMENT)
        return min([self.availability.next_change(now), *self._deadlines[later : later + 1]])

    def _may_take_anybody(self, operation: int, now: float) -> bool:
        wait_until = self.priorities[operation].wait_until
        if wait_until is None or now >= wait_until - SAME_MOMENT or operation not in self._turns:
            return True
        return not self.table.staffing.fits(
            self.table.task(self._units[operation], operation), self.lists.teams[operation]
        )

    def _anybody(self, unit: Resource, operation: int, now: float) -> AtHand:
        preferred = self.lists.teams.get(operation, NO_TEAM).people
        return self.availability.at_hand(
            unit, operation, now, preferred, lambda it: self._is_kept(it, unit, operation, now)
        )

    def _as_planned(self, unit: Resource, operation: int, now: float, since: float) -> Take | None:
        if self.priorities[operation].wait_until is None or operation not in self._turns:
            return None
        team = self.lists.teams[operation]
        task = self.table.task(unit, operation, now)
        if not self.table.staffing.fits(task, team):
            return None
        if task.needs.tool and not self._is_at_hand(ToolCopy(task.needs.tool, team.tool_copy), unit, operation, now):
            return None
        start = self.table.if_next(unit, operation, since, team).start.item() if task.changeover else -math.inf
        take = Take(unit, operation, team, since if start >= now - SAME_MOMENT else now)
        if not task.needs_person:
            return take
        if abs(start - now) <= SAME_MOMENT:  # it has been changed over, and may need nobody any more
            return None if any(self._is_kept(it, unit, operation, now) for it in team.people) else take
        person = self._on_duty(team, unit, now)
        return take if person and self._is_at_hand(person, unit, operation, now) else None

    def _on_duty(self, team: Team, unit: Resource, now: float) -> Person | None:
        place = self.table.staffing.coverage(unit, team.people, now).person_at(now)
        return None if place == NOBODY else team.people[place]

    def _is_at_hand(self, holder: Person | ToolCopy, unit: Resource, operation: int, now: float) -> bool:
        return self.availability.is_free(holder, now) and not self._is_kept(holder, unit, operation, now)

    def _is_kept(self, holder: Person | ToolCopy, unit: Resource, operation: int, now: float) -> bool:
        """Return whether a person or a tool must stay free for an operation whose turn comes before this one's."""
        awaited = self._awaited[holder]
        while awaited and awaited[0] in self.table.placed:
            awaited.popleft()
        for other in awaited:
            if self._turns[other] >= self._turns.get(operation, math.inf):
                break
            if other in self.table.placed or self._may_take_anybody(other, now):
                continue
            team = self.lists.teams[other]
            is_standby = holder in team.people[len(team.people) - team.standby :]
            if is_standby and self._on_duty(team, self._units[other], now) != holder:
                continue
            if other not in self.upcoming or not fits_before(self.table, unit, operation, other, now):
                return True
        return False
