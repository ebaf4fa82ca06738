"""Idempotency keys. A command that is sent again with the same key gets its first answer, and changes nothing."""

import hashlib

from shopfleet_coordinator.decisions.refusals import Refused
from shopfleet_coordinator.ledger import FirstAnswer, Ledger
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import Command, FloorReport
from shopfleet_shared.messages.events import MessageIgnored


def answer_again(ledger: Ledger, command: Command, request: str) -> bool:
    """Answer a command if it is a retry, and return whether it was one.

    The first event is wrapped instead of published again, because readers of the stream would count it twice.
    """
    if command.key is None or (first := ledger.prefetched.answers.get(command.key)) is None:
        return False
    if first.command != _digest(command):
        raise Refused(f"The key {brief(command.key)} was used for another command. Give each its own.")
    if first.event["type"] == "order_started":
        _check_still_granted(ledger, first)
    reason = "This command has been answered before."
    id = getattr(command, "id", None)
    ledger.emit(MessageIgnored(id=id, reason=reason, first_answer=first.event, request=request))
    return True


def remember(ledger: Ledger, command: Command, request: str) -> None:
    if command.key is None or command.key in ledger.prefetched.answers:
        return
    answer = next(event for event in reversed(ledger.effects.events) if event.request == request)
    first = FirstAnswer(_digest(command), answer.model_dump(mode="json"))
    ledger.prefetched.answers[command.key] = first
    ledger.effects.answers[command.key] = first


def _check_still_granted(ledger: Ledger, first: FirstAnswer) -> None:
    """Refuse unless a start is still in force. A later start, handover, stop or cancellation ends it."""
    id = str(first.event["id"])
    ticket = ledger.open.get(id)
    events = (entry.event for entry in reversed(ledger.prefetched.histories[id]))
    last_start = next((event for event in events if event.type == "order_started"), None)
    if not (ticket and ticket.running and last_start and last_start.request == first.event["request"]):
        raise Refused(f"Order {id} was started with this key, but that work runs no longer.")
    if last_start.operator and ticket.logs[-1].operator != (last_start.operator, last_start.member or 1):
        raise Refused(f"Order {id} was started with this key, but somebody else has taken that work over.")


def _digest(command: Command) -> str:
    """Return a digest of the command, without a report's machine.

    A client fills in the machine from the plan, which may have changed by the time of the retry.
    """
    content = command.model_dump_json(exclude={"machine"} if isinstance(command, FloorReport) else None)
    return hashlib.blake2b(content.encode(), digest_size=8).hexdigest()
