"""Which jobs may stand next to an owner, block by block, and how much perimeter each choice gains.

An *owner* is a job that has a segment. Its *left guard* is the job before it, and its *right guard* the job after it.
The numbered rules are the pruning rules of docs/solver.md, which gives the argument for each.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shopfleet_agent.planning.efficient.blocks import Kinds
from shopfleet_shared.arrays import Floats, Ints

NEVER = -np.inf
"""The gain of a choice that is not allowed."""
CACHED_CELLS = 4_000_000
"""The gain matrices are cached between sweeps if all of them together fit in this many cells."""
CHUNK_CELLS = 200_000
"""A gain matrix is computed in chunks of about this many cells."""


class Gains(NamedTuple):
    """The data that the sweep needs for one block and that does not depend on the prices."""

    opening: Iterable[tuple[Ints, Floats]]
    """Chunks of the left guards that end in the block, each with its gains as [guard, owner]."""
    closing: Iterable[tuple[slice, Floats]]
    """Chunks of the right guards that start in the block, each with its gains as [guard, owner]."""
    leaders: Ints
    """The owners that may directly precede an owner that starts in the block, sorted by their last block."""
    leader_rows: Ints
    paired: Floats
    """The gain of two adjacent owners, as [leader, follower]."""


class Adjacency:
    """Index ranges over the kinds that say which owners and guards can be combined.

    The relaxation's table has a row for each class of left guard. Row p + 1 is for a left guard whose last block is p,
    and row 0 is for an owner that comes first and has no left guard.
    """

    def __init__(self, kinds: Kinds) -> None:
        self.kinds = kinds
        blocks = kinds.blocks
        first = kinds.first
        last = kinds.last
        self.starts: list[int] = np.searchsorted(first, np.arange(blocks + 3)).tolist()
        """For each block, the number of kinds that start in earlier blocks."""
        self.by_end = np.argsort(kinds.b, kind="stable")
        self.ends: list[int] = np.searchsorted(last[self.by_end], np.arange(blocks + 2)).tolist()
        """For each block, the number of kinds that end in earlier blocks. It indexes `by_end`."""

        # Rule 1: no job but the owner lies strictly between its guards.
        self.reach, self.reach_limiter, self.owner_reach = _two_least(last, first, kinds.count, blocks)
        """For each row, `reach` is the last block in which the right guard may start. `reach_limiter` is the kind that
        sets this limit, and `owner_reach` is the limit when that kind is itself the owner.

        `min_row`, `row_limiter` and `owner_min_row` are the mirror image. For the block in which a right guard starts,
        they give the first row that the left guard may have.
        """
        mirrored, limiter, mirrored_second = _two_least(blocks - 1 - first, blocks - 1 - last, kinds.count, blocks)
        self.min_row = [blocks - value for value in reversed(mirrored)]
        self.row_limiter = limiter[::-1]
        self.owner_min_row = [blocks - value for value in reversed(mirrored_second)]

        # Rule 2: the interval of a job that guards two owners may not contain another job's interval.
        self.others_end = _earliest_end_of_others(kinds)
        self.may_guard_two = kinds.b < self.others_end

        alive: list[int] = np.searchsorted(np.maximum.accumulate(last), np.arange(-1, blocks + 1)).tolist()
        self.owners_after = [slice(alive[row], self.starts[self.owner_reach[row] + 1]) for row in range(blocks + 1)]
        """For each row, the kinds that could be the owner after such a left guard."""
        self.owners_before = [slice(alive[self.owner_min_row[q]], self.starts[q + 1]) for q in range(blocks + 1)]
        """For each block, the kinds that could be the owner before a right guard that starts in that block."""
        latest = np.maximum.reduceat(self.others_end, self.starts[:blocks])
        limits = np.searchsorted(kinds.b[self.by_end], latest).tolist()
        self.leaders = [
            self.by_end[self.ends[max(row - 1, 0)] : limit]
            for row, limit in zip(self.owner_min_row, limits, strict=False)
        ]

        self.cells = cells = sum(
            _width(self.starting(q)) * (_width(self.owners_before[q]) + 3 * len(self.leaders[q]))
            + (self.ends[q + 1] - self.ends[q]) * _width(self.owners_after[q + 1])
            for q in range(blocks)
        )
        self.table_cells = (blocks + 1) * len(kinds)
        self._cache: dict[int, Gains] | None = {} if cells <= CACHED_CELLS else None
        cell_work = 0.006 if self._cache is None else 0.003
        self.sweep_work = 40 + 40 * blocks + cell_work * cells + 0.005 * self.table_cells

    def starting(self, block: int) -> slice:
        return slice(self.starts[block], self.starts[block + 1])

    def ending(self, block: int) -> Ints:
        return self.by_end[self.ends[block] : self.ends[block + 1]]

    def gain_up_to(self, owners: slice | Ints | int, guard_a: Floats) -> Floats:
        """Return what owners gain from their own left end up to a right guard whose interval starts at `guard_a`."""
        kinds = self.kinds
        gain: Floats = (np.minimum(kinds.b[owners], guard_a) - kinds.a[owners]) * kinds.gain_rate[owners]
        gain[gain <= 0] = NEVER
        return gain

    def loss_after(self, owners: slice, guard_b: Floats) -> Floats:
        """Return what owners lose, as a negative gain, to a left guard whose interval ends at `guard_b`."""
        kinds = self.kinds
        gain: Floats = np.minimum(kinds.a[owners] - guard_b, 0.0) * kinds.gain_rate[owners]
        gain[kinds.b[owners] <= guard_b] = NEVER
        return gain

    def paired(self, owners: Ints, followers: slice) -> Floats:
        """Return the gain of two adjacent owners, each of which guards the other, as [owner, follower]."""
        kinds = self.kinds
        gain = self.gain_up_to(owners[:, None], kinds.a[followers]) + self.loss_after(followers, kinds.b[owners, None])
        # Rule 3: the overlap of two adjacent owners may not contain another job's interval.
        gain[kinds.b[owners, None] >= self.others_end[followers]] = NEVER
        return gain

    def gains(self, block: int) -> Gains:
        if self._cache and block in self._cache:
            return self._cache[block]
        kinds = self.kinds
        starting = self.starting(block)
        after = self.owners_after[block + 1]
        before = self.owners_before[block]
        ending = self.ending(block)
        opening = (
            (ending[chunk], self.loss_after(after, kinds.b[ending[chunk], None]))
            for chunk in _chunks(0, len(ending), after)
        )
        closing = (
            (chunk, self.gain_up_to(before, kinds.a[chunk, None]))
            for chunk in _chunks(starting.start, starting.stop, before)
        )
        useful = [self.leaders[block][:0]]
        paired = [np.empty((0, _width(starting)))]
        for chunk in _chunks(0, len(self.leaders[block]), starting):
            gain = self.paired(self.leaders[block][chunk], starting)
            possible = gain.max(axis=1) > NEVER
            useful.append(self.leaders[block][chunk][possible])
            paired.append(gain[possible])
        leaders = np.concatenate(useful)
        gains = Gains(opening, closing, leaders, kinds.last[leaders] + 1, np.concatenate(paired))
        if self._cache is not None:
            gains = self._cache[block] = gains._replace(opening=list(opening), closing=list(closing))
        return gains


def _chunks(first: int, end: int, columns: slice) -> list[slice]:
    """Split the rows from `first` to `end` into chunks, so that a block with many jobs takes little memory."""
    step = max(CHUNK_CELLS // _width(columns), 1)
    return [slice(start, min(start + step, end)) for start in range(first, end, step)]


def _width(columns: slice) -> int:
    return int(columns.stop - columns.start)


def _earliest_end_of_others(kinds: Kinds) -> Floats:
    """Return, for a job of each kind, the least b among the other jobs whose a is no smaller."""
    from_here = np.append(np.minimum.accumulate(kinds.b[::-1])[::-1], np.inf)
    same_start = np.searchsorted(kinds.a, kinds.a)
    alone = (same_start == np.arange(len(kinds))) & (kinds.count == 1)
    earliest: Floats = from_here[same_start + alone]
    return earliest


def _two_least(value: Ints, group: Ints, count: Ints, blocks: int) -> tuple[list[int], list[int], list[int]]:
    """Return three lists: the least value, the kind that has it, and the second least value.

    Entry g of each list, for g from 0 to `blocks`, considers only the jobs whose group is at least g.
    """
    least = [blocks] * (blocks + 1)
    holder = [-1] * (blocks + 1)
    second = [blocks] * (blocks + 1)
    best = blocks
    kind_of_best = -1
    next_best = blocks
    order = np.argsort(-group, kind="stable")
    for kind, at, own, copies in zip(
        order.tolist(), group[order].tolist(), value[order].tolist(), count[order].tolist(), strict=True
    ):
        if own < best:
            best, kind_of_best, next_best = own, kind, own if copies > 1 else best
        elif own < next_best:
            next_best = own
        least[at] = best
        holder[at] = kind_of_best
        second[at] = next_best
    return least, holder, second
