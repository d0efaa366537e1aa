"""Groups of fields that several of this package's messages share."""

import math
from array import array

import numpy as np
from numpy.typing import ArrayLike

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Bounds, Box, Fix, LocalFix, Mixture, Pose
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    covariance_of,
    set_covariance,
    set_point,
    stamped,
)
from wsn_localization.io.messages.message import Message


def labelled(message: Message, value: Box | Fix | LocalFix | Pose, frame: str) -> Message:
    """The message, with the value's stamp, target and floor."""
    stamped(message, value.t, frame).target = value.target
    if value.floor is not None:
        message.has_floor, message.floor = True, int(value.floor)
    return message


def located(message: Message, value: Fix | LocalFix | Pose, frame: str) -> Message:
    """The same, and the value's position and covariance."""
    if value.position is not None and value.covariance is not None:
        message.dimensions = len(value.position)
        set_point(message.position, value.position)
        set_covariance(message.covariance, value.covariance)
    return labelled(message, value, frame)


def floor_of(message: Message) -> int | None:
    return int(message.floor) if message.has_floor else None


def gaussian_of(message: Message) -> tuple[Array, Array]:
    position = coordinates_of(message.position, message.dimensions)
    return finite(position), finite(covariance_of(message.covariance, message.dimensions))


def set_mixture(message: Message, mixture: Mixture) -> None:
    count, size = mixture.means.shape
    means, covariances = np.zeros((count, 3)), np.zeros((count, 3, 3))
    means[:, :size], covariances[:, :size, :size] = mixture.means, mixture.covariances
    message.mixture_weights = doubles(mixture.weights)
    message.mixture_means, message.mixture_covariances = doubles(means), doubles(covariances)


def mixture_of(message: Message) -> Mixture:
    count, size = len(message.mixture_weights), message.dimensions
    means = shaped(message.mixture_means, count, 3)[:, :size]
    covariances = shaped(message.mixture_covariances, count, 3, 3)[:, :size, :size]
    return Mixture(shaped(message.mixture_weights, count), means, covariances)


def set_bounds(low: Message, high: Message, bounds: Bounds | None) -> bool:
    """Fills two corners, and tells whether there were any."""
    if bounds is not None:
        set_point(low, bounds.low)
        set_point(high, bounds.high)
    return bounds is not None


def bounds_of(low: Message, high: Message, dimensions: int) -> Bounds:
    bounds = Bounds(coordinates_of(low, dimensions), coordinates_of(high, dimensions))
    # An interval may be unbounded, so only NaN is refused.
    if any(map(math.isnan, (*bounds.low.tolist(), *bounds.high.tolist()))):
        raise InputError("not finite")
    return bounds


def floats(numbers: Array) -> "array[float]":
    """The form of a float32[] field that rclpy takes without checking each item."""
    return array("f", numbers.tolist())


def optional_floats(field: Message) -> Array | None:
    return np.array(field, float) if len(field) else None


def doubles(numbers: ArrayLike) -> "array[float]":
    """The same for a float64[] field."""
    return array("d", np.asarray(numbers, float).tobytes())


def shaped(field: Message, *shape: int) -> Array:
    if len(field) != math.prod(shape):
        raise InputError("arrays of unequal length")
    return finite(np.array(field, float).reshape(shape))


def finite(numbers: Array) -> Array:
    if not np.isfinite(numbers).all():
        raise InputError("not finite")
    return numbers
