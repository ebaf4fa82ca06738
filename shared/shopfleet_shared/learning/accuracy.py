"""How accurate the estimates and promises have been."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel

from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.learning.model import FEWEST_RECORDS
from shopfleet_shared.learning.records import PRODUCT, Record

MISS_PENALTY = 10
FEWEST_IN_A_GROUP = 3
NOTABLE_RATIO = 1.15
"""A machine or product is reported if its actual and expected hours differ by at least this factor."""
MOST_NAMED = 5
PERIODS = 5


class Outcome(NamedTuple):
    """A record, with the lower bound, expected hours and upper bound with which the operation was planned."""

    record: Record
    predicted: tuple[float, float, float]
    ends_order: bool = False

    @property
    def expected_hours(self) -> float:
        return self.predicted[EXPECTED]


class Stray(BaseModel):
    kind: Literal["machine", "product"]
    name: str
    operations: int
    ratio: float
    """The actual hours of this machine's or product's operations, divided by their expected hours."""


class Accuracy(BaseModel):
    operations: int
    within_bounds: float
    above_bounds: float
    """`within_bounds` and `above_bounds` are shares of the operations."""
    ratio: float
    """The total actual hours, divided by the total expected hours."""
    score: float
    """The mean interval score on log hours: a range's width plus ten times any miss. Lower is better."""
    most_off: list[Stray]
    promises: int = 0
    promises_kept: int = 0

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], kept: Sequence[bool] = ()) -> Self | None:
        if not outcomes:
            return None
        low, expected, high = np.array([outcome.predicted for outcome in outcomes]).T
        actual = np.array([outcome.record.actual_hours for outcome in outcomes])
        is_above = actual > high + TOLERANCE
        miss = np.maximum(np.log(low / actual), 0.0) + np.maximum(np.log(actual / high), 0.0)
        return cls(
            operations=len(outcomes),
            within_bounds=np.mean(~is_above & (actual >= low - TOLERANCE)),
            above_bounds=is_above.mean(),
            ratio=actual.sum() / expected.sum(),
            score=np.mean(np.log(high / low) + MISS_PENALTY * miss),
            most_off=sorted(_strays(outcomes), key=_weight_of_evidence, reverse=True)[:MOST_NAMED],
            promises=len(kept),
            promises_kept=sum(kept),
        )


def _strays(outcomes: Sequence[Outcome]) -> Iterator[Stray]:
    """Yield the machines and products whose actual hours are notably far from their expected hours."""
    groups: defaultdict[tuple[Literal["machine", "product"], str], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        groups["machine", outcome.record.traits.machine].append(outcome)
        groups["product", outcome.record.traits.labels.get(PRODUCT, "")].append(outcome)
    for (kind, name), own in groups.items():
        ratio = sum(it.record.actual_hours for it in own) / sum(it.expected_hours for it in own)
        if name and len(own) >= FEWEST_IN_A_GROUP and max(ratio, 1 / ratio) >= NOTABLE_RATIO:
            yield Stray(kind=kind, name=name, operations=len(own), ratio=ratio)


def _weight_of_evidence(stray: Stray) -> float:
    return abs(math.log(stray.ratio)) * math.sqrt(stray.operations)


class BackTest(BaseModel):
    learnt: Accuracy | None
    stated: Accuracy | None
    """The accuracy of the hours that the same records stated themselves, for those that stated any."""


def back_test(records: Sequence[Record], like: Sequence[str]) -> BackTest:
    """Predict each fifth of a history, from the second on, with a model fitted to all the records before it."""
    outcomes: list[Outcome] = []
    for since, until in pairwise(len(records) * period // PERIODS for period in range(1, PERIODS + 1)):
        if since >= FEWEST_RECORDS:
            model = fit(records[:since], like)
            outcomes += (Outcome(it, model.duration(it.traits).bounds) for it in records[since:until])
    stated = [Outcome(it.record, it.record.traits.stated) for it in outcomes if it.record.traits.stated]
    return BackTest(learnt=Accuracy.of(outcomes), stated=Accuracy.of(stated))
