"""One target's filter: predict, weigh and resample, in two interacting modes.

In one mode the target does what its motion input says, and in the other it moves by itself. The
mode is a Markov chain, as in the interacting multiple model filter (Blom and Bar-Shalom, 1988).
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Fix, Hypotheses, Motion, Pose
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.stage import Stamped
from wsn_localization.estimators.default.filter.belief import (
    Belief,
    Context,
    DrivenFilter,
    Heading,
    Place,
    Random,
)
from wsn_localization.estimators.default.filter.constant_velocity import ConstantVelocityFilter
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.honesty import (
    LOST_SURPRISE,
    accumulate_surprise,
    power_of,
    widened,
)
from wsn_localization.estimators.default.filter.humps import two_humps
from wsn_localization.estimators.default.filter.odometry_filter import OdometryFilter
from wsn_localization.estimators.default.filter.strapdown import Strapdown
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensors
from wsn_localization.models.gaussians import Gaussian, blend

# The probability that the motion input is right: at first, and from a known start.
_FIRST_TRUST = {"imu": 0.3, "odometry": 0.9, "steps": 0.9}
_STARTED_TRUST = 0.998
_MOTION_TIMEOUT = 1.0
_PARKING_LENGTH = 0.2
_HUMP_POINTS = 200


class FusionTracker:
    def __init__(self, context: Context, sensors: Sensors) -> None:
        self._context, self._sensors = context, sensors
        self._steps = 0
        self._forget()

    def _forget(self) -> None:
        self._unaided: ConstantVelocityFilter | None = None
        self._driven: DrivenFilter | None = None
        self._is_coasting = False
        self._trust: float | None = None
        self._heading: Heading | None = None
        self._floor, self._place = FloorVote(), Place(self._context.ground)
        # The time and the odometer at each sensor's last measurement.
        self._measured: Mapping[type, tuple[float, float]] = {}
        self._lasting: Mapping[type, tuple[Array, float]] = {}
        self._guess: Gaussian | None = None
        self._placed_at = math.inf
        self._odometer = self._surprise = self._parked = self._still = 0.0

    @property
    def lost(self) -> bool:
        doubt = self._place.unsurveyed * (1 - self._steadiness)
        return self._unaided is None or self._surprise > LOST_SURPRISE / 2 or doubt > 0.5

    def warnings(self) -> list[str]:
        warnings = [warning for sensor in self._sensors.values() for warning in sensor.warnings()]
        is_odometry = self._driven is not None and self._driven.last.source == "odometry"
        if is_odometry and not self._is_coasting and self._weight < 0.01:
            warnings.append("the odometry disagrees with the readings, and is set aside")
        return warnings

    def facts(self) -> dict[str, str]:
        facts = {key: fact for each in self._sensors.values() for key, fact in each.facts().items()}
        if self._driven is not None:
            facts |= {"trust in the motion input": f"{self._weight:.2f}", **self._driven.facts()}
        return facts

    def update(self, value: Stamped) -> list[Pose | Hypotheses]:
        # Seeded by the count of inputs, so that a rewind or a replay draws the same numbers.
        self._steps += 1
        random = np.random.Generator(np.random.SFC64(self._steps + 0 * 10**6))
        if isinstance(value, Start):
            self._start(value, random)
            return []
        if isinstance(value, Motion):
            self._predict(value, random)
        else:
            self._coast_if_silent(value.t, random)
            if not (self._measure(value, random) or isinstance(value, Fix | Tick)):
                return []
        if self._unaided is None:
            return []
        pose = self._pose(self._unaided, value)
        humps = self._humps(self._unaided, value, random) if isinstance(value, Fix) else None
        return [humps, pose] if humps else [pose]

    def _start(self, start: Start, random: Random) -> None:
        known = None if self._unaided is None else self._unaided.state.mean
        floor = self._floor.floor
        self._forget()
        if start.position is None:
            return
        size = self._context.dimensions
        given = min(size, len(start.position))
        position = np.zeros(size) if known is None else np.array(known[:size])
        # A height that was not given stays open.
        covariance = np.diag([0.0] * given + [4.0] * (size - given))
        position[:given] = start.position[:given]
        if start.covariance is not None:
            given = min(given, len(start.covariance))
            covariance[:given, :given] = start.covariance[:given, :given]
        here = Gaussian(position, covariance)
        self._unaided = ConstantVelocityFilter.at_rest(self._context, here, random)
        if start.yaw is not None:
            self._heading = Heading(start.yaw, max(start.yaw_variance, 0.0))
        self._trust, self._floor = _STARTED_TRUST, FloorVote(floor)
        self._place = Place(self._context.ground, floor)

    def _predict(self, motion: Motion, random: Random) -> None:
        if self._unaided is None:
            return
        driven = self._driven
        if driven is not None:
            hole = motion.t - motion.duration - driven.last.t
            if motion.source != driven.last.source or (motion.source == "imu" and hole > 1.0):
                self._coast(driven, random)
                driven = None
            elif self._is_coasting and hole > 0:
                driven = driven.mixed(self._unaided, -math.expm1(-((hole / 4) ** 2)), random)
        if driven is None:
            kind = Strapdown if motion.source == "imu" else OdometryFilter
            driven = kind.from_unaided(self._context, self._unaided, motion, self._heading, random)
            self._trust = _FIRST_TRUST[motion.source] if self._trust is None else self._trust
        self._driven = driven.predict(motion, self._place, random)
        self._heading, self._is_coasting = None, False
        if motion.source != "imu":
            way = math.hypot(*motion.displacement[:2])
        else:
            way = 0.0 if motion.stationary else self._context.parameters.speed * motion.duration
        self._odometer += way
        self._still = self._still + motion.duration if motion.stationary else 0.0
        self._parked = (self._parked + motion.duration) * math.exp(-way / _PARKING_LENGTH)

    def _coast_if_silent(self, t: float, random: Random) -> None:
        driven = self._driven
        if driven is not None and t - driven.last.t > max(
            _MOTION_TIMEOUT, 2 * driven.last.duration
        ):
            self._coast(driven, random)

    def _coast(self, driven: DrivenFilter, random: Random) -> None:
        """The unaided filter goes on alone. The other waits, since odometry that comes back tells
        the whole way of its silence."""
        if self._is_coasting or self._unaided is None or self._trust is None:
            return
        unaided = self._unaided.predict(max(driven.last.t, self._unaided.t), self._place, random)
        self._unaided, self._is_coasting = unaided.mixed(driven, self._trust, random), True
        self._heading = driven.belief(driven.last.t).heading if self._trust > 0.5 else None

    def _measure(self, value: Stamped, random: Random) -> bool:
        """Says whether the value places the target."""
        kind, t = type(value), value.t
        if kind not in self._sensors or (isinstance(value, Fix) and value.stale and self._unaided):
            return False
        then, odometer = self._measured.get(kind, (-math.inf, -math.inf))
        way = self._odometer - odometer
        if self._unaided is not None:
            trust = self._weight
            roamed = (0 * self._unaided.speed + (1 - 0) * self._context.parameters.speed) * min(
                t - then, 1e6
            )
            way = trust * min(way, 1e6) + (1 - trust) * roamed
        measurement = self._sensors[kind].measure(value, way)
        if measurement is None:
            return False
        self._measured = {**self._measured, kind: (t, self._odometer)}
        if self._unaided is None or self._surprise > LOST_SURPRISE:
            self._begin(measurement, kind, t, random)
        else:
            tempering = float(
                measurement.persistence.tempering(t - then, way, self._parked * trust)
            )
            self._note(measurement, kind, t, tempering)
            self._weigh(self._unaided, measurement, t, tempering, random)
        estimate = self._unaided and partial(self._position, self._unaided, t)
        if learned := measurement.learned(estimate, self._floor.floor):
            self._sensors = {**self._sensors, kind: learned}
        return measurement.lasting is not None

    def _begin(self, measurement: Measurement, kind: type, t: float, random: Random) -> None:
        if (guess := measurement.guess()) is not None:
            self._forget()
            self._measured = {kind: (t, 0.0)}
            self._note(measurement, kind, t, 1.0)
            self._unaided = ConstantVelocityFilter.from_guess(
                self._context, measurement, guess, t, self._place, random
            )

    def _note(self, measurement: Measurement, kind: type, t: float, tempering: float) -> None:
        """Keeps what a measurement says of the floor, the ground and its own lasting error."""
        if measurement.lasting is None:
            return
        self._placed_at = t
        lasting = measurement.lasting * measurement.lasting_share_in_motion**self._steadiness
        known = self._lasting[kind][0] if kind in self._lasting else lasting
        share = 0.3 * tempering
        self._lasting = {
            **self._lasting,
            kind: (known + share * (lasting - known), measurement.sharpness),
        }
        if measurement.floor is not None and (guess := measurement.guess()):
            weight = tempering * (1 - (measurement.unknown or 0.0)) + 1e-3
            self._floor = self._floor.counting(
                measurement.floor, weight, guess.mean, self._context.ground
            )
        if measurement.unknown is not None:
            self._guess = measurement.guess()
            self._place = Place(self._context.ground, self._floor.floor, measurement.unknown)

    def _weigh(
        self, unaided: ConstantVelocityFilter, measurement: Measurement, t: float,
        tempering: float, random: Random,
    ) -> None:  # fmt: skip
        place, driven, trust = self._place, self._driven, self._trust
        eager = float(power_of(tempering, measurement.sharpness, 0.0, measurement.unknown or 0.0))
        if driven is None or trust is None or self._is_coasting:
            if not measurement.needs_heading:
                unaided = unaided.predict(t, place, random)
                self._unaided, verdict = unaided.update(measurement, eager, eager, place, random)
                self._surprise = float(accumulate_surprise(self._surprise, verdict.surprise))
            return
        power = float(
            power_of(
                tempering, measurement.sharpness, driven.steadiness, measurement.unknown or 0.0
            )
        )
        if measurement.needs_heading:
            self._driven = driven.update(measurement, t, power, power, place, random)[0]
            return
        elapsed = t - unaided.t if t > unaided.t else 0.0
        unaided = unaided.predict(t, place, random)
        rate, back, judged_at, own = 1 / 3000.0, 30.0, power, eager ** (1 - trust) * power**trust
        if self._still > 1.5 and driven.last.source != "imu":
            rate += 0.2 * math.exp(-self._still / 5.0)
            judged_at, own = power * (eager / power) ** 0.3, eager
            back = 30.0
        fails = trust * -math.expm1(-rate * elapsed)
        returns = (1 - trust) * -math.expm1(-elapsed / back)
        trust += returns - fails
        unaided, driven = (
            unaided.mixed(driven, fails / (1 - trust), random),
            driven.mixed(unaided, returns / trust, random),
        )
        self._unaided, alone = unaided.update(measurement, own, judged_at, place, random)
        self._driven, aided = driven.update(measurement, t, power, judged_at, place, random)
        odds = math.log(trust / (1 - trust)) + aided.log_evidence - alone.log_evidence
        self._trust = 1 / (1 + math.exp(-min(max(odds, -12.0), 12.0)))
        surprise = min(aided.surprise, alone.surprise)
        self._surprise = float(accumulate_surprise(self._surprise, surprise))

    @property
    def _weight(self) -> float:
        """The probability that the target follows its motion input."""
        return 0.0 if self._driven is None or self._is_coasting else self._trust or 0.0

    @property
    def _steadiness(self) -> float:
        return 0.0 if self._driven is None else self._weight * self._driven.steadiness

    def _position(self, unaided: ConstantVelocityFilter, t: float) -> Gaussian:
        return self._belief(unaided, t).position

    def _belief(self, unaided: ConstantVelocityFilter, t: float) -> Belief:
        weight = self._weight
        if self._driven is None or not weight:
            return unaided.belief(t)._replace(heading=self._heading)
        aided = self._driven.belief(t)
        if weight > 0.995:
            return aided
        alone = unaided.belief(t)
        velocity = weight * aided.velocity + (1 - weight) * alone.velocity
        return Belief(blend(aided.position, alone.position, weight), velocity, aided.heading)

    def _humps(
        self, unaided: ConstantVelocityFilter, value: Stamped, random: Random
    ) -> Hypotheses | None:
        aided = round(self._weight * _HUMP_POINTS)
        parts = [unaided.draw(_HUMP_POINTS - aided, random)] if aided < _HUMP_POINTS else []
        if self._driven is not None and aided:
            parts.append(self._driven.draw(aided, random)[0])
        points, (lasting, sharpness) = np.vstack(parts), self._least_lasting
        mixture = two_humps(points, lasting)
        if mixture is None:
            return None
        mixture.covariances = widened(mixture.covariances, lasting, sharpness, self._steadiness)
        return Hypotheses(value.t, mixture, target=value.target)

    @property
    def _least_lasting(self) -> tuple[Array, float]:
        """The best sensor sets the limit to what averaging can reach."""
        size = self._context.dimensions
        return min(
            self._lasting.values(),
            key=lambda each: np.trace(each[0]),
            default=(np.zeros((size, size)), 1.0),
        )

    def _pose(self, unaided: ConstantVelocityFilter, value: Stamped) -> Pose:
        position, velocity, heading = self._belief(unaided, value.t)
        steadiness = self._steadiness
        lasting, sharpness = self._least_lasting
        position = Gaussian(
            position.mean, widened(position.covariance, lasting, sharpness, steadiness)
        )
        if self._guess is not None and (doubt := self._place.unsurveyed * (1 - steadiness)) > 0.01:
            position = Gaussian(position.mean, blend(self._guess, position, doubt).covariance)
        is_silent = value.t - self._placed_at > self._context.lost_after
        return Pose(
            value.t,
            *position,
            value.target,
            heading.yaw if heading else None,
            heading.variance if heading else None,
            velocity,
            self._floor.floor,
            self.lost or is_silent,
        )
