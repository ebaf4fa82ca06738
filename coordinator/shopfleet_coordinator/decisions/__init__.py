"""What the coordinator decides: functions of the ledger and the messages alone, with no I/O and no clock."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from shopfleet_coordinator.decisions import (
    auto_replan,
    changes,
    days,
    downtime,
    factories,
    interruptions,
    learning,
    moves,
    pinning,
    placement,
    retries,
    safeguards,
    setup,
    shop_floor,
    syncing,
    undoing,
    upcoming,
)
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, TooLate
from shopfleet_coordinator.decisions.setup import configure
from shopfleet_coordinator.decisions.syncing import imports
from shopfleet_coordinator.intake import Malformed, Message
from shopfleet_coordinator.ledger import Effects, Ledger, Rejection
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages import commands
from shopfleet_shared.messages.commands import Command, Confirm, Sync, Update
from shopfleet_shared.messages.events import MessageIgnored, MessageRejected
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.messages.payloads import LARGEST_MESSAGE

__all__ = ["configure", "decide"]

C = TypeVar("C", bound=Command)
HANDLERS: dict[type, Callable[..., None]] = {}
REPORTS = (commands.FloorReport, commands.Cancel, commands.SetDowntime, commands.SetAbsence)
"""These commands count from the time at which Redis received them, however long they then waited in the queue."""


def _register(kind: type[C], handler: Callable[[Ledger, C, float, str], None]) -> None:
    """Name the handler of a type of command. A handler gets the ledger, the command, the instant and the request id."""
    HANDLERS[kind] = handler


_register(commands.Start, shop_floor.start)
_register(commands.Done, shop_floor.done)
_register(commands.Cancel, shop_floor.cancel)
_register(commands.Pause, interruptions.pause)
_register(commands.Progress, interruptions.progress)
_register(commands.SetDowntime, downtime.set_downtime)
_register(commands.SetAbsence, downtime.set_absence)
_register(commands.Update, changes.update)
_register(commands.Sync, syncing.sync)
_register(commands.UndoImport, imports.undo_import)
_register(commands.Undo, undoing.undo)
_register(commands.SetPin, pinning.pin)
_register(commands.Unpin, pinning.unpin)
_register(commands.MoveOrder, moves.move)
_register(commands.Rebalance, moves.rebalance)
_register(commands.OpenDay, days.open_day)
_register(commands.Replan, days.replan)
_register(commands.SetPolicy, setup.set_policy)
_register(commands.SetFactory, factories.set_factory)


def decide(
    ledger: Ledger,
    messages: Sequence[Message],
    instant: float,
    heard: Mapping[str, Heartbeat] | None = None,
    clock_is_suspect: bool = False,
) -> Effects:
    """Apply the messages in order at `instant`. Each message is answered by one event that carries its request id."""
    if heard is not None:
        safeguards.detect_loss(ledger, heard)
        factories.observe(ledger, heard, instant)
    handler = _MessageHandler(ledger, instant, clock_is_suspect)
    for message in messages:
        handler.handle(message)
    handler.place_arrivals()
    learning.revise_some(ledger)
    if not clock_is_suspect:
        days.follow_calendar(ledger, instant)
    if ledger.must_plan:
        upcoming.foresee(ledger, instant)
    ledger.send_all(instant)
    auto_replan.replan_changed(ledger, instant, len(messages))
    return ledger.take_effects(instant)


class _MessageHandler:
    """Applies messages one by one, and collects consecutive new orders so that they are assigned as one batch."""

    def __init__(self, ledger: Ledger, instant: float, clock_is_suspect: bool) -> None:
        self.ledger = ledger
        self.instant = instant
        self.clock_is_suspect = clock_is_suspect
        self.arrived: dict[str, str] = {}
        """The request id of each new order that has not been assigned yet, by order id."""

    def handle(self, message: Message) -> None:
        body = message.body
        if isinstance(body, Order | Malformed) or body.key is None:
            self._answer(message)
            return
        self.place_arrivals()
        self._answer(message)
        self.place_arrivals()
        retries.remember(self.ledger, body, message.request)

    def place_arrivals(self) -> None:
        ledger = self.ledger
        if self.arrived and ledger.company.clock != "replay":
            placement.place(ledger, [ledger.open[id] for id in self.arrived], self.instant, self.arrived)
        self.arrived = {}

    def _answer(self, message: Message) -> None:
        ledger = self.ledger
        body = message.body
        request = message.request
        ledger.sender = message.by
        try:
            if isinstance(body, Malformed):
                raise Refused(body.reason)
            if isinstance(body, Order):
                ledger.put(placement.new_ticket(ledger, body, message.instant))
                self.arrived[body.id] = request
            elif not retries.answer_again(ledger, body, request):
                self._execute(body, message)
        except NoChange as reason:
            differs = isinstance(reason, TooLate)
            ledger.emit(MessageIgnored(id=message.order_id, reason=str(reason), differs=differs, request=request))
        except Refused as reason:
            payload = message.payload[:LARGEST_MESSAGE].decode(errors="backslashreplace")
            ledger.effects.rejections.append(Rejection(request, str(reason), payload, len(message.payload)))
            ledger.state.rejected += 1
            ledger.emit(MessageRejected(id=message.order_id, reason=str(reason), request=request))
        ledger.sender = ledger.importing = None

    def _execute(self, command: Command, message: Message) -> None:
        ledger = self.ledger
        if isinstance(command, Sync):
            imports.continue_import(ledger, command)
        if isinstance(command, Update | Sync) and command.order and not placement.is_known(ledger, command.id):
            ledger.put(changes.first_version(ledger, command, message.instant))
            self.arrived[command.id] = message.request
            if isinstance(command, Sync):
                imports.note_order(ledger, command, self.instant, is_new=True)
            return
        if not isinstance(command, Update | Sync) or command.id in self.arrived:
            self.place_arrivals()
        if isinstance(command, Confirm):
            safeguards.confirm(ledger, command, self.clock_is_suspect, message.request)
        else:
            instant = message.instant if isinstance(command, REPORTS) else self.instant
            HANDLERS[type(command)](ledger, command, instant, message.request)
