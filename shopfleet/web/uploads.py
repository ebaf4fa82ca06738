"""Imports a spreadsheet that is dropped on the board: first a preview of its reading and changes, then the changes."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from shopfleet.config.file import ReadingTable
from shopfleet.queries.orders import open_ids_not_among
from shopfleet.reading import ReadOptions
from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError
from shopfleet.reading.formats.files import SheetName, Uploaded
from shopfleet.reading.formats.tables import read_tables
from shopfleet.reading.report import ReadingReport
from shopfleet.remote.connection import Connection, Updating
from shopfleet.remote.order_files import RefusedAsRemembered, read_for_system, remember
from shopfleet.remote.receipts import Receipt, any_taken
from shopfleet.render.event_text import changes_text
from shopfleet.render.text.reading_report import ORDER_HEADERS, order_cells
from shopfleet.wording import listed_briefly
from shopfleet_shared.errors import MOST_FAULTS, InputError, first_of

LARGEST_FILES = 10 * 2**20
LARGEST_UPLOAD = LARGEST_FILES * 4 // 3 + 2**16
MOST_ORDERS = 50_000
MOST_LISTED = 100


class SentFile(BaseModel):
    name: str = Field(min_length=1, max_length=255)
    content: Base64Bytes

    def uploaded(self) -> Uploaded:
        file = Uploaded(self.name)
        file.content = self.content
        return file


class Upload(BaseModel):
    model_config = ConfigDict(extra="forbid")

    orders: SentFile
    routings: SentFile | None = None
    options: ReadingTable = ReadingTable()
    afresh: bool = False
    confirmed: bool = False


def take_upload(connection: Connection, upload: Upload) -> dict[str, Any]:
    """Preview an upload, or import it if it is confirmed.

    A file with faults gets a normal answer, not an HTTP error, because the page goes on to offer the remedies.
    """
    file = upload.orders.uploaded()
    given = _options(upload)
    settings = connection.reading()
    try:
        read = read_for_system(connection, file, given, settings, afresh=upload.afresh)
        book = read.book
        if len(book.orders) > MOST_ORDERS:
            raise InputError(f"{file} has more than {MOST_ORDERS:,} orders. Split it, or use `shopfleet submit`.")
    except RefusedAsRemembered as refusal:
        headers = _headers(file, refusal.options)
        return {"headers": headers, "remembered": vars(refusal.recalled), "faults": _faults(refusal.error)}
    except InputError as error:
        return {"headers": _headers(file, given.over(settings)), "faults": _faults(error)}

    # The update is forced, because the planner confirms it after seeing what would change.
    receipts = connection.submit(book.orders, True, Updating(force=True), dry_run=not upload.confirmed)
    if upload.confirmed and any_taken(receipts):
        for text in remember(connection, read):
            book.warn("not_remembered", Place(file), text)
    with connection.view() as view:
        missing = open_ids_not_among(view, (order.id for order in book.orders))
    report = ReadingReport.of(book, read.options)
    noteworthy = sorted((it for it in receipts if it.outcome != "repeated"), key=lambda it: it.outcome == "assigned")
    return {
        "headers": _headers(file, read.options),
        "remembered": read.recalled and vars(read.recalled),
        "columns": report.columns,
        "warnings": list(map(_remark, book.warnings)),
        "count": report.order_count,
        "sample": {"headers": ORDER_HEADERS, "rows": list(map(order_cells, report.orders[:5]))},
        "outcomes": Counter(receipt.outcome for receipt in receipts),
        "changes": list(map(_change, noteworthy[:MOST_LISTED])),
        "missing": listed_briefly(missing) if missing else None,
    }


def _options(upload: Upload) -> ReadOptions:
    """Return an upload's reading options. The routings may name a sheet, but never a file on this machine."""
    given = upload.options.options()
    routings: str | None = upload.routings.uploaded() if upload.routings else None
    if routings is None and given.routings:
        routings = SheetName(given.routings)
    return replace(given, routings=routings, force_unit=True if given.unit else None)


def _headers(file: Uploaded, options: ReadOptions) -> list[str]:
    with suppress(InputError):
        tables = read_tables(file, options, Book(file)).all
        return list(dict.fromkeys(header for table in tables for header in table.headers[:500]))
    return []


def _faults(error: InputError) -> list[dict[str, Any]]:
    """List the faults of a refusal for the page. A fault that is only a sentence has no remedies."""
    diagnostics = error.diagnostics[:MOST_FAULTS] if isinstance(error, ReadError) else ()
    sentences = first_of(error.faults, MOST_FAULTS)[len(diagnostics) :]
    return [*map(_remark, diagnostics), *({"text": text, "remedies": []} for text in sentences)]


def _remark(diagnostic: Diagnostic) -> dict[str, Any]:
    """The page gets the remedies as data, and words them as buttons."""
    return vars(diagnostic) | {"place": diagnostic.place._asdict(), "remedies": list(map(vars, diagnostic.remedies))}


def _change(receipt: Receipt) -> dict[str, str | None]:
    what = changes_text(receipt.changes) or receipt.reason
    return {"id": receipt.id, "outcome": receipt.outcome, "factory": receipt.factory, "what": what}
