"""The fitted model, and the duration that it predicts for an operation.

The coordinator stores the model as JSON, so the fields of the pydantic models must keep their names, and the fields of
the named tuples their order.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel

from shopfleet_shared.domain.durations import MEDIAN, NINETIETH, TENTH, Duration
from shopfleet_shared.domain.fields import MOST_HOURS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import Operation
from shopfleet_shared.domain.tickets import LearntRoute, route_with
from shopfleet_shared.domain.timed import MISSING
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.records import Traits, traits_of

FEWEST_RECORDS = 20
LEAST_HOURS = 1e-4
ESTIMATE_ERROR = 0.6
"""The standard error, in log hours, that is assumed for a stated estimate when the history has too few estimates."""
TENTH_TO_NINETIETH = 2.563
"""The distance from the 10th to the 90th percentile of a normal distribution, in standard deviations."""
MOST_LOG_SPREAD = 2.0
EVERY_ROW = ""
"""The name of the only level of a term that applies to all rows alike."""


class Level(NamedTuple):
    """One level of a factor: its effect on log hours, that effect's variance, and its effect on the log spread."""

    effect: float
    uncertainty: float
    spread_effect: float
    records: int


class Factor(BaseModel):
    levels: dict[str, Level]
    variance: float


class Scale(NamedTuple):
    """Statistics of the logarithms of one figure, such as the quantity, over the history."""

    mean: float = 0.0
    variance: float = 0.0
    least: float = 0.0
    most: float = 0.0


class Band(NamedTuple):
    """The errors of the records that have about the same spread.

    Work that is easy to predict has errors of another shape than work that is hard to predict.
    """

    spread: float
    errors: list[float]
    """The quantiles of the errors, each error divided by its own record's spread."""


class Design(BaseModel):
    """How an operation's traits become the terms of a regression."""

    like: tuple[str, ...]
    quantity: Scale
    stated: Scale | None
    """The scale of the stated hours. If it is set, the regression predicts the ratio of actual to stated hours."""

    def groups(self, many: Sequence[Traits]) -> list[list[str]]:
        """Return the operations' levels in each grouping: by machine, by each label, and by all of these combined."""
        machines = [traits.machine.casefold() for traits in many]
        labels = [[traits.labels.get(name, "").casefold() for traits in many] for name in self.like]
        return [machines, *labels, list(map("\n".join, zip(machines, *labels, strict=True)))]

    def terms(self, many: Sequence[Traits]) -> list[tuple[list[str], list[float]]]:
        """Return, for each term, the level and the value of every operation."""
        groups = self.groups(many)
        machines = groups[0]
        one_level = [EVERY_ROW] * len(many)
        ones = [1.0] * len(many)
        quantities = [math.log(it.quantity) - self.quantity.mean if it.quantity else 0.0 for it in many]
        terms = [*((names, ones) for names in groups), (one_level, quantities), (machines, quantities)]
        if stated := self.stated:
            sizes = [min(max(offset, stated.least), stated.most) - stated.mean for offset in self.offsets(many)]
            terms += [(one_level, sizes), (groups[-1], sizes), ([str(round(size)) for size in sizes], ones)]
        return terms

    def offsets(self, many: Sequence[Traits]) -> list[float]:
        return [math.log(traits.stated_hours or 1.0) for traits in many] if self.stated else [0.0] * len(many)


class Regression(BaseModel):
    """A regression of log hours, together with a regression of the size of its errors."""

    design: Design
    records: int
    mean: float
    noise: float
    factors: list[Factor]
    bands: list[Band]
    """The bands, sorted by spread."""
    worst_errors: tuple[float, float]
    """The lowest and highest error, in log hours, that a predicted curve may contain."""

    def log_curve(self, traits: Traits) -> list[float]:
        """Return the predicted quantiles of an operation's log hours."""
        location = self.mean + self.design.offsets([traits])[0]
        uncertainty = 0.0
        log_spread = 0.0
        for factor, ([name], [value]) in zip(self.factors, self.design.terms([traits]), strict=True):
            effect, own_uncertainty, spread_effect, _ = factor.levels.get(name) or (0.0, factor.variance, 0.0, 0)
            location += effect * value
            uncertainty += own_uncertainty * value**2
            log_spread += spread_effect * value
        if traits.quantity is None:
            uncertainty += self._slope_on_quantity() ** 2 * self.design.quantity.variance
        log_spread = min(max(log_spread, -MOST_LOG_SPREAD), MOST_LOG_SPREAD)
        spread = math.sqrt(self.noise * math.exp(2 * log_spread) + uncertainty)
        least, most = self.worst_errors
        return [location + min(max(spread * error, least), most) for error in self._errors_at(spread)]

    def counts(self, traits: Traits) -> list[int]:
        """Return how many records share the operation's level in each grouping of `Design.groups`."""
        groups = zip(self.factors, self.design.groups([traits]), strict=False)
        return [factor.levels[name].records if name in factor.levels else 0 for factor, [name] in groups]

    def _errors_at(self, spread: float) -> list[float]:
        at = bisect(self.bands, spread, key=lambda band: band.spread)
        if at in (0, len(self.bands)):
            return self.bands[max(at - 1, 0)].errors
        below, above = self.bands[at - 1 : at + 1]
        share = (spread - below.spread) / (above.spread - below.spread)
        return [one + share * (other - one) for one, other in zip(below.errors, above.errors, strict=True)]

    def _slope_on_quantity(self) -> float:
        after_the_groups = len(self.design.like) + 2
        return self.factors[after_the_groups].levels[EVERY_ROW].effect


class Model(BaseModel):
    like: tuple[str, ...]
    records: int
    left_out: int = 0
    """The number of records that were dropped as outliers."""
    unaided: Regression | None = None
    """The regression that ignores stated hours. It is None if the history is too short."""
    correcting: Regression | None = None
    """The regression that corrects stated hours. It is None if too few records stated any."""

    def duration(self, traits: Traits) -> Duration:
        regression = self.regression_for(traits)
        curve = regression.log_curve(traits)
        if traits.stated_hours and regression is self.unaided:
            curve = _shrunk_towards(curve, math.log(traits.stated_hours))
        return Duration.of_curve([_rounded_hours(log_hours) for log_hours in curve])

    def regression_for(self, traits: Traits) -> Regression:
        found = self.correcting if traits.stated and self.correcting else self.unaided
        if found is None:
            raise LookupError("there is too little history")
        return found


class NoHours(InputError):
    """An order states no hours, and there is no history from which to predict them."""


def learnt_route(order: Order, model: Model | None) -> LearntRoute | None:
    """Return the predicted duration of each mode of each step, or None if the order's stated hours are to be used."""
    if model is not None and model.unaided is not None:
        steps = zip(order.operations or (order,), traits_of(order, model.like), strict=True)
        return tuple(tuple(_left_of(model.duration(it), step.share_left) for it in own) for step, own in steps)
    if not order.is_untimed:
        return None
    too_short = model and f" The history has {model.records} records, and it takes {FEWEST_RECORDS} to learn from."
    raise NoHours(f"Order {order.id}: {MISSING}{too_short or ''}")


def _left_of(whole: Duration, share: float | None) -> Duration:
    return whole.at_speed(1 / share) if share else whole


def planned_route(order: Order, model: Model | None) -> tuple[Operation, ...]:
    return route_with(order, learnt_route(order, model))


def _shrunk_towards(curve: Sequence[float], stated: float) -> list[float]:
    """Combine the predicted curve with a stated estimate, weighting each by its precision."""
    variance = ((curve[NINETIETH] - curve[TENTH]) / TENTH_TO_NINETIETH) ** 2
    weight = variance / (variance + ESTIMATE_ERROR**2)
    location = curve[MEDIAN] + weight * (stated - curve[MEDIAN])
    return [location + (log_hours - curve[MEDIAN]) * math.sqrt(1 - weight) for log_hours in curve]


def _rounded_hours(log_hours: float) -> float:
    """Convert log hours to hours with four significant digits, which keeps a stored order small."""
    hours = math.exp(min(max(log_hours, math.log(LEAST_HOURS)), math.log(MOST_HOURS)))
    return float(f"{hours:.4g}")
