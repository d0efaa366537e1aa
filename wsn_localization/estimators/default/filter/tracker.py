"""Turns one target's inputs into poses: starts its filter, feeds it, and reports what it holds."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from operator import itemgetter

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, Hypotheses, Motion, Pose
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.stage import Stamped
from wsn_localization.estimators.default.filter.belief import FOUND_HEADING, Heading
from wsn_localization.estimators.default.filter.context import Context
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.hypotheses import two_modes
from wsn_localization.estimators.default.filter.motion import DRIFT, SCALE
from wsn_localization.estimators.default.filter.particle_filter import ParticleFilter
from wsn_localization.estimators.default.filter.particles import Random
from wsn_localization.estimators.default.filter.surprise import (
    LOST_SURPRISE,
    OPEN_MIND,
    accumulate_surprise,
)
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensors
from wsn_localization.inertial.extrapolation import extrapolated
from wsn_localization.models.gaussians import Gaussian, blend, scatter
from wsn_localization.models.persistence import Novelty


class FusionTracker:
    def __init__(self, context: Context, sensors: Sensors) -> None:
        self._context, self._sensors = context, sensors
        self._steps = 0
        self._motion: Motion | None = None
        self._filter: ParticleFilter | None = None
        self._forget()

    def update(self, value: Stamped) -> list[Pose | Hypotheses]:
        # Seeded by the count of inputs, so that a rewind or a replay draws the same numbers.
        self._steps += 1
        random = Random(np.random.SFC64([self._context.parameters.seed, self._steps]))
        self._filter = copy(self._filter)
        if isinstance(value, Start):
            self._start(value, random)
            return []
        if isinstance(value, Motion):
            self._motion = value
            if self._filter:
                self._filter.follow(value, random)
        elif not self._measure(value, random) and not isinstance(value, Fix | Tick):
            return []
        if self._filter is None:
            return []
        pose = extrapolated(self._pose(self._filter, value), self._motion)
        walls = self._context.ground.walls(pose.floor)
        if walls and pose.basis and walls.crossed(pose.basis.position[None], pose.position[None]):
            pose.position = pose.basis.position
        modes = self._modes(self._filter, value, random) if isinstance(value, Fix) else None
        return [modes, pose] if modes else [pose]

    @property
    def lost(self) -> bool:
        if (own := self._filter) is None or self._surprise > LOST_SURPRISE / 2:
            return True
        return self._doubt(own) > 0.5

    def warnings(self) -> list[str]:
        warnings = [warning for sensor in self._sensors.values() for warning in sensor.warnings()]
        own = self._filter
        is_doubted = own and own.motion and 0 < own.particles.trust < 0.01
        if is_doubted and self._motion and self._motion.source == "odometry":
            warnings.append("the odometry disagrees with the readings, and is set aside")
        return warnings

    def facts(self) -> dict[str, str]:
        facts = {key: fact for each in self._sensors.values() for key, fact in each.facts().items()}
        if (own := self._filter) and own.motion:
            facts["trust in the motion input"] = f"{own.particles.trust:.2f}"
            if not own.motion.is_imu:
                rig = own.particles.rig @ own.particles.weights
                facts["scale of distances"] = f"{math.exp(rig[SCALE]):.3f}"
                facts["heading drift (rad/m)"] = f"{-rig[DRIFT]:.3f}"
        return facts

    def _forget(self) -> None:
        self._filter = None
        self._floor = FloorVote()
        # The time and the odometer at each sensor's last measurement, and what it has told.
        self._measured: Mapping[type, tuple[float, float, Novelty]] = {}
        self._surprise = 0.0
        # For each sensor that guesses: its guess's variance, and its map's misplacement.
        self._maps: Mapping[type, tuple[float, Array]] = {}
        self._placed = math.inf
        self._guess: Gaussian | None = None

    def _start(self, start: Start, random: Random) -> None:
        size, before, floor = self._context.dimensions, self._filter, self._floor.floor
        self._forget()
        if start.position is None:
            return
        given = min(size, len(start.position))
        position = before.estimate(start.t)[0].mean if before else np.zeros(size)
        position[:given] = start.position[:given]
        # A height that was not given stays open.
        covariance = np.diag([0.0] * given + [4.0] * (size - given))
        if start.covariance is not None:
            given = min(given, len(start.covariance))
            covariance[:given, :given] = start.covariance[:given, :given]
        points = scatter(Gaussian(position, covariance), self._context.parameters.particles, random)
        self._filter = ParticleFilter(self._context, points.T, random, is_start=True)
        if start.yaw is not None:
            self._filter.given_heading = Heading(start.yaw, max(start.yaw_variance, 0.0))
        self._floor, self._filter.floor = FloorVote(floor), floor

    def _begin(self, guess: Gaussian, measurement: Measurement, random: Random) -> ParticleFilter:
        self._forget()
        context, wide = self._context, Gaussian(guess.mean, OPEN_MIND * guess.covariance)
        points = scatter(wide, 4 * context.parameters.particles, random)
        weights = context.ground.weight(points, measurement.floor, measurement.unknown or 0.0)
        points = random.choice(points, len(points), p=weights / weights.sum())
        return ParticleFilter(context, points.T, random)

    def _measure(self, value: Stamped, random: Random) -> bool:
        """Says whether the value places the target."""
        kind, t, own = type(value), value.t, self._filter
        if own:
            own.notice_silence(t, random)
        if kind not in self._sensors or (own and isinstance(value, Fix) and value.stale):
            return False
        odometer = self._measured[kind][1] if kind in self._measured else -math.inf
        way = max(own.odometer(t) - odometer, 0.0) if own else math.inf
        measurement = self._sensors[kind].measure(value, way)
        if measurement is None or (measurement.needs_heading and not (own and own.motion)):
            return False
        # A track that nothing carried across unknown ground knows nothing when the target is back.
        is_known = measurement.unknown is not None and measurement.unknown < 0.5
        if own is None or self._surprise > LOST_SURPRISE or (is_known and self._doubt(own) > 0.5):
            if (guess := measurement.guess) is None:
                return False
            own, way = self._begin(guess, measurement, random), 0.0
            self._filter = own
        self._weigh(own, measurement, value, way, random)
        return not measurement.needs_heading

    def _weigh(
        self,
        own: ParticleFilter,
        measurement: Measurement,
        value: Stamped,
        way: float,
        random: Random,
    ) -> None:
        kind, t, context, guess = type(value), value.t, self._context, measurement.guess
        then, _, told = self._measured.get(kind, (-math.inf, 0.0, Novelty()))
        worth, told = measurement.persistence.worth(told, way, t - then)
        self._measured = {**self._measured, kind: (t, own.odometer(t), told)}
        belief = 1 - (measurement.unknown or 0.0)
        if measurement.unknown is not None:
            own.unknown, self._guess = measurement.unknown, guess
        if measurement.floor is not None and guess:
            vote = (measurement.floor, t - then, belief, guess.mean, context.ground)
            self._floor = self._floor.counting(*vote)
            own.floor = self._floor.floor
        power = float(worth) * belief
        lever = complex(*context.parameters.antenna) or context.antennas.get(kind, 0j)
        lever = 0j if value.target else lever
        log_evidence = own.update(measurement, t, power, lever, random)
        if (best := measurement.best()) is not None:
            self._surprise = float(accumulate_surprise(self._surprise, best - log_evidence))
        if guess:
            misplacement = measurement.misplacement(own.estimate(t)[0].mean, own.floor)
            self._maps = {**self._maps, kind: (guess.covariance.trace(), misplacement)}
        if not measurement.needs_heading:
            self._placed = t
        if learned := measurement.learned():
            self._sensors = {**self._sensors, kind: learned}

    def _doubt(self, own: ParticleFilter) -> float:
        """The probability that the target is somewhere unknown. Odometry or steps whose heading
        is found carry a track across such ground."""
        heading = own.heading() if own.unknown and own.motion and not own.motion.is_imu else None
        is_carried = heading and heading.variance < FOUND_HEADING
        return own.unknown * (1 - own.particles.trust if is_carried else 1.0)

    def _misplacement(self) -> Array:
        """The track lies on the map of the sharpest sensor."""
        least = 1e-4 * np.eye(self._context.dimensions)
        return min(self._maps.values(), key=itemgetter(0))[1] + least if self._maps else least

    def _pose(self, own: ParticleFilter, value: Stamped) -> Pose:
        ((position, covariance), velocity), heading = own.estimate(value.t), own.heading()
        covariance = covariance + self._misplacement()
        doubt = self._doubt(own)
        if doubt and self._guess:
            covariance = blend(self._guess, Gaussian(position, covariance), doubt).covariance
        return Pose(
            value.t,
            position,
            covariance,
            value.target,
            heading.yaw if heading else None,
            heading.variance if heading else None,
            velocity,
            self._floor.floor,
            self.lost or value.t - self._placed > self._context.lost_after,
        )

    def _modes(self, own: ParticleFilter, value: Stamped, random: Random) -> Hypotheses | None:
        particles, blur = own.particles, self._misplacement()
        if own.estimate(value.t)[0].covariance.trace() < blur.trace() / particles.size:
            return None
        picks = particles.draw(slice(0, len(particles)), 200, random)
        if (mixture := two_modes(particles.positions[:, picks].T, blur)) is None:
            return None
        covariances = mixture.covariances + blur
        return Hypotheses(value.t, replace(mixture, covariances=covariances), target=value.target)
