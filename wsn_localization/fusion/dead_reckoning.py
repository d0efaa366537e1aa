"""The particle filter that follows odometry or steps."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.estimates import Fix, Motion
from wsn_localization.core.gaussians import moments
from wsn_localization.fusion import particles
from wsn_localization.fusion.belief import Belief, Context, Heading, Verdict
from wsn_localization.fusion.wandering import Wandering

# A compass indoors is off by about this much, in radians.
_COMPASS_NOISE = 0.15
_WALL_CROSSING = 0.05
# Each stretch of this many metres is judged once against the ground.
_GROUND_LENGTH = 2.0
# Particles move once this much way has gathered; in between, their mean is carried along.
_STRIDE = 0.1
_TRAIL_SECONDS = 8.0
_VERTICAL_NOISE = 0.1


@dataclass(frozen=True)
class DeadReckoning:
    """Each particle has a position and a `frame`: the complex number, of a length near one, that
    turns and scales a step in the motion frame into a step on the map."""

    context: Context
    last: Motion
    positions: Array
    frames: Array
    weights: Array
    floor: int | None = None
    # Way and turn that the particles have yet to follow, and the recent steps with their times.
    pending: complex = 0j
    pending_turn: float = 0.0
    trail: tuple[tuple[float, complex], ...] = ()

    @classmethod
    def from_wandering(
        cls, source: Wandering, motion: Motion, heading: Heading | None, random: np.random.Generator
    ) -> "DeadReckoning":
        """`heading` is the body's on the map before `motion`, if it is known."""
        parameters, count = source.context.parameters, len(source.weights)
        angles = random.uniform(-math.pi, math.pi, count)
        if heading is not None:
            offset = heading.yaw - motion.yaw + motion.yaw_change
            angles = random.normal(offset, math.sqrt(heading.variance), count)
        elif motion.absolute_yaw:
            aligned = random.random(count) < parameters.aligned_heading_probability
            angles = np.where(aligned, random.normal(0, _COMPASS_NOISE, count), angles)
        frames = np.exp(random.normal(0, parameters.scale_noise, count) + 1j * angles)
        positions = source.positions[particles.resample(source.weights, random)]
        return cls(source.context, motion, positions, frames, particles.even(count))

    def moved(self, motion: Motion, random: np.random.Generator) -> "DeadReckoning":
        step = complex(motion.displacement[0], motion.displacement[1])
        trail = tuple(item for item in self.trail if item[0] > motion.t - _TRAIL_SECONDS)
        waiting = replace(
            self,
            last=motion,
            pending=self.pending + step,
            pending_turn=self.pending_turn + abs(motion.yaw_change),
            trail=(*trail, (motion.t, step)) if step else trail,
        )
        return waiting._caught_up(random) if abs(waiting.pending) >= _STRIDE else waiting

    def weighed(
        self, fix: Fix, novelty: float, random: np.random.Generator
    ) -> tuple["DeadReckoning", Verdict]:
        since = sum(step for t, step in self.trail if t > fix.t - fix.age)
        then = self._shifted(self.frames * (self.pending - since))
        weights, verdict = particles.weigh(self.context.evidence, fix, then, self.weights, novelty)
        return replace(self, weights=weights, floor=fix.floor)._renewed(random), verdict

    def belief(self, t: float) -> Belief:
        position, covariance = moments(self._shifted(self.frames * self.pending), self.weights)
        frame = complex(self.weights @ self.frames)
        agreement = min(abs(frame) / float(self.weights @ np.abs(self.frames)), 1.0)
        variance = min(-2 * math.log(agreement + 1e-12), math.pi**2) + 1e-4
        yaw = wrap_angle(self.last.yaw + cmath.phase(frame))
        velocity = frame * self._pace()
        moving = np.array([velocity.real, velocity.imag, 0.0][: len(position)])
        return Belief(position, covariance, moving, Heading(yaw, variance))

    def _pace(self) -> complex:
        """Steps come singly, so a walker's velocity is a mean over the last few."""
        span = max(self.last.duration, 2.0 if self.last.source == "steps" else 1e-3)
        return sum((step for t, step in self.trail if t > self.last.t - 0.99 * span), 0j) / span

    def _shifted(self, moves: Array) -> Array:
        positions = self.positions.copy()
        positions[:, 0] += moves.real
        positions[:, 1] += moves.imag
        return positions

    def _caught_up(self, random: np.random.Generator) -> "DeadReckoning":
        parameters, ground = self.context.parameters, self.context.evidence.ground
        distance, count = abs(self.pending), len(self.weights)
        turn_noise = math.sqrt(
            parameters.rotation_noise_from_translation**2 * distance
            + parameters.rotation_noise_from_rotation**2 * self.pending_turn
        )
        half_turn = 0.5j * min(turn_noise, 1.0) * random.standard_normal(count)
        frames = self.frames * (1 + half_turn) / (1 - half_turn)  # Cayley's form of a rotation
        positions = self._shifted(frames * self.pending)
        noise = [parameters.position_noise_from_translation] * 2 + [_VERTICAL_NOISE]
        positions += random.standard_normal(positions.shape) * (
            np.array(noise[: positions.shape[1]]) * math.sqrt(distance)
        )
        weights = self.weights * ground.weight(positions, self.floor) ** min(
            distance / _GROUND_LENGTH, 1.0
        )
        weights[ground.crosses_wall(self.positions, positions)] *= _WALL_CROSSING
        return replace(
            self,
            positions=positions,
            frames=frames,
            weights=weights / weights.sum(),
            pending=0j,
            pending_turn=0.0,
        )._renewed(random)

    def _renewed(self, random: np.random.Generator) -> "DeadReckoning":
        """Resamples, and parts the copies a little, since odometry alone would keep them equal."""
        if not particles.is_depleted(self.weights):
            return self
        picks = particles.resample(self.weights, random)
        covariance = moments(self.positions, self.weights)[1]
        nudges = particles.scatter(np.zeros(len(covariance)), covariance, len(picks), random)
        frames = self.frames[picks]
        spread = math.sqrt(max(1 - abs(np.mean(frames / np.abs(frames))) ** 2, 0.0))
        scale, angle = 0.1 * random.standard_normal((2, len(picks)))
        frames = frames * np.exp(scale * self.context.parameters.scale_noise + 1j * angle * spread)
        positions = self.positions[picks] + 0.1 * nudges
        return replace(self, positions=positions, frames=frames, weights=particles.even(len(picks)))
