"""Works on the rows of one routed order: numbers its steps, and separates the order's cells from the steps' cells."""

from collections import defaultdict
from typing import Any

from shopfleet.reading.diagnostics import Remedy
from shopfleet.reading.orders.parsed_rows import ParsedRow, RowParser
from shopfleet_shared.domain.labels import SHARE_LEFT
from shopfleet_shared.domain.routes import RouteStep
from shopfleet_shared.domain.timed import DURATIONS

ALTERNATIVE_FIELDS = {"machine", "may_be_untimed", *DURATIONS}
MUST_AGREE = ("weight", "revenue", "factories", "late_cost", "unit_price")


def number_by_position(rows: list[ParsedRow]) -> None:
    """Give step numbers, in row order, to an order that has none. Rows that are left out get a number too."""
    if all("step" not in row.fields and "machine" in row.fields for row in rows):
        for step, row in enumerate(rows, 1):
            row.fields["step"] = str(step)


def renumber_steps(rows: list[ParsedRow]) -> None:
    """Renumber the steps from 1 if some share a number. Steps that share a number keep the order of their rows."""
    numbers = [_number(row) for row in rows]
    if all(numbers) and len(set(numbers)) < len(numbers):
        for step, row in enumerate(by_step(rows), 1):
            row.fields["step"] = str(step)


def by_step(rows: list[ParsedRow]) -> list[ParsedRow]:
    return sorted(rows, key=_number)


def merge_alternatives(steps: list[RouteStep]) -> list[dict[str, Any]]:
    """Merge the steps that share a number into one step with alternatives, and the labels and wait of the first."""
    alike: defaultdict[int | None, list[RouteStep]] = defaultdict(list)
    for step in steps:
        alike[step.step].append(step)
    merged = []
    for number, own in alike.items():
        first = own[0]
        options = (option for step in own for option in step.options)
        choices = [option.model_dump(include=ALTERNATIVE_FIELDS, exclude_defaults=True) for option in options]
        given = choices[0] if len(choices) == 1 else {"alternatives": choices}
        fields = {"step": number, "wait_hours": first.wait or None, SHARE_LEFT: first.share_left}
        requirements = {name: value for step in reversed(own) for name, value in step.requirement_fields.items()}
        merged.append(RouteStep.joined(first.labels, fields | requirements) | given)
    return merged


class RouteParts:
    """Splits the rows of a routed order into the order's own fields and labels, and those of its steps.

    The order's fields may be on its first row or on several rows. A label that differs between rows belongs to the
    steps.
    """

    def __init__(self, rows: list[ParsedRow], parser: RowParser) -> None:
        self._parser = parser
        self._steps: dict[object, int] = {}
        self.own = self._own_fields(rows)
        self.labels: dict[str, Any] = {}
        self._varying = set()
        for row in rows:
            for name, value in row.labels.items():
                if repr(self.labels.setdefault(name, value)) != repr(value):
                    self._varying.add(name)
        self.labels = {name: value for name, value in self.labels.items() if name not in self._varying}

    def labels_of(self, row: ParsedRow) -> dict[str, Any]:
        return {name: value for name, value in row.labels.items() if name in self._varying}

    def is_new_step(self, row: ParsedRow) -> bool:
        """Say whether a row is the first with its step number, and record a fault if it is not."""
        if "step" not in row.fields:
            return True
        step = _number(row)
        if (first := self._steps.setdefault(step or str(row.fields["step"]), row.position)) != row.position:
            earlier = self._parser.row_of(first, "step")
            text = f"step {step or row.fields['step']} is repeated from {earlier}. Renumber one."
            either = Remedy("If they are a choice of machines", same_step="either")
            both = Remedy("If both are needed", same_step="in-turn")
            self._parser.fault(row, "step", text, either, both, code="repeated_step")
        return first == row.position

    def _own_fields(self, rows: list[ParsedRow]) -> dict[str, Any]:
        """Collect the order's own fields. The release is that of its first step, and the due date that of its last."""
        own = {"id": rows[0].fields["id"]}
        for field in MUST_AGREE:
            given = [row for row in rows if field in row.fields]
            if field == "late_cost":  # Text or 0 on one row does not contradict a cost on another.
                given = [row for row in given if row.fields[field]] or given
            for row in given:
                if own.setdefault(field, row.fields[field]) != row.fields[field]:
                    elsewhere = f"{own[field]} in {self._parser.row_of(given[0].position, field)}"
                    text = f"{field} is {row.fields[field]} here and {elsewhere}. Make them agree."
                    remedy = Remedy("To leave the column out", columns={field: ""})
                    self._parser.fault(row, field, text, remedy, code="rows_disagree")
        steps = by_step(rows)
        for field, among in (("release", steps), ("quantity", steps), ("due", steps[::-1])):
            if first := next((row for row in among if field in row.fields), None):
                own[field] = first.fields[field]
        return own


def _number(row: ParsedRow) -> int:
    """Return a row's step number, or 0 if the number is missing or invalid. Validation reports an invalid number."""
    whole, _, _ = str(row.fields.get("step", "")).partition(".")
    return int(whole) if whole.isdecimal() and len(whole) < 12 else 0
