"""Carrying an earlier sequence over to the problem as it stands now."""

from collections.abc import Container, Iterable

from shopfleet_shared.scheduling.floor_rule import IN_SEQUENCE, Priorities
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.pins import with_pins
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.problem import OperationKey, Problem, Sequence


def carry_over(
    problem: Problem, earlier: Iterable[tuple[OperationKey, Resource]], urgent: Container[int] = ()
) -> Sequence:
    """Return the `earlier` sequence without what has started or gone, and with what it lacks.

    An `urgent` operation that it lacks goes first. Any other goes last, and so does everything that waits for it.
    """
    known = ((problem.numbers[key], resource) for key, resource in earlier if key in problem.numbers)
    listed = {number: unit for number, unit in known if unit in problem.resources_for(number)}
    in_front = {*problem.running, *problem.fixed}
    ahead = set(in_front)
    sequence: Sequence = {}
    last = []
    for operation in problem.unstarted:
        if operation not in listed and operation in urgent and problem.follows(operation, in_front):
            _append_to_shortest(problem, sequence, operation)
            in_front.add(operation)
        elif operation not in listed or not problem.follows(operation, ahead):
            last.append(operation)
            continue
        ahead.add(operation)
    for operation, resource in listed.items():
        if operation in ahead and operation not in in_front:
            sequence.setdefault(resource, []).append(operation)
    for operation in last:
        _append_to_shortest(problem, sequence, operation)
    return sequence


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
    return with_pins(problem, carry_over(problem, earlier, urgent))


def planned_priorities(plan: Plan | None, problem: Problem) -> Priorities:
    planned = plan.priorities() if plan else {}
    known = {problem.numbers[key]: priority for key, priority in planned.items() if key in problem.numbers}
    unstarted = {operation: priority for operation, priority in known.items() if operation not in problem.running}
    return unstarted | dict.fromkeys(problem.pins, IN_SEQUENCE)


def _append_to_shortest(problem: Problem, sequence: Sequence, operation: int) -> None:
    shortest = min(problem.resources_for(operation), key=lambda resource: len(sequence.get(resource, ())))
    sequence.setdefault(shortest, []).append(operation)
