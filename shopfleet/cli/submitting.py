"""The `submit` command puts a file's orders on the queue."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from shopfleet.cli.file_flags import Afresh, FileFlags, ReadingConfig, reading_settings, report_reading
from shopfleet.cli.flags import AsJson, File, ShowAll, SystemFlags
from shopfleet_shared.errors import InputError

if TYPE_CHECKING:
    from shopfleet.remote.connection import Connection
    from shopfleet.remote.receipts import Receipt


def submit(
    file: File,
    system: SystemFlags,
    reading: FileFlags,
    config: ReadingConfig = None,
    afresh: Afresh = False,
    update: Annotated[bool, typer.Option("--update", help="Change known orders to match the file.")] = False,
    force: Annotated[bool, typer.Option("--force", help="With --update: go back to an earlier version too.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would happen.")] = False,
    wait: Annotated[bool, typer.Option(help="Wait to hear where each order went.")] = True,
    show_all: ShowAll = False,
    as_json: AsJson = False,
) -> None:
    """Put a file's orders on the queue. Sending the same orders again changes nothing."""
    from shopfleet.remote.connection import Updating
    from shopfleet.remote.order_files import read_for_system, remember
    from shopfleet.remote.receipts import any_taken
    from shopfleet.render.text import answers, terminal

    if force and not update:
        raise InputError("--force applies only with --update.")
    connection = system.connection()
    read = read_for_system(connection, file, reading.options(), reading_settings(config, connection), afresh=afresh)
    report_reading(read)
    receipts = connection.submit(read.book.orders, wait, Updating(force, source=file) if update else None, dry_run)
    if not dry_run and any_taken(receipts):
        terminal.warn(*remember(connection, read))
    terminal.print_json(receipts) if as_json else answers.show_receipts(receipts, show_all)
    remark = terminal.note if as_json else terminal.say
    if update and (missing := _missing(connection, receipts, show_all)):
        remark(missing)
    if dry_run:
        remark("That was a dry run. Nothing has changed.")
    if refused := [receipt.reason or receipt.id for receipt in receipts if receipt.outcome == "rejected"]:
        raise InputError(*refused)


def _missing(connection: "Connection", receipts: "Sequence[Receipt]", show_all: bool) -> str | None:
    from shopfleet.queries.orders import open_ids_not_among
    from shopfleet.queries.view import View
    from shopfleet.render.text.plans import MOST_ROWS
    from shopfleet.wording import listed_briefly

    with connection.server() as server:
        has_ledger = server.redis.exists(server.keys.state)
        ids = open_ids_not_among(View(server), (receipt.id for receipt in receipts)) if has_ledger else []
    if not ids:
        return None
    named = listed_briefly(ids, len(ids) if show_all else MOST_ROWS)
    return f"Open, but not in the file: {named}. Cancel any that is no longer wanted, or report it done."
