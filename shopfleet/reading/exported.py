"""An export is a whole order book, with the work that is finished. It comes from a file, or from a program."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from shopfleet.reading.book import Book
from shopfleet.reading.cells.statuses import classify_status
from shopfleet_shared.domain.exports import ClosedOrder, FinishedStep
from shopfleet_shared.domain.labels import FINISHED_STEPS, SHARE_LEFT
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.errors import InputError, brief, explain

Part = TypeVar("Part", Order, RouteStep)


@dataclass(frozen=True)
class Export:
    orders: Sequence[Order]
    closed: Sequence[ClosedOrder]
    columns: Collection[str]
    """The names of the fields and labels that the export has, even if they are blank for some orders."""
    lists_finished: bool
    """Whether the export has any finished or cancelled row. If not, it may list only open work."""
    passed_over: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The orders that have hidden or filtered rows, each with the steps of those rows if it has open ones too."""
    warnings: Mapping[str, str] = field(default_factory=dict)
    """The doubts about single orders, by id."""

    @classmethod
    def of_book(cls, book: Book) -> Self:
        columns = {*book.columns, *book.requirements, *book.labels}
        columns |= {"revenue"} if "unit_price" in book.columns else set()
        orders, closed = book.orders, list(book.closed)
        warnings: Mapping[str, str] = {}
        if "operations" in book.columns:  # In JSON, the keys of the steps are not among the columns.
            nested = cls.of_orders(orders)
            orders = list(nested.orders)
            closed += nested.closed
            warnings = {} if "status" in book.columns else nested.warnings
            columns |= {"step", *(name for order in book.orders for step in order.operations for name in step.labels)}
        has_closed_rows = any(reason in book.left_out for reason in ("finished", "cancelled", "nothing left"))
        lists_finished = has_closed_rows or any(order.finished_steps for order in orders)
        return cls(orders, closed, columns, lists_finished, book.passed_over, warnings)

    @classmethod
    def of_orders(cls, given: Iterable[Order]) -> Self:
        """Read the labels `status`, `remaining_hours`, `actual_start` and `actual_finish` of orders and their steps."""
        orders: list[Order] = []
        closed: list[ClosedOrder] = []
        columns = {"step"}
        warnings = {}
        for order in given:
            statuses = (part.labels.get("status") or "" for part in (order, *order.operations))
            if unknown := [status for status in statuses if classify_status(status, "status") == "unknown"]:
                warnings[order.id] = f"The status {brief(unknown[0])} of order {order.id} is taken as open work."
            columns |= {name for it in (order, *order.operations) for name in (*it.model_fields_set, *it.labels)}
            try:
                found = _with_progress(order)
            except ValidationError as error:
                raise InputError(*(f"Order {order.id}: {text}" for text in explain(error))) from None
            if isinstance(found, Order):
                orders.append(found)
            else:
                closed.append(found)
        return cls(orders, closed, columns, any(order.finished_steps for order in orders), warnings=warnings)


def _with_progress(order: Order) -> Order | ClosedOrder:
    finished = [*order.finished_steps, *(_finished(step) for step in order.operations if _status(step) == "finished")]
    steps = [step for step in order.operations if _status(step) not in ("finished", "cancelled")]
    status = _status(order) if steps or not order.operations else _status(order.operations[-1])
    if status == "finished":
        return ClosedOrder(id=order.id, state="done", finished_steps=(*finished, _finished(order)))
    if status == "cancelled":
        return ClosedOrder(id=order.id, state="cancelled")
    if not order.operations:
        return _only_remaining(order, order.id)
    remaining = [_only_remaining(step, order.id) for step in steps]
    if remaining == list(order.operations):
        return order
    fields = order.model_dump(exclude={*BOUNDS, "operations"}, exclude_defaults=True)
    return Order.model_validate(fields | {"operations": remaining, FINISHED_STEPS: finished})


def _status(part: Order | RouteStep) -> str:
    labels = part.labels
    if "status" in labels and (status := classify_status(labels["status"] or "", "status")) != "unknown":
        return "finished" if status == "open" and labels.get("remaining_hours") == 0 else status
    return "finished" if labels.get("actual_finish") or labels.get("remaining_hours") == 0 else "open"


def _finished(part: Order | RouteStep) -> FinishedStep:
    labels = part.labels
    fields: dict[str, Any] = {
        "start": labels.get("actual_start") or None,
        "finish": labels.get("actual_finish") or None,
    }
    if isinstance(part, RouteStep):
        fields |= {"step": part.step, "machine": part.machine, "wait_hours": part.wait_hours}
    return FinishedStep(**fields, actual_hours=part.actual_hours)


def _only_remaining(part: Part, id: str) -> Part:
    """Shrink the hours of an order or a step to its label `remaining_hours`, unless a reader has done that already."""
    left = part.labels.get("remaining_hours")
    if left is None or part.share_left or isinstance(left, str) or left == part.expected_hours:
        return part
    if not isinstance(left, int | float) or isinstance(left, bool) or not 0 < left < math.inf:
        raise InputError(f"Order {id}: remaining_hours {brief(left)} must be a number of 0 or more.")
    share = left / part.expected_hours if part.expected_hours else 1.0

    def shrunk(timed: Any) -> dict[str, float]:
        return {name: round(getattr(timed, name) * share, 9) or left for name in BOUNDS}

    fields = part.model_dump(exclude_defaults=True) | shrunk(part) | {SHARE_LEFT: share}
    if isinstance(part, RouteStep) and part.alternatives:
        fields["alternatives"] = [{"machine": it.machine, **shrunk(it)} for it in part.alternatives]
        fields = {name: value for name, value in fields.items() if name not in (*BOUNDS, "machine")}
    return type(part).model_validate(fields)
