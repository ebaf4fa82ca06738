"""The conversion of a problem with people or tools into the arrays of the kernel that anneals one list, and back."""

import math
from collections import abc
from functools import partial

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.choices import Criterion
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.operators import Needs
from shopfleet_shared.domain.timeline import Timeline, attended_timeline
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import LARGEST_TEAM, NO_TEAM, Sequence, Team
from shopfleet_shared.scheduling.service_order import in_order_of_service
from shopfleet_shared.scheduling.staffing import ToolCopy
from shopfleet_shared.scheduling.timetable import Timetable
from shopfleet_shared.search import STAFFED_SEARCH_FEATURES, tuning
from shopfleet_shared.search.axis import OpenHours
from shopfleet_shared.search.encoding import Encoding, Hours, Kernel, ObjectiveWeights
from shopfleet_shared.search.kernel.shop import NO_INDEX, Records
from shopfleet_shared.search.kernel.staffed import staff as records
from shopfleet_shared.search.kernel.staffed.annealing import anneal_list
from shopfleet_shared.search.kernel.staffed.dispatching import anneal_staffed_rule
from shopfleet_shared.search.kernel.staffed.staff import FIRST_UNIT, Staff
from shopfleet_shared.search.loading import load_kernel


def encoding_of(problem: Problem, criterion: Criterion) -> Encoding:
    """Return the encoding of one factory's problem, for the kernel that the problem needs."""
    return StaffedEncoding(problem, criterion) if problem.is_staffed else Encoding([problem], criterion)


class StaffedEncoding(Encoding):
    FEATURES = STAFFED_SEARCH_FEATURES
    COLUMNS = records.COLUMNS

    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        self.problem = problem
        self.people = problem.site.people()
        tools = dict.fromkeys(needs.tool for needs in problem.needs if needs.tool)
        self.copies = [ToolCopy(tool, copy) for tool in tools for copy in problem.copies(tool)]
        self._under_way = Timetable(problem).staffing
        super().__init__([problem], criterion)
        self._first_person = FIRST_UNIT + len(self.units)
        self._first_copy = self._first_person + len(self.people)
        self._copy_slots = {copy: slot for slot, copy in enumerate(self.copies, self._first_copy)}
        self._person_numbers = {person: number for number, person in enumerate(self.people)}
        self._people = self._people_records()
        self._skilled: list[int] = []
        self._groups: dict[tuple[str, str], tuple[int, int, int, int, bool]] = {}
        self._needs = np.array([self._need(needs, machine) for needs, machine in self._each_need()], records.NEED)

    @property
    def machines_decide(self) -> bool:
        """Whether people and tools are so lightly loaded that a good plan for the machines alone is a good start."""
        least_size, most_load, _ = tuning.MACHINES_FIRST
        hours = self.durations[:, EXPECTED] / np.repeat(self._mode_counts, self._mode_counts)
        of_machines = np.bincount(self.mode_machines, hours) / self.machines["units"]
        of_routes = np.bincount(np.repeat(self.nodes["job"][: self.size], self._mode_counts), hours)
        return self.size >= least_size and self._staff_load(hours) <= most_load * max(*of_machines, *of_routes)

    def kernel(self, hours: Hours, weights: abc.Sequence[ObjectiveWeights]) -> Kernel:
        load_kernel(is_staffed=True)
        shop, staff = self.shop(hours, weights), self._staff(hours[0])
        return Kernel(shop, partial(anneal_list, shop, staff), partial(anneal_staffed_rule, shop, staff))

    def sequences(self, solution: Ints) -> list[Sequence]:
        """The people who carry an operation on are those who do so on expected durations."""
        load_kernel(is_staffed=True)
        hours = self.hours_at(EXPECTED)
        staff = self._staff(hours[0])
        solution = solution.copy()
        anneal_list(self.shop(hours, [ObjectiveWeights()]), staff, solution, solution.copy(), math.inf, 0.0, 0.0, 0.0)
        sequence = Sequence()
        teams = staff.teams.tolist()
        for number, mode, unit, _, copy, _ in solution.tolist():
            operation = self.mode_operations.item(mode)
            sequence.setdefault(self.units[unit - self.size][1], []).append(operation)
            members = teams[number][: [*teams[number], NO_INDEX].index(NO_INDEX)]
            tool_copy = self.copies[copy - self._first_copy].copy if self._needs[mode]["end_copy"] else 0
            sequence.teams[operation] = Team(tuple(self.people[it] for it in members), tool_copy=tool_copy)
        return [sequence]

    def solution(self, sequence: Sequence) -> Ints:
        """The kernel chooses anew any person or copy of a tool that is missing or does not fit."""
        problem = self.problem
        units = {resource: node for node, (_, resource) in enumerate(self.units, self.size)}
        modes = {source.mode: number for number, source in enumerate(self._sources)}
        owners = np.repeat(np.arange(self.size), self._mode_counts)
        rows = []
        for unit, operation in in_order_of_service(problem, sequence):
            skill, _, tool = problem.needs[problem.mode_on(unit.machine, operation)]
            mode = modes[problem.mode_on(unit.machine, operation)]
            people, _, tool_copy, _ = sequence.teams.get(operation, NO_TEAM)
            regular = problem.site.skilled(skill, unit.machine).regular if skill else []
            lead = self._person_numbers[people[0]] if people and people[0] in regular else NO_INDEX
            copy = self._copy_slots.get(ToolCopy(tool or "", tool_copy), NO_INDEX)
            rows.append((owners[mode], mode, units[unit], lead, copy, records.ANYBODY))
        return np.array(rows, dtype=np.intp).reshape(-1, self.COLUMNS)

    def _each_need(self) -> list[tuple[Needs, str]]:
        problem = self.problem
        return [(problem.needs[source.mode], problem.modes[source.mode].machine) for source in self._sources]

    def _loads(self, hours: Floats) -> dict[tuple[str, str], float]:
        """Return the attended hours that each skill has on each machine."""
        loads: dict[tuple[str, str], float] = {}
        for (needs, machine), own in zip(self._each_need(), hours.tolist(), strict=True):
            if needs.skill:
                loads[needs.skill, machine] = loads.get((needs.skill, machine), 0.0) + min(own, needs.attended)
        return loads

    def _demand(self, hours: Floats) -> Floats:
        """Return the hours that each person would work if all work were shared equally among those who can do it."""
        demand = dict.fromkeys(self.people, 0.0)
        for key, load in self._loads(hours).items():
            regular = self.problem.site.skilled(*key).regular
            for person in regular:
                demand[person] += load / len(regular)
        return np.array(list(demand.values()))

    def _staff_load(self, hours: Floats) -> float:
        """Return the hours of the person, or of the copy of a tool, that has the most to do."""
        tools = [needs.tool for needs, _ in self._each_need()]
        held = [hours[[it == tool for it in tools]].sum() / len(self.problem.copies(tool)) for tool in {*tools} if tool]
        return float(max([0.0, *self._demand(hours), *held]))

    def _heaviest_load(self, hours: Floats) -> float:
        return max(super()._heaviest_load(hours), self._staff_load(hours))

    def _axis_over(self, lines: set[Timeline], since: float, last_ready: float, hours: float) -> OpenHours:
        """Attended work gets the hours too, in the time in which its machine is open and somebody can attend it."""
        site = self.problem.site
        keys = {(needs.skill, machine) for needs, machine in self._each_need() if needs.skill}
        crews = {(site.machine(key[1]), frozenset(map(site.person, site.skilled(*key).regular))) for key in keys}
        staffed = [attended_timeline(*crew) for crew in crews]
        last_ready = max([last_ready, *(free.item(0) for free in self._under_way.free.values())])
        until = max(line.finish_at(line.hours_at(last_ready) + hours) for line in (*lines, *staffed))
        return OpenHours(lines, site.company, since, until, set(map(self._under_way.line, self.people)))

    def _people_records(self) -> Records:
        people = np.zeros(len(self.people), records.PERSON)
        people["clock"] = [self.axis.people_clocks[self._under_way.line(person)] for person in self.people]
        people["rank"] = np.unique(self._demand(self.durations[:, EXPECTED]).round(6), return_inverse=True)[1]
        return people

    def _need(self, needs: Needs, machine: str) -> tuple[float | int, ...]:
        first, end_regular, end, group, is_always_in = (
            self._group(needs.skill, machine) if needs.skill else (0, 0, 0, 0, True)
        )
        first_copy = self._copy_slots[ToolCopy(needs.tool, 1)] if needs.tool else 0
        end_copy = first_copy + len(self.problem.copies(needs.tool)) if needs.tool else 0
        return needs.attended, first, end_regular, end, first_copy, end_copy, group, is_always_in

    def _group(self, skill: str, machine: str) -> tuple[int, int, int, int, bool]:
        if (skill, machine) not in self._groups:
            regular, everybody = self.problem.site.skilled(skill, machine)
            numbers = [self._person_numbers[person] for person in everybody]
            first = len(self._skilled)
            self._skilled += sorted(numbers[: len(regular)], key=self._people["rank"].item) + numbers[len(regular) :]
            is_always_in = not self._people["clock"][numbers].any()
            self._groups[skill, machine] = (
                first,
                first + len(regular),
                len(self._skilled),
                len(self._groups),
                is_always_in,
            )
        return self._groups[skill, machine]

    def _staff(self, hours: Floats) -> Staff:
        needs = self._needs
        first_start = self._first_copy + len(self.copies)
        first_last = first_start + len(self.people)
        slots = first_last + len(self.units)
        block = max(tuning.LIST_BLOCK, slots // 3)
        states = np.zeros((math.ceil(self.size / block) + 1, hours.shape[1], slots))
        table = Timetable(self.problem, hours)
        free = [*(table.free(unit) for _, unit in self.units), *(table.staffing.free[it] for it in self.people)]
        states[0, :, FIRST_UNIT:first_start] = self.axis.times(
            np.array([*free, *map(table.staffing.free.__getitem__, self.copies)])
        ).T
        starts = [table.staffing.last_start.get(person, self.problem.now) for person in self.people]
        states[0, :, first_start:first_last] = self.axis.times(np.array(starts))
        states[0, :, first_last:] = self.size + np.arange(len(self.units))
        are_alike = not self._people["rank"].any() and needs["is_always_in"].all() and len(needs) == self.size
        return Staff(
            needs=needs,
            skilled=np.array(self._skilled, dtype=np.intp),
            people=self._people,
            first_person=self._first_person,
            first_copy=self._first_copy,
            first_start=first_start,
            first_last=first_last,
            always_needs_person=bool((needs["attended"] > 0).all()),
            choice_probability=tuning.CHOICE_PROBABILITIES[not are_alike],
            work_per_operation=2.0 + float((needs["end_regular"] - needs["first_person"]).mean()) / 4,
            block=block,
            state=states[0].copy(),
            accepted_states=states,
            trial_states=states.copy(),
            rates=np.zeros(len(states)),
            choices=np.zeros(self.size, records.CHOICE),
            accepted_choices=np.zeros(self.size, records.CHOICE),
            accepted_list=np.zeros(self.size, np.intp),
            teams=np.full((self.size, LARGEST_TEAM), NO_INDEX, np.intp),
            last_users=np.zeros(first_start, np.intp),
            groups=np.full(max(len(self._groups), 1), NO_INDEX, records.GROUP),
        )
