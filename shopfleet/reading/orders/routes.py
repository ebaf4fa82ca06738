"""The rows of one routed order: which of their cells belong to the order, and which to a step."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.options import Book
from shopfleet.reading.orders.parsed_rows import Entry, Rows
from shopfleet.reading.table import Table
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.timed import DURATIONS

OF_A_WAY = {"machine", "may_be_untimed", *DURATIONS}
MUST_AGREE = ("weight", "revenue", "factories", "late_cost", "unit_price")


def in_route_order(groups: Collection[list[Entry]], table: Table, same_step: str | None, book: Book) -> None:
    """Number the steps of orders that have no numbers, by their rows. Those that are left out count too."""
    unnumbered = [group for group in groups if all("step" not in it.fields and "machine" in it.fields for it in group)]
    for group in unnumbered:
        for step, entry in enumerate(group, 1):
            entry.fields["step"] = str(step)
    if apart := next((group for group in unnumbered if group[-1].at - group[0].at >= len(group)), None):
        text = f"The rows of order {apart[0].fields['id']} stand apart, and have no step numbers. "
        remedy = Remedy("If a column says otherwise", is_template=True, columns={"step": "HEADER"})
        book.warn("steps_apart", table.place(apart[0].at), text + "They are made in the order of the file.", remedy)
    elif book.is_reshaped and not same_step and any(len(group) > 1 for group in unnumbered):
        text = "The routings have no step numbers, so every machine that they list is taken to be needed, in turn. "
        text += "If some are a choice, give those one number in a column named step."
        book.warn("unnumbered_routings", table.source, text, Remedy("If all are needed", same_step="in-turn"))
    elif any(len(group) > 1 for group in unnumbered):
        book.notes.append(f"{book.name}: took the rows of an order as its steps, in their order.")


def number_in_turn(entries: list[Entry]) -> None:
    """From 1, if some share a number. Those keep the order of their rows."""
    numbers = [_number(entry) for entry in entries]
    if all(numbers) and len(set(numbers)) < len(numbers):
        for step, entry in enumerate(sorted(entries, key=_number), 1):
            entry.fields["step"] = str(step)


def as_choices(steps: list[RouteStep]) -> list[dict[str, Any]]:
    """One step for all that share a number. It has the labels and the wait of the first."""
    alike: defaultdict[int | None, list[RouteStep]] = defaultdict(list)
    for step in steps:
        alike[step.step].append(step)
    merged = []
    for number, own in alike.items():
        first = own[0]
        ways = [option.model_dump(include=OF_A_WAY, exclude_defaults=True) for step in own for option in step.options]
        given = ways[0] if len(ways) == 1 else {"alternatives": ways}
        merged.append(RouteStep.joined(first.labels, {"step": number, "wait_hours": first.wait or None}) | given)
    return merged


class RouteParts:
    """An order's own fields stand on its first row, or on several. A label that varies goes with its step."""

    def __init__(self, entries: list[Entry], rows: Rows) -> None:
        self._rows = rows
        self._steps: dict[object, int] = {}
        self.own = self._own_fields(entries)
        self.labels: dict[str, Any] = {}
        self._varying = set()
        for entry in entries:
            for name, value in entry.labels.items():
                if repr(self.labels.setdefault(name, value)) != repr(value):
                    self._varying.add(name)
        self.labels = {name: value for name, value in self.labels.items() if name not in self._varying}

    def labels_of(self, entry: Entry) -> dict[str, Any]:
        return {name: value for name, value in entry.labels.items() if name in self._varying}

    def is_new_step(self, entry: Entry) -> bool:
        if "step" not in entry.fields:
            return True
        step = _number(entry)
        if (first := self._steps.setdefault(step or str(entry.fields["step"]), entry.at)) != entry.at:
            text = f"step {step or entry.fields['step']} is repeated from {self._rows.row_of(first)}. Renumber one."
            either = Remedy("If they are a choice of machines", same_step="either")
            in_turn = Remedy("If both are needed", same_step="in-turn")
            self._rows.fault(entry, "step", text, either, in_turn, code="repeated_step")
        return first == entry.at

    def _own_fields(self, entries: list[Entry]) -> dict[str, Any]:
        """Where steps have dates of their own, the order is released with its first, and due with its last."""
        own = {"id": entries[0].fields["id"]}
        for field in MUST_AGREE:
            given = [entry for entry in entries if field in entry.fields]
            if field == "late_cost":  # words, or 0, on a later row do not contradict a price
                given = [entry for entry in given if entry.fields[field]] or given
            for entry in given:
                if own.setdefault(field, entry.fields[field]) != entry.fields[field]:
                    elsewhere = f"{own[field]} in {self._rows.row_of(given[0].at)}"
                    text = f"{field} is {entry.fields[field]} here and {elsewhere}. Make them agree."
                    remedy = Remedy("To leave the column out", columns={field: ""})
                    self._rows.fault(entry, field, text, remedy, code="rows_disagree")
        in_turn = sorted(entries, key=_number)
        for field, among in (("release", in_turn), ("quantity", in_turn), ("due", in_turn[::-1])):
            if first := next((entry for entry in among if field in entry.fields), None):
                own[field] = first.fields[field]
        return own


def _number(entry: Entry) -> int:
    """Of its step, or 0 where that is amiss, which validation will name."""
    whole, _, _ = str(entry.fields.get("step", "")).partition(".")
    return int(whole) if whole.isdecimal() and len(whole) < 12 else 0
