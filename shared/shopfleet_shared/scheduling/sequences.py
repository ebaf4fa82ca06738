"""The answer to a problem: in which order each machine works, and who attends each operation."""

from collections.abc import Mapping
from typing import NamedTuple

from shopfleet_shared.domain.operators import Person
from shopfleet_shared.scheduling.jobs import Resource

LARGEST_TEAM = 4


class Team(NamedTuple):
    """The people and the tool of one operation."""

    people: tuple[Person, ...] = ()
    """At any moment, the operation belongs to the first of these who is at work. The others relieve that person."""
    standby: int = 0
    """So many of the last people are needed only if the work runs into their hours, which it is not expected to."""
    tool_copy: int = 0
    """Which copy of its tool the operation holds, from 1."""
    lets_it_stand: bool = False
    """Whether a published plan has the work stand still for a while. If not, any such time is to be covered."""


NO_TEAM = Team()
Lists = Mapping[Resource, list[int]]


class Sequence(dict[Resource, list[int]]):
    """For each unit, the numbers of the operations that it has yet to start, first to last. It holds no times.

    Where people or tools are needed, `teams` has every operation, in the order in which people and tools serve them.
    A timetable chooses a team where one is missing or does not fit.
    """

    def __init__(self, lists: Lists | None = None, teams: Mapping[int, Team] | None = None) -> None:
        super().__init__(lists or {})
        self.teams = dict(teams or {})

    def then(self, later: "Sequence") -> "Sequence":
        """Return the sequence in which everybody first makes this one's operations, and then those of another."""
        lists = {unit: [*self.get(unit, ()), *later.get(unit, ())] for unit in (*self, *later)}
        return Sequence({unit: own for unit, own in lists.items() if own}, self.teams | later.teams)

    def renumbered(self, numbers: Mapping[int, int]) -> "Sequence":
        """Return the part of the sequence whose operations have a new number, in the new numbers."""
        lists = {unit: [numbers[it] for it in own if it in numbers] for unit, own in self.items()}
        return Sequence(lists, {numbers[it]: team for it, team in self.teams.items() if it in numbers})
