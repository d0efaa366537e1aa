"""Wheel odometry, in a frame of its own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array, wrap_angle
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.paths import States


@dataclass(frozen=True)
class Odometry(Parameters):
    prefix: ClassVar[str] = "odometry"
    rate: float = parameter(20.0, "Samples a second.", minimum=0.001, maximum=10_000.0)
    scale_error: float = parameter(0.0, "Share by which distances read too long.", minimum=-1.0)
    yaw_drift: float = parameter(0.0, "Steady drift of the heading, in radians a metre.")
    distance_noise: float = parameter(
        0.0, "Random error of the distance after one metre, in metres.", minimum=0.0
    )
    yaw_noise: float = parameter(
        0.0, "Random error of the heading after one metre or one radian, in radians.", minimum=0.0
    )
    start: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "Its first x and y, in metres, and its first yaw in radians."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.start) != 3:
            raise InputError("odometry.start needs x, y and yaw")


class OdometryModel:
    """Keeps the reported pose from one batch of samples to the next."""

    def __init__(self, odometry: Odometry, rng: np.random.Generator) -> None:
        self._odometry, self._rng = odometry, rng
        self._place, self._yaw = complex(*odometry.start[:2]), odometry.start[2]

    def samples(self, stamps: Array, before: States, after: States) -> list[OdometrySample]:
        """Each sample adds the movement from its state `before` to its state `after`."""
        odometry, noise = self._odometry, self._rng.normal(size=(2, len(stamps)))
        moved = (after.position - before.position) @ np.array([1, 1j, 0]) * np.exp(-1j * before.yaw)
        turned, distance = wrap_angle(after.yaw - before.yaw), np.abs(moved)
        turned += odometry.yaw_noise * np.sqrt(distance + np.abs(turned)) * noise[0]
        turned += odometry.yaw_drift * distance
        moved = moved * (1 + odometry.scale_error)
        moved += odometry.distance_noise * np.sqrt(distance) * noise[1]
        yaw = self._yaw + np.cumsum(turned)
        place = self._place + np.cumsum(moved * np.exp(1j * (yaw - turned)))
        self._place, self._yaw = place[-1], yaw[-1]
        columns = (stamps, place.real, place.imag, wrap_angle(yaw))
        return list(map(OdometrySample, *(column.tolist() for column in columns)))
