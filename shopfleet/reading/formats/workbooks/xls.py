"""Reads XLS workbooks with xlrd, which unlike calamine reports hidden rows and number formats."""

import datetime as dt
import io
import re
from typing import Any

from shopfleet.reading.cells.names import affects_meaning
from shopfleet.reading.formats.workbooks.sheet import ERRORS, Formatting, Merge, Sheet
from shopfleet.reading.table import Line, check_text

DATE, BOOLEAN, ERROR = 3, 4, 5
"""These are xlrd's codes for the types of cell."""
FIRST_DATE = 366
"""If the file does not spell out a date cell's format, a value below this many days is taken as a duration."""


def xls_sheets(data: bytes, name: str) -> list[Sheet]:
    import xlrd  # The import is deferred because few files need it.

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except Exception as error:  # xlrd raises many kinds of error for a damaged file.
        raise ValueError(error) from None
    codes = {key: it.format_str for key, it in book.format_map.items()}  # A locale's built-in format has None.
    formats = [codes.get(style.format_key) or "" for style in book.xf_list]
    rows = (sheet.row_values(row) for sheet in book.sheets() for row in range(sheet.nrows))
    check_text(name, sum(len(cell) for cells in rows for cell in cells if isinstance(cell, str)))
    return [_sheet(sheet, formats, book.datemode) for sheet in book.sheets()]


def _sheet(sheet: Any, formats: list[str], datemode: int) -> Sheet:
    formatting = Formatting(
        hidden={row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
        merges=[Merge(top + 1, end, column) for top, end, column, _ in sheet.merged_cells if end > top + 1],
    )
    meaningful = {code for code in formats if affects_meaning(code)}
    lines: list[Line] = []
    for row in range(sheet.nrows):
        cells = sheet.row(row)
        lines.append((row + 1, [_value(cell, formats, datemode) for cell in cells]))
        for column, cell in enumerate(cells if meaningful else ()):
            if cell.value != "" and formats[cell.xf_index] in meaningful:
                formatting.formats[row + 1, column] = formats[cell.xf_index]
    return Sheet(sheet.name, sheet.visibility == 0, lambda: lines, formatting)


def _value(cell: Any, formats: list[str], datemode: int) -> object:
    from xlrd import xldate_as_datetime

    if cell.ctype == ERROR:
        return ERRORS.get(cell.value, "#N/A")
    if cell.ctype == BOOLEAN:
        return bool(cell.value)
    if cell.ctype != DATE or not 0 <= cell.value < 2_900_000:
        return cell.value
    code = re.sub(r'"[^"]*"|\[[^]]*\]', "", formats[cell.xf_index].lower())
    shows_a_date = re.search("[dy]", code) if code else cell.value >= FIRST_DATE
    return xldate_as_datetime(cell.value, datemode) if shows_a_date else dt.timedelta(days=cell.value)
