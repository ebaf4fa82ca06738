"""What the coordinator cannot settle by itself: a ledger that has been lost, and a clock that has jumped."""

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


def heed_agents(ledger: Ledger, heard: Mapping[str, Heartbeat]) -> None:
    """A coordinator that starts on an empty server takes it for a new one. The agents know better."""
    if ledger.state.loss is None and any(beat.saw_other_ledger for beat in heard.values()):
        note_loss(ledger)


def confirm(ledger: Ledger, command: Confirm, clock_is_doubted: bool, request: str) -> None:
    """The clock is the shell's, which accepts it when it sees the event."""
    is_doubted = clock_is_doubted if command.subject == "clock" else ledger.state.loss == "unconfirmed"
    if not is_doubted:
        raise NoChange(f"The {command.subject} is not in doubt.")
    if command.subject == "ledger":
        ledger.state.loss = "confirmed"
    ledger.emit(Confirmed(subject=command.subject, request=request))
