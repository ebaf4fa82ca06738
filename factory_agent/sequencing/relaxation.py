"""The modified DP with its memory taken out: a job may be used twice or left out, at a price.

One backward sweep over the blocks gives, for every state, an upper bound on the perimeter still to be gained.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from factory_agent.sequencing.layout import NEVER, Layout
from shared.arrays import Floats, Ints

GUARDED, OWNING, FLOATING, FINISHED = range(4)
START = -1


class State(NamedTuple):
    """Where a permutation under construction stands.

    GUARDED: `kind` was placed last (or START) and an owner comes next. OWNING: `kind` is that owner. For both, `at`
    is the left guard's table row. FLOATING: a right guard that starts in block `at` was placed last, and floating
    jobs may follow.
    """

    phase: int
    at: int
    kind: int


OPENINGS = State(GUARDED, 0, START), State(FLOATING, 0, START)
END = State(FINISHED, 0, START)


@dataclass(frozen=True)
class Prices:
    use: Floats
    """Paid each time a kind takes a place, and refunded once for each of its jobs."""
    cover: Floats
    """Earned each time a kind is placed or could float, and charged once."""


class Moves(NamedTuple):
    """The ways to leave a state: the kind placed (or START), the phase entered, the gain, and a bound from there."""

    kind: Ints
    phase: Ints
    gain: Floats
    value: Floats


class Relaxation:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.kinds = layout, layout.kinds
        blocks, size = self.kinds.blocks, len(self.kinds)
        self.owning = np.empty((blocks + 1, size))
        """[row, owner]: the most to be had from the owner's left end on."""
        self.guarded = np.empty(size)
        self.floating = np.empty(blocks + 1)
        self.index = np.arange(size)
        self.alone = np.where(layout.may_stand_alone, 0.0, NEVER)
        self.whole = np.where(self.kinds.worth > 0, (self.kinds.b - self.kinds.a) * self.kinds.worth, NEVER)
        self.phases = [np.full(size, phase) for phase in range(4)]

    def sweep(self, prices: Prices) -> float:
        """Fill the tables for these prices. Returns an upper bound on the perimeter."""
        layout, kinds, owning, guarded = self.layout, self.kinds, self.owning, self.guarded
        self.prices, self.net = prices, prices.cover - prices.use
        net, blocks = self.net, kinds.blocks
        self.begun = np.bincount(kinds.first, prices.cover, blocks).cumsum()
        self.over = np.concatenate([[0.0], np.bincount(kinds.last, prices.cover, blocks).cumsum()])
        leaving, alone, over = self.begun[kinds.last] - prices.use, self.alone + net, self.over.tolist()

        owning.fill(NEVER)
        self._push(blocks, self.whole[layout.owners_before[blocks]])
        best_exit = over[blocks]
        for block in reversed(range(blocks)):
            owners, guards = layout.owners_after[block + 1], layout.ending(block)
            onward = (layout.opening(block) + (owning[block + 1, owners] + net[owners])).max(axis=1, initial=NEVER)
            guarded[guards] = onward
            best_exit = max(best_exit, *(onward + leaving[guards]).tolist())
            floating = self.floating[block] = best_exit - over[block]

            starting = layout.starting(block)
            onward = np.maximum(floating - prices.use[starting], guarded[starting] + alone[starting])
            self._push(block, (layout.closing(block) + onward[:, None]).max(axis=0))
            if pairs := layout.pairs[block]:
                rows = owning[pairs.top : block + 1]
                for _ in range(1 + pairs.chained):
                    value = (owning[pairs.rows, starting] + net[starting] + pairs.gain).max(axis=1)
                    rows[:, pairs.owners] = np.maximum(rows[:, pairs.owners], pairs.allowed + value)

        self.from_start = float((owning[0] + net).max())
        refund = float((prices.use * kinds.count).sum() - prices.cover.sum())
        return max(self.from_start, float(self.floating[0])) + refund

    def _push(self, block: int, value: Floats) -> None:
        """Offer owners closed by a guard that starts in `block` to every row from which that guard is in reach."""
        layout = self.layout
        owners, top, inner = layout.owners_before[block], layout.top[block], layout.behind[block]
        rows = self.owning[top : block + 1, owners]
        np.maximum(rows, value, out=rows)
        if layout.behind_top[block] < top:
            column = self.owning[layout.behind_top[block] : top, inner]
            np.maximum(column, value[inner - owners.start], out=column)

    def bound(self, state: State) -> float:
        phase, at, kind = state
        if phase == OWNING:
            return float(self.owning[at, kind])
        if phase == FLOATING:
            return float(self.floating[at])
        return self.from_start if kind == START else float(self.guarded[kind])

    def moves(self, state: State) -> Moves:
        phase, at, kind = state
        if phase == GUARDED:
            return self._owners(at, kind)
        return self._right_guards(at, kind) if phase == OWNING else self._left_guards(at)

    def follow(self, state: State, kind: int, phase: int) -> State:
        """The state that a move leads to."""
        if phase == GUARDED:
            return State(GUARDED, self.kinds.last.item(kind) + 1, kind)
        if phase == OWNING:
            return State(OWNING, state.at if state.phase == GUARDED else self.kinds.last.item(state.kind) + 1, kind)
        return State(FLOATING, self.kinds.first.item(kind), START) if phase == FLOATING else END

    def _owners(self, row: int, guard: int) -> Moves:
        owners = self.layout.owners_after[row]
        gain = self.layout.after(owners, self.kinds.a[:1] if guard == START else self.kinds.b[guard : guard + 1])
        value = gain + self.owning[row, owners] + self.net[owners]
        return Moves(self.index[owners], self.phases[OWNING][owners], gain, value)

    def _right_guards(self, row: int, owner: int) -> Moves:
        layout, kinds = self.layout, self.kinds
        reach = layout.inner_reach[row] if owner == layout.inner[row] else layout.reach[row]
        guards = slice(layout.starts[row], layout.starts[reach + 1])
        index, gain, net = self.index[guards], layout.up_to(owner, kinds.a[guards]), self.net[guards]
        floating = self.floating[kinds.first[guards]] - self.prices.use[guards]
        options = [
            (index, self.phases[FLOATING][guards], gain, gain + floating),
            (index, self.phases[GUARDED][guards], gain, gain + self.guarded[guards] + self.alone[guards] + net),
        ]
        if kinds.b[owner] < layout.others_end[guards].max(initial=NEVER):
            both = layout.paired(self.index[owner : owner + 1], guards)[0]
            onward = self.owning[kinds.last[owner] + 1, guards] + net
            options.append((index, self.phases[OWNING][guards], both, both + onward))
        if reach == kinds.blocks:
            whole = self.whole[owner : owner + 1]
            options.append((np.array([START]), self.phases[FINISHED][:1], whole, whole))
        return Moves(*(np.concatenate(column) for column in zip(*options, strict=True)))

    def _left_guards(self, block: int) -> Moves:
        guards = np.append(self.layout.by_end[self.layout.ends[block] :], START)
        value = self.guarded[guards] + self.begun[self.kinds.last[guards]] - self.prices.use[guards]
        value[-1] = self.over[-1]
        phase = np.full(len(guards), GUARDED)
        phase[-1] = FINISHED
        return Moves(guards, phase, np.zeros(len(guards)), value - self.over[block])
