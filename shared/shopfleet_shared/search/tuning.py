"""The constants that tune the search. They decide how good a plan is and how long it takes to find.

Work is counted instead of timed, so that the same problem always gets the same plan. One unit of work is one operation
timed once in one scenario, which takes 5 to 10 nanoseconds.

Numba compiles some of these constants into the kernel. This file is therefore part of the kernel's fingerprint, and any
edit to it causes a new compilation. `python -m benchmarks.search` measures the effect of a change.

Numbers that make sense only beside their code stay there: the work factor of each run in `strategy.py`, the formulas of
the dispatch rules in `rules.py`, and the odds among the variants of one move in the kernel.
"""

WORK_FOR_100_OPERATIONS = 1.3e8
"""The budget of a first plan for 100 operations, at effort 1."""
WORK_EXPONENT = 2.2
"""The budget grows with the size of the shop to this power."""
CHANGEOVER_SIZE_FACTOR = 3.0
"""For its budget, a shop with changeovers counts as this many times its size."""
ALTERNATIVES_SIZE_FACTOR = 1.7
"""A shop with alternative machines, but no changeovers, counts as this many times its size."""
MIN_WORK = 4e6
MIN_WORK_PER_PAIR = 1.2e5
"""The smallest budget is `MIN_WORK`, or this much for each pair of operations if that is less."""
MAX_WORK = 1.3e9
MAX_WORK_PER_OPERATION = 6e5
MAX_WORK_IN_LARGE_SHOPS = 3e9
"""The largest budget is `MAX_WORK` up to about 2,000 operations. It then grows with each operation, up to this."""
MIN_REPLAN_SHARE = 0.02
"""A replan gets at least this share of a first plan's budget, even if no operation is new."""

RULE_WORK_SHARE = 0.2
"""Where jobs have routes, this share of a run's work goes into annealing the dispatch rule."""
RULE_WORK_SHARE_ACROSS_FACTORIES = 0.7
TARDINESS_PENALTY = 1e5
"""When due dates come first, an hour of tardiness counts at least as much as this many hours of delay to a mean job."""
LONG_LINE = 200
"""A single machine with due dates and more operations than this also tries Smith's backward rule."""
SEARCH_SCENARIOS = (8, 24, 6000)
"""The fewest and the most scenarios on which a sequence is annealed, and a limit on scenarios × operations.

A large shop gets fewer scenarios, so that its budget still pays for some moves of each operation.
"""
HORIZON_FACTOR = 4
"""Calendars are tabulated for this many times the busiest machine's load plus the longest route."""

COST_TEMPERATURES = (1.5, 0.12)
"""The initial and final temperature. The unit is what it costs to delay a mean job by a mean operation's duration."""
TARDINESS_TEMPERATURES = (0.8, 0.04)
MAKESPAN_TEMPERATURES = (0.33, 0.07)
MAX_STAGES = 40
"""A cooling has at most this many temperatures. Between two stages Python has control and can be interrupted."""
COOLING_WORK_PER_PAIR = 1e4
"""One cooling takes this much work for each pair of operations. A larger budget pays for restarts."""
RESTART_FACTORS = (1.0, 3.0, 0.6, 12.0, 1.0, 2.0)
"""Each cooling multiplies the initial temperature by its factor.

The factors differ because nights and changeovers cause jumps in the objective that no single temperature suits.
"""
FULL_TEMPERATURE_WORK_PER_PAIR = 60
"""With less work than this for each pair, a run could not recover from the full temperature, so it runs cooler."""

RULE_STAGES = 8
RULE_COOLING_RATE = 0.7
"""Each stage in the annealing of a dispatch rule has this share of the previous stage's temperature."""
RULE_COOLING_WORK_PER_PAIR = 1.5e4
RULE_RESTART_FACTORS = (0.5, 1.5, 1.0, 0.5, 2.0, 1.0)
"""These two constants do for a dispatch rule what `COOLING_WORK_PER_PAIR` and `RESTART_FACTORS` do for sequences."""
LOOK_AHEADS = (0.5, 2, 8, 32)
"""The look-ahead parameters that the apparent tardiness cost rule tries, in mean durations."""
CHANGEOVER_PENALTIES = (0.5, 2, 8)
"""Dispatch rules are tried with each of these added to the score for a changeover of mean length."""
IDLE_PENALTIES = (1, 3, 10)
"""The best rule is tried again with each of these added to the score for standing idle for one mean duration."""

UNGUIDED_PROBABILITY = 0.01
"""This share of the moves ignores the critical operations and the estimate, so that every solution can be reached."""
REASSIGN_PROBABILITY = 0.15
"""When a critical operation could run on another unit, this share of its moves takes it there."""
WORK_PER_MOVE = 8
"""Drawing a move counts as this much work, even if the move is then rejected."""
LINE_SEGMENT_BITS = 6
ROUTE_SEGMENT_BITS = 3
"""An exchange spans at most 2 ** bits operations. Where jobs have routes, a long one seldom suits other machines.

`LINE_SEGMENT_BITS` also sizes `Shop.segment`, so it must be the larger of the two.
"""
END_BITS = 4
"""With changeovers, fewer than 2 ** END_BITS adjacent operations move together. Otherwise operations move singly."""
SWAP_DISTANCE = 8
"""A job that changes factory looks for a job to swap with within this many positions of the topological order."""
MEAN_MAKESPAN_WEIGHT = 0.3
"""When a rule is annealed for the makespan of several factories, the mean of their makespans counts this much."""
NEIGHBOUR_SCORE_RANGE = 0.01
"""A job that is put beside another gets a score from a range of this width around the other's score."""

MIN_ONLINE_GAIN = 0.03
"""Fixed sequences make every finish window hold, so online dispatch replaces them only for a gain of this share."""
WIDE_RANGE = 1.2
"""Ranges count as wide above this multiple of the expected hours (±60%).

Wide ranges say too little to justify keeping a machine idle, unless there are due dates.
"""
ONLINE_SCENARIOS = (12, 96, 30_000)
"""The scenarios on which online dispatch is tuned and judged, in the form of `SEARCH_SCENARIOS`."""
SCENARIOS_PER_BATCH = 40
"""A forecast simulates this many scenarios at a time.

Placing an operation writes its hours in every scenario, so the time of a batch grows with the square of its size.
"""

# The search over one list, for shops with people or tools
STAFFED_WORK_FOR_100_OPERATIONS = 4e8
STAFFED_WORK_EXPONENT = 2.0
STAFFED_SHARE_OF_MAX_WORK = 0.3
"""These give the budget of a first plan as their namesakes above do. A unit of work takes about twice as long here."""
STAFFED_TEMPERATURE_SHARE = 0.5
"""The temperatures are this share of those above, because a move on the list disturbs more than it does on one unit."""
STAFFED_RESTART_FACTORS = (0.6, 1.5, 1.0, 2.5, 0.7, 1.2)
"""The first cooling is a mild one, because it may begin from the best plan for the machines alone."""
STAFFED_TARDINESS_RESTART_FACTORS = (1.0, 6.0, 2.0, 6.0, 2.0, 1.0)
STAFFED_TARDINESS_TEMPERATURES = (0.8, 0.1)
"""Tardiness gets stuck in the choice of which jobs are late, so it has more restarts, and hotter ones."""
STAFFED_SHARE_FOR_RANGES = 0.4
"""Due dates with ranges need about three runs, so each of those gets only this share of the work."""
MACHINES_FIRST = (50, 1.3, 0.35)
"""The machines are first planned alone if there are so many operations, and if no person or tool has more than this
multiple of the load of the busiest machine or of the longest route. That search gets this share of its usual work."""
LIST_BLOCK = 12
"""The state is remembered after this many operations, or after a third as many as it has slots if that is more."""
LASTING_DELAY = 0.5
"""This share of the delay that a move causes right behind it is taken to last until the end of the list."""
MOVES_BETWEEN_SORTS = 5
"""A list that is sorted by start leaves few gaps, so it is sorted again after this many accepted moves."""
RIVAL_BITS = 2
"""An operation passes fewer than 2 ** RIVAL_BITS others that share its unit, its tool or its person."""
CRITICAL_PROBABILITY = 0.9
"""This share of the moves lets a critical operation pass one that it waits for."""
FURTHER_BLOCKER_PROBABILITY = 0.4
"""With this probability, such a move goes one operation further back along the chain of waiting, again and again."""
KEEP_UNITS_PROBABILITY = 0.7
"""In this share of the moves, the steps that go along with an operation keep their places on their own units."""
BY_PERSON_PROBABILITY = 0.4
JOB_SHIFT_PROBABILITY = 0.2
SWAP_PROBABILITY = 0.2
"""These shares of the moves pass the work of the same person, move several steps of a job, and swap two operations."""
CHOICE_PROBABILITIES = (0.02, 0.12)
"""The share of the moves that change a machine, unit or person: where all people are alike and no step has an
alternative, and elsewhere."""
END_OF_LIST_PROBABILITY = 0.2
"""Under the makespan, this share of the moves is drawn near the end of the list, where a move is quickly timed."""
MEAN_FREE_WEIGHT = 0.5
"""Under the makespan, the mean time at which people are free counts this much beside it."""
