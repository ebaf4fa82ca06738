"""Updating an order that keeps its id."""

import datetime as dt
from dataclasses import replace

from pydantic import ValidationError

from shopfleet_coordinator.decisions.differences import differences, has_other_requirements
from shopfleet_coordinator.decisions.export_time import ExportTime
from shopfleet_coordinator.decisions.fingerprints import fingerprint, is_same
from shopfleet_coordinator.decisions.learning import learnt_for
from shopfleet_coordinator.decisions.moves import check_able
from shopfleet_coordinator.decisions.placement import (
    is_earlier_version,
    new_ticket,
    place_elsewhere,
    put_and_place,
)
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, TooLate
from shopfleet_coordinator.decisions.remaining import is_news, is_overruled, report_remaining, split_remaining
from shopfleet_coordinator.decisions.versions import as_stored
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.staffing import shortage
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.errors import explain
from shopfleet_shared.messages.commands import Sync, Update
from shopfleet_shared.messages.events import FieldChange, OrderChanged


def first_version(ledger: Ledger, command: Update | Sync, instant: float) -> Ticket:
    ticket = new_ticket(ledger, order_of(command), instant)
    return replace(ticket, as_of=command.as_of.timestamp()) if command.as_of else ticket


def order_of(command: Update | Sync) -> Order:
    """Return the open order that a command states, with its finished steps."""
    if command.order is None:
        raise Refused(f"There is no open order {command.id} in this command.")
    finished = command.finished_steps if isinstance(command, Sync) else ()
    return command.order.model_copy(update={"finished_steps": finished}) if finished else command.order


def update(ledger: Ledger, command: Update, instant: float, request: str) -> None:
    id = command.id
    old = ledger.ticket(id)
    as_of = command.as_of.timestamp() if command.as_of else None
    is_repeat = is_same(command.order, old.fingerprint if old else ledger.prefetched.retired[id])
    is_open = id in ledger.open
    if is_repeat and not (is_open and has_other_requirements(ledger.open[id].order, command.order, ledger.company)):
        # Otherwise a version dated between the two would count as newer.
        if old and as_of and as_of > (old.as_of or 0.0):
            ledger.put(replace(old, as_of=as_of), routine=True)
        raise NoChange(f"Order {id} is {old.state if old and old.closed else 'already known'}, and unchanged.")
    if old is None or old.closed is not None:
        raise TooLate(f"Order {id} is {old.state if old else 'closed'}, so it stays as it was.")
    check_is_newer(ledger, old, command, command.order)
    order, left = split_remaining(old, as_stored(ledger, command.order, instant, old.order))
    export = ExportTime(ledger, old, command, instant)
    is_stored_version = command.order.route == old.order.route  # as when only the due date of a dump has been edited
    if left and (is_stored_version or is_overruled(export) or not is_news(old, left, export)):
        left = None
    new = with_order(old, order)
    if not (changes := differences(old.order, new.order, ledger.company)) and not left:
        raise NoChange(f"Order {id} is already known, and unchanged.")
    if changes:
        check_is_newer(ledger, old, command, new.order)

    store_version(ledger, old, replace(new, fingerprint=fingerprint(command.order), as_of=as_of or old.as_of), instant)
    if left:
        changes += report_remaining(ledger, ledger.open[id], left, export, instant)
    record_change(ledger, old, changes, instant, request)


def store_version(ledger: Ledger, old: Ticket, new: Ticket, instant: float, *, routine: bool = False) -> None:
    """Store a ticket that has a new version of its order, and assign it again if need be. A refusal changes nothing."""
    new = replace(new, changed_at=instant, learnt=learnt_for(ledger, new.order))
    is_released_anew = new.order.release != old.order.release
    if is_released_anew:
        new = replace(new, first_day=_first_day(ledger, old, new.order, instant))
    _check_commitments(ledger, old, new, is_released_anew)

    ledger.state.has_revenue |= bool(new.order.revenue)
    is_put_off = is_released_anew and new.first_day > ledger.clocks.today(instant)
    if routine:
        ledger.put(new, routine=True)
    elif is_put_off and new.factory and not new.logs and not new.pin:
        place_elsewhere(ledger, [new], new.factory, instant)
    else:
        put_and_place(ledger, new, instant)


def record_change(
    ledger: Ledger, old: Ticket, changes: tuple[FieldChange, ...], instant: float, request: str | None = None
) -> None:
    id = old.order.id
    event = OrderChanged(id=id, factory=ledger.open[id].factory, changes=changes, request=request)
    replaced = tuple(dict.fromkeys([old.fingerprint, fingerprint(old.order)]))
    ledger.record(id, event, instant, replaced=replaced, before=old.order if ledger.importing else None)


def check_is_newer(ledger: Ledger, ticket: Ticket, command: Update | Sync, version: Order) -> None:
    """Raise TooLate for an outdated version. An earlier version comes back only if it is known to be newer."""
    as_of = command.as_of.timestamp() if command.as_of else None
    if as_of and ticket.as_of:
        is_outdated = as_of < ticket.as_of or (as_of == ticket.as_of and is_earlier_version(ledger, version))
    else:
        made = as_of or command.saved_at or 0.0
        is_outdated = made <= (ticket.changed_at or 0.0) and is_earlier_version(ledger, version)
    if is_outdated and not command.force:
        raise TooLate(f"Order {command.id} has been changed since this version. To go back to it, update with force.")


def _first_day(ledger: Ledger, old: Ticket, order: Order, instant: float) -> dt.date:
    """Return the first day of an updated order. Removing the release date does not reset the time waited."""
    first_day = ledger.clocks.first_day(order, instant)
    return first_day if order.release else min(first_day, old.first_day)


def with_order(ticket: Ticket, order: Order) -> Ticket:
    """Return the ticket with a new version of its order.

    Steps that have started stay on their machines. They are kept even if the new version leaves them out, because an
    export often lists only open work.
    """
    if ticket.logs and bool(order.operations) != bool(ticket.order.operations):
        raise Refused(f"Order {order.id} has started, so it can neither gain a route nor lose its own.")
    if not ticket.logs or not order.operations:
        return replace(ticket, order=order, learnt=None)

    started = ticket.order.operations[: len(ticket.logs)]
    given = {step.step: step for step in order.operations}
    steps = [given.pop(step.step, step) for step in started]
    logs = []
    for index, (step, log) in enumerate(zip(steps, ticket.logs, strict=True)):
        machine = ticket.mode_of(index).machine
        if machine not in step.operation.machines:
            raise Refused(f"Step {step.step} of order {order.id} has started on {machine}, and must stay on it.")
        logs.append(replace(log, machine=machine if len(step.options) > 1 else None))
    if earlier := [number for number in given if (number or 0) < (started[-1].step or 0)]:
        raise Refused(f"Order {order.id} is past step {earlier[0]}. A new step must follow {started[-1].step}.")
    if not given and not ticket.under_way:
        raise Refused(f"Order {order.id} would have no step left to make. To drop the rest, cancel it with force.")
    try:
        fields = order.model_dump(exclude={*BOUNDS, "operations"}, exclude_defaults=True)
        merged = Order.model_validate(fields | {"operations": [*steps, *given.values()]})
    except ValidationError as error:
        raise Refused(" ".join(explain(error))) from None
    return replace(ticket, order=merged, learnt=None, logs=tuple(logs))


def _check_commitments(ledger: Ledger, old: Ticket, ticket: Ticket, is_released_anew: bool) -> None:
    """Refuse a change that would make started or pinned work impossible at its factory, since it cannot move."""
    if ticket.factory is None or not (ticket.logs or ticket.pin):
        return
    order = ticket.order
    factory = ledger.state.factories[ticket.factory].factory
    try:
        check_able(factory, ticket)
        lacking = shortage(factory, order.id, ticket.unfinished)
        if lacking and not shortage(factory, order.id, old.unfinished):
            raise Refused(lacking)
    except Refused as reason:
        raise Refused(f"{reason} It is {'started' if ticket.logs else 'pinned'} there, and cannot move.") from None
    released = instant_of(order.release, ledger.clocks.company.zone) if order.release and is_released_anew else 0.0
    if ticket.logs and released > ticket.logs[0].start:
        raise Refused(f"Order {order.id} has started, and cannot be released after that.")
    if (pin := ticket.pin) and (not ticket.has_step_for(pin) or released > (pin.at or released)):
        raise Refused(f"Order {order.id} is pinned, and this change would break the pin. Unpin it first.")
