"""Which jobs may stand next to an owner, block by block, and what each choice gains.

An *owner* is a job with a segment. Its *guards* are the job before it and the job after it. docs/solver.md gives
the argument for each rule here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factory_agent.sequencing.blocks import Kinds
from shared.arrays import Floats, Ints

NEVER = -np.inf
KEPT_CELLS = 4_000_000
"""Gain matrices are kept between sweeps while all of them fit in this many cells."""


@dataclass(frozen=True)
class Pairs:
    """Owners that may be followed at once by another owner, one that starts in a given block."""

    owners: Ints
    rows: Ints
    """The table row after each of `owners`."""
    gain: Floats
    """[owner, follower]: the owner's segment, less what the follower loses to it."""
    allowed: Floats
    """[row, owner]: 0 where the owner may come after that table row."""
    top: int
    """The table row of `allowed[0]`."""
    chained: bool
    """Whether a follower here can itself be an owner here, so that the pairs must be swept twice."""


class Layout:
    """Row p + 1 of the table stands for "the left guard's last block is p"; row 0 for the start."""

    def __init__(self, kinds: Kinds) -> None:
        self.kinds = kinds
        blocks, first, last = kinds.blocks, kinds.first, kinds.last
        self.starts: list[int] = np.searchsorted(first, np.arange(blocks + 3)).tolist()
        self.by_end = np.argsort(kinds.b, kind="stable")
        self.sorted_ends = kinds.b[self.by_end]
        self.ends: list[int] = np.searchsorted(last[self.by_end], np.arange(blocks + 2)).tolist()

        # Rule 1: no job but the owner lies strictly between its guards.
        self.reach, self.inner, self.inner_reach = _two_least(last, first, kinds.count, blocks)
        back, behind, behind_back = _two_least(blocks - 1 - first, blocks - 1 - last, kinds.count, blocks)
        self.top = [blocks - value for value in reversed(back)]
        self.behind = behind[::-1]
        self.behind_top = [blocks - value for value in reversed(behind_back)]

        # Rule 2: with no room for floating jobs beside it, a guard may not contain another job.
        self.others_end = _earliest_end_of_others(kinds)
        self.may_stand_alone = kinds.b < self.others_end

        alive: list[int] = np.searchsorted(np.maximum.accumulate(last), np.arange(-1, blocks + 1)).tolist()
        self.owners_after = [slice(alive[row], self.starts[self.inner_reach[row] + 1]) for row in range(blocks + 1)]
        self.owners_before = [slice(alive[self.behind_top[q]], self.starts[q + 1]) for q in range(blocks + 1)]
        self.cells = sum(
            (self.starts[q + 1] - self.starts[q]) * _width(self.owners_before[q])
            + (self.ends[q + 1] - self.ends[q]) * _width(self.owners_after[q + 1])
            for q in range(blocks)
        )
        self._closing: dict[int, Floats] = {}
        self._opening: dict[int, Floats] = {}

    @cached_property
    def sweep_work(self) -> float:
        pushed = sum((q + 1 - self.top[q]) * _width(self.owners_before[q]) for q in range(self.kinds.blocks))
        per_cell = 0.002 if self.cells <= KEPT_CELLS else 0.006
        return 40 + 35 * self.kinds.blocks + per_cell * self.cells + 0.0007 * (pushed + self.table_cells)

    @property
    def table_cells(self) -> int:
        return (self.kinds.blocks + 1) * len(self.kinds)

    def starting(self, block: int) -> slice:
        return slice(self.starts[block], self.starts[block + 1])

    def ending(self, block: int) -> Ints:
        return self.by_end[self.ends[block] : self.ends[block + 1]]

    def up_to(self, owners: slice | Ints | int, guard_a: Floats) -> Floats:
        """What owners gain from their own left end up to a right guard that starts at `guard_a`."""
        kinds = self.kinds
        gain: Floats = (np.minimum(kinds.b[owners], guard_a) - kinds.a[owners]) * kinds.worth[owners]
        gain[gain <= 0] = NEVER
        return gain

    def after(self, owners: slice, guard_b: Floats) -> Floats:
        """What owners lose, as a negative gain, to a left guard that ends at `guard_b`."""
        kinds = self.kinds
        gain: Floats = np.minimum(kinds.a[owners] - guard_b, 0.0) * kinds.worth[owners]
        gain[kinds.b[owners] <= guard_b] = NEVER
        return gain

    def closing(self, block: int) -> Floats:
        """[right guard that starts in the block, owner]"""
        if (gain := self._closing.get(block)) is None:
            gain = self.up_to(self.owners_before[block], self.kinds.a[self.starting(block), None])
            if self.cells <= KEPT_CELLS:
                self._closing[block] = gain
        return gain

    def opening(self, block: int) -> Floats:
        """[left guard that ends in the block, owner]"""
        if (gain := self._opening.get(block)) is None:
            gain = self.after(self.owners_after[block + 1], self.kinds.b[self.ending(block), None])
            if self.cells <= KEPT_CELLS:
                self._opening[block] = gain
        return gain

    def paired(self, owners: Ints, followers: slice) -> Floats:
        """[owner, follower]: the gain of two owners side by side, each the other's guard."""
        kinds = self.kinds
        gain = self.up_to(owners[:, None], kinds.a[followers]) + self.after(followers, kinds.b[owners, None])
        # Rule 3: nor may the overlap of two neighbouring owners contain another job.
        gain[kinds.b[owners, None] >= self.others_end[followers]] = NEVER
        return gain

    @cached_property
    def pairs(self) -> list[Pairs | None]:
        return [self._pairs(block) for block in range(self.kinds.blocks)]

    def _pairs(self, block: int) -> Pairs | None:
        kinds, top = self.kinds, self.behind_top[block]
        limit = np.searchsorted(self.sorted_ends, self.others_end[self.starting(block)].max())
        owners = self.by_end[self.ends[max(top - 1, 0)] : limit]
        gain = self.paired(owners, self.starting(block))
        useful = gain.max(axis=1, initial=NEVER) > NEVER
        if not useful.any():
            return None
        owners, gain = owners[useful], gain[useful]
        allowed = np.zeros((block + 1 - top, len(owners)))
        allowed[: self.top[block] - top, owners != self.behind[block]] = NEVER
        rows = kinds.last[owners] + 1
        chained = bool(rows[0] <= block and owners.max() >= self.starts[block])
        return Pairs(owners, rows, gain, allowed, top, chained)


def _width(columns: slice) -> int:
    return int(columns.stop - columns.start)


def _earliest_end_of_others(kinds: Kinds) -> Floats:
    """For a job of each kind, the least b among the other jobs that start no earlier."""
    from_here = np.append(np.minimum.accumulate(kinds.b[::-1])[::-1], np.inf)
    same_start = np.searchsorted(kinds.a, kinds.a)
    alone = (same_start == np.arange(len(kinds))) & (kinds.count == 1)
    return from_here[same_start + alone]


def _two_least(value: Ints, group: Ints, count: Ints, blocks: int) -> tuple[list[int], list[int], list[int]]:
    """For each g up to `blocks`, among jobs whose group is at least g: the least value, its kind, the next least."""
    least, holder, second = [blocks] * (blocks + 1), [-1] * (blocks + 1), [blocks] * (blocks + 1)
    best, kind_of_best, next_best = blocks, -1, blocks
    order = np.argsort(-group, kind="stable")
    for kind, at, own, copies in zip(
        order.tolist(), group[order].tolist(), value[order].tolist(), count[order].tolist(), strict=True
    ):
        if own < best:
            best, kind_of_best, next_best = own, kind, own if copies > 1 else best
        elif own < next_best:
            next_best = own
        least[at], holder[at], second[at] = best, kind_of_best, next_best
    return least, holder, second
