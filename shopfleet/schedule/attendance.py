"""The people and tools that take part in scheduled work, and the times at which that work waits for a person."""

from collections.abc import Iterable, Iterator

from pydantic import JsonValue

from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.scheduling.plan_rows import ScheduledOperation


def names_of(site: Site, operations: Iterable[ScheduledOperation]) -> list[str]:
    """Name the people who attend some operations, each once, in the order in which they come."""
    return list(dict.fromkeys(site.name_of(stint.person) for it in operations for stint in it.attendance))


def tools_of(operations: Iterable[ScheduledOperation]) -> list[str]:
    return list(dict.fromkeys(operation.tool for operation in operations if operation.tool))


def is_requirement(order: Order, name: str, label: JsonValue) -> bool:
    """Return whether a label only repeats a step's field. A file's only tool is a label of the whole order too."""
    meaning = order.field_value(name, label)
    return meaning is not None and any(getattr(step.requirements, name) == meaning for step in order.route)


def standstills(site: Site, operation: ScheduledOperation, now: float | None) -> Iterator[tuple[float, float]]:
    """Yield the stretches in which an operation's unit is open, but the work waits for somebody to attend it.

    A plan does not say who attended running work before `now`, so no stretch begins earlier.
    """
    timeline = site.machine(*operation.resource)
    since = operation.start
    if operation.changeover and operation.attendance:
        since = min(since, operation.attendance[0].start)
    for stint in operation.attendance:
        since = since if now is None else max(since, now)
        for span in timeline.spans(since, stint.start):
            stops, resumes = max(span.opens, since), min(span.closes, stint.start)
            if resumes - stops > SAME_MOMENT:
                yield stops, resumes
        since = stint.finish
