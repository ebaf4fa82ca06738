"""A factory's operators are built here, from its spreadsheet of operators and from its tables in company.toml."""

import re
from collections.abc import Collection

from shopfleet.config.file import FactoryTable, OperatorTable, faults_at
from shopfleet.config.shifts import parse_hours, parse_shifts, parse_week
from shopfleet.reading.operators import read_operators
from shopfleet_shared.domain.calendar import Shifts
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.errors import brief

_DAYS_AND_SHIFTS = re.compile(r"([^\d=:]+?)[\s=:]*(\d.*)")


def operators_of(
    factory: str, table: FactoryTable, week: tuple[Shifts, ...], factories: Collection[str], warnings: list[str]
) -> dict[str, Operator]:
    """Build the operators of a factory that works `week`. Each key of a table replaces what the spreadsheet says."""
    listed = read_operators(table.operators_file, factory, factories, warnings) if table.operators_file else {}
    operators = {}
    for name, row in listed.items():
        with faults_at(f"{row.place}: "):
            own_week = _week_in_cell(row.hours, week, warnings) if row.hours else None
            operators[name] = _overridden(
                Operator(week=own_week), OperatorTable(count=row.count or 1, skills=row.skills), warnings
            )
    for name, entry in table.operators.items():
        if listed and name not in listed and entry.skills is None:
            text = f"{brief(name)} is not in {table.operators_file}, and counts as a further operator with every skill."
            warnings.append(text + spelling_hint(name, listed))
        with faults_at(f"operators.{name}: "):
            operators[name] = _overridden(operators.get(name, Operator()), entry, warnings)
    return operators


def _overridden(operator: Operator, table: OperatorTable, warnings: list[str]) -> Operator:
    week, dates = (None, ()) if table.hours is None else parse_hours(table.hours, warnings)
    return Operator(
        count=table.count or operator.count,
        skills=operator.skills if table.skills is None else tuple(dict.fromkeys(table.skills)),
        week=week or operator.week,
        dates=dates,
    )


def _week_in_cell(text: str, usual: tuple[Shifts, ...], warnings: list[str]) -> tuple[Shifts, ...]:
    """Read "mon-fri 06:00-14:00; sat 08:00-12:00". Shifts without days are worked on each day of the `usual` week."""
    if text[0].isdecimal():
        shifts = parse_shifts(text, warnings)
        return tuple(shifts if day else () for day in usual)
    entries = [_DAYS_AND_SHIFTS.fullmatch(part.strip()) for part in text.split(";") if part.strip()]
    if not all(entries):
        raise ValueError(f"{brief(text)} are not working hours. Write 06:00-14:00, or mon-fri 06:00-14:00.")
    return parse_week([(entry[1], entry[2]) for entry in entries if entry], warnings)
