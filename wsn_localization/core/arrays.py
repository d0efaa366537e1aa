"""Array types and angle arithmetic."""

import math
from typing import Any, overload

from numpy.typing import NDArray

Array = NDArray[Any]


@overload
def wrap_angle(angle: float) -> float: ...
@overload
def wrap_angle(angle: Array) -> Array: ...
def wrap_angle(angle: float | Array) -> float | Array:
    """The same direction in [-pi, pi), for a number or an array."""
    return (angle + math.pi) % math.tau - math.pi
