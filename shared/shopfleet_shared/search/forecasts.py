"""Choosing a plan's forecast, which depends on whether its machines keep to their lists or go by priority."""

from functools import cached_property
from typing import TYPE_CHECKING

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.scheduling.carry_over import planned_priorities, planned_sequence, with_planned_teams
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, Priorities
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.line_forecast import LineForecast
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.plan_rows import PlanRows
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence
from shopfleet_shared.search import STAFFED_SEARCH_FEATURES

if TYPE_CHECKING:
    from shopfleet_shared.search.by_priority import PriorityFloor


def forecast_of(
    problem: Problem, sequence: Sequence, priorities: Priorities, line: LineForecast | None = None
) -> Forecast:
    keeps_lists = all(own.wait_until is not None for own in priorities.values())
    if keeps_lists or not problem.is_uncertain or not problem.features <= STAFFED_SEARCH_FEATURES:
        return Forecast(problem, sequence, line)
    return _PriorityForecast(problem, sequence, priorities, line)


def planned_rows(plan: Plan | None, problem: Problem, planning: Planning) -> PlanRows:
    """Return the rows of a published plan, timed again for the problem as it stands now."""
    problem = with_planned_teams(plan, problem)
    sequence = planned_sequence(plan, problem)
    priorities = planned_priorities(plan, problem)
    without_place = {row.id for row in plan.upcoming if not plan.has_place_for(row)} if plan else set()
    joining = [at for at, job in enumerate(problem.jobs) if job.id in without_place and not (job.started or job.pin)]
    line = LineForecast.of(problem, sequence, joining, planning)
    segments = {row.id: row.segment for row in plan.orders if row.segment} if plan else {}
    return PlanRows(forecast_of(problem, sequence, priorities, line), segments, priorities)


class _PriorityForecast(Forecast):
    """Where no machine waits for its list, one long operation holds up far less work than the lists suggest."""

    keeps_lists = False

    def __init__(self, problem: Problem, sequence: Sequence, priorities: Priorities, line: LineForecast | None) -> None:
        super().__init__(problem, sequence, line)
        self._priorities = priorities

    def _finishes(self, hours: Floats) -> Floats:
        return self._floor.completions(hours)

    @cached_property
    def _floor(self) -> "PriorityFloor":
        from shopfleet_shared.search.by_priority import PriorityFloor  # it loads the kernel

        ranks = {
            operation: self._priorities.get(operation, IN_SEQUENCE).priority or place / (len(operations) + 1)
            for operations in self.sequence.values()
            for place, operation in enumerate(operations)
        }
        return PriorityFloor(self.problem, self.sequence, ranks)
