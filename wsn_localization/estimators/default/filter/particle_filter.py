"""One target's particle filter (Thrun, Burgard and Fox, Probabilistic Robotics, 2005, chapter 4.3).

A target either does what its motion input says, or moves by itself. That mode is part of the
state, and a Markov chain. Each mode keeps its own number of particles, however unlikely it is, as
in the interacting multiple model filter of Blom and Bar-Shalom (1988).
"""

import cmath
import math
from copy import copy
from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Motion
from wsn_localization.estimators.default.filter import motion as models
from wsn_localization.estimators.default.filter.belief import FOUND_HEADING, Belief, Heading
from wsn_localization.estimators.default.filter.context import PACE, Context
from wsn_localization.estimators.default.filter.motion import ANGLE, frames_of, planar
from wsn_localization.estimators.default.filter.motion_input import MotionInput, step_of
from wsn_localization.estimators.default.filter.particles import Particles, Random
from wsn_localization.estimators.default.sensors.measurement import Measurement, States
from wsn_localization.models.gaussians import Gaussian, softmax
from wsn_localization.models.kalman import wander_model

# The mean times, in seconds, until motion input fails and until it is right again.
_TIME_TO_FAIL = 3000.0
_TIME_TO_RETURN = 30.0
# Odometry that has just come to a standstill has stalled at this rate, in 1/s. The more often a
# rig has stopped, the less a stop means (Laplace's rule of succession).
_STALL_RATE = 0.3
# Motion input has paused after this many seconds of silence, and no free move takes longer.
_LONGEST_STEP = 1.0
# Particles follow the input at each measurement, and once as much way has gathered as they are
# spread, but at most this many metres.
_STRIDE = 0.3
# A driven particle keeps this share of its weight when it meets a wall. A free one bounces off.
_AT_A_WALL = 0.25
# Copies of a driven particle are parted by this share of their spread.
_KERNEL_WIDTH = 0.35
# Until the heading is found, the driven mode has this many times the particles, and at first its
# way counts this many times. While it is trusted, the free mode has this many times fewer.
_SEARCH_FACTOR = 5


class ParticleFilter:
    """Its methods rebind attributes and change none in place, so a shallow copy is a snapshot."""

    def __init__(
        self, context: Context, positions: Array, random: Random, is_start: bool = False
    ) -> None:
        """`positions` (D, N) are equally likely. A target that is given a start stands still."""
        self._context, self._parameters = context, context.parameters
        (size, count), speed = positions.shape, context.parameters.speed
        velocities = random.normal(0.0, speed * (not is_start), (size, count))
        states = np.vstack([positions, velocities, np.full(count, speed)])
        self.particles = Particles(size, states, np.full(count, 1 / count))
        self.floor: int | None = None
        # The probability that the target is off the surveyed ground.
        self.unknown = 0.0
        self.motion: MotionInput | None = None
        # The last sensor's place on the body. Until there is a heading, particles stand for that.
        self._lever = 0j
        # Before any motion input: the heading if it was given, and the chance of wrong input.
        self.given_heading: Heading | None = None
        self._doubt = (_LONGEST_STEP if is_start else _TIME_TO_RETURN) / _TIME_TO_FAIL
        # The time of the free particles, and the metres that the target had then come.
        self._t, self._odometer = math.nan, 0.0
        self._before_pause: ParticleFilter | None = None
        self._belief = Belief(self.particles)

    def update(
        self, measurement: Measurement, t: float, power: float, lever: complex, random: Random
    ) -> float:
        """Gives the log of the likelihood's mean over the prior. `lever` is the sensor's place."""
        self._predict(t, random)
        log_evidence = self._weigh(measurement, t, power, lever)
        self._resample(random)
        return log_evidence

    def follow(self, motion: Motion, random: Random) -> None:
        """Takes motion input, which the particles follow when it is worth a pass over them."""
        start, paused = motion.t - motion.duration, self._before_pause
        if paused and paused.motion and not _has_hole(paused.motion.last, motion):
            # Odometry that comes back tells the whole way of its silence, which counts only once.
            vars(self).update(vars(paused))
        if self.motion and _has_hole(self.motion.last, motion):
            self._pause(self.motion, random)
        if not self.particles.driven:
            self._predict(start, random)
            self._engage(motion, random)
        self.motion = (self.motion or self._input_from(motion)).after(motion)
        stride = min(max(self._moments().spread, _STRIDE / 3), _STRIDE)
        if self._stride(self.motion.pending) >= stride:
            self._predict(motion.t, random)
            self._resample(random)

    def notice_silence(self, t: float, random: Random) -> None:
        motion = self.motion
        if motion and t - motion.last.t > max(_LONGEST_STEP, 2 * motion.last.duration):
            self._pause(motion, random)

    def odometer(self, t: float) -> float:
        """How many metres the target has probably come. That is what renews a sensor's errors."""
        motion, roamed = self.motion, PACE * self.particles.usual_speed * self._since(t)
        if motion is None or motion.is_imu:
            return self._odometer + roamed
        # A stall shows only in readings that are weighed as those of a moving target.
        trust = min(self.particles.trust, 1 - motion.stall)
        # An unknown heading shows in how readings change, which a lasting error hardly disturbs.
        is_searching = self._moments().heading(0.0).variance > 1.0
        way = motion.way * (_SEARCH_FACTOR if is_searching else 1)
        return self._odometer + trust * way + (1 - trust) * roamed

    def estimate(self, t: float) -> tuple[Gaussian, Array]:
        """The position, and the velocity."""
        parameters = self._parameters
        wander = wander_model(self._since(t), parameters.speed, parameters.velocity_time)
        return self._moments().at(t, wander, self.motion)

    def heading(self) -> Heading | None:
        return self._moments().heading(self.motion.last.yaw) if self.motion else self.given_heading

    def _predict(self, t: float, random: Random) -> None:
        motion, elapsed, way = self.motion, self._since(t), self.odometer(t) - self._odometer
        self._t, self._odometer = self._t if t < self._t else t, self._odometer + way
        if motion and elapsed and self.particles.driven:
            self._switch(motion, elapsed, random)
        else:
            self.particles = replace(self.particles, states=self.particles.states.copy())
        particles = self.particles
        (driven, free), weights = particles.modes, particles.weights.copy()
        if motion and motion.pending:
            weights[driven] *= self._drive(driven, motion.pending, motion.last, random)
            self.motion = replace(motion, pending=None)
        most = 1 if self._is_trusted else 20
        steps = min(math.ceil(elapsed / _LONGEST_STEP - 0.1), most) or int(elapsed > 0)
        gaits = particles.gaits[:, free]
        for _ in range(steps):
            moves = models.wander(gaits, elapsed / steps, self._parameters, random)
            stopped, open_axes = self._move(free, moves)
            gaits[:-1, stopped] *= np.where(open_axes, 1.0, -1.0)
        if motion and (unseen := elapsed * (1 - particles.trust) ** 2):
            # Only while the input is in real doubt, or each stop would cost some of the heading.
            self._refit(free, models.turned_unseen(particles.rig[:, free], unseen, random))
        weights *= self._context.ground.weight(particles.positions.T, self.floor, self.unknown, way)
        self.particles = replace(particles, weights=weights / weights.sum() + 1e-300)

    def _weigh(self, measurement: Measurement, t: float, power: float, lever: complex) -> float:
        """w ← w p(z | x)^power, at the place where the sensor was when it took its reading."""
        particles, motion, kind = self.particles, self.motion, type(measurement)
        (driven, free), size, lag = particles.modes, particles.size, measurement.lag
        places, frames, self._lever = particles.positions.copy(), None, lever
        places[:, free] -= lag * particles.velocities[:, free]
        if motion:
            frames = frames_of(particles.rig)
            if motion.is_imu:
                places[:, driven] += (t - lag - motion.last.t) * particles.velocities[:, driven]
            elif since := motion.since(t - lag):
                places[:, driven] -= planar(frames[driven] * since, size)
            places += self._arms(particles.rig)
        states = States(places.T, self.floor, frames, particles.biases.get(kind))
        fit, biases = measurement.log_likelihood(states)
        prior = np.log(particles.weights)
        scores = power * fit
        if motion and particles.driven and power < motion.stall:
            # The reading is news only if the odometry has stalled, so it judges the modes and
            # leaves a robot that stands where it is.
            own = prior[driven] - math.log(particles.trust)
            scores[driven] = softmax(own + scores[driven])[1]
        kept = particles.biases if biases is None else {**particles.biases, kind: biases}
        self.particles = replace(particles, weights=softmax(prior + scores)[0], biases=kept)
        return float(softmax(prior + fit)[1])

    def _resample(self, random: Random) -> None:
        particles, usual = self.particles, self._parameters.particles
        counts = [0, usual]
        if particles.driven and (heading := self.heading()):
            counts[0] = usual * (_SEARCH_FACTOR if heading.variance > FOUND_HEADING else 1)
            counts[1] //= _SEARCH_FACTOR if self._is_trusted else 1
        self.particles, (has_copies, _) = particles.resampled(counts, random)
        if has_copies:
            self._part_copies(random)

    def _part_copies(self, random: Random) -> None:
        """The shrunk kernel of Liu and West (2001), with the particles' own spread as its noise."""
        part = self.particles.modes[0]
        states, rig = self.particles.states[:, part], self.particles.rig[:, part]
        middle = cmath.phase(frames_of(rig).sum())
        rig[ANGLE] -= math.tau * np.rint((rig[ANGLE] - middle) / math.tau)
        centred, arms, size = states.copy(), self._arms(rig), self.particles.size
        centred[:size] += arms
        centred -= centred.mean(axis=1, keepdims=True)
        nudges = _KERNEL_WIDTH * centred.take(random.permutation(part.stop), axis=1)
        nudges -= (1 - math.sqrt(1 - _KERNEL_WIDTH**2)) * centred
        nudges[:size] += arms - self._arms(rig + nudges[-len(rig) :])
        if walls := self._context.ground.walls(self.floor):
            nudges[:, walls.crossed(states[:2].T, (states[:2] + nudges[:2]).T)] = 0.0
        states += nudges

    def _switch(self, motion: MotionInput, elapsed: float, random: Random) -> None:
        """Input that stands still can't fail, so a parked robot stays. But it may have stalled."""
        is_still = motion.last.stationary and not motion.is_imu
        rate = _STALL_RATE * motion.stall / (1 + motion.stops) if is_still else 1 / _TIME_TO_FAIL
        shares = (-math.expm1(-rate * elapsed), -math.expm1(-elapsed / _TIME_TO_RETURN))
        self.particles, (returned, freed) = self.particles.switched(*shares, random)
        self._release(freed, random)
        # The input may have been wrong because its calibration was.
        if len(doubted := returned[::2]):
            rigs = models.new_rigs(motion.last, self._context, len(doubted), random)
            self.particles.rig[ANGLE + 1 :, doubted] = rigs[ANGLE + 1 :]

    def _release(self, freed: Array, random: Random) -> None:
        self.particles.gaits[:, freed] = models.new_gaits(
            np.full(len(freed), self._parameters.speed), self.particles.size, random
        )

    def _pause(self, motion: MotionInput, random: Random) -> None:
        """Without motion input, every particle is free."""
        if self.particles.driven:
            self._before_pause = copy(self)
            self._predict(motion.last.t, random)
            particles, count = self.particles, self._parameters.particles
            picks = particles.draw(slice(0, len(particles)), count, random)
            self.particles = particles.take(picks, np.ones(count), 0)
            self._release(np.flatnonzero(picks < particles.driven), random)

    def _engage(self, motion: Motion, random: Random) -> None:
        """Motion input begins, or comes back: both modes start from the free particles."""
        particles, usual, heading = self.particles, self._parameters.particles, self.heading()
        counts = (usual * _SEARCH_FACTOR, usual)
        picks = np.concatenate([particles.draw(particles.modes[1], n, random) for n in counts])
        weights = np.repeat(np.array([1 - self._doubt, self._doubt]) / counts, counts)
        particles = particles.take(picks, weights, counts[0])
        if not self.motion or self.motion.last.source != motion.source:
            rig = models.new_rigs(motion, self._context, len(picks), random)
            yaw, positions = motion.yaw - motion.yaw_change, particles.positions
            if heading:
                rig[ANGLE] = random.normal(heading.yaw - yaw, heading.variance**0.5, len(picks))
            if not self.motion:
                lever = self._lever * cmath.rect(1.0, yaw)
                positions = positions - planar(frames_of(rig) * lever, particles.size)
            particles = replace(particles, states=np.vstack([positions, particles.gaits, rig]))
        self.particles, self.motion, self._before_pause = particles, self._input_from(motion), None
        self._resample(random)

    def _input_from(self, motion: Motion) -> MotionInput:
        return MotionInput(self._parameters.velocity_time, motion)

    def _drive(self, part: slice, pending: Motion, last: Motion, random: Random) -> Array:
        """Gives the factor on each particle's weight."""
        particles, way, factors = self.particles, self._stride(pending), np.ones(part.stop)
        if way or pending.yaw_change:
            model = models.accelerate if pending.source == "imu" else models.drive
            velocities, rig = particles.velocities[:, part], particles.rig[:, part]
            moves = model(velocities, rig, pending, self._parameters, random)
            if way > 2 * _STRIDE and last.duration > 2 * _LONGEST_STEP:
                # So long a motion may have led round a corner.
                particles.positions[:, part] += moves
            else:
                factors[self._move(part, moves)[0]] = _AT_A_WALL ** min(way / _STRIDE, 1.0)
        return factors

    def _move(self, part: slice, moves: Array) -> tuple[Array, Array]:
        """Gives the particles that met a wall, and the axes along which each could still slide."""
        positions = self.particles.positions[:, part]
        stopped, open_axes = np.zeros(0, np.intp), np.zeros((0, len(moves)), bool)
        if walls := self._context.ground.walls(self.floor):
            stopped, open_axes = walls.slide(positions.T, moves.T)
            moves[:, stopped] *= open_axes.T
        positions += moves
        return stopped, open_axes.T

    @property
    def _is_trusted(self) -> bool:
        """The free mode then only stands by, and is spared particles and steps."""
        return self.particles.trust > 1 - 1 / _SEARCH_FACTOR

    def _refit(self, which: Array | slice, rigs: Array) -> None:
        """Readings pin the antenna down, so a heading changes about that and not about the base."""
        particles = self.particles
        particles.positions[:, which] += self._arms(particles.rig[:, which]) - self._arms(rigs)
        particles.rig[:, which] = rigs

    def _arms(self, rigs: Array) -> Array | float:
        """From the base to the antenna, on the map."""
        if not (self._lever and self.motion):
            return 0.0
        lever = self._lever * cmath.rect(1.0, self.motion.last.yaw)
        return planar(frames_of(rigs) * lever, self.particles.size)

    def _stride(self, motion: Motion | None) -> float:
        if motion and motion.source == "imu":
            return PACE * self._parameters.speed * motion.duration
        return abs(step_of(motion))

    def _since(self, t: float) -> float:
        return t - self._t if t > self._t else 0.0

    def _moments(self) -> Belief:
        if self._belief.particles is not self.particles:
            self._belief = Belief(self.particles)
        return self._belief


def _has_hole(first: Motion, second: Motion) -> bool:
    hole = second.t - second.duration - first.t
    return first.source != second.source or hole > first.duration / 2 + 0.05
