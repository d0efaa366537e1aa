"""One target's filter: motion predicts, and each measurement weighs and resamples."""

import math
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.estimates import Fix, Hypotheses, Motion, Pose
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.stage import Stamped
from wsn_localization.estimators.default.filter.belief import (
    Belief,
    Context,
    Heading,
    Place,
    Random,
)
from wsn_localization.estimators.default.filter.caveats import Caveats
from wsn_localization.estimators.default.filter.constant_velocity import ConstantVelocityFilter
from wsn_localization.estimators.default.filter.floors import FloorVote
from wsn_localization.estimators.default.filter.humps import two_humps
from wsn_localization.estimators.default.filter.modes import Modes
from wsn_localization.estimators.default.filter.weighing import LOST_SURPRISE, accumulate_surprise
from wsn_localization.estimators.default.sensors.measurement import Measurement, Sensors
from wsn_localization.inertial.extrapolation import extrapolated
from wsn_localization.models.gaussians import Gaussian

# The probability that the motion input is right, from a known start.
_STARTED_TRUST = 0.998
# The time parked is forgotten over this many metres.
_PARKING_LENGTH = 0.2
# A sensor's first measurement is taken to come this many seconds and metres after its last.
_LONG_AGO = 1e6
_HUMP_POINTS = 200


class FusionTracker:
    def __init__(self, context: Context, sensors: Sensors) -> None:
        self._context, self._sensors = context, sensors
        self._steps = 0
        self._motion: Motion | None = None
        self._forget()

    def update(self, value: Stamped) -> list[Pose | Hypotheses]:
        # Seeded by the count of inputs, so that a rewind or a replay draws the same numbers.
        self._steps += 1
        random = np.random.Generator(np.random.SFC64(self._steps))
        if isinstance(value, Start):
            self._start(value, random)
            return []
        if isinstance(value, Motion):
            self._motion = value
            self._predict(value, random)
        elif not self._measure(value, random) and not isinstance(value, Fix | Tick):
            return []
        if self._modes is None:
            return []
        belief = self._modes.belief(value.t)
        pose = extrapolated(self._pose(self._modes, belief, value), self._motion)
        humps = self._humps(self._modes, belief, value, random) if isinstance(value, Fix) else None
        return [humps, pose] if humps else [pose]

    @property
    def lost(self) -> bool:
        if self._modes is None or self._surprise > LOST_SURPRISE / 2:
            return True
        return self._caveats.doubt(self._modes.steadiness) > 0.5

    def warnings(self) -> list[str]:
        warnings = [warning for sensor in self._sensors.values() for warning in sensor.warnings()]
        modes = self._modes
        is_doubted = modes is not None and 0 < modes.weight < 0.01
        if is_doubted and modes and modes.driven and modes.driven.last.source == "odometry":
            warnings.append("the odometry disagrees with the readings, and is set aside")
        return warnings

    def facts(self) -> dict[str, str]:
        facts = {key: fact for each in self._sensors.values() for key, fact in each.facts().items()}
        if self._modes is not None and self._modes.driven is not None:
            facts["trust in the motion input"] = f"{self._modes.weight:.2f}"
            facts |= self._modes.driven.facts()
        return facts

    def _forget(self) -> None:
        self._modes: Modes | None = None
        self._floor, self._place = FloorVote(), Place(self._context.ground)
        self._caveats = Caveats()
        # The time and the odometer at each sensor's last measurement.
        self._measured: Mapping[type, tuple[float, float]] = {}
        self._odometer = self._surprise = self._parked = 0.0

    def _start(self, start: Start, random: Random) -> None:
        known = None if self._modes is None else self._modes.unaided.state.mean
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
        unaided = ConstantVelocityFilter.at_rest(self._context, here, random)
        heading = None if start.yaw is None else Heading(start.yaw, max(start.yaw_variance, 0.0))
        self._modes = Modes(unaided, trust=_STARTED_TRUST, heading=heading)
        self._floor, self._place = FloorVote(floor), Place(self._context.ground, floor)

    def _predict(self, motion: Motion, random: Random) -> None:
        if self._modes is None:
            return
        self._modes = self._modes.predict(motion, self._place, random)
        if motion.source != "imu":
            way = math.hypot(*motion.displacement[:2])
        else:
            way = 0.0 if motion.stationary else self._context.parameters.speed * motion.duration
        self._odometer += way
        self._parked = (self._parked + motion.duration) * math.exp(-way / _PARKING_LENGTH)

    def _measure(self, value: Stamped, random: Random) -> bool:
        """Says whether the value places the target."""
        kind, t = type(value), value.t
        modes = self._modes = self._modes and self._modes.at(t, self._place, random)
        if kind not in self._sensors or (modes and isinstance(value, Fix) and value.stale):
            return False
        then, odometer = self._measured.get(kind, (t - _LONG_AGO, -_LONG_AGO))
        trust, roamed = modes.weight if modes else 0.0, self._context.parameters.speed * (t - then)
        way = trust * (self._odometer - odometer) + (1 - trust) * roamed
        measurement = self._sensors[kind].measure(value, way)
        if measurement is None:
            return False
        if modes is None or self._surprise > LOST_SURPRISE:
            self._begin(measurement, t, random)
        else:
            exponent = measurement.persistence.tempering(t - then, way, trust * self._parked)
            tempering = float(exponent)
            self._note(measurement, t, tempering)
            self._modes, surprise = modes.update(measurement, t, tempering, self._place, random)
            if measurement.lasting is not None:
                self._surprise = float(accumulate_surprise(self._surprise, surprise))
        self._measured = {**self._measured, kind: (t, self._odometer)}
        now = self._modes
        estimate = None if now is None else lambda: now.belief(t).position
        if learned := measurement.learned(estimate, self._floor.floor):
            self._sensors = {**self._sensors, kind: learned}
        return measurement.lasting is not None

    def _begin(self, measurement: Measurement, t: float, random: Random) -> None:
        if (guess := measurement.guess()) is not None:
            self._forget()
            self._note(measurement, t, 1.0)
            self._modes = Modes(
                ConstantVelocityFilter.from_guess(
                    self._context, measurement, guess, t, self._place, random
                )
            )

    def _note(self, measurement: Measurement, t: float, tempering: float) -> None:
        """Keeps what a measurement says of the floor, the ground and its own lasting error."""
        ground, unknown = self._context.ground, measurement.unknown
        self._caveats = self._caveats.noting(measurement, t, tempering)
        if measurement.floor is not None and (guess := measurement.guess()):
            weight = tempering * (1 - (unknown or 0.0))
            self._floor = self._floor.counting(measurement.floor, weight, guess.mean, ground)
        unsurveyed = self._place.unsurveyed if unknown is None else unknown
        self._place = Place(ground, self._floor.floor, unsurveyed)

    def _pose(self, modes: Modes, belief: Belief, value: Stamped) -> Pose:
        position, velocity, heading = belief
        return Pose(
            value.t,
            position.mean,
            self._caveats.covariance(position, modes.steadiness),
            value.target,
            heading.yaw if heading else None,
            heading.variance if heading else None,
            velocity,
            self._floor.floor,
            self.lost or self._caveats.silence(value.t) > self._context.lost_after,
        )

    def _humps(
        self, modes: Modes, belief: Belief, value: Stamped, random: Random
    ) -> Hypotheses | None:
        size = self._context.dimensions
        blur = self._caveats.widened(np.zeros((size, size)), modes.steadiness)
        if belief.position.covariance.trace() < blur.trace() / size:
            return None
        mixture = two_humps(modes.draw(_HUMP_POINTS, random), blur)
        if mixture is None:
            return None
        mixture.covariances = self._caveats.widened(mixture.covariances, modes.steadiness)
        return Hypotheses(value.t, mixture, target=value.target)
