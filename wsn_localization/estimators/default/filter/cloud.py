"""Particles with a position and a guess at how the motion frame lies on the map."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.filter import particles
from wsn_localization.models.gaussians import moments

# Copies of a particle are parted by this share of the cloud's spread.
_JITTER = 0.1


@dataclass(frozen=True)
class Cloud:
    """A `frame` is the complex number, of a length near one, that turns and scales a step in the
    motion frame into a step on the map."""

    positions: Array
    frames: Array
    weights: Array

    @cached_property
    def frame(self) -> complex:
        mean = self._moments[0]
        return complex(mean[-2], mean[-1])

    @cached_property
    def agreement(self) -> float:
        """One where all particles head the same way, and zero where they head every way."""
        square = abs(self.frame) ** 2
        return math.sqrt(square / (square + float(np.trace(self._moments[1][-2:, -2:]))))

    @property
    def heading_variance(self) -> float:
        return -2 * math.log(self.agreement + 1e-12)

    def stepped(self, step: complex) -> Array:
        """Each particle's position after a step in the motion frame."""
        moves, positions = self.frames * step, self.positions.copy()
        positions[:, 0] += moves.real
        positions[:, 1] += moves.imag
        return positions

    def moments_after(self, step: complex) -> tuple[Array, Array]:
        """The mean and covariance of `stepped`, which is linear, with no pass over the cloud."""
        (mean, covariance), size = self._moments, self.positions.shape[1]
        carry = np.eye(size, size + 2)
        carry[:2, -2:] = [[step.real, -step.imag], [step.imag, step.real]]
        return carry @ mean, carry @ covariance @ carry.T

    def resampled(self, count: int, scale_noise: float, random: np.random.Generator) -> "Cloud":
        """Parts the copies a little, since odometry alone would keep them equal."""
        picks, covariance = (
            particles.resample(self.weights, random, count),
            self.moments_after(0)[1],
        )
        nudges = particles.scatter(np.zeros(len(covariance)), covariance, count, random)
        scale, angle = _JITTER * random.standard_normal((2, count))
        turns = np.exp(scale * scale_noise + 1j * angle * math.sqrt(1 - self.agreement**2))
        positions = self.positions[picks] + _JITTER * nudges
        return Cloud(positions, self.frames[picks] * turns, particles.even(count))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        states = np.column_stack([self.positions, self.frames.real, self.frames.imag])
        return moments(states, self.weights)
