"""The form in which the ledger keeps a version of an order."""

import datetime as dt

from shopfleet_coordinator.decisions.routings import with_routing
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.calendar import DAY, wall_instant
from shopfleet_shared.domain.exports import FinishedStep
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.orders import Order


def as_stored(ledger: Ledger, order: Order, instant: float, earlier: Order | None = None) -> Order:
    """Return an order without its actual hours, and with only the finished step whose wait still counts.

    If the file does not say when that step finished, the time that the `earlier` version has is kept, or else the step
    is assumed to have finished now.
    """
    if order.max_hours and not (order.finished_steps or earlier):
        return order.without_actuals()
    order = with_routing(ledger, order.without_actuals(), earlier)
    if earlier and not order.finished_steps and earlier.route[0].step == order.route[0].step:
        order = order.model_copy(update={"finished_steps": earlier.finished_steps})
    if not order.finished_steps:
        return order
    if (step := order.wait_before) is None:
        return order.model_copy(update={"finished_steps": ()})
    zone = ledger.clocks.company.zone
    known = earlier.wait_before if earlier else None
    finish = known.finish if known and known.step == step.step and not step.finish else step.finish
    moment = dt.datetime.fromtimestamp(finish_instant(finish, ledger.clocks.now(instant), zone), dt.UTC)
    kept = FinishedStep(step=step.step, finish=moment, wait_hours=step.wait_hours)
    return order.model_copy(update={"finished_steps": (kept,)})


def finish_instant(finish: dt.date | None, now: float, zone: dt.tzinfo) -> float:
    """Return when work ended. A bare date stands for the end of that day, unless the day is not over."""
    if isinstance(finish, dt.datetime):
        return instant_of(finish, zone)
    return min(wall_instant(finish, DAY, zone), now) if finish else now
