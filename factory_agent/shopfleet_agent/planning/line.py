"""The planner for work that all passes through one machine: the policy's permutation, by the modified DP."""

from dataclasses import replace
from typing import NamedTuple

from shopfleet_agent.planning.efficient import IntervalJob, Permutation, WarmStart, permute
from shopfleet_agent.planning.efficient.budget import daily_budget
from shopfleet_agent.planning.efficient.warm_start import stamps_of
from shopfleet_agent.planning.planner import Proposal, WarmStarts
from shopfleet_shared.domain.company import Planning
from shopfleet_shared.domain.timed import decimal_sum
from shopfleet_shared.scheduling.dispatch import dispatch, one_after_another
from shopfleet_shared.scheduling.jobs import Job
from shopfleet_shared.scheduling.plan import Segment
from shopfleet_shared.scheduling.problem import Problem


class _Answer(NamedTuple):
    question: tuple[list[Job], Planning, float]
    positions: list[int]
    """The places of the question's jobs, in sequence."""
    result: Permutation
    segments: dict[str, Segment]


def plan_line(problem: Problem, planning: Planning, warm_starts: WarmStarts) -> Proposal:
    """Started orders are finished first. The other orders are permuted, except for those that are fixed.

    The upcoming orders are left out of the sequence.
    """
    speed = problem.site.factory.speed
    waiting = [number for number, job in enumerate(problem.jobs) if job.started is None and not job.is_upcoming]
    question = ([problem.jobs[number] for number in waiting], planning, speed)
    answer: _Answer | None = warm_starts.recent
    if answer is None or answer.question != question:
        answer = _answer(question, _fixed_places(problem, waiting), warm_starts.line)
        warm_starts = replace(warm_starts, line=answer.result.warm_start, recent=answer)
    _, positions, result, segments = answer

    ranked = [*_started(problem), *[waiting[at] for at in positions]]
    sequence = one_after_another(problem, ranked)
    # The machine does not wait for an order that is released later while it has another to make.
    if any(job.pin or job.release > problem.now for job in map(problem.jobs.__getitem__, ranked)):
        without_waiting = dispatch(problem, ranked).sequence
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
        warm_starts=warm_starts,
    )


def _fixed_places(problem: Problem, waiting: list[int]) -> list[int]:
    places = {job: at for at, job in enumerate(waiting)} if problem.fixed else {}
    jobs = dict.fromkeys(problem.job_numbers[list(problem.fixed)].tolist())
    return [places[job] for job in jobs if job in places]


def _answer(question: tuple[list[Job], Planning, float], fixed: list[int], warm_start: WarmStart) -> _Answer:
    """The answer holds for as long as the question does, so a freeze that reaches further changes nothing."""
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
    policy = "expected" if planning.policy == "on_time" else planning.policy  # the same without dates
    budget = daily_budget(len(jobs), len(new))
    result = permute(jobs, policy, planning.measure, budget, warm_start, planning.effort, stamps)
    owners = ((jobs[at].id, segment) for at, segment in zip(result.order, result.segments, strict=True) if segment)
    return result, {id: (since / speed, until / speed) for id, (since, until) in owners}


def _as_interval(job: Job) -> IntervalJob:
    """Use the hours at speed 1 exactly as they were typed, because the ties of the permutation depend on them."""
    if len(job.operations) == 1:
        return IntervalJob(job.id, *job.operations[0].only.duration.bounds, job.weight)
    bounds = (operation.only.duration.bounds for operation in job.operations)
    low, expected, high = map(decimal_sum, zip(*bounds, strict=True))
    return IntervalJob(job.id, low, expected, high, job.weight)


def _started(problem: Problem) -> list[int]:
    """Return the started jobs: the running ones first, and then those that began earliest."""
    started = [(not job.running, job.started, at) for at, job in enumerate(problem.jobs) if job.started is not None]
    return [at for _, _, at in sorted(started)]
