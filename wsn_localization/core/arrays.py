"""Array types and angle arithmetic."""

import math
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def wrap_angle(angle: Any) -> Any:
    """The same direction in [-pi, pi), for a number or an array."""
    return (angle + math.pi) % math.tau - math.pi
