"""The particle filter that needs nothing but fixes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix
from wsn_localization.estimators.default.filter import particles
from wsn_localization.estimators.default.filter.belief import Belief, Context, Verdict
from wsn_localization.models.gaussians import log_density, moments, softmax
from wsn_localization.models.kalman import wander_model

_LONGEST_STEP = 1.0
_MOST_STEPS = 20
_REBOUND = 0.3
# Targets climb more slowly than they move on the level.
_VERTICAL_SPEED = 0.7


@dataclass(frozen=True)
class ConstantVelocityFilter:
    """Particles with a position and a velocity that slide along walls. NaN is "no time yet"."""

    context: Context
    t: float
    positions: Array
    velocities: Array
    weights: Array

    @classmethod
    def at_rest(
        cls, context: Context, position: Array, covariance: Array, random: np.random.Generator
    ) -> "ConstantVelocityFilter":
        positions = particles.scatter(position, covariance, context.parameters.particles, random)
        return cls(context, math.nan, positions, 0 * positions, particles.even(len(positions)))

    @classmethod
    def from_fix(
        cls, context: Context, fix: Fix, random: np.random.Generator
    ) -> "ConstantVelocityFilter":
        count, evidence = context.parameters.particles, context.evidence
        mean, wide = np.asarray(fix.position), 3 * np.asarray(fix.covariance)
        drawn = particles.scatter(mean, wide, 4 * count, random)
        scores = evidence.log_likelihood([fix], drawn[None])[0] - log_density(drawn, mean, wide)
        scores += np.log(evidence.ground.weight(drawn, fix.floor))
        positions = drawn[particles.resample(softmax(scores)[0], random, count)]
        velocities = _speeds(context) * random.standard_normal(positions.shape)
        return cls(context, fix.t, positions, velocities, particles.even(count))

    def recentred(
        self, t: float, belief: Belief, random: np.random.Generator
    ) -> "ConstantVelocityFilter":
        """Another filter's position, with any velocity."""
        count = len(self.weights)
        positions = particles.scatter(belief.position, belief.covariance, count, random)
        velocities = _speeds(self.context) * random.standard_normal(positions.shape)
        return ConstantVelocityFilter(self.context, t, positions, velocities, particles.even(count))

    def predict(
        self, t: float, floor: int | None, random: np.random.Generator
    ) -> "ConstantVelocityFilter":
        elapsed = t - self.t
        if not elapsed > 0:
            return replace(self, t=t)
        steps = min(math.ceil(elapsed / _LONGEST_STEP - 0.1), _MOST_STEPS) or 1
        ground, dt = self.context.evidence.ground, elapsed / steps
        reach, decay, xx, xv, vv = wander_model(dt, 1.0, self.context.parameters.velocity_time)
        positions, velocities, weights = self.positions, self.velocities, self.weights
        for _ in range(steps):
            stir, jolt = _speeds(self.context) * random.standard_normal((2, *positions.shape))
            moves = reach * velocities + xv / vv**0.5 * stir
            moves += max(xx - xv * xv / vv, 0) ** 0.5 * jolt
            velocities = decay * velocities + vv**0.5 * stir
            stopped, open_axes = ground.slide(positions, moves)
            moves[stopped] *= open_axes
            velocities[stopped] *= np.where(open_axes, 1.0, -_REBOUND)
            positions = positions + moves
            weights = ground.judged(weights, positions, floor, self.context.parameters.speed * dt)
        return ConstantVelocityFilter(self.context, t, positions, velocities, weights)

    def update(
        self, fix: Fix, tempering: float, power: float | None, random: np.random.Generator
    ) -> tuple["ConstantVelocityFilter", Verdict]:
        then = self.positions - fix.age * self.velocities if fix.age else self.positions
        weights, verdict = particles.weigh(
            self.context.evidence, fix, then, self.weights, tempering, power
        )
        if not particles.is_depleted(weights):
            return replace(self, weights=weights), verdict
        picks = particles.resample(weights, random)
        survivors = (self.positions[picks], self.velocities[picks], particles.even(len(picks)))
        return ConstantVelocityFilter(self.context, self.t, *survivors), verdict

    @cached_property
    def state(self) -> tuple[Array, Array]:
        """The mean and covariance of position and velocity together."""
        return moments(np.hstack([self.positions, self.velocities]), self.weights)

    def belief(self, t: float) -> Belief:
        (mean, covariance), size = self.state, self.positions.shape[1]
        x, v = slice(size), slice(size, None)
        if not t > self.t:
            return Belief(mean[x], covariance[x, x], mean[v])
        parameters = self.context.parameters
        reach, decay, xx, _, _ = wander_model(
            t - self.t, parameters.speed, parameters.velocity_time
        )
        spread = covariance[x, x] + reach * (covariance[x, v] + covariance[v, x])
        spread += reach * reach * covariance[v, v] + xx * np.eye(size)
        return Belief(mean[x] + reach * mean[v], spread, decay * mean[v])


def _speeds(context: Context) -> Array:
    shares = np.array([1.0, 1.0, _VERTICAL_SPEED][: context.evidence.dimensions])
    return np.asarray(context.parameters.speed * shares)
