"""Non-delay dispatch rules for a job shop with operators, which share no code with shopfleet's planners.

The shop never closes, and times are whole minutes. Whenever a waiting operation has a free machine and a free
qualified person, the most urgent such operation starts, with the free qualified person who has the fewest skills.
"""

import datetime as dt
import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.public_sets import HOURS_A_UNIT, START, Aim, Instance, OrderFields
from shopfleet_shared.domain.operators import Operator

MEAN_STEP = 50
"""The mean minutes of a step in the seeded shops."""


class Step(NamedTuple):
    machine: str
    expected: int
    actual: int
    """The minutes that the step takes. No rule looks at them."""
    work_left: int
    """The expected minutes of this step and of all later steps of its job."""


class Job(NamedTuple):
    weight: int
    due: float
    steps: list[Step]


class Placed(NamedTuple):
    person: int
    start: int
    finish: int


Schedule = list[list[Placed]]
"""A schedule has the steps of each job."""
Rule = Callable[[Job, Step, int], float]
"""A rule ranks a step that waits at some minute. The lowest rank goes first."""


def apparent_tardiness_cost(queueing: float, look_ahead: float, of_whole_job: bool) -> Rule:
    """Return a rule that prefers heavy, short work with little slack. The work is one step, or all that is left."""

    def rank(job: Job, step: Step, now: int) -> float:
        slack = job.due - now - step.expected - queueing * (step.work_left - step.expected)
        work = step.work_left if of_whole_job else step.expected
        return math.log(work / job.weight) + max(slack, 0) / (look_ahead * MEAN_STEP)

    return rank


UNDATED_RULES: dict[str, Rule] = {
    "first in": lambda job, step, now: 0,
    "most work left": lambda job, step, now: -step.work_left,
    "most work after the step": lambda job, step, now: step.expected - step.work_left,
    "weighted shortest step": lambda job, step, now: step.expected / job.weight,
    "weighted least work left": lambda job, step, now: step.work_left / job.weight,
}
DATED_RULES: dict[str, Rule] = {
    "earliest date": lambda job, step, now: job.due,
    **{
        f"ATC {queueing}/{look_ahead} by {'job' if whole else 'step'}": apparent_tardiness_cost(
            queueing, look_ahead, whole
        )
        for queueing in (1, 2)
        for look_ahead in (3, 10, 30)
        for whole in (False, True)
    },
}


def minutes_in(hours: float) -> int:
    return round(hours / HOURS_A_UNIT)


def minute_at(stamp: str) -> float:
    return (dt.datetime.fromisoformat(stamp) - START.replace(tzinfo=dt.UTC)) / dt.timedelta(hours=HOURS_A_UNIT)


def job_of(order: OrderFields) -> Job:
    route = order["operations"]
    expected = [minutes_in(step.get("hours") or step["expected_hours"]) for step in route]
    steps = [
        Step(step["machine"], own, minutes_in(step.get("actual_hours", 0)) or own, sum(expected[at:]))
        for at, (step, own) in enumerate(zip(route, expected, strict=True))
    ]
    return Job(order["weight"], minute_at(order["due"]) if order.get("due") else math.inf, steps)


def people_of(instance: Instance) -> list[Operator]:
    """Return an entry for each person, so that a crew of three stands three times. The least skilled come first."""
    people = [operator for operator in instance.operators.values() for _ in range(operator.count)]
    return sorted(people, key=lambda person: len(person.skills) if person.skills else math.inf)


def dispatch(jobs: list[Job], people: list[Operator], rule: Rule) -> Schedule:
    schedule: Schedule = [[] for _ in jobs]
    machine_free: dict[str, int] = {}
    person_free = [0] * len(people)
    events = [0]
    while events:
        now = heapq.heappop(events)
        waiting = [
            (rule(job, job.steps[len(made)], now), at)
            for at, (job, made) in enumerate(zip(jobs, schedule, strict=True))
            if len(made) < len(job.steps) and (not made or made[-1].finish <= now)
        ]
        for _, at in sorted(waiting):
            step = jobs[at].steps[len(schedule[at])]
            if machine_free.get(step.machine, 0) > now:
                continue
            free = (who for who, person in enumerate(people) if person_free[who] <= now and person.has(step.machine))
            if (who := next(free, None)) is not None:
                finish = machine_free[step.machine] = person_free[who] = now + step.actual
                schedule[at].append(Placed(who, now, finish))
                heapq.heappush(events, finish)
    return schedule


def value_at(jobs: list[Job], finishes: list[float], aim: Aim) -> float:
    if aim == "makespan":
        return max(finishes)
    made = zip(jobs, finishes, strict=True)
    return sum(job.weight * (max(finish - job.due, 0) if aim == "tardiness" else finish) for job, finish in made)


class Dispatched(NamedTuple):
    value: float
    rule: str
    schedule: Schedule


def by_each_rule(instance: Instance, aim: Aim) -> list[Dispatched]:
    jobs, people = [job_of(order) for order in instance.orders], people_of(instance)
    rules = UNDATED_RULES | DATED_RULES if aim == "tardiness" else UNDATED_RULES
    schedules = {name: dispatch(jobs, people, rule) for name, rule in rules.items()}
    return [
        Dispatched(value_at(jobs, [made[-1].finish for made in schedule], aim), name, schedule)
        for name, schedule in schedules.items()
    ]
