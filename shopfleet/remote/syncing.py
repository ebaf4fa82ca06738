"""Brings a running system in step with an export. Every sync is first decided on a copy of the ledger.

So a fault is found before anything has changed, and only the orders that differ are sent. Each of those is a command of
its own, and a repeat changes nothing, so a sync that was cut short is completed by running it again.
"""

import datetime as dt
import math
import secrets
from collections.abc import Container
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal, get_args

from shopfleet.queries.dry_run import copy_of_ledger, decide_on_copy
from shopfleet.reading.exported import Export
from shopfleet.remote.connection import Connection
from shopfleet.remote.receipts import Receipt
from shopfleet.remote.responses import Response
from shopfleet_coordinator.decisions.syncing import is_unchanged
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.exports import ClosedOrder
from shopfleet_shared.domain.fields import LONGEST_NAME
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.messages import payloads
from shopfleet_shared.messages.commands import Sync, UndoImport
from shopfleet_shared.messages.events import MessageRejected

Missing = Literal["keep", "done", "cancel"]
FEWEST_TO_ASK_ABOUT = 5
"""A sync that closes fewer orders than this never asks first, however small the order book is."""
CAME_IN_LATER = "It came in after the export was made."
PASSED_OVER = "It has rows that are hidden or filtered out."
SAME_SUBMISSION_SECONDS = 0.5


@dataclass(frozen=True)
class SyncOptions:
    missing: Missing = "keep"
    force: bool = False
    as_of: dt.datetime | None = None
    """When the export was made. A time with no zone is in the company's zone."""
    saved_at: float | None = None
    source: str | None = None

    def __post_init__(self) -> None:
        if self.missing not in get_args(Missing):
            raise InputError(f"missing must be keep, done or cancel, not {brief(self.missing)}.")
        if not isinstance(self.as_of, dt.datetime | None):
            raise InputError(f"as_of must be a datetime, not {brief(self.as_of)}.")


class Syncing:
    """One sync. Making the object changes nothing, and raises InputError if the export has a fault."""

    def __init__(self, connection: Connection, export: Export, options: SyncOptions) -> None:
        self._connection = connection
        with connection.view() as view:
            ledger = copy_of_ledger(view)
            self._open_before = len(ledger.open)
            draft = SyncCommands(ledger, export, options)
            answers = decide_on_copy(view, draft.commands, ledger).answers
        self._receipts = draft.receipts
        for command, answer in zip(draft.commands, answers, strict=True):
            self._receipts[command.id] = self._receipts[command.id].answered(answer)
        if faults := [receipt.reason or receipt.id for receipt in self.preview if receipt.outcome == "rejected"]:
            raise InputError(*faults)
        self._commands = [it for it in draft.commands if self._receipts[it.id].outcome not in ("repeated", "conflict")]
        for command in self._commands:
            try:
                payloads.check(command.model_dump_json(exclude_defaults=True).encode())
            except ValueError as error:
                raise InputError(f"Order {command.id}: {error}") from None

    @property
    def preview(self) -> list[Receipt]:
        """What would become of each order of the export, and of each open order that the export lacks."""
        return list(self._receipts.values())

    @property
    def doubt(self) -> str | None:
        """A sentence for a person to confirm, if the sync would close most of the open orders."""
        closing = sum(receipt.outcome in ("finished", "cancelled") for receipt in self.preview)
        if closing < FEWEST_TO_ASK_ABOUT or 2 * closing <= self._open_before:
            return None
        return f"This would close {closing:,} of the {self._open_before:,} open orders."

    def carry_out(self, wait: bool = True) -> list[Receipt]:
        commands = [*self._commands[:-1], *(it.model_copy(update={"is_last": True}) for it in self._commands[-1:])]
        receipts = dict(self._receipts)
        for sent in self._connection.send_all([command.id for command in commands], commands, wait):
            receipts[sent.id] = sent.model_copy(update=receipts[sent.id].model_dump(include={"missing", "warnings"}))
        return list(receipts.values())


def undo_last_import(connection: Connection, dry_run: bool) -> Response:
    if not dry_run:
        return connection.ask(UndoImport())
    with connection.view() as view:
        (answer,) = decide_on_copy(view, [UndoImport()]).answers
    if isinstance(answer, MessageRejected):
        raise InputError(answer.reason)
    return Response(answer)


class SyncCommands:
    """The commands of a sync. Orders are closed first and added last, so that new ones are assigned to true loads."""

    def __init__(self, ledger: Ledger, export: Export, options: SyncOptions) -> None:
        as_of = options.as_of
        if as_of and as_of.tzinfo is None:
            as_of = as_of.replace(tzinfo=ledger.clocks.company.zone)
        source = options.source and (PurePath(options.source).name.strip()[:LONGEST_NAME] or None)
        last = ledger.state.imports[-1] if ledger.state.imports else None
        self._common: dict[str, Any] = {
            "import_id": last.id if last and not last.is_complete and last.source == source else secrets.token_hex(8),
            "source": source,
            "as_of": as_of,
            "saved_at": options.saved_at,
            "force": options.force,
        }
        self.receipts: dict[str, Receipt] = {}
        self.commands: list[Sync] = []
        for closed in export.closed:
            self._add(closed.id, closed=closed)
        listed = {*self.receipts, *(order.id for order in export.orders)}
        self._add_missing(ledger, listed, export.passed_over, options.missing)
        about_columns = {"columns": tuple(sorted(export.columns)), "lists_finished": export.lists_finished}
        for order in sorted(export.orders, key=lambda order: order.id not in ledger.open):
            if (ticket := ledger.open.get(order.id)) and is_unchanged(ticket, order, ledger.company):
                self.receipts[order.id] = Receipt(id=order.id, request="", outcome="repeated")
            else:
                passed_over = tuple(export.passed_over.get(order.id, ()))
                self._add(order.id, order=order, passed_over=passed_over, **about_columns)
        for id, warning in export.warnings.items():
            self.receipts[id].warnings = (warning,)

    def _add(self, id: str, **fields: Any) -> None:
        self.commands.append(Sync.model_construct(**self._common, **fields))
        self.receipts[id] = Receipt(id=id, request="")

    def _add_missing(self, ledger: Ledger, listed: set[str], passed_over: Container[str], missing: Missing) -> None:
        made = self._time_of_export(ledger, listed)
        for id, ticket in ledger.open.items():
            if id in listed:
                continue
            reason = PASSED_OVER if id in passed_over else CAME_IN_LATER if (ticket.received or 0.0) > made else None
            if missing != "keep" and reason is None:
                self._add(id, closed=ClosedOrder(id=id, state="done" if missing == "done" else "cancelled"))
            self.receipts[id] = Receipt(
                id=id, request="", outcome="gone", factory=ticket.factory, reason=reason, missing=True
            )

    def _time_of_export(self, ledger: Ledger, listed: set[str]) -> float:
        """Return the server's time after which an order cannot be expected in the export.

        A file may have been saved before its orders came in here, as the very first one has. Whatever came in together
        with them is then not newer than the file.
        """
        if self._common["as_of"] and ledger.company.clock == "calendar":
            return float(self._common["as_of"].timestamp())
        saved_at: float = self._common["saved_at"] or math.inf
        arrivals = {id: ticket.received or 0.0 for id, ticket in ledger.open.items()}
        if saved_at >= (first := min(arrivals.values(), default=0.0)):
            return saved_at
        return max((at for id, at in arrivals.items() if id in listed), default=first) + SAME_SUBMISSION_SECONDS
