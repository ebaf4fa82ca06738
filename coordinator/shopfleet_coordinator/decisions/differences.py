"""What differs between two versions of an order."""

import datetime as dt
from collections.abc import Iterator, Sequence

from pydantic import JsonValue

from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.labels import NUMBER_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.staffing import counted_requirements
from shopfleet_shared.messages.events import FieldChange

Fields = dict[str, JsonValue]
WAITS_UNTIL = "waits_until"
"""Under this name, a change gives the end of the wait after a step that was finished before the order came in."""


def differences(before: Order, after: Order, company: Company) -> tuple[FieldChange, ...]:
    found = list(_between(_own_fields(before), _own_fields(after), None))
    old_steps = {step.step: _step_fields(step) for step in before.operations}
    new_steps = {step.step: _step_fields(step) for step in after.operations}
    for step in sorted(old_steps | new_steps, key=lambda number: number or 0):
        if step in old_steps and step in new_steps:
            found += _between(old_steps[step], new_steps[step], step)
        else:
            found.append(FieldChange("step", old_steps.get(step), new_steps.get(step), step))
    of_requirements = _changed_requirements(before, after, company)
    told = {change.field for change in of_requirements}
    return (*(change for change in found if change.field not in told), *of_requirements)


def has_other_requirements(stored: Order, given: Order, company: Company) -> bool:
    """Return whether an order needs other people or tools than a stored version with the same fingerprint.

    A fingerprint covers only the labels, which may have been mere labels when they were stored. An order that names
    only a product has the requirements of its routing, so it is not compared.
    """
    return bool((given.max_hours or given.operations) and _changed_requirements(stored, given, company))


def requirement_names(company: Company) -> frozenset[str]:
    """Return the names under which a change gives the requirements that count in a company."""
    counted = counted_requirements(company.factories)
    return counted | {"setup_hours"} if "attended_hours" in counted else counted


def _changed_requirements(before: Order, after: Order, company: Company) -> list[FieldChange]:
    if not (names := requirement_names(company)):
        return []

    def by_step(order: Order) -> dict[int | None, Fields]:
        default = order.requirements()
        found = {step.step: step.requirements(default) for step in order.operations} or {None: default}
        return {step: {name: getattr(own, name) for name in sorted(names)} for step, own in found.items()}

    old, new = by_step(before), by_step(after)
    return [change for step in new if step in old for change in _between(old[step], new[step], step)]


def without_moved_labels(
    changes: Sequence[FieldChange], before: Order, after: Order, company: Company
) -> tuple[FieldChange, ...]:
    """Leave out the changes of labels that have only moved between an order and its steps.

    A file's label is the order's while all of its rows agree, and is the steps' once they differ.
    """

    def values(order: Order, name: str) -> dict[int | None, JsonValue]:
        return {step.step: (order.labels | step.labels).get(name) for step in order.operations}

    def has_moved(change: FieldChange) -> bool:
        if change.field in NUMBER_FIELDS or (change.field in before.labels) == (change.field in after.labels):
            return False
        old, new = values(before, change.field), values(after, change.field)
        if change.step is None:
            return any(it is not None for it in (new if change.after is None else old).values())
        return old.get(change.step) == new.get(change.step)

    of_requirements = _changed_requirements(before, after, company)
    return tuple(change for change in changes if change in of_requirements or not has_moved(change))


def _between(before: Fields, after: Fields, step: int | None) -> Iterator[FieldChange]:
    for name in before | after:
        if (name in before, before.get(name)) != (name in after, after.get(name)):
            yield FieldChange(name, before.get(name), after.get(name), step)


def _own_fields(order: Order) -> Fields:
    stated = order.model_dump(mode="json", include={"weight", "revenue", "release", "due", "factories"})
    hours: Fields = {} if order.operations else {"hours": _hours(order.duration)}
    price: Fields = {"late_cost": order.late_price} if order.late_price else {}
    return hours | stated | order.labels | price | _wait_before(order)


def _wait_before(order: Order) -> Fields:
    step = order.wait_before
    if step is None or step.finish is None:
        return {}
    return {WAITS_UNTIL: (step.finish + dt.timedelta(hours=step.wait_hours or 0.0)).isoformat()}


def _step_fields(step: RouteStep) -> Fields:
    modes = step.operation.modes
    hours = {mode.machine: _hours(mode.duration) for mode in modes} if len(modes) > 1 else _hours(step.duration)
    labels = {name: value for name, value in step.labels.items() if name != "alternatives" or len(modes) == 1}
    wait: Fields = {"wait_hours": step.wait} if step.wait else {}
    return {"machine": step.machine, "hours": hours, **labels, **wait}


def _hours(duration: Duration) -> JsonValue:
    return (duration.low or None) if duration.low == duration.high else list(duration.bounds)
