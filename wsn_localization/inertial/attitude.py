"""The sensor's orientation, and whether it is at rest."""

import math

from wsn_localization.core.inputs import Quaternion, Vector3
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.parameters import InertialParameters

_REST_WINDOW = 0.4
_REST_TILT_TIME = 2.0
_GYRO_BIAS_TIME = 5.0


class RestDetector:
    """Rest is a steady accelerometer and a quiet gyroscope, for a little while."""

    def __init__(self, parameters: InertialParameters) -> None:
        self._most_variance = parameters.rest_acceleration**2
        self._most_rate = parameters.rest_angular_velocity
        self._mean: Vector3 | None = None
        self._variance = self._rate = self._quiet_for = 0.0

    def update(self, dt: float, acceleration: Vector3, angular_velocity: Vector3) -> bool:
        share = min(0.5, 2 * dt / _REST_WINDOW)
        mx, my, mz = self._mean or acceleration
        dx, dy, dz = acceleration[0] - mx, acceleration[1] - my, acceleration[2] - mz
        self._mean = (mx + share * dx, my + share * dy, mz + share * dz)
        self._variance += share * (dx * dx + dy * dy + dz * dz - self._variance)
        self._rate += share * (math.hypot(*angular_velocity) - self._rate)
        quiet = self._variance < self._most_variance and self._rate < self._most_rate
        self._quiet_for = self._quiet_for + dt if quiet else 0.0
        return self._quiet_for >= _REST_WINDOW


class GyroAttitude:
    """Integrates the gyroscope. Gravity holds the tilt, and rest reveals the gyroscope's bias."""

    def __init__(self, parameters: InertialParameters, mounting: Quaternion) -> None:
        self._tilt_time = parameters.tilt_time
        self._feels_gravity = not parameters.gravity_removed
        self._orientation = mounting
        self._bias: Vector3 = (0.0, 0.0, 0.0)
        self._rate: Vector3 | None = None
        self._rested = 0.0

    def update(self, dt: float, acceleration: Vector3, rate: Vector3, at_rest: bool) -> Quaternion:
        previous, self._rate = self._rate, rate
        bx, by, bz = self._bias
        if previous is None:
            share = 1.0
        elif at_rest:
            self._rested += dt
            gain = dt / min(self._rested, _GYRO_BIAS_TIME + dt)
            self._bias = (
                bx + gain * (rate[0] - bx),
                by + gain * (rate[1] - by),
                bz + gain * (rate[2] - bz),
            )
            share = dt / min(self._rested, _REST_TILT_TIME + dt)
        else:
            share = dt / (self._tilt_time + dt) if self._tilt_time else 0.0
        orientation = self._orientation
        if previous is not None:
            bx, by, bz = self._bias
            turn = quaternions.from_rotation_vector(
                ((previous[0] + rate[0]) / 2 - bx) * dt,
                ((previous[1] + rate[1]) / 2 - by) * dt,
                ((previous[2] + rate[2]) / 2 - bz) * dt,
            )
            orientation = quaternions.multiply(orientation, turn)
        if share and self._feels_gravity:
            up = quaternions.rotate(orientation, acceleration)
            orientation = quaternions.multiply(quaternions.levelling(up, share), orientation)
        self._orientation = quaternions.normalized(orientation) or self._orientation
        return self._orientation
