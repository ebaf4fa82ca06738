"""Scans an XLSB workbook for the formatting and the sizes that calamine does not report.

The record types are those of the specification [MS-XLSB].
"""

from collections.abc import Iterator
from struct import unpack_from

from shopfleet.reading.cells.names import affects_meaning
from shopfleet.reading.formats.workbooks.sheet import ERRORS, Formatting, Merge, SheetScan

ROW = 0
VALUES = range(2, 12)
ERROR_CELLS = (3, 11)
SHARED_CELL = 7
SHARED_STRING = 19
NUMBER_FORMAT = 44
STYLE = 47
SHEET = 156
MERGED = 176
CELL_STYLES = 617
IS_HIDDEN = 0x10


class XlsbScan:
    def __init__(self, workbook: bytes, styles: bytes, strings: bytes) -> None:
        self._workbook = workbook
        shared = (body for kind, body in _records(strings) if kind == SHARED_STRING)
        self._string_sizes = [unpack_from("<I", body, 1)[0] for body in shared]
        codes = {}
        used: list[str] = []
        for kind, body in _records(styles):
            if kind == NUMBER_FORMAT:
                codes[unpack_from("<H", body)[0]] = _texts(body, 2)[0]
            elif kind == CELL_STYLES:  # The styles before this record are named styles, not cell styles.
                used = []
            elif kind == STYLE:
                used.append(codes.get(unpack_from("<H", body, 2)[0], ""))
        self._formats = {style: code for style, code in enumerate(used) if affects_meaning(code)}

    def sheets(self) -> dict[str, str]:
        """Return the relationship id of each sheet, by the sheet's name."""
        named = (_texts(body, 8) for kind, body in _records(self._workbook) if kind == SHEET)
        return {name: relation for relation, name in named}

    def sheet(self, content: bytes) -> SheetScan:
        formatting = Formatting()
        rows = set()
        row = 1
        width = 0
        shared_text = 0
        for kind, body in _records(content):
            if kind in VALUES:
                column, style = unpack_from("<II", body)
                rows.add(row)
                width = max(width, column + 1)
                if (code := self._formats.get(style & 0xFFFFFF)) is not None:
                    formatting.formats[row, column] = code
                if kind == SHARED_CELL:
                    shared_text += self._string_sizes[unpack_from("<I", body, 8)[0]]
                elif kind in ERROR_CELLS:
                    formatting.errors[row, column] = ERRORS.get(body[8], "#N/A")
            elif kind == ROW:
                row = unpack_from("<I", body)[0] + 1
                if body[11] & IS_HIDDEN:
                    formatting.hidden.add(row)
            elif kind == MERGED:
                top, bottom, column = unpack_from("<III", body)
                formatting.merges.append(Merge(top + 1, bottom + 1, column))
        return SheetScan(formatting, len(rows), max(rows, default=0), width, shared_text, content)


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _number(content, at, 2)
        size, at = _number(content, at, 4)
        if at + size > len(content):
            raise ValueError("a record is cut short")
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, at: int, most_bytes: int) -> tuple[int, int]:
    """Read a variable-length integer, and return it with the offset after it.

    Each byte holds seven bits of the integer. Its eighth bit says that another byte follows.
    """
    number = 0
    for place in range(most_bytes):
        byte = content[at + place]
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return number, at + place + 1


def _texts(body: bytes, at: int) -> list[str]:
    """Read the length-prefixed strings from offset `at` to the end of a record."""
    found = []
    while at < len(body):
        end = at + 4 + 2 * unpack_from("<I", body, at)[0]
        found.append(body[at + 4 : end].decode("utf-16-le"))
        at = end
    return found
