"""How the upcoming orders will join a line, on which each day's sequence holds only the orders released by then.

The line never stands idle for an upcoming order. From its release on, such an order passes the orders that the policy
ranks behind it. So the sequence of the coming days depends on how long the work takes, and is simulated.
"""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.durations import EXPECTED, HIGH
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.scheduling.features import features_named
from shopfleet_shared.scheduling.jobs import Job, Resource
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable

LINE_FEATURES = features_named("routes changeovers own_hours unit_downtime releases pins due_dates late_costs")
"""A line's sequence goes by hours and weights alone. These features change its times, and it stays workable."""
RATIO_DIGITS = 12
"""Ratios are rounded to this many significant digits, so that 0.3 / 3 ties with 0.1, as it does for the modified DP."""
FIRST_LOOK = 64
"""The simulation first looks at this many orders of the queue, and at more only if they all start in time."""


def ratio_of(job: Job, bound: int) -> float:
    """Return a job's hours over its weight, at one of the bounds of its durations."""
    hours = sum(operation.modes[0].duration.bounds[bound] for operation in job.operations)
    return float(f"{hours / job.weight:.{RATIO_DIGITS}g}")


def policy_key(job: Job, policy: Policy) -> tuple[float, str]:
    """Return the key by which a stable sort puts jobs, given in order of arrival, into a policy's sequence.

    Under `efficient` that is the very sequence if the durations are exact, and is close to it otherwise.
    """
    if policy == "fifo":
        return 0.0, ""
    return ratio_of(job, HIGH if policy == "cautious" else EXPECTED), job.id


class LineForecast:
    """The coming days of one line. Times inside this class are in the line's own working hours."""

    def __init__(self, problem: Problem, planned: Sequence, upcoming: Collection[int], planning: Planning) -> None:
        """`upcoming` are the jobs that join the `planned` sequence. Any place that they have in it is ignored."""
        self.problem = problem
        self._planned = planned
        self._freeze_hours = planning.freeze_hours
        self._resource = Resource(problem.jobs[next(iter(upcoming))].operations[0].only.machine)
        self._timeline = problem.site.machine(self._resource.machine)
        self.first_release = min(problem.jobs[job].release for job in upcoming)

        listed = dict.fromkeys(problem.job_numbers[planned.get(self._resource, [])].tolist())
        joining = {*upcoming, *(job for job in listed if self._is_released_later(problem.jobs[job]))}
        held = [job for job in listed if job not in joining]
        self.jobs: Ints = np.array(self._ranked(held, joining, planning.policy), dtype=np.intp)
        """The jobs that the line has yet to start or to go on with, most urgent first."""
        releases = np.array([max(job.release, problem.now) for job in problem.jobs])
        releases[held] = np.maximum.accumulate(releases[held])  # the floor keeps to the list that it has
        self._releases = self._timeline.hours_at_each(releases[self.jobs])

    @classmethod
    def of(cls, problem: Problem, planned: Sequence, upcoming: list[int], planning: Planning) -> "LineForecast | None":
        """Return None if no job joins the line, or if the orders have changed so that there is no line any more."""
        machines = {machine for job in upcoming for step in problem.jobs[job].operations for machine in step.machines}
        if len(machines) != 1 or not (machines == {LINE} or problem.features <= LINE_FEATURES):
            return None
        return cls(problem, planned, upcoming, planning)

    def sequence(self) -> Sequence:
        """Return the planned sequence, with the upcoming orders where they come to stand on expected durations."""
        finishes = self._finishes(self.problem.durations[:, [EXPECTED]])[:, 0]
        jobs = self.jobs[finishes.argsort(kind="stable")].tolist()
        operations = [operation for job in jobs for operation in self.problem.unstarted_by_job[job]]
        return with_pins(self.problem, Sequence(self._planned | {self._resource: operations}, self._planned.teams))

    def completions(self, hours: Floats) -> Floats:
        """Return the instant at which each of `jobs` ends, as [job, scenario]. `hours` is [mode, scenario]."""
        return self._timeline.finishes_at(self._finishes(hours))

    @property
    def is_pinned(self) -> bool:
        """Whether a pin holds some job back. `sequence` keeps such a pin, but `completions` knows nothing of it."""
        return any(pin.at and pin.machine == self._resource.machine for pin in self.problem.pins.values())

    def _is_released_later(self, job: Job) -> bool:
        return job.release >= self.first_release and job.started is None and job.pin is None

    def _ranked(self, held: list[int], joining: set[int], policy: Policy) -> list[int]:
        """Keep the held jobs in their sequence, and put each joining job behind as many of them as rank ahead of it.

        A joining job also stays behind every held job that has started, is pinned, or is ahead at any duration.
        """
        jobs = self.problem.jobs
        everything = sorted({*held, *joining})
        keys = {job: (policy_key(jobs[job], policy), job) for job in everything}
        worst = {job: (policy_key(jobs[job], "cautious"), job) for job in held} if policy == "efficient" else keys
        places = {job: place for place, job in enumerate(held, 1)}
        last_ahead = max((places[job] for job in held if jobs[job].started is not None), default=0)
        surely_ahead = sorted(held, key=worst.__getitem__, reverse=True)
        ahead = 0
        positions: dict[int, tuple[int, int]] = {job: (place, 0) for job, place in places.items()}
        for rank, job in enumerate(sorted(everything, key=keys.__getitem__), 1):
            if job not in joining:
                ahead += 1
                continue
            while surely_ahead and worst[surely_ahead[-1]] < keys[job]:
                passed = surely_ahead.pop()
                last_ahead = max(last_ahead, 0 if jobs[passed].pin else places[passed])
            positions[job] = (max(ahead, last_ahead), rank)
        return sorted(everything, key=positions.__getitem__)

    def _finishes(self, hours: Floats) -> Floats:
        """Work down the queue from each release to the next, in all scenarios at once."""
        table = Timetable(self.problem, hours)
        free = self._timeline.hours_at_each(table.free(self._resource))
        work = self._work(hours)
        finishes = np.full(work.shape, np.nan)
        last_made = np.full(len(free), -1)
        queue = np.empty(0, dtype=np.intp)
        moments = np.unique(self._releases)
        for since, until in zip(moments.tolist(), [*moments[1:].tolist(), math.inf], strict=True):
            queue = np.union1d(queue, np.flatnonzero(self._releases == since))
            free = np.maximum(free, since)
            too_late = until + self._freeze_hours - TOLERANCE
            seen = 0
            while seen < len(queue) and free.min() < too_late:
                jobs = queue[seen : 2 * seen + FIRST_LOOK]
                seen += len(jobs)
                is_open = np.isnan(finishes[jobs])
                takes = (work[jobs] + self._changeovers(jobs, is_open, last_made)) * is_open
                ends = free + takes.cumsum(axis=0)
                starts_now = is_open & (ends - takes < too_late)
                finishes[jobs] = np.where(starts_now, ends, finishes[jobs])
                free = np.maximum(free, (ends * starts_now).max(axis=0))
                newest = np.where(starts_now, jobs[:, None], -1).max(axis=0)
                last_made = np.where(newest < 0, last_made, newest)
            queue = np.concatenate([queue[:seen][np.isnan(finishes[queue[:seen]]).any(axis=1)], queue[seen:]])
        return finishes

    def _work(self, hours: Floats) -> Floats:
        """Return the hours of each job, with the changeovers between its own steps, as [job, scenario]."""
        problem = self.problem
        routes = [problem.unstarted_by_job[job] for job in self.jobs.tolist()]
        operations = np.array([operation for route in routes for operation in route])
        firsts = np.cumsum([0, *map(len, routes[:-1])])
        own = hours[problem.first_modes[operations]]
        if changeovers := problem.site.changeovers:
            families = [problem.operations[operation].family for operation in operations.tolist()]
            for at in np.setdiff1d(np.arange(len(operations)), firsts).tolist():
                own[at] += changeovers.hours(self._resource.machine, families[at - 1], families[at])
        return np.add.reduceat(own, firsts)

    def _changeovers(self, jobs: Ints, is_open: Floats, last_made: Ints) -> Floats | float:
        """Return the changeover before each of some jobs, if those that are open follow each other."""
        if not self.problem.site.changeovers:
            return 0.0
        hours, ends_with, begins_with = self._changeover_table
        latest = np.maximum.accumulate(np.where(is_open, jobs[:, None], -1))
        before = np.vstack([last_made, np.where(latest < 0, last_made, latest)[:-1]])
        changeovers: Floats = hours[ends_with[before], begins_with[jobs][:, None]]
        return changeovers

    @cached_property
    def _changeover_table(self) -> tuple[Floats, Ints, Ints]:
        """The hours from one family to another, and the family with which each job ends and begins.

        After the families with which the jobs end comes the one for which the line is set up at present.
        """
        problem = self.problem
        routes = [problem.unstarted_by_job[job] for job in self.jobs.tolist()]
        ends = [*(problem.operations[it[-1]].family for it in routes), Timetable(problem).last_family(self._resource)]
        begins = [problem.operations[route[0]].family for route in routes]
        rows = {family: at for at, family in enumerate(dict.fromkeys(ends))}
        columns = {family: at for at, family in enumerate(dict.fromkeys(begins))}
        between = problem.site.changeovers.hours
        hours = np.array([[between(self._resource.machine, before, after) for after in columns] for before in rows])
        return hours, np.array([rows[it] for it in ends]), np.array([columns[it] for it in begins])
