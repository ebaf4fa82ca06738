"""Reads how far each order has come: which steps are finished, which orders are closed, and what share remains."""

import datetime as dt
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import recognise
from shopfleet.reading.orders import durations
from shopfleet.reading.orders.durations import PLANNED, PROGRESS, Fields
from shopfleet.reading.orders.parsed_rows import ParsedRow, RowParser
from shopfleet.reading.rows.filtering import CLOSED, Reasons
from shopfleet.reading.table import as_text
from shopfleet_shared.domain.exports import ClosedOrder, FinishedStep
from shopfleet_shared.domain.fields import MOST_HOURS, TOLERANCE
from shopfleet_shared.domain.labels import FINISHED_STEPS, SHARE_LEFT
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import explain

FINISHED = ("finished", "nothing left")
NO_WORK = (*CLOSED, "no time")


class ProgressReader:
    def __init__(self, parser: RowParser, reasons: Sequence[Reasons], per_piece: bool) -> None:
        """`reasons` are the tables of the rows that are left out, which may still grow."""
        self.parser = parser
        self.reasons = reasons
        self.per_piece = per_piece
        self.routes: dict[int, list[ParsedRow]] = {}
        """The rows of each routed order that has no open step, by the index of its first row."""
        self.passed_over: defaultdict[str, list[int]] = defaultdict(list)
        given = (parser.columns[field].header for field in (*PLANNED, "quantity") if field in parser.columns)
        self.states_what_remains = any(recognise(header).field in PROGRESS for header in given)
        """Whether a column such as Remaining hours has been named as the hours themselves."""

    def whole_hours(self, fields: Fields) -> Fields | None:
        """Return a row's fields with no progress taken off, or None if the row says nothing of progress."""
        if fields.keys().isdisjoint(PROGRESS):
            return {} if self.states_what_remains else None
        return dict(fields)

    def share_left(self, given: Fields | None) -> Fields:
        """Return the mark that a row's hours are what remains. `given` is the result of `whole_hours`."""
        if given is None:
            return {}
        is_untimed = given.keys().isdisjoint((*PLANNED, "pieces_per_hour"))
        if is_untimed and "remaining_hours" not in given:
            given = {**given, "hours": 1.0}  # A history supplies the hours, and the share applies to those.
        left = self._hours(dict(given))
        whole = self._hours({name: value for name, value in given.items() if name not in PROGRESS})
        if not left or not whole:
            return {SHARE_LEFT: 1.0}
        share = min(max(round(left / whole, 9), 1e-6), 1e6)
        return {} if share == 1 else {SHARE_LEFT: share}

    def finished_steps(self, rows: Iterable[ParsedRow]) -> Fields:
        """Return the finished steps among the rows of a routed order, which are given in the order of the route.

        A step of no hours stands for outside work. Until it is finished, its wait adds to that of the step before.
        """
        steps: list[FinishedStep] = []
        follows_finished = False
        for row in rows:
            reason = self._reason(row.position)
            if reason in FINISHED and (step := self._finished(row.position, row.fields)):
                steps.append(step)
            elif reason == "no time" and follows_finished:
                wait = (steps[-1].wait_hours or 0.0) + (row.fields.get("wait_hours") or 0.0)
                steps[-1] = steps[-1].model_copy(update={"wait_hours": wait})
            elif reason in ("hidden", "filtered") and (step := self._finished(row.position, row.fields)):
                self.passed_over[str(row.fields["id"]).strip()].append(step.step or 0)
            follows_finished = bool(steps) and reason in NO_WORK and (follows_finished or reason in FINISHED)
        return {FINISHED_STEPS: steps} if steps else {}

    def note_closed(self, book: Book, open_ids: Container[str]) -> None:
        """Add to the book the orders that have no open work, and those that were only filtered out."""
        book.passed_over |= self.passed_over
        values = self.parser.values
        indexes = defaultdict(list)
        for index in sorted({index for reasons in self.reasons for index in reasons}):
            if (id := as_text(values["id"][index] or "").strip()) and id not in open_ids:
                indexes[id].append(index)
        for id, own in indexes.items():
            reasons = [reason for index in own if (reason := self._reason(index)) != "no time"]
            if not reasons or any(reason not in CLOSED for reason in reasons):
                book.passed_over[id] = []
                continue
            first = ParsedRow(own[0], {name: it[own[0]] for name, it in values.items() if it[own[0]] is not None}, {})
            rows = self.routes.get(own[0], [first])
            last = [reason for row in rows if (reason := self._reason(row.position)) != "no time"][-1]
            closed = {"id": id, "state": "cancelled" if last == "cancelled" else "done"}
            closed["finished_steps"] = self.finished_steps(rows).get(FINISHED_STEPS, ())
            try:
                book.closed.append(ClosedOrder.model_validate(closed))
            except ValidationError as error:
                self.parser.fault(first, "id", " ".join(explain(error)))

    def _reason(self, index: int) -> str | None:
        return next((reasons[index] for reasons in self.reasons if index in reasons), None)

    def _hours(self, fields: Fields) -> float | None:
        fields = {name: value[0] if isinstance(value, list) and value else value for name, value in fields.items()}
        with suppress(durations.BadComponent, durations.NoWorkLeft):
            durations.compute_hours(fields, self.per_piece)
            return durations.expected_of(fields)
        return None

    def _finished(self, index: int, fields: Fields) -> FinishedStep | None:
        """Describe a finished row. Such a row is never a fault, so cells that do not fit are dropped."""
        dates = self.parser.dates
        given: dict[str, Any] = {name: fields[name] for name in ("step", "machine") if name in fields}
        given["start"] = dates["actual_start"][index] if "actual_start" in dates else None
        given["finish"] = dates["actual_finish"][index] if "actual_finish" in dates else None
        if isinstance(actual := fields.get("actual_hours"), int | float) and TOLERANCE <= actual <= MOST_HOURS:
            given["actual_hours"] = actual
        if "wait_hours" in self.parser.columns:
            is_outside_work = fields.get("hours", fields.get("max_hours")) == 0
            given["wait_hours"] = 0.0 if is_outside_work else fields.get("wait_hours", 0.0)
        with suppress(ValidationError):
            return FinishedStep.model_validate(given)
        return None


def warn_of_assumed_finishes(book: Book, parser: RowParser) -> None:
    undated = (order for order in book.orders if order.finished_steps and _waits_since_unknown(order))
    if order := next(undated, None):
        text = f"{book.name} does not say when some finished steps ended, as in order {order.id}. "
        book.warn("assumed_finish", parser.table.source, f"{text}The wait after such a step counts from now.")


def _waits_since_unknown(order: Order) -> bool:
    return order.wait_before is not None and order.wait_before.finish is None


def booked_on(parser: RowParser, rows: Iterable[ParsedRow]) -> Fields:
    """Return the field `booked` of an order, from the first of its rows that has it."""
    dates = (parser.dates["booked"][row.position] for row in rows) if "booked" in parser.dates else ()
    date = next(filter(None, dates), None)
    return {"booked": (date.date() if isinstance(date, dt.datetime) else date).isoformat()} if date else {}
