"""What all targets of a site share."""

import math
from dataclasses import dataclass, field

from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.site.gait import Gait
from wsn_localization.site.ground import Ground


@dataclass(frozen=True)
class Context:
    dimensions: int
    ground: Ground
    gait: Gait
    parameters: FusionParameters
    # Seconds without a reading after which a target is lost.
    lost_after: float
    # Where each kind of measurement is taken on the unnamed robot, as ahead + i · left.
    antennas: dict[type, complex] = field(default_factory=dict)

    @property
    def pace(self) -> float:
        """The usual speed over the ground, where the parameter is that along one axis."""
        return math.sqrt(2) * self.parameters.speed
