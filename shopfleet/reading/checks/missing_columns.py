"""Refuses a table that lacks a required column, and suggests the likeliest ways to supply the column."""

from shopfleet.reading.cells.headers import matches, normalise
from shopfleet.reading.cells.names import has_repeats
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.units import RATE, speaks_of_time
from shopfleet.reading.checks.unused_columns import QUANTITY, near_misses
from shopfleet.reading.columns.erp_systems import SAP_RUN_TIMES
from shopfleet.reading.columns.matching import listed_headers
from shopfleet.reading.columns.routes import suggest_route
from shopfleet.reading.columns.wide import likely_machine_columns
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy
from shopfleet.reading.rows.mapped_table import MappedTable
from shopfleet_shared.errors import brief

ANY_WORK_TIME = "hours (or min_hours and max_hours)"


def require(mapped: MappedTable, needs_id: bool, needs_times: bool) -> None:
    columns = mapped.columns
    missing = ["id"] if needs_id and "id" not in columns else []
    if needs_times and not mapped.wide_steps and columns.keys().isdisjoint(("hours", "operations", "pieces_per_hour")):
        bounds = [field for field in ("min_hours", "max_hours") if field not in columns]
        missing += [ANY_WORK_TIME] if len(bounds) == 2 else bounds
    if "step" in columns and "machine" not in columns:
        missing.append("machine")
    if missing:
        hints = (warning for _, _, warning in near_misses(mapped.table, columns))
        raise ReadError(*(missing_column(mapped, field) for field in missing), *hints)


def missing_column(mapped: MappedTable, field: str) -> Diagnostic:
    table = mapped.table
    name, _, _ = field.partition(" ")
    remedies = [Remedy("To name the right one", is_template=True, columns={name: "HEADER"})]
    likely = _likeliest(mapped, name)
    if name in ("id", "machine") and name in (route := suggest_route(table, mapped.columns)):
        remedies.append(Remedy(f"If it is {brief(route[name])}, and each row is a step", columns=route))
    elif likely:
        remedies.append(Remedy(f"If it is {brief(likely)}", columns={name: likely}))
    if field == ANY_WORK_TIME:
        if rate := next((it for it in table.headers if matches(RATE, it)), None):
            counts = [header for header in table.headers if matches(QUANTITY, header)]
            quantity = {"quantity": counts[0]} if counts and "quantity" not in mapped.columns else {}
            remedies.append(Remedy(f"If {brief(rate)} is pieces an hour", columns={"pieces_per_hour": rate} | quantity))
        if names := likely_machine_columns(table, mapped.columns, by_name=bool(likely or rate)):
            remedies.append(Remedy("If each of its columns of numbers is a machine", machine_columns=names))
        remedies.append(Remedy("If the work times are in another file or sheet", is_template=True, routings="NAME"))
        remedies.append(Remedy("To learn them from finished work", is_template=True, has_history=True))
    text = f"{table.name}: the column {field} is missing. Its columns are {listed_headers(table)}."
    return Diagnostic("missing_column", table.source, text, *remedies)


def _likeliest(mapped: MappedTable, field: str) -> str | None:
    table = mapped.table
    free = table.unmapped({name: column for name, column in mapped.columns.items() if name != "product"})
    if field == "id":
        unique = (header for header in free if not has_repeats(table.columns[header]))
        return next(iter(free), None) if "machine" in mapped.columns else next(unique, None)
    if field != "hours":
        return None
    time_columns = [header for header in free if normalise(header).startswith(SAP_RUN_TIMES)]
    time_columns += [it for it in free if speaks_of_time(it)]
    return next((header for header in time_columns if all(map(is_duration, table.sample(header)))), None)
