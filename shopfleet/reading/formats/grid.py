"""Finds the table in a grid of cells, which may also hold a title, empty rows and empty columns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, islice

from shopfleet.reading.cells.headers import Certainty, recognise
from shopfleet.reading.diagnostics import Place
from shopfleet.reading.formats.header_rows import HeaderRows, find_header_rows
from shopfleet.reading.table import HEADER_SEARCH_ROWS, Cells, Line, Table, as_text, check_size
from shopfleet_shared.errors import MOST_FAULTS, InputError, brief

BLANK = " \t\r\n\u00a0\u202f\u200b\ufeff"
CHUNK_CELLS = 100_000


def filled(lines: Iterable[Line]) -> Iterator[Line]:
    for number, cells in lines:
        if cells.count("") < len(cells) and (trimmed := _trimmed(cells)).count("") < len(trimmed):
            yield number, trimmed


def top_of(lines: Iterable[Line], name: str) -> list[Line]:
    def narrow_enough(line: Line) -> Line:
        check_size(name, 0, len(line[1]))
        return line

    return list(islice(filled(map(narrow_enough, lines)), HEADER_SEARCH_ROWS))


def table_of(lines: Iterable[Line], overrides: Mapping[str, str], name: str) -> tuple[Table, list[str]]:
    """Build the table from the rows of a grid. Also return the header of every grid column, empty ones included."""
    rest = iter(lines)
    if not (top := top_of(rest, name)):
        return Table(Place(name)), []
    header = find_header_rows(top, overrides)
    names = _distinct_names(header, f"{name}, row {top[header.first][0]}")
    body = _Body(name, names, [cells for _, cells in top[header.first : header.last + 1]])
    rows = chain(top[header.last + 1 :], rest)
    while chunk := list(islice(rows, CHUNK_CELLS // len(names) + 1)):
        body.add(chunk)
    if body.overlong and header.score.is_complete:
        raise InputError(*body.overlong)

    unnamed = {text for text, cell in zip(names, header.names, strict=True) if not cell}
    columns = zip(names, body.columns, strict=True)
    kept = {text: cells for text, cells in columns if text not in unnamed or cells.count("") < len(cells)}
    titles = [as_text(cell) for _, cells in top[: header.first] for cell in cells if cell != ""]
    return Table(Place(name), kept, body.numbers, titles=titles, unnamed=unnamed), names


class _Body:
    """Collects the rows below the header as columns. Many rows are transposed at once, which is quicker."""

    def __init__(self, name: str, names: list[str], header_rows: list[Sequence[object]]) -> None:
        self.name = name
        self.width = len(names)
        self.columns: list[Cells] = [[] for _ in names]
        self.numbers: list[int] = []
        self.overlong: list[str] = []
        # A printed export repeats its header on each page.
        self._unwanted = {tuple(self._padded(0, cells)) for cells in ([], *header_rows)}

    def add(self, chunk: list[Line]) -> None:
        chunk = [line for line in chunk if line[1]]
        rows = (cells if len(cells) == self.width else self._padded(number, cells) for number, cells in chunk)
        columns = list(map(_trimmed, zip(*rows, strict=True)))
        wanted = [row not in self._unwanted for row in zip(*columns, strict=True)]
        self.numbers += compress((number for number, _ in chunk), wanted)
        check_size(self.name, len(self.numbers), self.width)
        for whole, part in zip(self.columns, columns, strict=False):
            whole += compress(part, wanted)

    def _padded(self, number: int, cells: Sequence[object]) -> list[object]:
        beyond = cells[self.width :]
        if beyond.count("") < len(beyond) and any(filled([(number, beyond)])) and len(self.overlong) <= MOST_FAULTS:
            self.overlong.append(
                f"{self.name}, row {number}: it has {len(cells)} cells, and the header has {self.width}. "
                "Put quotes round any value that holds the separator."
            )
        return [*cells[: self.width], *[""] * (self.width - len(cells))]


def _trimmed(cells: Sequence[object]) -> Cells:
    """Strip the spaces round each text. Equal texts become one object, which saves most of a long column's memory."""
    texts: dict[object, object] = {cell: cell.strip(BLANK) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    return list(map(texts.get, cells, cells))


def _distinct_names(header: HeaderRows, place: str) -> list[str]:
    names = [text or f"column {column_letters(column)}" for column, text in enumerate(header.names)]
    repeated = {text for text, times in Counter(names).items() if times > 1}
    for text in sorted(repeated):
        if recognise(text).field and recognise(text).certainty == Certainty.COMMON:
            raise InputError(f"{place}: the header {brief(text)} is repeated. Rename one.")
    return [f"{text} ({column_letters(column)})" if text in repeated else text for column, text in enumerate(names)]


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
