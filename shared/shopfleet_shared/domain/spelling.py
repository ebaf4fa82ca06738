"""Warnings about misspelt names: labels that were probably meant as fields, and machines.

Any unknown key becomes a label, and any unknown machine may count as a new one, without an error.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache

from pydantic import JsonValue

from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS
from shopfleet_shared.errors import brief

OPTIONAL = (*OWN_FIELDS, "expected_hours", "actual_hours", "late_cost")
_DURATION = re.compile(r"duration|hour|minute", re.IGNORECASE)
"""This matches labels that look like hours. Where durations are learnt, missing hours raise no error."""
MOST_LABELS = 50
"""Only this many of an order's labels are checked, which keeps a huge message cheap."""


def label_warnings(orders: Iterable[Order]) -> list[str]:
    """Return a warning for each label that resembles a missing field, and for each field that has no effect."""
    first: dict[tuple[str, str], str] = {}
    unused: dict[str, str] = {}
    for order in orders:
        if not (order.operations or order.late_cost or order.labels):  # Bare orders come by the thousand.
            continue
        for label in list(order.labels)[:MOST_LABELS]:
            if (field := _field_like(label[:40])) and field not in (*order.model_fields_set, *order.labels):
                first.setdefault((label, field), order.id)
        for label in filter(_DURATION.search, list(order.labels)[:MOST_LABELS]) if order.is_untimed else ():
            first.setdefault((label, "hours"), order.id)
        for warning in (*unused_fields(order), *_unused_progress(order)):
            unused.setdefault(warning, order.id)
    misspelt = [
        f"{brief(label)} of order {id} is kept as a label. If it is {field}, give it that name."
        for (label, field), id in first.items()
    ]
    return [*misspelt, *(f"In order {id}, {warning}" for warning, id in unused.items())]


def unused_fields(order: Order) -> Iterator[str]:
    """Say why each label that is named like a field, and each field that cannot count, has no effect."""
    labels = order.labels
    if order.late_cost is None and _states(labels, "late_cost"):
        yield "late_cost is not an amount of 0 or more, and is kept as a label."
    if order.booked is None and labels.get("booked") not in (None, ""):
        yield "booked is not a date, and is kept as a label."
    if order.late_cost and not order.due:
        yield "late_cost has no effect without a due date."
    has_waits = order.finished_steps or any(step.wait_hours is not None for step in order.operations)
    if _states(labels, "wait_hours") and not has_waits:
        yield "wait_hours is kept as a label. It counts only on an operation."
    if "alternatives" in labels:
        yield "alternatives is kept as a label. It counts only on an operation."
    for step in order.operations:
        labels = step.labels
        if step.wait_hours is None and _states(labels, "wait_hours"):
            yield "wait_hours is not a number of hours, and is kept as a label."
        if "alternatives" in labels and not step.alternatives:
            yield "alternatives is kept as a label, since the operation names a machine too. Give one or the other."
        if _states(labels, "late_cost"):
            yield "late_cost is kept as a label. It belongs to the order, not to one of its operations."
    if order.operations and order.operations[-1].wait:
        yield "the wait after the last step has no effect. If the order is not ready before it ends, add a step."


def spelling_hint(name: str, known: Iterable[str]) -> str:
    """Suggest the known name that `name` may stand for, in a sentence that follows a space, or return no text.

    Names with different numbers, such as mill1 and mill2, are not taken for misspellings of each other.
    """
    digits = re.findall(r"[1-9]\d*", name)
    others = {other.casefold(): other for other in known if other != name and re.findall(r"[1-9]\d*", other) == digits}
    close = get_close_matches(name.casefold(), others, 1, 0.75)
    return f" If {brief(name)} is {brief(others[close[0]])}, spell them alike." if close else ""


def machine_hint(order: Order, factories: Iterable[Factory]) -> str:
    """Return the `spelling_hint` for the first machine that a factory lacks, but has under a similar name."""
    hints = (spelling_hint(name, it.machines or ()) for it in factories if (name := it.lacks(order)))
    return next(filter(None, hints), "")


def _unused_progress(order: Order) -> Iterator[str]:
    for part in (order, *order.operations):
        labels = part.labels
        left = labels.get("remaining_hours")
        if isinstance(left, int | float) and not part.share_left and left != part.expected_hours:
            yield "remaining_hours is kept as a label. It counts only in a sync."
        if labels.get("status") in ("done", "finished", "complete", "completed", "cancelled", "canceled"):
            yield f"the status {labels['status']} is kept as a label. It counts only in a sync."


def _states(labels: Mapping[str, JsonValue], name: str) -> bool:
    """Return whether there is a label of this name, with a value other than a blank or zero."""
    return labels.get(name) not in (None, "") and Order.field_value("late_cost", labels[name]) != 0


@lru_cache(maxsize=1024)
def _field_like(label: str) -> str | None:
    name = "".join(filter(str.isalpha, label.casefold())).removesuffix("date")
    return next(iter(get_close_matches(name, OPTIONAL, 1, 0.75)), None)
