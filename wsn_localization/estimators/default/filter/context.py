"""What all targets of a site share."""

import math
from dataclasses import dataclass, field

from wsn_localization.estimators.default.filter.parameters import FusionParameters
from wsn_localization.site.gait import Gait
from wsn_localization.site.ground import Ground

# The speed over the ground, for a speed of one along each axis.
PACE = math.sqrt(2)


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
