"""The arrays that the kernel needs beside `Shop`, where operations need people or tools.

`Shop.operations` is the list. The state of the shop, after some of the list has been placed, is a row of slots.
"""

from typing import Annotated, NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.search.kernel.shop import Records, record_type

VALUE, MAKESPAN, FIRST_UNIT = range(3)
"""The first two slots hold the objective of the jobs that have ended, and the latest finish.

The others say when each unit, each person and each copy of a tool is free, when each person's last operation starts,
and which node each unit has made last.
"""

NEED = record_type("first_person end_regular end_person first_copy end_copy group is_always_in", "attended")
"""What a mode needs.

- Its people are `Staff.skilled[first_person:end_person]`. Those before `end_regular` may begin it.
- The copies of its tool are the slots from `first_copy` up to, but not including, `end_copy`.
- `group` numbers the distinct lists of people. `is_always_in` says that they all work whenever any machine is open.
"""

PERSON = record_type("clock rank")
"""Of two people who can begin an operation equally soon, the one with the lower `rank` is less needed elsewhere."""

CHOICE = record_type("mode unit person copy relief keeps", "start")
"""How an operation is made, and its start in the first scenario. `unit` is a node, and `copy` is a slot.

The unit, the person and the copy are chosen anew whenever the operation is placed, unless `keeps` has their bit.
`relief` is the one person who carries the operation on outside its person's hours, or else one of the values below.
"""
ANYBODY, NOBODY = -1, -2
KEEPS_UNIT, KEEPS_PERSON, KEEPS_COPY = 1, 2, 4
KEEPS_ALL = KEEPS_UNIT | KEEPS_PERSON | KEEPS_COPY

GROUP = record_type("stamp person")
"""During dispatching, the person of a group who is free, as found when the counters had this stamp."""

OPERATION, MODE, UNIT, LEAD, COPY, RELIEF, COLUMNS = range(7)
"""The columns of a solution, which has a row for each place in the list."""


class Staff(NamedTuple):
    needs: Annotated[Records, NEED, 1]
    skilled: Annotated[Ints, np.intp, 1]
    people: Annotated[Records, PERSON, 1]
    first_person: int
    first_copy: int
    first_start: int
    first_last: int
    """The slots at which the people, the copies, the people's last starts and the units' last nodes begin."""
    always_needs_person: bool
    choice_probability: float
    """This share of the moves changes an operation's machine, unit or person."""
    work_per_operation: float
    """Placing one operation counts as this much work."""
    block: int
    """The state is remembered after each so many operations, so that timing can go on from there after a move."""
    state: Annotated[Floats, np.float64, 2]
    """The slots, as [scenario, slot]."""
    accepted_states: Annotated[Floats, np.float64, 3]
    trial_states: Annotated[Floats, np.float64, 3]
    """The state before each block, as [block, scenario, slot], for the accepted list and for the one that is tried."""
    rates: Annotated[Floats, np.float64, 1]
    """For each block of the accepted list, what it would cost if all from there on were an hour later."""
    choices: Annotated[Records, CHOICE, 1]
    accepted_choices: Annotated[Records, CHOICE, 1]
    accepted_list: Annotated[Ints, np.intp, 1]
    teams: Annotated[Ints, np.intp, 2]
    """The people who have attended each operation, as [operation, place]. NO_INDEX ends a team that is not full."""
    last_users: Annotated[Ints, np.intp, 1]
    """Scratch space for the operation that has last used each slot."""
    groups: Annotated[Records, GROUP, 1]
