"""The constant-velocity particle filter, which needs no motion input."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.estimators.default.filter.belief import (
    Belief,
    Context,
    DrivenFilter,
    Place,
    Random,
    Verdict,
)
from wsn_localization.estimators.default.filter.cloud import Cloud, scatter, systematic
from wsn_localization.estimators.default.sensors.measurement import Measurement, States
from wsn_localization.models.gaussians import Gaussian, log_density, moments, softmax
from wsn_localization.models.kalman import wander_model

_LONGEST_STEP = 1.0
_MOST_STEPS = 20
_REBOUND = 0.3
# A target keeps its usual speed for about this many seconds. With this probability the next is
# the profile's, and otherwise it lies between these shares of it, evenly on a logarithmic scale.
_SPEED_TIME = 70.0
_PROFILE_SHARE = 0.5
_SPEED_SHARES = (0.05, 1.5)
# Motion input is wrong only if the target moves without it, at this share of that speed or more.
_FAILING_SPEED = 0.8
# Targets climb more slowly than they move on the level.
_AXIS_SPEEDS = np.array([1.0, 1.0, 0.7])


@dataclass(frozen=True)
class ConstantVelocityFilter:
    """Each particle has a position, a velocity and a usual speed, which the data select.

    The cloud's other states are the velocity and then that speed. A `t` of NaN is "no time yet".
    """

    context: Context
    t: float
    cloud: Cloud

    @classmethod
    def at_rest(cls, context: Context, start: Gaussian, random: Random) -> "ConstantVelocityFilter":
        count = context.parameters.particles
        rest = _gaits(context, count, random)
        rest[:, :-1] = 0.0
        return cls(context, math.nan, Cloud.even(scatter(start, count, random), rest))

    @classmethod
    def from_guess(
        cls,
        context: Context,
        measurement: Measurement,
        guess: Gaussian,
        t: float,
        place: Place,
        random: Random,
    ) -> "ConstantVelocityFilter":
        """Importance sampling of the measurement's likelihood, about a widened guess."""
        count, wide = context.parameters.particles, Gaussian(guess.mean, 3 * guess.covariance)
        drawn = scatter(wide, 4 * count, random)
        scores = measurement.log_likelihood(States(drawn, place.floor))[0]
        scores = (1 - place.unsurveyed) * (scores - log_density(drawn, *wide))
        picks = systematic(softmax(scores + np.log(place.prior(drawn)))[0], count, random)
        return cls(context, t, Cloud.even(drawn[picks], _gaits(context, count, random)))

    def predict(self, t: float, place: Place, random: Random) -> "ConstantVelocityFilter":
        elapsed, cloud = t - self.t, self.cloud
        if elapsed > 0:
            steps = min(math.ceil(elapsed / _LONGEST_STEP - 0.1), _MOST_STEPS) or 1
            for _ in range(steps):
                cloud = self._step(cloud, elapsed / steps, place, random)
        return ConstantVelocityFilter(self.context, t, cloud)

    def update(
        self, measurement: Measurement, power: float, judged_at: float, place: Place, random: Random
    ) -> tuple["ConstantVelocityFilter", Verdict]:
        cloud, lag = self.cloud, measurement.lag
        then = cloud.positions - lag * cloud.rest[:, :-1] if lag else cloud.positions
        cloud, verdict = cloud.update(measurement, States(then, place.floor), power, judged_at)
        if cloud.is_depleted:
            cloud = cloud.resampled(len(cloud), random)
        return replace(self, cloud=cloud), verdict

    def sized(self, count: int, random: Random) -> "ConstantVelocityFilter":
        is_right = count == len(self.cloud)
        return self if is_right else replace(self, cloud=self.cloud.resampled(count, random))

    def mixed(self, other: DrivenFilter, share: float, random: Random) -> "ConstantVelocityFilter":
        """With this share of the probability taken from the other filter."""
        count = round(share * len(self.cloud))
        if not count:
            return self
        positions, velocities = other.draw(count, random)
        rest = _gaits(self.context, count, random)
        # When motion input fails, the target may well go on as it did.
        rest[::2, :-1] = velocities[::2]
        rest[:, -1] = np.maximum(rest[:, -1], _FAILING_SPEED * self.context.parameters.speed)
        cloud = self.cloud.with_newcomers(Cloud.even(positions, rest), share, random)
        return replace(self, cloud=cloud)

    def draw(self, count: int, random: Random) -> Array:
        return np.asarray(self.cloud.positions[self.cloud.picks(count, random)])

    @cached_property
    def state(self) -> Gaussian:
        cloud = self.cloud
        return Gaussian(*moments(np.hstack([cloud.positions, cloud.rest[:, :-1]]), cloud.weights))

    @cached_property
    def speed(self) -> float:
        """The usual speed along one axis, as the particles now have it."""
        return math.sqrt(self.cloud.weights @ np.square(self.cloud.rest[:, -1]))

    def belief(self, t: float) -> Belief:
        (mean, covariance), size = self.state, self.context.dimensions
        x, v = slice(size), slice(size, None)
        if not t > self.t:
            return Belief(Gaussian(mean[x], covariance[x, x]), mean[v])
        parameters = self.context.parameters
        reach, decay, xx, _, _ = wander_model(
            t - self.t, parameters.speed, parameters.velocity_time
        )
        spread = covariance[x, x] + reach * (covariance[x, v] + covariance[v, x])
        spread += reach * reach * covariance[v, v] + xx * np.eye(size)
        return Belief(Gaussian(mean[x] + reach * mean[v], spread), decay * mean[v])

    def _step(self, cloud: Cloud, dt: float, place: Place, random: Random) -> Cloud:
        """dv = -v dt / τ + s √(2 / τ) dW, where now and then the speed s is drawn anew."""
        context, rest = self.context, cloud.rest.copy()
        changing = np.flatnonzero(random.random(len(cloud)) < dt / _SPEED_TIME)
        rest[changing] = _gaits(context, len(changing), random)
        velocities, speeds = rest[:, :-1], rest[:, -1:] * _AXIS_SPEEDS[: context.dimensions]
        reach, decay, xx, xv, vv = wander_model(dt, 1.0, context.parameters.velocity_time)
        stir, jolt = speeds * random.standard_normal((2, *speeds.shape), np.float32)
        moves = reach * velocities + xv / vv**0.5 * stir + max(xx - xv * xv / vv, 0) ** 0.5 * jolt
        velocities *= decay
        velocities += vv**0.5 * stir
        if walls := place.ground.walls(place.floor):
            stopped, open_axes = walls.slide(cloud.positions, moves)
            moves[stopped] *= open_axes
            velocities[stopped] *= np.where(open_axes, 1.0, -_REBOUND)
        moved = replace(cloud, positions=cloud.positions + moves, rest=rest)
        return moved.reweighted(place.prior(moved.positions, context.parameters.speed * dt))


def _gaits(context: Context, count: int, random: Random) -> Array:
    """Velocities, and the usual speeds that go with them, from the prior."""
    size = context.dimensions
    low, high = np.log(_SPEED_SHARES)
    shares = np.exp(random.uniform(low, high, (count, 1)))
    shares[random.random(count) < _PROFILE_SHARE] = 1.0
    speeds = context.parameters.speed * shares
    return np.hstack([speeds * _AXIS_SPEEDS[:size] * random.standard_normal((count, size)), speeds])
