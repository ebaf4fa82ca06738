"""The rows of a schedule: one for each order, with one for each of its operations. Times are instants.

Published plans, quotes, the report, the exports and the board are all made from these rows.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np
from pydantic import JsonValue

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.choices import DueStatus
from shopfleet_shared.domain.durations import EXPECTED, Duration
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.operators import Person, Stint
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.staffing import shortage
from shopfleet_shared.domain.tickets import until_released
from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, DispatchPriority, Priorities
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.lateness import LateReasons
from shopfleet_shared.scheduling.objective import due_status
from shopfleet_shared.scheduling.plan import Segment
from shopfleet_shared.scheduling.sequences import Team


class ScheduledOperation(NamedTuple):
    step: int | None
    resource: Resource
    position: int
    """Its place in its resource's list, from 1. Running work has 0."""
    start: float
    finish: float
    earliest_finish: float
    latest_finish: float
    hours: Duration
    """What the operation may take on this resource. For work that is under way, this is what is left."""
    state: Literal["played", "planned", "running"]
    took: float | None
    changeover: float
    dispatch_priority: DispatchPriority
    attendance: tuple[Stint, ...] = ()
    """Who attends the operation and its changeover, in order of time."""
    tool: str | None = None
    team: Team | None = None
    """This is None in a plan in which nothing needs a person or a tool."""
    team_turn: int = 0

    @property
    def person(self) -> Person | None:
        """Who begins the operation, or attends it now if it is running."""
        if self.attendance:
            return self.attendance[0].person
        return next(iter(self.team.people), None) if self.team else None

    @property
    def outside_bounds(self) -> bool:
        return self.took is not None and not self.hours.low - TOLERANCE <= self.took <= self.hours.high + TOLERANCE


class OrderSchedule(NamedTuple):
    order: Order
    site: Site
    slots: list[ScheduledOperation]
    start: float
    finish: float
    """For a planned route this is a mean over sampled durations, so it can lie after its last operation's finish."""
    cost: float
    due_status: DueStatus | None
    segment: Segment | None
    hours_late: float
    late_reason: str | None
    forecast: Forecast
    job: int

    @property
    def promise(self) -> float:
        return self.forecast.chances.promises.item(self.job)

    @property
    def on_time(self) -> float | None:
        return self.forecast.on_time(self.job)

    @property
    def waiting_reason(self) -> str | None:
        """Why the order waits, if it is upcoming."""
        return until_released(self.order) if self.forecast.problem.jobs[self.job].is_upcoming else None

    @property
    def shortage(self) -> str | None:
        """A warning for an order that is planned although its factory has lost the person or the tool for a step."""
        job = self.forecast.problem.jobs[self.job]
        lacking = shortage(self.site.factory, job.id, job.operations[1:] if job.running else job.operations)
        return lacking and f"{lacking} Do not rely on its dates."

    @property
    def earliest_finish(self) -> float:
        return self.slots[-1].earliest_finish

    @property
    def latest_finish(self) -> float:
        return self.slots[-1].latest_finish

    @property
    def profit(self) -> float:
        return self.order.revenue - self.cost

    @property
    def outside_bounds(self) -> bool:
        return any(slot.outside_bounds for slot in self.slots)

    def labels(self, slot: ScheduledOperation) -> dict[str, JsonValue]:
        """Return the labels of the order together with those of one of its operations."""
        own = (given.labels for given in self.order.operations if given.step == slot.step)
        return self.order.labels | next(own, {})


class AsPlayed(NamedTuple):
    """What happened on a simulated floor. The arrays have a value for each operation."""

    start: Floats
    finish: Floats
    hours: Floats
    late_reasons: Mapping[int, str]
    """The reason for each job that ended late."""
    attendance: Mapping[int, tuple[Stint, ...]]


class PlanRows:
    def __init__(
        self,
        forecast: Forecast,
        segments: Mapping[str, Segment],
        priorities: Priorities,
        played: AsPlayed | None = None,
    ) -> None:
        self.forecast = forecast
        self.problem = forecast.problem
        self.segments = segments
        self.priorities = priorities
        self.played = played
        self._reasons = LateReasons(forecast.windows, EXPECTED)

    @cached_property
    def started(self) -> list[int]:
        """The jobs that have begun, by the start of their present operation."""
        jobs = [number for number, job in enumerate(self.problem.jobs) if job.started is not None]
        return sorted(jobs, key=lambda job: self.forecast.starts[self.problem.firsts[job]])

    @cached_property
    def unstarted(self) -> list[int]:
        """The other jobs that the factory holds, in the order in which they start."""
        return [job for job in self._by_start if not self.problem.jobs[job].is_upcoming]

    @cached_property
    def upcoming(self) -> list[int]:
        """The jobs that wait for their release, in the order in which they start."""
        return [job for job in self._by_start if self.problem.jobs[job].is_upcoming]

    @cached_property
    def _by_start(self) -> list[int]:
        problem = self.problem
        begins_an_order = np.zeros(len(problem.operations), dtype=bool)
        begins_an_order[problem.firsts] = True
        begins_an_order[problem.firsts[self.started]] = False
        listed = np.fromiter(chain.from_iterable(self.forecast.sequence.values()), np.intp)
        firsts = listed[begins_an_order[listed]]
        jobs: list[int] = problem.job_numbers[firsts[np.argsort(self.forecast.starts[firsts], kind="stable")]].tolist()
        return jobs

    def row(self, number: int) -> OrderSchedule:
        job = self.problem.jobs[number]
        slots = [self._slot(operation) for operation in self.problem.route(number)]
        finish, cost, hours_late = self._outcomes[number].tolist()
        # Once an order has been made, its actual finish settles whether it is late.
        earliest = finish if self.played else slots[-1].earliest_finish
        return OrderSchedule(
            order=job.order,
            site=self.problem.site,
            slots=slots,
            start=slots[0].start if job.started is None else job.started,
            finish=finish,
            cost=cost,
            due_status=due_status(job.deadline, earliest, slots[-1].latest_finish),
            segment=self.segments.get(job.id) if job.started is None else None,
            hours_late=hours_late,
            late_reason=self.why_late(number) if hours_late else None,
            forecast=self.forecast,
            job=number,
        )

    def why_late(self, job: int) -> str | None:
        return self.played.late_reasons.get(job) if self.played else self._reasons.of(job)

    @cached_property
    def _outcomes(self) -> Floats:
        """Each job's finish, cost and hours late."""
        finishes = (self.played.finish[self.problem.lasts] if self.played else self.forecast.expected_finishes)[:, None]
        objective = self.forecast.objective
        return np.hstack([finishes, objective.costs(finishes), objective.lateness(finishes)])

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {operation: place for own in self.forecast.sequence.values() for place, operation in enumerate(own, 1)}

    @cached_property
    def _team_turns(self) -> dict[int, int]:
        return {operation: turn for turn, operation in enumerate(self.forecast.sequence.teams, 1)}

    def _slot(self, operation: int) -> ScheduledOperation:
        forecast = self.forecast
        played = self.played
        earliest, expected, latest = forecast.windows.finish[operation].tolist()
        slot = ScheduledOperation(
            step=self.problem.operations[operation].step,
            resource=forecast.windows.placed[operation],
            position=self._positions.get(operation, 0),
            start=(played.start if played else forecast.starts).item(operation),
            finish=played.finish.item(operation) if played else expected,
            earliest_finish=earliest,
            latest_finish=latest,
            hours=Duration(*forecast.durations[operation].tolist()),
            state="played" if played else "running" if operation in self.problem.running else "planned",
            took=played.hours.item(operation) if played else None,
            changeover=forecast.windows.changeovers.item(operation),
            dispatch_priority=self.priorities.get(operation, IN_SEQUENCE),
        )
        if not self.problem.is_staffed:
            return slot
        staffing = forecast.windows.staffing
        return slot._replace(
            attendance=played.attendance[operation] if played else staffing.stints(operation, EXPECTED),
            tool=staffing.tools[operation].tool if operation in staffing.tools else None,
            team=staffing.teams[operation]._replace(
                lets_it_stand=forecast.windows.stands_still(operation, EXPECTED) > TOLERANCE
            ),
            team_turn=self._team_turns.get(operation, 0),
        )
