"""Conversions between the axis and the other clocks: a machine's hours, the company's hours and the wall clock."""

from shopfleet_shared.search.kernel.compiler import compiled, inlined
from shopfleet_shared.search.kernel.shop import EPSILON, Records


@inlined
def interval_of(clocks: Records, clock: int, reading: float) -> int:
    """Return the first interval by whose end the clock has reached the reading."""
    low = 0
    high = clocks.shape[1] - 1
    while low < high:
        middle = (low + high) >> 1
        if clocks[clock, middle].ends < reading - EPSILON:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def to_clock(clocks: Records, clock: int, time: float) -> float:
    """Return what a clock shows at a time on the axis. At a break, the wall clock shows the break's beginning."""
    interval = interval_of(clocks, 0, time)
    own = clocks[clock, interval]
    return float(min(own.begins + time - clocks[0, interval].begins, own.ends))


@compiled
def to_axis(clocks: Records, clock: int, reading: float) -> float:
    """Return the first time on the axis at which a clock shows at least the reading."""
    interval = interval_of(clocks, clock, reading)
    return float(clocks[0, interval].begins + max(reading - clocks[clock, interval].begins, 0.0))
