"""Turning an entry of the orders stream into an order, a command, or the reason why it is neither."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from shopfleet_shared.domain.fields import FORMAT_VERSION, LONGEST_NAME
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.timed import with_hours_optional
from shopfleet_shared.errors import brief, explain
from shopfleet_shared.messages.commands import COMMAND, Command
from shopfleet_shared.messages.payloads import LARGEST_MESSAGE, decode


@dataclass(frozen=True)
class Malformed:
    reason: str
    id: str | None = None


@dataclass(frozen=True)
class Message:
    request: str
    instant: float
    body: Order | Command | Malformed
    payload: bytes = b""
    by: str | None = None
    """The name of the sender, if the message gives one."""

    @property
    def order_id(self) -> str | None:
        """The id of the order that the message holds or refers to."""
        return getattr(self.body, "id", None)


def read_message(request: str, fields: Mapping[bytes, bytes], now: float) -> Message:
    """Parse an entry of the stream.

    `request` is the entry's id, which holds the millisecond at which Redis received the entry, unless the producer
    chose the id.
    """
    kinds = [kind for kind in (b"order", b"command") if kind in fields]
    payload = fields[kinds[0]] if len(kinds) == 1 else b" ".join(b"%b %b" % field for field in fields.items())
    body: Order | Command | Malformed
    if len(kinds) != 1:
        body = Malformed('The message must have one field named "order" or "command".')
    elif (version := fields.get(b"version", b"1")) not in (b"%d" % known for known in range(1, FORMAT_VERSION + 1)):
        body = Malformed(f"Format version {brief(version.decode(errors='replace'))} is unknown. Upgrade shopfleet.")
    elif (size := sum(map(len, fields.values()))) > LARGEST_MESSAGE:
        body = Malformed(f"The message has {size:,} bytes. The limit is {LARGEST_MESSAGE:,} (64 KiB).")
    else:
        body = _validate(kinds[0], payload)
    by = fields[b"by"][:LONGEST_NAME].decode(errors="replace") if b"by" in fields else None
    return Message(request, min(int(request.partition("-")[0]) / 1000, now), body, payload, by)


def _validate(kind: bytes, payload: bytes) -> Order | Command | Malformed:
    try:
        data = decode(payload)
    except ValueError as error:
        return Malformed(str(error))
    try:
        return _parsed(kind, data)
    except ValidationError as error:
        order = data.get("order") if kind == b"command" else None
        id = (order if isinstance(order, dict) else data).get("id")
        return Malformed(" ".join(explain(error)[:10]), id[:200] if isinstance(id, str) else None)
    except Exception as error:  # whatever trips validation must not block the messages behind it
        return Malformed(f"The message cannot be read: {error!r}.")


def _parsed(kind: bytes, data: dict[str, Any]) -> Order | Command:
    """Validate an order or a command. Missing hours pass here, because the decisions may supply learnt ones."""
    if kind == b"order":
        return Order.model_validate(with_hours_optional(data))
    return COMMAND.validate_python({**data, "order": with_hours_optional(data["order"])} if data.get("order") else data)
