"""A forecast as the rows of a plan."""

from collections.abc import Mapping
from functools import cached_property
from itertools import chain

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.messages.plans import PlannedOperation, PlannedOrder, Profit, Segment
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.lateness import LateReasons

PIN_GRACE = 60.0
"""Seconds by which a pinned start may slip unremarked."""


class PlanRows:
    def __init__(
        self, forecast: Forecast, segments: Mapping[str, Segment], cues: Mapping[int, DispatchPriority]
    ) -> None:
        self.cues = cues
        self._reasons = LateReasons(forecast.windows, EXPECTED)
        self.forecast = forecast
        self.segments = segments
        self.problem = forecast.problem
        self._hour = forecast.problem.site.company.hours_at
        self._stamp = forecast.problem.site.stamp

    @cached_property
    def started(self) -> list[int]:
        """The jobs that have begun, in the order in which their present operations do."""
        jobs = [number for number, job in enumerate(self.problem.jobs) if job.started is not None]
        return sorted(jobs, key=lambda job: self.forecast.starts[self.problem.firsts[job]])

    @cached_property
    def unstarted(self) -> list[int]:
        """The other jobs, in the order in which they start."""
        problem = self.problem
        begins_an_order = np.zeros(len(problem.operations), dtype=bool)
        begins_an_order[problem.firsts] = True
        begins_an_order[problem.firsts[self.started]] = False
        in_turn = np.fromiter(chain.from_iterable(self.forecast.sequence.values()), np.intp)
        firsts = in_turn[begins_an_order[in_turn]]
        by_start = firsts[np.argsort(self.forecast.starts[firsts], kind="stable")]
        jobs: list[int] = problem.job_numbers[by_start].tolist()
        return jobs

    def contents(self, listed: int | None = None, with_chances: bool = True) -> dict[str, object]:
        """The fields of a plan that follow from its sequence. Only the first `listed` unstarted orders get a row."""
        return {
            "now": self._hour(self.problem.now),
            "profit": self.profit(),
            "backlog": len(self.unstarted),
            "learnt": self.problem.is_learnt,
            "in_progress": tuple(self.row(job, with_chances) for job in self.started),
            "orders": tuple(self.row(job, with_chances) for job in self.unstarted[:listed]),
        }

    def profit(self) -> Profit:
        """Of the unstarted orders."""
        return _profit(self.forecast.profits[self.unstarted].sum(axis=0))

    def estimate(self, job: int) -> Profit:
        return _profit(self.forecast.profits[job])

    def row(self, number: int, with_chances: bool = True) -> PlannedOrder:
        job = self.problem.jobs[number]
        route = self.problem.route(number)
        start = self.forecast.starts.item(route[0]) if job.started is None else job.started
        earliest, expected, latest = self.forecast.completions[number].tolist()
        is_late = expected > job.deadline + SAME_MOMENT
        pinned_at = job.pin.at if job.pin else None
        return PlannedOrder(
            id=job.id,
            start=self._hour(start),
            finish=self._hour(expected),
            earliest_finish=self._hour(earliest),
            latest_finish=self._hour(latest),
            start_at=self._stamp(start),
            finish_at=self._stamp(expected),
            earliest_finish_at=self._stamp(earliest),
            latest_finish_at=self._stamp(latest),
            segment=self.segments.get(job.id) if job.started is None else None,
            due_status=self.forecast.due_status(number),
            overrun=bool(job.running and job.running.overrun),
            operations=() if job.is_plain else tuple(map(self._operation, route)),
            changeover=sum(self.forecast.windows.changeovers[route.start : route.stop].tolist()),
            late_reason=self._reasons.of(number) if is_late else None,
            paused=job.paused,
            turn=self.forecast.places[route[0]][1] if job.paused and job.is_plain else 0,
            pinned=job.pin is not None,
            pinned_at=None if pinned_at is None else self._stamp(pinned_at),
            pin_missed=pinned_at is not None and self._next_start(number) > pinned_at + PIN_GRACE,
            on_time=self.forecast.on_time(number) if with_chances else None,
            promise_at=self._stamp(self.forecast.chances.promises.item(number)) if with_chances else None,
        )

    def _next_start(self, job: int) -> float:
        return self.forecast.starts.item(self.problem.unstarted(job)[0])

    def _operation(self, number: int) -> PlannedOperation:
        resource, turn = self.forecast.places[number]
        start = self.forecast.starts.item(number)
        earliest, expected, latest = self.forecast.windows.finish[number].tolist()
        priority, wait_until = self.cues.get(number, IN_SEQUENCE)
        return PlannedOperation(
            step=self.problem.operations[number].step,
            machine=resource.machine,
            unit=resource.unit,
            start=self._hour(start),
            finish=self._hour(expected),
            earliest_finish=self._hour(earliest),
            latest_finish=self._hour(latest),
            running=number in self.problem.running,
            turn=turn,
            changeover=self.forecast.windows.changeovers.item(number),
            priority=priority,
            wait_until=None if wait_until is None else self._stamp(wait_until),
            start_at=self._stamp(start),
            finish_at=self._stamp(expected),
        )


def _profit(by_bound: Floats) -> Profit:
    best, expected, worst = by_bound.tolist()
    return Profit(worst, expected, best)
