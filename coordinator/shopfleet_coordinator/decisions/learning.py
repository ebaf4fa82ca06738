"""Giving orders the durations that the learnt model predicts, and recording the actual durations for it."""

import math
from dataclasses import replace
from itertools import chain

from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import LearntRoute, Ticket
from shopfleet_shared.learning.accuracy import Outcome
from shopfleet_shared.learning.model import NoHours, learnt_route
from shopfleet_shared.learning.records import Record, traits_of
from shopfleet_shared.scheduling.problem import OperationKey

REVISED_AT_A_TIME = 200
WORTH_REVISING = math.log(1.1)
"""A learnt duration is revised only if it changes by more than 10%. Smaller changes would unsettle the plans."""


def learnt_for(ledger: Ledger, order: Order) -> LearntRoute | None:
    try:
        return learnt_route(order, ledger.model)
    except NoHours as error:
        raise Refused(str(error)) from None


def revise_some(ledger: Ledger) -> None:
    """Estimate some more open orders by a newly fitted model.

    An order for which the model has no hours keeps its last estimate.
    """
    ids = ledger.unrevised[-REVISED_AT_A_TIME:]
    del ledger.unrevised[-REVISED_AT_A_TIME:]
    for ticket in filter(None, map(ledger.open.get, reversed(ids))):
        try:
            learnt = learnt_route(ticket.order, ledger.model)
        except NoHours:
            continue
        if _differ(ticket.learnt, learnt):
            ledger.put(replace(ticket, learnt=learnt))


def _differ(old: LearntRoute | None, new: LearntRoute | None) -> bool:
    if old is None or new is None:
        return old is not new
    durations = zip(chain(*old), chain(*new), strict=True)
    figures = (pair for one, other in durations for pair in zip(one.bounds, other.bounds, strict=True))
    return any(abs(math.log(one / other)) > WORTH_REVISING for one, other in figures)


def note_outcome(ledger: Ledger, ticket: Ticket, speed: float) -> None:
    """Record the measured duration of the operation that has just been done."""
    log = ticket.logs[-1]
    if not log.actual_hours or ledger.company.clock == "replay":
        return
    index = len(ticket.logs) - 1
    machine, predicted = ticket.whole_mode_of(index)
    alternatives = list(traits_of(ticket.order, ledger.company.learning.like))[index]
    traits = next(traits for traits in alternatives if traits.machine == machine)
    key = _last_key(ticket)
    record = Record(key.id, key.step, traits, log.actual_hours * speed, log.finish)
    ledger.effects.outcomes[key] = Outcome(record, predicted.bounds, ends_order=not ticket.unfinished)


def forget_outcome(ledger: Ledger, ticket: Ticket) -> None:
    ledger.effects.outcomes[_last_key(ticket)] = None


def _last_key(ticket: Ticket) -> OperationKey:
    return OperationKey(ticket.order.id, ticket.order.route[len(ticket.logs) - 1].step)
