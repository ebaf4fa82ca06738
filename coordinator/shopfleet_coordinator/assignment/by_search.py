"""Improving an assignment with the compiled search, over all factories at once. Importing this loads Numba."""

import numpy as np

from shopfleet_coordinator.assignment.batch import Assignment, Batch
from shopfleet_shared.arrays import Ints
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.jobs import job_of
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable
from shopfleet_shared.search.budgets import work_for
from shopfleet_shared.search.encoding import MODE, OPERATION, Encoding, ObjectiveWeights
from shopfleet_shared.search.kernel.added_values import fill_added_values
from shopfleet_shared.search.rules import Rules, balanced_modes
from shopfleet_shared.search.strategy import Strategy

MOST_WORK = 4e8
WORK_AN_ORDER = 2e7
"""These limits keep the search shorter than that for a plan, because the intake of orders waits for it."""


def improve(batch: Batch, first: Assignment, free: int) -> tuple[Assignment, list[Timetable]]:
    """Return the best assignment found, and each candidate's timetable under it.

    The search gets a budget for `free` orders that have a choice of factories.
    """
    problems = [_problem(batch, at) for at in range(len(batch.candidates))]
    encoding = Encoding(problems, batch.planning.criterion)
    new = np.array([encoding.job_numbers[ticket.order.id] for ticket in batch.tickets], dtype=np.intp)
    factories = np.zeros(len(encoding.jobs), np.intp)
    factories[encoding.nodes["job"][: encoding.size]] = encoding.mode_factories[
        encoding.nodes["first_mode"][: encoding.size]
    ]
    factories[new] = first.choice

    work = min(work_for(encoding, encoding.size) * 5, WORK_AN_ORDER * max(free, 0.1), MOST_WORK) * batch.planning.effort
    rules = Rules(encoding, balanced_modes(encoding, factories))
    solution = Strategy(encoding, batch.planning, rules, work).run()[-1]

    factories[encoding.nodes["job"][solution[:, OPERATION]]] = encoding.mode_factories[solution[:, MODE]]
    choice = factories[new]
    added = np.zeros((len(new), len(problems)))
    fill_added_values(encoding.shop(encoding.hours_at(EXPECTED), [ObjectiveWeights(cost=1.0)]), solution, new, added)
    value, tables = _value(batch, problems, encoding.sequences(solution), choice)
    return Assignment(choice, np.maximum(added, 0.0), value, first.bound), tables


def _problem(batch: Batch, at: int) -> Problem:
    """Return the problem of one candidate: the orders that it holds, and then all new orders that it can make."""
    site, workload, now = batch.candidates[at]
    held = sorted(workload.tickets.values(), key=lambda ticket: ticket.arrival)
    possible = (ticket for ticket in batch.tickets if site.factory.can_make(ticket.order))
    return Problem(site, now, (job_of(ticket, site, now) for ticket in (*held, *possible)))


def _value(
    batch: Batch, problems: list[Problem], sequences: list[Sequence], choice: Ints
) -> tuple[float, list[Timetable]]:
    """Return the cost that the batch adds or, under `makespan`, the hours to the last finish, with the timetables."""
    tables = []
    added = 0.0
    latest = batch.now
    for at, (problem, sequence) in enumerate(zip(problems, sequences, strict=True)):
        held = set(batch.candidates[at].workload.tickets)
        given = {ticket.order.id for ticket, chosen in zip(batch.tickets, choice.tolist(), strict=True) if chosen == at}
        tables.append(_timetable_of(problem, sequence, held | given))
        added += _cost_of(tables[-1]) - _cost_of(_timetable_of(problem, sequence, held))
        latest = tables[-1].completions.max(initial=latest)
    if batch.planning.criterion == "profit":
        return added, tables
    return Objective([], problems[0].site.company, batch.now).makespan(np.array([[latest]])).item(), tables


def _timetable_of(problem: Problem, sequence: Sequence, ids: set[str]) -> Timetable:
    """Return the timetable of the jobs with these ids, as if the other jobs did not exist."""
    return timetable(*problem.only([at for at, job in enumerate(problem.jobs) if job.id in ids], sequence))


def _cost_of(table: Timetable) -> float:
    return float(Objective.of(table.problem).costs(table.completions).sum())
