"""The planner for work that all passes through one machine: the policy's permutation, by the modified DP."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from shopfleet_agent.planning.efficient import IntervalJob, Permutation, WarmStart, permute
from shopfleet_agent.planning.efficient.budget import daily_budget
from shopfleet_agent.planning.efficient.warm_start import stamps_of
from shopfleet_agent.planning.planner import Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.timed import decimal_sum
from shopfleet_shared.messages.plans import Segment
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.problem import Job, Problem, Resource, Sequence


class _Answer(NamedTuple):
    question: tuple[list[Job], Planning, float]
    turns: list[int]
    """Places among the jobs of the question."""
    result: Permutation
    segments: dict[str, Segment]


def plan_line(problem: Problem, planning: Planning, earlier: WarmStarts) -> Proposal:
    """Started orders are finished first. The permutation is of the others, less any that are fixed."""
    speed = problem.site.factory.speed
    waiting = [number for number, job in enumerate(problem.jobs) if job.started is None]
    question = ([problem.jobs[number] for number in waiting], planning, speed)
    answer: _Answer | None = earlier.recent
    if answer is None or answer.question != question:
        answer = _answer(question, _fixed_places(problem, waiting), earlier.line)
        earlier = replace(earlier, line=answer.result.warm_start, recent=answer)
    _, turns, result, segments = answer

    priorities = [*_started(problem), *[waiting[at] for at in turns]]
    sequence = _in_turn(problem, priorities)
    # The machine does not wait for an order that is released later while it has another to make.
    if problem.pins or problem.releases.max(initial=problem.now) > problem.now:
        without_waiting = dispatch(problem, priorities)
        if without_waiting != sequence:
            sequence = without_waiting
            segments = {}

    scale = speed if planning.measure == "weighted" else 1.0
    return Proposal(
        sequence=sequence,
        planner="sequence",
        perimeter=result.perimeter / scale,
        bound=result.bound / scale,
        gap=1 - result.perimeter / result.bound if result.bound else 0.0,
        proven=result.proven,
        stability_cost=result.stability_cost / speed,
        segments=segments,
        earlier=earlier,
    )


def _fixed_places(problem: Problem, waiting: list[int]) -> list[int]:
    places = {job: at for at, job in enumerate(waiting)} if problem.fixed else {}
    jobs = dict.fromkeys(problem.job_numbers[list(problem.fixed)].tolist())
    return [places[job] for job in jobs if job in places]


def _answer(question: tuple[list[Job], Planning, float], fixed: list[int], warm_start: WarmStart) -> _Answer:
    """It holds for as long as the question does, so a freeze that reaches further than before changes nothing."""
    jobs, planning, speed = question
    taken = set(fixed)
    free = [at for at in range(len(jobs)) if at not in taken]
    result, segments = _permute([jobs[at] for at in free], planning, speed, warm_start)
    return _Answer(question, [*fixed, *(free[at] for at in result.order)], result, segments)


def _permute(
    waiting: list[Job], planning: Planning, speed: float, warm_start: WarmStart
) -> tuple[Permutation, dict[str, Segment]]:
    jobs = [_as_interval(job) for job in waiting]
    stamps = stamps_of(jobs)
    new = stamps.items() - warm_start.answered(planning.effort).items()
    policy = "expected" if planning.policy == "on_time" else planning.policy  # with no dates or changeovers, it is
    budget = daily_budget(len(jobs), len(new))
    result = permute(jobs, policy, planning.measure, budget, warm_start, planning.effort, stamps)
    owners = ((jobs[at].id, segment) for at, segment in zip(result.order, result.segments, strict=True) if segment)
    return result, {id: (since / speed, until / speed) for id, (since, until) in owners}


def _as_interval(job: Job) -> IntervalJob:
    """In hours at speed 1 as they were typed, on which the ties of the permutation depend."""
    if len(job.operations) == 1:
        return IntervalJob(job.id, *job.operations[0].only.duration.bounds, job.weight)
    bounds = (operation.only.duration.bounds for operation in job.operations)
    low, expected, high = map(decimal_sum, zip(*bounds, strict=True))
    return IntervalJob(job.id, low, expected, high, job.weight)


def _started(problem: Problem) -> list[int]:
    """Those that are running come first, then the earliest to have begun."""
    started = [(not job.running, job.started, at) for at, job in enumerate(problem.jobs) if job.started is not None]
    return [at for _, _, at in sorted(started)]


def _in_turn(problem: Problem, priorities: list[int]) -> Sequence:
    since = problem.next_operations()[priorities].tolist()
    until = (problem.lasts[priorities] + 1).tolist()
    operations = list(chain.from_iterable(map(range, since, until)))
    return {Resource(problem.operations[0].only.machine): operations} if operations else {}
