"""Makes the rows of each order a route: one row for each operation, in the order in which they are made."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from shopfleet.reading.book import Book
from shopfleet.reading.cells.names import comparison_key, first_rows, inherited, names_in
from shopfleet.reading.cells.steps import step_numbers
from shopfleet.reading.columns.matching import is_per_piece
from shopfleet.reading.columns.routes import find_step_column, rows_by_order, work_of
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.rows.mapped_table import MappedTable
from shopfleet.reading.table import Table, as_text
from shopfleet_shared.errors import brief

ONCE = Remedy("If each operation is to be made once", same_step="once")
IN_TURN = Remedy("If every row is to be made", same_step="in-turn")


def arrange_steps(mapped: MappedTable, options: ReadOptions, book: Book) -> MappedTable:
    """Drop the rows that repeat an operation, and sort the others if a column was found to count them.

    Such a column stays a label, and the steps are later numbered by their position. So the orders of a file that is
    already sorted, and with them their stored fingerprints, do not depend on whether the column is found.
    """
    columns = mapped.columns
    if "machine" not in columns and options.same_step != "once":
        return mapped
    ids = mapped.table.columns[columns["id"].header]
    places: Sequence[object] = ()
    if "step" in columns:
        mapped = replace(mapped, table=_with_plain_numbers(mapped.table, columns["id"].header, columns["step"].header))
        places = mapped.table.columns[columns["step"].header]
        if len(set(zip(map(str, ids), map(str, places), strict=True))) == len(ids):
            return mapped
    firsts = first_rows(ids)
    if not (orders := rows_by_order(firsts)):
        return mapped
    if "machine" in columns and (numbers := _places_by_count(mapped, firsts, orders, options, book)):
        sorting = list(range(len(ids)))
        for rows in orders:
            for new, old in zip(rows, sorted(rows, key=numbers.__getitem__), strict=True):
                sorting[new] = old
        mapped = mapped if sorting == sorted(sorting) else mapped.take(sorting)
        places = [numbers[old] for old in sorting]
    return mapped if options.same_step == "in-turn" else _without_repeats(mapped, firsts, places, options, book)


def _with_plain_numbers(table: Table, key: str, header: str) -> Table:
    cells = names_in(table, header)
    if all(not isinstance(cell, str) or cell.isdecimal() for cell in cells):
        return table
    numbers = zip(cells, step_numbers(cells, first_rows(table.columns[key])), strict=True)
    plain = [str(number) if isinstance(cell, str) and number is not None else cell for cell, number in numbers]
    formats = {name: codes for name, codes in table.formats.items() if name != header}
    return replace(table, columns=table.columns | {header: plain}, formats=formats)


def _places_by_count(
    mapped: MappedTable, firsts: list[int], orders: list[list[int]], options: ReadOptions, book: Book
) -> list[int] | None:
    """Return each row's place in its route by a column that counts, or None if the rows keep their order."""
    if "step" in mapped.columns or "step" in options.columns:
        return None
    table = mapped.table
    column = find_step_column(table, mapped.columns, mapped.columns["id"].header, orders)
    name_it = Remedy("If a column says otherwise", is_template=True, columns={"step": "HEADER"})
    as_listed = Remedy("If the rows are in the right order", columns={"step": ""})
    if column:
        name_it = Remedy(f"If {brief(column.header)} numbers the steps", columns={"step": column.header})
        numbers = step_numbers(table.columns[column.header], firsts)
        if column.is_convincing and all(numbers[at] is not None for rows in orders for at in rows):
            text = "counts within each order, so the steps are made in its order."
            name_it.purpose = "To say so"
            book.warnings.append(table.column_diagnostic("assumed_steps", column.header, text, name_it))
            return [number or 0 for number in numbers]
    if book.is_reshaped and options.same_step != "in-turn":
        text = "The routings have no step numbers, so every machine that they list is taken to be needed, in turn. "
        text += "If some are a choice, give those one number in a column named step."
        remedies = [name_it] if column else []
        book.warn("unnumbered_routings", table.source, text, *remedies, IN_TURN)
    elif not book.is_reshaped:
        text = f"{table.name} has no column of step numbers, so the rows of each order are made from top to bottom."
        book.warn("unnumbered_steps", table.source, text, *([name_it, as_listed] if column else [as_listed, name_it]))
    return None


def _without_repeats(
    mapped: MappedTable, firsts: list[int], places: Sequence[object], options: ReadOptions, book: Book
) -> MappedTable:
    """Keep one of the rows that have the same order, step, machine and times, as the rows of its components do.

    `places` holds each row's step number, if the rows have any. Without step numbers, two such rows in succession may
    also be two operations that take equally long, so they are joined only if the user asks.
    """
    table = mapped.table
    stated = work_of(table, mapped.columns)
    if len(set(zip(firsts, stated, strict=True))) == len(firsts):
        return mapped
    work = [(*own, mapped.left_out.get(at)) for at, own in enumerate(stated)]
    if "quantity" in mapped.columns and is_per_piece(mapped.columns, options):
        quantities = inherited(table.columns[mapped.columns["quantity"].header], firsts)
        work = [(*own, as_text(quantity)) for own, quantity in zip(work, quantities, strict=True)]
    seen: dict[object, int] = {}
    steps = {at: comparison_key(place) for at, place in enumerate(places) if place != ""}
    repeats = [at for at, step in steps.items() if seen.setdefault((firsts[at], step, work[at]), at) != at]
    if not repeats and "step" not in mapped.columns:
        neighbours = (pair for rows in rows_by_order(firsts) for pair in pairwise(rows))
        repeats = sorted(at for above, at in neighbours if work[above] == work[at])
        if repeats and options.same_step != "once":
            place = table.place(repeats[0])
            text = f"{place} has the machine and the times of the step before it, and is planned as another step."
            book.warn("steps_alike", place, text, ONCE, IN_TURN)
            return mapped
    if not repeats:
        return mapped
    book.left_out["repeated"] = len(repeats)
    if options.same_step != "once":
        place = table.place(repeats[0], mapped.columns["machine"].header)
        text = f"{place} repeats the step, the machine and the times of an earlier row, as rows for components do. "
        text += f"Such rows are left out ({len(repeats):,}), so each operation counts once."
        book.warn("repeated_rows", place, text, Remedy("If that is right", same_step="once"), IN_TURN)
    return mapped.take(sorted(set(range(len(table))).difference(repeats)))
