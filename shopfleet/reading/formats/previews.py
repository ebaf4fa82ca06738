"""Finds the headers of a file from its first rows, so that many ways of opening one file can be tried quickly."""

import codecs
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from pydantic_core import from_json

from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Place
from shopfleet.reading.formats.delimited import read_delimited
from shopfleet.reading.formats.files import decode
from shopfleet.reading.formats.grid import filled
from shopfleet.reading.formats.json_records import is_json, read_records
from shopfleet.reading.formats.tables import find_sheet
from shopfleet.reading.formats.workbooks import Sheet, is_workbook, opened
from shopfleet.reading.table import HEADER_SEARCH_ROWS, Table
from shopfleet_shared.errors import InputError

PREVIEW_CHARACTERS = 100_000
MOST_LISTS = 10

SheetHeaders = dict[str | None, list[str]]
"""Each sheet's name maps to its headers. A text file has one entry, under None."""


class Preview:
    """The first rows of a file. A file that cannot be opened has no headers, and the reader reports its fault."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data = data
        self._name = name
        self._found: dict[object, SheetHeaders] = {}
        self._sheets: list[Sheet] = []
        self._lists: SheetHeaders = {}
        self.needs_encoding = not is_workbook(data) and not _is_unicode(data)
        """The file is text whose encoding cannot be told for certain."""
        with suppress(InputError):
            if is_workbook(data):
                with opened(data, name) as sheets:
                    self._sheets = list(map(_top_of, sheets))
            elif is_json(text := decode(data, "latin-1" if self.needs_encoding else None, name, Book(name)), name):
                self._lists = _json_headers(text, name)

    def sheet_named(self, wanted: str) -> str | None:
        """Return the name of the sheet, or the JSON list, that has this name or number, if there is one."""
        return find_sheet(wanted, [sheet.name for sheet in self._sheets] or list(filter(None, self._lists)))

    def headers(self, columns: Mapping[str, str], encoding: str | None) -> SheetHeaders:
        if self._lists:
            return self._lists
        key = (frozenset(columns.items()), encoding)
        if key not in self._found:
            found = self._found[key] = SheetHeaders()
            for sheet in self._sheets:
                with suppress(InputError):
                    found[sheet.name] = sheet.table(columns, Place(self._name)).named_headers
            if not is_workbook(self._data):
                with suppress(InputError):
                    found[None] = self._text_table(columns, encoding).named_headers
        return self._found[key]

    def _text_table(self, columns: Mapping[str, str], encoding: str | None) -> Table:
        unused = Book(self._name)
        text = decode(self._data, encoding, self._name, unused)
        if len(text) > PREVIEW_CHARACTERS:
            with suppress(InputError):  # The cut may fall inside a quoted cell, and then the whole text is read.
                top = text[: text.rfind("\n", 0, PREVIEW_CHARACTERS)]
                return read_delimited(top, columns, self._name, unused)
        return read_delimited(text, columns, self._name, unused)


def _json_headers(text: str, name: str) -> SheetHeaders:
    """Treat the lists of a JSON object as sheets. Any other JSON text is one table with no name."""
    found = SheetHeaders()
    keys: list[str | None] = []
    with suppress(ValueError):
        if text.lstrip().startswith("{"):
            keys += [key for key, value in from_json(text).items() if isinstance(value, list)][:MOST_LISTS]
    for key in (*keys, None):
        with suppress(InputError):
            headers = read_records(text, name, [key], Book(name))[0].named_headers
            if key or headers not in found.values():
                found[key] = headers
    return found


def _top_of(sheet: Sheet) -> Sheet:
    top = []
    with suppress(InputError):
        top = list(islice(filled(sheet.values()), 2 * HEADER_SEARCH_ROWS))
    return replace(sheet, values=lambda: top)


def _is_unicode(data: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        return "\0" not in data.decode()
    return data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
