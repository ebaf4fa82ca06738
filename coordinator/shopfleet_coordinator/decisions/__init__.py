"""What the coordinator decides: functions of the ledger and the messages alone, with no I/O and no clock."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from shopfleet_coordinator.decisions import (
    changes,
    days,
    downtime,
    factories,
    freshness,
    interruptions,
    learning,
    moves,
    pinning,
    placement,
    retries,
    safeguards,
    setup,
    shop_floor,
    undoing,
)
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, TooLate
from shopfleet_coordinator.decisions.setup import configure
from shopfleet_coordinator.intake import Malformed, Message
from shopfleet_coordinator.ledger import Effects, Ledger, Rejection
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import Command, Confirm, Update
from shopfleet_shared.messages.events import MessageIgnored, MessageRejected
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.messages.payloads import LARGEST_MESSAGE

__all__ = ["configure", "decide"]

Decision = Callable[[Ledger, Any, float, str], None]
"""It is given the command, the instant and the request's id."""

FROM_WHEN_TAKEN: dict[str, Decision] = {
    "start": shop_floor.start,
    "done": shop_floor.done,
    "cancel": shop_floor.cancel,
    "pause": interruptions.pause,
    "progress": interruptions.progress,
    "downtime": downtime.set_downtime,
}
"""Reports count from when Redis took them, however long they then waited in the queue."""
FROM_NOW: dict[str, Decision] = {
    "update": changes.update,
    "undo": undoing.undo,
    "pin": pinning.pin,
    "unpin": pinning.unpin,
    "move": moves.move,
    "rebalance": moves.rebalance,
    "open_day": days.open_day,
    "replan": days.replan,
    "set_policy": setup.set_policy,
    "factory_down": factories.set_factory,
    "factory_up": factories.set_factory,
}


def decide(
    ledger: Ledger,
    messages: Sequence[Message],
    instant: float,
    heard: Mapping[str, Heartbeat] | None = None,
    clock_is_doubted: bool = False,
) -> Effects:
    """Apply messages in order at `instant`. Each gets one event that carries its request id."""
    if heard is not None:
        safeguards.heed_agents(ledger, heard)
        factories.observe(ledger, heard, instant)
    handler = _MessageHandler(ledger, instant, clock_is_doubted)
    for message in messages:
        handler.handle(message)
    handler.place_arrivals()
    learning.revise_some(ledger)
    if not clock_is_doubted:
        days.follow_calendar(ledger, instant)
    ledger.send_all(instant)
    freshness.replan_changed(ledger, instant, len(messages))
    return ledger.take_effects(instant)


class _MessageHandler:
    """New orders that follow each other are assigned as one batch."""

    def __init__(self, ledger: Ledger, instant: float, clock_is_doubted: bool) -> None:
        self.ledger = ledger
        self.instant = instant
        self.clock_is_doubted = clock_is_doubted
        self.arrived: dict[str, str] = {}
        """The request of each order that is yet to be placed."""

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
                self._obey(body, message)
        except NoChange as reason:
            differs = isinstance(reason, TooLate)
            ledger.emit(MessageIgnored(id=message.order_id, reason=str(reason), differs=differs, request=request))
        except Refused as reason:
            payload = message.payload[:LARGEST_MESSAGE].decode(errors="backslashreplace")
            ledger.effects.rejections.append(Rejection(request, str(reason), payload, len(message.payload)))
            ledger.state.rejected += 1
            ledger.emit(MessageRejected(id=message.order_id, reason=str(reason), request=request))
        ledger.sender = None

    def _obey(self, command: Command, message: Message) -> None:
        ledger = self.ledger
        if isinstance(command, Update) and not placement.is_known(ledger, command.id):
            ledger.put(changes.first_version(ledger, command, message.instant))
            self.arrived[command.id] = message.request
            return
        if not isinstance(command, Update) or command.id in self.arrived:
            self.place_arrivals()
        if isinstance(command, Confirm):
            safeguards.confirm(ledger, command, self.clock_is_doubted, message.request)
        elif command.type in FROM_WHEN_TAKEN:
            FROM_WHEN_TAKEN[command.type](ledger, command, message.instant, message.request)
        else:
            FROM_NOW[command.type](ledger, command, self.instant, message.request)
