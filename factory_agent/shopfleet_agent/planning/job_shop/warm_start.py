"""What the last plan's order of work still says about today's problem."""

import zlib

from shopfleet_agent.planning.job_shop.relaxed import RelaxedProblem
from shopfleet_agent.planning.planner import ShopWarmStart
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.messages.plans import OperationKey
from shopfleet_shared.scheduling.problem import Sequence


class WarmStartMatch:
    def __init__(self, shop: RelaxedProblem, planning: Planning, earlier: ShopWarmStart) -> None:
        problem = self.problem = shop.problem
        self.earlier = earlier
        self.numbers: dict[OperationKey, int] = {}
        self.stamps: dict[int, int] = {}
        for number, operation, at in zip(shop.numbers.tolist(), shop.operations, shop.job.tolist(), strict=True):
            job = problem.jobs[at]
            self.numbers[OperationKey(job.id, operation.step)] = number
            self.stamps[number] = _digest(operation, job.weight, job.deadline, job.late_cost)

        under_way = [(running.resource, running.since, running.overrun) for running in problem.running.values()]
        releases = [(job.release, job.pin) for job in problem.jobs]
        rules = planning.model_dump(exclude={"effort", "freeze_hours", "auto_replan"})
        self.setting = _digest(problem.site.factory, problem.site.calendar, rules, under_way, releases)
        self.stays = [stay for stay in earlier.stays if stay.turn in self.numbers]
        known = sum(stay.stamp == self.stamps[self.numbers[stay.turn]] for stay in self.stays)
        self.rules = _digest(rules)
        starts_afresh = planning.effort > earlier.effort or self.rules != earlier.rules
        self.new = len(self.numbers) if starts_afresh else len(self.numbers) - known
        """How many operations the last search did not have as they are now."""
        jobs = problem.job_numbers
        fixed = {OperationKey(problem.jobs[jobs.item(it)].id, problem.operations[it].step) for it in problem.fixed}
        still_open = sum(stay.turn not in fixed for stay in earlier.stays)
        self.is_unchanged = not self.new and still_open == known and self.setting == earlier.setting

    def sequence(self) -> Sequence:
        """The last order of work. Whatever it cannot place goes behind it, route by route."""
        problem = self.problem
        following = [problem.unstarted(job).start for job in range(len(problem.jobs))]
        sequence: Sequence = {}
        for stay in self.stays:
            number = self.numbers[stay.turn]
            job = problem.job_numbers.item(number)
            machine = stay.resource.machine
            fits = machine in problem.operations[number].machines and stay.resource in problem.resources(machine)
            if fits and following[job] == number:
                sequence.setdefault(stay.resource, []).append(number)
                following[job] += 1
        for job, first in enumerate(following):
            problem.append_to_shortest(sequence, range(first, problem.route(job).stop))
        return sequence

    def priorities(self) -> dict[int, int]:
        return {self.numbers[stay.turn]: stay.priority for stay in self.stays}


def _digest(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())
