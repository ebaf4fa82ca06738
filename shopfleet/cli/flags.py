"""The flags that several commands share. Heavy modules are imported on use, so that every command starts quickly."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from shopfleet_shared.domain.choices import Criterion, Measure, Policy
from shopfleet_shared.errors import InputError, brief

if TYPE_CHECKING:
    from shopfleet.client import Client
    from shopfleet.config import CompanyOptions
    from shopfleet.remote.connection import Connection

File = Annotated[str, typer.Argument(metavar="FILE", help="CSV, a workbook, JSON or JSON Lines. - is standard input.")]
OrderId = Annotated[str, typer.Argument(metavar="ID")]
OneFactory = Annotated[str | None, typer.Option(metavar="NAME", help="Only this factory.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
ShowAll = Annotated[bool, typer.Option("--all", help="Print every row, however many.")]
CsvDecimal = Annotated[
    Literal["point", "comma"],
    typer.Option(envvar="SHOPFLEET_CSV_DECIMAL", help="With comma, a CSV file has 1,5 and ; between its cells."),
]
Factories = Annotated[
    str | None,
    typer.Option(metavar="N|NAMES", envvar="SHOPFLEET_FACTORIES", help="A number, or names such as north,south."),
]


def _setting(panel: str, name: str, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, envvar=f"SHOPFLEET_{name}", show_envvar=False, **more)


@dataclass
class HistoryFlags:
    history: Annotated[
        Path | None, _setting("Learning", "HISTORY", "Learn durations from this finished work.", metavar="FILE")
    ] = None
    like: Annotated[
        list[str] | None,
        _setting("Learning", "LIKE", "A label that marks similar work. Repeatable. Default: product.", metavar="LABEL"),
    ] = None
    history_column: Annotated[
        list[str] | None,
        _setting("Learning", "HISTORY_COLUMNS", "As --column, for the history alone.", metavar="FIELD=HEADER"),
    ] = None

    def options(self, **more: Any) -> "CompanyOptions":
        from shopfleet.config import CompanyOptions

        like = [label.strip() for text in self.like or () for label in text.split(",")]
        columns = dict(pairs("--history-column", self.history_column, "FIELD=HEADER"))
        return CompanyOptions(history=self.history, like=like, history_columns=columns, **more)


@dataclass
class CompanyFlags:
    config: Annotated[Path | None, _setting("Planning", "CONFIG", "A company.toml. Flags override it.")] = None
    policy: Annotated[Policy | None, _setting("Planning", "POLICY", "How to sequence. Default: efficient.")] = None
    measure: Annotated[Measure | None, _setting("Planning", "MEASURE", "The perimeter. Default: relative.")] = None
    criterion: Annotated[Criterion | None, _setting("Planning", "CRITERION", "What to aim at. Default: profit.")] = None
    effort: Annotated[float | None, _setting("Planning", "EFFORT", "A factor on every search budget.")] = None
    changeovers: Annotated[
        Path | None, _setting("Planning", "CHANGEOVERS", "A table with from, to and hours.", metavar="FILE")
    ] = None
    family: Annotated[
        str | None, _setting("Planning", "FAMILY", "The label that holds the changeover family.", metavar="LABEL")
    ] = None
    start: Annotated[str | None, _setting("Calendar", "START", "The first day.", metavar="YYYY-MM-DD")] = None
    hours_per_day: Annotated[float | None, _setting("Calendar", "HOURS_PER_DAY", "Default: 8, from 08:00.")] = None
    shift: Annotated[
        list[str] | None,
        _setting("Calendar", "SHIFTS", "As in mon-thu=08:00-12:00,12:30-16:30. Repeatable.", metavar="DAYS=HOURS"),
    ] = None
    holiday: Annotated[
        list[str] | None, _setting("Calendar", "HOLIDAYS", "A closed day. Repeatable.", metavar="YYYY-MM-DD")
    ] = None
    timezone: Annotated[str | None, _setting("Calendar", "TIMEZONE", "Default: this machine's.", metavar="ZONE")] = None

    def options(self, learning: HistoryFlags, **more: Any) -> "CompanyOptions":
        same = {name: value for name, value in vars(self).items() if name not in ("shift", "holiday")}
        shifts = pairs("--shift", self.shift, "DAYS=HOURS")
        return learning.options(shifts=shifts, holidays=self.holiday or (), **same, **more)


@dataclass
class LiveFlags:
    freeze_hours: Annotated[
        float | None, _setting("Planning", "FREEZE_HOURS", "A replan leaves alone what is to start this soon.")
    ] = None
    auto_replan: Annotated[
        bool | None, _setting("Planning", "AUTO_REPLAN", "Plan again within seconds of a change. Default: on.")
    ] = None
    learn: Annotated[bool | None, _setting("Learning", "LEARN", "Learn durations from done reports too.")] = None


@dataclass
class SystemFlags:
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder of `shopfleet up`. Default: SHOPFLEET_REDIS_URL, or ./shopfleet-data."
        ),
    ] = None
    timeout: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="How long to wait for an answer.")] = 30

    def client(self) -> "Client":
        from shopfleet.client import Client

        return Client(data=self.data, timeout=self.timeout)

    def connection(self) -> "Connection":
        from platformdirs import user_state_path

        from shopfleet.remote.connection import Connection
        from shopfleet.remote.unanswered import InFolder

        return Connection(None, self.data, self.timeout, InFolder(user_state_path("shopfleet") / "unanswered"))


def pairs(flag: str, values: Sequence[str] | None, form: str) -> list[tuple[str, str]]:
    found = []
    for value in values or ():
        key, equals, rest = value.partition("=")
        if not equals:
            raise InputError(f"{flag} {brief(value)} must have the form {form}.")
        found.append((key.strip(), rest.strip()))
    return found


def date_or_time(flag: str, text: str | None) -> dt.date | None:
    if text is None:
        return None
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        return time_of(flag, text)


def time_of(flag: str, text: str | None) -> dt.datetime | None:
    if text is None:
        return None
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {brief(text)} is not a time. Write it as 2027-03-15T09:30.") from None
