"""Reads a file of any format as a table of orders and, if there is one, a table of their routings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import HeaderScore, find_header, meanings_of, score
from shopfleet.reading.cells.vocabulary import DURATIONS
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy
from shopfleet.reading.formats import files
from shopfleet.reading.formats.delimited import read_delimited
from shopfleet.reading.formats.exports import concatenate, is_export, is_stint_list
from shopfleet.reading.formats.json_records import is_json, read_records
from shopfleet.reading.formats.workbooks import Sheet, is_workbook, opened
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Table
from shopfleet_shared.errors import InputError, brief

ORDER_FIELDS = {"due", "release", "weight", "revenue", "late_cost", "factories", "quantity", "product", "status"}


class Tables(NamedTuple):
    orders: Table
    routings: Table | None = None

    @property
    def all(self) -> list[Table]:
        return [self.orders] if self.routings is None else [self.orders, self.routings]

    def have_column(self, name: str) -> bool:
        return any(find_header(name, table.columns) for table in self.all)


def read_tables(path: str | os.PathLike[str], options: ReadOptions, book: Book) -> Tables:
    """Read the orders, and any routings. `options.routings` names a file, or else a sheet or a list at `path`."""
    if options.routings and is_a_file(options.routings):
        orders, _ = _read(path, book.name, replace(options, routings=None), book, may_join=False)
        own = ReadOptions(columns=options.columns, encoding=options.encoding)
        tables = Tables(orders, _read(options.routings, options.routings, own, book, may_join=False).orders)
    else:
        tables = _read(path, book.name, options, book, may_join=True)
    for table in tables.all:
        if not table.columns:
            raise InputError(f"{table.name} is empty. It needs a header and a row for each order.")
    book.sheet = tables.orders.source.sheet
    book.headers = tables.orders.named_headers
    book.routing_headers = [] if tables.routings is None else tables.routings.named_headers
    return tables


def is_a_file(name: str) -> bool:
    return isinstance(name, files.Uploaded) or (not isinstance(name, files.SheetName) and Path(name).exists())


def find_sheet(wanted: str, names: Sequence[str]) -> str | None:
    """Return the name of the sheet that has the wanted name, in any case, or else the wanted number."""
    by_number = {str(at): name for at, name in enumerate(names, 1)}
    return (by_number | {name.casefold(): name for name in names}).get(wanted.casefold())


def _read(path: str | os.PathLike[str], name: str, options: ReadOptions, book: Book, may_join: bool) -> Tables:
    """Read one file. With `may_join`, a workbook's sheet of routings is found even if the user does not name it."""
    data = files.read_bytes(os.fspath(path), name)
    if is_workbook(data):
        with opened(data, name) as sheets:
            return _Workbook(name, sheets, options.columns, book).tables(options.sheet, options.routings, may_join)
    text = files.decode(data, options.encoding, name, book)
    sheet = None if options.sheet in options.optional_names else options.sheet
    if is_json(text, name):
        tables = Tables(*read_records(text, name, [sheet, options.routings], book))
    elif sheet:
        raise InputError(f"{name} is not a workbook, so it has no sheet {brief(sheet)}.")
    else:
        tables = Tables(read_delimited(text, options.columns, name, book))
    if options.routings and tables.routings is None:
        raise InputError(f"There is no file of routings named {options.routings}. Check the path.")
    return tables


@dataclass
class _Workbook:
    name: str
    sheets: list[Sheet]
    overrides: Mapping[str, str]
    book: Book

    def tables(self, wanted: str | None, routing_sheet: str | None, may_join: bool) -> Tables:
        routings = self._named(routing_sheet) if routing_sheet else None
        others = [sheet for sheet in self.sheets if sheet is not routings]
        choice = [self._named(wanted)] if wanted else [sheet for sheet in others if sheet.visible] or others
        if not choice:
            raise InputError(f"{self.name} has no worksheet.")
        if len(choice) > 1 and routings is None:
            return self._chosen_among(choice, may_join)
        orders = choice[0] if len(choice) == 1 else max(choice, key=self._score)
        return Tables(self._table(orders), self._table(routings) if routings else None)

    def _chosen_among(self, sheets: list[Sheet], may_join: bool) -> Tables:
        headers = {sheet.name: sheet.header(self.overrides, self.name) for sheet in sheets}
        exported = [sheet for sheet in sheets if is_export(headers[sheet.name])]
        if exported and all(is_export(names) or is_stint_list(names) for names in headers.values()):
            return Tables(concatenate(list(map(self._table, exported)), self.name))
        fields = {name: {it.field for it in meanings_of(names, self.overrides)} for name, names in headers.items()}
        timed = [it for it in sheets if fields[it.name] & set(DURATIONS) and fields[it.name] & {"id", "product"}]
        others = (sheet for sheet in sheets if sheet not in timed)
        untimed = [it for it in others if "id" in fields[it.name] and fields[it.name] & ORDER_FIELDS]
        if may_join and len(timed) == len(untimed) == 1 and _is_routing(fields[timed[0].name]):
            orders, routings = untimed[0], timed[0]
            self.book.notes.append(f"{self.name}: joined the sheets {brief(orders.name)} and {brief(routings.name)}.")
            return Tables(self._table(orders), self._table(routings))

        scores = {name: score(names, self.overrides) for name, names in headers.items()}
        best = max(scores.values())
        fitting = [sheet for sheet in sheets if best.is_complete and scores[sheet.name][:2] == best[:2]]
        if len(fitting) > 1:
            routed = [sheet.name for sheet in fitting if "machine" in fields[sheet.name]]
            remedies = [Remedy("To choose one", sheet=sheet.name) for sheet in fitting]
            remedies += [Remedy("To join them", routings=routed[0])] if len(routed) == 1 else []
            text = f"{self.name} has orders on {' and '.join(brief(sheet.name) for sheet in fitting)}."
            raise ReadError(Diagnostic("ambiguous_sheet", Place(self.name), text, *remedies))
        chosen = max(sheets, key=lambda sheet: scores[sheet.name])
        self.book.notes.append(f"{self.name}: read the sheet {brief(chosen.name)}.")
        for sheet in (it for it in untimed if may_join and it is not chosen and chosen in timed):
            text = f"{self.name}: the sheet {brief(sheet.name)} looks like orders too, and is unused."
            remedy = Remedy("To join the two", sheet=sheet.name, routings=chosen.name)
            self.book.warn("unused_sheet", Place(self.name, sheet.name), text, remedy)
        return Tables(self._table(chosen))

    def _score(self, sheet: Sheet) -> HeaderScore:
        return score(sheet.header(self.overrides, self.name), self.overrides)

    def _table(self, sheet: Sheet) -> Table:
        return sheet.table(self.overrides, Place(self.name, sheet.name if len(self.sheets) > 1 else None))

    def _named(self, wanted: str) -> Sheet:
        names = [sheet.name for sheet in self.sheets]
        if (name := find_sheet(wanted, names)) is None:
            raise InputError(f"{self.name} has no sheet {brief(wanted)}. It has {', '.join(map(brief, names[:30]))}.")
        return self.sheets[names.index(name)]


def _is_routing(fields: set[str | None]) -> bool:
    """Say whether a sheet with these fields holds routings, rather than orders that are complete by themselves."""
    return "machine" in fields or "id" not in fields or fields.isdisjoint(ORDER_FIELDS)
