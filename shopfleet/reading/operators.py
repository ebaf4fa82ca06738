"""Reads a factory's operators from a spreadsheet.

The table is a list, with a column of skills and one row or several for each operator. Or it is a matrix, with a row for
each operator and a column for each skill.
"""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import normalise
from shopfleet.reading.formats import files
from shopfleet.reading.formats.delimited import delimited_lines
from shopfleet.reading.formats.grid import column_letters, filled
from shopfleet.reading.formats.workbooks import is_workbook, opened
from shopfleet.reading.table import HEADER_SEARCH_ROWS, Line, as_text
from shopfleet_shared.domain.operators import MOST_IN_A_CREW
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.words import comparable, listed

HEADERS = {
    "name": "operator operators operatorname name names fullname person people employee employeename worker "
    "mitarbeiter operatorid employeeid crew",
    "skills": "skill skills machine machines qualification qualifications qualifikation",
    "level": "level skilllevel qualified",
    "count": "count headcount anzahl",
    "hours": "hours shift shifts workinghours schicht",
    "factory": "factory plant site werk",
    "unused": "total sum id no nr status active fte parttime",
}
"""The headers of each kind of column, in order of preference. Any other header of a matrix is a skill."""
YES = re.compile(r"x|y|yes|true|ja|[✓✔☑√●•]|([1-9]|10)([.,]0+)?", re.IGNORECASE)
NO = re.compile(r"|n|no|false|nein|n/?a|[-–—☐]|0([.,]0+)?", re.IGNORECASE)
EVERY_SKILL = ("all", "*")
WEEKDAY = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|tu|we|th|fr|sa|su|di|mi|do|so"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
TOTALS = ("total", "totals", "sum")

Row = tuple[int, list[str]]
"""A row is its number and the text of its cells."""


@dataclass
class ListedOperator:
    place: str
    """The file and the first row that name the operator."""
    skills: list[str] | None
    """If this is None, the operator has every skill."""
    count: int | None = None
    hours: str | None = None


def read_operators(
    path: str | os.PathLike[str], factory: str, factories: Collection[str], warnings: list[str]
) -> dict[str, ListedOperator]:
    """Read the operators of one factory by name. `factories` holds the names of all the company's factories."""
    book = Book(os.fspath(path))
    place, rows = _rows(book)
    warnings += [warning.text for warning in book.warnings]
    if (top := _header_row(rows)) is None:
        raise InputError(f"{place} has no column of operators. Write operator above their names, one in each row.")
    table = _OperatorTable(place, rows[top:], warnings)
    if not (operators := table.operators(table.rows_of(factory, factories))):
        raise InputError(f"{place} lists no operator of {factory}.")
    return operators


def _rows(book: Book) -> tuple[str, list[Row]]:
    """Return the file's rows, with the name of their place. Of a workbook, the one sheet of operators is taken."""
    data = files.read_bytes(book.name, book.name)
    if not is_workbook(data):
        text = files.decode(data, None, book.name, book)
        return book.name, _as_rows(delimited_lines(text, book.name, lambda top: _header_width(_as_rows(top)))[1])
    with opened(data, book.name) as sheets:
        rows = {sheet.name: _as_rows(sheet.lines(book.name)) for sheet in sheets if sheet.visible}
    fitting = [name for name, own in rows.items() if _header_row(own) is not None]
    fitting = [name for name in fitting if normalise(name) == "operators"] or fitting
    if len(fitting) > 1:
        names = listed([brief(name) for name in fitting])
        raise InputError(f"{book.name} may have operators on {names}. Name the right sheet Operators.")
    place = f"{book.name}, sheet {brief(fitting[0])}" if fitting and len(rows) > 1 else book.name
    return place, rows[fitting[0]] if fitting else []


def _as_rows(lines: Iterable[Line]) -> list[Row]:
    return [(number, [" ".join(as_text(cell).split()) for cell in cells]) for number, cells in filled(lines)]


def _key(header: str) -> str:
    """Reduce a header to its name, so that "Skill 2" is a skill and the corner "Name / Skill" is a name."""
    first = normalise(re.split(r"[/\\(]", header)[0])
    return "skill" if re.fullmatch(r"skill\d+", first) else first


def _columns(kind: str, headers: Sequence[str]) -> list[int]:
    """List the columns of one kind, with the likeliest first."""
    return [at for name in HEADERS[kind].split() for at, header in enumerate(headers) if _key(header) == name]


def _header_row(rows: Sequence[Row]) -> int | None:
    """Find the header. A title such as "Operators" is not one if a fuller header follows."""
    named = [at for at, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]) if _columns("name", cells)]
    return next((at for at in named if sum(map(bool, rows[at][1])) > 1), named[0] if named else None)


def _header_width(rows: Sequence[Row]) -> int:
    return 0 if (top := _header_row(rows)) is None else len(rows[top][1])


class _OperatorTable:
    def __init__(self, place: str, rows: Sequence[Row], warnings: list[str]) -> None:
        self.place = place
        self.warnings = warnings
        (_, self.headers), *body = rows
        width = len(self.headers)
        if stray := next((number for number, cells in body if any(cells[width:])), None):
            remedy = "Put quotes round any value that holds the separator."
            raise InputError(f"{place}, row {stray}: it has more cells than the header. {remedy}")
        self.at = {kind: found[0] for kind in HEADERS if (found := _columns(kind, self.headers))}
        padded = ((number, (cells + [""] * width)[:width]) for number, cells in body if cells != self.headers)
        self.rows = [row for row in padded if normalise(self._cell(row, "name")) not in TOTALS]
        self.lists = _columns("skills", self.headers)
        """The columns that name skills. A matrix has none."""
        used = {*self.lists, *(at for kind, at in self.at.items() if kind != "unused")}
        used -= set() if self.lists else {self.at.get("level")}
        others = [at for at in range(width) if at not in used and any(cells[at] for _, cells in self.rows)]
        if unnamed := [at for at in others if not self.headers[at]]:
            raise InputError(f"{place}: column {column_letters(unnamed[0])} has values, but no header. Give it one.")
        self.marks = [] if self.lists else [at for at in others if self._holds_marks(at)]
        """The columns of a matrix, whose headers are skills."""
        self._check_for_weekdays()
        unused = [brief(self.headers[at]) for at in others if at not in self.marks]
        if not (self.lists or self.marks) and len(used) < sum(map(bool, self.headers)):
            raise InputError(f"{place} gives no skills. Call their column skills, or mark each in its own with an x.")
        if unused:
            warnings.append(f"{place}: nothing is read from {listed(unused)}.")

    def _check_for_weekdays(self) -> None:
        """Refuse a matrix whose marks give people's working days. One such header alone may be a skill."""
        days = [brief(self.headers[at]) for at in self.marks if WEEKDAY.fullmatch(_key(self.headers[at]))]
        remedy = "Give working days in a column hours instead, as in 'mon-wed 08:00-16:00'."
        if len(days) > 1:
            raise InputError(f"{self.place}: the columns {listed(days)} would be read as skills. {remedy}")
        if days:
            self.warnings.append(f"{self.place}: the column {days[0]} is read as a skill. {remedy}")

    def rows_of(self, factory: str, factories: Collection[str]) -> list[Row]:
        if "factory" not in self.at:
            return self.rows
        known = set(map(comparable, factories))
        for row in self.rows:
            if not (name := self._cell(row, "factory")):
                raise self._fault(row, self.at["factory"], "the factory is blank. Fill it in.")
            if comparable(name) not in known:
                text = f"{self.place}: there is no factory {brief(name)}, so its rows are left out."
                self.warnings.append(text + spelling_hint(name, factories))
        return [row for row in self.rows if comparable(self._cell(row, "factory")) == comparable(factory)]

    def operators(self, rows: Sequence[Row]) -> dict[str, ListedOperator]:
        found: dict[str, ListedOperator] = {}
        spellings: dict[str, str] = {}
        for row in rows:
            if not (name := self._cell(row, "name")):
                raise self._fault(row, self.at["name"], "the name is blank. Fill it in, or delete the row.")
            if (other := spellings.setdefault(name.casefold(), name)) != name:
                raise self._fault(row, self.at["name"], f"{brief(name)} is also written {brief(other)}. Keep one.")
            own = ListedOperator(f"{self.place}, row {row[0]}", self._skills(row), self._count(row))
            own.hours = self._cell(row, "hours") or None
            found[name] = self._merged(found[name], own, row) if name in found else own
        graded = [*self.marks, *([self.at["level"]] if self.lists and "level" in self.at else [])]
        if any(re.match("[2-9]|10", cells[at]) for _, cells in rows for at in graded):
            self.warnings.append(f"{self.place}: every level from 1 up counts as having the skill.")
        return found

    def _merged(self, first: ListedOperator, other: ListedOperator, row: Row) -> ListedOperator:
        """Join two rows of one operator, in a list that has a row for each operator and skill."""
        name = brief(self._cell(row, "name"))
        if not self._has_a_row_for_each_skill or first.skills is None or other.skills is None:
            raise self._fault(row, self.at["name"], f"{name} is repeated. Give each operator a name of their own.")
        for kind in ("count", "hours"):
            if len({getattr(first, kind), getattr(other, kind)} - {None}) > 1:
                raise self._fault(row, self.at[kind], f"it differs from an earlier row of {name}. Make them agree.")
        skills = first.skills + other.skills
        return ListedOperator(first.place, skills, first.count or other.count, first.hours or other.hours)

    @cached_property
    def _has_a_row_for_each_skill(self) -> bool:
        return bool(self.lists) and all(len(self._listed_skills(row)) <= 1 for row in self.rows)

    def _listed_skills(self, row: Row) -> list[str]:
        parts = (part.strip() for at in self.lists for part in re.split("[;,|]", row[1][at]))
        return [skill for skill in parts if skill.strip("-–—")]

    def _skills(self, row: Row) -> list[str] | None:
        if self.marks:
            return [self.headers[at] for at in self.marks if self._is_marked(row, at)]
        if "level" in self.at and not self._is_marked(row, self.at["level"]):
            return []
        skills = self._listed_skills(row)
        return None if not self.lists or any(skill.casefold() in EVERY_SKILL for skill in skills) else skills

    def _count(self, row: Row) -> int | None:
        if not (text := self._cell(row, "count")):
            return None
        with suppress(ValueError):
            if (count := float(text.replace(",", "."))).is_integer() and 1 <= count <= MOST_IN_A_CREW:
                return int(count)
        raise self._fault(row, self.at["count"], f"{brief(text)} is not a whole number from 1 to {MOST_IN_A_CREW}.")

    def _holds_marks(self, at: int) -> bool:
        is_known = any(at in _columns(kind, self.headers) for kind in HEADERS)
        texts = [cells[at] for _, cells in self.rows if cells[at]]
        return not is_known and any(YES.fullmatch(text) or NO.fullmatch(text) for text in texts)

    def _is_marked(self, row: Row, at: int) -> bool:
        text = row[1][at]
        if not (YES.fullmatch(text) or NO.fullmatch(text)):
            raise self._fault(row, at, f"{brief(text)} is neither yes nor no. Write x or a level, or leave it blank.")
        return bool(YES.fullmatch(text))

    def _cell(self, row: Row, kind: str) -> str:
        return row[1][self.at[kind]] if kind in self.at else ""

    def _fault(self, row: Row, at: int, text: str) -> InputError:
        return InputError(f"{self.place}, row {row[0]}, column {self.headers[at]}: {text}")
