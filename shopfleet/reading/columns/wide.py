"""Reads wide tables, in which a route runs across one row.

Such a table has either a column for each machine, or a pair of columns, machine and time, for each step.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import find_header, recognise, says_per_piece, words_of
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import TIME_WORDS
from shopfleet.reading.columns.matching import no_such_column
from shopfleet.reading.table import SAMPLED_CELLS, SEARCHED_COLUMNS, Column, Columns, Origin, Table, as_text, check_size

STEP, MACHINE, HOURS = "step of the route", "machine of the step", "hours of the step"
"""These are the headers of the columns that `unpivot` creates."""

_MACHINE_LIKE = re.compile(
    r"\b(m|mc|ws|wc|op|machine|maschine|station|stage|step|process|máquina|станок) ?(\d+|[a-z])\b|\b(saw|lathe|mill|"
    r"drill|grind|cut|turn|weld|paint|assembl|press|bend|laser|cnc|pack|polish|inspect|sew|oven|säge|dreh|fräs|bohr)"
)
_STEP_PREFIX = re.compile(r"^(op|operation|step|task)[\W_]*(?=\w)", re.IGNORECASE)
_NO_STEP = re.compile(r"|[-–—x]|n/?a|0+([.,:]0+)*", re.IGNORECASE)


class StepColumns(NamedTuple):
    """The headers of the columns that hold one step of a wide table."""

    time: str
    machine: str | None = None
    """If there is no machine column, the header of the time column names the machine."""


def named_step_columns(names: str, table: Table) -> list[StepColumns]:
    """Find the columns that the user named: "Saw,Lathe,Mill" is a list, and "Saw..Mill" is a range with both ends."""
    first, is_range, last = names.partition("..")
    headers = []
    for name in (first, last) if is_range else names.split(","):
        if (header := find_header(name.strip(), table.columns)) is None:
            raise no_such_column(table, name, " with a machine's hours")
        headers.append(header)
    if is_range:
        since, until = sorted(map(table.headers.index, headers))
        headers = table.headers[since : until + 1]
    return list(map(StepColumns, headers))


def detect_step_columns(table: Table, columns: Columns) -> list[StepColumns]:
    """Find the columns of a wide table, but only if the headers clearly say that they hold times on machines."""
    if pairs := _numbered_pairs(table):
        return pairs
    numeric = _numeric_columns(table, columns)
    has_blank_corner = table.headers[0] in table.unnamed and len(numeric) == len(table.columns) - 1
    if len(numeric) < 2 or not (has_blank_corner or all(map(_names_a_machine, numeric))):
        return []
    return list(map(StepColumns, numeric))


def likely_machine_columns(table: Table, columns: Columns, by_name: bool) -> str | None:
    """Suggest a value for the option `machine_columns`. With `by_name`, the headers must sound like machines."""
    numeric = [it for it in _numeric_columns(table, columns) if not by_name or _names_a_machine(it)]
    if len(numeric) < 2 or (not by_name and 2 * len(numeric) < len(table.columns)):
        return None
    since = table.headers.index(numeric[0])
    is_a_run = numeric == table.headers[since : since + len(numeric)]
    return f"{numeric[0]}..{numeric[-1]}" if is_a_run else ",".join(numeric)


def _names_a_machine(header: str) -> bool:
    return bool(_MACHINE_LIKE.search(" ".join(words_of(header))))


def _numeric_columns(table: Table, columns: Columns) -> list[str]:
    taken = {column.header for column in columns.values()}
    found = []
    for header, cells in table.columns.items():
        if header in taken or header in table.unnamed or recognise(header).field:
            continue
        filled = [cell for cell in cells[:SAMPLED_CELLS] if not _NO_STEP.fullmatch(as_text(cell))]
        if all(map(is_duration, filled)) and (filled or _names_a_machine(header)):
            found.append(header)
    return found


def _numbered_pairs(table: Table) -> list[StepColumns]:
    """Find numbered pairs of columns, such as Machine 1, Time 1, Machine 2 and Time 2."""
    machines: dict[int, str] = {}
    times: dict[int, str] = {}
    for header in table.headers[:SEARCHED_COLUMNS]:
        if match := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", header):
            rest = _STEP_PREFIX.sub("", f"{match[1]} {match[3]}".strip(" _"))
            field = recognise(rest.strip(" _")).field
            if field in ("machine", "hours"):
                (machines if field == "machine" else times)[int(match[2])] = header
    if len(times) < 2 or machines.keys() != times.keys():
        return []
    return [StepColumns(times[number], machines[number]) for number in sorted(times)]


def unpivot(table: Table, columns: Columns, steps: list[StepColumns]) -> tuple[Table, Columns, list[int]]:
    """Turn a wide table into one with a row for each step. Also return its columns, and each row's old index.

    A row that has no step at all keeps its first step column, so that its missing duration is reported.
    """
    check_size(table.name, 0, len(steps))
    places = []
    for index in range(len(table)):
        own = [at for at, it in enumerate(steps) if not _NO_STEP.fullmatch(as_text(table.columns[it.time][index]))]
        places += [(index, at) for at in own or [0]]
        check_size(table.name, len(places), len(table.columns) - len(steps))
    indexes = [index for index, _ in places]
    used = {header for step in steps for header in step}
    long = replace(table, columns={name: it for name, it in table.columns.items() if name not in used}).take(indexes)

    machines = [names_in(table, it.machine) if it.machine else [_machine_in(it.time)] * len(table) for it in steps]
    formats = [table.formats.get(it.time) or [""] * len(table) for it in steps]
    own_units = [_unit_as_format(step.time) for step in steps]
    long.columns[STEP] = [str(at + 1) for _, at in places]
    long.columns[MACHINE] = [machines[at][index] for index, at in places]
    long.columns[HOURS] = [table.columns[steps[at].time][index] for index, at in places]
    long.formats[HOURS] = [formats[at][index] or own_units[at] for index, at in places]
    of_rows = [steps[at] for _, at in places]
    long.origins[HOURS] = Origin(table.source, long.numbers, [step.time for step in of_rows])
    long.origins[MACHINE] = Origin(table.source, long.numbers, [step.machine or step.time for step in of_rows])
    per_piece = all(says_per_piece(step.time) for step in steps)
    made = {"step": Column(STEP), "machine": Column(MACHINE), "hours": Column(HOURS, per_piece=per_piece)}
    return long, columns | made, indexes


def _machine_in(header: str) -> str:
    """Return the machine that a header names. Both "Saw (min)" and "Saw time" name the machine Saw."""
    name = re.sub(r"\s*[(\[].*", "", header)
    parts = re.split(r"(?<=\w)[ _](?=\w)", name)
    kept = [part for part in parts if part.casefold() not in (*TIME_WORDS.split(), "min")]
    return (name if kept == parts else " ".join(kept)) or header


def _unit_as_format(header: str) -> str:
    unit = units.unit_in_header(header)
    return f'"{units.NAMES[unit]}"' if unit else ""
