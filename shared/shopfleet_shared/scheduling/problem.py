"""The operation graph that is planned at one factory."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.durations import Distribution
from shopfleet_shared.domain.operators import Needs
from shopfleet_shared.domain.routes import Mode
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Pin, Ticket
from shopfleet_shared.scheduling.features import Feature, Features, features_among, site_features
from shopfleet_shared.scheduling.jobs import Job, Resource, Running, job_of
from shopfleet_shared.scheduling.sequences import Sequence, Team
from shopfleet_shared.scheduling.start_rules import START_RULES, ConditionRule, DateRule

Fixed = dict[int, Resource]
"""Operations that must follow the running ones, in this order. A planner treats them as if they had started."""


class OperationKey(NamedTuple):
    """Names an operation from one problem to the next, whereas its number holds only within one."""

    id: str
    step: int | None


class Precedence(NamedTuple):
    """An arc of the graph: `after` cannot start until `lag` seconds on the clock after `before` has ended."""

    before: int
    after: int
    lag: float


class Problem:
    """Operations are numbered route after route, in the order of the jobs. Their modes are numbered in the same way.

    The numbers say which job an operation belongs to. Only `precedences` says which operation waits for which.
    """

    def __init__(
        self,
        site: Site,
        now: float,
        jobs: Iterable[Job],
        fixed: Fixed | None = None,
        teams: Mapping[int, Team] | None = None,
    ) -> None:
        """`teams` are those of an earlier plan. The running and the fixed operations keep theirs."""
        self.site = site
        self.now = now
        self.jobs = list(jobs)
        self.fixed = fixed or {}
        self.teams = teams or {}
        self.operations = [operation for job in self.jobs for operation in job.operations]
        self._firsts = [0, *accumulate(len(job.operations) for job in self.jobs)]

    @classmethod
    def of(cls, tickets: Iterable[Ticket], site: Site, now: float, cache: dict[str, Job] | None = None) -> "Problem":
        """Build the problem of a backlog, with the jobs in order of arrival.

        `cache` keeps the jobs that have not started, which stay the same for as long as their ticket and the site do.
        """
        cache = {} if cache is None else cache
        jobs = []
        for ticket in sorted(tickets, key=attrgetter("arrival")):
            job = cache.get(ticket.order.id) or job_of(ticket, site, now)
            if not ticket.logs:
                cache[job.id] = job
            jobs.append(job)
        return cls(site, now, jobs)

    def only(self, jobs: list[int], sequence: Sequence) -> tuple["Problem", Sequence]:
        """Return the problem of some of the jobs, and their part of a sequence in that problem's numbers."""
        numbers = {old: new for new, old in enumerate(it for job in jobs for it in self.route(job))}
        fixed = {numbers[it]: resource for it, resource in self.fixed.items() if it in numbers}
        teams = {numbers[it]: team for it, team in self.teams.items() if it in numbers}
        return Problem(self.site, self.now, (self.jobs[job] for job in jobs), fixed, teams), sequence.renumbered(
            numbers
        )

    def without_staff(self, fixed: Fixed | None = None) -> "Problem":
        """Return the problem of the machines alone, in which nothing needs a person or a tool."""
        relaxed = Problem(self.site, self.now, self.jobs, fixed)
        relaxed.needs = []
        return relaxed

    # Jobs and their operations

    def route(self, job: int) -> range:
        return range(self._firsts[job], self._firsts[job + 1])

    def job_of(self, operation: int) -> Job:
        return self.jobs[self.job_numbers.item(operation)]

    def key(self, operation: int) -> OperationKey:
        return OperationKey(self.job_of(operation).id, self.operations[operation].step)

    @cached_property
    def numbers(self) -> dict[OperationKey, int]:
        keys = (OperationKey(job.id, operation.step) for job in self.jobs for operation in job.operations)
        return {key: number for number, key in enumerate(keys)}

    @cached_property
    def firsts(self) -> Ints:
        """The first operation of each job."""
        return np.array(self._firsts[:-1], dtype=np.intp)

    @cached_property
    def lasts(self) -> Ints:
        """The operation with which each job is finished."""
        return np.array(self._firsts[1:], dtype=np.intp) - 1

    @cached_property
    def job_numbers(self) -> Ints:
        """The job of each operation."""
        return np.repeat(np.arange(len(self.jobs)), self.lasts + 1 - self.firsts)

    @cached_property
    def running(self) -> dict[int, Running]:
        """The running operations, in the order in which they started."""
        found = [(first, job.running) for first, job in zip(self._firsts, self.jobs, strict=False) if job.running]
        return dict(sorted(found, key=lambda entry: entry[1].since))

    @cached_property
    def pins(self) -> dict[int, Pin]:
        """The pinned operations: first those that are next on their machines, and then the others by time."""
        firsts = zip(self._firsts, self.jobs, strict=False)
        found = [(first + 1 if job.running else first, job.pin) for first, job in firsts if job.pin]
        return dict(sorted(found, key=lambda entry: entry[1].at or -math.inf))

    @cached_property
    def unstarted(self) -> list[int]:
        """The operations that a sequence must hold, each after all of its predecessors."""
        numbers: Iterable[int] = range(len(self.operations))
        if any(arc.before >= arc.after for arc in self.precedences):
            graph = {number: [arc.before for arc in self.predecessors.get(number, ())] for number in numbers}
            numbers = TopologicalSorter(graph).static_order()
        return [number for number in numbers if number not in self.running and number not in self.fixed]

    @cached_property
    def unstarted_by_job(self) -> list[list[int]]:
        started = {*self.running, *self.fixed}
        return [[number for number in self.route(job) if number not in started] for job in range(len(self.jobs))]

    # The graph

    @cached_property
    def precedences(self) -> list[Precedence]:
        """Each step waits for the one before it, and for the orders that it names if they are in this problem."""
        pairs = [(number, number + 1) for number in np.flatnonzero(np.diff(self.job_numbers) == 0).tolist()]
        if linked := [(id, number) for number, operation in enumerate(self.operations) for id in operation.after]:
            lasts = {job.id: last for job, last in zip(self.jobs, self.lasts.tolist(), strict=True)}
            pairs += [(lasts[id], number) for id, number in linked if id in lasts]
        return [Precedence(before, after, self.operations[before].wait * HOUR) for before, after in pairs]

    @cached_property
    def predecessors(self) -> Mapping[int, list[Precedence]]:
        """The arcs into each operation that has any."""
        return self._arcs_by("after")

    @cached_property
    def successors(self) -> Mapping[int, list[Precedence]]:
        """The arcs out of each operation that has any."""
        return self._arcs_by("before")

    def _arcs_by(self, end: str) -> dict[int, list[Precedence]]:
        arcs = defaultdict(list)
        for arc in self.precedences:
            arcs[getattr(arc, end)].append(arc)
        return dict(arcs)

    def follows(self, operation: int, others: Container[int]) -> bool:
        """Return whether all of an operation's predecessors are among some others."""
        return operation not in self.predecessors or all(arc.before in others for arc in self.predecessors[operation])

    @cached_property
    def dates(self) -> dict[DateRule, Mapping[int, float]]:
        """For each date rule that holds up some operations, the instants before which they cannot start."""
        return {rule: dates for rule in START_RULES if isinstance(rule, DateRule) and (dates := rule.dates(self))}

    @cached_property
    def conditions(self) -> list[ConditionRule]:
        rules = (rule for rule in START_RULES if isinstance(rule, ConditionRule))
        return [rule for rule in rules if any(rule.applies_to(job.order) for job in self.jobs)]

    # Modes and resources

    @cached_property
    def modes(self) -> list[Mode]:
        return [mode for operation in self.operations for mode in operation.modes]

    @property
    def has_choices(self) -> bool:
        return len(self.modes) > len(self.operations)

    @cached_property
    def first_modes(self) -> Ints:
        """The first mode of each operation."""
        if not self.has_choices:
            return np.arange(len(self.operations))
        counts = np.array([len(operation.modes) for operation in self.operations], dtype=np.intp)
        firsts: Ints = counts.cumsum() - counts
        return firsts

    def modes_on(self, machine: str, operations: Ints) -> Ints:
        if not self.has_choices:
            return operations
        places = [self.operations[operation].machines.index(machine) for operation in operations.tolist()]
        modes: Ints = self.first_modes[operations] + np.array(places, dtype=np.intp)
        return modes

    def resources(self, machine: str) -> list[Resource]:
        """Return a machine's units. There is always one, because started work stays on a machine that is unlisted."""
        units = max(self.site.factory.units(machine), 1)
        return [Resource(machine, unit) for unit in range(1, units + 1)]

    def resources_for(self, operation: int) -> list[Resource]:
        """Return the resources of each of an operation's modes. Any one of them can make it."""
        return [resource for mode in self.operations[operation].modes for resource in self.resources(mode.machine)]

    @cached_property
    def needs(self) -> list[Needs]:
        """What each mode needs beside its machine. The list is empty at a factory with no operators and no tools."""
        if not self.site.factory.is_staffed:
            return []
        found = []
        for number, operation in enumerate(self.operations):
            running = self.running.get(number)
            requirements = operation.requirements.after(running.worked) if running else operation.requirements
            for machine in operation.machines:
                needs = self.site.factory.needs(requirements, machine)
                may_change_over = self.site.changeovers and not running
                found.append(needs if needs.attended or may_change_over else needs._replace(skill=None))
        return found

    def mode_on(self, machine: str, operation: int) -> int:
        first: int = self.first_modes.item(operation)
        return first + self.operations[operation].machines.index(machine) if self.has_choices else first

    def copies(self, tool: str) -> range:
        """Return the numbers of a tool's copies. There is always one, because started work keeps an unlisted tool."""
        return range(1, self.site.factory.tools.get(tool, 1) + 1)

    @cached_property
    def is_staffed(self) -> bool:
        """Whether any operation needs a person or a tool."""
        return any(needs.skill or needs.tool for needs in self.needs)

    @cached_property
    def distribution(self) -> Distribution:
        """The distribution of each mode's duration, in hours at this factory. Running work has what is left of it."""
        durations = [mode.duration for mode in self.modes]
        speeds = np.full(len(durations), self.site.factory.speed)
        for operation, running in self.running.items():
            durations[self.first_modes[operation]] = running.remaining
            speeds[self.first_modes[operation]] = 1.0
        return Distribution(durations, speeds)

    @property
    def durations(self) -> Floats:
        """The least, the expected and the most hours of each mode, as [mode, bound]."""
        return self.distribution.bounds

    @property
    def is_uncertain(self) -> bool:
        return self.distribution.is_uncertain

    @property
    def is_learnt(self) -> bool:
        return bool(self.distribution.learnt)

    def has(self, *features: Feature) -> bool:
        """Return whether the problem has any of these features."""
        return not self.features.isdisjoint(features)

    @cached_property
    def features(self) -> Features:
        machines = {mode.machine for mode in self.modes}
        steps = len(self.operations) - len(self.jobs)
        used = {
            Feature.ROUTES: steps,
            Feature.SEVERAL_MACHINES: len(machines) > 1,
            Feature.PARALLEL_UNITS: any(len(self.resources(machine)) > 1 for machine in machines),
            Feature.ALTERNATIVES: self.has_choices,
            Feature.WAITS: any(arc.lag for arc in self.precedences),
            Feature.LINKS: len(self.precedences) > steps,
            Feature.OPERATORS: any(needs.skill for needs in self.needs),
            Feature.TOOLS: any(needs.tool for needs in self.needs),
            Feature.DUE_DATES: any(job.deadline < math.inf for job in self.jobs),
            Feature.LATE_COSTS: any(job.late_cost for job in self.jobs),
        }
        rules = {rule.feature for rule in (*self.dates, *self.conditions)}
        return features_among(used) | site_features(self.site, self.now) | rules
