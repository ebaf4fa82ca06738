"""How much of the last sequence still holds for today's problem."""

import re
import zlib

from shopfleet_agent.planning.planner import ShopWarmStart
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.scheduling.carry_over import carry_over
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import NO_TEAM, Sequence

_LATER_DEFAULTS = re.compile(
    r", after=\(\)|, requirements=Requirements\(skill=None, tool=None, attended_hours=None, setup_hours=[^)]*\)"
    r"|, (machine_dates|operators|attended|tools)=\{\}|, absences=\(\)"
)
"""The fields that have been added since format 2, with their defaults. The digests leave them out, because otherwise an
upgrade would make all work look new, and would change the floor's sequence."""


class WarmStartMatch:
    def __init__(self, problem: Problem, planning: Planning, warm_start: ShopWarmStart) -> None:
        self.problem = problem
        self.warm_start = warm_start
        self.digests: dict[int, int] = {}
        for number in problem.unstarted:
            job = problem.job_of(number)
            self.digests[number] = _digest(problem.operations[number], job.weight, job.deadline, job.late_cost)

        running = [(it.resource, it.since, it.overrun, *filter(None, [it.operator])) for it in problem.running.values()]
        releases = [(job.release, job.pin) for job in problem.jobs]
        rules = planning.model_dump(exclude={"effort", "freeze_hours", "auto_replan"})
        self.rules = _digest(rules)
        self.setting = _digest(problem.site.factory, problem.site.calendar, rules, running, releases)

        numbers = problem.numbers
        not_fixed = [placed for placed in warm_start.operations if numbers.get(placed.key) not in problem.fixed]
        self.still_open = [placed for placed in not_fixed if numbers.get(placed.key) in self.digests]
        known = sum(placed.digest == self.digests[numbers[placed.key]] for placed in self.still_open)
        starts_afresh = planning.effort > warm_start.effort or self.rules != warm_start.rules
        self.new = len(self.digests) - (0 if starts_afresh else known)
        """The number of operations that the last search did not have as they are now."""
        self.is_unchanged = not self.new and len(not_fixed) == known and self.setting == warm_start.setting

    def sequence(self) -> Sequence:
        teams = {placed.key: placed.team or NO_TEAM for placed in self.still_open}
        return carry_over(self.problem, ((placed.key, placed.resource) for placed in self.still_open), teams=teams)


def _digest(*parts: object) -> int:
    return zlib.crc32(_LATER_DEFAULTS.sub("", repr(parts)).encode())
