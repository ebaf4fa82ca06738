"""Blocks, their cores, and the parts into which a backlog decomposes.

A block is a maximal set of jobs whose intervals share a point. Its core is the intersection of those intervals.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_shared.arrays import Floats, Ints


def cores(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the ends of each core. Among the sorted endpoints, a core is a left end followed by a right end."""
    ends = np.concatenate([a, b])
    order = np.argsort(ends, kind="stable")  # in a tie left ends come first, so touching jobs share a block
    opens = order < len(a)
    at = np.flatnonzero(opens[:-1] & ~opens[1:])
    return ends[order[at]], ends[order[at + 1]]


def parts(jobs: Ratios) -> list[Ints]:
    """Split the jobs wherever no job spans two neighbouring blocks. Each part lists its jobs in their given order."""
    order = np.argsort(jobs.a, kind="stable")
    cuts = np.flatnonzero(np.maximum.accumulate(jobs.b[order])[:-1] < jobs.a[order][1:]) + 1
    return [np.sort(part) for part in np.split(order, cuts)]


@dataclass(frozen=True)
class Kinds:
    """The distinct intervals of a part, sorted by a.

    Jobs with the same interval are of one kind. They are interchangeable, so the search only counts them.
    """

    a: Floats
    b: Floats
    gain_rate: Floats
    count: Ints
    first: Ints
    last: Ints
    """A kind belongs to the blocks from `first` to `last`. If the two are equal, the paper calls the job fixed."""
    blocks: int
    """The number of blocks."""
    of_job: Ints
    """The kind of each job."""

    def __len__(self) -> int:
        return len(self.a)

    @classmethod
    def of(cls, jobs: Ratios) -> Self:
        _, sample, of_job, count = np.unique(
            jobs.a + 1j * jobs.b, return_index=True, return_inverse=True, return_counts=True
        )
        a = jobs.a[sample]
        b = jobs.b[sample]
        core_low, core_high = cores(a, b)
        first = np.searchsorted(core_low, a)
        last = np.searchsorted(core_high, b, side="right") - 1
        return cls(a, b, jobs.gain_rate[sample], count, first, last, len(core_low), of_job)
