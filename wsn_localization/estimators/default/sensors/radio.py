"""The measurement model of a fix from signal strength."""

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian, softmax
from wsn_localization.models.persistence import Persistence
from wsn_localization.models.student_t import position_log_density
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.likelihood import RadioLikelihood
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning, error_on_new_ground, widening_on_new_ground

# A survey without repeats shows little error that lasts. But its own noise stays in the map, where
# smoothing leaves about this share of it, and spreads that as many times further.
_MAP_SHARE = 0.25
# Of the error that lasts, this share reaches further than any track can average. It is the greater
# among many anchors, since what is local to each of them has cancelled within one fix.
_FAR_AMONG_FEW, _FAR_AMONG_MANY = 0.12, 0.6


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
        self._warp, self._length = tuning.warp, 2 * tuning.error
        self._dimensions, self._cells = site.dimensions, Cells.of(site)
        self._readings_of = ReadingsMaker(site.anchor_columns)
        self._likelihood = RadioLikelihood(RadioMap.of(site)) if tuning.direct else None
        self._far = tuning.persistence * (_FAR_AMONG_FEW if tuning.direct else _FAR_AMONG_MANY)
        self._widening = widening_on_new_ground(site)
        # A mean error of e stands for a variance of 2 e² / π along each axis.
        self._identity = np.eye(site.dimensions)
        self._usual = 2 / np.pi * error_on_new_ground(site) ** 2 * self._identity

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
        centres = np.array([fix.position for fix in fixes])
        scores = position_log_density(points, centres, np.array([f.covariance for f in fixes]))
        for row, fix in enumerate(fixes):
            if mixture := fix.mixture:
                each = position_log_density(points[row], mixture.means, mixture.covariances)
                scores[row] = softmax(each.T + np.log(mixture.weights + 1e-300))[1]
        return scores

    def misplacement(self, guess: Gaussian, positions: Array, floor: Array | int | None) -> Array:
        """The covariance of the map's own error at each track's position, whose fix is `guess`.

        Three things tell how large a fix's error is here, each only roughly: the site's usual
        error, the fix's own covariance, and how far the fix is from the track. Off the survey, the
        map may also be as far off as the survey is away.
        """
        away = self._cells.nearest_to(positions, floor)[1][:, None, None]
        apart = guess.mean - positions
        seen = apart[:, :, None] * apart[:, None]
        spread = self._far * (self._usual + self._widening * guess.covariance + seen) / 3
        return np.asarray(spread + (away * away + self._warp**2) * self._identity)


class _FixMeasurement(Measurement):
    def __init__(self, sensor: RadioSensor, fix: Fix) -> None:
        self._sensor, self._fix = sensor, fix
        self._best: float | None = None
        self.persistence, self.lag, self.floor = sensor.persistence, fix.age, fix.floor
        self.unknown = unknown_share(fix)
        self.guess = Gaussian(np.asarray(fix.position), np.asarray(fix.covariance))

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        # The fix's own position rides along, which is far cheaper than a call of its own.
        points = np.vstack([states.positions, np.asarray(self._fix.position)])
        scores = self._sensor.log_likelihood([self._fix], points[None])[0]
        self._best = float(scores[-1])
        return scores[:-1], None

    def misplacement(self, position: Array, floor: int | None) -> Array:
        guess = Gaussian(np.asarray(self._fix.position), np.asarray(self._fix.covariance))
        return np.asarray(self._sensor.misplacement(guess, position[None], floor)[0])

    def best(self) -> float | None:
        return self._best
