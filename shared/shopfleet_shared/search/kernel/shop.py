"""The arrays on which the kernel works. They hold a solution as a disjunctive graph.

The first nodes are the unstarted operations. Then come an origin node for each unit of a machine, an origin node for
each job, and one end node. Thanks to these sentinels, every operation has a `job_prev` and a `job_next` on its route,
and a `unit_prev` and a `unit_next` on its unit. A node is an operation if its number is below `len(shop.operations)`.

A scenario is one set of durations. Times are hours on the axis, which counts the time in which some machine is open.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopfleet_shared.arrays import Floats, Ints

Records = NDArray[Any]
Record = Any

EPSILON = 1e-7
"""Times that differ by less than this many hours count as equal."""
NO_INDEX = -1


def record_type(integers: str, floats: str = "") -> np.dtype[Any]:
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int32) for name in integers.split()]
    return np.dtype(fields, align=True)


NODE = record_type(
    "job_prev job_next unit_prev unit_next clock family family_class job "
    "position unit machine mode first_mode end_mode mark",
    "wait changeover",
)
"""A node of the graph.

- `position` is the node's index in `Shop.operations`.
- `mode`, `machine`, `unit` and `clock` say where the operation runs in the current solution. It may use any mode from
  `first_mode` up to, but not including, `end_mode`.
- `wait` is the lag after the job's previous operation, and `changeover` the hours after the unit's previous operation.
- Equal values of `family` mean the same family. `family_class` is the family's index in the changeover tables.
- `mark` holds the `stamp` of the last traversal that visited the node.
"""

TIME = record_type("", "finish hours saved_finish job_marginal unit_marginal tail")
"""The times of one node in one scenario.

- `saved_finish` is the finish before the move that is being tried.
- The marginal cost is what an hour's delay of the operation would add to the objective. It is in `unit_marginal` if the
  operation waits for its unit, and in `job_marginal` if it waits for its job. The other field is 0.
- `tail` is the length of the longest path from the operation's start to the end of the schedule.
"""

JOB = record_type("first last", "weight late_rate date_weight due deadline waiting_since")
"""A job, with its first and last node.

`late_rate` is its late cost for an hour, and `date_weight` its weight in the tardiness objective. `due` and `deadline`
are the same instant, on the axis and on the wall clock. `waiting_since` is on the company's clock.
"""

MACHINE = record_type("first_unit units clock table factory queue_head", "earliest_start")
"""A machine. `table` is its changeover table. Only dispatching uses `queue_head` and `earliest_start`."""

SCENARIO = record_type("", "cost_weight tardiness_weight makespan_weight makespan")
"""The objective weights of a scenario, and the makespan that the current solution has in it."""

INTERVAL = record_type("", "begins ends")
"""What a clock reads at the two ends of an interval of the axis."""

UNDO_STEP = record_type("node mode unit_prev")
"""Where an operation was before one step of a move."""

PRIORITY = record_type("mode", "score latest_start")
"""What a dispatch rule holds for an operation: its mode, its base score, and the time at which its slack runs out."""

QUEUE_ENTRY = record_type("next", "arrival")
"""An operation's entry in the linked list of those that wait for a machine during dispatching."""

COUNTERS = np.dtype(
    [("rng_state", np.uint64), ("work", np.float64)]
    + [(name, np.int64) for name in ("stamp", "critical_count", "undo_count", "first_changed", "last_changed")]
)
"""The scalars that the kernel changes. The current move affects the positions `first_changed` to `last_changed`."""


class Shop(NamedTuple):
    """The problem, the current solution, and all the scratch space that the kernel needs.

    Each array is annotated with its dtype and its number of dimensions. The kernel is compiled for exactly those.
    """

    nodes: Annotated[Records, NODE, 1]
    times: Annotated[Records, TIME, 2]
    """The times, as [scenario, node]."""
    jobs: Annotated[Records, JOB, 1]
    machines: Annotated[Records, MACHINE, 1]
    scenarios: Annotated[Records, SCENARIO, 1]
    mode_machines: Annotated[Ints, np.intp, 1]
    mode_hours: Annotated[Floats, np.float64, 2]
    """The durations, as [scenario, mode]."""
    changeovers: Annotated[Floats, np.float64, 3]
    """The hours, as [table, class before, class after]. The extra last row is for a family that follows itself."""
    clocks: Annotated[Records, INTERVAL, 2]
    """The readings of every clock, as [clock, interval]. Clock 0 is the axis itself."""
    wall_clock: int
    company_clock: int
    has_changeovers: bool
    segment_bits: int
    """An exchange spans at most 2 ** segment_bits operations."""
    operations: Annotated[Ints, np.intp, 1]
    """The operations in topological order: each comes after all the operations that it waits for."""
    critical: Annotated[Ints, np.intp, 1]
    """The first `critical_count` entries are the operations whose finish affects the objective."""
    segment: Annotated[Ints, np.intp, 1]
    """The consecutive operations of one unit that the current exchange reorders."""
    shifted: Annotated[Ints, np.intp, 1]
    """Scratch space for the operations that shift together in the topological order."""
    factory_ends: Annotated[Floats, np.float64, 1]
    """Scratch space for the makespan of each factory."""
    queue_entries: Annotated[Records, QUEUE_ENTRY, 1]
    undo_log: Annotated[Records, UNDO_STEP, 1]
    counters: Annotated[Records, COUNTERS, 1]
    """An array of one `COUNTERS` record."""


class Rule(NamedTuple):
    """A dispatch rule. The operation with the lowest score goes first."""

    priorities: Annotated[Records, PRIORITY, 1]
    """One `PRIORITY` record for each operation."""
    penalties: Annotated[Floats, np.float64, 1]
    """What is added to the score for an hour of slack, an hour of changeover, and an hour that the machine idles."""


SLACK, CHANGEOVER, IDLE = range(3)
"""The indices of `Rule.penalties`."""
