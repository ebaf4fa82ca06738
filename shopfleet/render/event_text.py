"""Events in sentences, for the terminal and for the pages."""

import shlex
from collections.abc import Sequence

from pydantic import JsonValue

from shopfleet.queries.history import OrderSubmitted
from shopfleet.wording import amount, counted, label_text, listed_briefly, moment, unit_name
from shopfleet_shared.messages import events
from shopfleet_shared.words import figure

LONGEST_VALUE = 40
MOST_NAMED = 100


def describe_event(event: events.Event | OrderSubmitted) -> str:
    """Describe an event in a few sentences."""
    text = _describe_order_event(event)
    if isinstance(event, events.Reported):
        operator = [f"Operator: {person_name(event.operator, event.member)}."] if event.operator else []
        return " ".join([text, *operator, *event.conflicts])
    return text


def person_name(operator: str | None, member: int | None) -> str:
    return f"{operator} {member}" if member else operator or ""


def _describe_order_event(event: events.Event | OrderSubmitted) -> str:
    match event:
        case OrderSubmitted():
            return f"{event.id} is submitted."
        case events.OrderStarted():
            unit = event.machine and unit_name(event.machine, event.unit, event.unit > 1)
            place = f"{event.factory} on {unit}" if unit else event.factory
            verb = "went on" if event.resumed else "started"
            return f"{_subject(event.id, event.step)} {verb} at {place}, {moment(event.start_at)}."
        case events.OperationDone():
            return f"{_subject(event.id, event.step)} is done, {moment(event.finish_at)}, {_took(event)}."
        case events.OrderPaused():
            cause = f" for {event.by}" if event.by else ""
            left = f"with {figure(event.remaining_hours)} hours left"
            return f"{_subject(event.id, event.step)} is paused{cause}, {moment(event.paused_at)}, {left}."
        case events.ProgressReported():
            return f"{_subject(event.id, event.step)} has {figure(event.remaining_hours)} hours left."
        case events.ReportUndone():
            return f"The last {event.undone} is undone. {_subject(event.id, event.step)} is now {event.work}."
        case events.OrderChanged():
            return f"{event.id} is changed: {changes_text(event.changes) or 'only the labels of its steps'}."
        case events.OrderSynced():
            return f"{event.id} is in step with the export. {' '.join(event.conflicts)}".strip()
        case events.OrderCancelled():
            return f"{event.id} is cancelled."
        case events.OrderAssigned():
            return f"{event.id} has gone {f'from {event.moved_from} ' if event.moved_from else ''}to {event.factory}."
        case events.OrderWaiting():
            return f"{event.id} waits. {event.reason}"
        case events.OrderPinned():
            when = f"to {moment(event.pinned_at)}" if event.pinned_at else "as next"
            return f"{_subject(event.id, event.step)} is pinned {when}, {_place(event.factory, event.machine)}."
        case events.OrderUnpinned():
            return f"{event.id} is no longer pinned."
        case events.MessageRejected():
            return event.reason
        case events.MessageIgnored():
            return f"{event.reason} Nothing has changed."
    return _describe_company_event(event)


def _describe_company_event(event: events.Event) -> str:
    match event:
        case events.Rebalanced(moved=0):
            return "No move pays. Nothing has changed."
        case events.Rebalanced():
            gain = f"saves about {amount(event.saving)}" if event.saving > 0 else "costs more, but ends work sooner"
            return f"Moved {counted(event.moved, 'order')}, which {gain}."
        case events.DowntimeChanged() | events.AbsenceChanged():
            return _describe_entry(event)
        case events.DayOpened():
            return f"Day {event.day} is open: {event.date:%a %d %b %Y}."
        case events.ReplanRequested():
            return f"Planned again: {', '.join(event.factories) or 'no factory, as all are silent'}."
        case events.FactoryChanged(status="down"):
            return f"{event.factory} is down. Its orders have been taken from it, unless they are started or pinned."
        case events.FactoryChanged():
            return f"{event.factory} is {event.status}."
        case events.ImportUndone():
            source = f" of {event.source}" if event.source else ""
            orders = f"{counted(len(event.restored), 'order')} restored and {len(event.withdrawn):,} withdrawn"
            named = (("Restored", event.restored), ("Withdrawn", event.withdrawn))
            lists = (f"{heading}: {listed_briefly(ids, MOST_NAMED)}." for heading, ids in named if ids)
            kept = (f"{id} is not wholly taken back. {reason}" for id, reason in event.kept.items())
            return " ".join(
                [f"The import{source} on {moment(event.imported_at)} is undone, with {orders}.", *lists, *kept]
            )
        case events.SettingsChanged():
            return "The settings have changed, and the factories plan again."
        case events.Confirmed():
            return "The server's clock now counts." if event.subject == "clock" else "Starts are granted again."
    return event.type


def _describe_entry(event: events.DowntimeChanged | events.AbsenceChanged) -> str:
    span = f"from {moment(event.from_at)} until {moment(event.until_at)}"
    if isinstance(event, events.DowntimeChanged):
        machine = event.machine and unit_name(event.machine, event.unit or 1, event.unit is not None)
        place = _place(event.factory, machine)
        text = f"No work is planned {place} {span}." if event.until_at else f"The downtime {place} is cleared."
    else:
        who = f"{person_name(event.operator, event.member)} at {event.factory}"
        subject = f"All {event.people} people of {who} are" if event.people > 1 else f"{who} is"
        text = f"{subject} away {span}." if event.until_at else f"The absence of {who} is cleared."
    number = [f"That is entry {event.entry}."] if event.entry and event.until_at else []
    shortened = (_describe_shortened(event, old) for old in event.shortened)
    longer = (f"Entry {it.entry} still holds until {moment(it.until_at)}." for it in event.outlasted_by)
    return " ".join([text, *number, *shortened, *longer])


def _describe_shortened(event: events.DowntimeChanged | events.AbsenceChanged, old: events.OtherEntry) -> str:
    """Say what became of an entry, and give the command that restores it."""
    if isinstance(event, events.DowntimeChanged):
        words = ["downtime", event.factory, event.machine]
    else:
        words = ["absence", event.factory, event.operator]
    if old.ends_at:
        words += ["--entry", str(old.entry)]
    else:
        words += ["--add", *(["--unit", str(old.unit)] if old.unit else [])]
        words += ["--member", str(old.member)] if old.member else []
    words += ["--from", old.from_at, "--until", old.until_at]
    outcome = "is dropped" if old.ends_at is None else f"ends {moment(old.ends_at)} instead"
    if old.ends_at == old.until_at:
        outcome = "begins later"
    return (
        f"Entry {old.entry}, from {moment(old.from_at)} until {moment(old.until_at)}, {outcome}. "
        f"To restore it: `shopfleet {shlex.join(filter(None, words))}`."
    )


def _subject(id: str, step: int | None) -> str:
    return id if step is None else f"Step {step} of {id}"


def _place(factory: str, machine: str | None) -> str:
    return f"on {machine} at {factory}" if machine else f"at {factory}"


def _took(event: events.OperationDone) -> str:
    text = f"after {figure(event.actual_hours)} hour{'' if event.actual_hours == 1 else 's'}"
    if not event.measured:
        text += " (assumed)"
    return f"{text}, which is outside its bounds" if event.outside_bounds else text


def changes_text(changes: Sequence[events.FieldChange]) -> str:
    return "; ".join(map(_change, changes))


def _change(change: events.FieldChange) -> str:
    if change.field == "step":
        return f"step {change.step} {'added' if change.before is None else 'removed'}"
    name = change.field if change.step is None else f"step {change.step} {change.field}"
    return f"{name} {_value(change.field, change.before)} → {_value(change.field, change.after)}"


def _value(field: str, value: JsonValue) -> str:
    if isinstance(value, float):
        return f"{value:,.10g}"
    if field == "hours" and isinstance(value, list):
        return "/".join(_value(field, hours) for hours in value)
    if field == "factories" and isinstance(value, list) and value:
        value = " or ".join(map(str, value))
    text = "none" if value in (None, []) else label_text(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."
