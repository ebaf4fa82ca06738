"""The tables of `company.toml`, as they are written."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from shopfleet.reading.options import DateOrder, DecimalMark, Keepable, ReadOptions, SameStep, TimeUnit, as_filters
from shopfleet_shared.domain.calendar import TimeZone
from shopfleet_shared.domain.company import Machines, Planning
from shopfleet_shared.domain.fields import Date, FactoryName, Name, Speed, WallTime
from shopfleet_shared.domain.operators import MOST_IN_A_CREW, Attendance
from shopfleet_shared.errors import InputError, explain

HoursTable = dict[str, str | list[str]]
FilterValue = str | int
Count = Annotated[int, Field(ge=1, le=MOST_IN_A_CREW, strict=True)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid")


class SiteCalendarTable(_Section):
    timezone: TimeZone | None = None
    hours: HoursTable | None = None
    hours_per_day: float | None = Field(None, ge=0.1, le=24, allow_inf_nan=False)
    holidays: list[Date] = []
    public_holidays: str | None = None
    exceptions: dict[Date, str | list[str]] = {}


class CalendarTable(SiteCalendarTable):
    start: Date | None = None


class PeriodTable(_Section):
    since: WallTime = Field(alias="from")
    until: WallTime


class DowntimeTable(PeriodTable):
    machine: Name | None = None
    unit: Count | None = None


class AbsenceTable(PeriodTable):
    operator: Name
    member: Count | None = None


class OperatorTable(_Section):
    count: Count | None = None
    skills: list[Name] | None = None
    hours: HoursTable | None = None


class FactoryTable(_Section):
    speed: Speed = 1.0
    machines: Machines | None = None
    calendar: SiteCalendarTable | None = None
    machine_hours: dict[Name, HoursTable] = {}
    downtime: list[DowntimeTable] = []
    operators: dict[Name, OperatorTable] = {}
    operators_file: str | None = None
    """The path is relative to the folder of company.toml."""
    absences: list[AbsenceTable] = []
    attended: dict[Name, Attendance] = {}
    tools: dict[Name, Count] = {}

    @field_validator("operators", mode="before")
    @classmethod
    def _is_no_path(cls, value: object) -> object:
        if isinstance(value, str):
            raise ValueError("is not a table. Name a spreadsheet with operators_file.")
        return value


class PlanningTable(Planning):
    changeovers: str | None = None  # type: ignore[assignment]
    """The path is relative to the folder of company.toml."""


class ReadingTable(_Section):
    spread: str | float | None = None
    columns: dict[str, str] = {}
    sheet: str | int | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    unit: TimeUnit | None = None
    force_unit: bool | None = None
    per_piece: bool | None = None
    only: dict[str, FilterValue | list[FilterValue]] = {}
    skip: dict[str, FilterValue | list[FilterValue]] = {}
    keep: list[Keepable] = []
    routings: str | None = None
    """This is a sheet's name, or a path relative to the folder of company.toml."""
    machine_columns: str | None = None
    same_step: SameStep | None = None

    def options(self, has_history: bool = False) -> ReadOptions:
        same = self.model_dump(exclude={"only", "skip", "sheet"})
        sheet = None if self.sheet is None else str(self.sheet)
        return ReadOptions(
            only=as_filters(self.only), skip=as_filters(self.skip), sheet=sheet, has_history=has_history, **same
        )


class LearningTable(_Section):
    from_reports: bool = False
    history: str | None = None
    """The path is relative to the folder of company.toml."""
    columns: dict[str, str] = {}
    like: Name | list[Name] | None = None


class CompanyFile(_Section):
    planning: PlanningTable = PlanningTable()
    calendar: CalendarTable = CalendarTable()
    factories: dict[FactoryName, FactoryTable] = {}
    reading: ReadingTable = ReadingTable()
    learning: LearningTable = LearningTable()


def read_file(path: Path) -> CompanyFile:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    with faults_at(f"{path}: "):
        file = CompanyFile.model_validate(tomllib.loads("\n".join(text.splitlines())))
    if file.reading.routings and (beside := path.parent / file.reading.routings).exists():
        file.reading.routings = str(beside.resolve())
    if file.learning.history:
        file.learning.history = str(path.parent / file.learning.history)
    for table in file.factories.values():
        table.operators_file = table.operators_file and str(path.parent / table.operators_file)
    return file


def lists_people_or_tools(path: Path) -> bool:
    return any(it.operators or it.operators_file or it.tools for it in read_file(path).factories.values())


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        faults = zip(explain(error), error.errors(), strict=True)
        raise InputError(*(place + text + _key_hint(fault) for text, fault in faults)) from None
    except ValueError as error:
        raise InputError(f"{place}{error}") from None
    except RecursionError:
        raise InputError(f"{place}it is nested too deeply.") from None


def _key_hint(fault: ErrorDetails) -> str:
    """Suggest the key of a factory's tables that an unknown key there may stand for."""
    if fault["type"] != "extra_forbidden" or fault["loc"][0] != "factories":
        return ""
    tables: dict[str, type[BaseModel]] = {
        "operators": OperatorTable,
        "absences": AbsenceTable,
        "downtime": DowntimeTable,
    }
    _, _, *within, key = fault["loc"]
    table = tables.get(str(within[0]), SiteCalendarTable) if within else FactoryTable
    close = get_close_matches(str(key).casefold(), [it.alias or name for name, it in table.model_fields.items()], 1)
    return f" Did you mean {close[0]}?" if close else ""
