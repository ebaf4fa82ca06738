"""Choosing a factory for each order of a batch."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch, Candidate
from shopfleet_coordinator.assignment.by_calendar import CALENDAR_FEATURES, assign_by_calendar
from shopfleet_coordinator.assignment.by_dispatch import assign_by_dispatch
from shopfleet_coordinator.assignment.routed import assign_routed
from shopfleet_coordinator.assignment.single_machine import assign_single_machine
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.features import features_named
from shopfleet_shared.search import SEARCH_FEATURES

__all__ = ["Assignment", "Batch", "Candidate", "assign"]

MOST_ROUTED = 1000
"""Routed orders are compared in pairs, so more than this are assigned in slices."""
SEARCHED_ROUTES = 260
SEARCHED_FOR_DATES = 3000
"""With up to so many operations, held and new, the search goes on from the first assignment."""
DEPEND_ON_SEQUENCE = features_named("due_dates late_costs changeovers")
"""Smith's rule, on which the first assignment rests, knows nothing of these."""

Part = tuple[list[int], Assignment]
"""Some places in the batch, and their assignment."""


def assign(batch: Batch) -> Assignment:
    """Use the fastest assigner that supports the batch. Those for one calendar support no further feature."""
    if not batch.features:
        return _joined(batch, _on_one_calendar(batch))
    if not batch.features <= CALENDAR_FEATURES:
        return assign_by_dispatch(batch)
    first = _joined(batch, _on_many_calendars(batch))
    if batch.features & DEPEND_ON_SEQUENCE:
        return _searched(batch, first, SEARCHED_FOR_DATES)
    return _searched(batch, first, SEARCHED_ROUTES) if all(it.order.operations for it in batch.tickets) else first


def _searched(batch: Batch, first: Assignment, most_operations: int) -> Assignment:
    has_choice = len(batch.candidates) > 1
    if not (
        batch.may_search and has_choice and batch.features <= SEARCH_FEATURES and batch.size_is_within(most_operations)
    ):
        return first
    from shopfleet_coordinator.assignment.by_search import improve  # Numba is slow to import

    return improve(batch, first)


def _by_routes(batch: Batch) -> Assignment:
    return _searched(batch, assign_routed(batch), SEARCHED_ROUTES)


def _joined(batch: Batch, parts: list[Part]) -> Assignment:
    choice = np.empty(len(batch.tickets), dtype=np.intp)
    added = np.empty((len(batch.tickets), len(batch.candidates)))
    for group, part in parts:
        choice[group] = part.choice
        added[group] = part.added_cost
    combine = sum if batch.planning.criterion == "profit" else max
    return Assignment(choice, added, combine(part.value for _, part in parts), combine(part.bound for _, part in parts))


def _on_many_calendars(batch: Batch) -> list[Part]:
    """Orders that only one factory can make go first, so that the others leave them room."""
    options = [sum(c.site.factory.can_make(ticket.order) for c in batch.candidates) for ticket in batch.tickets]
    tied = [at for at, count in enumerate(options) if count == 1]
    free = [at for at, count in enumerate(options) if count > 1]
    return _in_slices(batch, [group for group in (tied, free) if group], assign_by_calendar)


def _on_one_calendar(batch: Batch) -> list[Part]:
    """Plain orders and routed ones share no machine, so each kind is assigned by itself."""
    plain = [at for at, ticket in enumerate(batch.tickets) if not ticket.order.operations]
    routed = [at for at, ticket in enumerate(batch.tickets) if ticket.order.operations]
    parts = [(plain, assign_single_machine(_some(batch, plain), LINE))] if plain else []
    if not routed:
        return parts
    if (machine := _only_machine(_some(batch, routed))) is not None:
        return [*parts, (routed, assign_single_machine(_some(batch, routed), machine))]
    slices = [routed[first : first + MOST_ROUTED] for first in range(0, len(routed), MOST_ROUTED)]
    return [*parts, *_in_slices(batch, slices, _by_routes)]


def _only_machine(batch: Batch) -> str | None:
    """The machine, if routed work, new or held, needs just one, and no factory has several of it."""
    machines = {step.machine for ticket in batch.tickets for step in ticket.order.operations}
    if len(machines) > 1:
        return None
    (machine,) = machines
    held = (ticket for candidate in batch.candidates for ticket in candidate.workload.tickets.values())
    elsewhere = (step for ticket in held for step in ticket.order.operations if step.machine != machine or step.wait)
    several = any(candidate.site.factory.units(machine) > 1 for candidate in batch.candidates)
    return None if several or list(islice(elsewhere, 1)) else machine


def _in_slices(batch: Batch, slices: list[list[int]], method: Callable[[Batch], Assignment]) -> list[Part]:
    """Each slice sees the ones before it as held work. The workloads are left as they were found."""
    parts: list[Part] = []
    lent = []
    for group in slices:
        part = method(_some(batch, group))
        parts.append((group, part))
        if group is not slices[-1]:
            for at, chosen in zip(group, part.choice.tolist(), strict=True):
                workload = batch.candidates[chosen].workload
                workload.add(batch.tickets[at])
                lent.append((workload, batch.tickets[at]))
    for workload, ticket in lent:
        workload.remove(ticket)
    if batch.planning.criterion == "makespan":  # a later slice's bound takes the earlier choices as given
        parts[1:] = [(group, replace(part, bound=0.0)) for group, part in parts[1:]]
    return parts


def _some(batch: Batch, group: list[int]) -> Batch:
    return replace(batch, tickets=[batch.tickets[at] for at in group])
