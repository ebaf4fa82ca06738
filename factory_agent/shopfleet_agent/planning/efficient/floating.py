"""Placing the floating jobs, which are neither owners nor guards.

The jobs are numbered by expected ratio, with ties broken by id.
"""

import numpy as np

from shopfleet_agent.planning.efficient import box
from shopfleet_agent.planning.efficient.blocks import Kinds
from shopfleet_agent.planning.efficient.ratios import Ratios
from shopfleet_agent.planning.efficient.relaxation import START
from shopfleet_shared.arrays import Floats, Ints

REINSERTION_CELLS = 30_000_000
"""Reinsertion examines at most this many pairs of a job and a slot, but always does one round."""
MOST_ROUNDS = 40
CHUNK = 128


def fill_in(jobs: Ratios, kinds: Kinds, places: list[int]) -> Ints:
    """Complete a permutation from `places`, which lists the kinds of the owners and guards, and START for each gap.

    Each place gets a job of its kind. Every other job goes to the admissible gap that is nearest to its expected ratio.
    """
    free: dict[int, list[int]] = {}
    for job in np.argsort(jobs.weight, kind="stable")[::-1].tolist():  # light jobs cost least to misplace
        free.setdefault(kinds.of_job.item(job), []).append(job)
    slot = np.full(len(jobs), -1)
    for at, kind in enumerate(places):
        if kind != START:
            slot[free[kind].pop()] = at
    gaps = np.array([at for at, kind in enumerate(places) if kind == START], dtype=np.intp)
    if len(gaps):
        since = np.array([kinds.a[places[at - 1]] if at else -np.inf for at in gaps])
        until = np.array([kinds.b[places[at + 1]] if at + 1 < len(places) else np.inf for at in gaps])
        nearest = np.searchsorted((until[:-1] + since[1:]) / 2, jobs.r)
        touched = np.clip(nearest, np.searchsorted(until, jobs.a), np.searchsorted(since, jobs.b, side="right") - 1)
        slot = np.where(slot < 0, gaps[touched], slot)
    return np.argsort(slot, kind="stable")


def reinsert_floating(jobs: Ratios, order: Ints) -> Ints:
    """Move the jobs that have no segment to where their expected cost is least, without shrinking any segment."""
    placed = jobs.take(order)
    perimeter = box.perimeter(placed)
    cost = box.expected_cost(placed)
    for _ in range(max(1, min(MOST_ROUNDS, REINSERTION_CELLS // len(jobs) ** 2))):
        saving, slot = _best_moves(placed)
        movers = np.flatnonzero(saving > cost * 1e-12)
        movers = movers[np.argsort(-saving[movers], kind="stable")]
        # Each move pays when made alone. Most also pay together, so try them all, then the better half, and so on.
        while len(movers):
            position = np.arange(len(order), dtype=np.float64)
            position[movers] = slot[movers] - 0.5
            trial = order[np.lexsort((order, position))]
            moved = jobs.take(trial)
            if box.expected_cost(moved) < cost and box.perimeter(moved) >= perimeter * (1 - 1e-13):
                break
            movers = movers[: len(movers) // 2]
        else:
            break
        order = trial
        placed = moved
        cost = box.expected_cost(moved)
    return _ties_by_id(placed, order)


def _best_moves(placed: Ratios) -> tuple[Floats, Ints]:
    """Return, for each job, the most that it can save by moving alone, and the position before which it would go."""
    a = placed.a
    b = placed.b
    size = len(placed)
    low, high = box.segments(placed)
    owns = low < high
    # Slot s lies before position s. A job put there needs a and b within these limits, to keep the box whole.
    least_a = np.concatenate([[-np.inf], np.where(owns, high, -np.inf)])
    most_b = np.concatenate([np.where(owns, low, np.inf), [np.inf]])
    least_b = np.concatenate([[-np.inf], np.maximum.accumulate(a)])
    most_a = np.concatenate([np.minimum.accumulate(b[::-1])[::-1], [np.inf]])
    may_leave = ~owns
    may_leave[:-1] &= a[1:] >= least_a[:-2]
    may_leave[1:] &= b[:-1] <= most_b[2:]

    hours = np.concatenate([[0.0], np.cumsum(placed.r * placed.weight)])
    weights = np.concatenate([[0.0], np.cumsum(placed.weight)])
    saving = np.zeros(size)
    slot = np.zeros(size, dtype=np.intp)
    movable = np.flatnonzero(may_leave)
    for start in range(0, len(movable), CHUNK):
        chunk = movable[start : start + CHUNK]
        own_a = a[chunk, None]
        own_b = b[chunk, None]
        near = slice(np.searchsorted(most_a, own_a.min()), np.searchsorted(least_b, own_b.max(), side="right"))
        cost = hours[near] - placed.r[chunk, None] * weights[near]
        a_fits = (least_a[near] <= own_a) & (own_a <= most_a[near])
        b_fits = (least_b[near] <= own_b) & (own_b <= most_b[near])
        cost[~(a_fits & b_fits)] = np.inf
        slot[chunk] = cost.argmin(axis=1) + near.start
        saving[chunk] = (hours[chunk] - placed.r[chunk] * weights[chunk] - cost.min(axis=1)) * placed.weight[chunk]
    return saving, slot


def _ties_by_id(placed: Ratios, order: Ints) -> Ints:
    """Sort each run of floating jobs by number, and then do the same among jobs that are identical but for their id."""
    low, high = box.segments(placed)
    owns = low < high
    is_placed = owns.copy()
    is_placed[1:] |= owns[:-1]
    is_placed[:-1] |= owns[1:]
    position = np.lexsort((order, 2 * np.cumsum(is_placed) - is_placed))
    order = order[position]
    placed = placed.take(position)
    alike = (placed.a, placed.b, placed.r, placed.weight)
    by_id = np.empty_like(order)
    by_id[np.lexsort(alike)] = order[np.lexsort((order, *alike))]
    return by_id
