"""What a free machine takes next. `next`, the printed lists and the simulated floor all go by this rule.

If the first operation on a machine's list has a `wait_until`, the machine stays free for that operation until that
time. After that time, or without one, the machine takes the operation with the lowest priority number that is ready.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Sequence
from shopfleet_shared.scheduling.timetable import Timetable


class DispatchPriority(NamedTuple):
    """What a machine's list says beside an operation."""

    priority: int | None
    """The lowest number is the most urgent. It is None on a machine that always keeps to its list."""
    wait_until: float | None
    """The instant until which the machine waits for this operation, when it is first on the list."""


Priorities = Mapping[int, DispatchPriority]
"""The dispatch priority of each operation. One that has none is made in sequence."""
IN_SEQUENCE = DispatchPriority(None, math.inf)


def choose(
    table: Timetable, resource: Resource, lists: Sequence, priorities: Priorities, done: Container[int], now: float
) -> int | None:
    """Return the operation to take, or None to wait. `table` holds the work that has started.

    A unit that leaves its list may also take from the lists of the machine's other units.
    """

    def is_ready(operation: int) -> bool:
        return table.problem.follows(operation, done) and table.ready_for(resource, operation, now) <= now + SAME_MOMENT

    if own := lists.get(resource):
        wait_until = priorities[own[0]].wait_until
        if wait_until is not None and is_ready(own[0]):
            return own[0]
        if wait_until is not None and now < wait_until - SAME_MOMENT:
            return None
    alike = (it for unit, operations in lists.items() if unit.machine == resource.machine for it in operations)
    ready = [it for it in alike if (own or priorities[it].wait_until is None) and is_ready(it)]
    return min(ready, key=lambda operation: priorities[operation].priority or 0, default=None)
