"""Timing attended work where people have hours of their own. It does on the axis what `Coverage` does for instants."""

import math

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.search.kernel.clocks import interval_of
from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, NO_INDEX, Records


@inlined
def is_open(clocks: Records, clock: int, interval: int) -> bool:
    return bool(clocks[clock, interval].ends > clocks[clock, interval].begins + EPSILON)


@inlined
def interval_from(clocks: Records, time: float) -> int:
    """Return the interval in which work goes on from a time. A time at a boundary belongs to the later interval."""
    return interval_of(clocks, 0, time + 2 * EPSILON)


@inlined
def first_meeting(clocks: Records, clock: int, other: int, interval: int, time: float, limit: float) -> float:
    """Return the first time from `time` on at which two clocks both run, or any time after `limit` if that is later.

    The search begins at an `interval` that lies no later than `time`.
    """
    while clocks[0, interval].begins <= limit:
        is_later = clocks[0, interval].ends > time + EPSILON
        if is_later and is_open(clocks, clock, interval) and is_open(clocks, other, interval):
            break
        interval += 1
    return float(max(time, clocks[0, interval].begins))


@inlined
def _on_duty(clocks: Records, people: Records, team: Ints, interval: int) -> int:
    """Return the first person of a team who is at work in an interval, or NO_INDEX."""
    for place in range(len(team)):
        if team[place] == NO_INDEX or is_open(clocks, people[team[place]].clock, interval):
            return int(team[place])
    return NO_INDEX


@inlined
def _recruit(
    clocks: Records,
    people: Records,
    free: Floats,
    starts: Floats,
    reliefs: Ints,
    interval: int,
    since: float,
    start: float,
) -> int:
    """Return the place of the relief who can first take over, of those whose last work starts no later than this."""
    best = NO_INDEX
    soonest = clocks[0, interval].ends - EPSILON
    for place in range(len(reliefs)):
        person = reliefs[place]
        takes_over = max(free[person], since)
        if (
            takes_over < soonest
            and is_open(clocks, people[person].clock, interval)
            and starts[person] <= start + EPSILON
        ):
            best = place
            soonest = takes_over - EPSILON
    return int(best)


@compiled
def attend(
    clocks: Records,
    clock: int,
    people: Records,
    free: Floats,
    starts: Floats,
    team: Ints,
    reliefs: Ints,
    regular: int,
    begin: float,
    hours: float,
) -> tuple[float, float]:
    """Return when a team begins and ends some hours of work on a unit with this clock.

    Where nobody of the team is at work, one of the `reliefs` joins it. If that is before the work has begun, one of the
    first `regular` reliefs takes the place of the team's person instead. `free` and `starts` are the people's slots.
    """
    since = begin
    interval = interval_from(clocks, since)
    start = math.inf
    while True:
        end = clocks[0, interval].ends
        if is_open(clocks, clock, interval):
            person = _on_duty(clocks, people, team, interval)
            if person == NO_INDEX and team[len(team) - 1] == NO_INDEX:
                found = _recruit(clocks, people, free, starts, reliefs, interval, since, start)
                if start == math.inf and 0 <= found < regular:
                    team[0] = reliefs[found]
                    since = begin
                    interval = interval_from(clocks, since)
                    continue
                if found != NO_INDEX:
                    place = 1
                    while team[place] != NO_INDEX:
                        place += 1
                    person = team[place] = reliefs[found]
            if person != NO_INDEX and free[person] < end - EPSILON:
                since = max(since, free[person])
                start = min(start, since)
                if hours <= end - since + EPSILON:
                    return start, min(since + hours, end)
                hours -= end - since
        since = end
        interval += 1


@compiled
def release(clocks: Records, clock: int, people: Records, free: Floats, team: Ints, person: int, until: float) -> float:
    """Return when a person of a team is free again, after work that is attended up to `until`."""
    interval = interval_of(clocks, 0, until)
    while interval >= 0 and clocks[0, interval].ends > free[person]:
        if is_open(clocks, clock, interval) and _on_duty(clocks, people, team, interval) == person:
            return float(max(min(clocks[0, interval].ends, until), free[person]))
        interval -= 1
    return float(free[person])
