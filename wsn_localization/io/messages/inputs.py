"""Inputs, to and from their messages."""

from array import array
from typing import Any

import numpy as np

from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Start, Trends
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    covariance_of,
    seconds,
    set_covariance,
    set_point,
    set_yaw,
    stamped,
)


def fill_scan(message: Any, scan: Scan, frame: str = "") -> Any:
    stamped(message, scan.t, frame)
    message.target, message.anchors = scan.target, list(scan.anchors)
    message.rssi = array("f", scan.rssi.tolist())
    if scan.age is not None:
        message.age = array("f", scan.age.tolist())
    return message


def scan_from(message: Any) -> Scan:
    age = np.array(message.age, float) if len(message.age) else None
    rssi = np.array(message.rssi, float)
    return Scan(seconds(message.header.stamp), tuple(message.anchors), rssi, age, message.target)


def fill_trends(message: Any, trends: Trends, frame: str = "") -> Any:
    stamped(message, trends.t, frame)
    message.target, message.anchors = trends.target, list(trends.anchors)
    message.approaching = [bool(bit) for bit in trends.approaching]
    return message


def trends_from(message: Any) -> Trends:
    bits = np.array(message.approaching, bool)
    return Trends(seconds(message.header.stamp), tuple(message.anchors), bits, message.target)


def fill_imu(message: Any, sample: ImuSample, frame: str = "base_link") -> Any:
    stamped(message, sample.t, frame)
    set_point(message.linear_acceleration, sample.acceleration)
    set_point(message.angular_velocity, sample.angular_velocity)
    if sample.orientation is None:
        message.orientation_covariance[0] = -1.0
    else:
        turn = message.orientation
        turn.x, turn.y, turn.z, turn.w = map(float, sample.orientation)
    return message


def fill_odometry(
    message: Any, sample: OdometrySample, frame: str = "odom", base: str = "base_link"
) -> Any:
    stamped(message, sample.t, frame)
    message.child_frame_id = base
    set_point(message.pose.pose.position, (sample.x, sample.y))
    set_yaw(message.pose.pose.orientation, sample.yaw)
    return message


def fill_start(message: Any, start: Start, frame: str = "map") -> Any:
    stamped(message, start.t, frame)
    message.target = start.target
    if start.position is not None:
        message.dimensions = len(start.position)
        set_point(message.position, start.position)
    if start.covariance is not None:
        set_covariance(message.covariance, start.covariance)
    if start.yaw is not None:
        message.has_yaw, message.yaw = True, float(start.yaw)
        message.yaw_variance = float(start.yaw_variance)
    return message


def start_from(message: Any) -> Start:
    size = message.dimensions
    return Start(
        seconds(message.header.stamp),
        coordinates_of(message.position, size) if size else None,
        message.yaw if message.has_yaw else None,
        covariance_of(message.covariance, size) if size and message.covariance.any() else None,
        message.yaw_variance,
        message.target,
    )
