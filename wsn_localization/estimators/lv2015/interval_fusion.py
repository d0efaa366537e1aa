"""Interval fusion: the box from motion cut down by the box from fingerprints (Lv 2015, III.3)."""

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.estimates import Bounds, Box, Fix, Motion, Pose
from wsn_localization.core.inputs import Tick
from wsn_localization.estimators.lv2015.tracker import ThesisParameters, ThesisTracker
from wsn_localization.models.intervals import Interval

# Keeps the covariance of a box of no width invertible: a millimetre, squared.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, slots=True)
class _Leg:
    """Since the last fix: where it began, and what acceleration alone has added."""

    origin: Interval
    seconds: float
    displacement: Interval
    velocity_change: Interval


class ThesisInterval(ThesisTracker[Pose | Box]):
    """Gives a Box and, with `gives_poses`, its centre as the Pose.

    Motion moves the box: [x] += [v] * dt + [displacement] (III.12 to III.16). A fix then cuts it
    down: [x] = [x] & [fix] (III.38).
    """

    def __init__(
        self,
        dimensions: int,
        parameters: ThesisParameters,
        dead_reckoning: bool = False,
        gives_poses: bool = False,
    ) -> None:
        super().__init__(dimensions, parameters, dead_reckoning)
        self._gives_poses = gives_poses
        self._still = Interval.of(np.zeros(dimensions))
        self._top_speed = parameters.sigmas * parameters.speed
        self._any_velocity = Interval.around(np.zeros(dimensions), self._top_speed)
        self._box = self._velocity = self._still
        self._velocity_variance = 0.0  # for motion_bounds = displacement (III.24)
        self._leg: _Leg | None = None
        self._predicted: Interval | None = None  # the motion box that the newest fix met
        self._lost = False

    def _begin_at_rest(self, position: Array, covariance: Array) -> None:
        self._box = Interval.around(
            position, self._parameters.sigmas * covariance.diagonal() ** 0.5
        )
        self._velocity, self._velocity_variance = self._still, 0.0
        self._predicted, self._lost = None, False
        self._begin_leg()

    def _begin_at_fix(self, fix: Fix) -> None:
        self._box = self._predicted = self._fingerprint(fix)
        self._forget_velocity()

    def _coast(self, seconds: float) -> None:
        if seconds:
            self._box += self._any_velocity * seconds
            self._forget_velocity()

    def _move(self, motion: Motion, seconds: float) -> None:
        sigmas = self._parameters.sigmas
        if motion.source != "imu":
            error = sigmas * self._parameters.travel_error * np.linalg.norm(motion.displacement)
            self._box += self._in_map(motion.displacement, float(error))
            self._forget_velocity()
            return
        position_variance, _, velocity_variance = motion.noise
        bound = sigmas * self._parameters.acceleration_bias
        if self._parameters.motion_bounds == "acceleration":
            bound += sigmas * math.sqrt(velocity_variance) / max(motion.duration, 1e-9)  # III.11
            spread = 0.0
        else:  # III.26, III.27 and III.32
            spread = sigmas * math.sqrt(self._velocity_variance * seconds**2 + position_variance)
            self._velocity_variance += velocity_variance
        displacement = self._in_map(motion.displacement, spread + bound * motion.position_gain)
        change = self._in_map(motion.velocity_change, bound * motion.duration)
        self._box += self._velocity * seconds + displacement  # III.12, III.14, III.15, III.23
        self._velocity += change  # III.13, III.16
        if (leg := self._leg) is not None:
            displacement += leg.displacement + leg.velocity_change * seconds
            change += leg.velocity_change
            self._leg = _Leg(leg.origin, leg.seconds + seconds, displacement, change)
        radius = self._velocity.width.max() / 2 + sigmas * math.sqrt(self._velocity_variance)
        if radius > self._top_speed:
            self._forget_velocity()

    def _correct(self, fix: Fix, ahead: float) -> None:
        self._predicted = self._at(ahead)
        fingerprint = self._fingerprint(fix)
        if ahead:
            fingerprint -= self._velocity * ahead
        both = fingerprint & self._box  # III.38
        self._lost = bool(both.empty.any())
        if not self._lost:
            self._box = both
            self._contract_velocity()
        else:
            self._box = (
                fingerprint | self._box if self._parameters.on_empty == "hull" else fingerprint
            )
        self._begin_leg()

    def _contract_velocity(self) -> None:
        """III.19 to III.21, over all the motion since the fix before."""
        if (leg := self._leg) is not None and leg.seconds:
            then = (self._box - leg.origin - leg.displacement) / leg.seconds
            velocity = self._velocity & (then + leg.velocity_change)
            if not velocity.empty.any():
                self._velocity = velocity

    def _outputs(self, cause: Motion | Fix | Tick, ahead: float) -> list[Pose | Box]:
        now = self._at(ahead)
        box = Box(cause.t, _bounds(now), cause.target, floor=self._floor)
        predicted, self._predicted = self._predicted, None
        if isinstance(cause, Fix) and predicted is not None:
            box.fingerprint = _bounds(self._fingerprint(cause))
            box.motion = None if predicted is self._box else _bounds(predicted)
        else:
            box.motion = box.bounds
        if not self._gives_poses:
            return [box]
        covariance = np.diag(now.width**2 / 12 + _LEAST_VARIANCE)  # of a uniform spread
        pose = Pose(
            cause.t, now.centre, covariance, cause.target, floor=self._floor, lost=self._lost
        )
        if self._motion is not None and self._frame_yaw is not None and self._start is not None:
            pose.yaw = wrap_angle(self._motion.yaw + self._frame_yaw)
            pose.yaw_variance = self._start.yaw_variance + _LEAST_VARIANCE
        return [pose, box]

    def _at(self, ahead: float) -> Interval:
        return self._box + self._velocity * ahead if ahead else self._box

    def _in_map(self, vector: Array, error: float) -> Interval:
        """A vector of the motion frame. With no heading, it may point any way in the plane."""
        x, y, z = vector.tolist()
        length, yaw = math.hypot(x, y), self._frame_yaw
        turn = 1.0
        if yaw is not None and self._start is not None:
            turn = self._parameters.sigmas * math.sqrt(self._start.yaw_variance)
        if turn < 1 or self._dead_reckoning:
            cos, sin = math.cos(yaw or 0.0), math.sin(yaw or 0.0)
            centre, turn = (cos * x - sin * y, sin * x + cos * y, z), turn if turn < 1 else 2.0
        else:
            centre, turn = (0.0, 0.0, z), 1.0
        radius = np.array((error + turn * length, error + turn * length, error))
        return Interval.around(centre[: self._dimensions], radius[: self._dimensions])

    def _fingerprint(self, fix: Fix) -> Interval:
        if fix.bounds is not None:
            return Interval(fix.bounds.low, fix.bounds.high)
        deviations = np.asarray(fix.covariance).diagonal() ** 0.5
        return Interval.around(np.asarray(fix.position), self._parameters.sigmas * deviations)

    def _forget_velocity(self) -> None:
        self._velocity, self._velocity_variance, self._leg = self._any_velocity, 0.0, None

    def _begin_leg(self) -> None:
        if self._parameters.contract_velocity and self._parameters.motion_bounds == "acceleration":
            self._leg = _Leg(self._box, 0.0, self._still, self._still)


def _bounds(box: Interval) -> Bounds:
    return Bounds(box.low, box.high)
