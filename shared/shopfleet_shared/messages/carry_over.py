"""A published plan's order of work, carried over to the backlog as it stands now."""

from shopfleet_shared.messages.plans import OperationKey, Plan
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.problem import Problem, Resource, Sequence


class CarryOver:
    def __init__(self, plan: Plan | None, problem: Problem) -> None:
        self.plan = plan
        self.problem = problem
        self.numbers = {
            OperationKey(job.id, problem.operations[operation].step): operation
            for at, job in enumerate(problem.jobs)
            for operation in problem.unstarted(at)
        }

    def sequence(self) -> Sequence:
        """The lists, less what has started or gone, and with the pins kept.

        Work that was paused or undone since goes first. What else the plan lacks goes last, with the rest of its route.
        """
        problem = self.problem
        listed = self._listed()
        known = {row.id for row in self.plan.rows} if self.plan else set()
        first: list[int] = []
        last: list[int] = []
        for at, job in enumerate(problem.jobs):
            route = list(problem.unstarted(at))
            goes_back = job.id in known and any(operation in listed for operation in route)
            while route and route[0] not in listed and (goes_back or (job.paused and route[0] == problem.firsts[at])):
                first.append(route.pop(0))
            while route and route[0] in listed:
                route.pop(0)
            last += route

        sequence: Sequence = {}
        problem.append_to_shortest(sequence, first)
        displaced = set(last)
        for operation, resource in listed.items():
            if operation not in displaced:
                sequence.setdefault(resource, []).append(operation)
        problem.append_to_shortest(sequence, last)
        return with_pins(problem, sequence)

    def cues(self) -> dict[int, DispatchPriority]:
        planned = self.plan.cues() if self.plan else {}
        cues = {self.numbers[turn]: cue for turn, cue in planned.items() if turn in self.numbers}
        return cues | dict.fromkeys(self.problem.pins, IN_SEQUENCE)

    def _listed(self) -> dict[int, Resource]:
        """In turn for each resource. An operation that has since had its turn, or another machine, is left out."""
        were_paused = {row.id for row in self.plan.rows if row.paused} if self.plan else set()
        jobs = zip(self.problem.jobs, self.problem.firsts.tolist(), strict=True)
        paused_since = {first for job, first in jobs if job.paused and job.id not in were_paused}
        listed = {}
        for resource, turns in self.plan.lists().items() if self.plan else ():
            for operation in (self.numbers[turn] for turn in turns if turn in self.numbers):
                if operation not in paused_since and resource.machine in self.problem.operations[operation].machines:
                    listed[operation] = resource
        return listed
