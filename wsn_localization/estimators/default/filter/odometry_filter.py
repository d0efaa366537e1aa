"""The particle filter that follows odometry or steps, and calibrates them as it goes."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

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
from wsn_localization.estimators.default.filter.cloud import Cloud, scatter
from wsn_localization.estimators.default.sensors.measurement import Measurement, States
from wsn_localization.models.gaussians import Gaussian, moments

# The columns of the cloud's other states. ANGLE turns the motion frame into the map's.
ANGLE, SCALE, DRIFT, TURN_GAIN, NOISE = range(5)
# A compass indoors is off by about this much, in radians.
_COMPASS_NOISE = 0.15
# Each error of calibration is, with this probability, that of a worn rig. Otherwise it is only
# this share of one. A worn rig's deviations are a multiple of `scale_noise`, radians for each
# metre, and radians for each radian turned.
_WORN_SHARE = 0.4
_GOOD_RIG = 0.15
_WORN_SCALE = 2.0
_WORN_DRIFT = 0.025
_WORN_TURN_GAIN = 0.06
# The drift changes by this many rad/m over a metre.
_DRIFT_WANDER = 0.001
# The logarithm of the noise's size has this deviation, and holds for about this many metres.
_NOISE_SPREAD = 0.7
_NOISE_LENGTH = 5.0
# The usual turn in a second that the input missed, in radians. Its tail is Cauchy's.
_UNSEEN_TURN = 0.05
# The weight that a particle keeps when it meets a wall.
_WALL_HIT = 0.2
# Copies of a particle are parted by this share of the cloud's spread.
_KERNEL_WIDTH = 0.2
# Headings that scatter by this many radians leave the filter 1/e of its steadiness.
_STEADY_SCATTER = 0.45
# A target whose motion input fails may go on at its velocity of the last so many seconds.
_RECENT = 4.0
# Particles move once as much way has gathered as they are spread, within these limits in metres.
# In between, their mean is carried along.
_STRIDES = (0.1, 0.3)
_TRAIL_SECONDS = 8.0
_VERTICAL_NOISE = 0.1
# A search for the heading has this many times the particles, until they agree this well.
_SEARCH_FACTOR = 5
_FOUND_HEADING = 0.95
# The way of a longer motion may have led round a corner, so walls are not held against it.
_LONGEST_STRAIGHT = 2.0


@dataclass(frozen=True)
class OdometryFilter:
    """For a step u of length d in the motion frame, with a turn φ, each particle does

        θ ← θ + drift d + turn_gain φ + noise,    x ← x + exp(scale + iθ) u + noise.

    This is the odometry model of Thrun, Burgard and Fox (2005), chapter 5.4, with the errors that
    a rig repeats, and the size of its noise, taken into the state.
    """

    context: Context
    last: Motion
    cloud: Cloud
    # Way and turn that the particles have yet to follow, and the recent steps with their times.
    pending: complex = 0j
    pending_turn: float = 0.0
    trail: tuple[tuple[float, complex], ...] = ()

    @classmethod
    def from_unaided(
        cls,
        context: Context,
        source: Unaided,
        motion: Motion,
        heading: Heading | None,
        random: Random,
    ) -> "OdometryFilter":
        """`heading` is the body's on the map before `motion`, if it is known."""
        count = context.parameters.particles * (1 if heading else _SEARCH_FACTOR)
        rest = _rigs(context, motion, count, random)
        if heading is not None:
            angle = heading.yaw - motion.yaw + motion.yaw_change
            rest[:, ANGLE] = random.normal(angle, math.sqrt(heading.variance), count)
        before = replace(motion, t=motion.t - motion.duration)
        return cls(context, before, Cloud.even(source.draw(count, random), rest))

    @property
    def steadiness(self) -> float:
        return math.exp(-self._heading_variance / _STEADY_SCATTER**2)

    def predict(self, motion: Motion, place: Place, random: Random) -> "OdometryFilter":
        hole = motion.t - motion.duration - self.last.t
        known = self._across(hole, place, random) if hole > 0.5 * motion.duration + 0.05 else self
        step = complex(motion.displacement[0], motion.displacement[1])
        trail = tuple(item for item in self.trail if item[0] > motion.t - _TRAIL_SECONDS)
        waiting = replace(
            known,
            last=motion,
            pending=known.pending + step,
            pending_turn=known.pending_turn + motion.yaw_change,
            trail=(*trail, (motion.t, step)) if step else trail,
        )
        spread = math.sqrt(known._moments.covariance[:2, :2].trace())
        if abs(waiting.pending) >= min(max(spread, _STRIDES[0]), _STRIDES[1]):
            return waiting._caught_up(place, random)
        # What was computed from the cloud still holds.
        vars(waiting).update({k: v for k, v in vars(known).items() if k in ("_frames", "_moments")})
        return waiting

    def update(
        self,
        measurement: Measurement,
        t: float,
        power: float,
        judged_at: float,
        place: Place,
        random: Random,
    ) -> tuple["OdometryFilter", Verdict]:
        since = sum(step for at, step in self.trail if at > t - measurement.lag)
        then = _stepped(self.cloud.positions, self._frames * (self.pending - since))
        states = States(then, place.floor, self._frames)
        cloud, verdict = self.cloud.update(measurement, states, power, judged_at)
        return replace(self, cloud=cloud)._renewed(place, random), verdict

    def mixed(self, other: Unaided, share: float, random: Random) -> "OdometryFilter":
        cloud = self.cloud
        if share > 0.1 and len(cloud) == self.context.parameters.particles:
            cloud = cloud.resampled(_SEARCH_FACTOR * len(cloud), random)
        count = int(share * len(cloud) + random.random())
        if not count:
            return self
        # The target may or may not have turned while its motion input was wrong.
        rest = _rigs(self.context, self.last, count, random)
        rest[::2] = cloud.rest[random.permutation(cloud.picks(len(rest[::2]), random))]
        positions = _stepped(other.draw(count, random), -_frames_of(rest) * self.pending)
        return replace(self, cloud=cloud.with_newcomers(Cloud.even(positions, rest), share, random))

    def draw(self, count: int, random: Random) -> tuple[Array, Array]:
        picks = self.cloud.picks(count, random)
        frames, positions = self._frames[picks], self.cloud.positions[picks]
        velocities = _stepped(0 * positions, frames * self._pace(_RECENT))
        return _stepped(positions, frames * self.pending), velocities

    def belief(self, t: float) -> Belief:
        (mean, covariance), size, step = self._moments, self.context.dimensions, self.pending
        # The pending step is linear in the frame, so it needs no pass over the cloud.
        carry = np.eye(size, size + 2)
        carry[:2, -2:] = [[step.real, -step.imag], [step.imag, step.real]]
        frame = complex(*mean[-2:])
        # Steps come singly, so a walker's velocity is a mean over the last few.
        velocity = frame * self._pace(2.0 if self.last.source == "steps" else 1e-3)
        yaw = float(wrap_angle(self.last.yaw + cmath.phase(frame)))
        return Belief(
            Gaussian(carry @ mean, carry @ covariance @ carry.T),
            np.array([velocity.real, velocity.imag, 0.0][:size]),
            Heading(yaw, min(self._heading_variance, math.pi**2) + 1e-4),
        )

    def facts(self) -> dict[str, str]:
        mean = self.cloud.weights @ self.cloud.rest
        return {
            "scale of distances": f"{math.exp(mean[SCALE]):.3f}",
            "heading drift (rad/m)": f"{-mean[DRIFT]:.3f}",
        }

    @cached_property
    def _frames(self) -> Array:
        return _frames_of(self.cloud.rest)

    @cached_property
    def _moments(self) -> Gaussian:
        states = np.column_stack([self.cloud.positions, self._frames.real, self._frames.imag])
        return Gaussian(*moments(states, self.cloud.weights))

    @property
    def _heading_variance(self) -> float:
        """That of the wrapped normal distribution whose mean resultant is as long."""
        mean, covariance = self._moments
        square = mean[-2] ** 2 + mean[-1] ** 2
        return -math.log(square / (square + covariance[-2, -2] + covariance[-1, -1]) + 1e-24)

    def _pace(self, span: float) -> complex:
        span = max(self.last.duration, span)
        return sum((step for t, step in self.trail if t > self.last.t - 0.99 * span), 0j) / span

    def _caught_up(self, place: Place, random: Random) -> "OdometryFilter":
        parameters, cloud, size = self.context.parameters, self.cloud, self.context.dimensions
        distance, turn, rest = abs(self.pending), self.pending_turn, cloud.rest.copy()
        noise = random.standard_normal((size + 2, len(cloud)), np.float32)
        noise[: size + 1] *= np.exp(rest[:, NOISE].astype(np.float32))
        turn_noise = math.sqrt(
            parameters.rotation_noise_from_translation**2 * distance
            + parameters.rotation_noise_from_rotation**2 * abs(turn)
        )
        rest[:, ANGLE] += distance * rest[:, DRIFT] + turn * rest[:, TURN_GAIN]
        rest[:, ANGLE] += turn_noise * noise[size]
        # Floors differ, so the size of the noise is drawn anew now and then.
        changing = np.flatnonzero(random.random(len(cloud)) < distance / _NOISE_LENGTH)
        rest[changing, NOISE] = _NOISE_SPREAD * random.standard_normal(len(changing))
        if not self.last.absolute_yaw:
            rest[:, DRIFT] += _DRIFT_WANDER * math.sqrt(distance) * noise[-1]
        deviations = [parameters.position_noise_from_translation] * 2 + [_VERTICAL_NOISE]
        moves = noise[:size].T * (np.array(deviations[:size]) * math.sqrt(distance))
        moves = _stepped(moves, _frames_of(rest) * self.pending)
        is_straight = self.last.duration < _LONGEST_STRAIGHT or distance < 0.5
        cloud = _moved(replace(cloud, rest=rest), moves, place, distance, is_straight)
        return replace(self, cloud=cloud, pending=0j, pending_turn=0.0)._renewed(place, random)

    def _across(self, hole: float, place: Place, random: Random) -> "OdometryFilter":
        """Over seconds of which the input says nothing, the target may have gone on and turned."""
        cloud, hole = self.cloud, min(hole, _LONGEST_STRAIGHT)
        spread = 0.5 * self.context.parameters.speed * hole
        moves = spread * random.standard_normal(cloud.positions.shape)
        moves = _stepped(moves, self._frames * self._pace(1.0) * hole)
        rest = cloud.rest.copy()
        rest[:, ANGLE] += _UNSEEN_TURN * hole * random.standard_cauchy(len(cloud))
        return replace(self, cloud=_moved(replace(cloud, rest=rest), moves, place, 0.0, True))

    def _renewed(self, place: Place, random: Random) -> "OdometryFilter":
        """Resamples, and parts the copies by the shrunk kernel of Liu and West (2001)."""
        if not self.cloud.is_depleted:
            return self
        size, count = self.context.dimensions, self.context.parameters.particles
        is_found = self._heading_variance < -2 * math.log(_FOUND_HEADING)
        width = _KERNEL_WIDTH if is_found else _KERNEL_WIDTH / 2
        cloud = self.cloud.resampled(count if is_found else len(self.cloud), random)
        states = np.hstack([cloud.positions, cloud.rest])
        angle = math.atan2(*self._moments.mean[:-3:-1])
        states[:, size + ANGLE] = angle + wrap_angle(states[:, size + ANGLE] - angle)
        mean, covariance = moments(states, cloud.weights)
        nudges = scatter(Gaussian(0 * mean, width**2 * covariance), len(cloud), random)
        nudges -= (1 - math.sqrt(1 - width**2)) * (states - mean)
        if walls := place.ground.walls(place.floor):
            nudges[walls.crossed(cloud.positions, cloud.positions + nudges[:, :size])] = 0.0
        states += nudges
        cloud = replace(cloud, positions=states[:, :size].copy(), rest=states[:, size:].copy())
        return replace(self, cloud=cloud)


def _rigs(context: Context, motion: Motion, count: int, random: Random) -> Array:
    """Headings and calibrations from the prior. Most rigs are good, and some are far off."""
    parameters, gait = context.parameters, context.gait
    rest = np.zeros((count, 5))
    rest[:, ANGLE] = random.uniform(-math.pi, math.pi, count)
    errors = random.standard_normal((4, count))
    errors[:3] *= np.where(random.random((3, count)) < _WORN_SHARE, 1.0, _GOOD_RIG)
    rest[:, SCALE] = parameters.scale_noise * _WORN_SCALE * errors[0]
    rest[:, NOISE] = _NOISE_SPREAD * errors[3]
    if motion.source == "steps":
        rest[:, SCALE] = random.normal(math.log(gait.scale), parameters.scale_noise, count)
    if motion.absolute_yaw:
        aligned = random.random(count) < parameters.aligned_heading_probability
        compass = random.normal(
            gait.compass_offset, min(gait.compass_deviation, _COMPASS_NOISE), count
        )
        rest[:, ANGLE] = np.where(aligned, compass, rest[:, ANGLE])
    else:
        rest[:, DRIFT] = _WORN_DRIFT * errors[1]
        rest[:, TURN_GAIN] = _WORN_TURN_GAIN * errors[2]
    return rest


def _moved(cloud: Cloud, moves: Array, place: Place, way: float, is_straight: bool) -> Cloud:
    """A particle that meets a wall stays on its side, and pays for the way that it lost."""
    factors = np.ones(len(cloud))
    if is_straight and (walls := place.ground.walls(place.floor)):
        stopped, open_axes = walls.slide(cloud.positions, moves)
        moves[stopped] *= open_axes
        factors[stopped] = _WALL_HIT
    positions = cloud.positions + moves
    return replace(cloud, positions=positions).reweighted(factors * place.prior(positions, way))


def _frames_of(rest: Array) -> Array:
    """exp(scale + iθ). Single precision makes the sines many times faster."""
    angle, length = rest[:, ANGLE].astype(np.float32), np.exp(rest[:, SCALE].astype(np.float32))
    frames = np.empty(len(rest), complex)
    frames.real, frames.imag = length * np.cos(angle), length * np.sin(angle)
    return frames


def _stepped(positions: Array, steps: Array) -> Array:
    positions = positions.copy()
    positions[:, 0] += steps.real
    positions[:, 1] += steps.imag
    return positions
