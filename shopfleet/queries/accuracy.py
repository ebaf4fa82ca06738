"""The recent accuracy of a running system's estimates and promises."""

import datetime as dt

from shopfleet.queries.view import View
from shopfleet_coordinator.store.learning import RECENT_OUTCOMES, LearningStore
from shopfleet_shared.learning.accuracy import Accuracy

ROUNDING = 1.0
"""A promise is stored to the second, so a finish may miss it by this many seconds and still keep it."""


def read_accuracy(view: View) -> Accuracy | None:
    store = LearningStore(view.server)
    outcomes = store.outcomes(RECENT_OUTCOMES)
    ends = [outcome.record for outcome in outcomes if outcome.ends_order]
    kept = [
        (record.finished or 0.0) <= dt.datetime.fromisoformat(promise.decode()).timestamp() + ROUNDING
        for record, promise in zip(ends, store.promises([record.id for record in ends]), strict=True)
        if promise
    ]
    return Accuracy.of(outcomes, kept)
