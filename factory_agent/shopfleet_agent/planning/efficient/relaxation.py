"""A Lagrangian relaxation of the modified DP, in which a job may be used twice or left out, at a price.

A state then need not remember which jobs are used. One backward sweep over the blocks gives, for every state, an upper
bound on the perimeter that can still be gained.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from shopfleet_agent.planning.efficient.adjacency import NEVER, Adjacency, Gains
from shopfleet_agent.planning.efficient.exits import NO_KIND, Exits
from shopfleet_shared.arrays import Floats, Ints

GUARDED, OWNING, FLOATING, FINISHED = range(4)
START = -1
"""The placeholder for a kind where no job is placed: before the first job, and where jobs float."""


class State(NamedTuple):
    """The state of a partial permutation, by phase.

    - GUARDED: the left guard `kind` was placed last, or `kind` is START. An owner comes next. `at` is the guard's row.
    - OWNING: the owner `kind` was placed last. `at` is the row of its left guard.
    - FLOATING: a right guard that starts in block `at` was placed last, and floating jobs may follow.

    If that right guard would also be the best next owner, it is recorded in `barred`, and may not be the next owner.
    """

    phase: int
    at: int
    kind: int
    barred: int = NO_KIND


INITIAL_STATES = State(GUARDED, 0, START), State(FLOATING, 0, START)
END = State(FINISHED, 0, START)


@dataclass(frozen=True)
class Prices:
    """The two Lagrange multipliers of each kind."""

    use: Floats
    """This price is paid each time the kind is placed, and refunded once for each of its jobs."""
    cover: Floats
    """This reward is earned each time the kind is placed or could float, and charged once."""


class Moves(NamedTuple):
    """The moves from a state.

    Each has the kind that it places (or START), the phase that it enters, and the perimeter that it gains. Its `value`
    is an upper bound on all that can be gained from the state through that move.
    """

    kind: Ints
    phase: Ints
    gain: Floats
    value: Floats


class Relaxation:
    """The tables of bounds. `sweep` fills them, and the other methods read them."""

    def __init__(self, adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self.kinds = adjacency.kinds
        blocks = self.kinds.blocks
        size = len(self.kinds)
        self.owning = np.empty((blocks + 1, size))
        """The most that can be gained from an owner's left end onwards, as [row, owner]."""
        self.exits = Exits(self.kinds)
        self.index = np.arange(size)
        self.guard_both = np.where(adjacency.may_guard_two, 0.0, NEVER)
        """For each kind, 0 if one of its jobs may guard the owners on both sides of it, and NEVER otherwise."""
        self.full_gain = np.where(self.kinds.gain_rate > 0, (self.kinds.b - self.kinds.a) * self.kinds.gain_rate, NEVER)
        self.phases = [np.full(size, phase) for phase in range(4)]

    def sweep(self, prices: Prices) -> float:
        """Fill the tables for these prices, and return an upper bound on the perimeter."""
        adjacency = self.adjacency
        kinds = self.kinds
        owning = self.owning
        exits = self.exits
        self.prices = prices
        self.net = prices.cover - prices.use
        net = self.net
        blocks = kinds.blocks
        self.cover_begun = np.bincount(kinds.first, prices.cover, blocks).cumsum()
        self.cover_ended = np.concatenate([[0.0], np.bincount(kinds.last, prices.cover, blocks).cumsum()])
        leaving = self.cover_begun[kinds.last] - prices.use
        guard_both = self.guard_both + net
        cover_ended = self.cover_ended.tolist()

        owning.fill(NEVER)
        self._pivot = adjacency.min_row[blocks]
        self._propagate(blocks, self.full_gain[adjacency.owners_before[blocks]])
        exits.begin(cover_ended[blocks])
        for block in reversed(range(blocks)):
            gains = adjacency.gains(block)
            owners = adjacency.owners_after[block + 1]
            from_owner = owning[block + 1, owners] + net[owners]
            for guards, gain in gains.opening:
                exits.add(guards, owners, gain + from_owner, leaving[guards])
            exits.close_block(block, adjacency.starting(block), cover_ended[block])

            values = []
            for chunk, gain in gains.closing:
                floating = exits.after_guard[chunk] - prices.use[chunk]
                onward = np.maximum(floating, exits.guarded[chunk] + guard_both[chunk])
                values.append((gain + onward[:, None]).max(axis=0))
            value = reduce(np.maximum, values)
            if len(gains.leaders):
                self._pair_up(block, gains, value)
            self._propagate(block, value)

        self.from_start = float((owning[0] + net).max())
        refund = float((prices.use * kinds.count).sum() - prices.cover.sum())
        return max(self.from_start, exits.floating.item(0)) + refund

    def _pair_up(self, block: int, gains: Gains, value: Floats) -> None:
        """Raise `value` for the owners that gain more when their right guard is another owner, starting in `block`."""
        adjacency = self.adjacency
        followers = self.adjacency.starting(block)
        offset = adjacency.owners_before[block].start
        rows = gains.leader_rows
        leaders = gains.leaders - offset
        onward = gains.paired + self.net[followers]
        value[leaders] = np.maximum(value[leaders], (onward + self.owning[rows, followers]).max(axis=1))
        if ended := int(rows.searchsorted(block, side="right")):
            # A leader that ended before this block needs rows that are not final, so complete the followers' columns.
            top = adjacency.owner_min_row[block]
            columns = np.maximum.accumulate(self.owning[top : block + 1, followers], axis=0)
            in_reach = columns[adjacency.min_row[block] - top :]
            np.maximum(in_reach, value[followers.start - offset : followers.stop - offset], out=in_reach)
            leaders = leaders[:ended]
            best = (onward[:ended] + columns[rows[:ended] - top]).max(axis=1)
            value[leaders] = np.maximum(value[leaders], best)

    def _propagate(self, block: int, value: Floats) -> None:
        """Enter the values of owners whose right guard starts in `block` into every row that can reach that guard.

        Those rows form a window that slides towards row 0 as the sweep goes on. Writing to all of them would multiply
        the time by the window's height. So the values are written only to the window's first row and to a pivot row
        inside it, as in a sliding-window maximum. Each row takes the pivot's values when the sweep reaches it. Once the
        window has passed the pivot, a running maximum brings the earlier rows up to date.
        """
        adjacency = self.adjacency
        owning = self.owning
        owners = adjacency.owners_before[block]
        top = adjacency.min_row[block]
        limiter = adjacency.row_limiter[block]
        wanted = slice(owners.start, adjacency.owners_after[block].stop)
        if block < self._pivot:
            rows = owning[adjacency.owner_min_row[block + 1] : block + 1, wanted]
            np.maximum.accumulate(rows, axis=0, out=rows)
            self._pivot = top
        for row in {top, self._pivot}:
            np.maximum(owning[row, owners], value, out=owning[row, owners])
        if (row := adjacency.owner_min_row[block]) < top:
            owning[row, limiter] = max(owning[row, limiter], value[limiter - owners.start])
        if self._pivot < block:
            np.maximum(owning[block, wanted], owning[self._pivot, wanted], out=owning[block, wanted])

    def bound(self, state: State) -> float:
        """Return an upper bound on what can still be gained from a state, prices included."""
        (phase, at, kind, barred) = state
        exits = self.exits
        if phase == OWNING:
            return self.owning.item(at, kind)
        if phase == FLOATING:
            return exits.floating.item(at) if barred == NO_KIND else exits.after_guard.item(barred)
        if kind == START:
            return self.from_start
        return (exits.guarded if barred == NO_KIND else exits.runner_up).item(kind)

    def moves(self, state: State) -> Moves:
        phase, at, kind, barred = state
        if phase == GUARDED:
            return self._owners(at, kind, barred)
        return self._right_guards(at, kind) if phase == OWNING else self._left_guards(at, barred)

    def preference(self, state: State, moves: Moves) -> Floats:
        """Return the values of the moves, adjusted so that the longest segment wins a tie.

        Where intervals touch, the relaxation loses nothing by cutting a segment in two, but that uses its owner twice.
        """
        tie_breaker = 3e-11 * abs(self.exits.floating.item(0)) / len(self.kinds)
        return moves.value + tie_breaker * moves.kind if state.phase == OWNING else moves.value

    def follow(self, state: State, kind: int, phase: int) -> State:
        """Return the state to which a move leads."""
        if phase == GUARDED:
            barred = state.barred if state.barred == self.exits.best_owner.item(kind) else NO_KIND
            return State(GUARDED, self.kinds.last.item(kind) + 1, kind, barred)
        if phase == OWNING:
            return State(OWNING, state.at if state.phase == GUARDED else self.kinds.last.item(state.kind) + 1, kind)
        if phase == FINISHED:
            return END
        block = self.kinds.first.item(kind)
        return State(FLOATING, block, START, kind if kind == self.exits.barred[block] else NO_KIND)

    def _owners(self, row: int, guard: int, barred: int) -> Moves:
        owners = self.adjacency.owners_after[row]
        guard_b = self.kinds.a[:1] if guard == START else self.kinds.b[guard : guard + 1]
        gain = self.adjacency.loss_after(owners, guard_b)
        value = gain + self.owning[row, owners] + self.net[owners]
        if barred != NO_KIND:
            value[barred - owners.start] = NEVER
        return Moves(self.index[owners], self.phases[OWNING][owners], gain, value)

    def _right_guards(self, row: int, owner: int) -> Moves:
        adjacency = self.adjacency
        kinds = self.kinds
        reach = adjacency.owner_reach[row] if owner == adjacency.reach_limiter[row] else adjacency.reach[row]
        guards = slice(adjacency.starts[row], adjacency.starts[reach + 1])
        index = self.index[guards]
        gain = adjacency.gain_up_to(owner, kinds.a[guards])
        net = self.net[guards]
        floating = self.exits.after_guard[guards] - self.prices.use[guards]
        guarded = gain + self.exits.guarded[guards] + self.guard_both[guards] + net
        options = [
            (index, self.phases[FLOATING][guards], gain, gain + floating),
            (index, self.phases[GUARDED][guards], gain, guarded),
        ]
        if kinds.b[owner] < adjacency.others_end[guards].max(initial=NEVER):
            both = adjacency.paired(self.index[owner : owner + 1], guards)[0]
            onward = self.owning[kinds.last[owner] + 1, guards] + net
            options.append((index, self.phases[OWNING][guards], both, both + onward))
        if reach == kinds.blocks:
            full_gain = self.full_gain[owner : owner + 1]
            options.append((np.array([START]), self.phases[FINISHED][:1], full_gain, full_gain))
        return Moves(*(np.concatenate(column) for column in zip(*options, strict=True)))

    def _left_guards(self, block: int, barred: int) -> Moves:
        guards = np.append(self.adjacency.by_end[self.adjacency.ends[block] :], START)
        value = self.exits.without(barred)[guards] + self.cover_begun[self.kinds.last[guards]] - self.prices.use[guards]
        value[-1] = self.cover_ended[-1]
        phase = np.full(len(guards), GUARDED)
        phase[-1] = FINISHED
        return Moves(guards, phase, np.zeros(len(guards)), value - self.cover_ended[block])
