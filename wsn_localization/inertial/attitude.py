"""The sensor's orientation, and whether it is at rest."""

import math

from wsn_localization.core.inputs import Quaternion, Vector3
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.parameters import InertialParameters

# In seconds: how long the sensor must be quiet to be at rest, and the times over which rest then
# corrects the tilt and the gyroscope's bias.
_REST_WINDOW = 0.4
_REST_TILT_TIME = 2.0
_GYRO_BIAS_TIME = 5.0
# An orientation of identity is disproved by a turn of this many radians within about this many
# seconds, which is more than a gyroscope's bias gives.
_TELLING_TURN, _TURN_MEMORY = 0.15, 3.0
# It is also disproved by gravity that is further than this from the z axis, in radians, on average
# over this many seconds. A level body would have to accelerate by half of g to feign that.
_TELLING_TILT, _TILT_MEMORY = 0.45, 1.0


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
    """Integrates the gyroscope. Gravity holds the tilt, and rest reveals the gyroscope's bias.

    This is a complementary filter (Valenti, Dryanovski and Xiao 2015, sections 5.1 and 5.2):
    q' = L(share) * q * exp((rate - bias) dt / 2), where L turns the measured up towards z.
    """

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


class Attitude:
    """The sensor's orientation in the motion frame: the driver's own, or else the gyroscope's.

    Some drivers leave the orientation at identity and do not mark it absent. While identity is
    given, the gyroscope is integrated beside it, and takes over once the readings disprove it.
    """

    def __init__(self, parameters: InertialParameters, mounting: Quaternion) -> None:
        self._gyro = GyroAttitude(parameters, mounting)
        self._feels_gravity = not parameters.gravity_removed
        self._recent_turn: Vector3 = (0.0, 0.0, 0.0)
        self._mean_force: Vector3 | None = None
        self._has_moved = False  # the driver has given another orientation than identity
        self._frame_yaw = 0.0  # of the sensor's world in the motion frame
        self.orientation = mounting
        self.is_stuck = False
        self.is_absolute = False

    def update(
        self, dt: float, force: Vector3, rate: Vector3, at_rest: bool, given: Quaternion | None
    ) -> Quaternion:
        given = None if given is None else quaternions.normalized(given)
        if given is not None and any(given[:3]):
            if self.is_stuck:
                # The driver has woken up, with a heading of its own.
                change = quaternions.multiply(self.orientation, quaternions.inverse(given))
                self._frame_yaw = quaternions.yaw_of(change)
            self._has_moved, self.is_stuck = True, False
        if given is not None and self._has_moved:
            orientation = given
        else:
            orientation = self._gyro.update(dt, force, rate, at_rest)
            if given is not None:
                self.is_stuck = self.is_stuck or self._disproves_identity(dt, force, rate)
                orientation = orientation if self.is_stuck else given
        self.is_absolute = orientation is given and not self._frame_yaw
        if self._frame_yaw:
            orientation = quaternions.multiply(quaternions.from_yaw(self._frame_yaw), orientation)
        self.orientation = orientation
        return orientation

    def turn_frame(self, angle: float) -> None:
        """Adds this angle to every heading from now on."""
        self._frame_yaw = math.remainder(self._frame_yaw + angle, math.tau)
        self.orientation = quaternions.multiply(quaternions.from_yaw(angle), self.orientation)

    def _disproves_identity(self, dt: float, force: Vector3, rate: Vector3) -> bool:
        kept, (x, y, z) = math.exp(-dt / _TURN_MEMORY), self._recent_turn
        dx, dy, dz = (each * _TURN_MEMORY * (1 - kept) for each in rate)
        self._recent_turn = (kept * x + dx, kept * y + dy, kept * z + dz)
        share, (x, y, z) = dt / (_TILT_MEMORY + dt), self._mean_force or force
        x, y, z = self._mean_force = (
            x + share * (force[0] - x),
            y + share * (force[1] - y),
            z + share * (force[2] - z),
        )
        is_tilted = self._feels_gravity and math.atan2(math.hypot(x, y), z) > _TELLING_TILT
        return is_tilted or math.hypot(*self._recent_turn) > _TELLING_TURN
