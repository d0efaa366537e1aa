"""What a target's filters work with, and what each of them reports."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.estimates import Motion
from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.estimators.default.sensors.measurement import Measurement
from wsn_localization.models.gaussians import Gaussian
from wsn_localization.site.gait import Gait
from wsn_localization.site.ground import Ground

Random = np.random.Generator


@dataclass(frozen=True)
class Context:
    """What all targets of a site share."""

    dimensions: int
    ground: Ground
    gait: Gait
    parameters: FusionParameters
    # Seconds without a reading after which a target is lost.
    lost_after: float


@dataclass(frozen=True, slots=True)
class Place:
    """The floor that a target is on, and the probability that it is off the surveyed ground."""

    ground: Ground
    floor: int | None = None
    unsurveyed: float = 0.0

    def prior(self, points: Array, way: float = math.inf) -> Array:
        """The weight of particles that have come `way` metres to stand at these points."""
        return self.ground.weight(points, self.floor, self.unsurveyed, way)


class Heading(NamedTuple):
    yaw: float
    variance: float


class Belief(NamedTuple):
    position: Gaussian
    velocity: Array
    heading: Heading | None = None


class Verdict(NamedTuple):
    """How well a filter foretold a measurement, and how far short of the best place it fell."""

    log_evidence: float
    surprise: float


class Unaided(Protocol):
    """What a driven filter takes from the filter without motion input."""

    @property
    def state(self) -> Gaussian:
        """Of position and velocity together."""

    def draw(self, count: int, random: Random) -> Array:
        """Positions."""


class DrivenFilter(Protocol):
    """A filter that follows motion input. Each step gives a new one and leaves the old intact."""

    @property
    def last(self) -> Motion: ...

    @property
    def steadiness(self) -> float:
        """One if the motion input tells a move from a lasting error, and zero if it can't."""

    def predict(self, motion: Motion, place: Place, random: Random) -> "DrivenFilter": ...

    def update(
        self,
        measurement: Measurement,
        t: float,
        power: float,
        judged_at: float,
        place: Place,
        random: Random,
    ) -> tuple["DrivenFilter", Verdict]: ...

    def mixed(self, other: Unaided, share: float, random: Random) -> "DrivenFilter":
        """With this share of the probability taken from the other filter."""

    def draw(self, count: int, random: Random) -> tuple[Array, Array]:
        """Positions and velocities."""

    def belief(self, t: float) -> Belief: ...

    def facts(self) -> dict[str, str]:
        """What has been learned of the rig, for diagnostics."""
