"""Defines the layout of shopfleet's own schedule.csv and schedule.xlsx, and reads such a file back as orders."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile
from zoneinfo import ZoneInfo

from shopfleet.reading.cells.vocabulary import COMMON, FIELDS, REQUIREMENTS
from shopfleet.reading.diagnostics import Place
from shopfleet.reading.options import DecimalMark, ReadOptions
from shopfleet.reading.table import Table, check_size
from shopfleet_shared.domain.labels import NUMBER_FIELDS

EXPORT_COLUMNS = (
    *("factory", "id", "on_time", "promise_at", "step", "machine", "unit"),
    *("start_at", "finish_at", "earliest_finish_at", "latest_finish_at"),
    *("start", "finish", "min_hours", "max_hours", "safe_min_hours", "safe_max_hours", "due", "due_status"),
    *("weight", "revenue", "cost", "profit", "order_finish_at", "timezone"),
    *("changeover", "priority", "wait_until", "late_reason", "expected_hours", "release", "factory_speed"),
    "waiting_reason",
)
"""An export has these columns, followed by a column for each label."""
STAFF_COLUMNS = ("operator", "tool")
"""A company that lists operators or tools has these columns too, before `start_at`. After it, they are labels."""
STINT_COLUMNS = ("factory", "operator", "attends_from", "attends_until", "id", "step", "machine", "unit", "tool")
"""A workbook has a sheet with these columns for the people's lists. That sheet repeats work, and is not read back."""
AS_LABEL = " (label)"
OWN_PRIORITY = "priority (plan)"
"""The plan's priority column takes this header if a label is already named "priority"."""

_SIGNATURE = ("factory", "id", "start_at", "earliest_finish_at", "min_hours", "safe_min_hours", "due_status")
_FORMULA_START = r"""(?=[\s"]*'*[=+\-@＝＋－＠])"""


def is_export(headers: Collection[str]) -> bool:
    return all(name in headers for name in _SIGNATURE)


def is_stint_list(headers: Collection[str]) -> bool:
    return all(name in headers for name in STINT_COLUMNS[:5])


def escape_formulas(text: str, separator: str) -> str:
    """Insert an apostrophe wherever a spreadsheet could take the rest of the text for a formula.

    A formula can begin at the start of the text. It can also begin after the separator of another locale, because a
    spreadsheet in that locale splits the text there.
    """
    return re.sub(rf"{_boundary(separator)}{_FORMULA_START}|^(?='*[\t\r])", "'", text)


def _unescape(text: str, separator: str) -> str:
    return re.sub(rf"{_boundary(separator)}'{_FORMULA_START}|^'(?='*[\t\r])", "", text)


def _boundary(separator: str) -> str:
    return rf"(?:^|(?<=[{',' if separator == ';' else ';'}\t\r\n]))"


def concatenate(tables: list[Table], name: str) -> Table:
    """Combine the sheets of an exported workbook, which has a sheet for each factory, into one table."""
    headers = dict.fromkeys(header for table in tables for header in table.columns)
    whole = Table(Place(name), {header: [] for header in headers})
    for table in tables:
        whole.hidden |= {len(whole) + index for index in table.hidden}
        whole.numbers += table.numbers
        check_size(name, len(whole), len(headers))
        for header in headers:
            whole.columns[header] += table.columns.get(header, [""] * len(table))
    return whole


def as_orders(table: Table) -> Table:
    """Remove the columns that the plan added to an export, and give its labels their original names."""
    results = {*EXPORT_COLUMNS, OWN_PRIORITY} - {*COMMON, "factory", "factory_speed"}
    if "step" not in table.columns or OWN_PRIORITY in table.columns:
        results.remove("priority")
    if "operator" in takewhile(lambda header: header != "start_at", table.columns):
        results.add("operator")
    columns = {}
    for header, cells in table.columns.items():
        if header not in results:
            own_name = header.removesuffix(AS_LABEL)
            name = own_name if own_name in results else header
            if separator := table.separator:
                name = _unescape(name, separator)
                cells = [_unescape(it, separator) if isinstance(it, str) and "'" in it else it for it in cells]
            columns[name] = cells
    if "timezone" in table.columns:
        for header in {"due", "release"} & columns.keys():
            columns[header] = list(map(_in_zone, columns[header], table.columns["timezone"]))
    return replace(table, columns=columns)


def _in_zone(cell: object, zone: object) -> object:
    """Attach the factory's time zone to a time from a workbook, which cannot store offsets."""
    if not isinstance(cell, dt.datetime) or cell.time() == dt.time():
        return cell
    try:
        return cell.replace(tzinfo=ZoneInfo(str(zone))).isoformat()
    except (KeyError, ValueError, OSError):
        return f"{cell} {zone}"  # The date parser refuses this text, and names its place.


def export_options(table: Table, options: ReadOptions) -> ReadOptions:
    """Return the options for reading an export, which map only the export's own columns.

    An export's hours are the whole of each row's work, so a label such as Setup time or Status must not be applied a
    second time.
    """
    fields = (field for field in FIELDS if field not in (*NUMBER_FIELDS, *REQUIREMENTS))
    columns = {field: field if field in table.columns and field in COMMON else "" for field in fields}
    columns["factories"] = "factory"
    columns["factory_speed"] = "factory_speed" if "factory_speed" in table.columns else ""
    own = options.without(options.optional_names)
    has_points = any("." in str(cell) for cell in table.columns["min_hours"])
    decimal: DecimalMark = "comma" if table.separator == ";" and not has_points else "point"
    return replace(own, columns=columns | dict(own.columns), decimal=decimal, unit=None, per_piece=False)
