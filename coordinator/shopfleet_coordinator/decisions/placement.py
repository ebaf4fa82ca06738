"""Taking orders in, and giving the released ones to factories."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from shopfleet_coordinator.decisions.fingerprints import fingerprint, fingerprints, is_same
from shopfleet_coordinator.decisions.learning import learnt_for
from shopfleet_coordinator.decisions.refusals import NoChange, Refused
from shopfleet_coordinator.decisions.upcoming import assignments
from shopfleet_coordinator.decisions.versions import as_stored
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.spelling import machine_hint
from shopfleet_shared.domain.staffing import why_unstaffed
from shopfleet_shared.domain.tickets import Submission, Ticket, until_released
from shopfleet_shared.messages.events import BatchAssigned, OrderAssigned, OrderWaiting, RunnerUp


def is_known(ledger: Ledger, id: str) -> bool:
    ticket = ledger.ticket(id)
    return not ticket.withdrawn if ticket else id in ledger.prefetched.retired


def is_earlier_version(ledger: Ledger, order: Order) -> bool:
    earlier = {known for entry in ledger.prefetched.histories[order.id] for known in entry.replaced}
    return bool(earlier) and not earlier.isdisjoint(fingerprints(order))


def new_ticket(ledger: Ledger, order: Order, instant: float) -> Ticket:
    """Return the ticket of a new order, or raise if its id is known. The caller puts the ticket in the ledger."""
    known = ledger.ticket(order.id)
    known_fingerprint = known.fingerprint if known else ledger.prefetched.retired.get(order.id)
    if known_fingerprint is not None and not (known and known.withdrawn):
        if not is_same(order, known_fingerprint):
            if is_earlier_version(ledger, order):
                raise NoChange(f"Order {order.id} is already known, and has been changed since this version.")
            is_open = known is not None and known.closed is None
            remedy = "To change it, use submit --update." if is_open else "It is closed: use a new id."
            raise Refused(f"Order {order.id} is already known with other content. {remedy}")
        if known and known.state == "cancelled":
            raise NoChange(f"Order {order.id} is already known. It is cancelled: undo that, or use a new id.")
        raise NoChange(f"Order {order.id} is already known.")
    stored = as_stored(ledger, order, instant)
    learnt = learnt_for(ledger, stored)
    state = ledger.state
    state.arrivals += 1
    if order.revenue and not state.has_revenue:
        state.has_revenue = True
    first_day = ledger.clocks.first_day(order, instant)
    sent = Submission(ledger.sender, instant) if ledger.sender else None
    if known:
        state.cancelled -= 1
    return Ticket(stored, state.arrivals, first_day, fingerprint(order), learnt=learnt, sent=sent, received=instant)


def place(
    ledger: Ledger,
    tickets: Iterable[Ticket],
    instant: float,
    requests: Mapping[str, str],
    moved_from: str | None = None,
) -> set[str]:
    """Assign together the tickets that are released and can be made. Return the factories that got any."""
    open_to_orders = ledger.candidates(instant)
    today = ledger.clocks.today(instant)
    ready = []
    for ticket in tickets:
        order = ticket.order
        if order.release and ticket.first_day > today:
            reason = until_released(order)
        elif not any(candidate.site.factory.can_make(order) for candidate in open_to_orders):
            reason = why_no_factory(ledger.state, order)
        else:
            ready.append(ticket)
            continue
        if reason != ticket.reason:
            ledger.put(replace(ticket, reason=reason, likely_factory=None))
            _announce(
                ledger, OrderWaiting(id=order.id, reason=reason, request=requests.get(order.id)), moved_from, instant
            )
    if not ready:
        return set()

    names = [candidate.site.name for candidate in open_to_orders]
    received = set()
    for part, result in assignments(ledger, open_to_orders, ready, instant):
        for ticket, chosen, costs in zip(part, result.choice.tolist(), result.added_cost.tolist(), strict=True):
            ledger.put(ticket.assigned_to(names[chosen]))
            event = assigned(ticket, names, costs, chosen, moved_from, requests.get(ticket.order.id))
            _announce(ledger, event, moved_from, instant)
        ledger.emit(
            BatchAssigned(
                day=ledger.state.day,
                orders=len(part),
                criterion=ledger.company.planning.criterion,
                value=result.value,
                bound=result.bound,
            )
        )
        received |= {names[chosen] for chosen in result.choice.tolist()}
    return received


def assigned(
    ticket: Ticket,
    names: Sequence[str],
    costs: Sequence[float],
    chosen: int,
    moved_from: str | None,
    request: str | None,
) -> OrderAssigned:
    return OrderAssigned(
        id=ticket.order.id,
        factory=names[chosen],
        added_cost=costs[chosen],
        runner_up=runner_up(names, costs, chosen),
        moved_from=moved_from,
        request=request,
    )


def _announce(ledger: Ledger, event: OrderAssigned | OrderWaiting, moved_from: str | None, instant: float) -> None:
    """Emit the event, and add it to the order's history only if the order has been taken from a factory."""
    if moved_from:
        ledger.record(event.id, event, instant)
    else:
        ledger.emit(event)


def may_stay(ledger: Ledger, ticket: Ticket) -> bool:
    """Return whether an order may stay at its factory. Started and pinned work always stays."""
    factory_state = ledger.state.factories[ticket.factory or ""]
    return bool(ticket.logs or ticket.pin) or (not factory_state.down and factory_state.factory.can_make(ticket.order))


def place_elsewhere(ledger: Ledger, tickets: Iterable[Ticket], source: str, instant: float) -> None:
    """Take orders from their factory and assign them again. The factories that receive them plan at once."""
    moving = [replace(ticket, state="waiting", factory=None) for ticket in tickets]
    for ticket in moving:
        ledger.put(ticket)
    ledger.must_plan.update(place(ledger, moving, instant, {}, moved_from=source))


def put_and_place(ledger: Ledger, ticket: Ticket, instant: float) -> None:
    """Store a changed open ticket, and assign it if it has no factory or may not stay at its factory."""
    ledger.put(ticket)
    if ticket.factory is None:
        place(ledger, [ticket], instant, {})
    elif not may_stay(ledger, ticket):
        place_elsewhere(ledger, [ticket], ticket.factory, instant)


def runner_up(names: Sequence[str], costs: Sequence[float], chosen: int) -> RunnerUp | None:
    others = list(costs)
    others[chosen] = math.inf
    cost = min(others)
    return RunnerUp(names[others.index(cost)], cost) if cost < math.inf else None


def place_waiting(ledger: Ledger, instant: float) -> set[str]:
    return place(ledger, sorted(ledger.waiting.values(), key=lambda ticket: ticket.arrival), instant, {})


def why_no_factory(state: LedgerState, order: Order) -> str:
    factory_states = state.factories
    if able := [f"{name} is {it.status}" for name, it in factory_states.items() if it.factory.can_make(order)]:
        return f"No factory that can make it is up: {', '.join(able)}."
    if not any(not order.factories or name in order.factories for name in factory_states):
        named = f" named {' or '.join(order.factories)}" if order.factories else ""
        return f"No factory{named} has registered."
    factories = [it.factory for it in factory_states.values()]
    if reason := why_unstaffed(order, factories):
        return reason
    return f"No factory that may make it has every machine on its route.{machine_hint(order, factories)}"
