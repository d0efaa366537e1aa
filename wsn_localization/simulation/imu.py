"""An IMU on a level body, as sensor_msgs/Imu reports it."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, Quaternion
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.inertial.units import GRAVITY
from wsn_localization.simulation.paths import States

_BIAS_MEMORY = 600.0  # seconds
# A walker's upward and forward acceleration within a step, in m/s² for each m/s of speed.
_BOUNCE, _SURGE = 2.0, 0.8


@dataclass(frozen=True)
class Imu(Parameters):
    """Errors are standard deviations for each axis and sample."""

    prefix: ClassVar[str] = "imu"
    rate: float = parameter(100.0, "Samples a second.", minimum=0.001, maximum=10_000.0)
    acceleration_noise: float = parameter(
        0.0, "The accelerometer's white noise, in m/s².", minimum=0.0
    )
    acceleration_bias: float = parameter(
        0.0, "Its bias, which wanders over ten minutes, in m/s².", minimum=0.0
    )
    vibration: float = parameter(
        0.0, "Noise that grows with the speed, in m/s² at 1 m/s.", minimum=0.0
    )
    gyro_noise: float = parameter(0.0, "The gyroscope's white noise, in rad/s.", minimum=0.0)
    gyro_bias: float = parameter(
        0.0, "Its bias, which wanders over ten minutes, in rad/s.", minimum=0.0
    )
    orientation: bool = parameter(True, "Whether the IMU reports its orientation.")
    orientation_error: float = parameter(
        0.0, "The orientation's error, which wanders over ten minutes, in radians.", minimum=0.0
    )
    heading_offset: float = parameter(0.0, "The reported yaw less the yaw in the map, in radians.")
    mounting_rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "Roll, pitch and yaw of the IMU in the body, in radians."
    )
    step_length: float = parameter(
        0.0, "Metres in a walker's step, each of which adds a bounce; 0 is for wheels.", minimum=0.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.mounting_rpy) != 3:
            raise InputError("imu.mounting_rpy needs roll, pitch and yaw")

    def mounting(self) -> Quaternion:
        from scipy.spatial.transform import Rotation

        x, y, z, w = Rotation.from_euler("xyz", self.mounting_rpy).as_quat().tolist()
        return x, y, z, w


class ImuModel:
    """Keeps the biases from one batch of samples to the next."""

    def __init__(self, imu: Imu, rng: np.random.Generator) -> None:
        self._imu, self._rng = imu, rng
        self._unit_biases = rng.normal(size=9)

    def samples(self, stamps: Array, states: States) -> list[ImuSample]:
        from scipy.spatial.transform import Rotation

        imu, count = self._imu, len(stamps)
        up = np.array([0.0, 0.0, 1.0])
        mounting, body = (
            Rotation.from_quat(imu.mounting()),
            Rotation.from_rotvec(states.yaw[:, None] * up),
        )
        speed = np.linalg.norm(states.velocity, axis=1, keepdims=True)
        force = body.inv().apply(states.acceleration + GRAVITY * up)
        if imu.step_length:
            phase = math.tau * states.travelled / imu.step_length
            gait = np.column_stack([_SURGE * np.cos(phase), 0 * phase, _BOUNCE * np.sin(phase)])
            force += speed * gait
        biases, white = self._next_biases(count), self._rng.normal(size=(count, 6))
        force = mounting.inv().apply(force) + imu.acceleration_bias * biases[:, :3]
        force += np.hypot(imu.acceleration_noise, imu.vibration * speed) * white[:, :3]
        turn = mounting.inv().apply(states.yaw_rate[:, None] * up)
        turn += imu.gyro_bias * biases[:, 3:6] + imu.gyro_noise * white[:, 3:]
        orientations: list[Quaternion | None] = [None] * count
        if imu.orientation:
            error = Rotation.from_rotvec(imu.orientation_error * biases[:, 6:])
            reported = Rotation.from_rotvec(imu.heading_offset * up) * body * mounting * error
            orientations = list(map(tuple, reported.as_quat().tolist()))
        vectors = (map(tuple, rows.tolist()) for rows in (force, turn))
        return list(map(ImuSample, stamps.tolist(), *vectors, orientations))

    def _next_biases(self, count: int) -> Array:
        """A Gauss-Markov process of unit variance, drawn once a batch and joined by lines."""
        kept = math.exp(-count / self._imu.rate / _BIAS_MEMORY)
        before = self._unit_biases
        self._unit_biases = kept * before + math.sqrt(1 - kept**2) * self._rng.normal(size=9)
        return np.linspace(before, self._unit_biases, count, endpoint=False)
