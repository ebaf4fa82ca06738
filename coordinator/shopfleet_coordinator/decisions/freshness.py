"""Asking for a plan soon after a backlog has changed, once for all the changes that come together."""

from shopfleet_coordinator.ledger import Ledger

QUIET_SECONDS = 0.5
GATHERING_SECONDS = 2.0
"""Changes that keep coming are gathered for so long."""
FLOOD = 500
FLOOD_SECONDS = 60.0
"""While batches have so many messages, a plan would be out of date before it was made, and would slow the intake."""


def replan_changed(ledger: Ledger, instant: float, messages: int) -> None:
    company = ledger.company
    if company.clock != "calendar" or not company.planning.auto_replan:
        return
    for name, factory_state in ledger.state.factories.items():
        if (pending := factory_state.pending) is None or factory_state.silent:
            continue
        age = abs(instant - pending.first)  # the clock may have been set back
        is_quiet = abs(instant - pending.last) >= QUIET_SECONDS
        is_due = age >= FLOOD_SECONDS if messages >= FLOOD else is_quiet or age >= GATHERING_SECONDS
        if is_due:
            ledger.request_plan(name, instant, None, only_if_outdated=pending.only_reports)
