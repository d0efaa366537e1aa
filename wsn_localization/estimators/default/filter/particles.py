"""Steps that the particle filters share."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix
from wsn_localization.estimators.default.filter.belief import Verdict
from wsn_localization.estimators.default.filter.evidence import Evidence
from wsn_localization.models.gaussians import softmax


def weigh(
    evidence: Evidence,
    fix: Fix,
    points: Array,
    weights: Array,
    tempering: float,
    power: float | None = None,
) -> tuple[Array, Verdict]:
    """The weights after the fix, raised to `power` if given. The verdict is by its tempering."""
    fit = evidence.log_likelihood([fix], np.vstack([points, np.asarray(fix.position)])[None])[0]
    prior = np.log(weights + 1e-300)
    weights, log_evidence = softmax(prior + tempering * fit[:-1])
    if power is not None:
        weights = softmax(prior + power * fit[:-1])[0]
    return weights, Verdict(float(log_evidence), float(fit[-1] - softmax(prior + fit[:-1])[1]))


def is_depleted(weights: Array) -> bool:
    return bool(weights @ weights * len(weights) > 2.0)


def resample(weights: Array, random: np.random.Generator, count: int = 0) -> Array:
    """Indices drawn systematically: one random offset, then even steps."""
    count = count or len(weights)
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + random.random()) / count)
    return np.asarray(np.minimum(picks, len(weights) - 1))


def even(count: int) -> Array:
    return np.full(count, 1 / count)


def scatter(mean: Array, covariance: Array, count: int, random: np.random.Generator) -> Array:
    values, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(mean + random.standard_normal((count, len(mean))) @ root.T)
