"""Reads ODS workbooks with a streaming XML parser.

Calamine is not used, because a few bytes of ODS can repeat a cell a billion times, and calamine would expand them.
"""

import datetime as dt
import re
from xml.parsers import expat

from shopfleet.reading.cells.names import affects_meaning
from shopfleet.reading.formats.workbooks.sheet import Formatting, Merge, Sheet, check_extent
from shopfleet.reading.table import Line, check_size, check_text

MAX_XML_DEPTH = 100
_CELLS = ("table:table-cell", "table:covered-table-cell")
_BREAKS = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_SHOWN = re.compile(r"(\D*)([\d.,]+)(\D*)")
_TIME = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_OVERLAYS = ("office:annotation", "draw:", "dr3d:", "text:ruby-text", "text:note")
"""These tags begin what is only attached to a cell, such as a comment, a text box or a chart."""

Attributes = dict[str, str]


def ods_sheets(content: bytes, name: str) -> list[Sheet]:
    reader = _OdsReader(name)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = reader.begin
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.text
    parser.EntityDeclHandler = reader.refuse
    parser.Parse(content, True)
    return reader.sheets


class _OdsReader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.sheets: list[Sheet] = []
        self.open: list[tuple[str, Attributes]] = []
        self.hidden_styles: set[str] = set()
        self.size = 0
        self.lines: list[Line] = []
        self.formatting = Formatting()
        self.row = 1
        self.width = 0
        self.column = 0
        self.cells: list[object] = []
        self.paragraphs: list[list[str]] = []
        self.overlay_depth = 0
        """This many of the open elements are an overlay or lie inside one."""

    def refuse(self, *_: object) -> None:
        raise ValueError("a spreadsheet defines no entities")

    def begin(self, tag: str, attributes: Attributes) -> None:
        if len(self.open) > MAX_XML_DEPTH:
            raise ValueError("nested too deeply")
        if self.overlay_depth or tag.startswith(_OVERLAYS):
            self.overlay_depth += 1
        elif tag in _CELLS:
            self.paragraphs = []
        elif tag == "text:p":
            self.paragraphs.append([])
        elif tag in _BREAKS:
            self.text(_BREAKS[tag] * min(int(attributes.get("text:c", 1)), 20))
        elif tag == "table:table":
            self._begin_sheet(attributes)
        elif attributes.get("table:display") == "false" and self.open:
            _, style = self.open[-1]
            self.hidden_styles.add(style.get("style:name", ""))
        self.open.append((tag, attributes))

    def text(self, text: str) -> None:
        if self.paragraphs and not self.overlay_depth and self.open[-1][0].startswith("text:"):
            self.paragraphs[-1].append(text)

    def end(self, _: str) -> None:
        tag, attributes = self.open.pop()
        if self.overlay_depth:
            self.overlay_depth -= 1
        elif tag in _CELLS:
            self._end_cell(attributes)
        elif tag == "table:table-row":
            self._end_row(attributes)

    def _begin_sheet(self, attributes: Attributes) -> None:
        lines: list[Line] = []
        self.lines = lines
        self.formatting = Formatting()
        self.row = 1
        self.width = 0
        visible = attributes.get("table:style-name") not in self.hidden_styles
        self.sheets.append(Sheet(attributes.get("table:name", ""), visible, lambda: lines, self.formatting))

    def _end_cell(self, attributes: Attributes) -> None:
        shown = "\n".join(map("".join, self.paragraphs))
        value = _value(attributes, shown)
        times = max(int(attributes.get("table:number-columns-repeated", 1)), 1)
        if value != "":
            check_size(self.name, 0, self.column + times)
            self.cells += [""] * (self.column - len(self.cells)) + [value] * times
            code = _format_of(shown) if isinstance(value, float) else ""
            for column in range(self.column, self.column + times) if code else ():
                self.formatting.formats[self.row, column] = code
        elif "table:formula" in attributes and not self.paragraphs and "office:value-type" not in attributes:
            self.formatting.unsaved.append((self.row, self.column))
        if (spanned := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            self.formatting.merges.append(Merge(self.row, self.row + spanned - 1, self.column))
        self.column += times

    def _end_row(self, attributes: Attributes) -> None:
        rows = range(self.row, self.row + max(int(attributes.get("table:number-rows-repeated", 1)), 1))
        if self.cells:
            self.width = max(self.width, len(self.cells))
            count = len(self.lines) + len(rows)
            check_extent(self.name, count, count, self.width)
            self.size += len(rows) * sum(len(cell) + 1 if isinstance(cell, str) else 1 for cell in self.cells)
            check_text(self.name, self.size)
            self.lines += ((row, self.cells) for row in rows)
            if attributes.get("table:visibility") in ("collapse", "filter"):
                self.formatting.hidden.update(rows)
        self.row = rows.stop
        self.column = 0
        self.cells = []


def _value(attributes: Attributes, shown: str) -> object:
    kind = attributes.get("office:value-type")
    if attributes.get("calcext:value-type") == "error":
        return shown
    if kind in ("float", "percentage", "currency"):
        return float(attributes["office:value"])
    if kind == "date":
        return dt.datetime.fromisoformat(attributes["office:date-value"])
    if kind == "time" and (time := _TIME.fullmatch(attributes["office:time-value"])):
        days, hours, minutes, seconds = (float(time[1] + part) for part in time.groups("0")[1:])
        return dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    if kind == "boolean":
        return attributes["office:boolean-value"] == "true"
    return shown or attributes.get("office:string-value", "")


def _format_of(shown: str) -> str:
    """Infer a number format from the text that a cell shows. The result is empty unless it affects the meaning."""
    if (match := _SHOWN.fullmatch(shown[:60])) is None:
        return ""
    before, digits, after = match.groups()
    is_padded = digits.isdecimal() and digits.startswith("0")
    parts = (f'"{before}"' if before else "", "0" * len(digits) if is_padded else "0", f'"{after}"' if after else "")
    return "".join(parts) if affects_meaning("".join(parts)) else ""
