"""The Earth's magnetic field as a building bends it, and a magnetometer that reads it."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import MagneticField, Quaternion
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.paths import States

_WAVES = 96


@dataclass(frozen=True)
class Magnetometer(Parameters):
    prefix: ClassVar[str] = "mag"
    rate: float = parameter(10.0, "Samples a second.", minimum=0.001, maximum=10_000.0)
    earth: tuple[float, ...] = parameter(
        (0.0, 20e-6, -44e-6), "The undisturbed field in the map frame, in tesla."
    )
    variation: float = parameter(
        5e-6, "How much each axis varies from place to place, in tesla.", minimum=0.0
    )
    variation_distance: float = parameter(
        2.0, "Metres over which that variation stays alike.", minimum=0.001
    )
    noise: float = parameter(0.5e-6, "White noise, in tesla.", minimum=0.0)
    hard_iron: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The offset of the run's device in its own frame, in tesla."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.earth) != 3 or len(self.hard_iron) != 3:
            raise InputError("mag.earth and mag.hard_iron need x, y and z")


class MagneticModel:
    """B(x) = earth + grad phi(x), which has no curl, like any field where no current flows.

    The potential phi is a sum of random waves whose correlation is exp(-d² / 2 L²), with L the
    variation's distance. A device with attitude R reads R' B + hard_iron + noise.
    """

    def __init__(self, magnetometer: Magnetometer, rng: np.random.Generator) -> None:
        self.settings = magnetometer
        self._waves = rng.normal(size=(3, _WAVES))
        self._phases = rng.uniform(0, math.tau, _WAVES)

    def at(self, points: Array) -> Array:
        """The field in the map frame, with shape (points, 3)."""
        settings = self.settings
        waves = np.cos(points @ self._waves / settings.variation_distance + self._phases)
        gradient = waves @ self._waves.T * math.sqrt(2 / _WAVES)
        return np.asarray(settings.earth + settings.variation * gradient)

    def samples(
        self, stamps: Array, states: States, mounting: Quaternion, rng: np.random.Generator
    ) -> list[MagneticField]:
        from scipy.spatial.transform import Rotation

        body = Rotation.from_rotvec(states.yaw[:, None] * np.array([0.0, 0.0, 1.0]))
        field = (body * Rotation.from_quat(mounting)).inv().apply(self.at(states.position))
        field += self.settings.hard_iron + rng.normal(0, self.settings.noise, field.shape)
        return list(map(MagneticField, stamps.tolist(), map(tuple, field.tolist())))
