"""Finds the columns of a route by their cells, whatever the language of their headers.

The step is a column that counts within each order, as 1, 2, 3 or 10, 20, 30 do.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from shopfleet.reading.cells.dates import is_date
from shopfleet.reading.cells.headers import has_word, normalise, recognise
from shopfleet.reading.cells.names import first_rows, has_repeats
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.steps import is_step_number, step_numbers
from shopfleet.reading.cells.units import speaks_of_time
from shopfleet.reading.cells.vocabulary import COMMON, FALLBACK, ID_WORDS, TIMES
from shopfleet.reading.table import Columns, Table, as_text, headers_of

SAMPLED_ROWS = 1000
MOST_COLUMNS = 100
STRIDES = (1, 5, 10, 100, 1000, 10_000)
_MACHINE_NAMES = [normalise(name) for name in ("machine", *COMMON["machine"], *FALLBACK["machine"])]


class StepColumn(NamedTuple):
    """A column that may number the steps. Such columns compare as tuples, and the higher is the likelier."""

    explains_repeats: bool
    """Some rows of an order share a number, and those rows also have the same machine and times."""
    restarts: bool
    """The column counts from the beginning in each order, unlike a serial number."""
    is_convincing: bool
    """The evidence is strong enough to put the rows in this column's order."""
    is_named_so: bool
    counts_in_tens: bool
    is_ascending: bool
    is_regular: bool
    """Nearly all orders begin with the same number, and go on by the same stride."""
    header: str


def rows_by_order(firsts: Sequence[int]) -> list[list[int]]:
    """Return the row indexes of each order that has several rows. `firsts` is the result of `first_rows`."""
    rows = defaultdict(list)
    for index, first in enumerate(firsts):
        rows[first].append(index)
    return [own for own in rows.values() if len(own) > 1]


def work_of(table: Table, columns: Columns) -> list[tuple[str, ...]]:
    """Return each row's machine and times. Rows that agree in both may be one operation."""
    headers = headers_of(columns, ("machine", "pieces_per_hour", *TIMES))
    return list(zip(*(map(str, table.columns[it]) for it in headers), strict=True)) or [()] * len(table)


def find_step_column(table: Table, columns: Columns, key: str, orders: list[list[int]]) -> StepColumn | None:
    """Find the column that counts within each order. `key` is the header of the ids, and `orders` lists their rows."""
    table = table.take(list(islice(chain.from_iterable(orders), SAMPLED_ROWS)))
    firsts = first_rows(table.columns[key])
    if not (orders := rows_by_order(firsts)):
        return None
    work = work_of(table, columns)
    machines = table.columns[columns["machine"].header] if "machine" in columns else range(len(table))
    found = []
    for header in _free(table, columns, key):
        if recognise(header).field in (None, "step", "id") and not speaks_of_time(header):
            numbers = step_numbers(table.columns[header], firsts)
            rows = {at: _Row(it, work[at], as_text(machines[at])) for at, it in enumerate(numbers) if it is not None}
            if all(at in rows for order in orders for at in order):
                found.append(_as_step_column(header, [[rows[at] for at in order] for order in orders]))
    return max(filter(None, found), key=lambda column: column[:-1], default=None)


class _Row(NamedTuple):
    number: int
    work: tuple[str, ...]
    machine: str


def _as_step_column(header: str, routes: list[list[_Row]]) -> StepColumn | None:
    """Weigh the evidence that a column numbers the steps. Return None if the column does not count at all."""
    in_file = [[row.number for row in route] for route in routes]
    counts = [sorted(set(own)) for own in in_file]
    every = sorted(number for own in counts for number in own)
    is_serial = len(routes) > 1 and len(set(every)) == len(every)
    gaps = [after - before for own in ([every] if is_serial else counts) for before, after in pairwise(own)]
    # If every order has only one operation, there are no gaps, and the lowest number stands in for them.
    stride, share = _commonest(gaps or every[:1])
    if stride not in (STRIDES if gaps else (1, 10)) or share < 0.5:
        return None
    _, share_of_start = _commonest([own[0] for own in counts])
    is_regular = min(share, share_of_start) >= 0.9
    is_even = share >= 0.7 or (stride >= 10 and all(own[0] == stride for own in counts))
    restarts = bool(gaps) and not is_serial and is_even and (stride >= 10 or every[0] <= stride)

    is_ascending = all(own == sorted(own) for own in in_file)
    is_descending = all(own == sorted(own, reverse=True) for own in in_file)
    is_named_so = recognise(header).field == "step"
    pairs = {(row.number, row.machine) for route in routes for row in route}
    numbers_machines = len(routes) > 1 and len(pairs) == len(set(every)) == len({machine for _, machine in pairs})
    may_reorder = (is_descending and is_even) or (restarts and (is_named_so or not numbers_machines))
    has_ties = len(every) < sum(map(len, routes))
    may_be_coincidence = len(gaps) < 2 and stride < 10 and not (is_named_so or has_ties)
    clashes = sum(len(set(route)) > len(own) for route, own in zip(routes, counts, strict=True))
    is_convincing = 10 * clashes <= len(routes) and (is_ascending or (may_reorder and not may_be_coincidence))
    explains_repeats = is_convincing and has_ties and (restarts or stride == 10)
    if clashes and not restarts:
        return None
    return StepColumn(
        explains_repeats, restarts, is_convincing, is_named_so, stride == 10, is_ascending, is_regular, header
    )


def _commonest(numbers: list[int]) -> tuple[int, float]:
    """Return the commonest number, which in a tie is the lowest, and its share of all the numbers."""
    ((number, count),) = Counter(sorted(numbers)).most_common(1)
    return number, count / len(numbers)


def suggest_route(table: Table, columns: Columns) -> dict[str, str]:
    """Return the column mappings that would read the rows as the steps of orders, if the rows look like steps."""
    table = table.take(range(min(len(table), SAMPLED_ROWS)))
    own = columns["id"].header if "id" in columns else None
    names_steps = own is not None and recognise(own).field == "step"
    others = _free(table, {field: it for field, it in columns.items() if field != "product" or not names_steps}, own)
    keys = [own] if own and has_repeats(table.columns[own]) else _likeliest_ids(others)[:10]
    for key in (key for key in keys if key == own or _groups_rows(table, key)):
        orders = rows_by_order(first_rows(table.columns[key]))
        step = find_step_column(table, columns, key, orders)
        counts = step is not None and step.restarts and step.is_convincing
        is_an_id = recognise(key).field == "id" or (names_steps and has_word(key, ID_WORDS))
        is_likely_id = is_an_id or (step and (step.is_named_so or (step.is_regular and len(orders) > 2)))
        if key == own or (counts and is_likely_id) or (is_an_id and "machine" in columns):
            found = {"id": key} | ({"step": step.header} if step and (counts or step.explains_repeats) else {})
            if machine := columns["machine"].header if "machine" in columns else _machine(table, columns, found):
                found["machine"] = machine
                return {field: it for field, it in found.items() if field not in columns or columns[field].header != it}
    return {}


def _groups_rows(table: Table, header: str) -> bool:
    return "" not in table.columns[header] and has_repeats(table.columns[header])


def _likeliest_ids(headers: Iterable[str]) -> list[str]:
    return sorted(headers, key=lambda header: (recognise(header).field != "id", not has_word(header, ID_WORDS)))


def _machine(table: Table, columns: Columns, found: dict[str, str]) -> str | None:
    """Choose the column of names that changes with the work. If there is none, each step's number names a machine."""
    firsts = first_rows(table.columns[found["id"]])
    work_varies = _varies_in_an_order(work_of(table, columns), firsts)
    ranks = {}
    for header in (header for header in _free(table, columns, found["id"]) if header not in found.values()):
        names = list(map(as_text, table.columns[header]))
        is_named_so = any(name in normalise(header) for name in _MACHINE_NAMES)
        is_an_operation = recognise(header).field == "step"
        is_text = "" not in names and not any(is_duration(name) or is_date(name) for name in names[:20])
        if is_named_so or is_an_operation or (is_text and work_varies and _varies_in_an_order(names, firsts)):
            ranks[header] = (not is_named_so, len(set(names)), not is_an_operation, is_step_number(names[0]))
    return min(ranks, key=ranks.__getitem__, default=found.get("step"))


def _varies_in_an_order(values: Sequence[object], firsts: list[int]) -> bool:
    return any(value != values[first] for value, first in zip(values, firsts, strict=True))


def _free(table: Table, columns: Columns, key: str | None) -> list[str]:
    """Return the columns that could take a part in a route: the unmapped ones and that of the steps, but not `key`."""
    others = {field: column for field, column in columns.items() if field != "step"}
    return [header for header in table.unmapped(others, MOST_COLUMNS) if header != key]
