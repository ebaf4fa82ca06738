"""The input and the result of an assignment."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopfleet_coordinator.assignment.workload import Workload, order_features
from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.features import Feature, Features, features_named, site_features
from shopfleet_shared.scheduling.jobs import ready_at, waiting_since

HELD_AS_LOAD = features_named("alternatives waits releases")
"""Assignment treats held work as a mere load on the machines, so it ignores these features of held work."""


class Candidate(NamedTuple):
    site: Site
    workload: Workload
    now: float
    """The factory can work from this instant. Under a manual clock, reports can put one factory ahead of the others."""


@contextmanager
def also_holding(candidates: Sequence[Candidate], upcoming: Iterable[Ticket]) -> Iterator[None]:
    """Let each upcoming order count for a while as held by its likely factory, if that is among the candidates."""
    workloads = {candidate.site.name: candidate.workload for candidate in candidates}
    added = [(workloads[name], ticket) for ticket in upcoming if (name := ticket.likely_factory or "") in workloads]
    for workload, ticket in added:
        workload.add(ticket)
    yield
    for workload, ticket in added:
        workload.remove(ticket)


@dataclass(frozen=True)
class Batch:
    """A batch holds the tickets to assign. At least one of the candidates must be able to make each ticket."""

    tickets: Sequence[Ticket]
    candidates: Sequence[Candidate]
    now: float
    planning: Planning
    may_search: bool = True

    def hours_waited(self) -> Floats:
        """Return the working hours for which each ticket has waited so far."""
        site = self.candidates[0].site
        now = site.company.hours_at(self.now)
        return np.array([max(now - waiting_since(ticket, site), 0.0) for ticket in self.tickets])

    def hours_ahead(self) -> Floats:
        """Return, for each candidate, the company's working hours by which its clock is ahead of `now`."""
        hours_at = self.candidates[0].site.company.hours_at
        return np.array([max(hours_at(candidate.now) - hours_at(self.now), 0.0) for candidate in self.candidates])

    @cached_property
    def features(self) -> Features:
        """The features that an assigner must support. Due dates count only where the policy plans for them.

        Every assigner supports routes, several machines and parallel units, so they are left out.
        """
        features = {feature for ticket in self.tickets for feature in order_features(ticket.order)}
        first = self.candidates[0].site
        opening = first.company.next_open(self.now)
        dated = (ticket for ticket in self.tickets if ticket.order.release or ticket.order.finished_steps)
        if all(ready_at(ticket, first) <= opening for ticket in dated):
            features.discard(Feature.RELEASES)
        for site, workload, now in self.candidates:
            features |= site_features(site, now) | (set(+workload.features) - HELD_AS_LOAD)
        factories = [candidate.site.factory for candidate in self.candidates]
        if not any(factory.operators for factory in factories):
            features.discard(Feature.OPERATORS)
        if not any(factory.tools for factory in factories):
            features.discard(Feature.TOOLS)
        return frozenset(features if self.planning.policy == "on_time" else features - {Feature.DUE_DATES})

    @property
    def heeds_dates(self) -> bool:
        return Feature.DUE_DATES in self.features

    def held(self) -> Iterator[Ticket]:
        """Return the tickets that the candidates hold already."""
        return (ticket for candidate in self.candidates for ticket in candidate.workload.tickets.values())

    def size_is_within(self, most: int) -> bool:
        """Return whether the held and the new orders together have at most this many operations to start."""
        if len(self.tickets) + sum(len(candidate.workload.tickets) for candidate in self.candidates) > most:
            return False
        return sum(len(ticket.unstarted) for ticket in (*self.tickets, *self.held())) <= most

    def eligible(self) -> list[list[bool]]:
        """Return whether each ticket (row) can be made by each candidate (column)."""
        factories = [candidate.site.factory for candidate in self.candidates]
        anywhere = [True] * len(factories)
        orders = (ticket.order for ticket in self.tickets)
        return [[own.can_make(it) for own in factories] if it.factories or it.operations else anywhere for it in orders]


@dataclass(frozen=True)
class Assignment:
    choice: Ints
    """The index of the chosen candidate, for each ticket."""
    added_cost: Floats
    """The cost that each ticket (row) adds at each candidate (column), with the rest of the batch in place.

    The cost is infinite where the candidate cannot make the order.
    """
    value: float
    bound: float
