"""What a free machine takes next. `next`, the printed lists and the simulated floor all go by this rule.

If the first operation on a machine's list has a `wait_until`, the machine stays free for that operation until that
time. After that time, or without one, the machine takes the operation with the lowest priority number that is ready.

An upcoming order is never taken. A machine that is kept free for one may meanwhile make anything on its list that is
ready, needs no changeover, and is sure to be finished by that order's release.
"""

import math
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

import numpy as np

from shopfleet_shared.domain.durations import HIGH
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.sequences import Lists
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
    table: Timetable,
    resource: Resource,
    lists: Lists,
    priorities: Priorities,
    done: Container[int],
    upcoming: Container[int],
    now: float,
    is_staffed: Callable[[int], bool] = lambda _: True,
) -> int | None:
    """Return the operation to take, or None to wait. `table` holds the work that has started.

    `done` are the operations that are finished, and `upcoming` those of the orders that wait for their release. A unit
    that leaves its list may also take from the lists of the machine's other units. `is_staffed` says whether the person
    and the tool of an operation are at hand.
    """

    def is_ready(operation: int) -> bool:
        if operation in upcoming or not table.problem.follows(operation, done):
            return False
        return table.ready_for(resource, operation, now) <= now + SAME_MOMENT and is_staffed(operation)

    if own := lists.get(resource):
        wait_until = priorities[own[0]].wait_until
        if wait_until is not None and is_ready(own[0]):
            return own[0]
        if wait_until is not None and now < wait_until - SAME_MOMENT:
            fillers = filter(is_ready, own) if own[0] in upcoming else ()
            return next((it for it in fillers if fits_before(table, resource, it, own[0], now)), None)
    alike = (it for unit, operations in lists.items() if unit.machine == resource.machine for it in operations)
    allowed = (it for it in alike if own or priorities[it].wait_until is None)
    return next(filter(is_ready, sorted(allowed, key=lambda operation: priorities[operation].priority or 0)), None)


def fits_before(table: Timetable, resource: Resource, operation: int, upcoming: int, now: float) -> bool:
    """Return whether an operation needs no changeover, and is sure to end by the release of an upcoming one."""
    problem = table.problem
    hours_at = problem.site.machine(*resource).hours_at
    most = problem.durations.item(problem.modes_on(resource.machine, np.array([operation])).item(), HIGH)
    is_in_time = hours_at(now) + most <= hours_at(problem.job_of(upcoming).release) + TOLERANCE
    return is_in_time and not any(table.changeovers_for(resource, [operation]))
