"""The measurement model of the magnetic field."""

import cmath
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import LevelField
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensor, States
from wsn_localization.models.persistence import Novelty, Persistence
from wsn_localization.models.student_t import DEGREES, log_kernel
from wsn_localization.site.magnetic_map import MICROTESLA, MagneticMap

# The field is weighed again after this many metres. It tells nothing new at a standstill.
_STRIDE = 0.4
# This share of the error lasts for the map's correlation length. The offset lasts longer.
_LASTING_SHARE = 0.9
# An unknown sensor's hard iron may be this large, and wanders by the second over a metre, in µT.
_HARD_IRON = 100.0
_WANDER = 0.3
# The misses of about this many measurements make up the scale of the noise.
_MEMORY = 10


@dataclass(frozen=True)
class MagneticSensor(Sensor[LevelField]):
    """On the body's axes, reading = field(x) + h + scale · error.

    Each particle carries its own estimate of the hard-iron offset h, kept by a Kalman filter whose
    variance they share (Rao-Blackwellisation). It starts at zero, as uncertain as the survey's
    walks were, unless the first reading shows an uncalibrated sensor. For such a sensor, only the
    changes of the field along the way count.
    Where even the best particles miss, as beside a motor, the scale grows and the field is ignored.
    """

    map: MagneticMap
    variance: float = _HARD_IRON**2
    scale_squared: float = 1.0

    def measure(self, value: LevelField, way: float) -> Measurement | None:
        return _FieldMeasurement(self, value, min(way, 100.0)) if way >= _STRIDE else None

    def warnings(self) -> list[str]:
        return ["the magnetic field does not match the map"] if self.scale_squared > 16 else []


class _FieldMeasurement(Measurement):
    needs_heading = True

    def __init__(self, sensor: MagneticSensor, value: LevelField, way: float) -> None:
        self._sensor, self._value, self.lag = sensor, value, value.duration / 2
        self.persistence = Persistence(_LASTING_SHARE, sensor.map.correlation_length)
        self._tempering = float(self.persistence.worth(Novelty(1.0, 0.0), way, 0.0)[0])
        self._variance = sensor.variance + _WANDER**2 * way
        self._miss = 1.0

    def log_likelihood(self, states: States) -> tuple[Array, Array]:
        expected, deviation = self._sensor.map.expected(states.positions, states.floor)
        x, y, z = (MICROTESLA * self._value.field).tolist()
        frames = np.asarray(states.frames)
        seen = (expected[:, 0] + 1j * expected[:, 1]) * (frames.conj() / np.abs(frames))
        level = (complex(x, y) - seen) * cmath.exp(-1j * self._value.yaw)
        residual = np.column_stack([level.real, level.imag, z - expected[:, 2]])
        biases = states.biases
        if biases is None:
            known = self._sensor.map
            usual = float(np.mean(np.square(known.offset_deviation)))
            if np.median(np.square(residual).mean(axis=1)) > 4 * (usual + known.spread**2):
                self._variance = _HARD_IRON**2
                return np.zeros(len(residual)), residual
            self._variance, biases = usual, np.zeros_like(residual)
        residual -= biases
        # A tempered likelihood is that of a noise whose variance is divided by the exponent.
        noise = self._sensor.scale_squared * np.square(deviation)
        spread = noise + self._tempering * self._variance
        squares = np.square(residual).sum(axis=1) / spread
        self._miss = float(np.quantile(squares[::16], 0.25)) / 3
        scores = log_kernel(squares / DEGREES, DEGREES + 2) - 1.5 * np.log(spread)
        return scores, biases + self._gain * residual

    def learned(self) -> MagneticSensor:
        sensor = self._sensor
        scale = sensor.scale_squared * (1 + (min(self._miss, 25.0) - 1) / _MEMORY)
        # A large miss may be a new offset, which has to be learned again.
        reopened = max(self._miss - 4, 0.0) * sensor.scale_squared * sensor.map.noise**2
        variance = min((1 - self._gain) * self._variance + reopened, _HARD_IRON**2)
        return replace(sensor, variance=variance, scale_squared=min(max(scale, 1.0), 1e6))

    @property
    def _gain(self) -> float:
        noise = self._sensor.scale_squared * self._sensor.map.noise**2 / self._tempering
        return self._variance / (self._variance + noise)
