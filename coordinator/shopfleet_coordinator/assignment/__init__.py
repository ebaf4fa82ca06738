"""Choosing a factory for each order of a batch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch, Candidate
from shopfleet_coordinator.assignment.by_calendar import CALENDAR_FEATURES, assign_by_calendar
from shopfleet_coordinator.assignment.by_dispatch import assign_by_dispatch
from shopfleet_coordinator.assignment.routed import assign_routed
from shopfleet_coordinator.assignment.single_machine import assign_single_machine
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.features import features_named
from shopfleet_shared.search import SEARCH_FEATURES

__all__ = ["SEARCHED_ROUTES", "Assignment", "Batch", "Candidate", "assign", "improved", "most_searched"]

MOST_ROUTED = 1000
"""Routed orders are compared in pairs, so a batch with more of them than this is assigned in slices."""
SEARCHED_ROUTES = 260
SEARCHED_FOR_DATES = 3000
"""The search improves the first assignment if the held and new operations together are within these limits."""
DEPEND_ON_SEQUENCE = features_named("due_dates late_costs changeovers")
"""The first assignment rests on Smith's rule, which ignores these features."""

Part = tuple[list[int], Assignment]
"""A part holds the indexes of some tickets in the batch, and the assignment of those tickets."""


def assign(batch: Batch) -> Assignment:
    """Assign a batch with the fastest assigner that supports all the features of the batch."""
    if not batch.features:
        return _joined(batch, _on_one_calendar(batch))
    if not batch.features <= CALENDAR_FEATURES:
        return assign_by_dispatch(batch)
    return improved(batch, _joined(batch, _on_many_calendars(batch)))


def most_searched(batch: Batch) -> int:
    """Return the most operations, held and new, for which the search improves an assignment of this kind of batch."""
    if not (batch.may_search and len(batch.candidates) > 1 and batch.features <= SEARCH_FEATURES):
        return 0
    if batch.features & DEPEND_ON_SEQUENCE:
        return SEARCHED_FOR_DATES
    return SEARCHED_ROUTES if all(ticket.order.operations for ticket in batch.tickets) else 0


def improved(batch: Batch, first: Assignment) -> Assignment:
    """Return what the search makes of a first assignment, or that assignment if the batch is not searched."""
    if not batch.size_is_within(most_searched(batch)):
        return first
    from shopfleet_coordinator.assignment.by_search import improve  # Numba is slow to import

    return improve(batch, first, free=sum(sum(able) > 1 for able in batch.eligible()))[0]


def _joined(batch: Batch, parts: list[Part]) -> Assignment:
    choice = np.empty(len(batch.tickets), dtype=np.intp)
    added = np.empty((len(batch.tickets), len(batch.candidates)))
    for group, part in parts:
        choice[group] = part.choice
        added[group] = part.added_cost
    combine = sum if batch.planning.criterion == "profit" else max
    return Assignment(choice, added, combine(part.value for _, part in parts), combine(part.bound for _, part in parts))


def _on_many_calendars(batch: Batch) -> list[Part]:
    """Assign first the orders that only one factory can make, so that the other orders leave room for them."""
    options = [sum(c.site.factory.can_make(ticket.order) for c in batch.candidates) for ticket in batch.tickets]
    tied = [at for at, count in enumerate(options) if count == 1]
    free = [at for at, count in enumerate(options) if count > 1]
    return _in_slices(batch, [group for group in (tied, free) if group], assign_by_calendar)


def _on_one_calendar(batch: Batch) -> list[Part]:
    """Assign plain orders and routed orders separately, because the two kinds share no machine."""
    plain = [at for at, ticket in enumerate(batch.tickets) if not ticket.order.operations]
    routed = [at for at, ticket in enumerate(batch.tickets) if ticket.order.operations]
    parts = [(plain, assign_single_machine(_subset(batch, plain), LINE))] if plain else []
    if not routed:
        return parts
    if (machine := _only_machine(_subset(batch, routed))) is not None:
        return [*parts, (routed, assign_single_machine(_subset(batch, routed), machine))]
    slices = [routed[first : first + MOST_ROUTED] for first in range(0, len(routed), MOST_ROUTED)]
    return [*parts, *_in_slices(batch, slices, lambda part: improved(part, assign_routed(part)))]


def _only_machine(batch: Batch) -> str | None:
    """Return the one machine that all new and held routed work needs, if no factory has several units of it."""
    machines = {step.machine for ticket in batch.tickets for step in ticket.order.operations}
    if len(machines) > 1:
        return None
    (machine,) = machines
    elsewhere = (step.machine != machine or step.wait for ticket in batch.held() for step in ticket.order.operations)
    several = any(candidate.site.factory.units(machine) > 1 for candidate in batch.candidates)
    return None if several or any(elsewhere) else machine


def _in_slices(batch: Batch, slices: list[list[int]], method: Callable[[Batch], Assignment]) -> list[Part]:
    """Assign the slices in turn, with the earlier slices as held work. The workloads are restored afterwards."""
    parts: list[Part] = []
    borrowed = []
    for group in slices:
        part = method(_subset(batch, group))
        parts.append((group, part))
        if group is not slices[-1]:
            for at, chosen in zip(group, part.choice.tolist(), strict=True):
                workload = batch.candidates[chosen].workload
                workload.add(batch.tickets[at])
                borrowed.append((workload, batch.tickets[at]))
    for workload, ticket in borrowed:
        workload.remove(ticket)
    if batch.planning.criterion == "makespan":  # a later slice's bound takes the earlier choices as given
        parts[1:] = [(group, replace(part, bound=0.0)) for group, part in parts[1:]]
    return parts


def _subset(batch: Batch, group: list[int]) -> Batch:
    return replace(batch, tickets=[batch.tickets[at] for at in group])
