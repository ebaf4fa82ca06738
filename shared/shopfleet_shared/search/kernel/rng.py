"""A random number generator (xorshift64*) that gives the same numbers on every computer."""

import numpy as np

from shopfleet_shared.search.kernel.compiler import inlined
from shopfleet_shared.search.kernel.shop import Records


@inlined
def uniform(counters: Records) -> float:
    """Draw a number from [0, 1)."""
    state = counters[0].rng_state
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    counters[0].rng_state = state
    return float(np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11))) / 2.0**53


@inlined
def randrange(counters: Records, count: int) -> int:
    return int(uniform(counters) * count)


@inlined
def log_uniform(counters: Records, bits: int) -> int:
    """Draw an integer from 1 to 2 ** bits - 1. Every bit length is equally likely."""
    least = 1 << randrange(counters, bits)
    return least + randrange(counters, least)
