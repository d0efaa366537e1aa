"""From IMU samples to Motion (Lv 2015, IV.13, with gravity and a gyroscope that gives rates)."""

import cmath
import math

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import ImuSample, Quaternion, Vector3
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.attitude import Attitude, RestDetector
from wsn_localization.inertial.forward import WARNING, ForwardAxis
from wsn_localization.inertial.mobility import Preintegrator
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.inertial.steps import StepDetector
from wsn_localization.inertial.units import GRAVITY, UnitCheck

# Nothing can be said of the motion during a longer silence.
_LONGEST_GAP = 5.0


def period_is_full(duration: float, dt: float, period: float) -> bool:
    """Whether one more sample would overrun the period, so that the rate never falls short."""
    return duration + dt > period * 1.05


class ImuIntegrator:
    """One target's IMU: rotated into the world, freed of gravity, and summed or step-counted."""

    def __init__(self, parameters: InertialParameters, mounting: Quaternion) -> None:
        self._parameters, self.mounting = parameters, mounting
        self._force_unit = GRAVITY if parameters.acceleration_unit == "g" else 1.0
        self._rate_unit = math.pi / 180 if parameters.angular_velocity_unit == "deg/s" else 1.0
        self._gravity = 0.0 if parameters.gravity_removed else GRAVITY
        self.units = UnitCheck(parameters.gravity_removed)
        self.attitude = Attitude(parameters, mounting)
        self._rest = RestDetector(parameters)
        self._sum = Preintegrator(parameters.order, parameters.acceleration_noise)
        self._steps = StepDetector(parameters.step_length) if parameters.source == "steps" else None
        self._forward = ForwardAxis()
        self.t = -math.inf
        self._previous: Vector3 = (0.0, 0.0, 0.0)
        self._yaw = 0.0
        self._walked = 0j
        self._at_rest = True

    @property
    def yaw(self) -> float:
        """The body's newest heading in the motion frame."""
        return self._forward.heading(self._body())

    def warnings(self) -> list[str]:
        return [*self.units.warnings(), *([] if self._forward.is_flat else [WARNING])]

    def align(self, yaw: float) -> None:
        """Turns the motion frame so that the body now has this heading in it."""
        turn = yaw - self.yaw
        self.attitude.turn_frame(turn)
        self._yaw += turn

    def update(self, sample: ImuSample) -> Motion | None:
        dt, self.t = sample.t - self.t, sample.t
        resumes = not 0 < dt <= _LONGEST_GAP
        dt = 0.0 if resumes else dt
        force = _scaled(sample.acceleration, self._force_unit)
        rate = _scaled(sample.angular_velocity, self._rate_unit)
        self.units.update(force, rate)
        at_rest = self._rest.update(dt, force, rate)
        orientation = self.attitude.update(dt, force, rate, at_rest, sample.orientation)
        x, y, z = quaternions.rotate(orientation, force)
        previous, self._previous = self._previous, (x, y, z - self._gravity)
        if resumes:
            self._take(sample)
            return None
        self._at_rest &= at_rest
        self._sum.add(dt, previous, self._previous)
        if self._steps:
            self._walk(self._steps, dt)
        if not period_is_full(self._sum.duration, dt, self._parameters.period):
            return None
        return self._take(sample)

    def _body(self) -> Quaternion:
        return quaternions.multiply(self.attitude.orientation, quaternions.inverse(self.mounting))

    def _walk(self, steps: StepDetector, dt: float) -> None:
        length = steps.update(dt, self._previous[2])
        if not self._forward.is_flat:
            self._forward.feel(dt, self._body(), self._previous, steps.lift)
        if length:
            self._forward.step()
            self._walked += cmath.rect(length, self.yaw)

    def _take(self, sample: ImuSample) -> Motion:
        if self._steps:
            self._forward.notice_tilt(self._body())
        yaw = self.yaw
        motion = self._sum.take(sample.t, yaw, wrap_angle(yaw - self._yaw), sample.target)
        motion.stationary, motion.absolute_yaw = self._at_rest, self.attitude.is_absolute
        if self._steps:
            motion.source, motion.noise, motion.position_gain = "steps", (0.0, 0.0, 0.0), 0.0
            motion.displacement = np.array([self._walked.real, self._walked.imag, 0.0])
            motion.velocity_change = np.zeros(3)
        self._yaw, self._walked, self._at_rest = yaw, 0j, True
        return motion


def _scaled(vector: Vector3, unit: float) -> Vector3:
    return vector if unit == 1.0 else (vector[0] * unit, vector[1] * unit, vector[2] * unit)
