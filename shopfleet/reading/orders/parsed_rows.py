"""Splits a table's rows into fields and labels, and collects their faults, each with its row and column."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from shopfleet.reading.book import Book
from shopfleet.reading.cells.names import comparison_key, first_rows, names_in
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import AUXILIARY, COMMON, DURATIONS
from shopfleet.reading.columns.values import DATES, LABEL_DATES, CellError, read_columns, validated_cell
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy, distinct
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders.requirements import read_requirements
from shopfleet.reading.table import Cells, Columns, Table, as_text
from shopfleet_shared.domain.labels import NUMBER_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.errors import brief, explain, sentence

FAULT_LIMIT = 1000
NAMES = ("id", "step", "machine", "factories", "operations")

Model = TypeVar("Model", Order, RouteStep)


class ParsedRow(NamedTuple):
    """The fields and the labels of one row. Blank cells are left out."""

    position: int
    """The position is the row's index in the table."""
    fields: dict[str, Any]
    labels: dict[str, Any]


class RowParser:
    def __init__(self, table: Table, columns: Columns, options: ReadOptions, book: Book) -> None:
        self.table = table
        self.columns = columns
        self.book = book
        self.faults: list[tuple[int, Diagnostic]] = []
        """Each fault is kept with the index of its row."""
        self.values = read_columns(table, columns, options, book)
        for field in (field for field in NAMES if field in columns):
            self.values[field] = [None if cell == "" else cell for cell in names_in(table, columns[field].header)]
        self.values |= read_requirements(table, columns, options, book)
        self.labels = self._labels()
        for field in NUMBER_FIELDS:
            if field in self.values:
                self.values[field] = self._label_numbers(field)
            elif field in self.labels:
                self.values[field] = [None if cell == "" else 0 for cell in self.labels[field]]
        self.dates = {field: self._label_dates(field) for field in LABEL_DATES if field in self.values}
        """The dates of the columns that are also labels, with None for a cell that holds no date."""
        self.unreadable: defaultdict[int, dict[str, CellError]] = defaultdict(dict)
        """The cells that could not be read are kept by row index, and then by field."""
        for field, values in self.values.items():
            if CellError not in set(map(type, values)):
                continue
            for index, value in [(index, it) for index, it in enumerate(values) if isinstance(it, CellError)]:
                if field in DATES and is_duration(table.columns[columns[field].header][index]):
                    value = CellError(value.cause, (Remedy("To plan without these dates", columns={field: ""}),))
                self.unreadable[index][field] = value
                values[index] = None
        if "machine" in columns and "quantity" in self.values:
            rows = list(zip(first_rows(self.values["id"]), self.values["quantity"], strict=True))
            of_orders = {first: quantity for first, quantity in reversed(rows) if quantity is not None}
            self.values["quantity"] = [of_orders.get(first) if it is None else it for first, it in rows]
        if options.has_history:
            self._label_traits()

    def __iter__(self) -> Iterator[ParsedRow]:
        """Yield each row in turn, and stop early once the limit of faults is reached."""
        fields = list(self.values)
        labels = list(self.labels)
        texts = zip(*self.labels.values(), strict=True) if labels else repeat(())
        for index, (values, cells) in enumerate(zip(zip(*self.values.values(), strict=True), texts, strict=False)):
            if self.is_at_fault_limit:
                return
            given = {field: value for field, value in zip(fields, values, strict=True) if value is not None}
            filled = {label: cell for label, cell in zip(labels, cells, strict=True) if cell != ""}
            yield ParsedRow(index, given, filled)

    @property
    def is_at_fault_limit(self) -> bool:
        return len(self.faults) >= FAULT_LIMIT

    def is_readable(self, row: ParsedRow, among: Collection[str] | None = None) -> bool:
        """Say whether a row's cells could be read, and record a fault for each that could not.

        With `among`, only the cells of those fields are checked.
        """
        if row.position not in self.unreadable:
            return True
        causes = {field: it for field, it in self.unreadable[row.position].items() if among is None or field in among}
        for field, unreadable in causes.items():
            self.fault(row, field, unreadable.cause, *unreadable.remedies, code="unreadable_cell")
        return not causes

    def validated(self, model: type[Model], data: dict[str, Any], row: ParsedRow) -> Model | None:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            for fault, whole in zip(error.errors(), explain(error), strict=True):
                field = str(fault["loc"][0]) if fault["loc"] else None
                is_of_one_field = len(fault["loc"]) == 1
                if is_of_one_field and field in DURATIONS and field not in self.columns and "hours" in self.columns:
                    field = "hours"
                if not fault["loc"] and "|" in str(data.get("machine")) and "machine" in self.columns:
                    field = self._field_at_fault(whole)
                if "the duration is missing" in whole and self.table.origins and not field:
                    field = "hours"  # The fault then names the file of routings, and not that of the orders.
                text = sentence(fault, field or "") if is_of_one_field else whole
                self.fault(row, field, text, *self._skip_remedies(row, text))
            return None

    def fault(self, row: ParsedRow, field: str | None, text: str, *remedies: Remedy, code: str = "invalid_row") -> None:
        header = self.columns[field].header if field and field in self.columns else None
        place = self.table.place(row.position, header)
        prefix = f"{place} ({str(row.fields['id'])[:60]})" if "id" in row.fields else str(place)
        if header and not self.table.typed:
            prefix += f", column {place.column}"
        elif field and not text.startswith(field):
            prefix += f", {field}"
        self.faults.append((row.position, Diagnostic(code, place, f"{prefix}: {text}", *remedies)))

    def raise_faults(self) -> None:
        if self.faults:
            in_order = (fault for _, fault in sorted(self.faults, key=lambda fault: fault[0]))
            raise ReadError(*distinct(in_order))

    def row_of(self, index: int, field: str = "id") -> str:
        """Name the row of a field's cell as the user knows it, such as "row 7" or "item 3"."""
        place = self.table.place(index, self.columns[field].header if field in self.columns else None)
        return f"{place.row_name} {place.row}"

    def _labels(self) -> dict[str, Cells]:
        """Return the columns that are kept as labels: unmapped columns, auxiliary columns, late costs and waits."""
        also_labels = {*AUXILIARY, *NUMBER_FIELDS} - {"factory_speed"}
        taken = {column.header for field, column in self.columns.items() if field not in also_labels}
        labels: dict[str, Cells] = {}
        for header, cells in self.table.columns.items():
            if header not in taken:
                name = f"{header} (label)" if header in COMMON and header not in NUMBER_FIELDS else header
                labels[name] = cells if self.table.typed or self.table.separator else list(map(as_text, cells))
        return labels

    def _label_traits(self) -> None:
        """Add the labels "product" and "quantity" whatever the headers, since learnt estimates look only at labels."""
        if "product" in self.columns:
            self.labels["product"] = names_in(self.table, self.columns["product"].header)
        if "quantity" in self.values:
            self.labels["quantity"] = ["" if it is None else as_text(it) for it in self.values["quantity"]]

    def _label_numbers(self, field: str) -> Cells:
        """Validate the late costs or the waits. A number must be in range, but a text counts only as a label."""
        values = [validated_cell(NUMBER_FIELDS[field], value, field) for value in self.values[field]]
        errors = {index: value for index, value in enumerate(values) if isinstance(value, CellError)}
        as_label = Remedy("To keep the column as a label", columns={field: ""})
        for index, error in errors.items():
            values[index] = 0.0 if error.is_text else CellError(error.cause, (*error.remedies, as_label))
        if texts := [index for index, error in errors.items() if error.is_text]:
            cause = f"{brief(self.table.columns[self.columns[field].header][texts[0]])} is no figure."
            self._warn_of_text(field, texts[0], CellError(cause), code="text_among_numbers")
        return values

    def _label_dates(self, field: str) -> list[Any]:
        values = self.values.pop(field)
        if unread := next(((at, it) for at, it in enumerate(values) if isinstance(it, CellError)), None):
            self._warn_of_text(field, *unread, code="text_among_dates")
        return [None if isinstance(value, CellError) else value for value in values]

    def _warn_of_text(self, field: str, index: int, error: CellError, code: str) -> None:
        """Warn of a cell that cannot be read, in a column that is also a label."""
        place = self.table.place(index, self.columns[field].header)
        text = f"{place}, column {place.column}: {error.cause} Such cells count only as labels."
        self.book.warn(code, place, text, *error.remedies)

    def _field_at_fault(self, fault: str) -> str:
        """Find the field that a fault in a step's alternatives is about, since pydantic names none."""
        named = (field for field in DURATIONS if field in self.columns and (field in fault or "hours" in self.columns))
        return next(named, "machine") if "hours" in fault else "machine"

    def _skip_remedies(self, row: ParsedRow, fault: str) -> list[Remedy]:
        """Offer to skip rows with blank or zero hours, which exports often have, if such hours are the row's fault."""
        column = self.columns.get("hours") or self.columns.get("max_hours")
        is_about_hours = "the duration is missing" in fault or "hours 0" in fault
        if column is None or column.header in self.table.origins or not is_about_hours:
            return []
        cell = as_text(self.table.columns[column.header][row.position])
        remedy = Remedy("To leave such rows out", skip={column.header: [cell]})
        return [remedy] if comparison_key(cell) in ("", "0") else []
