"""The measurement model of a fix from signal strength."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import UNKNOWN_ZONE, Fix, Mixture
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian, mixture_log_density
from wsn_localization.models.persistence import Persistence
from wsn_localization.site.ground import Ground
from wsn_localization.site.matching.likelihood import RadioLikelihood
from wsn_localization.site.matching.readings import ReadingsMaker
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.tuning import Tuning

# The chance that a fix is plain wrong, and how much wider than its covariance it then lands.
_WILD_SHARE = 0.05
_WILD_VARIANCE = 16.0
# The white share is a mean over this many fixes. The survey's own counts for the second number.
_WHITE_MEMORY = 40
_FIRST_FIXES = 3
_LEAST_LASTING = 0.2
# Factors on the lasting error's covariance: on all sites, and the least for a short correlation.
_LASTING_SCALE = 1.0
_LEAST_REACH = 0.45
# Those hold for a survey that missed no more of the map than these odds say.
_USUAL_ODDS = 0.28
# At most this share of it stays when motion input lets the filter average along the way. That way
# has other places and directions, so the site's usual error stands in for the second share.
_SHARE_IN_MOTION = 0.26
_USUAL_SHARE = 0.7
# The averaging takes a way of about this many times a fix's error.
_AVERAGING_ERRORS = 1.0


def unknown_share(fix: Fix) -> float:
    """The probability that the scan was taken where the survey can't place it."""
    return fix.zone_masses[-1] if fix.zones[-1:] == (UNKNOWN_ZONE,) else 0.0


class RadioModel:
    """What all receivers on a site share. Its methods take batches, for the tags' sake."""

    def __init__(self, site: Site) -> None:
        tuning = Tuning.of(site)
        self.persistence = Persistence(tuning.persistence, tuning.persistence_length)
        # A mixture's width holds the lasting error too. This takes it back to the white part.
        self.sharpness = 1.0 if tuning.direct else 1 / max(1 - tuning.persistence, 0.25)
        self._dimensions = site.dimensions
        self._readings_of = ReadingsMaker(site.anchor_columns)
        self._likelihood = RadioLikelihood(RadioMap.of(site)) if tuning.direct else None
        # An error that is correlated over less than a fix's own size averages out along the way.
        stretch = tuning.persistence_length / tuning.error
        self._reach = _LASTING_SCALE * min(max(math.sqrt(stretch), _LEAST_REACH), 1.0)
        # A target in a room that the survey missed seems to be outside its door. The more was
        # missed, the more often that happens, and the deeper such rooms are.
        self._reach *= max(Ground(site).unsurveyed_odds / _USUAL_ODDS, 1.0)
        self._share_in_motion = _SHARE_IN_MOTION * min(stretch, 1.0) ** 2
        self._averaging_way = _AVERAGING_ERRORS * tuning.error
        self._usual_lasting = self._reach * tuning.error**2 / 2 * np.eye(site.dimensions)
        self._warp = tuning.warp**2 * np.eye(site.dimensions)

    def fits(self, fix: Fix) -> bool:
        """A fix may come from a node with another site, or from anyone on the network."""
        if fix.position is None or fix.covariance is None or len(fix.position) != self._dimensions:
            return False
        return fix.scan is None or self._readings_of.surveyed_part(fix.scan) is fix.scan

    def log_likelihood(self, fixes: Sequence[Fix], points: Array) -> Array:
        """Shape (fixes, N) for points (fixes, N, D), up to a constant for each fix."""
        scans = [fix.scan for fix in fixes if fix.scan is not None]
        if self._likelihood is not None and len(scans) == len(fixes):
            return self._likelihood.at_points(self._readings_of(scans), points).astype(float)
        return np.array([_mixture_density(*pair) for pair in zip(fixes, points, strict=True)])

    def lasting(self, covariances: Array, white: Array | float) -> Array:
        """The covariance of the error that no averaging removes, given that of the fixes.

        An error that makes up more of each fix also stretches further, hence the square.
        """
        share = np.maximum(1 - np.asarray(white), _LEAST_LASTING)[..., None, None]
        return np.asarray(self._reach * share**2 * covariances + self._warp)

    def in_motion(self, lasting: Array, way: float) -> Array:
        """What stays of a lasting error after steady motion input has been followed this far."""
        own = lasting - self._warp
        along = self._share_in_motion * (own + _USUAL_SHARE * (self._usual_lasting - own))
        along *= min(own.trace() / along.trace(), 1.0)
        return np.asarray(lasting + math.expm1(-way / self._averaging_way) * (own - along))


def white_share(
    known: Array | float, count: Array | float, step: Array, covariance: Array
) -> Array:
    """The running white share of the fixes' variance, after one that lay `step` from the last.

    A lasting error cancels between two fixes, and a white one doubles: E|step|² = 2 white tr(R).
    """
    seen = np.square(step).sum(axis=-1) / (2 * np.trace(covariance, axis1=-2, axis2=-1))
    gain = 1 / np.minimum(count + _FIRST_FIXES, _WHITE_MEMORY)
    return np.asarray(known + gain * (np.minimum(seen, 3.0) - known))


@dataclass(frozen=True)
class RadioSensor(Sensor[Fix]):
    """One receiver. How much of its error lasts depends on the device, so it is measured anew."""

    model: RadioModel
    white: float
    count: int = 0
    position: Array | None = None
    way: float = 0.0

    @classmethod
    def new(cls, model: RadioModel) -> "RadioSensor":
        return cls(model, 1 - model.persistence.share)

    def measure(self, value: Fix, way: float) -> Measurement:
        white, position = self.white, np.asarray(value.position)
        if self.position is not None:
            step, covariance = position - self.position, np.asarray(value.covariance)
            white = float(white_share(white, self.count, step, covariance))
        way = self.way + way if self.count else 0.0
        return _FixMeasurement(RadioSensor(self.model, white, self.count + 1, position, way), value)


class _FixMeasurement(Measurement):
    def __init__(self, sensor: RadioSensor, fix: Fix) -> None:
        self._sensor, self._fix = sensor, fix
        self._best: float | None = None
        self.persistence, self.lag, self.floor = sensor.model.persistence, fix.age, fix.floor
        self.unknown, self.sharpness = unknown_share(fix), sensor.model.sharpness
        self.lasting = sensor.model.lasting(np.asarray(fix.covariance), sensor.white)
        self.lasting_in_motion = sensor.model.in_motion(self.lasting, sensor.way)

    def guess(self) -> Gaussian:
        return Gaussian(np.asarray(self._fix.position), np.asarray(self._fix.covariance))

    def learned(self, estimate: Callable[[], Gaussian] | None, floor: int | None) -> RadioSensor:
        return self._sensor

    def best(self) -> float:
        if self._best is None:
            self.log_likelihood(States(np.zeros((0, len(self.guess().mean)))))
        return cast("float", self._best)

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        # The fix's own position rides along, which is far cheaper than a call of its own.
        points = np.vstack([states.positions, self.guess().mean])
        scores = self._sensor.model.log_likelihood([self._fix], points[None])[0]
        self._best = float(scores[-1])
        return scores[:-1], None


def _mixture_density(fix: Fix, points: Array) -> Array:
    position, covariance = np.asarray(fix.position), np.asarray(fix.covariance)
    mixture = fix.mixture or Mixture(np.ones(1), position[None], covariance[None])
    weights = np.append((1 - _WILD_SHARE) * mixture.weights, _WILD_SHARE)
    means = np.vstack([mixture.means, position]) - position
    covariances = np.concatenate([mixture.covariances, _WILD_VARIANCE * covariance[None]])
    return mixture_log_density(points - position, weights, means, covariances)
