"""Stamps, points, covariances and headings, to and from their ROS forms."""

import math
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.io.messages.message import Message


def seconds(stamp: Message) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def set_stamp(stamp: Message, t: float) -> Message:
    if not -(2**31) <= t < 2**31 - 1:
        raise InputError(f"a ROS stamp can't hold {t} s")
    whole = math.floor(t)
    carry, stamp.nanosec = divmod(round((t - whole) * 1e9), 10**9)
    stamp.sec = whole + carry
    return stamp


def stamped(message: Message, t: float, frame: str) -> Message:
    """The message, with its header filled in."""
    set_stamp(message.header.stamp, t)
    message.header.frame_id = frame
    return message


def set_point(point: Message, coordinates: Sequence[float] | Array) -> None:
    """Fills a Point or a Vector3 from 2 or 3 coordinates."""
    point.x, point.y = float(coordinates[0]), float(coordinates[1])
    if len(coordinates) > 2:
        point.z = float(coordinates[2])


def coordinates_of(point: Message, dimensions: int) -> Array:
    if dimensions not in (2, 3):
        raise InputError("dimensions is neither 2 nor 3")
    return np.array((point.x, point.y, point.z)[:dimensions])


def set_covariance(flat: Array, covariance: Array) -> None:
    """Fills the top left corner of a 3 by 3 or 6 by 6 covariance field."""
    side, size = math.isqrt(len(flat)), len(covariance)
    flat.reshape(side, side)[:size, :size] = covariance


def covariance_of(flat: Array, dimensions: int) -> Array:
    side = math.isqrt(len(flat))
    return np.array(flat.reshape(side, side)[:dimensions, :dimensions])


def set_yaw(quaternion: Message, yaw: float) -> None:
    quaternion.z, quaternion.w = math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_of(quaternion: Message) -> float:
    return heading(quaternion.x, quaternion.y, quaternion.z, quaternion.w)


def heading(x: float, y: float, z: float, w: float) -> float:
    """The yaw of a quaternion of any length."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
