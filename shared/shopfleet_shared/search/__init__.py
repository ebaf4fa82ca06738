"""The compiled search: dispatch rules and simulated annealing. docs/search.md explains the method.

Importing `loading`, or any module that runs the kernel, imports Numba, which is slow.
"""

from shopfleet_shared.scheduling.features import features_named

SEARCH_FEATURES = features_named(
    "routes several_machines parallel_units alternatives waits changeovers own_hours unit_downtime releases pins "
    "due_dates late_costs"
)
"""What the kernel times and prices exactly as `Timetable` and `Objective` do."""
STAFFED_SEARCH_FEATURES = SEARCH_FEATURES | features_named("operators tools")
"""The same for the kernel that anneals one list of operations. It plans a single factory."""
