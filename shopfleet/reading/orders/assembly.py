"""From the rows of a table to orders."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import PydanticSerializationError

from shopfleet.reading.cells.headers import recognise
from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import Book, ReadOptions
from shopfleet.reading.orders.bulk import orders_in_bulk
from shopfleet.reading.orders.durations import PLANNED, BadPart, NothingLeft, expected_of, is_per_piece, work_out
from shopfleet.reading.orders.fast_path import are_mere_labels, quick_order, quick_step
from shopfleet.reading.orders.parsed_rows import Entry, Rows
from shopfleet.reading.orders.routes import RouteParts, as_choices, in_route_order, number_in_turn
from shopfleet.reading.orders.spread import parse_spread, widen
from shopfleet.reading.rows.filtering import Reasons
from shopfleet.reading.rows.mapped_table import Source
from shopfleet.reading.table import Cells
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import OWN_FIELDS, RouteStep
from shopfleet_shared.domain.timed import with_hours_optional
from shopfleet_shared.errors import brief
from shopfleet_shared.messages import payloads

WHOLE_ORDER = (*OWN_FIELDS, "late_cost", "id", "unit_price")
SAMPLED_ROWS = 2000
SURELY_SMALL = 8000
"""Characters of labels with which an order fits a message, however they are escaped."""
STEP_SIZE = 100


class Assembler:
    def __init__(self, source: Source, options: ReadOptions, book: Book) -> None:
        self.rows = Rows(source.table, source.columns, options, book)
        self.left_out = source.left_out
        self.book = book
        self.spread = parse_spread(options.spread)
        self.has_history = options.has_history
        self.same_step = options.same_step
        self.per_piece = is_per_piece(source.columns, options)
        self.dropped: Reasons = {}
        """The rows that turned out to hold no work."""
        self.sampled_hours: dict[int, float] = {}
        """The expected hours of the first rows, by index."""
        self._may_be_quick = are_mere_labels(self.rows.labels)
        longest = (len(name) + max(map(len, map(str, cells)), default=0) for name, cells in self.rows.labels.items())
        self._row_size = sum(longest) + STEP_SIZE

    def orders(self, factories: Sequence[Factory] | None) -> list[Order]:
        if (whole := self._in_bulk()) and not (factories and any(unmakeable(it, factories) for it in whole)):
            return whole
        orders = []
        for entries in self._grouped() if "machine" in self.rows.columns else self._one_by_one():
            if self.rows.has_faults_enough:
                break
            first = entries[0]
            order = self._routed(entries) if _is_a_step(first) else self._plain(first)
            if order is None or not self._fits_a_message(order, entries):
                continue
            if fault := factories and unmakeable(order, factories):
                self.rows.fault(first, "factories" if order.factories else None, fault)
            orders.append(order)
        self.rows.raise_faults()
        return orders

    def _in_bulk(self) -> list[Order] | None:
        rows = self.rows
        needs_working_out = self.spread or self.per_piece or self.has_history
        needs_checking = rows.unreadable or rows.table.typed or self._row_size > SURELY_SMALL
        if needs_working_out or needs_checking or not self._may_be_quick:
            return None
        kept = [at for at in range(len(rows.table)) if at not in self.left_out]

        def without_left_out(columns: dict[str, Cells]) -> dict[str, Cells]:
            return {name: [cells[at] for at in kept] for name, cells in columns.items()} if self.left_out else columns

        orders = orders_in_bulk(without_left_out(rows.values), without_left_out(rows.labels))
        sampled = zip(kept[:SAMPLED_ROWS], orders or (), strict=False)
        self.sampled_hours = {at: order.expected_hours for at, order in sampled if at < SAMPLED_ROWS}
        return orders

    def _one_by_one(self) -> Iterator[list[Entry]]:
        seen: dict[str, int] = {}
        for entry in self.rows:
            if entry.at in self.left_out or (id := self._id(entry)) is None:
                continue
            if (first := seen.setdefault(id, entry.at)) == entry.at:
                yield [entry]
            else:
                self._repeated(entry, first)

    def _grouped(self) -> Iterator[list[Entry]]:
        """A step that is left out stays in its group, since it may be the one that has the order's own fields."""
        groups: dict[str, list[Entry]] = {}
        for entry in self.rows:
            belongs_to_a_route = _is_a_step(entry) and "id" in entry.fields
            if (entry.at in self.left_out and not belongs_to_a_route) or (id := self._id(entry)) is None:
                continue
            group = groups.setdefault(id, [])
            is_twin = bool(group) and "step" not in entry.fields and entry._replace(at=group[-1].at) == group[-1]
            if group and (is_twin or not (_is_a_step(entry) and _is_a_step(group[0]))):
                self._repeated(entry, group[0].at)
            else:
                group.append(entry)
        in_route_order(groups.values(), self.rows.table, self.same_step, self.book)
        for id in list(groups):
            yield groups.pop(id)

    def _id(self, entry: Entry) -> str | None:
        if "id" not in entry.fields:
            self.rows.fault(entry, "id", "the id is blank. Fill it in, or delete the row.")
            return None
        return str(entry.fields["id"]).strip()

    def _repeated(self, entry: Entry, first: int) -> None:
        advice = "Give each of its rows a step" if "machine" in entry.fields else "Give each order its own"
        text = f"the id is repeated from {self.rows.row_of(first)}. {advice}."
        steps = [name for name in self.rows.labels if recognise(name).field == "step"]
        remedies = [Remedy("If the rows are its steps", columns={"machine": name}) for name in steps[:1]]
        self.rows.fault(entry, "id", text, *(() if "machine" in self.rows.columns else remedies), code="repeated_id")

    def _plain(self, entry: Entry) -> Order | None:
        _price(entry.fields)
        entry.fields.pop("wait_hours", None)  # it stays a label, since a plain order has no step to wait after
        if not self.rows.is_readable(entry) or (fields := self._timed(entry, entry.fields)) is None:
            return None
        quick = quick_order(fields, entry.labels) if self._may_be_quick else None
        return quick or self.rows.validated(Order, Order.joined(entry.labels, fields), entry)

    def _routed(self, entries: list[Entry]) -> Order | None:
        if all(entry.at in self.left_out for entry in entries):
            return None
        faults = len(self.rows.faults)
        if self.same_step == "in-turn":
            number_in_turn(entries)
        parts = RouteParts(entries, self.rows)
        _price(parts.own)
        parts.own.pop("quantity", None)
        steps: list[RouteStep] = []
        for entry in entries:
            is_left_out = entry.at in self.left_out
            if self.rows.is_readable(entry, WHOLE_ORDER if is_left_out else None) and not is_left_out:
                self._add_step(steps, entry, parts)
        if len(self.rows.faults) > faults or not steps:
            return None
        parts.own["operations"] = as_choices(steps) if self.same_step == "either" else steps
        return self.rows.validated(Order, Order.joined(parts.labels, parts.own), entries[0])

    def _add_step(self, steps: list[RouteStep], entry: Entry, parts: RouteParts) -> None:
        given = {field: value for field, value in entry.fields.items() if field not in WHOLE_ORDER}
        is_allowed = self.same_step == "either" or parts.is_new_step(entry)
        if not is_allowed or (fields := self._timed(entry, given)) is None:
            return
        if all(fields.get(name, 0) == 0 for name in PLANNED) and not fields.keys().isdisjoint(PLANNED):
            self.dropped[entry.at] = "no time"
            if steps and fields.get("wait_hours"):  # such as outside work, which must still be waited for
                steps[-1] = steps[-1].waiting_longer(fields["wait_hours"])
            return
        labels = parts.labels_of(entry)
        quick = quick_step(fields, labels) if self._may_be_quick else None
        if step := quick or self.rows.validated(RouteStep, RouteStep.joined(labels, fields), entry):
            steps.append(step)

    def _timed(self, entry: Entry, fields: dict[str, Any]) -> dict[str, Any] | None:
        if "machine" in fields and not self._has_one_for_each(entry, fields):
            return None
        try:
            work_out(fields, self.per_piece)
        except NothingLeft:
            self.dropped[entry.at] = "nothing left"
            return None
        except BadPart as error:
            self.rows.fault(entry, error.field, str(error))
            return None
        if entry.at < SAMPLED_ROWS and (hours := expected_of(fields)):
            self.sampled_hours[entry.at] = hours
        fields = widen(fields, self.spread)
        return with_hours_optional(fields) if self.has_history else fields

    def _has_one_for_each(self, entry: Entry, fields: dict[str, Any]) -> bool:
        count = str(fields["machine"]).count("|") + 1
        odd = [name for name, value in fields.items() if isinstance(value, list) and len(value) not in (1, count)]
        for name in odd:
            text = f"it has {len(fields[name])} values for {count} in machine. Give one, or one for each."
            self.rows.fault(entry, name, text)
        return not odd

    def _fits_a_message(self, order: Order, entries: list[Entry]) -> bool:
        if not self.rows.table.typed and self._row_size * len(entries) <= SURELY_SMALL:
            return True
        try:
            payloads.check(order.model_dump_json(exclude_defaults=True).encode())
        except (ValueError, PydanticSerializationError) as error:
            self.rows.fault(entries[0], None, str(error))
            return False
        return True


def _is_a_step(entry: Entry) -> bool:
    return "step" in entry.fields or "machine" in entry.fields


def _price(fields: dict[str, Any]) -> None:
    if "unit_price" not in fields:
        return
    price = fields.pop("unit_price")
    quantity = fields.get("quantity", "no quantity")
    are_figures = all(type(figure) in (int, float) and abs(figure) < 1e15 for figure in (price, quantity))
    fields["revenue"] = round(price * quantity, 6) if are_figures else f"{price} × {quantity}"


def unmakeable(order: Order, factories: Sequence[Factory]) -> str | None:
    """Why these factories, being all that there will be, cannot make an order."""
    names = [factory.name for factory in factories]
    if unknown := [name for name in order.factories if name not in names]:
        return f"there is no factory {brief(unknown[0])}. The factories are {', '.join(names)}: see --factories."
    if any(factory.can_make(order) for factory in factories):
        return None
    allowed = [factory for factory in factories if not order.factories or factory.name in order.factories]
    lacks = [f"{f.name} has no {f.lacks(order)}" for f in allowed]
    return f"no factory has every machine on its route: {'; '.join(lacks)}."
