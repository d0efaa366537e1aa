"""From a magnetometer's samples to the mean field in the motion frame."""

import math

import numpy as np

from wsn_localization.core.estimates import LevelField
from wsn_localization.core.inputs import MagneticField, Quaternion
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.imu import period_is_full

# Seconds in one mean: a walker covers about 0.3 m, over which the field indoors hardly changes.
_PERIOD = 0.25
# After a longer silence, in seconds, the samples before it describe another place.
_LONGEST_GAP = 2.0


class FieldLeveller:
    """One target's field: the mean of R m, where R turns the sensor into the motion frame."""

    def __init__(self) -> None:
        self._t = math.nan
        self._clear()

    def _clear(self) -> None:
        self._duration, self._count, self._heading = 0.0, 0, 0j
        self._sum = (0.0, 0.0, 0.0)

    def update(self, sample: MagneticField, sensor: Quaternion, yaw: float) -> LevelField | None:
        """`sensor` is the sensor's orientation in the motion frame, and `yaw` the body's."""
        dt, self._t = sample.t - self._t, sample.t
        if not 0 < dt <= _LONGEST_GAP:
            self._clear()
            dt = 0.0
        x, y, z = quaternions.rotate(sensor, sample.field)
        self._sum = (self._sum[0] + x, self._sum[1] + y, self._sum[2] + z)
        self._heading += complex(math.cos(yaw), math.sin(yaw))
        self._duration += dt
        self._count += 1
        if not period_is_full(self._duration, dt, _PERIOD):
            return None
        field = np.array(self._sum) / self._count
        yaw = math.atan2(self._heading.imag, self._heading.real)
        mean = LevelField(sample.t, self._duration, field, yaw, sample.target)
        self._clear()
        return mean
