"""Kalman fusion of fixes and motion (Lv 2015, IV.5), on filterpy.

The state is position and velocity, then the cosine and sine of the motion frame's heading in the
map. Motion is linear in those two, so fixes can reveal a heading that no start gave. With a known
heading they are constants, and this is the thesis's filter.
"""

import math

import numpy as np
from filterpy.kalman import predict, update

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.estimates import Fix, Motion, Pose
from wsn_localization.core.inputs import Tick
from wsn_localization.estimators.lv2015.tracker import ThesisParameters, ThesisTracker

# Seconds over which an unmeasured velocity, or an accelerometer's bias, is taken to last.
_VELOCITY_MEMORY, _BIAS_MEMORY = 4.0, 5.0
# Variance that each metre of odometry or steps adds to the cosine and the sine.
_HEADING_DRIFT = 0.02**2
# After this many fixes in a row beyond this squared Mahalanobis distance, the filter starts anew.
_LOST_AFTER, _GATE = 5, 16.0
# Keeps the covariance of an exact start invertible: a millimetre, squared.
_LEAST_VARIANCE = 1e-6


class ThesisKalman(ThesisTracker[Pose]):
    def __init__(
        self, dimensions: int, parameters: ThesisParameters, dead_reckoning: bool = False
    ) -> None:
        super().__init__(dimensions, parameters, dead_reckoning)
        self._size = size = 2 * dimensions + 2
        self._x, self._P = np.zeros(size), np.zeros((size, size))
        self._position = np.arange(dimensions)
        self._velocity = self._position + dimensions
        self._has_heading = False
        self._misses = 0

    def _begin_at_rest(self, position: Array, covariance: Array) -> None:
        d = self._dimensions
        self._x, self._P = np.zeros(self._size), np.zeros((self._size, self._size))
        self._x[:d], self._P[:d, :d] = position, covariance
        self._has_heading, self._misses = False, 0

    def _begin_at_fix(self, fix: Fix) -> None:
        self._begin_at_rest(np.asarray(fix.position), np.asarray(fix.covariance))
        self._P[self._velocity, self._velocity] = self._parameters.speed**2

    def _coast(self, seconds: float) -> None:
        # The velocity decays and is renewed at random, so that its spread stays at `speed`.
        memory, variance = _VELOCITY_MEMORY, self._parameters.speed**2
        steps = seconds / memory
        lost = -math.expm1(-steps)
        noise = (
            variance * memory**2 * max(2 * steps - 2 * lost - lost**2, 0.0),
            variance * memory * lost**2,
            variance * lost * (2 - lost),
        )
        transition = self._transition(memory * lost, 1 - lost)
        self._x, self._P = predict(self._x, self._P, transition, self._noise(*noise))

    def _move(self, motion: Motion, seconds: float) -> None:
        if not self._has_heading:
            self._begin_heading(motion)
        parameters, d = self._parameters, self._dimensions
        if motion.source == "imu":
            transition, change = self._transition(seconds, 1.0), motion.velocity_change
            # Q of IV.33: the samples' noise, with the cross term that IV.34 leaves out, and V.
            drift = parameters.acceleration_bias**2 * _BIAS_MEMORY * seconds
            pp, pv, vv = motion.noise
            noise = self._noise(pp + drift * seconds**2 / 3, pv + drift * seconds / 2, vv + drift)
        else:
            transition = self._transition(0.0, 0.0)
            change = motion.displacement / max(motion.duration, 1e-3)
            metres = float(np.linalg.norm(motion.displacement))
            noise = self._noise(parameters.travel_error**2 * metres, 0.0, 0.0)
            noise[-1, -1] = noise[-2, -2] = _HEADING_DRIFT * metres
        control = np.zeros(self._size)
        for row, (x, y, z) in ((0, motion.displacement), (d, change)):
            transition[row : row + 2, -2:] = ((x, -y), (y, x))
            control[row + 2 : row + d] = z
        # X = A X + u, P = A P A' + Q (IV.31, IV.32)
        self._x, self._P = predict(self._x, self._P, transition, noise, control)

    def _begin_heading(self, motion: Motion) -> None:
        x, covariance = self._x.copy(), self._P.copy()
        if self._frame_yaw is None or self._start is None:
            # Any heading is possible, though a sensor that knows east is probably right.
            x[-2:] = (float(motion.absolute_yaw or self._dead_reckoning), 0.0)
            covariance[-2:, -2:] = np.eye(2) / 2
        else:
            cos, sin = x[-2:] = math.cos(self._frame_yaw), math.sin(self._frame_yaw)
            covariance[-2:, -2:] = self._start.yaw_variance * np.outer((-sin, cos), (-sin, cos))
        self._x, self._P, self._has_heading = x, covariance, True

    def _correct(self, fix: Fix, ahead: float) -> None:
        observation = self._observation(ahead)
        innovation = np.asarray(fix.position) - observation @ self._x
        spread = observation @ self._P @ observation.T + np.asarray(fix.covariance)
        is_far = innovation @ np.linalg.solve(spread, innovation) > _GATE
        self._misses = self._misses + 1 if is_far else 0
        if self._misses >= _LOST_AFTER:
            self._begin_at_fix(fix)
            self._start = self._frame_yaw = None
        else:
            # K = P C' (C P C' + R)⁻¹, X += K (z - C X), P = (I - K C) P (IV.37, IV.38)
            self._x, self._P = update(self._x, self._P, fix.position, fix.covariance, observation)

    def _outputs(self, cause: Motion | Fix | Tick, ahead: float) -> list[Pose]:
        observation, d = self._observation(ahead), self._dimensions
        covariance = observation @ self._P @ observation.T + _LEAST_VARIANCE * np.eye(d)
        pose = Pose(cause.t, observation @ self._x, covariance, cause.target)
        pose.velocity, pose.floor, pose.lost = self._x[d : 2 * d], self._floor, self._misses > 1
        cos, sin = self._x[-2:].tolist()
        if self._motion is not None and (length := cos * cos + sin * sin) > 1e-6:
            across = np.array((-sin, cos)) / length
            pose.yaw = wrap_angle(self._motion.yaw + math.atan2(sin, cos))
            variance = float(across @ self._P[-2:, -2:] @ across)
            pose.yaw_variance = min(max(variance, _LEAST_VARIANCE), math.pi**2 / 3)
        return [pose]

    def _transition(self, seconds: float, velocity_kept: float) -> Array:
        matrix = np.eye(self._size)
        matrix[self._position, self._velocity] = seconds
        matrix[self._velocity, self._velocity] = velocity_kept
        return matrix

    def _noise(self, position: float, cross: float, velocity: float) -> Array:
        matrix, p, v = np.zeros((self._size, self._size)), self._position, self._velocity
        matrix[p, p], matrix[v, v] = position, velocity
        matrix[p, v] = matrix[v, p] = cross
        return matrix

    def _observation(self, ahead: float) -> Array:
        matrix = np.eye(self._dimensions, self._size)
        matrix[self._position, self._velocity] = ahead
        return matrix
