"""How a plan differs from the one before, and whether the floor has departed from it."""

from bisect import bisect_left
from collections.abc import Iterator

from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.scheduling.plan import Plan, PlanChanges
from shopfleet_shared.scheduling.problem import OperationKey, Problem
from shopfleet_shared.search.forecasts import planned_rows

SLACK_HOURS = 0.25
"""How far an order may leave its finish window before the plan is out of date."""


def is_outdated(plan: Plan, problem: Problem, planning: Planning) -> bool:
    """Return whether some order, timed again in the plan's sequence, has left its window or has become late."""
    rows = {row.id: row for row in plan.all_rows}
    if any(job.id not in rows for job in problem.jobs):
        return True
    finishes = planned_rows(plan, problem, planning).forecast.expected_finishes
    hours = problem.site.company.hours_at_each(finishes)
    for job, finish, hour in zip(problem.jobs, finishes.tolist(), hours.tolist(), strict=True):
        row = rows[job.id]
        if row.earliest_finish is None or row.latest_finish is None:
            continue
        if not row.earliest_finish - SLACK_HOURS <= hour <= row.latest_finish + SLACK_HOURS:
            return True
        if finish > job.deadline + SAME_MOMENT and not row.late_reason:
            return True
    return False


def changes_between(before: Plan | None, after: Plan) -> PlanChanges:
    """An upcoming order counts as added on its release, but can move or become late before that."""
    known = {row.id for row in before.rows} if before else set()
    was_late = {row.id for row in before.all_rows if row.late_reason} if before else set()
    return PlanChanges(
        added=tuple(row.id for row in after.rows if row.id not in known),
        moved=tuple(dict.fromkeys(key.id for key in _moved(before, after))) if before else (),
        became_late=tuple(row.id for row in after.all_rows if row.late_reason and row.id not in was_late),
    )


def _moved(before: Plan, after: Plan) -> Iterator[OperationKey]:
    lists = before.lists()
    were_listed = {key for keys in lists.values() for key in keys}
    for resource, keys in after.lists().items():
        places = {key: place for place, key in enumerate(lists.get(resource, ()))}
        in_order = _longest_rising([places[key] for key in keys if key in places])
        yield from (key for key in keys if key in were_listed and places.get(key) not in in_order)


def _longest_rising(places: list[int]) -> set[int]:
    """Return the longest increasing subsequence, by patience sorting. Those places have kept their order."""
    ends: list[int] = []
    follows: dict[int, int | None] = {}
    for place in places:
        length = bisect_left(ends, place)
        follows[place] = ends[length - 1] if length else None
        ends[length : length + 1] = [place]
    kept = set()
    last = ends[-1] if ends else None
    while last is not None:
        kept.add(last)
        last = follows[last]
    return kept
