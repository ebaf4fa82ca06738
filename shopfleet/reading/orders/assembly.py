"""Builds orders from the rows of a table: one order from each plain row, or from each group of steps."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from pydantic_core import PydanticSerializationError

from shopfleet.reading.book import Book
from shopfleet.reading.columns.matching import has_work_times, is_per_piece
from shopfleet.reading.columns.routes import suggest_route, work_of
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.orders import durations
from shopfleet.reading.orders.bulk import orders_in_bulk
from shopfleet.reading.orders.durations import PLANNED
from shopfleet.reading.orders.fast_path import are_plain_labels, fast_order, fast_step
from shopfleet.reading.orders.parsed_rows import ParsedRow, RowParser
from shopfleet.reading.orders.progress import ProgressReader, booked_on
from shopfleet.reading.orders.routes import RouteParts, by_step, merge_alternatives, number_by_position, renumber_steps
from shopfleet.reading.orders.spread import parse_spread, widen
from shopfleet.reading.rows.filtering import Reasons
from shopfleet.reading.rows.mapped_table import MappedTable
from shopfleet.reading.table import Cells, as_text
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.spelling import machine_hint
from shopfleet_shared.domain.timed import with_hours_optional
from shopfleet_shared.errors import brief
from shopfleet_shared.messages import payloads

ORDER_LEVEL_FIELDS = (*OWN_FIELDS, "late_cost", "id", "unit_price")
SAMPLED_ROWS = 2000
SAFE_ROW_SIZE = 8000
"""An order whose rows have at most this many characters fits in a message, however its text is escaped."""
STEP_SIZE = 100
"""A row's fields, apart from its labels, are reckoned to take this many characters."""


class Assembler:
    def __init__(self, mapped: MappedTable, options: ReadOptions, book: Book) -> None:
        self.parser = RowParser(mapped.table, mapped.columns, options, book)
        self.left_out = mapped.left_out
        self.book = book
        self.spread = parse_spread(options.spread)
        self.hours_are_optional = options.has_history or (book.is_for_sync and not has_work_times(mapped.columns))
        self.same_step = options.same_step
        self.per_piece = is_per_piece(mapped.columns, options)
        self.dropped: Reasons = {}
        """These rows turned out to hold no work."""
        self.progress = ProgressReader(self.parser, (self.left_out, self.dropped), self.per_piece)
        self.lists_closed = options.purpose != "plan"
        self.sampled_hours: dict[int, float] = {}
        """The expected hours of the first rows are kept, by row index, for the check of the unit."""
        self._may_skip_validation = are_plain_labels(self.parser.labels)
        longest = (len(name) + max(map(len, map(str, cells)), default=0) for name, cells in self.parser.labels.items())
        self._row_size = sum(longest) + STEP_SIZE

    def orders(self, factories: Sequence[Factory] | None) -> list[Order]:
        orders = self._open_orders(factories)
        if self.lists_closed:
            self.progress.note_closed(self.book, {order.id for order in orders})
        self.parser.raise_faults()
        return orders

    def _open_orders(self, factories: Sequence[Factory] | None) -> list[Order]:
        if (whole := self._in_bulk()) and not (factories and any(why_infeasible(it, factories) for it in whole)):
            return whole
        orders = []
        for rows in self._grouped() if "machine" in self.parser.columns else self._one_by_one():
            if self.parser.is_at_fault_limit:
                break
            first = rows[0]
            order = self._routed_order(rows) if _is_a_step(first) else self._plain_order(first)
            if order is None or not self._fits_a_message(order, rows):
                continue
            if fault := factories and why_infeasible(order, factories):
                self.parser.fault(first, "factories" if order.factories else None, fault)
            orders.append(order)
        return orders

    def _in_bulk(self) -> list[Order] | None:
        parser = self.parser
        changes_hours = self.spread or self.per_piece or self.hours_are_optional or self.progress.states_what_remains
        needs_checking = parser.unreadable or parser.table.typed or self._row_size > SAFE_ROW_SIZE
        if changes_hours or needs_checking or "booked" in parser.dates or not self._may_skip_validation:
            return None
        kept = [at for at in range(len(parser.table)) if at not in self.left_out]

        def without_left_out(columns: dict[str, Cells]) -> dict[str, Cells]:
            return {name: [cells[at] for at in kept] for name, cells in columns.items()} if self.left_out else columns

        orders = orders_in_bulk(without_left_out(parser.values), without_left_out(parser.labels))
        sampled = zip(kept[:SAMPLED_ROWS], orders or (), strict=False)
        self.sampled_hours = {at: order.expected_hours for at, order in sampled if at < SAMPLED_ROWS}
        return orders

    def _one_by_one(self) -> Iterator[list[ParsedRow]]:
        seen: dict[str, int] = {}
        for row in self.parser:
            if row.position in self.left_out or (id := self._id(row)) is None:
                continue
            if (first := seen.setdefault(id, row.position)) == row.position:
                yield [row]
            else:
                self._refuse_repeated_id(row, first)

    def _grouped(self) -> Iterator[list[ParsedRow]]:
        """Group the rows by order.

        A step that is left out stays in its group, because its row may be the one that holds the order's own fields.
        """
        groups: dict[str, list[ParsedRow]] = {}
        for row in self.parser:
            belongs_to_a_route = _is_a_step(row) and "id" in row.fields
            if (row.position in self.left_out and not belongs_to_a_route) or (id := self._id(row)) is None:
                continue
            group = groups.setdefault(id, [])
            is_duplicate = bool(group) and "step" not in row.fields and _are_alike(row, group[-1])
            if group and (is_duplicate or not (_is_a_step(row) and _is_a_step(group[0]))):
                self._refuse_repeated_id(row, group[0].position)
            else:
                group.append(row)
        for id in list(groups):
            number_by_position(groups[id])
            yield groups.pop(id)

    def _id(self, row: ParsedRow) -> str | None:
        if "id" not in row.fields:
            self.parser.fault(row, "id", "the id is blank. Fill it in, or delete the row.")
            return None
        return str(row.fields["id"]).strip()

    def _refuse_repeated_id(self, row: ParsedRow, first: int) -> None:
        advice = "Give each of its rows a step" if "machine" in row.fields else "Give each order its own"
        text = f"the id is repeated from {self.parser.row_of(first)}. {advice}."
        self.parser.fault(row, "id", text, *self._remedies_for_repeats, code="repeated_id")

    @cached_property
    def _remedies_for_repeats(self) -> list[Remedy]:
        table, columns = self.parser.table, self.parser.columns
        ids = list(map(as_text, self.parser.values["id"]))
        are_alike = len(set(zip(ids, work_of(table, columns), strict=True))) == len(set(ids))
        route = suggest_route(table, columns) if "machine" not in columns else {}
        remedies = [Remedy("If the rows are its steps", columns=route)] if route else []
        return remedies + ([Remedy("If the rows repeat one piece of work", same_step="once")] if are_alike else [])

    def _plain_order(self, row: ParsedRow) -> Order | None:
        _resolve_price(row.fields)
        row.fields.pop("wait_hours", None)  # A plain order has no step to wait after, so this stays a label.
        if not self.parser.is_readable(row) or (fields := self._timed(row, row.fields)) is None:
            return None
        fields |= booked_on(self.parser, [row])
        fast = fast_order(fields, row.labels) if self._may_skip_validation else None
        return fast or self.parser.validated(Order, Order.joined(row.labels, fields), row)

    def _routed_order(self, rows: list[ParsedRow]) -> Order | None:
        if self.same_step == "in-turn":
            renumber_steps(rows)
        if all(row.position in self.left_out for row in rows):
            self.progress.routes[rows[0].position] = by_step(rows)
            return None
        faults = len(self.parser.faults)
        parts = RouteParts(rows, self.parser)
        _resolve_price(parts.own)
        parts.own.pop("quantity", None)
        steps: list[RouteStep] = []
        for row in rows:
            is_left_out = row.position in self.left_out
            if self.parser.is_readable(row, ORDER_LEVEL_FIELDS if is_left_out else None) and not is_left_out:
                self._add_step(steps, row, parts)
        if len(self.parser.faults) > faults or not steps:
            self.progress.routes[rows[0].position] = by_step(rows)
            return None
        parts.own |= booked_on(self.parser, rows)
        if len(steps) < len(rows):
            parts.own |= self.progress.finished_steps(by_step(rows))
        parts.own["operations"] = merge_alternatives(steps) if self.same_step == "either" else steps
        return self.parser.validated(Order, Order.joined(parts.labels, parts.own), rows[0])

    def _add_step(self, steps: list[RouteStep], row: ParsedRow, parts: RouteParts) -> None:
        given = {field: value for field, value in row.fields.items() if field not in ORDER_LEVEL_FIELDS}
        is_allowed = self.same_step == "either" or parts.is_new_step(row)
        if not is_allowed or (fields := self._timed(row, given)) is None:
            return
        if all(fields.get(name, 0) == 0 for name in PLANNED) and not fields.keys().isdisjoint(PLANNED):
            self.dropped[row.position] = "no time"
            if steps and fields.get("wait_hours"):  # The wait still counts, as it does for outside work.
                steps[-1] = steps[-1].waiting_longer(fields["wait_hours"])
            return
        labels = parts.labels_of(row)
        fast = fast_step(fields, labels) if self._may_skip_validation else None
        if step := fast or self.parser.validated(RouteStep, RouteStep.joined(labels, fields), row):
            steps.append(step)

    def _timed(self, row: ParsedRow, fields: dict[str, Any]) -> dict[str, Any] | None:
        """Return a row's fields with the hours worked out, or None if the row has a fault or no work left."""
        if "machine" in fields and not self._has_a_value_for_each_machine(row, fields):
            return None
        whole = self.progress.whole_hours(fields)
        setup = durations.setup_part(fields)
        try:
            durations.compute_hours(fields, self.per_piece)
        except durations.NoWorkLeft:
            self.dropped[row.position] = "nothing left"
            return None
        except durations.BadComponent as error:
            self.parser.fault(row, error.field, str(error))
            return None
        if row.position < SAMPLED_ROWS and (hours := durations.expected_of(fields)):
            self.sampled_hours[row.position] = hours
        fields = widen(fields, self.spread) | self.progress.share_left(whole) | setup
        return with_hours_optional(fields) if self.hours_are_optional else fields

    def _has_a_value_for_each_machine(self, row: ParsedRow, fields: dict[str, Any]) -> bool:
        count = str(fields["machine"]).count("|") + 1
        odd = [name for name, value in fields.items() if isinstance(value, list) and len(value) not in (1, count)]
        for name in odd:
            text = f"it has {len(fields[name])} values for {count} in machine. Give one, or one for each."
            self.parser.fault(row, name, text)
        return not odd

    def _fits_a_message(self, order: Order, rows: list[ParsedRow]) -> bool:
        if not self.parser.table.typed and self._row_size * len(rows) <= SAFE_ROW_SIZE:
            return True
        try:
            payloads.check(order.model_dump_json(exclude_defaults=True).encode())
        except (ValueError, PydanticSerializationError) as error:
            self.parser.fault(rows[0], None, str(error))
            return False
        return True


def _are_alike(row: ParsedRow, other: ParsedRow) -> bool:
    return row.fields == other.fields and row.labels == other.labels


def _is_a_step(row: ParsedRow) -> bool:
    return "step" in row.fields or "machine" in row.fields


def _resolve_price(fields: dict[str, Any]) -> None:
    """Replace a unit price by the revenue. If it cannot be computed, leave a text that validation will refuse."""
    if "unit_price" not in fields:
        return
    price = fields.pop("unit_price")
    quantity = fields.get("quantity", "no quantity")
    are_numbers = all(type(number) in (int, float) and abs(number) < 1e15 for number in (price, quantity))
    fields["revenue"] = round(price * quantity, 6) if are_numbers else f"{price} × {quantity}"


def why_infeasible(order: Order, factories: Sequence[Factory]) -> str | None:
    """Say why no factory has the machines for an order, or return None if one has. People and tools do not count."""
    names = [factory.name for factory in factories]
    if unknown := [name for name in order.factories if name not in names]:
        return f"there is no factory {brief(unknown[0])}. The factories are {', '.join(names)}: see --factories."
    allowed = [factory for factory in factories if not order.factories or factory.name in order.factories]
    if any(factory.machines is None or not factory.lacks(order) for factory in allowed):
        return None
    lacks = [f"{f.name} has no {f.lacks(order)}" for f in allowed]
    return f"no factory has every machine on its route: {'; '.join(lacks)}.{machine_hint(order, allowed)}"
