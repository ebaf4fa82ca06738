"""Reads the changeover table, in any format that an order file may have.

The table has the columns from, to, hours and, optionally, machine. Or it is a matrix, with a row for each family that
was made before and a column for each family that is made next.
"""

import os
import re
import statistics
from itertools import combinations

from pydantic import TypeAdapter

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import has_word, normalise, recognise, words_of
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.units import speaks_of_time, unit_in_header
from shopfleet.reading.columns.matching import Matcher
from shopfleet.reading.columns.values import CellError, read_columns, validated_cell
from shopfleet.reading.formats.tables import read_tables
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.rows.filtering import report_left_out
from shopfleet.reading.table import Cells, Column, Origin, Table, as_text
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.fields import Wait
from shopfleet_shared.errors import InputError, brief

MAX_ROWS = 100_000
HOURS: TypeAdapter[float] = TypeAdapter(Wait)
WORDS = {
    "from": "from previous prev before predecessor source von de da desde od z из с 从",
    "to": "to next after successor target nach vers à para hacia hasta do na в на 到",
}
"""A header that has one of these words names that end of a changeover."""
NAMES = ("from", "to", "machine")
NO_CHANGEOVER = ("", "-", "–", "—")
BLANK_HOURS = CellError("it is blank. Write 0 for a changeover that takes no time.")
TOTAL = re.compile("total|sum|summe", re.IGNORECASE)
LONGEST_USUAL_HOURS = 8


def read_changeovers(path: str | os.PathLike[str], warnings: list[str]) -> tuple[Changeover, ...]:
    book = Book(os.fspath(path))
    table = read_tables(path, ReadOptions(columns={"id": "to"}), book).orders  # "to" helps to find the header row.
    table = _without_layout(table, book)
    table = _from_matrix(table, book) or table
    if len(table) > MAX_ROWS:
        raise InputError(f"{book.name} has more than {MAX_ROWS:,} changeovers. Use * for those that are alike.")
    columns = Matcher(table, ReadOptions(columns={"id": ""}), book).columns()
    hours = columns.get("hours") or columns.get("setup_hours") or _only_durations(table)
    headers = {"machine": columns["machine"].header} if "machine" in columns else {}
    headers |= _ends(table, [it for it in table.headers if it not in (*headers.values(), hours and hours.header)], book)
    if (missing := next((name for name in WORDS if name not in headers), None)) or hours is None:
        raise InputError(f"{book.name}: the column {missing or 'hours'} is missing. It needs from, to and hours.")
    values = read_columns(table, {"hours": hours}, ReadOptions(), book)["hours"]
    if not (changeovers := _changeovers(table, headers | {"hours": hours.header}, values)):
        raise InputError(f"{book.name} has a header, but no changeovers.")
    warnings += [warning.text for warning in book.warnings]
    typical = statistics.median([it.hours for it in changeovers if it.hours] or [0])
    if typical > LONGEST_USUAL_HOURS and not (hours.unit or hours.unit_column):
        warnings.append(f"{book.name}: a typical changeover is read as {typical:g} hours. For minutes, write (min).")
    unused = (it for it in table.headers if it not in (*headers.values(), hours.header, hours.unit_column))
    warnings += [f"{book.name}: column {brief(it)} is not from, to, hours or machine, and is unused." for it in unused]
    return changeovers


def _without_layout(table: Table, book: Book) -> Table:
    """Drop the rows that have nothing but dashes, and those that are named Total."""
    rows = [list(map(as_text, cells)) for cells in zip(*table.columns.values(), strict=True)]
    totals = {index: "summary" for index, cells in enumerate(rows) if TOTAL.fullmatch(cells[0])}
    report_left_out(table, totals, book)
    return table.take([at for at, cells in enumerate(rows) if at not in totals and set(cells) - set(NO_CHANGEOVER)])


def _only_durations(table: Table) -> Column | None:
    """Return the column of hours under an unknown header, if only one header speaks of time."""
    timed = [header for header in table.headers if speaks_of_time(header)]
    return Column(timed[0], unit_in_header(timed[0])) if len(timed) == 1 else None


def _ends(table: Table, headers: list[str], book: Book) -> dict[str, str]:
    """Find the columns from and to: by their headers, or else as the only two columns that share their names."""
    found = {}
    for name, words in WORDS.items():
        named = [header for header in headers if has_word(header, words) or normalise(header) == f"{name}family"]
        exact = [header for header in named if normalise(header) in (name, f"{name}family")] or named
        if len(exact) == 1:
            found[name] = exact[0]
    if len(set(found.values())) == len(WORDS):
        return found
    names = {header: set(map(as_text, table.columns[header])) - {"", "*"} for header in headers[:50]}
    pairs = [(one, other) for one, other in combinations(names, 2) if names[one] & names[other]]
    if len(pairs) != 1:
        return found if len(found) == 1 else {}
    before, after = pairs[0]
    if found.get("from") == after or found.get("to") == before:
        before, after = after, before
    text = f"{book.name}: each changeover is taken to go from {brief(before)} to {brief(after)}."
    book.warn("assumed_direction", table.source, f"{text} To say which is which, call the columns from and to.")
    return {"from": before, "to": after}


def _from_matrix(table: Table, book: Book) -> Table | None:
    """Turn a matrix into a row for each filled cell. Return None if no column lists the names among the headers."""
    headers = {normalise(header): header for header in table.headers}
    outer = dict.fromkeys([*table.headers[:3], table.headers[-1]])
    names = {header: list(map(as_text, names_in(table, header))) for header in outer}
    corner = next((header for header, own in names.items() if headers.keys() & set(map(normalise, own)) - {""}), None)
    if corner is None or table.typed:
        return None
    as_in_rows = {normalise(name): name for name in names[corner]}
    others = [header for header in table.headers if header != corner]
    families = [it for it in others if normalise(it) in as_in_rows or _holds_hours(table, it)]
    others = [header for header in others if header not in families]
    cells = ((index, family) for index in range(len(table)) for family in families)
    filled = [(index, family) for index, family in cells if table.columns[family][index] not in NO_CHANGEOVER]
    first_word = " ".join(words_of(corner)[:1])
    of_rows, of_columns = ("to", "from") if has_word(first_word, WORDS["to"]) else ("from", "to")
    if of_rows == "from" and not has_word(first_word, WORDS["from"]):
        text = f"{book.name}: each changeover is taken to go from the family of its row to that of its column."
        book.warn("assumed_direction", table.source, f"{text} To say so, write from in the corner, or else write to.")
    unit = next(filter(None, (unit_in_header(text) for text in (corner, *table.titles))), None)
    hours = f"duration ({units.NAMES[unit]})" if unit else "duration"
    numbers = [table.numbers[index] for index, _ in filled]
    columns: dict[str, Cells] = {it: [table.columns[it][index] for index, _ in filled] for it in others}
    columns[of_rows] = [names[corner][index] for index, _ in filled]
    columns[of_columns] = [it if it in names[corner] else as_in_rows.get(normalise(it), it) for _, it in filled]
    columns[hours] = [table.columns[family][index] for index, family in filled]
    formats = [table.formats[family][index] if family in table.formats else "" for index, family in filled]
    origin = Origin(table.source, numbers, [family for _, family in filled])
    return Table(table.source, columns, numbers, table.separator, formats={hours: formats}, origins={hours: origin})


def _holds_hours(table: Table, header: str) -> bool:
    return not recognise(header).field and any(map(is_duration, table.columns[header]))


def _changeovers(table: Table, headers: dict[str, str], values: Cells) -> tuple[Changeover, ...]:
    """Build a changeover from each row, or raise every fault. `values` are the parsed cells of the hours."""
    names = [names_in(table, headers[name]) if name in headers else [""] * len(table) for name in NAMES]
    found = []
    faults = []
    seen: dict[tuple[str | None, str, str | None], tuple[float, int]] = {}
    for index, row in enumerate(table.numbers):
        before, after, machine = (as_text(cells[index]) or None for cells in names)
        place = f"{table.place(index)}, column"
        hours = BLANK_HOURS if values[index] is None else validated_cell(HOURS, values[index], "hours")
        if isinstance(hours, CellError):
            faults.append(f"{place} {table.place(index, headers['hours']).column}: {hours.cause}")
        if after is None:
            faults.append(f"{place} {headers['to']}: it is blank. Name a family, or write * for any.")
        if after is None or isinstance(hours, CellError):
            continue
        machine = None if machine == "*" else machine
        known, first = seen.setdefault((before, after, machine), (hours, row))
        if known != hours:
            text = f"the same changeover takes {known:g} h in row {first}. Keep one."
            faults.append(f"{place} {headers['hours']}: {text}")
        found.append(Changeover(before, after, hours, machine))
    if faults:
        raise InputError(*faults)
    return tuple(found)
