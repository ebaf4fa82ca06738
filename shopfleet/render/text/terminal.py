"""Output to the terminal. Users' text is never read as markup, and its control characters are shown escaped."""

import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from pydantic_core import to_json
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from shopfleet_shared.errors import first_of

T = TypeVar("T")

MOST_WARNINGS = 10
QUIET_SECONDS = 10.0
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_STYLES = {"late": "bold red", "failed": "bold red", "at risk": "yellow", "silent": "bold red", "down": "yellow"}


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(printable(text), style), soft_wrap=True)


def note(text: str) -> None:
    _console(stderr=True).print(Text(printable(text), "dim"), soft_wrap=True)


def warn(*warnings: str) -> None:
    for text in first_of(warnings, MOST_WARNINGS):
        _console(stderr=True).print(Text(f"Warning: {printable(text)}", "yellow"), soft_wrap=True)


def complain(message: str) -> None:
    for line in message.split("\n"):
        _console(stderr=True).print(Text(printable(line), "red"), soft_wrap=True)


def print_json(document: Any) -> None:
    sys.stdout.write(to_json(document, indent=2, ensure_ascii=True, inf_nan_mode="null").decode() + "\n")
    sys.stdout.flush()


def table(headers: Sequence[str], items: Sequence[T], cells: Callable[[T], Sequence[str]], most: int | None) -> None:
    """Print a table of the items, and cut it off after about `most` rows.

    A column whose header begins with ">" is aligned right. A column with no text in any row is left out.
    """
    shown = items if most is None or len(items) <= most + 1 else items[:most]
    rows = [cells(item) for item in shown]
    used = [at for at in range(len(headers)) if any(row[at] for row in rows)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at in used:
        grid.add_column(headers[at].lstrip(">"), justify="right" if headers[at][0] == ">" else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(row[at]), _STYLES.get(row[at], "")) for at in used))
    if rows:
        _console().print(grid)
    if len(shown) < len(items):
        say(f"... and {len(items) - len(shown):,} more (--all shows them)", "dim")


def working(what: str) -> AbstractContextManager[object]:
    """Show a spinner for as long as the returned context lasts."""
    return _console(stderr=True).status(what)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that reports progress: as a bar on a terminal, and otherwise as an occasional line."""
    console = _console(stderr=True)
    columns = TextColumn(what), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)
    task = bar.add_task(what, total=None)
    last_printed = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal last_printed
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and time.monotonic() - last_printed > QUIET_SECONDS:
            last_printed = time.monotonic()
            note(f"{what}: {done:,} of {total:,}")

    with bar if console.is_terminal else nullcontext():
        yield advance


def _console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")  # a narrow code page must not stop the output
    return Console(stderr=stderr, highlight=False, width=None if stream.isatty() else 200)
