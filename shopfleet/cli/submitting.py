"""The commands that bring a file's orders into a running system, and that take an import back."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from shopfleet.cli.actions import show
from shopfleet.cli.file_flags import Afresh, FileFlags, ReadingConfig, reading_settings, report_reading
from shopfleet.cli.flags import AsJson, File, ShowAll, SystemFlags, time_of
from shopfleet_shared.errors import InputError

if TYPE_CHECKING:
    from shopfleet.reading.book import Book
    from shopfleet.remote.connection import Connection
    from shopfleet.remote.receipts import Receipt
    from shopfleet.remote.syncing import Syncing

DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what would happen.")]
NOTHING_CHANGED = "That was a dry run. Nothing has changed."


def _sync_flag(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Keeping in step with an export", **more)


@dataclass
class SyncFlags:
    sync: Annotated[
        bool, _sync_flag("Match the system to the file, and book what is finished or cancelled there.", "--sync")
    ] = False
    missing: Annotated[
        Literal["keep", "done", "cancel"] | None,
        _sync_flag("What becomes of open orders that the file lacks. Default: keep."),
    ] = None
    as_of: Annotated[
        str | None, _sync_flag("When the export was made. Default: when the file was saved.", metavar="TIME")
    ] = None
    yes: Annotated[bool, _sync_flag("Do not ask, even if most of the open orders would be closed.", "--yes")] = False


def submit(
    file: File,
    system: SystemFlags,
    reading: FileFlags,
    syncing: SyncFlags,
    config: ReadingConfig = None,
    afresh: Afresh = False,
    update: Annotated[bool, typer.Option("--update", help="Change known orders to match the file.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="With --update or --sync: go back to an earlier version too.")
    ] = False,
    dry_run: DryRun = False,
    wait: Annotated[bool, typer.Option(help="Wait to hear where each order went.")] = True,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Put a file's orders on the queue. Sending the same orders again changes nothing."""
    from shopfleet.reading.exported import Export
    from shopfleet.remote.connection import Updating, saved_time
    from shopfleet.remote.order_files import read_for_system, remember
    from shopfleet.remote.receipts import any_taken
    from shopfleet.remote.syncing import Syncing, SyncOptions
    from shopfleet.render.text import answers, terminal

    if force and not (update or syncing.sync):
        raise InputError("--force applies only with --update or --sync.")
    if (syncing.missing or syncing.as_of) and not syncing.sync:
        raise InputError("--missing and --as-of apply only with --sync.")
    as_of = time_of("--as-of", syncing.as_of)
    connection = system.connection()
    options = replace(reading.options(), purpose="submit")
    settings = reading_settings(config, connection)
    read = read_for_system(connection, file, options, settings, sync=syncing.sync, afresh=afresh)
    report_reading(read)
    remark = terminal.note if as_json else terminal.say
    if syncing.sync or not read.book.orders:
        if not syncing.sync:
            terminal.note(f"{read.book.name} has no open work, so it is taken as with --sync.")
        choices = SyncOptions(syncing.missing or "keep", force, as_of, saved_time(file), read.book.name)
        sync = Syncing(connection, Export.of_book(read.book), choices)
        if not (dry_run or syncing.yes):
            _ask_if_in_doubt(sync, can_ask=file != "-" and sys.stdin.isatty())
        receipts = sync.preview if dry_run else sync.carry_out(wait)
        terminal.print_json(receipts) if as_json else answers.show_differences(receipts)
        remarks = _hints_after_sync(receipts, dry_run, syncing.missing is None)
    else:
        receipts = connection.submit(read.book.orders, wait, Updating(force, source=file) if update else None, dry_run)
        terminal.print_json(receipts) if as_json else answers.show_receipts(receipts, show_all)
        remarks = _left_open(connection, read.book, update) if update or read.book.closed else []
    if not dry_run and any_taken(receipts):
        terminal.warn(*remember(connection, read))
    for text in (*remarks, *([NOTHING_CHANGED] if dry_run else [])):
        remark(text)
    if refused := [receipt.reason or receipt.id for receipt in receipts if receipt.outcome == "rejected"]:
        raise InputError(*refused)


def undo_import(system: SystemFlags, dry_run: DryRun = False, as_json: AsJson = False) -> None:
    """Take back the last sync, but for what has happened since. Each further call takes back the one before."""
    from shopfleet.remote.syncing import undo_last_import
    from shopfleet.render.text import terminal

    response = undo_last_import(system.connection(), dry_run)
    if dry_run and not as_json:
        terminal.say("Without --dry-run, this would be the answer:")
    show(response, as_json)
    if dry_run:
        (terminal.note if as_json else terminal.say)(NOTHING_CHANGED)


def _ask_if_in_doubt(sync: "Syncing", can_ask: bool) -> None:
    from shopfleet.render.text import answers, terminal

    if sync.doubt is None:
        return
    answers.show_differences(sync.preview, terminal.note)
    if not can_ask:
        raise InputError(f"{sync.doubt} Nothing has changed. If the file is right, pass --yes.")
    if not typer.confirm(f"{sync.doubt} Go on?", err=True):
        raise InputError("Nothing has changed.")


def _hints_after_sync(receipts: "Sequence[Receipt]", dry_run: bool, may_close_missing: bool) -> list[str]:
    from shopfleet_coordinator.decisions.syncing import OUTDATED

    hints = []
    if may_close_missing and any(receipt.outcome == "gone" and not receipt.reason for receipt in receipts):
        hints.append("To close the orders that the file lacks, pass --missing done or --missing cancel.")
    if any(OUTDATED in receipt.conflicts for receipt in receipts):
        hints.append("Check that this is today's file. To go back to its versions, pass --force.")
    if not dry_run and any(receipt.request for receipt in receipts):
        hints.append("If the file was wrong, `shopfleet undo-import` takes this back.")
    return hints


def _left_open(connection: "Connection", book: "Book", update: bool) -> list[str]:
    """Name the open orders that the file has as closed and, for an update, those that it lacks."""
    from shopfleet.queries.orders import open_ids_not_among
    from shopfleet.queries.view import View
    from shopfleet_shared.words import listed

    with connection.server() as server:
        has_ledger = server.redis.exists(server.keys.state)
        ids = open_ids_not_among(View(server), (order.id for order in book.orders)) if has_ledger else []
    closed = {order.id for order in book.closed}
    remarks = []
    if ended := [id for id in ids if id in closed]:
        remarks.append(f"Open, but finished or cancelled in the file: {listed(ended)}. To book that, pass --sync.")
    if update and (gone := [id for id in ids if id not in closed]):
        remarks.append(
            f"Open, but not in the file: {listed(gone)}. Cancel any that is no longer wanted, or report it done."
        )
    return remarks
