"""Prepares one table: maps its columns to fields, drops the rows that hold no data, and marks those to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.names import filled_down, first_rows, names_in
from shopfleet.reading.cells.vocabulary import AUXILIARY, DURATIONS, TIMES
from shopfleet.reading.columns.alternatives import with_alternatives
from shopfleet.reading.columns.erp_systems import with_fixed_times
from shopfleet.reading.columns.matching import WORK_TIMES, Matcher, has_work_times
from shopfleet.reading.columns.wide import StepColumns, detect_step_columns, named_step_columns, unpivot
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.rows.filtering import Reasons, RowFilter, report_left_out
from shopfleet.reading.rows.non_data import NonDataRows
from shopfleet.reading.table import Column, Columns, Table, headers_of
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import listed

STEP_FIELDS = (*TIMES, "step", "machine", "pieces_per_hour", "base_quantity", "time_unit")


@dataclass
class MappedTable:
    table: Table
    columns: Columns
    wide_steps: list[StepColumns]
    """A wide table lists the columns of its steps here, until `select_rows` has turned them into rows."""
    left_out: Reasons
    is_history: bool = False

    def take(self, indexes: Sequence[int]) -> "MappedTable":
        left_out = {new: self.left_out[old] for new, old in enumerate(indexes) if old in self.left_out}
        return replace(self, table=self.table.take(indexes), left_out=left_out)


def map_table(table: Table, options: ReadOptions, book: Book, has_times: bool = True) -> MappedTable:
    """Map a table's columns to fields.

    If `has_times` is false, the steps and the hours come from routings, and such columns of this table become labels.
    """
    given = dict(options.columns) if has_times else {**options.columns, **dict.fromkeys(STEP_FIELDS, "")}
    wide_steps = named_step_columns(options.machine_columns, table) if options.machine_columns and has_times else []
    if wide_steps:
        given |= dict.fromkeys(STEP_FIELDS, "")
    columns = Matcher(table, replace(options, columns=given), book).columns()
    lacks_times = has_times and not wide_steps and not has_work_times(columns)
    if lacks_times and (wide_steps := detect_step_columns(table, columns)):
        columns = {field: column for field, column in columns.items() if field not in STEP_FIELDS}
    if wide_steps:
        if "id" not in columns and "product" not in columns and table.headers[0] != wide_steps[0].time:
            columns["id"] = Column(table.headers[0])
        names = listed([brief(step.time) for step in wide_steps[:10]])
        book.notes.append(f"{table.name}: took {names} as steps, in that order.")
    return MappedTable(with_alternatives(with_fixed_times(table, columns), columns), columns, wide_steps, {})


def select_rows(mapped: MappedTable, key: str, options: ReadOptions, book: Book) -> MappedTable:
    """Drop the rows that hold no data, mark the rows to leave out, and unpivot a wide table.

    `key` is the header of the column that says which order, or which product, a row belongs to.
    """
    table = mapped.table
    columns = mapped.columns
    _refuse_unsaved_formulas(mapped)
    times = [Column(it.time) for it in mapped.wide_steps] or [columns[it] for it in DURATIONS if it in columns]
    steps = headers_of(columns, ("step", "machine"))
    if not table.typed and (non_data := NonDataRows(table, key, times, steps, options, book).find()):
        report_left_out(table, non_data, book)
        table = table.take([index for index in range(len(table)) if index not in non_data])

    keys = names_in(table, key)
    if steps:
        keys = filled_down(keys, table.columns[steps[0]])
    table = replace(table, columns=table.columns | {key: keys})
    row_filter = RowFilter(table, columns, first_rows(keys) if steps else None, options, book)
    left_out = row_filter.select()
    report_left_out(table, left_out, book)
    if mapped.wide_steps:
        table, columns, indexes = unpivot(table, columns, mapped.wide_steps)
        left_out = {new: left_out[old] for new, old in enumerate(indexes) if old in left_out}
        book.is_reshaped = True
    return MappedTable(table, _with_units(table, columns, options, book), [], left_out, row_filter.is_history)


def _refuse_unsaved_formulas(mapped: MappedTable) -> None:
    used = [it.header for field, it in mapped.columns.items() if field not in ("product", "predecessor")]
    for header in (*used, *(step.time for step in mapped.wide_steps)):
        if row := mapped.table.unsaved.get(header):
            cause = "the formulas have no saved values. Open the file in a spreadsheet, and save it again."
            raise InputError(f"{mapped.table.name}, row {row}, column {header}: {cause}")


def _with_units(table: Table, columns: Columns, options: ReadOptions, book: Book) -> Columns:
    """Give the option `unit` to each duration column that states no unit.

    Without that option, an auxiliary column such as the set-up time takes the unit of the work time.
    """
    work = [columns[field] for field in WORK_TIMES if field in columns]
    stated = {column.unit for column in work}
    unit = units.NAMED.get(options.unit or "")
    replaced: set[Fraction | None] = {None}
    if unit and work and None not in stated and stated != {unit}:
        header = work[0].header
        text = f"is in {units.NAMES[work[0].unit or unit]} by its header"
        if options.force_unit:
            text += f", but is read in {options.unit}, as you asked."
            book.warnings.append(table.column_diagnostic("unit_overridden", header, text))
            replaced |= stated
        else:
            text += ", which counts before the unit in [reading]."
            remedy = Remedy("If the header is wrong", unit=options.unit)
            book.warnings.append(table.column_diagnostic("unit_setting_overruled", header, text, remedy))
    found = dict(columns)
    for field, column in columns.items():
        if field in TIMES and field != "minutes" and column.unit in replaced:
            inherited = work[0].unit if field in AUXILIARY and work else None
            found[field] = column._replace(unit=unit or inherited)
    return found
