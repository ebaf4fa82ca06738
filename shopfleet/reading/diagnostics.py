"""Warnings and faults as data, so that the terminal, Python and the board can each word the remedies in their way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from shopfleet_shared.errors import InputError, brief


class Place(NamedTuple):
    """A place in a file. The parts that are not known, or do not apply, are None."""

    file: str
    sheet: str | None = None
    """The sheet is named only if the workbook has several."""
    row: int | None = None
    column: str | None = None
    """The column is named by its header."""
    row_name: str = "row"
    """The user knows a row as a "row" in a table, as a "line" in JSON Lines, and as an "item" in a JSON list."""

    def __str__(self) -> str:
        """Leave out the column, which each message works into its own sentence."""
        sheet = f", sheet {brief(self.sheet)}" if self.sheet else ""
        return self.file + sheet + (f", {self.row_name} {self.row}" if self.row else "")


@dataclass(init=False)
class Remedy:
    """A change to the reading options that ends a warning or a fault."""

    purpose: str
    """The purpose begins a sentence that says when to apply the remedy, such as "If they are minutes"."""
    options: dict[str, Any]
    """The options have the names and the types of the fields of `ReadOptions`."""
    is_template: bool
    """A template's options hold a placeholder, such as HEADER, which the user has to replace."""

    def __init__(self, purpose: str, is_template: bool = False, **options: Any) -> None:
        self.purpose = purpose
        self.options = options
        self.is_template = is_template

    def as_flags(self) -> str:
        return " ".join(self._flag(name, value) for name, value in self.options.items())

    def as_keywords(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.options.items())

    def _flag(self, name: str, value: Any) -> str:
        flag = name.replace("_", "-")
        match name:
            case "columns":
                return " ".join(f"--column {field}={self._quoted(header)}" for field, header in value.items())
            case "only" | "skip":
                return " ".join(f"--{flag} {self._quoted(f'{key}={cell}')}" for key in value for cell in value[key])
            case "sheet" | "routings" | "machine_columns":
                return f"--{flag} {self._quoted(value)}"
            case "per_piece":
                return "--per-piece" if value else "--no-per-piece"
            case "has_history":
                return "--history FILE"
        return f"--{flag} {','.join(value) if name == 'keep' else value}"

    def _quoted(self, text: str) -> str:
        """Quote text from the user's file, so that the flag can be pasted into a shell."""
        return text if self.is_template else "'" + text.replace("'", "'\\''") + "'"


@dataclass(init=False)
class Diagnostic:
    """A warning or a fault that was found in a file. Its `str` is the wording for the terminal."""

    code: str
    """The code names the kind of problem, such as "unused_duration"."""
    place: Place
    text: str
    """The text says, in whole sentences, what is wrong and where. It names no flag and no keyword argument."""
    remedies: tuple[Remedy, ...]

    def __init__(self, code: str, place: Place, text: str, *remedies: Remedy) -> None:
        self.code = code
        self.place = place
        self.text = text
        self.remedies = remedies

    def __str__(self) -> str:
        return self._with_remedies(Remedy.as_flags, ".")

    def for_python(self) -> str:
        return self._with_remedies(Remedy.as_keywords, " to read_orders.")

    def _with_remedies(self, spell: Callable[[Remedy], str], ending: str) -> str:
        """Remedies with the same purpose are alternatives, and share a sentence."""
        groups = groupby(self.remedies, key=lambda remedy: remedy.purpose)
        advice = (f"{purpose}, pass {' or '.join(map(spell, group))}{ending}" for purpose, group in groups)
        return " ".join((self.text, *advice))


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return list({diagnostic.text: diagnostic for diagnostic in diagnostics}.values())


class ReadError(InputError):
    """A file is refused, and reading options may remedy its faults. Other faults raise a plain `InputError`."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*map(str, diagnostics))
        self.diagnostics = diagnostics
