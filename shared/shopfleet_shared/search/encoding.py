"""The conversion of problems into the kernel's arrays, and of the kernel's solutions back into sequences.

An encoding holds one problem for each factory. A job that is in several problems may be made at any of those factories.
"""

import math
from collections import abc, defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.choices import Criterion
from shopfleet_shared.domain.durations import HIGH
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.scheduling.jobs import Job, Resource
from shopfleet_shared.scheduling.objective import HOURS_A_DAY
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.scheduling.timetable import Timetable, timetable
from shopfleet_shared.search import SEARCH_FEATURES, tuning
from shopfleet_shared.search.axis import OpenHours
from shopfleet_shared.search.families import Families
from shopfleet_shared.search.kernel import shop as records
from shopfleet_shared.search.kernel.annealing import anneal
from shopfleet_shared.search.kernel.rule_annealing import anneal_rule
from shopfleet_shared.search.kernel.shop import Records, Rule, Shop
from shopfleet_shared.search.loading import load_kernel

OPERATION, MODE, UNIT = range(3)
"""The columns of a solution, which is an array with one row for each operation, in topological order."""

Hours = list[Floats]
"""For each problem, the durations as [mode, scenario]."""


class ObjectiveWeights(NamedTuple):
    """How much the cost, the weighted tardiness and the makespan count in the objective of one scenario."""

    cost: float = 0.0
    tardiness: float = 0.0
    makespan: float = 0.0


class Kernel(NamedTuple):
    """A kernel's arrays for one run, and its two entry points, each bound to those arrays."""

    shop: Shop
    anneal: abc.Callable[[Ints, Ints, float, float, float, float], float]
    anneal_rule: abc.Callable[[Rule, Rule, Ints, float, float, float, bool], float]


class _JobCopy(NamedTuple):
    """One factory's copy of a job: the factory, and the job's number in that factory's problem."""

    factory: int
    job: int


class _ModeSource(NamedTuple):
    """Where one of the kernel's modes comes from. `operation` and `mode` are numbers in the factory's problem."""

    factory: int
    operation: int
    mode: int
    machine: int


class Encoding:
    """The kernel's view of some problems. It holds only the unstarted operations, and `size` is their number."""

    FEATURES = SEARCH_FEATURES
    COLUMNS = 3

    def __init__(self, problems: abc.Sequence[Problem], criterion: Criterion) -> None:
        assert all(problem.features <= self.FEATURES for problem in problems)
        self.problems = problems
        self._copies: defaultdict[str, list[_JobCopy]] = defaultdict(list)
        for factory, problem in enumerate(problems):
            for number, job in enumerate(problem.jobs):
                self._copies[job.id].append(_JobCopy(factory, number))
        self.job_numbers = {id: number for number, id in enumerate(self._copies)}
        self._machine_numbers: dict[tuple[int, str], int] = {}
        self._sources: list[_ModeSource] = []
        self._mode_counts = [
            self._add_modes(copies, step) for copies in self._copies.values() for step in self._steps(copies)
        ]
        self.size = len(self._mode_counts)
        self.mode_factories, self.mode_operations, self._modes, self.mode_machines = (
            np.array(self._sources, dtype=np.intp).reshape(-1, 4).T.copy()
        )
        self.units = [(at, unit) for at, name in self._machine_numbers for unit in problems[at].resources(name)]
        self.durations = self._by_mode([problem.durations for problem in problems])
        """The lower bound, expected value and upper bound of each duration, as [mode, bound]."""
        self.families = Families(problems[0].site.changeovers, [name for _, name in self._machine_numbers])
        self.nodes = np.zeros(self.size + len(self.units) + len(self._copies) + 1, records.NODE)
        self.jobs = np.zeros(len(self._copies), records.JOB)
        self._fill_routes()
        self._fill_families()
        self.axis = self._axis()
        self.machines = self._machines()
        self._fill_objective(criterion)

    @property
    def is_routed(self) -> bool:
        return self.size > 1.5 * len(self.jobs)

    @property
    def is_uncertain(self) -> bool:
        return any(problem.is_uncertain for problem in self.problems)

    def hours_at(self, column: int) -> Hours:
        """Return one scenario in which every duration is at the given bound: LOW, EXPECTED or HIGH."""
        return [problem.durations[:, [column]] for problem in self.problems]

    def sampled(self, scenarios: int, rng: np.random.Generator) -> Hours:
        """Draw a Latin hypercube sample, so that a few scenarios cover the whole range of every duration."""
        strata = (np.arange(scenarios) + 0.5) / scenarios
        levels = (rng.permuted(np.tile(strata, (len(problem.modes), 1)), axis=1) for problem in self.problems)
        return [problem.distribution.quantiles(own) for problem, own in zip(self.problems, levels, strict=True)]

    def kernel(self, hours: Hours, weights: abc.Sequence[ObjectiveWeights]) -> Kernel:
        load_kernel()
        shop = self.shop(hours, weights)
        return Kernel(shop, partial(anneal, shop), partial(anneal_rule, shop))

    def shop(self, hours: Hours, weights: abc.Sequence[ObjectiveWeights]) -> Shop:
        """Allocate the kernel's arrays for one run. `weights` has an entry for each scenario of `hours`."""
        scenarios = np.array([(*own, 0.0) for own in weights], records.SCENARIO)
        times = np.zeros((len(scenarios), len(self.nodes)), records.TIME)
        times["finish"][:, self.size : -1] = self.axis.times(self._origins(hours)).T
        counters = np.zeros(1, records.COUNTERS)
        counters["rng_state"] = np.random.default_rng(0).integers(1, 2**63)
        return Shop(
            nodes=self.nodes.copy(),
            times=times,
            jobs=self.jobs,
            machines=self.machines,
            scenarios=scenarios,
            mode_machines=self.mode_machines,
            mode_hours=np.ascontiguousarray(self._by_mode(hours).T),
            changeovers=self.changeovers,
            clocks=self.axis.clocks,
            wall_clock=self.axis.wall_clock,
            company_clock=self.axis.company_clock,
            has_changeovers=bool(self.changeovers.any()),
            segment_bits=tuning.ROUTE_SEGMENT_BITS if self.is_routed else tuning.LINE_SEGMENT_BITS,
            operations=np.zeros(self.size, np.intp),
            critical=np.zeros(2 * len(scenarios) * self.size, np.intp),
            segment=np.zeros(2**tuning.LINE_SEGMENT_BITS, np.intp),
            shifted=np.zeros(self.size, np.intp),
            factory_ends=np.zeros(len(self.problems)),
            queue_entries=np.zeros(self.size, records.QUEUE_ENTRY),
            undo_log=np.zeros(self.size + 1, records.UNDO_STEP),
            counters=counters,
        )

    def sequences(self, solution: Ints) -> list[Sequence]:
        sequences = [Sequence() for _ in self.problems]
        for _, mode, unit in solution.tolist():
            factory, resource = self.units[unit - self.size]
            sequences[factory].setdefault(resource, []).append(self._sources[mode].operation)
        return sequences

    def solution(self, sequence: Sequence) -> Ints:
        """Convert a sequence into a solution. The encoding must hold exactly one problem."""
        (problem,) = self.problems
        table = timetable(problem, sequence, problem.durations[:, [HIGH]])
        units = {resource: node for node, (_, resource) in enumerate(self.units, self.size)}
        modes = {source.mode: number for number, source in enumerate(self._sources)}
        owners = np.repeat(np.arange(self.size), self._mode_counts)
        starts = [(table.start.item(it, 0), it, resource) for resource, own in sequence.items() for it in own]
        rows = [(modes[table.modes.item(it)], units[resource]) for _, it, resource in sorted(starts)]
        return np.array([(owners[mode], mode, unit) for mode, unit in rows], dtype=np.intp).reshape(-1, 3)

    def modes_in(self, sequence: Sequence) -> Ints:
        """Return the mode that a sequence gives each operation. The encoding must hold exactly one problem."""
        machines = {it: self._machine_numbers[0, unit.machine] for unit, own in sequence.items() for it in own}
        return np.flatnonzero([machines[source.operation] == source.machine for source in self._sources])

    def _steps(self, copies: list[_JobCopy]) -> range:
        return range(len(self.problems[copies[0].factory].unstarted_by_job[copies[0].job]))

    def _job(self, copies: list[_JobCopy]) -> Job:
        return self.problems[copies[0].factory].jobs[copies[0].job]

    def _add_modes(self, copies: list[_JobCopy], step: int) -> int:
        """Add the modes that one step of a job has at all its factories, and return their number."""
        before = len(self._sources)
        for factory, job in copies:
            problem = self.problems[factory]
            operation = problem.unstarted_by_job[job][step]
            for mode, name in enumerate(problem.operations[operation].machines, problem.first_modes.item(operation)):
                machine = self._machine_numbers.setdefault((factory, name), len(self._machine_numbers))
                self._sources.append(_ModeSource(factory, operation, mode, machine))
        return len(self._sources) - before

    def _by_mode(self, hours: Hours) -> Floats:
        offsets = np.cumsum([0, *map(len, hours)])
        rows: Floats = np.vstack(hours)[offsets[self.mode_factories] + self._modes]
        return rows

    def _fill_routes(self) -> None:
        size = self.size
        end = len(self.nodes) - 1
        lengths = np.array([len(self._steps(copies)) for copies in self._copies.values()])
        origins = size + len(self.units) + np.arange(len(lengths))
        has_work = lengths > 0
        self.jobs["first"] = np.where(has_work, lengths.cumsum() - lengths, origins)
        self.jobs["last"] = np.where(has_work, lengths.cumsum() - 1, origins)

        operations = self.nodes[:size]
        operations["job"] = np.repeat(np.arange(len(lengths)), lengths)
        operations["end_mode"] = np.cumsum(self._mode_counts)
        operations["first_mode"] = operations["end_mode"] - self._mode_counts
        operations["job_prev"] = np.arange(size) - 1
        operations["job_prev"][self.jobs["first"][has_work]] = origins[has_work]
        operations["job_next"] = np.arange(size) + 1
        operations["job_next"][self.jobs["last"][has_work]] = end
        sources = (self._sources[mode] for mode in operations["first_mode"].tolist())
        arcs = (self.problems[it.factory].predecessors.get(it.operation) for it in sources)
        operations["wait"] = [own[0].lag / HOUR if own else 0.0 for own in arcs]
        operations["wait"][self.jobs["first"][has_work]] = 0.0
        self.nodes["position"] = -1
        self.nodes["position"][end] = size

    def _fill_families(self) -> None:
        sources = (self._sources[mode] for mode in self.nodes["first_mode"][: self.size].tolist())
        names: list[str | None] = [self.problems[it.factory].operations[it.operation].family for it in sources]
        under_way = [Timetable(problem, problem.durations) for problem in self.problems]
        names += [under_way[factory].last_family(resource) for factory, resource in self.units]
        numbers, classes, self.changeovers = self.families.encode(names)
        self.nodes["family"][: len(names)] = numbers
        self.nodes["family_class"][: len(names)] = classes

    def _axis(self) -> OpenHours:
        lines = {problem.site.machine(mode.machine) for problem in self.problems for mode in problem.modes}
        lines.update(self.problems[at].site.machine(*unit) for at, unit in self.units)
        since = min(problem.now for problem in self.problems)
        hours = self.durations[:, HIGH] + self.changeovers.max()
        operations = self.nodes[: self.size]
        routes = np.bincount(operations["job"], np.maximum.reduceat(hours, operations["first_mode"]))
        work = min(tuning.HORIZON_FACTOR * (self._heaviest_load(hours) + routes.max()), hours.sum())
        waits = np.bincount(operations["job"], operations["wait"]).max() * tuning.HORIZON_FACTOR * HOUR
        origins = self._origins(self.hours_at(HIGH)).max()
        return self._axis_over(lines, since, origins + waits, work + HOURS_A_DAY)

    def _heaviest_load(self, hours: Floats) -> float:
        return float(np.bincount(self.mode_machines, hours).max())

    def _axis_over(self, lines: set[Timeline], since: float, last_ready: float, hours: float) -> OpenHours:
        """Return an axis on which every machine has so many hours after the last job is ready."""
        until = max(line.finish_at(line.hours_at(last_ready) + hours) for line in lines)
        return OpenHours(lines, self.problems[0].site.company, since, until)

    def _machines(self) -> Records:
        machines = np.zeros(len(self._machine_numbers), records.MACHINE)
        machines["factory"] = [at for at, _ in self._machine_numbers]
        machines["units"] = [len(self.problems[at].resources(name)) for at, name in self._machine_numbers]
        machines["first_unit"] = self.size + machines["units"].cumsum() - machines["units"]
        lines = (self.problems[at].site.machine(name) for at, name in self._machine_numbers)
        machines["clock"] = [self.axis.machine_clocks[line] for line in lines]
        machines["table"] = self.families.tables

        units = self.nodes[self.size : self.size + len(self.units)]
        units["unit"] = self.size + np.arange(len(units))
        units["machine"] = np.repeat(np.arange(len(machines)), machines["units"])
        units["clock"] = [self.axis.machine_clocks[self.problems[at].site.machine(*unit)] for at, unit in self.units]
        return machines

    def _fill_objective(self, criterion: Criterion) -> None:
        jobs = [self._job(copies) for copies in self._copies.values()]
        # A night shift can make a due date end later at one factory, so the earliest deadline is used for all.
        deadlines = np.array(
            [min(self.problems[at].jobs[job].deadline for at, job in copies) for copies in self._copies.values()]
        )
        self.jobs["weight"] = [job.weight for job in jobs]
        self.jobs["late_rate"] = [job.late_cost / HOURS_A_DAY for job in jobs]
        unpriced = (self.jobs["late_rate"] == 0) | (criterion == "makespan")
        self.jobs["date_weight"] = self.jobs["weight"] * unpriced * (deadlines < math.inf)
        self.jobs["due"] = self.axis.times(deadlines)
        self.jobs["deadline"] = (deadlines - self.axis.first_opening) / HOUR
        self.jobs["waiting_since"] = [job.waiting_since - self.axis.first_hour for job in jobs]

    def _origins(self, hours: Hours) -> Floats:
        """Return the instant at which each unit is free, and then each job is ready, as [origin, scenario]."""
        tables = [Timetable(problem, own) for problem, own in zip(self.problems, hours, strict=True)]
        free = [_free_and_up(tables[factory], resource) for factory, resource in self.units]
        ready = [np.min([tables[at].job_ready(job) for at, job in copies], axis=0) for copies in self._copies.values()]
        return np.array([*free, *ready])


def _free_and_up(table: Timetable, unit: Resource) -> Floats:
    """A unit that is down on its own counts as busy, so that a dispatch rule prefers the machine's other units."""
    site, now = table.problem.site, table.problem.now
    own = site.machine(*unit)
    return table.free(unit) if own is site.machine(unit.machine) else np.maximum(table.free(unit), own.next_open(now))
