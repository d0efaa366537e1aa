"""The measurement model of ranges from UWB or WiFi RTT, for a target's own particle filter.

    calibrated range = expected(x) + lasting · u + white · e

The package `ranging` has calibrated them, and has sized each link's errors. Each link's u is
marginalised out, so a range counts for what it adds to the earlier ones from its anchor.
"""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.multilateration import cost
from wsn_localization.models.persistence import Novelty, Persistence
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
    """For each link: what its ranges have `told`, and the `way` and the time `t` at the last."""

    map: RangeMap
    told: Novelty = Novelty()
    way: Array | float = 0.0
    t: Array | float = -np.inf

    def measure(self, value: CalibratedRanges, way: float) -> Measurement | None:
        return _RangeMeasurement(self, value, way) if np.isfinite(value.ranges).any() else None


class _RangeMeasurement(Measurement):
    def __init__(self, sensor: RangeSensor, value: CalibratedRanges, way: float) -> None:
        self._map, self._value, self._new = sensor.map, value, np.isfinite(value.ranges)
        self.floor, self.guess, self.warp = value.floor, value.track, value.warp
        self._best: float | None = None
        self.persistence = Persistence(0.0, sensor.map.persistence_length)
        self._sizes, ways = np.hypot(value.lasting, value.white), sensor.way + way
        links = Persistence((value.lasting / self._sizes) ** 2, self.persistence.length)
        self._worth, told = links.worth(sensor.told, ways, np.abs(value.t - sensor.t))
        after, before = (*told, 0.0, value.t), (*sensor.told, ways, sensor.t)
        *kept, way_since, t = (
            np.where(self._new, *each) for each in zip(after, before, strict=True)
        )
        self._sensor = RangeSensor(sensor.map, Novelty(*kept), way_since, t)

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        costs = self._costs(states.positions, states.floor)
        fit = -self._worth[self._new] @ costs
        if self.guess is not None:
            # A range that adds little to the last ones still shows in full that the track is lost.
            alone = self._costs(self.guess.mean[None], self.floor).sum()
            self._best = float(fit.max() + costs.sum(axis=0).min() - alone)
        return fit, None

    def best(self) -> float | None:
        return self._best

    def learned(self) -> RangeSensor:
        return self._sensor

    def _costs(self, points: Array, floor: int | None) -> Array:
        value, new = self._value, self._new
        expected = self._map.expected(value.columns[new], points, value.height, floor)
        return cost((value.ranges[new, None] - expected) / self._sizes[new, None], value.knee)
