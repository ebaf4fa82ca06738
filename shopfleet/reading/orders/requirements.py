"""Reads the skill, the tool and the attended hours of each row. A cell that does not fit counts only as a label."""

from functools import lru_cache

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import says_per_piece
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.columns.matching import WORK_TIMES
from shopfleet.reading.columns.requirements import OF_ROUTINGS, candidates
from shopfleet.reading.columns.values import BLANK_MARK, CellError, read_columns
from shopfleet.reading.diagnostics import Diagnostic, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Cells, Column, Columns, Table
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.staffing import NOT_FITTING
from shopfleet_shared.errors import brief

_SCALAR = (str, int, float, type(None))


def read_requirements(table: Table, columns: Columns, options: ReadOptions, book: Book) -> dict[str, Cells]:
    """Return the values of `book.requirements` by field, with None for a blank. `columns` holds the other fields."""
    found = {}
    for field, column in book.requirements.items():
        warnings = list(_doubts(field, table, columns | book.requirements, options))
        found[field] = _values(field, column, table, columns, options, warnings)
        if (header := column.header + OF_ROUTINGS) in table.columns:  # A step's own value counts before its order's.
            own = _values(field, column._replace(header=header), table, columns, options, warnings)
            found[field] = [of_order if it is None else it for it, of_order in zip(own, found[field], strict=True)]
        if field in options.counted_requirements:
            book.warnings += warnings
    return found


def _doubts(field: str, table: Table, columns: Columns, options: ReadOptions) -> list[Diagnostic]:
    header = columns[field].header
    if field == "attended_hours" and says_per_piece(header):
        return [table.column_diagnostic("attended_per_piece", header, "is not multiplied by the quantity.")]
    others = [] if field in options.columns else candidates(field, table, columns)
    text = f"is kept as a label, since {brief(header)} is taken as {field}."
    return [
        table.column_diagnostic("unused_requirement", it, text, Remedy("To take it instead", columns={field: it}))
        for it in others
        if table.sample(it)
    ]


def _values(
    field: str, column: Column, table: Table, columns: Columns, options: ReadOptions, warnings: list[Diagnostic]
) -> Cells:
    cells = names_in(table, column.header)
    if field == "attended_hours":
        cells = _hours(column, table, columns, options, warnings)
    values = [_fitted(field, cell) if isinstance(cell, _SCALAR) else _unfit(cell) for cell in cells]
    if CellError not in set(map(type, values)):
        return values
    index, error = next((at, it) for at, it in enumerate(values) if isinstance(it, CellError))
    place = table.place(index, column.header)
    cause = error.cause or f"{brief(table.columns[column.header][index])} is not {NOT_FITTING[field]}."
    text = f"{place}, column {place.column}: {cause} Such cells count only as labels."
    warnings.append(Diagnostic("unfit_requirement", place, text, *error.remedies))
    return [None if isinstance(value, CellError) else value for value in values]


def _hours(column: Column, table: Table, columns: Columns, options: ReadOptions, warnings: list[Diagnostic]) -> Cells:
    """Parse the column as a set-up time is parsed, beside the work times, which may show the decimal mark."""
    if column.unit == units.DAY:
        in_days = CellError("it is not in hours, minutes or seconds.")
        return [None if cell == "" else in_days for cell in table.columns[column.header]]
    book = Book(table.name)
    work = {field: columns[field] for field in WORK_TIMES if field in columns}
    values = read_columns(table, work | {"setup_hours": column}, options, book)["setup_hours"]
    warnings += [warning for warning in book.warnings if warning.place.column == column.header]
    return values


@lru_cache(maxsize=4096, typed=True)
def _fitted(field: str, cell: str | float | None) -> object:
    if cell is None or (isinstance(cell, str) and (not cell.strip() or BLANK_MARK(cell))):
        return None
    value = Order.field_value(field, cell)
    return _unfit(cell) if value is None else value


def _unfit(cell: object) -> CellError:
    return cell if isinstance(cell, CellError) else CellError("")
