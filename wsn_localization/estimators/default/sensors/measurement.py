"""What a sensor's model tells the filters. A new sensor implements this, and changes no filter."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.models.persistence import Persistence

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class States:
    """The N states at which a filter asks for a likelihood.

    `frames` are the complex numbers that turn the motion frame into the map's, where the filter
    knows a heading. `biases` is what this sensor's last measurement left with each state.
    """

    positions: Array
    floor: int | None = None
    frames: Array | None = None
    biases: Array | None = None


class Measurement(ABC):
    """One reading with its model."""

    persistence: Persistence
    # The reading describes where the target was this many seconds before its stamp.
    lag: float = 0.0
    # A model that compares directions can't place a target, and needs motion input.
    needs_heading: bool = False
    floor: int | None = None
    # The probability that the target is off the surveyed ground, if this sensor can tell.
    unknown: float | None = None
    # Where this sensor alone puts the target, if it can. A track starts there.
    guess: Gaussian | None = None

    @abstractmethod
    def log_likelihood(self, states: States) -> tuple[Array, Array | None]:
        """Shape (N,), up to a constant; and the biases (N, K) to keep with the states, if any."""

    def misplacement(self, position: Array, floor: int | None) -> Array:
        """The covariance by which this sensor's map is off here. No number of readings helps."""
        return np.zeros((len(position),) * 2)

    def best(self) -> float | None:
        """After `log_likelihood`, what the right place should reach. A track that keeps falling
        far short of it is lost."""
        return None

    def learned(self) -> "AnySensor | None":
        """The sensor after this reading, if it learns from it."""
        return None


class Sensor(ABC, Generic[_Value]):
    """One target's sensor with what has been learned of it. It never changes in place."""

    @abstractmethod
    def measure(self, value: _Value, way: float) -> Measurement | None:
        """`way` is how many metres the target has moved since the last measurement."""

    def warnings(self) -> list[str]:
        return []

    def facts(self) -> dict[str, str]:
        return {}


# Each sensor stands under the type of the value that it takes.
AnySensor = Sensor[Any]
Sensors = Mapping[type, AnySensor]
