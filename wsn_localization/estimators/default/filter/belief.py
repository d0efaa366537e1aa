"""The pose that particles stand for, also between two passes over them."""

import math
from typing import NamedTuple

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.estimators.default.filter.motion import ANGLE, frames_of
from wsn_localization.estimators.default.filter.motion_input import MotionInput, step_of
from wsn_localization.estimators.default.filter.particles import Particles
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.kalman import Wander

# The heading counts as found below this variance.
FOUND_HEADING = 0.1


class Heading(NamedTuple):
    yaw: float
    variance: float


class Belief:
    """The moments of the position, the velocity of each mode, the driven mode's frame, and the
    cosine and sine of the frame's angle. What is still to be followed is linear in those."""

    def __init__(self, particles: Particles) -> None:
        self.particles, size, (driven, free) = particles, particles.size, particles.modes
        rows = np.zeros((3 * size + 4 if len(particles.rig) else 2 * size, len(particles)))
        rows[:size] = particles.positions
        rows[size : 2 * size, free] = particles.velocities[:, free]
        if len(particles.rig):
            frames = frames_of(particles.rig[:, driven])
            angles = particles.rig[ANGLE].astype(np.float32)
            rows[2 * size : 3 * size, driven] = particles.velocities[:, driven]
            rows[-4, driven], rows[-3, driven] = frames.real, frames.imag
            rows[-2], rows[-1] = np.cos(angles), np.sin(angles)
        self._mean = rows @ particles.weights
        rows -= self._mean[:, None]
        self._covariance = (rows * particles.weights) @ rows.T
        self.spread = math.sqrt(self._covariance[0, 0] + self._covariance[1, 1])

    def heading(self, yaw: float) -> Heading:
        """For a body with this yaw in the motion frame. The variance is that of the wrapped normal
        distribution whose mean resultant is as long."""
        cos, sin = self._mean[-2:].tolist()
        variance = min(-math.log(min(cos * cos + sin * sin, 1.0) + 1e-24), math.pi**2)
        return Heading(float(wrap_angle(yaw + math.atan2(sin, cos))), variance + 1e-4)

    def at(self, t: float, wander: Wander, motion: MotionInput | None) -> tuple[Gaussian, Array]:
        """The position and the velocity, after the free particles have wandered so far."""
        size, mean = self.particles.size, self._mean
        x, frame = np.arange(size), slice(3 * size, 3 * size + 2)
        carry, rate = np.zeros((2, size, len(mean)))
        carry[x, x], carry[x, x + size], rate[x, x + size] = 1.0, wander.reach, wander.decay
        if motion and self.particles.driven:
            pending, pace = motion.pending, motion.pace()
            if motion.is_imu:
                carry[x, x + 2 * size] = t - motion.last.t + (pending.duration if pending else 0.0)
                rate[x, x + 2 * size] = 1.0
                pace = complex(*pending.velocity_change[:2]) if pending else 0j
            carry[:2, frame], rate[:2, frame] = _rotation(step_of(pending)), _rotation(pace)
        spread = carry @ self._covariance @ carry.T
        spread[x, x] += (1 - self.particles.trust) * wander.xx
        return Gaussian(carry @ mean, spread), rate @ mean


def _rotation(by: complex) -> list[list[float]]:
    return [[by.real, -by.imag], [by.imag, by.real]]
