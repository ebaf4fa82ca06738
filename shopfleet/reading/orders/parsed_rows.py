"""A table's rows as fields and labels, and their faults, each named by its row and column."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from shopfleet.reading.cells.names import comparable, first_rows, inherited, names_in
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import BESIDE, COMMON, DURATIONS
from shopfleet.reading.columns.values import DATES, Unreadable, read_columns
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy, distinct
from shopfleet.reading.options import Book, Columns, ReadOptions
from shopfleet.reading.table import Cells, Table, as_text
from shopfleet_shared.domain.labels import NUMBER_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.errors import brief, explain, sentence

ENOUGH_FAULTS = 1000
NAMES = ("id", "step", "machine", "factories", "operations")

Model = TypeVar("Model", Order, RouteStep)


class Entry(NamedTuple):
    """A row, read."""

    at: int
    """Its index."""
    fields: dict[str, Any]
    labels: dict[str, Any]


class Rows:
    def __init__(self, table: Table, columns: Columns, options: ReadOptions, book: Book) -> None:
        self.table = table
        self.columns = columns
        self.book = book
        self.faults: list[tuple[int, Diagnostic]] = []
        """Each fault is kept with the index of its row."""
        self.values = read_columns(table, columns, options, book)
        for field in (field for field in NAMES if field in columns):
            self.values[field] = [None if cell == "" else cell for cell in names_in(table, columns[field].header)]
        self.labels = self._labels()
        self._fields_with_text: set[str] = set()
        self._read_terms()
        self.unreadable: defaultdict[int, dict[str, Unreadable]] = defaultdict(dict)
        """For some rows, the cause for each field that could not be read."""
        for field, values in self.values.items():
            if Unreadable not in set(map(type, values)):
                continue
            for index, value in [(index, it) for index, it in enumerate(values) if isinstance(it, Unreadable)]:
                if field in DATES and is_duration(table.columns[columns[field].header][index]):
                    value = Unreadable(value.cause, (Remedy("To plan without these dates", columns={field: ""}),))
                self.unreadable[index][field] = value
                values[index] = None
        if "machine" in columns and "quantity" in self.values:
            firsts = first_rows(self.values["id"])
            self.values["quantity"] = inherited(self.values["quantity"], firsts, blank=None)
        if options.has_history:
            self._label_traits()

    def __iter__(self) -> Iterator[Entry]:
        """It stops early once there are faults enough."""
        fields = list(self.values)
        labels = list(self.labels)
        texts = zip(*self.labels.values(), strict=True) if labels else repeat(())
        for index, (values, cells) in enumerate(zip(zip(*self.values.values(), strict=True), texts, strict=False)):
            if self.has_faults_enough:
                return
            given = {field: value for field, value in zip(fields, values, strict=True) if value is not None}
            yield Entry(index, given, {label: cell for label, cell in zip(labels, cells, strict=True) if cell != ""})

    @property
    def has_faults_enough(self) -> bool:
        return len(self.faults) >= ENOUGH_FAULTS

    def is_readable(self, entry: Entry, among: Collection[str] | None = None) -> bool:
        """Whether all of its cells are, or those of some fields. Any that is not becomes a fault."""
        if entry.at not in self.unreadable:
            return True
        causes = {field: it for field, it in self.unreadable[entry.at].items() if among is None or field in among}
        for field, unreadable in causes.items():
            self.fault(entry, field, unreadable.cause, *unreadable.remedies, code="unreadable_cell")
        return not causes

    def validated(self, model: type[Model], data: dict[str, Any], entry: Entry) -> Model | None:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            for fault, whole in zip(error.errors(), explain(error), strict=True):
                field = str(fault["loc"][0]) if fault["loc"] else None
                is_of_one_field = len(fault["loc"]) == 1
                if is_of_one_field and field in DURATIONS and field not in self.columns and "hours" in self.columns:
                    field = "hours"
                if not fault["loc"] and "|" in str(data.get("machine")) and "machine" in self.columns:
                    field = self._column_of_alternatives(whole)
                text = sentence(fault, field or "") if is_of_one_field else whole
                self.fault(entry, field, text, *self._way_round(entry, text))
            return None

    def fault(self, entry: Entry, field: str | None, text: str, *remedies: Remedy, code: str = "invalid_row") -> None:
        header = self.columns[field].header if field and field in self.columns else None
        place = self.table.place(entry.at, header)
        prefix = f"{place} ({str(entry.fields['id'])[:60]})" if "id" in entry.fields else str(place)
        if header and not self.table.typed:
            prefix += f", column {place.column}"
        elif field and not text.startswith(field):
            prefix += f", {field}"
        self.faults.append((entry.at, Diagnostic(code, place, f"{prefix}: {text}", *remedies)))

    def raise_faults(self) -> None:
        if self.faults:
            in_order = (fault for _, fault in sorted(self.faults, key=lambda fault: fault[0]))
            raise ReadError(*distinct(in_order))

    def row_of(self, index: int) -> str:
        return f"{self.table.source.row_name} {self.table.numbers[index]}"

    def _labels(self) -> dict[str, Cells]:
        """A column that only helps to work out a field stays a label, and so does a term."""
        taken = {it.header for field, it in self.columns.items() if field not in (*BESIDE, *NUMBER_FIELDS)}
        taken |= {self.columns["factory_speed"].header} if "factory_speed" in self.columns else set()
        labels: dict[str, Cells] = {}
        for header, cells in self.table.columns.items():
            if header not in taken:
                name = f"{header} (label)" if header in COMMON and header not in NUMBER_FIELDS else header
                labels[name] = cells if self.table.typed or self.table.separator else list(map(as_text, cells))
        return labels

    def _label_traits(self) -> None:
        """Whatever their headers, since an estimate is made where only the labels are known."""
        if "product" in self.columns:
            self.labels["product"] = names_in(self.table, self.columns["product"].header)
        if "quantity" in self.values:
            self.labels["quantity"] = ["" if it is None else as_text(it) for it in self.values["quantity"]]

    def _read_terms(self) -> None:
        """Words stay a mere label, as they were before there was such a field. A figure must fit."""
        for field in NUMBER_FIELDS:
            if field in self.values:
                self.values[field] = [self._term(field, index, it) for index, it in enumerate(self.values[field])]
            elif field in self.labels:
                self.values[field] = [None if cell == "" else 0 for cell in self.labels[field]]

    def _term(self, field: str, index: int, value: object) -> object:
        if not isinstance(value, Unreadable):
            try:
                return None if value is None else NUMBER_FIELDS[field].validate_python(value)
            except ValidationError as error:
                value = Unreadable(sentence(error.errors()[0], field))
        if not value.is_words:
            as_label = Remedy("To keep the column as a label", columns={field: ""})
            return Unreadable(value.cause, (*value.remedies, as_label))
        if field not in self._fields_with_text:
            self._fields_with_text.add(field)
            header = self.columns[field].header
            place = self.table.place(index, header)
            text = f"{place}, column {header}: {brief(self.table.columns[header][index])} is no figure."
            self.book.warn("text_among_numbers", place, f"{text} Such cells count only as labels.")
        return 0.0

    def _column_of_alternatives(self, fault: str) -> str:
        named = (field for field in DURATIONS if field in self.columns and (field in fault or "hours" in self.columns))
        return next(named, "machine") if "hours" in fault else "machine"

    def _way_round(self, entry: Entry, fault: str) -> list[Remedy]:
        """For a row with no hours, which an export may well have."""
        column = self.columns.get("hours") or self.columns.get("max_hours")
        is_about_hours = "the duration is missing" in fault or "hours 0" in fault
        if column is None or column.header in self.table.origins or not is_about_hours:
            return []
        cell = as_text(self.table.columns[column.header][entry.at])
        return [Remedy("To leave such rows out", skip={column.header: [cell]})] if comparable(cell) in ("", "0") else []
