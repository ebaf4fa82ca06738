"""The conversion of product families and their changeover times into the kernel's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats
from shopfleet_shared.domain.changeovers import Changeovers

UNNAMED = ("\0one", "\0other")
"""Two placeholders for the families that no changeover row names. All such families have the same changeovers."""


class EncodedFamilies(NamedTuple):
    """For each given family, a number that identifies it, and its class, which is its index in the tables."""

    numbers: list[int]
    classes: list[int]
    hours: Floats
    """The changeover tables, in the form of `Shop.changeovers`."""


class Families:
    def __init__(self, changeovers: Changeovers, machines: Sequence[str]) -> None:
        self._changeovers = changeovers
        named = [machine if machine in changeovers.machines else "" for machine in machines]
        self._machines = list(dict.fromkeys(named))
        self.tables = [self._machines.index(machine) for machine in named]
        """The number of each machine's table. The machines that no changeover row names share one table."""

    def encode(self, families: Sequence[str | None]) -> EncodedFamilies:
        """Encode the families of operations and units. None stands for a unit that has not made anything yet."""
        numbers = {family: number for number, family in enumerate(dict.fromkeys(families))}
        named = [family for family in numbers if family in self._changeovers.families and family is not None]
        classes: dict[str | None, int] = {family: index for index, family in enumerate([*named, UNNAMED[0], None])}
        hours = np.array([self._table(machine, named) for machine in self._machines])
        return EncodedFamilies(
            [numbers[it] for it in families], [classes.get(it, len(named)) for it in families], hours
        )

    def _table(self, machine: str, named: list[str]) -> list[list[float]]:
        hours = self._changeovers.hours
        columns = [*named, UNNAMED[1]]
        rows = [[hours(machine, before, after) for after in columns] for before in (*named, UNNAMED[0], None)]
        return [*rows, [hours(machine, family, family) for family in columns]]
