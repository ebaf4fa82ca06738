"""The exports of ERP systems in which a familiar header has an unusual meaning or an unstated unit."""

from dataclasses import replace

from shopfleet.reading.cells.headers import find_header, normalise
from shopfleet.reading.table import Cells, Columns, Table

KNOWN_EXPORTS = {
    # Odoo's work orders are steps. Their names are not ids, and their cost is the work centre's hourly rate.
    ("Manufacturing Order", "Work Center"): {"id": "Manufacturing Order", "weight": ""},
    ("production_id", "workcenter_id"): {"id": "production_id"},
    ("duration_expected", "duration"): {"hours": "duration_expected", "actual_hours": "duration"},
    # ERPNext exports a work order together with its table of operations.
    ("Workstation (Operations)", "Time (Operations)"): {"hours": "Time (Operations)"},
    # The duration of frePPLe's operations is the part that does not grow with the quantity.
    ("Duration", "Duration Per Unit", "Type"): {"setup_hours": "Duration", "hours": "Duration Per Unit"},
    ("duration", "duration_per"): {"setup_hours": "duration", "hours": "duration_per"},
}
"""If a table has all the headers of a key, its columns are mapped to fields as the value says."""
IN_MINUTES = {
    "Odoo": (
        *("Expected Duration", "Real Duration", "Manual Duration", "duration_expected"),
        *("production_duration_expected", "time_cycle", "time_cycle_manual"),
    ),
    "ERPNext": ("Time (Operations)", "time_required"),
}
"""These headers hold minutes in each system's exports, but do not say so."""
SAP_RUN_TIMES = ("vgw02", "standardvalue2", "vorgabewert2")
"""These SAP headers are only suggested as the run time, because each work centre defines its standard values."""


def known_columns(table: Table) -> dict[str, str]:
    present = set(map(normalise, table.headers))
    fitting = (columns for headers, columns in KNOWN_EXPORTS.items() if present.issuperset(map(normalise, headers)))
    return {field: header for columns in fitting for field, header in columns.items()}


def with_fixed_times(table: Table, columns: Columns) -> Table:
    """Give no time per piece to frePPLe's operations of the type fixed_time, and to those that state none."""
    if "setup_hours" not in columns or "hours" not in columns:
        return table
    header = columns["hours"].header
    if normalise(columns["setup_hours"].header) != "duration" or not normalise(header).startswith("durationper"):
        return table
    kinds = table.columns.get(find_header("type", table.columns) or "", [""] * len(table))
    rows = zip(table.columns[columns["setup_hours"].header], table.columns[header], kinds, strict=True)
    cells: Cells = ["0" if fixed != "" and (each == "" or kind == "fixed_time") else each for fixed, each, kind in rows]
    return replace(table, columns=table.columns | {header: cells})


def system_with_minutes_in(header: str) -> str | None:
    own = normalise(header.rpartition("/")[2])
    return next((system for system, names in IN_MINUTES.items() if own in map(normalise, names)), None)
