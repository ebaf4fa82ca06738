"""Judging assignments by dispatch on `Timetable`, which is slow but right for every feature."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch, Candidate
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.dispatch import dispatch, one_after_another, urgent_first
from shopfleet_shared.scheduling.features import Feature, features_named
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable, timetable

OPERATIONS_TIMED = 12_000
"""One pass over a batch times about this many operations. A larger batch is judged in groups of orders."""
NEVER_WAITING = features_named("own_hours changeovers due_dates late_costs")
"""If a problem has only these features, its one machine never waits, so the sequence needs no simulation."""


class Outcome(NamedTuple):
    """The measures of a factory's timetable, most important first. The first two are 0 where they do not count."""

    missed_dates: float
    last_finish: float
    cost: float

    @classmethod
    def of(cls, batch: Batch, table: Timetable) -> "Outcome":
        objective = Objective.of(table.problem)
        criterion = batch.planning.criterion
        return cls(
            missed_dates=objective.missed_dates(table.completions, criterion).item() if batch.heeds_dates else 0.0,
            last_finish=float(table.completions.max(initial=table.problem.now)) if criterion == "makespan" else 0.0,
            cost=objective.value(table.completions, "profit").item(),
        )

    @classmethod
    def together(cls, outcomes: Iterable["Outcome"]) -> "Outcome":
        missed_dates, last_finishes, costs = zip(*outcomes, strict=True)
        return cls(round(sum(missed_dates), 6), max(last_finishes), round(sum(costs), 6))


def outcome_of(batch: Batch, candidate: Candidate, tickets: Iterable[Ticket]) -> Outcome:
    """Return the outcome of the better dispatch rule for a factory that holds these orders."""
    problem = Problem.of(tickets, candidate.site, candidate.now)

    def by_rule(by_date: bool) -> Outcome:
        ranked = urgent_first(problem, by_date)
        is_simple = problem.features <= NEVER_WAITING
        table = timetable(problem, one_after_another(problem, ranked)) if is_simple else dispatch(problem, ranked)
        return Outcome.of(batch, table)

    return min(map(by_rule, {False, batch.heeds_dates and problem.has(Feature.DUE_DATES)}))


def group_size(batch: Batch) -> int:
    distinct = {ticket.order.id: ticket for ticket in (*batch.held(), *batch.tickets)}
    operations = sum(len(ticket.unstarted) for ticket in distinct.values())
    return math.ceil(operations * len(batch.tickets) / OPERATIONS_TIMED)


def assign_by_dispatch(batch: Batch) -> Assignment:
    """Give each order, or each group of orders that the same factories can make, to the factory that it harms least."""
    held = [list(candidate.workload.tickets.values()) for candidate in batch.candidates]
    outcomes = [outcome_of(batch, candidate, own) for candidate, own in zip(batch.candidates, held, strict=True)]
    eligible = batch.eligible()
    choice = np.empty(len(eligible), np.intp)
    added = np.full((len(eligible), len(held)), np.inf)
    size = group_size(batch)
    least_choice_first = sorted(range(len(eligible)), key=lambda at: (sum(eligible[at]), eligible[at]))
    for (_, able), members in groupby(enumerate(least_choice_first), lambda it: (it[0] // size, eligible[it[1]])):
        group = [at for _, at in members]
        new = [batch.tickets[at] for at in group]
        trials = {at: outcome_of(batch, batch.candidates[at], held[at] + new) for at in np.flatnonzero(able).tolist()}
        harm = {at: np.subtract(it, outcomes[at]._replace(last_finish=0.0)).tolist() for at, it in trials.items()}
        added[np.ix_(group, list(harm))] = [max(cost, 0.0) / len(group) for _, _, cost in harm.values()]
        best = choice[group] = min(harm, key=harm.__getitem__)
        held[best] += new
        outcomes[best] = trials[best]
    if batch.planning.criterion == "profit":
        return Assignment(choice, added, float(added[np.arange(len(choice)), choice].sum()), 0.0)
    hours_at = batch.candidates[0].site.company.hours_at
    return Assignment(choice, added, hours_at(max(it.last_finish for it in outcomes)) - hours_at(batch.now), 0.0)
