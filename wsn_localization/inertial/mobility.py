"""The mobility models of order 1, 2 and 3 (Lv 2015, III.6 to III.10), over uneven time steps."""

import numpy as np

from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import Vector3

# Weights of the previous and the current sample in the displacement (times dt²) and in the
# change of velocity (times dt).
_WEIGHTS = {1: (0.0, 1.0, 0.0, 1.0), 2: (0.0, 0.5, 0.0, 1.0), 3: (1 / 3, 1 / 6, 0.5, 0.5)}


class Preintegrator:
    """Sums world-frame accelerations into one Motion. Plain floats keep a fast IMU cheap."""

    def __init__(self, order: int, sample_noise: float) -> None:
        self._weights = _WEIGHTS[order]
        self._variance = sample_noise**2
        self._clear()

    def _clear(self) -> None:
        self.duration = 0.0
        self._displacement = [0.0, 0.0, 0.0]
        self._velocity = [0.0, 0.0, 0.0]
        self._noise = (0.0, 0.0, 0.0)
        self._gain = 0.0

    def add(self, dt: float, previous: Vector3, current: Vector3) -> None:
        p_old, p_new, v_old, v_new = self._weights
        displacement, velocity = self._displacement, self._velocity
        for axis in range(3):
            old, new = previous[axis], current[axis]
            displacement[axis] += (velocity[axis] + (p_old * old + p_new * new) * dt) * dt
            velocity[axis] += (v_old * old + v_new * new) * dt
        # Successive third-order steps share a sample, so each sample enters with the sum of its
        # weights: the velocity's variance grows like t, not like the t/2 of III.30.
        gain = (p_old + p_new) * dt * dt
        pp, pv, vv = self._noise
        self._noise = (
            pp + 2 * dt * pv + dt * dt * vv + self._variance * gain * gain,
            pv + dt * vv + self._variance * gain * dt,
            vv + self._variance * dt * dt,
        )
        self._gain += self.duration * dt + gain
        self.duration += dt

    def take(self, t: float, yaw: float, yaw_change: float, target: str = "") -> Motion:
        """The motion summed so far; the next one starts empty."""
        motion = Motion(
            t,
            self.duration,
            "imu",
            np.array(self._displacement),
            np.array(self._velocity),
            yaw,
            yaw_change,
            self._noise,
            self._gain,
            target=target,
        )
        self._clear()
        return motion
