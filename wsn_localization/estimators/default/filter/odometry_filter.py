"""The particle filter that follows odometry or steps."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Fix, Motion
from wsn_localization.estimators.default.filter import particles
from wsn_localization.estimators.default.filter.belief import Belief, Context, Heading, Verdict
from wsn_localization.estimators.default.filter.cloud import Cloud
from wsn_localization.estimators.default.filter.constant_velocity import ConstantVelocityFilter

# A compass indoors is off by about this much, in radians.
_COMPASS_NOISE = 0.15
_WALL_CROSSING = 0.01
# Particles move once this much way has gathered; in between, their mean is carried along.
_STRIDE = 0.1
_TRAIL_SECONDS = 8.0
_VERTICAL_NOISE = 0.1
# A search for the heading has this many times the particles, until they agree this well.
_SEARCH_FACTOR = 5
_FOUND_HEADING = 0.95
# Within this many metres of where the filter began, the heading hardly matters.
_FIRST_WAY = 0.2
# Headings that scatter by this many radians leave the filter 1/e of its readiness.
_READY_SCATTER = 0.45


@dataclass(frozen=True)
class OdometryFilter:
    context: Context
    last: Motion
    cloud: Cloud
    floor: int | None = None
    travelled: float = 0.0
    # Way and turn that the particles have yet to follow, and the recent steps with their times.
    pending: complex = 0j
    pending_turn: float = 0.0
    trail: tuple[tuple[float, complex], ...] = ()

    @classmethod
    def from_unaided(
        cls,
        source: ConstantVelocityFilter,
        motion: Motion,
        heading: Heading | None,
        random: np.random.Generator,
    ) -> "OdometryFilter":
        """`heading` is the body's on the map before `motion`, if it is known."""
        parameters = source.context.parameters
        count = parameters.particles * (1 if heading else _SEARCH_FACTOR)
        angles = random.uniform(-math.pi, math.pi, count)
        if heading is not None:
            offset = heading.yaw - motion.yaw + motion.yaw_change
            angles = random.normal(offset, math.sqrt(heading.variance), count)
        elif motion.absolute_yaw:
            aligned = random.random(count) < parameters.aligned_heading_probability
            angles = np.where(aligned, random.normal(0, _COMPASS_NOISE, count), angles)
        frames = np.exp(random.normal(0, parameters.scale_noise, count) + 1j * angles)
        positions = source.positions[particles.resample(source.weights, random, count)]
        return cls(source.context, motion, Cloud(positions, frames, particles.even(count)))

    @property
    def readiness(self) -> float:
        scatter = self.cloud.heading_variance / _READY_SCATTER**2
        return math.exp(-min(scatter, self.travelled / _FIRST_WAY))

    def predict(self, motion: Motion, random: np.random.Generator) -> "OdometryFilter":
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

    def update(
        self, fix: Fix, tempering: float, random: np.random.Generator
    ) -> tuple["OdometryFilter", Verdict]:
        since = sum(step for t, step in self.trail if t > fix.t - fix.age)
        then, evidence = self.cloud.stepped(self.pending - since), self.context.evidence
        weights, verdict = particles.weigh(evidence, fix, then, self.cloud.weights, tempering)
        cloud = self._renewed(replace(self.cloud, weights=weights), random)
        return replace(self, cloud=cloud, floor=fix.floor), verdict

    def belief(self, t: float) -> Belief:
        cloud = self.cloud
        position, covariance = cloud.moments_after(self.pending)
        variance = min(cloud.heading_variance, math.pi**2) + 1e-4
        yaw = wrap_angle(self.last.yaw + cmath.phase(cloud.frame))
        velocity = cloud.frame * self._pace()
        moving = np.array([velocity.real, velocity.imag, 0.0][: len(position)])
        return Belief(position, covariance, moving, Heading(yaw, variance))

    def _pace(self) -> complex:
        """Steps come singly, so a walker's velocity is a mean over the last few."""
        span = max(self.last.duration, 2.0 if self.last.source == "steps" else 1e-3)
        return sum((step for t, step in self.trail if t > self.last.t - 0.99 * span), 0j) / span

    def _caught_up(self, random: np.random.Generator) -> "OdometryFilter":
        parameters, ground = self.context.parameters, self.context.evidence.ground
        distance, cloud = abs(self.pending), self.cloud
        turn_noise = math.sqrt(
            parameters.rotation_noise_from_translation**2 * distance
            + parameters.rotation_noise_from_rotation**2 * self.pending_turn
        )
        half_turn = 0.5j * min(turn_noise, 1.0) * random.standard_normal(len(cloud.frames))
        frames = cloud.frames * (1 + half_turn) / (1 - half_turn)  # Cayley's form of a rotation
        positions = replace(cloud, frames=frames).stepped(self.pending)
        noise = [parameters.position_noise_from_translation] * 2 + [_VERTICAL_NOISE]
        positions += random.standard_normal(positions.shape) * (
            np.array(noise[: positions.shape[1]]) * math.sqrt(distance)
        )
        passable = np.where(ground.crosses_wall(cloud.positions, positions), _WALL_CROSSING, 1.0)
        weights = ground.judged(cloud.weights * passable, positions, self.floor, distance)
        return replace(
            self,
            cloud=self._renewed(Cloud(positions, frames, weights), random),
            travelled=self.travelled + distance,
            pending=0j,
            pending_turn=0.0,
        )

    def _renewed(self, cloud: Cloud, random: np.random.Generator) -> Cloud:
        if not particles.is_depleted(cloud.weights):
            return cloud
        parameters = self.context.parameters
        count = parameters.particles if cloud.agreement > _FOUND_HEADING else len(cloud.weights)
        return cloud.resampled(count, parameters.scale_noise, random)
