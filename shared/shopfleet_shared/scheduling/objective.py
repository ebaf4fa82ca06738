"""The one definition of cost, lateness and makespan."""

import math
from collections.abc import Collection, Iterable
from operator import attrgetter

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.choices import Criterion, DueStatus
from shopfleet_shared.domain.fields import SAME_MOMENT, TOLERANCE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Settlement, Ticket
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.jobs import Job, job_of
from shopfleet_shared.scheduling.problem import Problem

HOURS_A_DAY = 24


class Objective:
    """Every method takes `completions`, the instants at which the jobs end, as [job, scenario]."""

    def __init__(self, jobs: Collection[Job], company: Timeline, now: float) -> None:
        self._company = company
        self._now = now
        self._weight = _column(jobs, "weight")
        self._waiting_since = _column(jobs, "waiting_since")
        self._deadline = _column(jobs, "deadline")
        self._revenue = _column(jobs, "revenue")
        self._late_cost = _column(jobs, "late_cost")

    @classmethod
    def of(cls, problem: Problem) -> "Objective":
        return cls(problem.jobs, problem.site.company, problem.now)

    def costs(self, completions: Floats) -> Floats:
        """A job costs its weight for each of the company's working hours that it has waited, plus its late cost."""
        waited = np.maximum(self._company.hours_at_each(completions) - self._waiting_since, 0.0)
        costs: Floats = self._weight * waited + self._late_cost * self.lateness(completions) / HOURS_A_DAY
        return costs

    def profits(self, completions: Floats) -> Floats:
        profits: Floats = self._revenue - self.costs(completions)
        return profits

    def lateness(self, completions: Floats) -> Floats:
        """Return the hours on the clock by which each job misses its deadline, as [job, scenario]."""
        hours: Floats = (completions - self._deadline) / HOUR
        return np.where(hours > TOLERANCE, hours, 0.0)

    def missed_dates(self, completions: Floats, criterion: Criterion) -> Floats:
        """Return each scenario's weighted tardiness, over the due dates that the criterion puts no price on.

        The policy on_time minimises this before it looks at `value`. It is never charged to profit.
        """
        unpriced = (self._late_cost == 0) | (criterion == "makespan")
        missed: Floats = (self._weight * unpriced * self.lateness(completions)).sum(axis=0)
        return missed

    def makespan(self, completions: Floats) -> Floats:
        """Return, for each scenario, the company's working hours from now until all is done."""
        last = completions.max(axis=0, initial=self._now)
        return self._company.hours_at_each(last) - self._company.hours_at(self._now)

    def value(self, completions: Floats, criterion: Criterion) -> Floats:
        """Return, for each scenario, what a planner minimises: the total cost or the makespan."""
        value: Floats = self.costs(completions).sum(axis=0) if criterion == "profit" else self.makespan(completions)
        return value


def _column(jobs: Collection[Job], field: str) -> Floats:
    return np.fromiter(map(attrgetter(field), jobs), np.float64, len(jobs))[:, None]


def due_status(deadline: float, earliest: float, latest: float) -> DueStatus | None:
    """Compare a deadline with the two ends of a finish window."""
    if deadline == math.inf:
        return None
    if earliest > deadline + SAME_MOMENT:
        return "late"
    return "at_risk" if latest > deadline + SAME_MOMENT else "safe"


def profits_at(ticket: Ticket, site: Site, finishes: Iterable[float]) -> list[float]:
    """Return what one order earns if it ends at each of some instants."""
    now = site.company.first_opening
    objective = Objective([job_of(ticket, site, now)], site.company, now)
    profits: list[float] = objective.profits(np.array([list(finishes)]))[0].tolist()
    return profits


def settle(ticket: Ticket, site: Site) -> Settlement:
    """Return the final times and cost of an order whose operations are all done."""
    start = ticket.logs[0].start
    finish = ticket.last_finish or start
    job = job_of(ticket, site, finish)
    return Settlement(
        start_hour=site.company.hours_at(start),
        finish_hour=site.company.hours_at(finish),
        cost=Objective([job], site.company, finish).costs(np.array([[finish]])).item(),
        due_status=due_status(job.deadline, finish, finish),
    )
