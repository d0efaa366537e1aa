"""Groups of fields that several of this package's messages share."""

import math
from array import array
from typing import Any

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Bounds, Box, Fix, LocalFix, Pose
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    covariance_of,
    set_covariance,
    set_point,
    stamped,
)


def labelled(message: Any, value: Box | Fix | LocalFix | Pose, frame: str) -> Any:
    """The message, with the value's stamp, target and floor."""
    stamped(message, value.t, frame).target = value.target
    if value.floor is not None:
        message.has_floor, message.floor = True, int(value.floor)
    return message


def located(message: Any, value: Fix | LocalFix | Pose, frame: str) -> Any:
    """The same, and the value's position and covariance."""
    if value.position is not None and value.covariance is not None:
        message.dimensions = len(value.position)
        set_point(message.position, value.position)
        set_covariance(message.covariance, value.covariance)
    return labelled(message, value, frame)


def floor_of(message: Any) -> int | None:
    return int(message.floor) if message.has_floor else None


def gaussian_of(message: Any) -> tuple[Array, Array]:
    position = coordinates_of(message.position, message.dimensions)
    return finite(position), finite(covariance_of(message.covariance, message.dimensions))


def set_bounds(low: Any, high: Any, bounds: Bounds | None) -> bool:
    """Fills two corners, and tells whether there were any."""
    if bounds is not None:
        set_point(low, bounds.low)
        set_point(high, bounds.high)
    return bounds is not None


def bounds_of(low: Any, high: Any, dimensions: int) -> Bounds:
    bounds = Bounds(coordinates_of(low, dimensions), coordinates_of(high, dimensions))
    # An interval may be unbounded, so only NaN is refused.
    if any(map(math.isnan, (*bounds.low.tolist(), *bounds.high.tolist()))):
        raise InputError("not finite")
    return bounds


def doubles(numbers: Any) -> "array[float]":
    """The form of a float64[] field that rclpy takes without checking each item."""
    return array("d", np.asarray(numbers, float).tobytes())


def shaped(field: Any, *shape: int) -> Array:
    if len(field) != math.prod(shape):
        raise InputError("arrays of unequal length")
    return finite(np.array(field, float).reshape(shape))


def finite(numbers: Array) -> Array:
    if not np.isfinite(numbers).all():
        raise InputError("not finite")
    return numbers
