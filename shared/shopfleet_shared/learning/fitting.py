"""Fitting a model to records. The model's errors are measured by cross-validation, on orders that it has not seen."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np

from shopfleet_shared.arrays import Floats, Ints
from shopfleet_shared.domain.durations import SHARES
from shopfleet_shared.learning.effects import Fit, Term, fit_effects
from shopfleet_shared.learning.model import (
    FEWEST_RECORDS,
    MOST_LOG_SPREAD,
    TENTH_TO_NINETIETH,
    Band,
    Design,
    Factor,
    Level,
    Model,
    Regression,
    Scale,
)
from shopfleet_shared.learning.records import Record

FOLDS = 5
OUTLIER_SPREADS = 4.5
OUTLIER_RATIO = 8.0
"""A record is dropped if it is both `OUTLIER_SPREADS` standard deviations and this factor from its prediction."""
WINSORIZE_SPREADS = 2.5
"""For the fit, a record that is more standard deviations than this from its prediction is clipped."""
NORMAL_WEIGHT = 20
"""The observed errors are blended with a normal distribution, which counts as this many records."""
BAND_RECORDS = 400
MOST_BANDS = 8
WORST_SPREADS = 3.0
TAIL_SHARE = 0.001
"""This share of the errors lies beyond each end of a quantile curve."""


def fit(records: Sequence[Record], like: Iterable[str]) -> Model:
    """Fit a model to records that are sorted by time. `like` names the labels by which work counts as similar."""
    model = Model(like=tuple(like), records=len(records))
    stated = [record for record in records if record.traits.stated]
    if len(stated) >= FEWEST_RECORDS:
        model.correcting = _Fitter(stated, model.like, corrects=True).regression()
    if len(records) >= FEWEST_RECORDS:
        model.unaided = _Fitter(records, model.like, corrects=False).regression()
        model.left_out = len(records) - model.unaided.records
    return model


class _Fitter:
    """Fits one regression: of log hours, or with `corrects`, of the log ratio of actual to stated hours."""

    def __init__(self, records: Sequence[Record], like: tuple[str, ...], corrects: bool) -> None:
        traits = [record.traits for record in records]
        stated = _scale(it.stated_hours for it in traits) if corrects else None
        self.design = Design(like=like, quantity=_scale(it.quantity for it in traits), stated=stated)
        self.targets = np.log([it.actual_hours for it in records]) - self.design.offsets(traits)
        self.names: list[list[str]] = []
        self.terms: list[Term] = []
        for given, values in self.design.terms(traits):
            names, levels = _numbered(given)
            self.names.append(names)
            self.terms.append(Term(levels, np.array(values), len(names)))
        ids, orders = _numbered([record.id for record in records])
        self.folds = orders * FOLDS // len(ids) if len(ids) >= FOLDS else np.arange(len(records)) % FOLDS
        """Each record's fold. A fold is a period of time, so the errors include the shop's drift.

        The steps of one order are in the same fold.
        """

    def regression(self) -> Regression:
        """Fit the location, then the size of its errors, and then measure the shape of those errors."""
        self._drop_outliers()
        first = fit_effects(self.targets, self.terms)
        clipped = self._winsorized(self.targets, first.predicted(self.terms))
        location = fit_effects(clipped, self.terms)
        predicted, uncertainties = self._cross_validated(clipped, location)
        errors = self.targets - predicted

        sizes = np.abs(errors) / np.sqrt(location.noise + uncertainties)
        log_sizes = np.log(sizes + sizes.mean() + 1e-9) * 2
        log_sizes -= log_sizes.mean()
        spread = fit_effects(log_sizes, self.terms)
        log_spreads, _ = self._cross_validated(log_sizes, spread)
        log_spreads = np.clip(log_spreads - spread.mean, -MOST_LOG_SPREAD, MOST_LOG_SPREAD)
        spreads = np.sqrt(location.noise * np.exp(2 * log_spreads) + uncertainties)
        return Regression(
            design=self.design,
            records=len(errors),
            mean=location.mean,
            noise=location.noise,
            factors=[self._factor(at, location, spread) for at in range(len(self.terms))],
            bands=_bands(errors, spreads),
            worst_errors=_worst(errors, location),
        )

    def _drop_outliers(self) -> None:
        """Drop the records that are far from what the other folds predict, after those have been winsorized."""
        clipped = self._winsorized(self.targets, np.full(len(self.targets), np.median(self.targets)))
        predicted, uncertainties = self._cross_validated(clipped, whole := fit_effects(clipped, self.terms))
        errors = self.targets - predicted
        sizes = errors / np.sqrt(whole.noise + uncertainties)
        sizes -= np.median(sizes)
        limit = OUTLIER_SPREADS * _robust_deviation(sizes)
        is_outlier = (np.abs(sizes) > limit) & (np.abs(errors) > math.log(OUTLIER_RATIO))
        kept = np.flatnonzero(~is_outlier)
        self.targets = self.targets[kept]
        self.terms = [term.take(kept) for term in self.terms]
        self.folds = self.folds[kept]

    @staticmethod
    def _winsorized(targets: Floats, predicted: Floats) -> Floats:
        limit = max(WINSORIZE_SPREADS * _robust_deviation(targets - predicted), 0.1)
        clipped: Floats = np.clip(targets, predicted - limit, predicted + limit)
        return clipped

    def _cross_validated(self, targets: Floats, whole: Fit) -> tuple[Floats, Floats]:
        """Return, for each row, the prediction of a fit without the row's fold, and that prediction's variance."""
        predicted = np.zeros(len(targets))
        uncertainties = np.zeros(len(targets))
        for fold in np.unique(self.folds):
            seen = np.flatnonzero(self.folds != fold)
            unseen = np.flatnonzero(self.folds == fold)
            own = fit_effects(targets[seen], [term.take(seen) for term in self.terms], variances_from=whole)
            terms = [term.take(unseen) for term in self.terms]
            predicted[unseen] = own.predicted(terms)
            uncertainties[unseen] = own.uncertainties(terms)
        return predicted, uncertainties

    def _factor(self, at: int, location: Fit, spread: Fit) -> Factor:
        own = location.terms[at]
        figures = np.column_stack([own.effects, own.uncertainties, spread.terms[at].effects]).round(5).tolist()
        counts = np.bincount(self.terms[at].levels, minlength=self.terms[at].size).tolist()
        rows = zip(self.names[at], figures, counts, strict=True)
        levels = {
            name: Level(effect, uncertainty, spread_effect, count)
            for name, (effect, uncertainty, spread_effect), count in rows
        }
        return Factor.model_construct(levels=levels, variance=own.variance)


def _numbered(names: list[str]) -> tuple[list[str], Ints]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, names), np.intp)


def _scale(figures: Iterable[float | None]) -> Scale:
    logs = np.log([figure for figure in figures if figure])
    return Scale(float(logs.mean()), float(logs.var()), float(logs.min()), float(logs.max())) if len(logs) else Scale()


def _robust_deviation(errors: Floats) -> float:
    """Estimate a standard deviation from the 10th and 90th percentiles, so that outliers do not affect it."""
    low, high = np.percentile(errors, [10, 90]).tolist()
    return float(high - low) / TENTH_TO_NINETIETH


def _bands(errors: Floats, spreads: Floats) -> list[Band]:
    count = min(max(len(errors) // BAND_RECORDS, 1), MOST_BANDS)
    parts = np.array_split(np.argsort(spreads, kind="stable"), count)
    return [Band(float(np.median(spreads[rows])), _curve(errors[rows] / spreads[rows])) for rows in parts]


def _worst(errors: Floats, location: Fit) -> tuple[float, float]:
    """Return the limits on an error: the extremes that were seen, widened to allow for a level with no records."""
    unseen = WORST_SPREADS * math.sqrt(location.noise + sum(term.variance for term in location.terms))
    least, most = np.quantile(errors, [TAIL_SHARE, 1 - TAIL_SHARE]).tolist()
    return min(least, -unseen), max(most, unseen)


def _curve(errors: Floats) -> list[float]:
    """Return the quantiles of the errors at `SHARES`, blended with those of a normal distribution."""
    shares = np.clip(SHARES, TAIL_SHARE, 1 - TAIL_SHARE)
    observed = np.quantile(errors, shares, method="weibull")
    normal = np.median(errors) + errors.std() * np.array([NormalDist().inv_cdf(share) for share in shares])
    weight = len(errors) / (len(errors) + NORMAL_WEIGHT)
    curve: list[float] = (weight * observed + (1 - weight) * normal).tolist()
    return curve
