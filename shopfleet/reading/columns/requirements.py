"""Finds the columns that say which people and tools a step needs.

These columns stay labels, and are found only after all the others. So they change nothing else about how a file is
read, which matters to a company that lists no operators or tools.
"""

from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import find_header, normalise, recognise
from shopfleet.reading.cells.vocabulary import REQUIREMENTS
from shopfleet.reading.columns.matching import WORK_TIMES
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Column, Columns, Table

OF_ROUTINGS = " (routing)"
"""A join adds this text to a header of the routings that the orders have too."""
_NAMES = {field: list(map(normalise, names)) for field, names in REQUIREMENTS.items()}


def requirement_columns(table: Table, columns: Columns, options: ReadOptions) -> Columns:
    """Find the column for each requirement. `columns` holds those of all other fields."""
    found: Columns = {}
    for field in REQUIREMENTS:
        if (wanted := options.columns.get(field)) is None:
            header = next(iter(candidates(field, table, columns | found)), None)
        else:
            header = wanted and find_header(wanted, table.columns)
        if header:
            found[field] = _in_hours(header, columns, options) if field == "attended_hours" else Column(header)
    return found


def candidates(field: str, table: Table, columns: Columns) -> list[str]:
    """List the unused headers that name a requirement, with the likeliest first."""
    names = {header: normalise(_without_unit(header, field)) for header in table.unmapped(columns)}
    fitting = (it for it in names if names[it] in _NAMES[field] and not it.endswith(OF_ROUTINGS))
    return sorted(fitting, key=lambda header: _NAMES[field].index(names[header]))


def _without_unit(header: str, field: str) -> str:
    has_unit = field == "attended_hours" and units.unit_named(recognise(header).suffix)
    return header.replace("[", "(").replace(",", "(").rpartition("(")[0] if has_unit else header


def _in_hours(header: str, columns: Columns, options: ReadOptions) -> Column:
    """Give a column of durations its unit, by the same rules as a column of set-up times."""
    work = next((columns[field] for field in WORK_TIMES if field in columns), Column(""))
    unit = units.unit_in_header(header)
    if unit and not (options.force_unit and unit == units.unit_in_header(work.header)):
        return Column(header, unit)
    return Column(header, units.NAMED.get(options.unit or "") or work.unit, unit_column=work.unit_column)
