"""From odometry poses to Motion."""

import math
from collections import Counter

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.imu import period_is_full

# A faster move is a driver that restarted from its origin.
_TOP_SPEED = 20.0


class OdometryDifferencer:
    """One target's odometry, as the change since the last Motion."""

    def __init__(self, period: float, drops: Counter[str]) -> None:
        self._period, self._drops = period, drops
        self._start: OdometrySample | None = None
        self.t = -math.inf

    def update(self, sample: OdometrySample) -> Motion | None:
        start, dt, self.t = self._start, sample.t - self.t, sample.t
        if start is None or dt <= 0:
            self._start = sample
            return None
        duration = sample.t - start.t
        if not period_is_full(duration, dt, self._period):
            return None
        self._start = sample
        dx, dy = sample.x - start.x, sample.y - start.y
        distance = math.hypot(dx, dy)
        if distance > _TOP_SPEED * max(duration, self._period):
            self._drops["odometry jumped"] += 1
            return None
        turn = wrap_angle(sample.yaw - start.yaw)
        return Motion(
            sample.t,
            duration,
            "odometry",
            np.array([dx, dy, 0.0]),
            np.zeros(3),
            sample.yaw,
            turn,
            stationary=distance < 0.005 * duration and abs(turn) < 0.02 * duration,
            target=sample.target,
        )
