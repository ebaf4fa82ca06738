"""The schedule as a CSV file or a workbook, with a row for each operation. Users' text never becomes a formula."""

import csv
import datetime as dt
import io
import re
from itertools import count
from pathlib import Path
from typing import Any

import xlsxwriter
from pydantic import JsonValue

from shopfleet.reading.formats.exports import (
    AS_LABEL,
    EXPORT_COLUMNS,
    OWN_PRIORITY,
    STAFF_COLUMNS,
    STINT_COLUMNS,
    escape_formulas,
)
from shopfleet.reading.options import DecimalMark
from shopfleet.render.verdicts import LIKELY_FACTORY, MEAN_FINISH, NO_NEW_ORDERS, verdict_legend, verdict_of
from shopfleet.schedule import OrderSchedule, Schedule, ScheduledOperation
from shopfleet.schedule.attendance import is_requirement, names_of
from shopfleet.wording import label_text
from shopfleet_shared.domain.labels import NUMBER_FIELDS, REQUIREMENT_FIELDS
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.sites import Site

Cell = str | float | dt.date | None

ROUTED_ONLY = ("step", "machine", "unit", "order_finish_at", "priority", "wait_until")
LONGEST_SHEET_NAME = 31
LONGEST_CELL = 32_767


def write_csv(schedule: Schedule, path: Path, decimal: DecimalMark) -> None:
    headers, rows = _table(schedule)
    separator = ";" if decimal == "comma" else ","
    with path.open("w", newline="", encoding="utf-8-sig") as file:  # a byte order mark tells Excel the encoding
        writer = csv.writer(file, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([_csv_cell(cell, separator) for cell in row] for row in (headers, *rows))


def write_workbook(schedule: Schedule, path: Path) -> None:
    headers, rows = _table(schedule)
    notes = _header_notes(schedule)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as workbook:
        sheets = _SheetWriter(workbook)
        for factory in schedule.sites:
            sheets.add(factory.site.name, headers, [row for row in rows if row[0] == factory.site.name], notes)
        if schedule.has_operators:
            headers, rows = _stint_table(schedule)
            sheet = sheets.add("people", headers, rows, {})
            # On paper, each person's list begins a page.
            sheet.set_h_pagebreaks([at + 1 for at in range(1, len(rows)) if rows[at][:2] != rows[at - 1][:2]])
            sheet.repeat_rows(0)
            sheet.set_landscape()
    path.write_bytes(content.getvalue())


class _SheetWriter:
    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self._workbook = workbook
        self._taken = {"history"}  # Excel keeps that name for itself
        self._bold = workbook.add_format({"bold": True, "bottom": 1})
        self._figure = workbook.add_format({"num_format": "#,##0.00"})
        self._percent = workbook.add_format({"num_format": "0.0%"})  # 0.899 must not look like 0.90
        self._moment = workbook.add_format({"num_format": "ddd yyyy-mm-dd hh:mm"})
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})

    def add(self, name: str, headers: list[Cell], rows: list[list[Cell]], notes: dict[Cell, str]) -> Any:
        sheet = self._workbook.add_worksheet(_sheet_name(name, self._taken))
        for column, header in enumerate(headers):
            sheet.write_string(0, column, str(header), self._bold)
            if header in notes:
                sheet.write_comment(0, column, notes[header], {"x_scale": 2.5, "y_scale": 1.5})
            texts = [cell for row in rows[:200] if isinstance(cell := row[column], str)]
            has_times = any(isinstance(row[column], dt.datetime) for row in rows)
            width = 21 if has_times else max(11, len(str(header)) + 3, *map(len, texts))
            sheet.set_column(column, column, min(width, 40) + 1)
        for number, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(number, column, cell[:LONGEST_CELL])
                elif isinstance(cell, dt.date):
                    style = self._moment if isinstance(cell, dt.datetime) else self._day
                    sheet.write_datetime(number, column, cell, style)
                elif cell is not None:
                    style = self._percent if headers[column] == "on_time" else self._figure
                    sheet.write_number(number, column, cell, style if isinstance(cell, float) else None)
        sheet.freeze_panes(1, 2)
        sheet.autofilter(0, 0, len(rows), len(headers) - 1)
        return sheet


def _stint_table(schedule: Schedule) -> tuple[list[Cell], list[list[Cell]]]:
    """List each person's stints, one person after another."""
    columns = [name for name in STINT_COLUMNS if name in ("attends_from", "attends_until", *_columns(schedule))]
    rows = []
    for factory in schedule.sites:
        site = factory.site
        for person, stints in factory.stints.items():
            for start, finish, entry, operation in stints:
                fields: dict[str, Cell] = {
                    "factory": site.name,
                    "operator": site.name_of(person),
                    "attends_from": site.own.local(start),
                    "attends_until": site.own.local(finish),
                    "id": entry.order.id,
                    "step": operation.step,
                    "machine": operation.resource.machine,
                    "unit": operation.resource.unit,
                    "tool": operation.tool,
                }
                rows.append([fields[name] for name in columns])
    return [*columns], rows


def _header_notes(schedule: Schedule) -> dict[Cell, str]:
    """Explain, by header, the columns whose names do not say enough."""
    notes: dict[Cell, str] = {"due_status": verdict_legend(schedule.now is None), "promise_at": NO_NEW_ORDERS}
    notes["waiting_reason"] = f"Why the order cannot be started yet. {LIKELY_FACTORY}"
    if schedule.routed and schedule.now is not None:
        notes["finish_at"] = "The finish of this step, in the timetable on expected hours."
        notes["order_finish_at"] = f"The expected finish of the whole order. {MEAN_FINISH}"
    return notes


def _columns(schedule: Schedule) -> list[str]:
    """Choose the export's columns, leaving out those that would say nothing about this schedule."""
    are_needed = dict.fromkeys(ROUTED_ONLY, schedule.routed) | {
        "timezone": schedule.several_zones,
        "changeover": bool(schedule.company.planning.changeovers),
        "late_reason": any(entry.late_reason for entry in schedule.entries),
        "release": any(entry.order.release for entry in schedule.entries),
        "waiting_reason": any(factory.rows.upcoming for factory in schedule.sites),
        "factory_speed": any(factory.site.factory.speed != 1 for factory in schedule.sites),
        "operator": schedule.has_operators,
        "tool": schedule.has_tools,
    }
    at = EXPORT_COLUMNS.index("start_at")
    return [name for name in (*EXPORT_COLUMNS[:at], *STAFF_COLUMNS, *EXPORT_COLUMNS[at:]) if are_needed.get(name, True)]


def _table(schedule: Schedule) -> tuple[list[Cell], list[list[Cell]]]:
    columns = _columns(schedule)
    records: list[tuple[dict[str, Cell], dict[str, JsonValue]]] = []
    for factory in schedule.sites:
        scheduled = [(entry, operation) for entry in factory.entries for operation in entry.slots]
        scheduled.sort(key=lambda pair: pair[1].start)
        for entry, operation in scheduled:
            fields, labels = _fields(entry, operation), _labels(entry, operation)
            if schedule.has_operators or schedule.has_tools:
                labels = _with_requirements(labels, entry, operation)
            if "tool" in columns:
                fields["tool"] = _label_cell("tool", labels)
                labels.pop("tool", None)
            records.append((fields, labels))
    names = list({name: None for _, labels in records for name in labels})
    column_names = [OWN_PRIORITY if name == "priority" and name in names else name for name in columns]
    taken = {*EXPORT_COLUMNS, *columns} - {"priority"}
    headers: list[Cell] = [*column_names, *(name + AS_LABEL if name in taken else name for name in names)]
    rows: list[list[Cell]] = [
        [*map(fields.get, columns), *(_label_cell(name, labels) for name in names)] for fields, labels in records
    ]
    return headers, rows


def _labels(entry: OrderSchedule, operation: ScheduledOperation) -> dict[str, JsonValue]:
    """Collect the labels. The late cost and the wait get their standard names, whatever headers they came from."""
    steps = entry.order.operations
    own = next((step for step in steps if step.step == operation.step), None)
    fields = {"late_cost": entry.order.late_price, "wait_hours": own and own.wait}
    labels = entry.labels(operation)
    if own and "wait_hours" not in own.labels and any(step.wait for step in steps):
        labels.pop("wait_hours", None)  # a file's only wait is a label of the whole order, but holds for one step
    return labels | {name: value for name, value in fields.items() if value}


def _with_requirements(
    labels: dict[str, JsonValue], entry: OrderSchedule, operation: ScheduledOperation
) -> dict[str, JsonValue]:
    """Add a step's skill, tool and attended hours under their standard names, so that they are read back.

    A label that has such a name and says something else is marked as a label.
    """
    job = entry.forecast.problem.jobs[entry.job]
    given = next(step.requirements for step in job.operations if step.step == operation.step)
    if job.running and operation.state == "running":
        given = given.after(job.running.worked)  # the row's hours are those that are left
    fields: dict[str, JsonValue] = {name: getattr(given, name) for name in REQUIREMENT_FIELDS}
    others = {
        name + AS_LABEL if name in fields else name: value
        for name, value in labels.items()
        if name not in fields or not is_requirement(entry.order, name, value)
    }
    if given.attended_hours is None and entry.site.factory.attended.get(operation.resource.machine) == "setup":
        fields["attended_hours"] = given.setup_hours  # an export has no column for the set-up
    return others | {name: value for name, value in fields.items() if value is not None}


def _label_cell(name: str, labels: dict[str, JsonValue]) -> Cell:
    value = labels.get(name)
    if (name in NUMBER_FIELDS or name == "attended_hours") and isinstance(value, float):
        return value
    return label_text(value) if name in labels else None


def _fields(entry: OrderSchedule, operation: ScheduledOperation) -> dict[str, Cell]:
    """Fill one row. An order's money and due date stand on its last row alone, so that the columns can be summed."""
    order = entry.order
    site = entry.site
    local = site.own.local
    safe_min, safe_max = entry.segment or (None, None)
    fields: dict[str, Cell] = {
        "factory": site.name,
        "id": order.id,
        "step": operation.step,
        "machine": operation.resource.machine,
        "unit": operation.resource.unit,
        "operator": ", ".join(names_of(site, [operation])) or None,
        "start_at": local(operation.start),
        "finish_at": local(operation.finish),
        "earliest_finish_at": local(operation.earliest_finish),
        "latest_finish_at": local(operation.latest_finish),
        "start": site.company.hours_at(operation.start),
        "finish": site.company.hours_at(operation.finish),
        "min_hours": operation.hours.low,
        "max_hours": operation.hours.high,
        "expected_hours": operation.hours.expected,
        "factory_speed": site.factory.speed,
        "safe_min_hours": safe_min,
        "safe_max_hours": safe_max,
        "timezone": site.own.zone.key,
        "changeover": operation.changeover,
        "waiting_reason": entry.waiting_reason,
        "priority": operation.dispatch_priority.priority,
        "wait_until": local(operation.dispatch_priority.wait_until) if operation.dispatch_priority.wait_until else None,
    }
    if operation is entry.slots[0]:
        fields["release"] = _in_zone_of(site, order.release)
    if operation is entry.slots[-1]:
        fields |= {
            "due": _in_zone_of(site, order.due),
            "on_time": entry.on_time,
            "promise_at": local(entry.promise),
            "due_status": verdict_of(entry),
            "late_reason": entry.late_reason,
            "weight": order.weight,
            "revenue": order.revenue,
            "cost": entry.cost,
            "profit": entry.profit,
            "order_finish_at": local(entry.finish),
        }
    return {name: round(cell, 6) if isinstance(cell, float) else cell for name, cell in fields.items()}


def _in_zone_of(site: Site, moment: dt.date | None) -> dt.date | None:
    return site.own.local(instant_of(moment, site.company.zone)) if isinstance(moment, dt.datetime) else moment


class _DecimalCommaFloat(float):
    """A float with a decimal comma. The csv module writes a number with `repr`, and does not quote it."""

    def __repr__(self) -> str:
        return super().__repr__().replace(".", ",")


def _csv_cell(cell: Cell, separator: str) -> str | float:
    """Prepare a cell for the CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str):
        return escape_formulas(cell, separator)
    if isinstance(cell, dt.date):
        return cell.isoformat()
    if isinstance(cell, float) and separator == ";":
        return _DecimalCommaFloat(cell)
    return "" if cell is None else cell


def _sheet_name(factory: str, taken: set[str]) -> str:
    name = base = re.sub(r"[\[\]:*?/\\]", "_", factory)[:LONGEST_SHEET_NAME].strip("'") or "_"
    numbers = count(2)
    while name.casefold() in taken:
        name = f"{base[: LONGEST_SHEET_NAME - 6]} ({next(numbers)})"
    taken.add(name.casefold())
    return name
