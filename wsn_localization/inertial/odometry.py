"""From odometry poses to Motion, in one motion frame however often the driver restarts."""

import cmath
import math
from collections import Counter

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.imu import period_is_full

# In m/s. No robot indoors is this fast, so a faster move is a jump of the odometry's frame.
_TOP_SPEED = 20.0
# In m/s or rad/s: how far from its last velocity a robot can stray between two samples.
_TOP_SPEED_CHANGE = 3.0
# A driver needs at least this many seconds to start again.
_SHORTEST_RESTART = 0.3
# In metres or radians: how far a robot gets before the first pose of a new driver is heard.
_NEAR_ZERO = 0.3


class OdometryDifferencer:
    """One target's odometry, as the change since the last Motion.

    After a dropout, one Motion spans the whole gap. After a restart the way is unknown, so no
    Motion spans the gap, and the new poses are turned so that the heading goes on.
    """

    def __init__(self, period: float, drops: Counter[str]) -> None:
        self._period, self._drops = period, drops
        self._start: OdometrySample | None = None  # of the Motion that is being summed
        self._last = OdometrySample(-math.inf, 0.0, 0.0, 0.0)
        self._interval, self._velocity, self._turn_rate = math.inf, 0j, 0.0
        self._frame_yaw = 0.0  # of the driver's frame in the motion frame

    @property
    def t(self) -> float:
        return self._last.t

    @property
    def yaw(self) -> float:
        """The body's newest heading in the motion frame."""
        return float(wrap_angle(self._last.yaw + self._frame_yaw))

    def start_anew(self) -> None:
        """Another sensor has told the way so far, so the next Motion begins at the next sample."""
        self._start = None

    def update(self, sample: OdometrySample, imu_yaw: float | None = None) -> Motion | None:
        """`imu_yaw` is the heading in the motion frame that an IMU gives, if one does."""
        last, start, dt = self._last, self._start, sample.t - self._last.t
        if not 0 < dt < math.inf:
            return self._begin(sample, sample.yaw if imu_yaw is None else imu_yaw)
        if self._has_jumped(sample, dt):
            self._drops["odometry jumped"] += 1
            return self._begin(sample, self.yaw if imu_yaw is None else imu_yaw)
        self._last, self._interval = sample, dt
        self._velocity = (_place(sample) - _place(last)) / dt
        self._turn_rate = wrap_angle(sample.yaw - last.yaw) / dt
        if start is None:
            self._start = sample
            return None
        duration = sample.t - start.t
        if not period_is_full(duration, dt, self._period):
            return None
        self._start = sample
        way = (_place(sample) - _place(start)) * cmath.rect(1.0, self._frame_yaw)
        turn = wrap_angle(sample.yaw - start.yaw)
        return Motion(
            sample.t,
            duration,
            "odometry",
            np.array([way.real, way.imag, 0.0]),
            np.zeros(3),
            self.yaw,
            turn,
            stationary=abs(way) < 0.005 * duration and abs(turn) < 0.02 * duration,
            target=sample.target,
        )

    def _begin(self, sample: OdometrySample, yaw: float) -> Motion | None:
        self._start = self._last = sample
        self._frame_yaw, self._velocity, self._turn_rate = yaw - sample.yaw, 0j, 0.0
        return None

    def _has_jumped(self, sample: OdometrySample, dt: float) -> bool:
        """Whether the pose is better explained by a new frame than by driving on.

        Poses are compared as points (x, y, yaw), in which a radian counts as a metre. The less
        there is to suggest a restart, the nearer to zero the pose must be.
        """
        way, turn = _place(sample) - _place(self._last), sample.yaw - self._last.yaw
        span = max(dt, self._period)
        if abs(way) > _TOP_SPEED * span:
            return True
        # The distance from where the robot would be had it stopped, or kept its velocity.
        surprise = min(
            _size(way, turn), _size(way - self._velocity * dt, turn - self._turn_rate * dt)
        )
        if surprise > _TOP_SPEED_CHANGE * span and self._interval < math.inf:
            # Some drivers take their yaw from an IMU, and start only the position anew.
            return abs(_place(sample)) < min(surprise / 3, _NEAR_ZERO + dt)
        from_zero = _size(_place(sample), sample.yaw)
        if dt > max(_SHORTEST_RESTART, 2 * self._interval):
            return from_zero < min(surprise / 3, _NEAR_ZERO)
        return from_zero < surprise / 30


def _place(sample: OdometrySample) -> complex:
    return complex(sample.x, sample.y)


def _size(way: complex, turn: float) -> float:
    return math.hypot(abs(way), wrap_angle(turn))
