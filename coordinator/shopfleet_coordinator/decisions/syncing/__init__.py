"""Bringing one known order in step with an export. What cannot be taken is a conflict, and the rest is still taken."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import replace

from shopfleet_coordinator.decisions import changes, remaining
from shopfleet_coordinator.decisions.differences import (
    WAITS_UNTIL,
    differences,
    has_other_requirements,
    requirement_names,
    without_moved_labels,
)
from shopfleet_coordinator.decisions.export_time import ExportTime
from shopfleet_coordinator.decisions.fingerprints import fingerprint
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, TooLate
from shopfleet_coordinator.decisions.routings import with_changed_work
from shopfleet_coordinator.decisions.shop_floor import cancel
from shopfleet_coordinator.decisions.syncing import imports
from shopfleet_coordinator.decisions.syncing.finishing import book_finishes, is_in_future
from shopfleet_coordinator.decisions.syncing.merging import ORDER_FIELDS, columns_of, merged_order
from shopfleet_coordinator.decisions.syncing.routes import (
    compare_routes,
    finished_route,
    share_no_number,
    with_stored_numbers,
)
from shopfleet_coordinator.decisions.versions import as_stored
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.exports import ClosedOrder, FinishedStep
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.learning.records import QUANTITY
from shopfleet_shared.messages.commands import Cancel, Sync
from shopfleet_shared.messages.events import FieldChange, OrderChanged, OrderSynced, ReportUndone
from shopfleet_shared.words import comparable, figure, listed

PLANNED_FIELDS = {*OWN_FIELDS, "hours", "remaining_hours", "late_cost", WAITS_UNTIL}
PLANNED_STEP_FIELDS = {"step", "machine", "hours", "remaining_hours", "wait_hours"}
OUTDATED = "The export has an earlier version of it, and is not known to be newer than its last change."


def sync(ledger: Ledger, command: Sync, instant: float, request: str) -> None:
    ticket = ledger.ticket(command.id)
    if ticket is None or ticket.closed is not None:
        answer = _about_closed_order(ledger, ticket, command)
    else:
        syncer = _Syncer(ledger, ticket, command, instant)
        if command.closed:
            syncer.close(command.closed)
        else:
            syncer.update(changes.order_of(command))
        if ledger.ticket(command.id) is not ticket:
            imports.note_order(ledger, command, instant, is_new=False)
        answer = syncer.answer()
    ledger.emit(answer.model_copy(update={"request": request}))


def is_unchanged(ticket: Ticket, order: Order, company: Company) -> bool:
    """Return True if an export's order is sure to change nothing. This is far quicker than deciding on it."""
    is_repeat = not ticket.logs and not order.finished_steps and fingerprint(order) == ticket.fingerprint
    return is_repeat and not has_other_requirements(ticket.order, order, company)


def _about_closed_order(ledger: Ledger, ticket: Ticket | None, command: Sync) -> OrderSynced:
    """A closed order stays closed, whatever the export says, so that no order is made twice."""
    id = command.id
    said = command.closed.state if command.closed else "open"
    if ticket is None and id in ledger.prefetched.retired and said == "open":
        return OrderSynced(id=id, factory=None, conflicts=("It was closed here long ago, and is open in the export.",))
    if ticket is None or ticket.withdrawn or ticket.state == said:
        raise NoChange(f"Order {id} is {said} in the export, and is not open here.")
    conflict = f"It is {ticket.state} here, and {said} in the export. If the export is right, undo that first."
    return OrderSynced(id=id, factory=ticket.factory, conflicts=(conflict,))


class _Syncer:
    def __init__(self, ledger: Ledger, ticket: Ticket, command: Sync, instant: float) -> None:
        self.ledger = ledger
        self.id = ticket.order.id
        self.command = command
        self.instant = instant
        self.export = ExportTime(ledger, ticket, command, instant)
        self.finished: list[FinishedStep] = []
        self.changes: tuple[FieldChange, ...] = ()
        self.conflicts: list[str] = []

    @property
    def ticket(self) -> Ticket:
        return self.ledger.open.get(self.id) or self.ledger.prefetched.closed[self.id]

    def close(self, closed: ClosedOrder) -> None:
        finished = finished_route(self.ticket.order, closed.finished_steps)[self.ticket.steps_done :]
        if closed.state == "done":
            left = [str(step.step) for step in self.ticket.unfinished[len(finished) :]]
            self._finish(finished)
            if left:
                self.conflicts.append(f"The export has no row for its last steps ({listed(left)}), so those stay open.")
        elif self.export.newer_reports() or self._was_undone("cancel"):
            self.conflicts.append("It is cancelled in the export, but has been reported on since. It stays open.")
        else:
            if closed.finished_steps and len(finished) < len(self.ticket.unfinished):
                self._finish(finished)
            cancel(self.ledger, Cancel(id=self.id, force=True), self.instant, None)

    def update(self, given: Order) -> None:
        stated = self.command.columns
        columns = columns_of(given) if stated is None else set(stated)
        given = with_changed_work(self.ledger, self.ticket, given)
        stored = self.ticket.order
        is_unnumbered = "step" not in columns and not self.command.passed_over
        if is_unnumbered or (self.ticket.logs and share_no_number(stored, given)):
            given = with_stored_numbers(stored, given)
        route = compare_routes(self.ticket, given, columns, self.command)
        self.conflicts += route.conflicts
        self._compare_last_finish(given)
        if given.is_untimed and not self.ticket.order.is_untimed and _has_other_quantity(given, stored):
            self.conflicts.append("Its quantity has changed, but its hours stay, because the export has none.")
        if self.ticket.logs or route.to_finish:  # From here on, the stored route holds the steps that are finished.
            given = given.model_copy(update={"finished_steps": ()})
        to_finish = route.to_finish
        left = None
        try:
            left = self._change(given, route.steps, columns)
        except (TooLate, Refused) as reason:
            self.conflicts.append(OUTDATED if isinstance(reason, TooLate) else str(reason))
            # The export has open work, so the order must stay open.
            to_finish = to_finish[: len(self.ticket.unfinished) - 1]
        self._finish(to_finish)
        if left and not route.to_finish:
            self._report_remaining(left)

    def answer(self) -> OrderSynced:
        ticket = self.ticket
        planned = tuple(change for change in self.changes if _bears_on_plan(change, self.ledger.company))
        if not (ticket.closed is not None or self.finished or self.changes or self.conflicts):
            raise NoChange(f"Order {self.id} is already known, and unchanged.")
        return OrderSynced(
            id=self.id,
            factory=ticket.factory,
            closed=None if ticket.closed is None else "done" if ticket.state == "done" else "cancelled",
            finished_steps=tuple(step.step for step in self.finished),
            assumed=any(step.finish is None for step in self.finished),
            changes=planned,
            other_changes=len({change.field for change in self.changes if change not in planned}),
            conflicts=tuple(self.conflicts),
        )

    def _finish(self, steps: Sequence[FinishedStep]) -> None:
        if not steps:
            return
        if self._was_undone("done"):
            self.conflicts.append("The export has work as finished that has been reopened here since. It stays open.")
            return
        ahead = [step for step in steps if is_in_future(self.ledger, step, self.instant)]
        steps = [step.model_copy(update={"finish": None}) if step in ahead else step for step in steps]
        try:
            book_finishes(self.ledger, self.id, steps, self.export, self.instant)
        except Refused as reason:
            self.conflicts.append(str(reason))
            return
        if ahead:
            self.conflicts.append(f"Its finish, {ahead[0].finish}, lies in the future. The export's time is taken.")
        self.finished += steps

    def _change(self, given: Order, steps: Sequence[RouteStep], columns: set[str]) -> Duration | None:
        """Store the new version, and return the hours that it leaves for the operation that is under way."""
        ledger = self.ledger
        old = self.ticket
        order = merged_order(old.order, given, steps, columns - self._fields_that_stay(given, columns))
        order, left = remaining.split_remaining(old, as_stored(ledger, order, self.instant, old.order))
        new = changes.with_order(old, order)
        if found := differences(old.order, new.order, ledger.company):
            changes.check_is_newer(ledger, old, self.command, new.order)
            # With the export's fingerprint, a repeat of its row is passed over, which must not hide a conflict.
            taken = new.order if self.conflicts else given
            new = replace(new, fingerprint=fingerprint(taken), as_of=self.export.stated or old.as_of)
            is_routine = not any(_bears_on_plan(change, ledger.company) for change in found)
            changes.store_version(ledger, old, new, self.instant, routine=is_routine)
            found = without_moved_labels(found, old.order, new.order, ledger.company)
            changes.record_change(ledger, old, found, self.instant)
            self.changes += found
        return left

    def _fields_that_stay(self, given: Order, columns: Collection[str]) -> set[str]:
        """Return the fields that were changed here after the export was made, and a release that work has overtaken."""
        ticket = self.ticket
        export = self.export
        newer = (it.event for it in export.history if export.precedes(it))
        changed = {it.field for event in newer if isinstance(event, OrderChanged) for it in event.changes}
        differing = {it for it in ORDER_FIELDS if it in columns and getattr(given, it) != getattr(ticket.order, it)}
        staying = set() if self.command.force else changed & differing
        for name in sorted(staying):
            self.conflicts.append(f"Its {name} was changed here after the export was made, and stays.")
        if ticket.logs and given.release and "release" in differing:
            released = instant_of(given.release, self.ledger.clocks.company.zone)
            if released > max(export.moment, ticket.logs[0].start):
                self.conflicts.append(f"It has started, so its release cannot move to {_written(given.release)}.")
            if released > ticket.logs[0].start:
                staying.add("release")
        return staying

    def _compare_last_finish(self, given: Order) -> None:
        """A step that is done here keeps its finish. Say so if the export's finish would move the end of its wait."""
        ticket = self.ticket
        if ticket.last_finish is None or ticket.under_way or not (step := ticket.route[ticket.steps_done - 1]).wait:
            return
        stated = next((it.finish for it in given.finished_steps if it.step == step.step), None)
        if not isinstance(stated, dt.datetime):
            return
        finish = instant_of(stated, self.ledger.clocks.company.zone)
        is_waiting = max(finish, ticket.last_finish) + step.wait * HOUR > self.export.moment
        if is_waiting and abs(finish - ticket.last_finish) > HOUR and finish <= self.export.moment:
            self.conflicts.append(
                f"The export says that step {step.step} ended on {_written(stated)}, but its wait counts from the "
                "finish that was booked here. To take the export's time, undo that report and sync with force."
            )

    def _report_remaining(self, left: Duration) -> None:
        if not remaining.is_news(self.ticket, left, self.export):
            return
        if remaining.is_overruled(self.export):
            text = f"The export has {figure(left.expected)} hours left. The floor has reported since, and that counts."
            self.conflicts.append(text)
        else:
            self.changes += remaining.report_remaining(self.ledger, self.ticket, left, self.export, self.instant)

    def _was_undone(self, report: str) -> bool:
        """Return whether a person has taken back such a report since the export was made."""
        newer = (entry.event for entry in self.export.history if self.export.precedes(entry))
        return not self.command.force and any(isinstance(it, ReportUndone) and it.undone == report for it in newer)


def _bears_on_plan(change: FieldChange, company: Company) -> bool:
    if change.field in (PLANNED_FIELDS if change.step is None else PLANNED_STEP_FIELDS):
        return True
    if change.field in requirement_names(company):
        return True
    is_family = bool(company.planning.changeovers) and change.field == company.planning.family
    return is_family or (company.learning.is_on and change.field in (*company.learning.like, QUANTITY))


def _has_other_quantity(given: Order, stored: Order) -> bool:
    quantities = [order.labels.get(QUANTITY) for order in (given, stored)]
    return None not in quantities and len({comparable(str(quantity)) for quantity in quantities}) > 1


def _written(moment: dt.date) -> str:
    return f"{moment:%Y-%m-%d %H:%M}" if isinstance(moment, dt.datetime) else moment.isoformat()
