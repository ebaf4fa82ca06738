"""Reads CSV and other delimited text, and detects the separator."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Place
from shopfleet.reading.formats.grid import filled, table_of
from shopfleet.reading.formats.header_rows import find_header_rows
from shopfleet.reading.table import HEADER_SEARCH_ROWS, MAX_ROWS, Line, Table, check_size
from shopfleet_shared.errors import InputError

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<!doctype html|<html|<table|<\?xml|mime-version:)", re.IGNORECASE)
_FORCED_TEXT = re.compile(r'="([^"]*)"')


def read_delimited(text: str, overrides: Mapping[str, str], name: str, book: Book) -> Table:
    if not text.strip(",;|\t\r\n "):
        return Table(Place(name))
    separator, lines = delimited_lines(text, name, lambda top: find_header_rows(top, overrides).score)
    table, _ = table_of(lines, overrides, name)
    table.separator = separator
    for header, cells in table.columns.items() if '"' in text else ():
        if odd := next((cell for cell in dict.fromkeys(map(str, cells)) if "\n" in cell and separator in cell), None):
            place = table.place(cells.index(odd), header)
            warning = f"{place} has a quoted cell of several lines. A stray quote would do that."
            book.warn("multiline_cell", place, warning)
            break
    return table


def delimited_lines(text: str, name: str, score: Callable[[list[Line]], Any]) -> tuple[str, Iterator[Line]]:
    """Return the separator and the rows. Unless the text declares one, it is that whose first rows `score` highest."""
    if markup := _MARKUP.match(text):
        kind = "XML" if "xml" in markup[1].lower() else "HTML"
        raise InputError(f"{name} is {kind}, whatever its name. Open it in a spreadsheet, and save it as XLSX or CSV.")
    first = 1
    if declared := _DECLARED.match(text):
        separator = declared[1]
        text = text[declared.end() :]
        first = 2
    else:
        separator = max(",;\t|", key=lambda candidate: score(_top(text[:200_000], candidate)))
    if separator == '"':
        raise InputError(f"{name}, row 1: a quote cannot be the separator.")
    _check_extent(text, separator, first, name)
    return separator, _lines(text, separator, first, name)


def _check_extent(text: str, separator: str, first: int, name: str) -> None:
    """Refuse a file with far too many rows before any row is stored. Counting its line breaks is quick."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_SEARCH_ROWS:
        rows = (cells for _, cells in _lines(text, separator, first, name) if any(cells))
        check_size(name, sum(1 for _ in islice(rows, MAX_ROWS + HEADER_SEARCH_ROWS + 1)) - HEADER_SEARCH_ROWS, 0)


def _stream(text: str) -> Iterator[str]:
    """Iterate over the lines of a text. StringIO is avoided because it takes four bytes for each character."""
    return io.TextIOWrapper(io.BytesIO(text.encode(errors="surrogatepass")), "utf-8", "surrogatepass", newline="")


def _top(text: str, separator: str) -> list[Line]:
    top: list[Line] = []
    with suppress(InputError):
        top.extend(islice(filled(_lines(text, separator, 1, "")), HEADER_SEARCH_ROWS))
    return top


def _lines(text: str, separator: str, first: int, name: str) -> Iterator[Line]:
    """Yield each row with the number that a spreadsheet would give it. A line break inside quotes does not count."""
    reader = csv.reader(_stream(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = first - 1
    forced = '="' in text
    try:
        for number, cells in enumerate(reader, first):
            if forced:  # An export writes ="007" to make Excel keep the leading zeros.
                cells = [match[1] if (match := _FORCED_TEXT.fullmatch(cell)) else cell for cell in cells]
            yield number, cells
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is not closed where it should be"
        raise InputError(f'{name}, row {number + 1}: {cause}. Inside quotes, write a quote as "".') from None
