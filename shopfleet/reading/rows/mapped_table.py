"""One table, made ready: its columns matched, the rows of the page dropped, and its other rows judged."""

from dataclasses import dataclass, replace
from fractions import Fraction

from shopfleet.reading.cells import units
from shopfleet.reading.cells.names import filled_down, first_rows, names_in
from shopfleet.reading.cells.vocabulary import BESIDE, DURATIONS, TIMES
from shopfleet.reading.columns.alternatives import with_choices
from shopfleet.reading.columns.matching import WORK_TIMES, Matcher, has_work_times
from shopfleet.reading.columns.wide import StepColumns, lengthened, stages_found, stages_named
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import Book, Column, Columns, ReadOptions
from shopfleet.reading.rows.filtering import Reasons, Selector, tell_left_out
from shopfleet.reading.rows.non_data import NonDataRows
from shopfleet.reading.table import Table
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import listed

OF_A_STEP = (*TIMES, "step", "machine", "pieces_per_hour", "base_quantity", "time_unit")


@dataclass
class Source:
    table: Table
    columns: Columns
    stages: list[StepColumns]
    """Where its routes run across its rows, until they have been turned into rows."""
    left_out: Reasons
    is_history: bool = False


def matched(table: Table, options: ReadOptions, book: Book, has_times: bool = True) -> Source:
    """Without `has_times`, its steps and hours come from routings, and any of its own are labels."""
    given = dict(options.columns) if has_times else {**options.columns, **dict.fromkeys(OF_A_STEP, "")}
    stages = stages_named(options.machine_columns, table) if options.machine_columns and has_times else []
    if stages:
        given |= dict.fromkeys(OF_A_STEP, "")
    columns = Matcher(table, replace(options, columns=given), book).columns()
    if has_times and not stages and not has_work_times(columns) and (stages := stages_found(table, columns)):
        columns = {field: column for field, column in columns.items() if field not in OF_A_STEP}
    if stages:
        if "id" not in columns and "product" not in columns and table.headers[0] != stages[0].time:
            columns["id"] = Column(table.headers[0])
        names = listed([brief(stage.time) for stage in stages[:10]])
        book.notes.append(f"{table.name}: took {names} as steps, in that order.")
    return Source(with_choices(table, columns), columns, stages, {})


def prepared(source: Source, key: str, options: ReadOptions, book: Book) -> Source:
    """`key` is the header of the column that says which order, or product, a row belongs to."""
    table = source.table
    columns = source.columns
    _check_saved(source)
    times = [Column(it.time) for it in source.stages] or [columns[field] for field in DURATIONS if field in columns]
    steps = [columns[field].header for field in ("step", "machine") if field in columns]
    if not table.typed and (of_the_page := NonDataRows(table, key, times, steps, options, book).find()):
        tell_left_out(table, of_the_page, book)
        table = table.take([index for index in range(len(table)) if index not in of_the_page])

    keys = names_in(table, key)
    if steps:
        keys = filled_down(keys, table.columns[steps[0]])
    table = replace(table, columns=table.columns | {key: keys})
    selector = Selector(table, columns, first_rows(keys) if steps else None, options, book)
    left_out = selector.select()
    tell_left_out(table, left_out, book)
    if source.stages:
        table, columns, indexes = lengthened(table, columns, source.stages)
        left_out = {new: left_out[old] for new, old in enumerate(indexes) if old in left_out}
        book.is_reshaped = True
    return Source(table, _with_units(table, columns, options, book), [], left_out, selector.is_history)


def _check_saved(source: Source) -> None:
    used = {field: it.header for field, it in source.columns.items() if field not in ("product", "predecessor")}
    for header in (*used.values(), *(stage.time for stage in source.stages)):
        if row := source.table.unsaved.get(header):
            cause = "the formulas have no saved values. Open the file in a spreadsheet, and save it again."
            raise InputError(f"{source.table.name}, row {row}, column {header}: {cause}")


def _with_units(table: Table, columns: Columns, options: ReadOptions, book: Book) -> Columns:
    """A column that states no unit has that of `--unit`. One that only adds to the hours has theirs."""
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
    found = {}
    for field, column in columns.items():
        if field in TIMES and field != "minutes" and column.unit in replaced:
            inherited = work[0].unit if field in BESIDE and work else None
            column = column._replace(unit=unit or inherited)
        found[field] = column
    return found
