"""Assigning orders on their release, when factories have already planned for them."""

from dataclasses import replace

import numpy as np

from shopfleet_coordinator.assignment import Assignment, Batch, assign, most_searched
from shopfleet_coordinator.assignment.by_dispatch import Outcome
from shopfleet_coordinator.assignment.rebalancing import relocations
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_shared.arrays import Floats, Ints

GAIN_BY_ESTIMATE = 0.25
"""Without the search, a move is considered only if the estimates say that it saves this share of the order's price."""


def assign_as_planned(batch: Batch, planned: Ints, least_gain: float) -> Assignment:
    """Give each order to the `planned` candidate, unless others have since become clearly better.

    The search must save the share `least_gain` of the lateness, or else of the orders' cost or the makespan.
    """
    if batch.size_is_within(most_searched(batch)):
        return _by_search(batch, planned, least_gain)
    return _by_estimate(replace(batch, may_search=False), planned)


def _by_search(batch: Batch, planned: Ints, least_gain: float) -> Assignment:
    from shopfleet_coordinator.assignment.by_search import improve  # Numba is slow to import

    first = Assignment(planned, np.empty(0), 0.0, 0.0)
    free, free_tables = improve(batch, first, len(planned))
    if (free.choice == planned).all():
        return free
    kept, kept_tables = improve(_tied(batch, planned), first, len(planned))
    before, after = (Outcome.together(Outcome.of(batch, it) for it in own) for own in (kept_tables, free_tables))
    if abs(before.missed_dates - after.missed_dates) > least_gain * before.missed_dates:
        pays = after.missed_dates < before.missed_dates
    elif batch.planning.criterion == "makespan":
        pays = kept.value - free.value > least_gain * kept.value
    else:
        pays = before.cost - after.cost > least_gain * kept.value
    if pays and after.missed_dates <= before.missed_dates:
        return free
    return replace(kept, added_cost=np.where(np.isfinite(kept.added_cost), kept.added_cost, _prices(batch, planned)))


def _by_estimate(batch: Batch, planned: Ints) -> Assignment:
    prices = _prices(batch, planned)
    choice = planned.copy()
    is_dear = prices.min(axis=1) < prices[np.arange(len(planned)), planned] * (1 - GAIN_BY_ESTIMATE)
    if is_dear.any():
        placed = _placed(batch, planned)
        numbers = {ticket.order.id: at for at, ticket in enumerate(placed.tickets)}
        for move in relocations(
            replace(placed, tickets=[placed.tickets[at] for at in np.flatnonzero(is_dear).tolist()])
        )[0]:
            choice[numbers[move.ticket.order.id]] = move.target
    return Assignment(choice, prices, assign(_tied(batch, choice)).value, 0.0)


def _prices(batch: Batch, planned: Ints) -> Floats:
    """Estimate what each order adds at each candidate, with the other orders where they are planned."""
    placed = _placed(batch, planned)
    prices = np.empty((len(planned), len(batch.candidates)))
    for at, (ticket, home) in enumerate(zip(placed.tickets, planned.tolist(), strict=True)):
        placed.candidates[home].workload.remove(ticket)
        prices[at] = assign(replace(placed, tickets=[ticket], may_search=False)).added_cost[0]
        placed.candidates[home].workload.add(ticket)
    return prices


def _placed(batch: Batch, choice: Ints) -> Batch:
    """Return the batch with copies of its candidates, which hold its orders already."""
    copies = [it._replace(workload=Workload(it.workload.tickets.values())) for it in batch.candidates]
    tickets = []
    for ticket, chosen in zip(batch.tickets, choice.tolist(), strict=True):
        tickets.append(ticket.assigned_to(copies[chosen].site.name))
        copies[chosen].workload.add(tickets[-1])
    return replace(batch, tickets=tickets, candidates=copies)


def _tied(batch: Batch, choice: Ints) -> Batch:
    """Return the batch with each of its orders restricted to one candidate."""
    names = (batch.candidates[chosen].site.name for chosen in choice.tolist())
    pairs = zip(batch.tickets, names, strict=True)
    tickets = [replace(it, order=it.order.model_copy(update={"factories": (name,)})) for it, name in pairs]
    return replace(batch, tickets=tickets)
