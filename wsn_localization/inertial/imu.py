"""From IMU samples to Motion (Lv 2015, IV.13, with gravity and a gyroscope that gives rates)."""

import math

import numpy as np

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import ImuSample, Quaternion, Vector3
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.attitude import GyroAttitude, RestDetector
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
        self._attitude = GyroAttitude(parameters, mounting)
        self._rest = RestDetector(parameters)
        self._sum = Preintegrator(parameters.order, parameters.acceleration_noise)
        self._steps = StepDetector(parameters.step_length) if parameters.source == "steps" else None
        self._t = math.nan
        self._previous: Vector3 = (0.0, 0.0, 0.0)
        self._yaw = 0.0
        self._walked = 0j
        self._at_rest = True

    def update(self, sample: ImuSample) -> Motion | None:
        dt, self._t = sample.t - self._t, sample.t
        resumes = not 0 < dt <= _LONGEST_GAP
        dt = 0.0 if resumes else dt
        force = _scaled(sample.acceleration, self._force_unit)
        rate = _scaled(sample.angular_velocity, self._rate_unit)
        self.units.update(force, rate)
        at_rest = self._rest.update(dt, force, rate)
        given = sample.orientation and quaternions.normalized(sample.orientation)
        orientation = given or self._attitude.update(dt, force, rate, at_rest)
        x, y, z = quaternions.rotate(orientation, force)
        previous, self._previous = self._previous, (x, y, z - self._gravity)
        if resumes:
            self._yaw = self._body_yaw(orientation)
            self._take(sample, orientation)
            return None
        self._at_rest &= at_rest
        self._sum.add(dt, previous, self._previous)
        if self._steps and (length := self._steps.update(dt, self._previous[2])):
            yaw = self._body_yaw(orientation)
            self._walked += length * complex(math.cos(yaw), math.sin(yaw))
        if not period_is_full(self._sum.duration, dt, self._parameters.period):
            return None
        motion = self._take(sample, orientation)
        motion.absolute_yaw = given is not None
        return motion

    def _take(self, sample: ImuSample, orientation: Quaternion) -> Motion:
        yaw = self._body_yaw(orientation)
        motion = self._sum.take(sample.t, yaw, wrap_angle(yaw - self._yaw), sample.target)
        motion.stationary = self._at_rest
        if self._steps:
            motion.source, motion.noise, motion.position_gain = "steps", (0.0, 0.0, 0.0), 0.0
            motion.displacement = np.array([self._walked.real, self._walked.imag, 0.0])
            motion.velocity_change = np.zeros(3)
        self._yaw, self._walked, self._at_rest = yaw, 0j, True
        return motion

    def _body_yaw(self, orientation: Quaternion) -> float:
        body = quaternions.multiply(orientation, quaternions.inverse(self.mounting))
        return quaternions.yaw_of(body)


def _scaled(vector: Vector3, unit: float) -> Vector3:
    return vector if unit == 1.0 else (vector[0] * unit, vector[1] * unit, vector[2] * unit)
