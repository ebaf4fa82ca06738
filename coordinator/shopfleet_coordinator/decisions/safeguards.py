"""Two faults that a person has to confirm: a ledger that has been lost, and a clock that has jumped."""

from collections.abc import Mapping

from shopfleet_coordinator.decisions.refusals import NoChange
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.messages.commands import Confirm
from shopfleet_shared.messages.events import Confirmed, LedgerLost
from shopfleet_shared.messages.heartbeats import Heartbeat

LEDGER_LOST = (
    "The server has lost data, so work that is done may look open, and no start is granted. Restore the data, or send "
    "the orders and the reports of finished work again. Then run `shopfleet confirm ledger`."
)


def note_loss(ledger: Ledger) -> None:
    if ledger.state.loss != "unconfirmed":
        ledger.state.loss = "unconfirmed"
        ledger.emit(LedgerLost(reason=LEDGER_LOST))


def detect_loss(ledger: Ledger, heard: Mapping[str, Heartbeat]) -> None:
    """Mark the ledger as lost if an agent has seen another one.

    A coordinator that starts on an emptied server cannot tell that server from a new one.
    """
    if ledger.state.loss is None and any(beat.saw_other_ledger for beat in heard.values()):
        note_loss(ledger)


def confirm(ledger: Ledger, command: Confirm, clock_is_suspect: bool, request: str) -> None:
    """Confirm the clock or the ledger. The service owns the clock, and accepts the new time when it sees the event."""
    needs_confirmation = clock_is_suspect if command.subject == "clock" else ledger.state.loss == "unconfirmed"
    if not needs_confirmation:
        raise NoChange(f"The {command.subject} is not in doubt.")
    if command.subject == "ledger":
        ledger.state.loss = "confirmed"
    ledger.emit(Confirmed(subject=command.subject, request=request))
