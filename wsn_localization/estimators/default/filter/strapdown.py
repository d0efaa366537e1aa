"""The Kalman filter that follows an accelerometer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.estimates import Motion
from wsn_localization.estimators.default.filter.belief import (
    Belief,
    Context,
    Heading,
    Place,
    Random,
    Unaided,
    Verdict,
)
from wsn_localization.estimators.default.filter.cloud import scatter
from wsn_localization.estimators.default.sensors.measurement import Measurement, States
from wsn_localization.models.gaussians import Gaussian, blend, matched
from wsn_localization.models.kalman import condition

_REST_SPEED = 0.02
# Cruising feels like rest to an IMU, so rest is believed only within this chi-square of the state.
_REST_GATE = 9.0
_LEAST_SHARE = 0.3


@dataclass(frozen=True)
class Strapdown:
    """The state is position, velocity and bias (D each, on the map's axes), then the cosine and
    sine of the angle from the motion frame to the map: as two states they keep the model linear."""

    context: Context
    last: Motion
    state: Array
    covariance: Array

    @classmethod
    def from_unaided(
        cls,
        context: Context,
        source: Unaided,
        motion: Motion,
        heading: Heading | None,
        random: Random,
    ) -> "Strapdown":
        """`heading` is the body's on the map before `motion`, if it is known."""
        size, parameters = context.dimensions, context.parameters
        state, covariance = np.zeros(3 * size + 2), np.zeros((3 * size + 2,) * 2)
        state[: 2 * size], covariance[: 2 * size, : 2 * size] = source.state
        bias = np.arange(2 * size, 3 * size)
        covariance[bias, bias] = parameters.acceleration_bias**2
        angle = certainty = 0.0
        if heading is not None:
            angle = heading.yaw - motion.yaw + motion.yaw_change
            certainty = math.exp(-heading.variance / 2)
        elif motion.absolute_yaw:
            certainty = 0.99 * parameters.aligned_heading_probability
        state[-2:] = certainty * math.cos(angle), certainty * math.sin(angle)
        covariance[-2:, -2:] = (1 - certainty**2) / 2 * np.eye(2)
        return cls(context, motion, state, covariance)

    @property
    def steadiness(self) -> float:
        """An accelerometer drifts as a lasting error does, unless it is at rest or has no bias."""
        is_ideal = not self.context.parameters.acceleration_bias_drift
        return float(self.last.stationary or is_ideal)

    def predict(self, motion: Motion, place: Place, random: Random) -> "Strapdown":
        size, parameters = self.context.dimensions, self.context.parameters
        x, v, bias = np.arange(3 * size).reshape(3, size)
        transition, noise = np.eye(len(self.state)), np.zeros_like(self.covariance)
        transition[x, v] = motion.duration
        transition[x, bias], transition[v, bias] = -motion.position_gain, -motion.duration
        # The bias is the sensor's, so on the map it turns with the body.
        turn = _rotation(math.cos(motion.yaw_change), math.sin(motion.yaw_change))
        transition[bias[0] : bias[0] + 2, bias[0] : bias[0] + 2] = turn
        transition[:2, -2:] = _rotation(*motion.displacement[:2])
        transition[size : size + 2, -2:] = _rotation(*motion.velocity_change[:2])
        noise[x, x], noise[x, v], noise[v, v] = motion.noise
        noise[v, x] = motion.noise[1]
        noise[bias, bias] = parameters.acceleration_bias_drift**2 * motion.duration
        if not motion.absolute_yaw:
            noise[-2:, -2:] = 1e-5 * motion.duration * np.eye(2)
        # x = F x + u, P = F P Fᵀ + Q
        state = transition @ self.state
        if size == 3:
            state[[2, 5]] += motion.displacement[2], motion.velocity_change[2]
        covariance = transition @ self.covariance @ transition.T + noise
        return Strapdown(self.context, motion, *self._slowed(state, covariance, motion))

    def update(
        self,
        measurement: Measurement,
        t: float,
        power: float,
        judged_at: float,
        place: Place,
        random: Random,
    ) -> tuple["Strapdown", Verdict]:
        if measurement.needs_heading:  # a sum of sines is too rough a heading for that
            return self, Verdict(0.0, 0.0)
        then = self.belief(t - measurement.lag).position
        guess = measurement.guess() or Gaussian(then.mean, 1e6 * np.eye(len(then.mean)))
        found = matched(
            Gaussian(then.mean[None], then.covariance[None]),
            lambda points: measurement.log_likelihood(States(points[0], place.floor))[0][None],
            np.array([power]),
            Gaussian(guess.mean[None], guess.covariance[None]),
        )
        position = self.state[: len(then.mean)] + found.mean[0] - then.mean
        state, covariance = condition(self.state, self.covariance, position, found.covariance[0])
        verdict = Verdict(float(found.log_evidence[0]), float(found.surprise[0]))
        return replace(self, state=state, covariance=covariance), verdict

    def mixed(self, other: Unaided, share: float, random: Random) -> "Strapdown":
        # One Gaussian can't keep a small share apart, and would only be blurred by it.
        if share < _LEAST_SHARE:
            return self
        fresh = self.from_unaided(self.context, other, self.last, None, random)
        both = (Gaussian(each.state, each.covariance) for each in (fresh, self))
        return Strapdown(self.context, self.last, *blend(next(both), next(both), share))

    def draw(self, count: int, random: Random) -> tuple[Array, Array]:
        size = self.context.dimensions
        kept = slice(2 * size)
        drawn = scatter(Gaussian(self.state[kept], self.covariance[kept, kept]), count, random)
        return drawn[:, :size], drawn[:, size:]

    def belief(self, t: float) -> Belief:
        size = self.context.dimensions
        velocity, (cos, sin) = self.state[size : 2 * size], self.state[-2:].tolist()
        variance = np.trace(self.covariance[-2:, -2:]) / 2 / (cos * cos + sin * sin + 1e-9)
        yaw = float(wrap_angle(self.last.yaw + math.atan2(sin, cos)))
        return Belief(
            Gaussian(
                self.state[:size] + (t - self.last.t) * velocity, self.covariance[:size, :size]
            ),
            velocity,
            Heading(yaw, min(float(variance), math.pi**2) + 1e-4),
        )

    def facts(self) -> dict[str, str]:
        return {}

    def _slowed(self, state: Array, covariance: Array, motion: Motion) -> tuple[Array, Array]:
        """Measures a velocity of zero: sharply at rest, else only enough to bound drift."""
        size, parameters = self.context.dimensions, self.context.parameters
        v = slice(size, 2 * size)
        noise = _REST_SPEED**2 * np.eye(size)
        if not motion.stationary or (
            state[v] @ np.linalg.solve(covariance[v, v] + noise, state[v]) > _REST_GATE
        ):
            looks = max(motion.duration, 1e-6) / (2 * parameters.velocity_time)
            noise = parameters.speed**2 / looks * np.eye(size)
        # K = P Hᵀ (H P Hᵀ + R)⁻¹, P = (I - K H) P (I - K H)ᵀ + K R Kᵀ
        gain = covariance[:, v] @ np.linalg.inv(covariance[v, v] + noise)
        kept = np.eye(len(state))
        kept[:, v] -= gain
        return kept @ state, kept @ covariance @ kept.T + gain @ noise @ gain.T


def _rotation(cos: float, sin: float) -> Array:
    return np.array([[cos, -sin], [sin, cos]])
