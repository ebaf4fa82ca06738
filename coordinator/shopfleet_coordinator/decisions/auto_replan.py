"""Asking for a plan soon after a backlog has changed. Changes that come close together cause only one plan."""

from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import PendingChanges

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
    factory_states = ledger.state.factories
    pending = {name: it.pending for name, it in factory_states.items() if it.pending and not it.silent}
    due = {name: changes.only_reports for name, changes in pending.items() if _is_due(changes, instant, messages)}
    if not all(due.values()) or (ledger.waiting_changes and _is_due(ledger.waiting_changes, instant, messages)):
        foresee(ledger, instant)
    for name, only_reports in due.items():
        ledger.request_plan(name, instant, None, only_if_outdated=only_reports and name not in ledger.must_plan)


def _is_due(pending: PendingChanges, instant: float, messages: int) -> bool:
    age = abs(instant - pending.first)  # the clock may have been set back
    is_quiet = abs(instant - pending.last) >= QUIET_SECONDS
    return age >= BULK_SECONDS if messages >= BULK_MESSAGES else is_quiet or age >= GATHERING_SECONDS
