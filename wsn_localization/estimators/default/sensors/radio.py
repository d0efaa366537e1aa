"""The measurement model of a fix from signal strength."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Mixture
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian, mixture_log_density
from wsn_localization.models.persistence import Persistence
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.likelihood import RadioLikelihood
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning, error_on_new_ground

# The chance that a fix is plain wrong, and how much wider than its covariance it then lands.
_WILD_SHARE = 0.05
_WILD_VARIANCE = 16.0
# A survey without repeats shows little error that lasts. But its own noise stays in the map, where
# smoothing leaves about this share of it, and spreads that as many times further.
_MAP_SHARE = 0.25
# Turns the square of a mean error into a variance along one axis: 2 / π, and more for its tail.
_LASTING_SCALE = 0.8


def unknown_share(fix: Fix) -> float:
    """The probability that the scan was taken where the survey can't place it."""
    return fix.zone_masses[-1] if fix.zones[-1:] == (UNKNOWN_ZONE,) else 0.0


class RadioSensor(Sensor[Fix]):
    """All receivers on a site share one. Its methods take batches, for the tags' sake."""

    def __init__(self, site: Site) -> None:
        tuning = Tuning.of(site)
        share, length = tuning.persistence, tuning.persistence_length
        if share < _MAP_SHARE:
            share, length = _MAP_SHARE, length / _MAP_SHARE
        self.persistence = Persistence(share, length)
        self.warp, self._length = tuning.warp, 2 * tuning.error
        # A mixture keeps only the best cells, and a filter with no motion input sticks to them.
        self.overlap = float(tuning.direct)
        self._dimensions, self._cells = site.dimensions, Cells.of(site)
        self._readings_of = ReadingsMaker(site.anchor_columns)
        self._likelihood = RadioLikelihood(RadioMap.of(site)) if tuning.direct else None
        self._lasting = _LASTING_SCALE * share * error_on_new_ground(site) ** 2

    def measure(self, value: Fix, way: float) -> Measurement:
        return _FixMeasurement(self, value)

    def fits(self, fix: Fix) -> bool:
        """A fix may come from a node with another site, or from anyone on the network."""
        if fix.position is None or fix.covariance is None or len(fix.position) != self._dimensions:
            return False
        return fix.scan is None or self._readings_of.surveyed_part(fix.scan) is not None

    def log_likelihood(self, fixes: Sequence[Fix], points: Array) -> Array:
        """Shape (fixes, N) for points (fixes, N, D), up to a constant for each fix."""
        # Around a renewal, a fix may name anchors that this map has not yet, or no longer.
        parts = (fix.scan and self._readings_of.surveyed_part(fix.scan) for fix in fixes)
        scans = [scan for scan in parts if scan is not None]
        if self._likelihood is not None and len(scans) == len(fixes):
            return self._likelihood.at_points(
                self._readings_of(scans), points, self._length
            ).astype(float)
        return np.array([_mixture_density(*pair) for pair in zip(fixes, points, strict=True)])

    def lasting(self, positions: Array, floor: Array | int | None) -> Array:
        """What `fit` found on ground that it held out, and more with the way off the survey."""
        return np.sqrt(self._lasting + np.square(self._cells.nearest_to(positions, floor)[1]))


class _FixMeasurement(Measurement):
    def __init__(self, sensor: RadioSensor, fix: Fix) -> None:
        self._sensor, self._fix = sensor, fix
        self._best: float | None = None
        self.persistence, self.lag, self.floor = sensor.persistence, fix.age, fix.floor
        self.unknown, self.warp, self.overlap = unknown_share(fix), sensor.warp, sensor.overlap
        self.guess = Gaussian(np.asarray(fix.position), np.asarray(fix.covariance))

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        # The fix's own position rides along, which is far cheaper than a call of its own.
        points = np.vstack([states.positions, np.asarray(self._fix.position)])
        scores = self._sensor.log_likelihood([self._fix], points[None])[0]
        self._best = float(scores[-1])
        return scores[:-1], None

    def lasting(self, position: Array, floor: int | None) -> float:
        return float(self._sensor.lasting(position[None], floor)[0])

    def best(self) -> float | None:
        return self._best


def _mixture_density(fix: Fix, points: Array) -> Array:
    position, covariance = np.asarray(fix.position), np.asarray(fix.covariance)
    mixture = fix.mixture or Mixture(np.ones(1), position[None], covariance[None])
    weights = np.append((1 - _WILD_SHARE) * mixture.weights, _WILD_SHARE)
    means = np.vstack([mixture.means, position]) - position
    covariances = np.concatenate([mixture.covariances, _WILD_VARIANCE * covariance[None]])
    return mixture_log_density(points - position, weights, means, covariances)
