"""Comparing the steps of an export with the stored route, and with what the floor has reported of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from shopfleet_coordinator.decisions.syncing.merging import merged_step, with_wait
from shopfleet_shared.domain.exports import FinishedStep
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.messages.commands import Sync


@dataclass
class RouteComparison:
    steps: list[RouteStep] = field(default_factory=list)
    """The whole route as it should be stored, with its finished steps."""
    to_finish: list[FinishedStep] = field(default_factory=list)
    """The steps that are open here and finished according to the export, in the order of the route."""
    conflicts: list[str] = field(default_factory=list)


def share_no_number(stored: Order, given: Order) -> bool:
    """Return whether no step has the same number in both versions. The numbers then say nothing of what is done."""
    numbers = {step.step for step in given.operations} | {step.step for step in given.finished_steps}
    return numbers.isdisjoint(step.step for step in stored.operations)


def with_stored_numbers(stored: Order, given: Order) -> Order:
    """Return an order whose steps have no numbers or other ones, with those of the stored steps that they match.

    An export of open work drops the first steps as they are finished, so its machines match the end of the route.
    """
    listed: list[RouteStep | FinishedStep] = [*given.operations, *given.finished_steps]
    listed.sort(key=lambda step: step.step or 0)
    pairs = list(zip(reversed(listed), reversed(stored.operations), strict=False))
    numbers = {step.step: own.step for step, own in pairs}
    if any(step.machine != own.machine for step, own in pairs) or any(
        it.step not in numbers for it in given.operations
    ):
        return given
    operations = tuple(it.model_copy(update={"step": numbers[it.step]}) for it in given.operations)
    finished = tuple(
        it.model_copy(update={"step": numbers[it.step]}) for it in given.finished_steps if it.step in numbers
    )
    return given.model_copy(update={"operations": operations, "finished_steps": finished})


def compare_routes(ticket: Ticket, given: Order, columns: Collection[str], command: Sync) -> RouteComparison:
    """Work out what an export means for a route. Work that the floor has reported stays as it was reported."""
    stored = ticket.order.operations
    if not stored or not given.operations:
        found = RouteComparison(list(given.operations or stored))
        if stored and given.max_hours and given.duration != ticket.order.duration:
            found.conflicts.append("It has a route here, and only hours in the export. The route stays.")
        return found

    found = RouteComparison()
    open_steps = {step.step: step for step in given.operations}
    finished = {step.step: step for step in given.finished_steps}
    for step in stored[: ticket.steps_done]:
        if open_steps.pop(step.step, None):
            found.conflicts.append(f"Step {step.step} is done here, and open in the export. It stays done.")
    for step in stored[ticket.steps_done :]:
        if step.step in command.passed_over and step.step not in open_steps:
            open_steps[step.step] = step
            found.conflicts.append(f"The row of step {step.step} is hidden or filtered out, so that step stays open.")
    first_open = min((number or 0 for number in open_steps), default=float("inf"))
    last_finished = max((number or 0 for number in finished if (number or 0) < first_open), default=-1)
    is_comparable = not share_no_number(ticket.order, given)

    for index, step in enumerate(stored):
        number = step.step or 0
        is_passed = index < len(ticket.logs) or (
            is_comparable and (number < last_finished or not command.lists_finished)
        )
        if index < ticket.steps_done:
            found.steps.append(_finished_version(step, finished.get(step.step)))
        elif number < first_open and (step.step in finished or (is_passed and open_steps)):
            found.steps.append(_finished_version(step, finished.get(step.step)))
            found.to_finish.append(finished.get(step.step) or FinishedStep(step=step.step))
        elif index < len(ticket.logs):
            found.steps.append(_started_version(ticket, open_steps.pop(step.step, step), columns, found.conflicts))
    known = {step.step: step for step in stored}
    found.steps += [merged_step(known.get(number), step, columns) for number, step in open_steps.items()]
    return found


def finished_route(stored: Order, listed: Sequence[FinishedStep]) -> list[FinishedStep]:
    """Return the steps of a closed order up to the last that the export has as finished, with what it says of each.

    Steps are matched by their numbers, or else by their places. If they match in neither way, or the export has a row
    for the whole order, then the whole order is finished.
    """
    route = stored.route
    by_number = {step.step: step for step in listed}
    from_the_end = {own.step: step for own, step in zip(reversed(route), reversed(listed), strict=False)}
    from_the_start = {own.step: step for own, step in zip(route, listed, strict=False)}
    for found in (by_number, from_the_end, from_the_start):
        pairs = [(own, found[own.step]) for own in route if own.step in found]
        if pairs and all(step.is_for(own) for own, step in pairs) and None not in by_number.keys() - {route[0].step}:
            break
    else:
        whole = FinishedStep(finish=listed[-1].finish if listed else None)
        is_numbered_alike = not by_number.keys().isdisjoint(own.step for own in route) and None not in by_number
        found = by_number if is_numbered_alike else {route[-1].step: whole}
    last = max(at for at, own in enumerate(route) if own.step in found)
    return [found.get(own.step, FinishedStep()).model_copy(update={"step": own.step}) for own in route[: last + 1]]


def _finished_version(stored: RouteStep, finished: FinishedStep | None) -> RouteStep:
    """A finished step stays as it is stored, but for its wait, which may still be running."""
    if finished is None or finished.wait_hours in (None, stored.wait):
        return stored
    return with_wait(stored, finished.wait_hours)


def _started_version(ticket: Ticket, given: RouteStep, columns: Collection[str], conflicts: list[str]) -> RouteStep:
    stored = ticket.order.operations[ticket.steps_done]
    machine = ticket.mode_of(ticket.steps_done).machine
    if machine in given.operation.machines:
        return merged_step(stored, given, columns)
    conflicts.append(f"Step {stored.step} has started on {machine}, and stays there. The export has {given.machine}.")
    return stored
