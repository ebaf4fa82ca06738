"""What a free machine takes next. `next`, the printed lists and the simulated floor all go by this rule.

A machine keeps to its list, and waits for the first line on it. But a list holds only while the work comes in time.
Once that line is past its `wait_until`, or has none, the machine takes the lowest priority number that is there.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.scheduling.problem import Resource, Sequence


class DispatchPriority(NamedTuple):
    """What a line of a list says beside its operation."""

    priority: int | None
    """None on a line that no other machine feeds, which never leaves its list."""
    wait_until: float | None
    """An instant."""


IN_SEQUENCE = DispatchPriority(None, math.inf)


def choose(
    resource: Resource,
    lists: Sequence,
    cues: Mapping[int, DispatchPriority],
    is_here: Callable[[int], bool],
    now: float,
) -> int | None:
    """The operation to take, or None to wait. A unit that leaves its list may take from those of like units."""
    if own := lists.get(resource):
        first = own[0]
        wait_until = cues[first].wait_until
        if wait_until is not None and is_here(first):
            return first
        if wait_until is not None and now < wait_until - SAME_MOMENT:
            return None
    alike = (turns for other, turns in lists.items() if other.machine == resource.machine)
    there = [it for turns in alike for it in turns if (own or cues[it].wait_until is None) and is_here(it)]
    return min(there, key=lambda operation: cues[operation].priority or 0, default=None)
