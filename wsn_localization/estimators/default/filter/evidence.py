"""What a fix says of any point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, Mixture
from wsn_localization.estimators.default.filter.persistence import Persistence
from wsn_localization.models.gaussians import (
    log_density,
    mixture_log_density,
    moments,
    points_of,
    softmax,
)
from wsn_localization.site.ground import Ground
from wsn_localization.site.matching.likelihood import RadioLikelihood
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning

# The chance that a fix is plain wrong, and how much wider than its covariance it then lands.
_WILD_SHARE = 0.05
_WILD_VARIANCE = 16.0
_QUADRATURE_POINTS = 64
# Evidence against the track, in nats: what an ordinary fix shows, and what in sum means "lost".
_USUAL_SURPRISE = 5.0
_MOST_SURPRISE = 12.0
LOST_SURPRISE = 20.0


@dataclass(frozen=True)
class Update:
    """Gaussian priors after their fixes, with the weighted points that stand for the result."""

    mean: Array
    covariance: Array
    log_evidence: Array
    surprise: Array
    points: Array
    weights: Array


class Evidence:
    def __init__(self, site: Site) -> None:
        tuning = Tuning.of(site)
        self.persistence = Persistence(tuning, site.dimensions)
        self.ground = Ground(site)
        self.dimensions = site.dimensions
        self._identity = np.eye(site.dimensions)
        self._readings_of = ReadingsMaker(site.anchor_columns)
        self._likelihood = RadioLikelihood(RadioMap.of(site)) if tuning.direct else None

    def usable(self, fix: Fix) -> bool:
        """A fix may come from a node with another site, or from anyone on the network."""
        if fix.position is None or fix.covariance is None or len(fix.position) != self.dimensions:
            return False
        return fix.scan is None or self._readings_of.surveyed_part(fix.scan) is fix.scan

    def log_likelihood(self, fixes: Sequence[Fix], points: Array) -> Array:
        """Shape (fixes, N) for points (fixes, N, D), up to a constant for each fix."""
        scans = [fix.scan for fix in fixes if fix.scan is not None]
        if self._likelihood is not None and len(scans) == len(fixes):
            return self._likelihood.at_points(self._readings_of(scans), points).astype(float)
        return np.array([_mixture_density(*pair) for pair in zip(fixes, points, strict=True)])

    def update(
        self, fixes: Sequence[Fix], mean: Array, covariance: Array, tempering: Array
    ) -> Update:
        """Moment matching by importance sampling, about the product of the prior and the fix."""
        covariance = covariance + 1e-8 * self._identity
        positions = np.array([fix.position for fix in fixes])
        wide = np.array([fix.covariance for fix in fixes]) * (4 / tempering)[:, None, None]
        gain = covariance @ np.linalg.inv(covariance + wide)
        centre = mean + (gain @ (positions - mean)[..., None])[..., 0]
        spread = covariance - gain @ covariance
        points = points_of(centre, spread, _QUADRATURE_POINTS)
        prior = log_density(points, mean, covariance) - log_density(points, centre, spread)
        prior -= np.log(_QUADRATURE_POINTS)
        fit = self.log_likelihood(fixes, np.concatenate([points, positions[:, None]], axis=1))
        weights, log_evidence = softmax(prior + tempering[:, None] * fit[:, :-1])
        new_mean, new_covariance = moments(points, weights)
        # A few points that carry all the weight understate the spread.
        scarcity = np.square(weights).sum(axis=1) ** 2
        new_covariance += scarcity[:, None, None] * spread / 4
        surprise = fit[:, -1] - softmax(prior + fit[:, :-1])[1]
        return Update(new_mean, new_covariance, log_evidence, surprise, points, weights)


def accumulate_surprise(total: Any, surprise: Any) -> Any:
    """Page's cumulative sum. The cap keeps one wild scan from declaring the target lost."""
    return np.maximum(total + np.minimum(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE, 0.0)


def _mixture_density(fix: Fix, points: Array) -> Array:
    position, covariance = np.asarray(fix.position), np.asarray(fix.covariance)
    mixture = fix.mixture or Mixture(np.ones(1), position[None], covariance[None])
    weights = np.append((1 - _WILD_SHARE) * mixture.weights, _WILD_SHARE)
    means = np.vstack([mixture.means, position]) - position
    covariances = np.concatenate([mixture.covariances, _WILD_VARIANCE * covariance[None]])
    return mixture_log_density(points - position, weights, means, covariances)
