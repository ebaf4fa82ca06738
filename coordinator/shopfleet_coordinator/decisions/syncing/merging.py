"""Merging a version of an order that states only some fields into the version that is stored."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_shared.domain.labels import FINISHED_STEPS, REQUIREMENT_FIELDS, SETUP_HOURS, SHARE_LEFT, Labelled
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.timed import BOUNDS, UNTIMED
from shopfleet_shared.errors import explain

ORDER_FIELDS = (*OWN_FIELDS, "late_cost", "booked", *REQUIREMENT_FIELDS)


def columns_of(order: Order) -> set[str]:
    """Return the names of the fields and labels that an order gives, on itself or on a step."""
    parts: tuple[Labelled, ...] = (order, *order.operations)
    return {name for part in parts for name in (*part.model_fields_set, *part.labels)}


def merged_order(stored: Order, given: Order, steps: Sequence[RouteStep], columns: Collection[str]) -> Order:
    """Return the stored order with these steps, and with the fields and labels that are among the `columns`."""
    fields: dict[str, Any] = {name: getattr(given if name in columns else stored, name) for name in ORDER_FIELDS}
    fields |= {"id": stored.id, "operations": steps, FINISHED_STEPS: given.finished_steps}
    if not steps:
        fields |= _requirements(stored, given, columns)
        fields |= _hours(given if given.max_hours or not stored.max_hours else stored)
    try:
        return Order.model_validate(Order.joined(_labels(stored, given, columns), fields))
    except ValidationError as error:
        raise Refused(" ".join(explain(error))) from None


def merged_step(stored: RouteStep | None, given: RouteStep, columns: Collection[str]) -> RouteStep:
    """Return a step as it is given. It keeps missing hours, and each stored field and label that has no column."""
    if stored is None:
        return given
    timed = given if given.max_hours or stored.machine != given.machine or not stored.max_hours else stored
    wait = given.wait_hours if "wait_hours" in columns else stored.wait_hours
    labels = _labels(stored, given, columns)
    requirements = _requirements(stored, given, columns)
    if timed is given and (wait, labels, requirements) == (given.wait_hours, given.labels, given.requirement_fields):
        return given
    return _rebuilt(timed, labels, {"wait_hours": wait, **requirements})


def with_wait(step: RouteStep, wait: float | None) -> RouteStep:
    return _rebuilt(step, step.labels, {"wait_hours": wait, **step.requirement_fields})


def _rebuilt(step: RouteStep, labels: Mapping[str, Any], others: Mapping[str, Any]) -> RouteStep:
    """Return a step with the number, the machines and the hours of `step`, and with these labels and other fields."""
    labels = {name: it for name, it in labels.items() if name != "alternatives"}
    fields: dict[str, Any] = {"step": step.step, SHARE_LEFT: step.share_left, **others}
    if step.alternatives:
        place = {"alternatives": [it.model_dump(exclude_defaults=True) for it in step.alternatives]}
        return RouteStep.model_validate(RouteStep.joined(labels, fields) | place)
    fields |= _hours(step) | {"machine": step.machine}
    return RouteStep.model_validate(
        RouteStep.joined(labels, fields) | ({"alternatives": []} if "|" in step.machine else {})
    )


def _labels(stored: Labelled, given: Labelled, columns: Collection[str]) -> dict[str, Any]:
    kept = {name: value for name, value in stored.labels.items() if name not in columns}
    return kept | {name: value for name, value in given.labels.items() if name in columns}


def _requirements(stored: Labelled, given: Labelled, columns: Collection[str]) -> dict[str, Any]:
    has_setup = "setup_hours" in columns or given.setup_part is not None
    stated = {name for name in REQUIREMENT_FIELDS if name in columns} | ({SETUP_HOURS} if has_setup else set())
    kept = {name: value for name, value in stored.requirement_fields.items() if name not in stated}
    return kept | {name: value for name, value in given.requirement_fields.items() if name in stated}


def _hours(part: Labelled) -> dict[str, Any]:
    hours: dict[str, Any] = {name: getattr(part, name) for name in BOUNDS} if part.max_hours else {UNTIMED: True}
    return hours | {SHARE_LEFT: part.share_left}
