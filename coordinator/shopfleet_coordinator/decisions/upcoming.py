"""The likely factory of each order that waits for its release. docs/assignment.md explains the rules.

Routed orders, and all orders under the policy on_time, are *planned ahead*: assignment and planning allow for them, and
they keep their likely factory. For any other order the likely factory is only a forecast of its assignment.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, takewhile
from operator import attrgetter

import numpy as np

from shopfleet_coordinator.assignment import (
    SEARCHED_ROUTES,
    Assignment,
    Batch,
    Candidate,
    assign,
    improved,
    most_searched,
)
from shopfleet_coordinator.assignment.as_planned import assign_as_planned
from shopfleet_coordinator.assignment.batch import also_holding
from shopfleet_coordinator.assignment.roll_forward import ReleaseDay, roll_forward
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.tickets import Ticket

YEARS_AHEAD = 5
TOO_FAR_AHEAD = f"Plans hold only the orders that are released within {YEARS_AHEAD} years."
REVISED_ORDERS = 1000
"""A forecast is made again for the release days that hold the next so many orders, and for each day with a new one."""
SEARCHED_ORDERS = 200
"""A forecast uses the search wherever assignment will, until the search has been given this many orders in all."""
GAIN = 0.02
GAIN_IN_SMALL_BOOK = 0.08
"""On a release day, the search changes likely factories only if that saves this share of what it minimises."""

Part = tuple[Sequence[Ticket], Assignment]


def is_planned_ahead(ticket: Ticket, planning: Planning) -> bool:
    return planning.policy == "on_time" or bool(ticket.order.operations)


def last_release_planned(today: dt.date) -> dt.date:
    return today + dt.timedelta(days=round(YEARS_AHEAD * 365.25))


def foresee(ledger: Ledger, instant: float, *, afresh: bool = False, priced: str | None = None) -> list[float] | None:
    """Bring the likely factories up to date, and have each factory whose upcoming orders change plan again.

    With `afresh`, no order keeps its likely factory merely because it has one. Return the cost that the waiting order
    `priced` adds at each factory that is up.
    """
    prices = None
    if ledger.waiting:
        able = ledger.candidates(instant)
        for ticket in _lost(ledger):
            ledger.put(replace(ticket, likely_factory=None))
        ahead, others = _by_kind(_foreseeable(ledger, able, instant), ledger.company.planning)
        silent = {name for name, factory_state in ledger.state.factories.items() if factory_state.silent}
        ahead = [ticket for ticket in ahead if ticket.likely_factory not in silent]
        if len(able) == 1 and priced is None:
            _expect(ledger, able, [*ahead, *others], [0] * (len(ahead) + len(others)))
        else:
            parts = _forecast(ledger, able, _unforeseen(others) if afresh else others)
            parts += _plan_ahead(ledger, able, _unforeseen(ahead) if afresh else ahead, instant)
            for tickets, assignment in parts:
                _expect(ledger, able, tickets, assignment.choice.tolist())
                if priced in (ids := [ticket.order.id for ticket in tickets]):
                    prices = assignment.added_cost[ids.index(priced)].tolist()
    ledger.note_foreseen()
    return prices


def assignments(ledger: Ledger, able: list[Candidate], released: list[Ticket], instant: float) -> Iterator[Part]:
    """Assign released orders, in one or more parts. The caller puts each part in the ledger before taking the next."""
    planning = ledger.company.planning
    now = ledger.clocks.now(instant)
    ahead, others = _by_kind(released, planning)
    ids = {ticket.order.id for ticket in released} if ahead else set()
    waiting = _by_kind(_foreseeable(ledger, able, instant), planning)[0] if ahead else []
    coming = [ticket for ticket in waiting if ticket.order.id not in ids]
    expected = [ticket for ticket in ahead if _keeps_factory(ticket, able)]
    if len(able) == 1 or not (coming or expected):
        yield released, assign(Batch(_unforeseen(released), able, now, planning))
        return
    if others:
        yield others, assign(Batch(_unforeseen(others), able, now, planning))
    if expected:
        yield expected, _as_planned(ledger, Batch(expected, able, now, planning), coming)
    if new := [ticket for ticket in ahead if not _keeps_factory(ticket, able)]:
        coming = [ledger.waiting[ticket.order.id] for ticket in coming]  # their likely factories may have changed
        yield new, _allowing_for(ledger, Batch(_unforeseen(new), able, now, planning), coming)


def _foreseeable(ledger: Ledger, able: Sequence[Candidate], instant: float) -> list[Ticket]:
    """Return the waiting orders that can be planned, by release and then by arrival.

    A replay makes no forecast that no decision depends on.
    """
    last = last_release_planned(ledger.clocks.today(instant))
    found = (ticket for ticket in ledger.waiting.values() if ticket.order.release and ticket.first_day <= last)
    if ledger.company.clock == "replay":
        found = (ticket for ticket in found if is_planned_ahead(ticket, ledger.company.planning))
    possible = (ticket for ticket in found if any(it.site.factory.can_make(ticket.order) for it in able))
    return sorted(possible, key=attrgetter("first_day", "arrival"))


def _lost(ledger: Ledger) -> list[Ticket]:
    """Return the upcoming orders whose likely factory is down, or cannot make them."""
    return [
        ticket
        for name, factory_state in ledger.state.factories.items()
        for ticket in ledger.upcoming[name].values()
        if factory_state.down or not factory_state.factory.can_make(ticket.order)
    ]


def _by_kind(tickets: Iterable[Ticket], planning: Planning) -> tuple[list[Ticket], list[Ticket]]:
    """Return the orders that are planned ahead, and the others."""
    ahead: list[Ticket] = []
    others: list[Ticket] = []
    for ticket in tickets:
        (ahead if is_planned_ahead(ticket, planning) else others).append(ticket)
    return ahead, others


def _keeps_factory(ticket: Ticket, able: Sequence[Candidate]) -> bool:
    return any(it.site.name == ticket.likely_factory and it.site.factory.can_make(ticket.order) for it in able)


def _unforeseen(tickets: Iterable[Ticket]) -> list[Ticket]:
    """Return the tickets as an assigner must see them, which is without any likely factory."""
    return [replace(ticket, likely_factory=None) if ticket.likely_factory else ticket for ticket in tickets]


def _expect(ledger: Ledger, able: Sequence[Candidate], tickets: Iterable[Ticket], choices: Iterable[int]) -> None:
    for ticket, chosen in zip(tickets, choices, strict=True):
        name = able[chosen].site.name
        if ledger.waiting[ticket.order.id].likely_factory != name:
            ledger.put(replace(ticket, likely_factory=name))
            ledger.must_plan.add(name)


def _release_days(
    ledger: Ledger, able: Sequence[Candidate], tickets: Iterable[Ticket], revised: int = 0
) -> list[ReleaseDay]:
    """Group the orders by the working day on which they are assigned, up to the last day that needs an assignment.

    If any orders are to be `revised`, a day that holds one of them or a new order is assigned again as a whole.
    """
    clocks = ledger.clocks
    by_day: defaultdict[int, list[Ticket]] = defaultdict(list)
    for ticket in tickets:
        by_day[max(clocks.days.first_from(ticket.first_day), ledger.state.day + 1)].append(ticket)
    days = []
    earlier = 0
    for day, own in by_day.items():
        own.sort(key=attrgetter("arrival"))
        settled = [ticket for ticket in own if _keeps_factory(ticket, able)]
        if revised and (earlier < revised or len(settled) < len(own)):
            settled = []
        earlier += len(own)
        to_assign = [ticket for ticket in own if not _keeps_factory(ticket, able)] if settled else own
        date = clocks.days.date(day)
        openings = [clocks.assigning_at(candidate.site.name, date) for candidate in able]
        days.append(ReleaseDay(date, clocks.assigning(date), openings, _unforeseen(to_assign), settled))
    while days and not days[-1].to_assign:
        days.pop()
    return days


def _forecast(ledger: Ledger, able: Sequence[Candidate], tickets: list[Ticket]) -> list[Part]:
    """Return how plain orders will be assigned. Routed work shares no machine with them, and is left out."""
    if not (days := _release_days(ledger, able, tickets, REVISED_ORDERS)):
        return []
    plain = ((ticket for ticket in it.workload.tickets.values() if not ticket.order.operations) for it in able)
    lines = [it._replace(workload=Workload(held)) for it, held in zip(able, plain, strict=True)]
    return list(roll_forward(lines, days, ledger.company.planning, SEARCHED_ORDERS))


def _plan_ahead(ledger: Ledger, able: Sequence[Candidate], tickets: list[Ticket], instant: float) -> list[Part]:
    """Choose a factory for each order that is planned ahead and has none. The search then improves on the choices."""
    if not (days := _release_days(ledger, able, tickets)):
        return []
    planning = ledger.company.planning
    new, first = _together(list(roll_forward(able, days, planning)))
    with also_holding(able, (ticket for ticket in tickets if _keeps_factory(ticket, able))):
        return [(new, improved(Batch(new, able, ledger.clocks.now(instant), planning), first))]


def _together(parts: Sequence[Part]) -> Part:
    """Join the assignments of several days. Their values and bounds mean nothing together, and are left at 0."""
    tickets = [ticket for own, _ in parts for ticket in own]
    choice = np.concatenate([assignment.choice for _, assignment in parts])
    return tickets, Assignment(choice, np.vstack([assignment.added_cost for _, assignment in parts]), 0.0, 0.0)


def _near(batch: Batch, coming: Iterable[Ticket]) -> list[Ticket]:
    """Return the upcoming orders that are released before even the emptiest factory could have made the batch's."""
    site = batch.candidates[0].site
    backlog = min(candidate.workload.longest_queue(candidate.site) for candidate in batch.candidates)
    until = site.company.hours_at(batch.now) + backlog + max(ticket.expected_hours for ticket in batch.tickets)
    near = takewhile(lambda ticket: site.opening_hour(ticket.first_day) < until, coming)
    return [ticket for ticket in near if not ticket.likely_factory or _keeps_factory(ticket, batch.candidates)]


def _with_room(batch: Batch, near: list[Ticket]) -> list[Ticket]:
    """Return as many of the nearest upcoming orders as the search can take in together with a batch."""
    room = most_searched(replace(batch, tickets=[*batch.tickets, *near]))
    if not batch.size_is_within(room):
        return []
    room -= sum(len(ticket.unstarted) for ticket in (*batch.tickets, *batch.held()))
    sizes = accumulate(len(ticket.unstarted) for ticket in near)
    return [ticket for ticket, size in zip(near, sizes, strict=True) if size <= room]


def _as_planned(ledger: Ledger, batch: Batch, coming: list[Ticket]) -> Assignment:
    """Assign orders that have likely factories. The search reconsiders those of the nearest upcoming orders too.

    In a small book it takes in all of them. It has seen such a book whole before, so only a large gain counts.
    """
    is_small = replace(batch, tickets=[*batch.tickets, *coming]).size_is_within(SEARCHED_ROUTES)
    near = [it for it in (coming if is_small else _near(batch, coming)) if _keeps_factory(it, batch.candidates)]
    searched = _with_room(batch, near)
    tickets = [*batch.tickets, *searched]
    names = [candidate.site.name for candidate in batch.candidates]
    planned = np.array([names.index(ticket.likely_factory or "") for ticket in tickets])
    whole = replace(batch, tickets=_unforeseen(tickets))
    with also_holding(batch.candidates, () if searched else near):
        return _released_part(
            ledger, batch, whole, assign_as_planned(whole, planned, GAIN_IN_SMALL_BOOK if is_small else GAIN)
        )


def _allowing_for(ledger: Ledger, batch: Batch, coming: list[Ticket]) -> Assignment:
    """Assign orders that have no likely factory, with the nearest upcoming ones counted as held by theirs.

    Where the search takes part, it also chooses the factories of the upcoming orders that have none yet.
    """
    able = batch.candidates
    near = _near(batch, coming)
    searched = _with_room(batch, near)
    if all(ticket.likely_factory for ticket in searched):
        with also_holding(able, searched or near):
            return assign(batch)

    with also_holding(able, searched):
        first = assign(replace(batch, may_search=False))
    names = [able[chosen].site.name for chosen in first.choice.tolist()]
    with also_holding(able, (replace(it, likely_factory=name) for it, name in zip(batch.tickets, names, strict=True))):
        later = list(roll_forward(able, _release_days(ledger, able, searched), batch.planning))
    tickets, together = _together([(batch.tickets, first), *later])
    whole = replace(batch, tickets=tickets)
    with also_holding(able, searched):
        return _released_part(ledger, batch, whole, improved(whole, together))


def _released_part(ledger: Ledger, batch: Batch, whole: Batch, found: Assignment) -> Assignment:
    """Record the choices for the upcoming orders that follow a batch's own in the `whole`, and return the rest."""
    count = len(batch.tickets)
    if count == len(whole.tickets):
        return found
    _expect(ledger, batch.candidates, whole.tickets[count:], found.choice[count:].tolist())
    choice = found.choice[:count]
    added = found.added_cost[:count]
    is_cost = batch.planning.criterion == "profit"
    return Assignment(choice, added, float(added[np.arange(count), choice].sum()) if is_cost else found.value, 0.0)
