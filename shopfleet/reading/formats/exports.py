"""The form of shopfleet's own schedule.csv and schedule.xlsx, and reading them back as the orders that they plan."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import replace
from zoneinfo import ZoneInfo

from shopfleet.reading.cells.vocabulary import COMMON, FIELDS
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
)
"""Labels follow them."""
AS_LABEL = " (label)"
OWN_PRIORITY = "priority (plan)"
"""The name of that column where a label has its usual one."""

_SIGNATURE = ("factory", "id", "start_at", "earliest_finish_at", "min_hours", "safe_min_hours", "due_status")
_RUNS = r"""(?=[\s"]*'*[=+\-@＝＋－＠])"""


def is_export(headers: Collection[str]) -> bool:
    return all(name in headers for name in _SIGNATURE)


def guarded(text: str, separator: str) -> str:
    """With an apostrophe wherever a spreadsheet could take the rest for a formula.

    That is at its start, but also behind the separator of the other locale, whose spreadsheet splits there.
    """
    return re.sub(rf"{_boundary(separator)}{_RUNS}|^(?='*[\t\r])", "'", text)


def _unguarded(text: str, separator: str) -> str:
    return re.sub(rf"{_boundary(separator)}'{_RUNS}|^'(?='*[\t\r])", "", text)


def _boundary(separator: str) -> str:
    return rf"(?:^|(?<=[{',' if separator == ';' else ';'}\t\r\n]))"


def stacked(tables: list[Table], name: str) -> Table:
    """A workbook's sheets, of which each has a factory."""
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
    """Without what the plan added, and with its labels under their own names."""
    results = {*EXPORT_COLUMNS, OWN_PRIORITY} - {*COMMON, "factory", "factory_speed"}
    if "step" not in table.columns or OWN_PRIORITY in table.columns:
        results.remove("priority")
    columns = {}
    for header, cells in table.columns.items():
        if header not in results:
            own_name = header.removesuffix(AS_LABEL)
            name = own_name if own_name in results else header
            if separator := table.separator:
                name = _unguarded(name, separator)
                cells = [_unguarded(it, separator) if isinstance(it, str) and "'" in it else it for it in cells]
            columns[name] = cells
    if "timezone" in table.columns:
        for header in {"due", "release"} & columns.keys():
            columns[header] = list(map(_in_zone, columns[header], table.columns["timezone"]))
    return replace(table, columns=columns)


def _in_zone(cell: object, zone: object) -> object:
    """A workbook has no offsets. Its times are each factory's own."""
    if not isinstance(cell, dt.datetime) or cell.time() == dt.time():
        return cell
    try:
        return cell.replace(tzinfo=ZoneInfo(str(zone))).isoformat()
    except (KeyError, ValueError, OSError):
        return f"{cell} {zone}"  # refused as a date, with its place


def export_options(table: Table, options: ReadOptions) -> ReadOptions:
    """Its hours are the whole of each row's work, so a label such as Setup time or Status must not count again."""
    fields = (field for field in FIELDS if field not in NUMBER_FIELDS)
    columns = {field: field if field in table.columns and field in COMMON else "" for field in fields}
    columns["factories"] = "factory"
    columns["factory_speed"] = "factory_speed" if "factory_speed" in table.columns else ""
    own = options.without(options.standing)
    has_points = any("." in str(cell) for cell in table.columns["min_hours"])
    decimal: DecimalMark = "comma" if table.separator == ";" and not has_points else "point"
    return replace(own, columns=columns | dict(own.columns), decimal=decimal, unit=None, per_piece=False)
