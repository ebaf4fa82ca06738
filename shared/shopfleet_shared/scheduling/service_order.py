"""The one order in which a timetable places the operations of a shop with people or tools."""

import heapq
from collections.abc import Iterator
from itertools import pairwise

from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.sequences import Sequence

UNWORKABLE = "The sequence cannot be worked: its machines wait for each other."


def in_order_of_service(problem: Problem, sequence: Sequence) -> Iterator[tuple[Resource, int]]:
    """Yield the operations in the order of their teams, as far as the machines' lists and the routes allow that."""
    ranks = {operation: rank for rank, operation in enumerate(sequence.teams)}
    units = {operation: unit for unit, own in sequence.items() for operation in own}
    following = {operation: later for own in sequence.values() for operation, later in pairwise(own)}
    done = {*problem.running, *problem.fixed}
    heads = {own[0] for own in sequence.values() if own}
    due: list[tuple[float, int]] = []

    def offer(operation: int) -> None:
        if operation in heads and problem.follows(operation, done):
            heads.remove(operation)
            heapq.heappush(due, (ranks.get(operation, len(ranks) + len(done)), operation))

    for operation in sorted(heads):
        offer(operation)
    while due:
        _, operation = heapq.heappop(due)
        yield units[operation], operation
        done.add(operation)
        if operation in following:
            heads.add(following[operation])
            offer(following[operation])
        for arc in problem.successors.get(operation, ()):
            offer(arc.after)
    if heads:
        raise ValueError(UNWORKABLE)
