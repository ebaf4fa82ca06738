"""Imports a spreadsheet that is dropped on the board: first a preview of its reading and changes, then the changes."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from shopfleet.config.file import ReadingTable
from shopfleet.reading import ReadOptions
from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError
from shopfleet.reading.exported import Export
from shopfleet.reading.formats.files import SheetName, Uploaded
from shopfleet.reading.formats.tables import read_tables
from shopfleet.reading.report import ReadingReport
from shopfleet.remote.connection import Connection
from shopfleet.remote.order_files import RefusedAsRemembered, read_for_system, remember
from shopfleet.remote.syncing import Missing, Syncing, SyncOptions
from shopfleet.render import sync_text
from shopfleet.render.text.reading_report import ORDER_HEADERS, order_cells
from shopfleet_shared.errors import MOST_FAULTS, InputError, first_of

LARGEST_FILES = 10 * 2**20
LARGEST_UPLOAD = LARGEST_FILES * 4 // 3 + 2**16
MOST_ORDERS = 50_000


class SentFile(BaseModel):
    name: str = Field(min_length=1, max_length=255)
    content: Base64Bytes
    saved_at: float | None = Field(None, ge=0, le=1e11, allow_inf_nan=False)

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
    missing: Missing = "keep"
    confirmed: bool = False
    confirmed_doubt: str | None = None
    """The doubt that the planner was shown before confirming. Any other doubt leads to a new preview."""


def take_upload(connection: Connection, upload: Upload) -> dict[str, Any]:
    """Preview an upload, or import it if it is confirmed.

    A file with faults gets a normal answer, not an HTTP error, because the page goes on to offer the remedies.
    """
    file = upload.orders.uploaded()
    given = _options(upload)
    settings = connection.reading()
    try:
        read = read_for_system(connection, file, given, settings, sync=True, afresh=upload.afresh)
        book = read.book
        if len(book.orders) > MOST_ORDERS:
            raise InputError(f"{file} has more than {MOST_ORDERS:,} orders. Split it, or use `shopfleet submit`.")
        options = SyncOptions(upload.missing, saved_at=upload.orders.saved_at or time.time(), source=file)
        syncing = Syncing(connection, Export.of_book(book), options)
    except RefusedAsRemembered as refusal:
        headers = _headers(file, refusal.options)
        return {"headers": headers, "remembered": vars(refusal.recalled), "faults": _faults(refusal.error)}
    except InputError as error:
        return {"headers": _headers(file, given.over(settings)), "faults": _faults(error)}

    is_imported = upload.confirmed and syncing.doubt in (None, upload.confirmed_doubt)
    receipts = syncing.carry_out() if is_imported else syncing.preview
    if is_imported:
        for text in remember(connection, read):
            book.warn("not_remembered", Place(file), text)
    report = ReadingReport.of(book, read.options)
    return {
        "headers": _headers(file, read.options),
        "remembered": read.recalled and vars(read.recalled),
        "columns": report.columns,
        "warnings": list(map(_remark, book.warnings)),
        "count": len(receipts),
        "sample": {"headers": ORDER_HEADERS, "rows": list(map(order_cells, report.orders[:5]))},
        "imported": is_imported,
        "tally": sync_text.tally(receipts),
        "remarks": sync_text.remarks(receipts),
        "doubt": syncing.doubt,
        "has_missing": any(receipt.missing for receipt in receipts),
        "differences": [
            {"kind": kind, "heading": sync_text.KINDS[kind], "orders": [it._asdict() for it in differences]}
            for kind, differences in sync_text.differences_by_kind(receipts).items()
        ],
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
