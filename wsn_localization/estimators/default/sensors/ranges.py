"""The measurement model of ranges from UWB or WiFi RTT."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Ranges
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.estimators.default.sensors.sights import Sights
from wsn_localization.models.gaussians import Gaussian, log_density, moments, points_of, softmax
from wsn_localization.models.persistence import Persistence
from wsn_localization.site import range_map
from wsn_localization.site.range_map import RangeMap

# Devices range to one anchor after another, so a first fix takes those of this many seconds.
_ROUND = 2.0
_SEARCH_POINTS = 1024
_SEARCH_STEPS = 6
# The offset and the scale of the noise are means over this many ranges, and at first over fewer.
_MEMORY = 300
_FIRST_RANGES = 20
# An antenna that nobody calibrated may be off by this many metres.
_FIRST_OFFSET = 0.5
# An ordinary range falls short of the best likelihood by about this many nats.
_USUAL_SHORTFALL = 0.7
# The mean size of a standard normal error that is cut off at three.
_USUAL_SIZE = 0.8
# The share of the ranges' lasting variance that the filter's own covariance does not hold.
_LASTING_SCALE = 0.4
# What the anchors' directions leave open, the filter's own covariance holds. So each direction
# is given at least this share of the information.
_LEAST_INFORMATION = 0.02
# An anchor with less stretch than this is in sight, so its long ranges show the noise too.
_IN_SIGHT = 1.5
_LEAST_SCALE = 0.25
# A range that is off by this many deviations hardly moves the estimate, and teaches nothing.
_WILD = 20.0
# A scale that grew faster than this, in nats a message, would hide that the track is lost.
_FASTEST_GROWTH = 0.05


@dataclass(frozen=True)
class RangeSensor(Sensor[Ranges]):
    """range = expected(x) + offset + scale · error, with the error's density from the range map.

    The offset is the delay of the target's own antenna, and the scale tells how much noisier its
    ranges are than the map says. Both are learned from how the ranges miss the estimate, as is
    the stretch of each anchor's positive errors while it is out of sight.
    """

    map: RangeMap
    sights: Sights
    offset: float = 0.0
    scale: float = 1.0
    count: float = 0.0
    # The stamp and the range that each anchor last gave, by its column.
    recent: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    # The estimate at the last ranges.
    position: Array | None = None

    @classmethod
    def new(cls, known: RangeMap) -> "RangeSensor":
        return cls(known, Sights(known.learned))

    def measure(self, value: Ranges, way: float) -> Measurement | None:
        known = np.array([name in self.map.columns for name in value.anchors])
        if not known.any():
            return None
        columns = np.array([self.map.columns[n] for n in value.anchors if n in self.map.columns])
        ranges = value.ranges[known]
        recent = {c: last for c, last in self.recent.items() if abs(value.t - last[0]) < _ROUND}
        recent |= {c: (value.t, r) for c, r in zip(columns.tolist(), ranges.tolist(), strict=True)}
        deviations = None if value.deviation is None else value.deviation[known]
        return _RangeMeasurement(replace(self, recent=recent), columns, ranges, deviations)

    def warnings(self) -> list[str]:
        heard = len(self.recent)
        if 0 < heard < self.fewest:
            return [f"ranges come from {heard} of the site's anchors; a fix needs {self.fewest}"]
        return []

    def facts(self) -> dict[str, str]:
        facts = {
            "range offset (m)": f"{self.offset:.2f}",
            "range noise factor": f"{self.scale:.1f}",
        }
        return facts if self.count else {}

    @property
    def fewest(self) -> int:
        return len(self.map.low) + 1

    def errors(self, columns: Array, ranges: Array, states: States) -> tuple[Array, Array]:
        """How much longer each range is than expected at each state, with the stretch undone, and
        the deviation there."""
        mean, deviation = self.map.expected(columns, states.positions, states.floor)
        excess = (ranges - self.offset)[:, None] - mean
        stretches = self.sights.stretches(columns)[:, None]
        return np.minimum(excess, excess / stretches), self.scale * deviation

    def lasting(self) -> Array:
        """Least squares carries the ranges' lasting errors s into the position as (Σ u uᵀ / s²)⁻¹,
        where u is the direction of each anchor that is being heard. What is still unknown of the
        offset moves the position along (Σ u uᵀ / s²)⁻¹ Σ u / s²."""
        known, columns, size = self.map, np.array(list(self.recent)), len(self.map.low)
        precisions = (self.scale * known.noise[columns] * self.sights.stretches(columns)) ** -2.0
        information = precisions.sum() / size * np.eye(size)
        pull = np.zeros(size)
        if self.position is not None:
            lines = known.places[columns, :size] - self.position
            lines /= np.linalg.norm(lines, axis=1, keepdims=True) + 1e-9
            information = _LEAST_INFORMATION * information + lines.T * precisions @ lines
            pull = precisions @ lines
        spread = np.linalg.inv(information)
        shift = spread @ pull * _FIRST_OFFSET * _FIRST_RANGES / (_FIRST_RANGES + self.count)
        lasting = _LASTING_SCALE * known.persistence * spread + shift[:, None] * shift
        return np.asarray(lasting + known.warp**2 * np.eye(size))


class _RangeMeasurement(Measurement):
    def __init__(
        self, sensor: RangeSensor, columns: Array, ranges: Array, deviations: Array | None
    ) -> None:
        self._sensor, self._columns, self._ranges = sensor, columns, ranges
        self._deviations = deviations
        known = sensor.map
        # Errors last for each anchor, and each is heard in only some of the messages.
        turns = len(sensor.recent) / len(columns)
        self.persistence = Persistence(known.persistence, known.persistence_length / turns)
        self.lasting = sensor.lasting()

    def log_likelihood(self, states: States) -> tuple[Array, None]:
        excess, deviation = self._sensor.errors(self._columns, self._ranges, states)
        if self._deviations is not None:
            deviation = np.fmax(deviation, self._deviations[:, None])
        return range_map.log_density(excess, deviation).sum(axis=0), None

    def best(self) -> float:
        noise = self._sensor.scale * self._sensor.map.noise[self._columns]
        if self._deviations is not None:
            noise = np.fmax(noise, self._deviations)
        return float(-np.sum(np.log(noise) + _USUAL_SHORTFALL))

    def guess(self) -> Gaussian | None:
        """Multilateration by importance sampling, annealed from the whole site inwards."""
        sensor = self._sensor
        if len(sensor.recent) < sensor.fewest:
            return None
        columns = np.array(list(sensor.recent))
        ranges = np.array([last[1] for last in sensor.recent.values()])
        size = sensor.map.high - sensor.map.low + 1.0
        found = Gaussian((sensor.map.low + sensor.map.high) / 2, np.diag(size**2) / 12)
        for _ in range(_SEARCH_STEPS):
            wide = Gaussian(found.mean, 3 * found.covariance)
            points = points_of(*wide, _SEARCH_POINTS)
            excess, deviation = sensor.errors(columns, ranges, States(points))
            # No likelihood may be narrower than the gaps between the points.
            blur = 4 * math.sqrt(np.trace(found.covariance) / _SEARCH_POINTS)
            scores = range_map.log_density(excess, np.hypot(deviation, blur)).sum(axis=0)
            mean, covariance = moments(points, softmax(scores - log_density(points, *wide))[0])
            found = Gaussian(mean, covariance + blur**2 * np.eye(len(mean)))
        return found

    def learned(self, estimate: Callable[[], Gaussian] | None, floor: int | None) -> RangeSensor:
        sensor = self._sensor
        if estimate is None:
            return sensor
        columns, position = self._columns, estimate().mean
        errors = sensor.errors(columns, self._ranges, States(position[None], floor))
        is_tame = np.abs(errors[0][:, 0]) < _WILD * errors[1][:, 0]
        if not is_tame.any():
            return sensor
        columns, (excess, deviation) = columns[is_tame], (part[is_tame, 0] for part in errors)
        z, stretches = np.clip(excess / deviation, -3.0, 3.0), sensor.sights.stretches(columns)
        whole = np.where(z > 0, z * stretches, z)
        # An offset lengthens ranges steadily, and a wall makes them jitter too.
        weights = sensor.sights.steadiness(columns) / np.where(z > 0, np.sqrt(stretches), 1.0)
        count = sensor.count + float(weights.sum())
        gain = 1 / min(count + _FIRST_RANGES, _MEMORY)
        shift = weights @ (whole * range_map.robust_weight(z) * deviation)
        is_noise = (z < 0) | (stretches < _IN_SIGHT)
        growth = float(is_noise @ (np.minimum(np.abs(whole), 3.0) / _USUAL_SIZE - 1))
        return replace(
            sensor,
            offset=sensor.offset + gain * float(shift),
            scale=max(
                sensor.scale * math.exp(min(2 * gain * growth, _FASTEST_GROWTH)), _LEAST_SCALE
            ),
            count=count,
            sights=sensor.sights.after(columns, whole),
            position=position,
        )
