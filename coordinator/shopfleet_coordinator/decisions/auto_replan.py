"""Asking for a plan soon after a backlog has changed. Changes that come close together cause only one plan."""

from shopfleet_coordinator.ledger import Ledger

QUIET_SECONDS = 0.5
GATHERING_SECONDS = 2.0
"""If changes keep coming, a plan is asked for this long after the first of them."""
BULK_MESSAGES = 500
BULK_SECONDS = 60.0
"""While batches have at least `BULK_MESSAGES` messages, a plan is asked for only this often.

Such a plan is out of date before it is made, and slows the intake.
"""


def replan_changed(ledger: Ledger, instant: float, messages: int) -> None:
    company = ledger.company
    if company.clock != "calendar" or not company.planning.auto_replan:
        return
    for name, factory_state in ledger.state.factories.items():
        if (pending := factory_state.pending) is None or factory_state.silent:
            continue
        age = abs(instant - pending.first)  # the clock may have been set back
        is_quiet = abs(instant - pending.last) >= QUIET_SECONDS
        is_due = age >= BULK_SECONDS if messages >= BULK_MESSAGES else is_quiet or age >= GATHERING_SECONDS
        if is_due:
            ledger.request_plan(name, instant, None, only_if_outdated=pending.only_reports)
