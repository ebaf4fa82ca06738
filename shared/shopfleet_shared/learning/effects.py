"""A linear mixed model, fitted term by term (backfitting). Each effect is shrunk towards 0 as far as the data call for.

A term gives each row a level and a value. The term adds that level's effect times that value to the row's prediction.
"""

from typing import NamedTuple

import numpy as np

from shopfleet_shared.arrays import Floats, Ints

MOST_SWEEPS = 30
CONVERGENCE = 0.005
"""Fitting stops when a sweep moves the predictions by less than this share of the noise's standard deviation."""
LEAST_VARIANCE = 1e-4
FIRST_GUESS = 0.3
"""The prior guess at the variance among a term's effects, as a share of the variance of all rows."""
GUESS_WEIGHT = 1.0
"""The prior guess counts as this many levels, so that the variance of a term with few levels cannot collapse."""


class Term(NamedTuple):
    levels: Ints
    values: Floats
    size: int
    """The number of levels."""

    def take(self, rows: Ints) -> "Term":
        return Term(self.levels[rows], self.values[rows], self.size)

    def sums(self, weights: Floats) -> Floats:
        return np.bincount(self.levels, weights, self.size).astype(np.float64)


class TermFit(NamedTuple):
    effects: Floats
    uncertainties: Floats
    """The posterior variance of each effect."""
    variance: float
    """The variance among the effects. It is also the uncertainty of a level that has no rows."""


class Fit(NamedTuple):
    mean: float
    terms: list[TermFit]
    noise: float
    """The variance that no term explains."""

    def predicted(self, terms: list[Term]) -> Floats:
        parts = (own.effects[term.levels] * term.values for own, term in zip(self.terms, terms, strict=True))
        predicted: Floats = self.mean + np.sum(list(parts), axis=0)
        return predicted

    def uncertainties(self, terms: list[Term]) -> Floats:
        parts = (own.uncertainties[term.levels] * term.values**2 for own, term in zip(self.terms, terms, strict=True))
        uncertainties: Floats = np.sum(list(parts), axis=0)
        return uncertainties


def fit_effects(targets: Floats, terms: list[Term], variances_from: Fit | None = None) -> Fit:
    """Fit the effects. The variances are estimated too, unless they are taken from the fit `variances_from`."""
    guess = FIRST_GUESS * max(float(targets.var()), LEAST_VARIANCE)
    variances = [own.variance for own in variances_from.terms] if variances_from else [guess] * len(terms)
    noise = variances_from.noise if variances_from else guess / FIRST_GUESS
    weights = [term.sums(term.values**2) for term in terms]
    fits = [TermFit(np.zeros(term.size), np.zeros(term.size), guess) for term in terms]
    mean = float(targets.mean())
    residuals = targets - mean
    for _ in range(MOST_SWEEPS):
        earlier = residuals.copy()
        degrees_of_freedom = len(targets) - 1.0
        for at, term in enumerate(terms):
            before = fits[at].effects
            uncertainties = 1 / (weights[at] / noise + 1 / variances[at])
            effects = (term.sums(residuals * term.values) + weights[at] * before) * uncertainties / noise
            residuals -= (effects - before)[term.levels] * term.values
            fits[at] = TermFit(effects, uncertainties, variances[at])
            effective_levels = float((1 - uncertainties / variances[at]).sum())
            degrees_of_freedom -= effective_levels
            if variances_from is None:
                variances[at] = (float(effects @ effects) + GUESS_WEIGHT * guess) / (effective_levels + GUESS_WEIGHT)
        mean += (shift := float(residuals.mean()))
        residuals -= shift
        if variances_from is None:
            noise = max(float(residuals @ residuals) / max(degrees_of_freedom, len(targets) / 4), LEAST_VARIANCE)
        if np.mean((residuals - earlier) ** 2) < CONVERGENCE**2 * noise:
            break
    return Fit(mean, fits, noise)
