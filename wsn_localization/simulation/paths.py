"""A path gives the exact state at any time, and repeats, so a run of any length needs no memory."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class States:
    """N states in the map frame. Vectors have 3 coordinates; `travelled` paces a walker's steps."""

    position: Array
    velocity: Array
    acceleration: Array
    yaw: Array
    yaw_rate: Array
    travelled: Array


class Path(Protocol):
    period: float

    def at(self, times: Array) -> States: ...


def in_3d(points: Array) -> Array:
    return np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, 3 - points.shape[-1])])


@dataclass(frozen=True)
class Waves(Parameters):
    """Each coordinate is start + sum of size * (1 - cos(2 pi * cycles * t / period)).

    The target starts at rest, and slides without turning.
    """

    prefix: ClassVar[str] = "waves"
    start: tuple[float, ...] = parameter((0.0, 0.0), "Where the target starts, in metres.")
    period: float = parameter(
        100.0, "Seconds until the target is back at its start.", minimum=0.001
    )
    sizes: tuple[float, ...] = parameter(
        (1.0, 1.0), "The waves' sizes in metres: those of x first, then y, then z."
    )
    cycles: tuple[float, ...] = parameter(
        (1.0, 2.0), "Each wave's cycles in a period.", unit="cycles"
    )
    variation: float = parameter(
        0.0, "The seed scales each size by up to this share.", minimum=0.0, maximum=1.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.start or len(self.sizes) % len(self.start) or not self.sizes:
            raise InputError("waves.sizes needs equally many waves for each coordinate")
        if len(self.cycles) != len(self.sizes):
            raise InputError("waves.cycles needs one entry for each of waves.sizes")

    def build(self, rng: np.random.Generator) -> Path:
        return _WavePath(self, rng)


class _WavePath:
    def __init__(self, waves: Waves, rng: np.random.Generator) -> None:
        self.period = waves.period
        self._start = np.array(waves.start)
        sizes = np.reshape(waves.sizes, (len(waves.start), -1))
        self._sizes = sizes * (1 + waves.variation * rng.uniform(-1, 1, sizes.shape))
        self._rates = math.tau / waves.period * np.reshape(waves.cycles, sizes.shape)

    def at(self, times: Array) -> States:
        phase = self._rates * times[:, None, None]
        cos, sin, zero = np.cos(phase), np.sin(phase), np.zeros(len(times))
        return States(
            in_3d(self._start + (self._sizes * (1 - cos)).sum(axis=2)),
            in_3d((self._sizes * self._rates * sin).sum(axis=2)),
            in_3d((self._sizes * self._rates**2 * cos).sum(axis=2)),
            zero,
            zero,
            zero,
        )
