"""The measurement model of ranges from UWB or WiFi RTT, for a target's own particle filter.

    calibrated range = expected(x) + lasting · u + white · e

The package `ranging` has calibrated them, and has sized each link's errors. Each particle carries
the mean of each link's u, under a scalar Kalman filter.
"""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.multilateration import cost, weight
from wsn_localization.models.persistence import Persistence
from wsn_localization.site.range_map import RangeMap


@dataclass(frozen=True, slots=True)
class CalibratedRanges:
    """A target's links to the anchors `columns`. A link that has no new range has NaN.

    `track` is where the ranges alone put the target, and `warp` how far the calibration may
    misplace it along one axis.
    """

    t: float
    target: str
    columns: Array
    ranges: Array
    lasting: Array
    white: Array
    knee: Array
    height: float
    floor: int | None
    track: Gaussian | None
    warp: float


@dataclass(frozen=True)
class RangeSensor(Sensor[CalibratedRanges]):
    """`variance` is that of each link's u at the time `t`, which all particles share."""

    map: RangeMap
    variance: Array | float = 1.0
    t: float = -np.inf

    def measure(self, value: CalibratedRanges, way: float) -> Measurement | None:
        return _RangeMeasurement(self, value, way) if np.isfinite(value.ranges).any() else None


class _RangeMeasurement(Measurement):
    def __init__(self, sensor: RangeSensor, value: CalibratedRanges, way: float) -> None:
        self._map, self._value, self._new = sensor.map, value, np.isfinite(value.ranges)
        self.floor, self.guess = value.floor, value.track
        # With u in the state, every range is news.
        self.persistence = Persistence(0.0, sensor.map.persistence_length)
        self._kept, fresh = sensor.map.lasting.renewal(way, abs(value.t - sensor.t))
        variance = np.minimum(self._kept**2 * sensor.variance + fresh, 1.0)
        self._spreads = variance * value.lasting**2 + value.white**2
        self._gains = self._new * variance * value.lasting / self._spreads
        self._sensor = RangeSensor(
            sensor.map, variance * (1 - self._gains * value.lasting), value.t
        )

    def log_likelihood(self, states: States) -> tuple[Array, Array]:
        value, new, misses = self._value, self._new, self._misses(states.positions, states.floor)
        means = np.zeros((len(states.positions), len(new)), np.float32)
        if states.biases is not None:
            means = np.float32(self._kept) * states.biases
        innovations = misses - value.lasting[new] * means[:, new]
        z = innovations / np.sqrt(self._spreads[new])
        means[:, new] += self._gains[new] * weight(z, value.knee) * innovations
        return -cost(z, value.knee).sum(axis=1), means

    def misplacement(self, position: Array, floor: int | None) -> Array:
        return self._value.warp**2 * np.eye(len(position))

    def best(self) -> float | None:
        if self.guess is None:
            return None
        sizes = np.hypot(self._value.lasting, self._value.white)[self._new]
        misses = self._misses(self.guess.mean[None], self.floor)
        return -float(cost(misses / sizes, self._value.knee).sum())

    def learned(self) -> RangeSensor:
        return self._sensor

    def _misses(self, points: Array, floor: int | None) -> Array:
        value, new = self._value, self._new
        expected = self._map.expected(value.columns[new], points, value.height, floor)
        return np.asarray(value.ranges[new] - expected.T)
