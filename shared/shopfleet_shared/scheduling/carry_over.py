"""Carrying an earlier sequence over to the problem as it stands now."""

from collections.abc import Container, Iterable, Mapping

from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, Priorities
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.problem import OperationKey, Problem
from shopfleet_shared.scheduling.sequences import NO_TEAM, Sequence, Team


def carry_over(
    problem: Problem,
    earlier: Iterable[tuple[OperationKey, Resource]],
    urgent: Container[int] = (),
    teams: Mapping[OperationKey, Team] | None = None,
) -> Sequence:
    """Return the `earlier` sequence without what has started or gone, and with what it lacks.

    An `urgent` operation that it lacks goes first. Any other goes last, and so does everything that waits for it.
    `teams` are the earlier ones, in their order of service.
    """
    known = ((problem.numbers[key], resource) for key, resource in earlier if key in problem.numbers)
    listed = {number: unit for number, unit in known if unit in problem.resources_for(number)}
    in_front = {*problem.running, *problem.fixed}
    ahead = set(in_front)
    sequence = Sequence()
    last = []
    for operation in problem.unstarted:
        if operation not in listed and operation in urgent and problem.follows(operation, in_front):
            _append_to_shortest(problem, sequence, operation)
            in_front.add(operation)
        elif operation not in listed or not problem.follows(operation, ahead):
            last.append(operation)
            continue
        ahead.add(operation)
    first = [operation for own in sequence.values() for operation in own]
    for operation, resource in listed.items():
        if operation in ahead and operation not in in_front:
            sequence.setdefault(resource, []).append(operation)
    for operation in last:
        _append_to_shortest(problem, sequence, operation)
    if problem.is_staffed:
        kept = {it: team for it, team in _numbered(teams or {}, problem).items() if it in ahead and it not in in_front}
        sequence.teams = dict.fromkeys(first, NO_TEAM) | kept
    return sequence


def with_planned_teams(plan: Plan | None, problem: Problem) -> Problem:
    """Return the problem in which running and fixed work keeps the people and tools that a published plan gave it."""
    if plan is None or not problem.is_staffed:
        return problem
    return Problem(problem.site, problem.now, problem.jobs, problem.fixed, _numbered(plan.teams(), problem))


def planned_sequence(plan: Plan | None, problem: Problem) -> Sequence:
    """Carry a published plan over, and keep the pins. Work that has been paused or undone since then goes first."""
    lists = plan.lists() if plan else {}
    were_paused = {row.id for row in plan.rows if row.paused} if plan else set()
    paused = [first for first, job in zip(problem.firsts.tolist(), problem.jobs, strict=True) if job.paused]
    gone = {problem.key(it) for it in paused if problem.job_of(it).id not in were_paused}
    gone.update(map(problem.key, problem.running))
    earlier = [(key, resource) for resource, keys in lists.items() for key in keys if key not in gone]
    with_later_steps = {key.id for key, _ in earlier if key.step is not None and key in problem.numbers}
    urgent = {*paused, *(number for key, number in problem.numbers.items() if key.id in with_later_steps)}
    teams = plan.teams() if plan and problem.is_staffed else None
    return with_pins(problem, carry_over(problem, earlier, urgent, teams))


def planned_priorities(plan: Plan | None, problem: Problem) -> Priorities:
    planned = plan.priorities() if plan else {}
    known = {problem.numbers[key]: priority for key, priority in planned.items() if key in problem.numbers}
    unstarted = {operation: priority for operation, priority in known.items() if operation not in problem.running}
    return unstarted | dict.fromkeys(problem.pins, IN_SEQUENCE)


def _numbered(teams: Mapping[OperationKey, Team], problem: Problem) -> dict[int, Team]:
    return {problem.numbers[key]: team for key, team in teams.items() if key in problem.numbers}


def _append_to_shortest(problem: Problem, sequence: Sequence, operation: int) -> None:
    shortest = min(problem.resources_for(operation), key=lambda resource: len(sequence.get(resource, ())))
    sequence.setdefault(shortest, []).append(operation)
