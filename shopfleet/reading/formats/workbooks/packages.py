"""Reads XLSX and XLSB workbooks. A scan finds their formatting and checks their size, and calamine reads the values.

The scan must come first, because calamine ends the whole process if it runs out of memory.
"""

import io
import zipfile
from collections.abc import Iterator
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from shopfleet.reading.formats.workbooks.sheet import Formatting, Sheet, check_extent
from shopfleet.reading.formats.workbooks.xlsb import XlsbScan
from shopfleet.reading.formats.workbooks.xlsx import XlsxScan, attributes, tags, without_counts
from shopfleet.reading.table import MAX_CELLS, Line, check_text
from shopfleet_shared.errors import InputError

MAX_FULL_SHEETS = 3

Parts = dict[str, bytes]


def package_sheets(parts: Parts, name: str) -> list[Sheet]:
    parts = {path.replace("\\", "/"): content for path, content in parts.items()}
    by_case = {path.lower(): path for path in parts}
    kind = "bin" if "xl/workbook.bin" in by_case else "xml"

    def part(path: str) -> bytes:
        return parts[by_case[path]] if path in by_case else b""

    scanner = XlsbScan if kind == "bin" else XlsxScan
    scan = scanner(parts[by_case[f"xl/workbook.{kind}"]], part(f"xl/styles.{kind}"), part(f"xl/sharedstrings.{kind}"))
    relations = map(attributes, tags(part(f"xl/_rels/workbook.{kind}.rels"), b"Relationship"))
    targets = {relation["Id"]: _path(relation["Target"]) for relation in relations}
    scanned = {path: without_counts(content) for path, content in parts.items() if _is_needed(path.lower(), kind)}
    formatting: dict[str, Formatting] = {}
    text = 0
    cells = 0
    for sheet, relation in scan.sheets().items():
        path = by_case.get(targets.get(relation, ""), "")
        found = scan.sheet(parts.get(path, b""))
        check_extent(name, found.rows, found.last_row, found.width)
        text += found.shared_text
        cells += found.last_row * found.width
        check_text(name, text)
        if cells > MAX_FULL_SHEETS * MAX_CELLS:
            raise InputError(f"{name} has more than {MAX_FULL_SHEETS * MAX_CELLS:,} cells in all. Drop some sheets.")
        formatting[sheet] = found.formatting
        scanned[path] = found.content
    workbook = CalamineWorkbook.from_filelike(_zipped(scanned))
    return [
        Sheet(it.name, it.visible == SheetVisibleEnum.Visible, partial(_values, workbook, it.name), formatting[it.name])
        for it in workbook.sheets_metadata
        if it.typ == SheetTypeEnum.WorkSheet
    ]


def _path(target: str) -> str:
    return (target[1:] if target.startswith("/") else f"xl/{target.removeprefix('xl/')}").lower()


def _is_needed(path: str, kind: str) -> bool:
    """Say whether calamine needs a part that is not a sheet. A sheet is passed on only after it has been scanned."""
    own = (f"xl/{name}.{kind}" for name in ("workbook", "styles", "sharedstrings"))
    return path.endswith(".rels") or path in (*own, "[content_types].xml")


def _zipped(parts: Parts) -> io.BytesIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for path, content in parts.items():
            if path:
                archive.writestr(path, content)
    copy.seek(0)
    return copy


def _values(workbook: CalamineWorkbook, name: str) -> Iterator[Line]:
    sheet = workbook.get_sheet_by_name(name)
    if sheet.start is None:
        return iter(())
    _, first_column = sheet.start
    rows = sheet.iter_rows()
    return enumerate(([*[""] * first_column, *cells] for cells in rows) if first_column else rows, 1)
