"""Routes that run across a row: a column for each machine, or a machine and a time for each step."""

import re
from dataclasses import replace
from typing import NamedTuple

from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import find_header, recognise, says_per_piece, words_of
from shopfleet.reading.cells.names import names_in
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import TIME_WORDS
from shopfleet.reading.columns.matching import no_such_column
from shopfleet.reading.options import Column, Columns
from shopfleet.reading.table import Origin, Table, as_text, check_size

STEP, MACHINE, HOURS = "step of the route", "machine of the step", "hours of the step"
"""The headers of the table that is made."""

_MACHINE_LIKE = re.compile(
    r"\b(m|mc|ws|wc|op|machine|maschine|station|stage|step|process|máquina|станок) ?(\d+|[a-z])\b|\b(saw|lathe|mill|"
    r"drill|grind|cut|turn|weld|paint|assembl|press|bend|laser|cnc|pack|polish|inspect|sew|oven|säge|dreh|fräs|bohr)"
)
_STEP_PREFIX = re.compile(r"^(op|operation|step|task)[\W_]*(?=\w)", re.IGNORECASE)
_NO_STEP = re.compile(r"|[-–—x]|n/?a|0+([.,:]0+)*", re.IGNORECASE)


class StepColumns(NamedTuple):
    """The columns of one step."""

    time: str
    machine: str | None = None
    """Without one, the header of the time names the machine."""


def stages_named(names: str, table: Table) -> list[StepColumns]:
    """From `Saw,Lathe,Mill`, or from `Saw..Mill` for those two and all between."""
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


def stages_found(table: Table, columns: Columns) -> list[StepColumns]:
    """Only where the headers leave no doubt that figures are times on machines."""
    if pairs := _numbered_pairs(table):
        return pairs
    figures = _columns_of_figures(table, columns)
    has_blank_corner = table.headers[0] in table.unnamed and len(figures) == len(table.columns) - 1
    if len(figures) < 2 or not (has_blank_corner or all(map(_names_a_machine, figures))):
        return []
    return list(map(StepColumns, figures))


def likely_machine_columns(table: Table, columns: Columns, by_name: bool) -> str | None:
    """Suggest a value for the option `machine_columns`. With `by_name`, the headers must sound like machines."""
    figures = [it for it in _columns_of_figures(table, columns) if not by_name or _names_a_machine(it)]
    if len(figures) < 2 or (not by_name and 2 * len(figures) < len(table.columns)):
        return None
    since = table.headers.index(figures[0])
    is_a_run = figures == table.headers[since : since + len(figures)]
    return f"{figures[0]}..{figures[-1]}" if is_a_run else ",".join(figures)


def _names_a_machine(header: str) -> bool:
    return bool(_MACHINE_LIKE.search(" ".join(words_of(header))))


def _columns_of_figures(table: Table, columns: Columns) -> list[str]:
    taken = {column.header for column in columns.values()}
    found = []
    for header, cells in table.columns.items():
        if header in taken or header in table.unnamed or recognise(header).field:
            continue
        filled = [cell for cell in cells[:200] if not _NO_STEP.fullmatch(as_text(cell))]
        if all(map(is_duration, filled)) and (filled or _names_a_machine(header)):
            found.append(header)
    return found


def _numbered_pairs(table: Table) -> list[StepColumns]:
    """Such as Machine 1, Time 1, Machine 2, Time 2."""
    machines: dict[int, str] = {}
    times: dict[int, str] = {}
    for header in table.headers[:500]:
        if match := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", header):
            rest = _STEP_PREFIX.sub("", f"{match[1]} {match[3]}".strip(" _"))
            field = recognise(rest.strip(" _")).field
            if field in ("machine", "hours"):
                (machines if field == "machine" else times)[int(match[2])] = header
    if len(times) < 2 or machines.keys() != times.keys():
        return []
    return [StepColumns(times[number], machines[number]) for number in sorted(times)]


def lengthened(table: Table, columns: Columns, stages: list[StepColumns]) -> tuple[Table, Columns, list[int]]:
    """With a row for each step, and the index of the row that each comes from.

    A row with no step at all keeps its first, so that its fault is told.
    """
    check_size(table.name, 0, len(stages))
    places = []
    for index in range(len(table)):
        own = [at for at, it in enumerate(stages) if not _NO_STEP.fullmatch(as_text(table.columns[it.time][index]))]
        places += [(index, at) for at in own or [0]]
        check_size(table.name, len(places), len(table.columns) - len(stages))
    indexes = [index for index, _ in places]
    used = {header for stage in stages for header in stage}
    long = replace(table, columns={name: it for name, it in table.columns.items() if name not in used}).take(indexes)

    machines = [names_in(table, it.machine) if it.machine else [_machine_in(it.time)] * len(table) for it in stages]
    formats = [table.formats.get(it.time) or [""] * len(table) for it in stages]
    own_units = [_unit_as_format(stage.time) for stage in stages]
    long.columns[STEP] = [str(at + 1) for _, at in places]
    long.columns[MACHINE] = [machines[at][index] for index, at in places]
    long.columns[HOURS] = [table.columns[stages[at].time][index] for index, at in places]
    long.formats[HOURS] = [formats[at][index] or own_units[at] for index, at in places]
    steps = [stages[at] for _, at in places]
    long.origins[HOURS] = Origin(table.source, long.numbers, [step.time for step in steps])
    long.origins[MACHINE] = Origin(table.source, long.numbers, [step.machine or step.time for step in steps])
    per_piece = all(says_per_piece(stage.time) for stage in stages)
    made = {"step": Column(STEP), "machine": Column(MACHINE), "hours": Column(HOURS, per_piece=per_piece)}
    return long, columns | made, indexes


def _machine_in(header: str) -> str:
    """Saw, from `Saw (min)` or `Saw time`."""
    name = re.sub(r"\s*[(\[].*", "", header)
    parts = re.split(r"(?<=\w)[ _](?=\w)", name)
    kept = [part for part in parts if part.casefold() not in (*TIME_WORDS.split(), "min")]
    return (name if kept == parts else " ".join(kept)) or header


def _unit_as_format(header: str) -> str:
    unit = units.unit_in_header(header, min_is_a_bound=False)
    return f'"{units.NAMES[unit]}"' if unit else ""
