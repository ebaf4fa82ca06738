"""The record of the latest imports, and undoing the last one, but for what has happened since."""

from dataclasses import replace

from shopfleet_coordinator.decisions import changes
from shopfleet_coordinator.decisions.differences import differences
from shopfleet_coordinator.decisions.placement import place_elsewhere
from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.decisions.syncing.merging import merged_order
from shopfleet_coordinator.decisions.undoing import undo
from shopfleet_coordinator.history import HistoryEntry, standing_reports
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import Import
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.messages.commands import Sync, Undo, UndoImport
from shopfleet_shared.messages.events import ImportUndone, OrderCancelled, OrderChanged

IMPORTS_KEPT = 10
WITHDRAWN = "The import that brought it was undone."


def continue_import(ledger: Ledger, command: Sync) -> None:
    ledger.importing = command.import_id
    for record in ledger.state.imports:
        record.is_complete |= command.is_last and record.id == command.import_id


def note_order(ledger: Ledger, command: Sync, instant: float, is_new: bool) -> None:
    """Record that an import has added or changed an order. An import that changes nothing leaves no record."""
    records = ledger.state.imports
    if all(record.id != command.import_id for record in records):
        records.append(
            Import(id=command.import_id, source=command.source, instant=instant, is_complete=command.is_last)
        )
        ledger.effects.forgotten_imports += [record.id for record in records[:-IMPORTS_KEPT]]
        del records[:-IMPORTS_KEPT]
    for touched in (ledger.effects.imported, ledger.prefetched.imported):
        touched[command.import_id].setdefault(command.id, is_new)


def undo_import(ledger: Ledger, command: UndoImport, instant: float, request: str) -> None:
    if not ledger.state.imports:
        raise Refused("There is no import to undo.")
    if command.import_id not in (None, ledger.state.imports[-1].id):
        raise Refused("That import is not the last one. It has been undone, or another has followed it.")
    record = ledger.state.imports.pop()
    ledger.importing = record.id
    ledger.effects.forgotten_imports.append(record.id)
    withdrawn: list[str] = []
    restored: list[str] = []
    kept = {}
    for id, was_new in sorted(ledger.prefetched.imported[record.id].items(), key=lambda it: (not it[1], it[0])):
        before = ledger.ticket(id)
        try:
            if before is None:
                raise Refused("It was closed long ago.")
            (_withdraw if was_new else _restore)(ledger, before, instant)
        except Refused as reason:
            kept[id] = str(reason)
        if ledger.ticket(id) is not before:
            (withdrawn if was_new else restored).append(id)
    imported_at = ledger.clocks.company.stamp(record.instant)
    ledger.emit(
        ImportUndone(
            source=record.source,
            imported_at=imported_at,
            withdrawn=tuple(withdrawn),
            restored=tuple(restored),
            kept=kept,
            request=request,
        )
    )


def _withdraw(ledger: Ledger, ticket: Ticket, instant: float) -> None:
    id = ticket.order.id
    if ticket.logs:
        raise Refused("Work on it has been reported since.")
    if ticket.pin or _changed_since(ledger.prefetched.histories[id]):
        raise Refused("It has been pinned or changed since.")
    if ticket.closed is None:
        ledger.put(replace(ticket, state="cancelled", closed=instant, withdrawn=True, reason=WITHDRAWN))
        ledger.state.cancelled += 1
        # It gets no rollback, because that would still stand in the history if the id is submitted again.
        ledger.record(id, OrderCancelled(id=id, factory=ticket.factory), instant)


def _restore(ledger: Ledger, ticket: Ticket, instant: float) -> None:
    """Take back an import's reports and changes. Raise Refused, after doing what can be done, if any has to stay."""
    id = ticket.order.id
    history = ledger.prefetched.histories[id]
    own = [place for place, entry in enumerate(history) if entry.import_id == ledger.importing]
    while (standing := standing_reports(history)) and standing[-1] in own:
        rollback = history[standing[-1]].rollback
        undo(ledger, Undo(id=id), instant, None)
        if rollback and rollback.log and rollback.report == "progress":
            undone = ledger.open[id]
            ledger.put(undone.with_last_log(replace(undone.logs[-1], exported=rollback.log.exported)))
    if id not in ledger.open:
        raise Refused("It has been closed since.")

    fields_stay = False
    for place in reversed(own):
        if history[place].before:
            fields_stay |= _revert(ledger, ledger.open[id], history[place], history[place:], instant)
    restored = ledger.open[id]
    was_waiting = ticket.logs and not restored.logs and restored.first_day > ledger.clocks.today(instant)
    if was_waiting and restored.factory and restored.order.release and not restored.pin:
        place_elsewhere(ledger, [restored], restored.factory, instant)
    if not set(own).isdisjoint(standing_reports(history)):
        raise Refused("The floor has reported on it since, so the work that the import booked stays.")
    if fields_stay:
        raise Refused("Some of its fields have been changed again since, and those stay.")


def _revert(ledger: Ledger, ticket: Ticket, change: HistoryEntry, later: list[HistoryEntry], instant: float) -> bool:
    """Go back to the version before a change, and return whether some of the changed fields had to stay."""
    order: Order = change.before or ticket.order
    changed = _fields_of(change)
    since = _changed_since(later)
    if since:
        steps = (ticket.order if "operations" in since or "operations" not in changed else order).operations
        given = order if "hours" in changed - since else order.model_copy(update={"max_hours": 0.0})
        order = merged_order(ticket.order, given, steps, changed - since)
    new = changes.with_order(ticket, order)
    if found := differences(ticket.order, new.order, ledger.company):
        changes.store_version(ledger, ticket, replace(new, fingerprint=change.replaced[0]), instant)
        ledger.record(
            order.id, OrderChanged(id=order.id, factory=ledger.open[order.id].factory, changes=found), instant
        )
    return not changed.isdisjoint(since)


def _changed_since(entries: list[HistoryEntry]) -> set[str]:
    """Return the fields that anything but an import has changed. Later imports have been undone already."""
    return {name for entry in entries if not entry.import_id for name in _fields_of(entry)}


def _fields_of(entry: HistoryEntry) -> set[str]:
    found = entry.event.changes if isinstance(entry.event, OrderChanged) else ()
    return {change.field if change.step is None else "operations" for change in found}
