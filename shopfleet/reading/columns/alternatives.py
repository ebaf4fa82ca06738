"""Rewrites a step's alternative machines, as other programs list them, in the form mill1|mill2."""

import re
from dataclasses import replace

from shopfleet.reading.cells.headers import has_word
from shopfleet.reading.cells.vocabulary import CHOICE_WORDS
from shopfleet.reading.table import Cells, Columns, Table, as_text

_BETWEEN = re.compile(r"\s*[,;|]\s*")
_TIME_ON_A_MACHINE = re.compile(r"([^:=]*[^\d\s:=][^:=]*?)\s*[:=]\s*(\d[^:=]*)")


def with_alternatives(table: Table, columns: Columns) -> Table:
    """Rewrite the lists of machines and their times, if the header says that the machines are alternatives.

    Under any other header, a comma may be part of a machine's name.
    """
    if "machine" not in columns or not has_word(columns["machine"].header, CHOICE_WORDS):
        return table
    lists = [_parts(cell) for cell in table.columns[columns["machine"].header]]
    changed: dict[str, Cells] = {columns["machine"].header: ["|".join(names) for names in lists]}
    if "hours" in columns:
        times = table.columns[columns["hours"].header]
        changed[columns["hours"].header] = list(map(_times_by_machine, times, lists))
    return replace(table, columns={**table.columns, **changed})


def _parts(cell: object) -> list[str]:
    text = ",".join(map(str, cell)) if isinstance(cell, list) else as_text(cell)
    return [part.strip("'\" ") for part in _BETWEEN.split(text.strip("[]{} "))]


def _times_by_machine(cell: object, machines: list[str]) -> object:
    """Rewrite "mill1:4;mill2:5" as "4|5", in the order of `machines`. A cell of any other form is not changed."""
    pairs = [_TIME_ON_A_MACHINE.fullmatch(part) for part in _parts(cell)]
    times = {pair[1]: pair[2] for pair in pairs if pair}
    is_one_for_each = len(pairs) == len(machines) and times.keys() == set(machines)
    return "|".join(times[name] for name in machines) if is_one_for_each else cell
