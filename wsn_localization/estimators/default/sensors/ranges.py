"""The measurement model of ranges from UWB or WiFi RTT, for a target's own particle filter.

    calibrated range = expected(x) + lasting · u + white · e

The package `ranging` has calibrated them, and has sized each link's errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.multilateration import cost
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
    map: RangeMap

    def measure(self, value: CalibratedRanges, way: float) -> Measurement | None:
        return _RangeMeasurement(self, value) if np.isfinite(value.ranges).any() else None


class _RangeMeasurement(Measurement):
    def __init__(self, sensor: RangeSensor, value: CalibratedRanges) -> None:
        self._map, self._value, self._new = sensor.map, value, np.isfinite(value.ranges)
        self._sizes = np.hypot(value.lasting, value.white)[self._new, None]
        self.floor, lasting = value.floor, sensor.map.lasting
        self.persistence = Persistence(lasting.share, lasting.length * self._new.mean() / 4)
        self.guess, self.warp = (
            value.track,
            math.sqrt(value.warp**2 + 0.3 * np.median(value.lasting) ** 2),
        )

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        value, new = self._value, self._new
        expected = self._map.expected(
            value.columns[new], states.positions, value.height, states.floor
        )
        misses = value.ranges[new, None] - expected
        return -cost(misses / self._sizes, value.knee).sum(axis=0), None

    def best(self) -> float | None:
        if (track := self._value.track) is None:
            return None
        return float(self.log_likelihood(States(track.mean[None], self.floor))[0][0])
