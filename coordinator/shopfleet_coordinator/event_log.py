"""The coordinator's log: a line for each event that it has committed, and for each alert as it comes and goes."""

import datetime as dt
import logging
from collections.abc import Iterable

import structlog

from shopfleet_coordinator.alerts import Alert
from shopfleet_coordinator.intake import Message
from shopfleet_coordinator.ledger import Effects, Ledger
from shopfleet_shared.domain.changeovers import changeovers_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.spelling import label_warnings
from shopfleet_shared.domain.staffing import requirement_warnings, shortage
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import Sync, Update
from shopfleet_shared.messages.events import (
    DayRewound,
    Event,
    FactoryChanged,
    LedgerLost,
    MessageRejected,
    OperationDone,
    OrderStarted,
    OrderSynced,
    Reported,
    SettingsChanged,
)

UNLOGGED = frozenset({"type", "version", "labels", "first_answer"})
LOGGED_IF_ANY = ("conflicts", "shortened", "outlasted_by")
LOGGED_OTHERWISE = ("factory_silent", "no_coordinator")

log = structlog.get_logger()


class AlertLog:
    def __init__(self) -> None:
        self._raised: set[tuple[str, str | None]] = set()

    def update(self, alerts: Iterable[Alert]) -> None:
        """Log the alerts that have come or gone.

        Two are left out: a silent factory has an event of its own, and a coordinator cannot report its own absence.
        """
        messages = {(it.code, it.factory): it.message for it in alerts if it.code not in LOGGED_OTHERWISE}
        for code, factory in messages.keys() - self._raised:
            log.error("alert_raised", code=code, factory=factory, message=messages[code, factory])
        for cleared, factory in self._raised - messages.keys():
            log.info("alert_cleared", code=cleared, factory=factory)
        self._raised = set(messages)


def log_effects(effects: Effects, messages: Iterable[Message], ledger: Ledger) -> None:
    for event in effects.events:
        fields = {name: value for name, value in vars(event).items() if value is not None and name not in UNLOGGED}
        for name in LOGGED_IF_ANY:
            if fields.get(name) == () and not isinstance(event, OrderSynced):
                del fields[name]
        if "id" in fields:
            fields["order"] = fields.pop("id")
        fields.setdefault("day", _day_of(event, ledger))
        log.log(_level_of(event), event.type, **fields)
    bodies = (message.body.order if isinstance(message.body, Update | Sync) else message.body for message in messages)
    orders = [body for body in bodies if isinstance(body, Order)]
    about_people = requirement_warnings(orders, ledger.company.factories, ledger.company.planning)
    for warning in (*label_warnings(orders), *_unknown_families(orders, ledger), *about_people):
        log.warning("label_doubtful", message=warning)
    if any(isinstance(event, SettingsChanged | FactoryChanged) for event in effects.events):
        _log_unstaffed_work(ledger)


def _log_unstaffed_work(ledger: Ledger) -> None:
    """Log the started and pinned orders that stay at a factory which lacks a person or a tool for them."""
    for name, factory_state in ledger.state.factories.items():
        factory = factory_state.factory
        for id, ticket in ledger.workloads[name].tickets.items() if factory.is_staffed else ():
            if (ticket.logs or ticket.pin) and (reason := shortage(factory, id, ticket.unfinished)):
                kept = f"The order is {'started' if ticket.logs else 'pinned'} there, and is planned all the same."
                log.warning("work_unstaffed", order=id, factory=name, message=f"{reason} {kept}")


def _level_of(event: Event) -> int:
    if isinstance(event, LedgerLost):
        return logging.ERROR
    is_silent = isinstance(event, FactoryChanged) and event.status == "silent"
    has_conflicts = isinstance(event, Reported) and bool(event.conflicts)
    is_warning = is_silent or has_conflicts or isinstance(event, MessageRejected | DayRewound)
    return logging.WARNING if is_warning else logging.INFO


def _unknown_families(orders: Iterable[Order], ledger: Ledger) -> list[str]:
    planning = ledger.company.planning
    table = changeovers_of(planning.changeovers, planning.family)
    first = {family: order.id for order in (orders if table else ()) for family in table.families_of(order)}
    return [
        f"The {table.label} {brief(family)} of order {id} is in no row of the changeover table."
        for family, id in first.items()
        if not table.covers(family)
    ]


def _day_of(event: Event, ledger: Ledger) -> int:
    """Return the day on which an event happened, which for a late report is not today.

    A finish at the very moment of an opening belongs to the day before.
    """
    if isinstance(event, OrderStarted) and event.start_at:
        instant = dt.datetime.fromisoformat(event.start_at).timestamp()
    elif isinstance(event, OperationDone) and event.finish_at:
        instant = dt.datetime.fromisoformat(event.finish_at).timestamp() - 1
    else:
        return ledger.state.day
    return max(ledger.clocks.days.opened_by(instant), 1)
