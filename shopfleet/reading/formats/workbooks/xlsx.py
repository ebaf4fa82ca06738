"""Scans an XLSX workbook for the formatting and the sizes that calamine does not report.

The scan uses regular expressions, which are far quicker than an XML parser.
"""

import html
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from shopfleet.reading.cells.names import affects_meaning
from shopfleet.reading.formats.workbooks.sheet import Address, Formatting, Merge, SheetScan

_PREFIX = rb"(?:\w+:)?"
_ATTRIBUTE = re.compile(rb"""(?:\w+:)?(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_CELL = rb"<" + _PREFIX + rb"c(?=[\s>])([^<>]*+)(?<!/)>"
_PLACE = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*+(?<!/)>""")
_SHARED = re.compile(rb"""\bt\s*=\s*["']s["'][^<>]*+>\s*<(?:\w+:)?v[^<>]*+>\s*(\d{1,9})""")
_FORMULA = re.compile(
    _CELL + rb"\s*<" + _PREFIX + rb"f\b(?:[^<>]*/>|[^<>]*+>[^<]*+<[^<>]*+>)\s*(?:<" + _PREFIX + rb"v>([^<]*+))?"
)
_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]{0,200}?\bt=["'])e(["'])""")
_COUNTS = re.compile(rb"""<(?:\w+:)?dimension\b[^<>]*/>|(?<=\s)(?:uniqueCount|count)=["']\d+["'](?=[^<>]*+>)""")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})(\d{1,9})")


def tags(xml: bytes, name: bytes) -> list[bytes]:
    """Return the attribute text of each opening tag with the given name."""
    return re.findall(rb"<" + _PREFIX + name + rb"""(?=[\s>/])((?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+)>""", xml)


def attributes(tag: bytes) -> dict[str, str]:
    found = _ATTRIBUTE.findall(tag)
    return {name.decode(): html.unescape((double or single).decode(errors="replace")) for name, double, single in found}


def without_counts(xml: bytes) -> bytes:
    """Remove the sizes that an XML part declares, because calamine would reserve memory for whatever they claim."""
    is_xml = xml.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
    return _COUNTS.sub(b"", xml[:4096], count=3) + xml[4096:] if is_xml else xml


class XlsxScan:
    def __init__(self, workbook: bytes, styles: bytes, strings: bytes) -> None:
        self._workbook = workbook
        codes = {it["numFmtId"]: it["formatCode"] for it in map(attributes, tags(styles, b"numFmt"))}
        _, _, of_cells = styles.partition(b"cellXfs")
        used = (codes.get(attributes(tag).get("numFmtId", ""), "") for tag in tags(of_cells, b"xf") if codes)
        self._formats = {str(style): code for style, code in enumerate(used) if affects_meaning(code)}
        starts = [match.start() for match in re.finditer(rb"<" + _PREFIX + rb"si[\s>/]", strings)]
        self._string_sizes = [end - start - len("<si><t></t></si>") for start, end in pairwise([*starts, len(strings)])]

    def sheets(self) -> dict[str, str]:
        """Return the relationship id of each sheet, by the sheet's name."""
        return {sheet["name"]: sheet["id"] for sheet in map(attributes, tags(self._workbook, b"sheet"))}

    def sheet(self, xml: bytes) -> SheetScan:
        merges = list(_merges(xml))
        formatting = Formatting(merges=merges, unsaved=self._unsaved(xml), formats=self._meaningful_formats(xml))
        row_tags = tags(xml, b"row")
        numbers = list(_row_numbers(row_tags))
        for number, tag in zip(numbers, row_tags, strict=True):
            if b"hidden" in tag and attributes(tag).get("hidden") in ("1", "true"):
                formatting.hidden.add(number)
        rows, last_row, width = _extent(xml, numbers)
        uses = Counter(map(int, _SHARED.findall(xml))) if self._string_sizes else Counter[int]()
        sizes = self._string_sizes
        shared_text = sum(sizes[index] * times for index, times in uses.items() if index < len(sizes))
        content = _ERROR.sub(rb"\1str\2", xml) if b'"e"' in xml or b"'e'" in xml else xml
        return SheetScan(formatting, rows, last_row, width, shared_text, without_counts(content))

    def _meaningful_formats(self, xml: bytes) -> dict[Address, str]:
        if not self._formats:
            return {}
        styled = re.compile(rb"""\bs=["'](?:""" + "|".join(list(self._formats)[:500]).encode() + rb""")["']""")
        cells = (attributes(tag) for tag in re.findall(_CELL, xml) if styled.search(tag))
        return {_address(cell["r"]): self._formats[cell["s"]] for cell in cells if "r" in cell}

    def _unsaved(self, xml: bytes) -> list[Address]:
        """Find the formulas that have no saved value.

        Some programs save 0 for every formula, and ask the spreadsheet to recalculate when it opens the file. Such
        zeros count as unsaved.
        """
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[\s>/]", xml) else []
        are_placeholders = b"fullCalcOnLoad" in self._workbook and all(value in (b"", b"0") for _, value in formulas)
        cells = (attributes(tag) for tag, value in formulas if are_placeholders or not value)
        return [_address(cell["r"]) for cell in cells if "r" in cell and cell.get("t") != "str"]


def _row_numbers(row_tags: list[bytes]) -> Iterator[int]:
    number = 0
    for tag in row_tags:
        stated = re.search(rb"""\sr\s*=\s*["'](\d+)""", tag)
        number = int(stated[1]) if stated else number + 1
        yield number


def _extent(xml: bytes, row_numbers: list[int]) -> tuple[int, int, int]:
    """Return the number of rows with values, the last such row, and the width.

    If some cells do not state their address, the results are upper bounds.
    """
    columns = set()
    rows = set()
    placed = 0
    for cell in _PLACE.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
        placed += 1
    width = max((_column(letters.decode()) + 1 for letters in columns), default=0)
    last_row = max(map(int, rows), default=0)
    if placed == sum(1 for _ in re.finditer(_CELL, xml)):
        return len(rows), last_row, width
    each_row = re.split(rb"<" + _PREFIX + rb"row[\s>/]", xml)
    longest = max(len(re.findall(rb"<" + _PREFIX + rb"c[\s>/]", row)) for row in each_row)
    return len(row_numbers), max([last_row, *row_numbers]) + 1, width + longest


def _merges(xml: bytes) -> Iterator[Merge]:
    for tag in tags(xml, b"mergeCell") if b"mergeCell" in xml else ():
        first, _, last = attributes(tag)["ref"].partition(":")
        top, column = _address(first)
        bottom, _ = _address(last or first)
        if bottom > top:
            yield Merge(top, bottom, column)


def _address(reference: str) -> Address:
    if (match := _REFERENCE.fullmatch(reference)) is None:
        raise ValueError("not a cell")
    return int(match[2]), _column(match[1])


def _column(letters: str) -> int:
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(letters[:9].upper()))
    return sum(digit * 26**place for place, digit in enumerate(digits)) - 1
