"""What the survey's walks showed of the walker's steps and of the compass."""

import math
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.site.stored import Stored


@dataclass(frozen=True, eq=False)
class Gait(Stored):
    """The defaults hold for a site that was not walked. Deviations are those between walks."""

    key: ClassVar[str] = "gait"
    # A step's true length over the length that the inertial stage gives it by default.
    scale: float = 1.0
    scale_deviation: float = 0.15
    # The heading on the map minus the heading that the sensor's own orientation gives, in radians.
    compass_offset: float = 0.0
    # Infinite where the walks showed no common offset.
    compass_deviation: float = math.inf
