"""The flags that say how a file is read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from shopfleet.cli.flags import pairs

if TYPE_CHECKING:
    from shopfleet.reading.options import ReadOptions
    from shopfleet.remote.connection import Connection
    from shopfleet.remote.order_files import FileRead
    from shopfleet_shared.domain.company import Factory
    from shopfleet_shared.domain.orders import Order


def _flag(help: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Reading the file", **more)


Texts = list[str] | None
ReadingConfig = Annotated[
    Path | None, _flag("A company.toml, for its section reading.", "FILE", envvar="SHOPFLEET_CONFIG", show_envvar=False)
]
Afresh = Annotated[
    bool,
    typer.Option(
        "--afresh",
        help="Ignore how the system read earlier files with these headers. A submission also forgets it.",
        rich_help_panel="Reading the file",
    ),
]


@dataclass
class FileFlags:
    spread: Annotated[str | None, _flag("Widen the column hours both ways, as in 20%.", "PERCENT")] = None
    column: Annotated[Texts, _flag("Take a column for a field. Repeatable.", "FIELD=HEADER")] = None
    unit: Annotated[Literal["hours", "minutes", "seconds"] | None, _flag("The unit of the durations.")] = None
    per_piece: Annotated[bool | None, _flag("Whether the quantity multiplies the durations.")] = None
    only: Annotated[Texts, _flag("Take only such rows. Repeatable.", "COLUMN=VALUE")] = None
    skip: Annotated[Texts, _flag("Leave out such rows. Repeatable.", "COLUMN=VALUE")] = None
    keep: Annotated[Texts, _flag("Read finished, cancelled or hidden rows too, or summaries, or all.", "KIND")] = None
    routings: Annotated[str | None, _flag("The steps of each order or product.", "FILE|SHEET")] = None
    machine_columns: Annotated[str | None, _flag("Columns with a machine's hours each: A,B,C or A..C.", "NAMES")] = None
    same_step: Annotated[Literal["either", "in-turn", "once"] | None, _flag("How to read a repeated step.")] = None
    sheet: Annotated[str | None, _flag("The workbook's sheet, by name or number.", "NAME")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _flag("The decimal mark, as in 1,250.")] = None
    dates: Annotated[Literal["dmy", "mdy"] | None, _flag("Day or month first, as in 03/04/2026.")] = None
    encoding: Annotated[str | None, _flag("The text encoding, such as cp1251.", "NAME")] = None

    def options(self) -> "ReadOptions":
        from shopfleet.reading.options import ReadOptions

        converted = {
            "columns": dict(pairs("--column", self.column, "FIELD=HEADER")),
            "only": _filters("--only", self.only),
            "skip": _filters("--skip", self.skip),
            "keep": [kind.strip() for text in self.keep or () for kind in text.split(",")],
        }
        return ReadOptions.from_arguments(vars(self) | converted)


def reading_settings(config: Path | None, connection: "Connection | None") -> "ReadOptions":
    """Return the `[reading]` settings of the config file, or else of the running system."""
    from shopfleet.config.file import read_file
    from shopfleet.reading.options import ReadOptions

    stored = connection.reading() if connection else None
    if config is None:
        return stored or ReadOptions()
    file = read_file(config)
    learns = stored.has_history if stored else bool(file.learning.history or file.learning.from_reports)
    counted = stored.counted_requirements if stored else frozenset()
    return replace(file.reading.options(learns), counted_requirements=counted)


def read_and_report(file: str, options: "ReadOptions", factories: "Sequence[Factory] | None" = None) -> "list[Order]":
    """Read a file's orders, and print the reader's notes and warnings to standard error."""
    from shopfleet.reading import read_book

    book = read_book(file, options, factories)
    _report(book.notes, book.warnings)
    return book.orders


def report_reading(read: "FileRead") -> None:
    """Print to standard error how a file was read for a running system."""
    _report([*([read.recalled] if read.recalled else []), *read.book.notes], read.book.warnings)


def _report(notes: Sequence[object], warnings: Sequence[object]) -> None:
    from shopfleet.render.text.terminal import note, warn

    for text in notes:
        note(str(text))
    warn(*map(str, warnings))


def _filters(flag: str, given: Texts) -> dict[str, list[str]]:
    values = defaultdict(list)
    for column, value in pairs(flag, given, "COLUMN=VALUE"):
        values[column].append(value)
    return dict(values)
