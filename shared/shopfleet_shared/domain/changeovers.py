"""The hours that a machine needs between two families of work."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from pydantic import JsonValue

from shopfleet_shared.domain.fields import Wait
from shopfleet_shared.domain.orders import Order

ANY = "*"


class Changeover(NamedTuple):
    """A row of the changeover table."""

    before: str | None
    """The family made before, or None for a machine that has made nothing yet."""
    after: str
    hours: Wait
    machine: str | None = None


class Changeovers:
    def __init__(self, rows: Iterable[Changeover], label: str) -> None:
        self.label = label
        self._hours = {(row.before, row.after, row.machine): row.hours for row in rows}
        self.families = {family for row in self._hours for family in row[:2] if family not in (None, ANY)}
        self.machines = {machine for _, _, machine in self._hours if machine}
        self._has_any = any(after == ANY for _, after, _ in self._hours)

    def __bool__(self) -> bool:
        return bool(self._hours)

    def covers(self, family: str) -> bool:
        return family in self.families or self._has_any

    def hours(self, machine: str, before: str | None, after: str) -> float:
        """Return the hours of a changeover, from the most specific row that matches.

        A row that names more of the two families wins, then a row that names the machine, and then the longer
        changeover.
        """
        by_specificity: list[list[tuple[str | None, str]]]
        if before == after:
            by_specificity = [[(after, after)]] if after != ANY else []
        elif before is None:
            by_specificity = [[(None, after)], [(None, ANY)]]
        else:
            by_specificity = [[(before, after)], [(before, ANY), (ANY, after)], [(ANY, ANY)]]
        for pairs in by_specificity:
            for where in (machine, None):
                if found := [self._hours[key] for pair in pairs if (key := (*pair, where)) in self._hours]:
                    return max(found)
        return 0.0

    def families_of(self, order: Order) -> list[str]:
        """Return the family of each step: its own label, or else its order's label, or else the empty string."""
        whole = self._family(order.labels)
        return [self._family(step.labels) or whole for step in order.operations] or [whole]

    def _family(self, labels: Mapping[str, JsonValue]) -> str:
        value = labels.get(self.label)
        if value is None:
            value = next((it for name, it in labels.items() if name.casefold() == self.label.casefold()), None)
        return "" if value is None else str(value).strip()


@lru_cache(maxsize=16)
def changeovers_of(rows: tuple[Changeover, ...], label: str) -> Changeovers:
    return Changeovers(rows, label)
