"""Log-distance path loss, walls, and errors that belong to a place or to a moment."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan, Trends
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.simulation.floor_plan import FloorPlan
from wsn_localization.simulation.paths import States

_NEAREST = 0.1
_WAVES_IN_A_FIELD = 48
_FADING_DISTANCE = 0.1
_OUTLIER = 15.0
_LINKS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Radio(Parameters):
    prefix: ClassVar[str] = "radio"
    rate: float = parameter(1.0, "Scans a second.", minimum=0.001, maximum=1000.0)
    power: float = parameter(-40.0, "The level at a distance of 1 m, in dBm.")
    exponent: float = parameter(2.0, "Path-loss exponent.", minimum=0.0)
    noise: float = parameter(1.0, "White noise, in dB.", minimum=0.0)
    wall_loss: float = parameter(0.0, "The loss in each wall, in dB.", minimum=0.0)
    shadowing: float = parameter(0.0, "Error that is tied to the place, in dB.", minimum=0.0)
    shadowing_distance: float = parameter(
        4.0, "Metres over which the shadowing's correlation falls to 1/e.", minimum=0.001
    )
    fading: float = parameter(
        0.0, "Error that changes within 0.1 m, which no survey captures, in dB.", minimum=0.0
    )
    outliers: float = parameter(
        0.0, "Share of readings that are 15 dB off.", minimum=0.0, maximum=1.0
    )
    packet_loss: float = parameter(0.0, "Share of readings lost.", minimum=0.0, maximum=1.0)
    sensitivity: float = parameter(-126.0, "Weaker readings are not heard, in dBm.")
    decimals: int = parameter(3, "Decimals that the driver reports.", minimum=0, maximum=6)
    offset: float = parameter(0.0, "How far the run's receiver reads above the survey's, in dB.")
    single_packets: bool = parameter(False, "Send each reading by itself, as BLE does.")
    anchor_rate: float = parameter(
        0.0, "Scans a second that each anchor makes of the others.", minimum=0.0, maximum=1000.0
    )
    enabled: bool = parameter(True, "False gives runs without RSSI.")


@dataclass(frozen=True)
class BinarySensors(Parameters):
    """Each anchor says whether the target is coming closer."""

    prefix: ClassVar[str] = "binary"
    rate: float = parameter(1.0, "Reports a second.", minimum=0.001, maximum=1000.0)
    wrong: float = parameter(0.0, "Share of bits that are wrong.", minimum=0.0, maximum=1.0)


class _Field:
    """For each anchor, a random field of unit variance with correlation exp(-d / distance)."""

    def __init__(self, anchors: int, distance: float, rng: np.random.Generator) -> None:
        count = anchors * _WAVES_IN_A_FIELD
        # That correlation's spectrum is a Cauchy distribution.
        self._waves = rng.normal(size=(3, count)) / np.abs(rng.normal(size=count)) / distance
        self._phases = rng.uniform(0, math.tau, count)

    def at(self, points: Array) -> Array:
        waves = np.cos((points @ self._waves + self._phases).astype(np.float32))
        waves = waves.reshape(len(points), -1, _WAVES_IN_A_FIELD)
        return np.asarray(waves.sum(axis=2) * math.sqrt(2 / _WAVES_IN_A_FIELD))


class Propagation:
    """What is heard at any point. Points and anchors have 3 coordinates.

    rssi = power - 10 * exponent * log10(d) - wall_loss * walls + shadowing + fading + noise.
    This is the truth that models/path_loss.py is tested against, so it shares no code with that.
    """

    def __init__(
        self, radio: Radio, anchors: Array, plan: FloorPlan, rng: np.random.Generator
    ) -> None:
        self.names = tuple(f"a{index}" for index in range(len(anchors)))
        self.anchors, self._radio, self._plan = anchors, radio, plan
        self._fields = [
            (radio.shadowing, _Field(len(anchors), radio.shadowing_distance, rng)),
            (radio.fading, _Field(len(anchors), _FADING_DISTANCE, rng)),
        ]

    def mean(self, points: Array) -> Array:
        """dBm without the white noise, with shape (points, anchors)."""
        step = max(_LINKS_AT_ONCE // len(self.anchors), 1)
        parts = [self._mean(points[i : i + step]) for i in range(0, len(points), step)]
        return np.concatenate([np.empty((0, len(self.anchors))), *parts])

    def _mean(self, points: Array) -> Array:
        radio = self._radio
        distance = np.linalg.norm(points[:, None] - self.anchors, axis=2)
        level = radio.power - 10 * radio.exponent * np.log10(np.maximum(distance, _NEAREST))
        level -= radio.wall_loss * self._plan.walls_between(points, self.anchors)
        for size, field in self._fields:
            if size:
                level += size * field.at(points)
        return np.asarray(level)

    def measure(self, points: Array, rng: np.random.Generator, offset: float = 0.0) -> Array:
        """Readings, with NaN where an anchor is not heard."""
        radio, level = self._radio, self.mean(points)
        if radio.outliers:
            signs = rng.choice((-1, 1), level.shape)
            level += _OUTLIER * signs * (rng.random(level.shape) < radio.outliers)
        level = (level + offset + radio.noise * rng.normal(size=level.shape)).round(radio.decimals)
        lost = (rng.random(level.shape) < radio.packet_loss) | (level < radio.sensitivity)
        # Receivers saturate, and a level of 0 or more would read as "no value".
        return np.where(lost, np.nan, np.minimum(level, -1.0))

    def scans(self, stamps: Array, targets: list[str], levels: Array) -> list[Scan]:
        """One scan for each row in which anything was heard."""
        heard = np.isfinite(levels)
        rows = zip(stamps.tolist(), targets, levels, heard, heard.tolist(), strict=True)
        return [
            Scan(t, tuple(compress(self.names, flags)), row[mask], None, target)
            for t, target, row, mask, flags in rows
            if any(flags)
        ]

    def trends(self, stamps: Array, targets: list[str], at: States, wrong: Array) -> list[Trends]:
        towards = self.anchors - at.position[:, None]
        bits = (np.einsum("nad,nd->na", towards, at.velocity) > 0) ^ wrong
        rows = zip(stamps.tolist(), targets, bits, strict=True)
        return [Trends(t, self.names, row, target) for t, target, row in rows]
