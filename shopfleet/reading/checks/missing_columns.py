"""Refusing a table that lacks a column, with the likeliest way to supply it."""

import re

from shopfleet.reading.cells.headers import squash, words_of
from shopfleet.reading.cells.names import has_repeats
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import TIME_WORDS
from shopfleet.reading.checks.unused_columns import near_misses
from shopfleet.reading.columns.erp_systems import SAP_RUN_TIMES
from shopfleet.reading.columns.matching import listed_headers
from shopfleet.reading.columns.wide import stages_hint
from shopfleet.reading.options import quoted
from shopfleet.reading.rows.mapped_table import Source
from shopfleet_shared.errors import InputError, brief

_RATE = re.compile(r"cad[eê]nc|throughput|\brate\b")
NO_TIMES = "hours (or min_hours and max_hours)"


def require(source: Source, needs_id: bool, needs_times: bool) -> None:
    columns = source.columns
    missing = ["id"] if needs_id and "id" not in columns else []
    if needs_times and not source.stages and columns.keys().isdisjoint(("hours", "operations", "pieces_per_hour")):
        bounds = [field for field in ("min_hours", "max_hours") if field not in columns]
        missing += [NO_TIMES] if len(bounds) == 2 else bounds
    if "step" in columns and "machine" not in columns:
        missing.append("machine")
    if missing:
        hints = (miss.hint for miss in near_misses(source.table, columns))
        raise InputError(*(_fault(source, field) for field in missing), *hints)


def _fault(source: Source, field: str) -> str:
    table = source.table
    name, _, _ = field.partition(" ")
    sentences = [
        f"{table.name}: the column {field} is missing. Its columns are {listed_headers(table)}.",
        f"Name the right one with --column {name}=HEADER.",
    ]
    if likely := _likeliest(source, name):
        sentences.append(f"If it is {brief(likely)}, pass --column {name}={quoted(likely)}.")
    if field == NO_TIMES:
        if rate := next((it for it in table.headers if _RATE.search(it.casefold())), None):
            sentences.append(f"If {brief(rate)} is pieces an hour, pass --column pieces_per_hour={quoted(rate)}.")
        if flag := stages_hint(table, source.columns, only_likely=bool(likely or rate)):
            sentences.append(f"If each of its columns of figures is a machine, pass {flag}.")
        sentences.append("If the work times are in another file or sheet, name that with --routings.")
        sentences.append("To learn them from finished work, give --history.")
    return " ".join(sentences)


def _likeliest(source: Source, field: str) -> str | None:
    table = source.table
    taken = {column.header for name, column in source.columns.items() if name != "product"}
    free = [header for header in table.headers[:500] if header not in taken]
    if field == "id":
        unique = (header for header in free if not has_repeats(table.columns[header]))
        return next(iter(free), None) if "machine" in source.columns else next(unique, None)
    if field != "hours":
        return None
    timely = [header for header in free if squash(header).startswith(SAP_RUN_TIMES)]
    timely += [it for it in free if _speaks_of_time(it)]
    return next((it for it in timely if all(is_duration(cell) for cell in table.columns[it][:50] if cell != "")), None)


def _speaks_of_time(header: str) -> bool:
    """Something for each hour is no time."""
    name, _, _ = " ".join(words_of(header)).partition(" per ")
    return not set(TIME_WORDS.split()).isdisjoint(name.split())
