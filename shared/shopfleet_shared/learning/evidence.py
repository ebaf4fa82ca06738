"""A test of whether a shop's estimates tell its long operations from its short ones, based on measured hours.

The test regresses log actual hours on log expected hours within each machine. A slope of 1 means that the estimates are
right, and a slope of 0 that they say nothing.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

USEFUL_SLOPE = 0.25
"""The estimates count as useful if the slope exceeds this by one standard error."""
FEWEST_DEGREES_OF_FREEDOM = 15


@dataclass
class Evidence:
    """Running statistics of one machine's log hours: the means, and the sums of squares and products about them.

    The ledger stores these fields under their names.
    """

    count: int = 0
    expected: float = 0.0
    actual: float = 0.0
    expected_squares: float = 0.0
    actual_squares: float = 0.0
    products: float = 0.0

    def add(self, expected_hours: float, actual_hours: float) -> None:
        self._update(expected_hours, actual_hours, 1)

    def remove(self, expected_hours: float, actual_hours: float) -> None:
        """Undo a call of `add` with the same arguments."""
        if self.count <= 1:
            vars(self).update(vars(Evidence()))
        else:
            self._update(expected_hours, actual_hours, -1)

    def _update(self, expected_hours: float, actual_hours: float, sign: int) -> None:
        """Add an observation (sign 1) or remove one (sign -1), by Welford's algorithm."""
        expected = math.log(expected_hours) - self.expected
        actual = math.log(actual_hours) - self.actual
        share = sign * self.count / (self.count + sign)
        self.count += sign
        self.expected += sign * expected / self.count
        self.actual += sign * actual / self.count
        self.expected_squares += share * expected**2
        self.actual_squares += share * actual**2
        self.products += share * expected * actual


def estimates_hold(machines: Collection[Evidence]) -> bool:
    degrees_of_freedom = sum(machine.count - 1 for machine in machines) - 1
    spread = sum(machine.expected_squares for machine in machines)
    if degrees_of_freedom < FEWEST_DEGREES_OF_FREEDOM or spread < 1e-9:
        return False
    slope = sum(machine.products for machine in machines) / spread
    unexplained = max(sum(machine.actual_squares for machine in machines) - slope**2 * spread, 0.0)
    return slope - math.sqrt(unexplained / degrees_of_freedom / spread) > USEFUL_SLOPE
