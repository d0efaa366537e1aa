"""Poses, to and from the standard messages."""

import math

import numpy as np

from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Start
from wsn_localization.io.messages.geometry import (
    coordinates_of,
    covariance_of,
    seconds,
    set_covariance,
    set_point,
    set_yaw,
    stamped,
    yaw_of,
)
from wsn_localization.io.messages.message import Message

# That of a heading spread evenly round the circle.
UNKNOWN_YAW_VARIANCE = math.pi**2 / 3
# What robot_localization and its like take to mean "not measured".
_UNMEASURED_VARIANCE = 1e6
_YAW_VARIANCE = 35


def fill_pose(message: Message, pose: Pose, frame: str = "map") -> Message:
    stamped(message, pose.t, frame)
    _set_pose_with_covariance(message.pose, pose)
    return message


def pose_from(message: Message, dimensions: int = 2) -> Pose:
    """From a geometry_msgs/PoseWithCovarianceStamped."""
    return Pose(
        seconds(message.header.stamp),
        coordinates_of(message.pose.pose.position, dimensions),
        covariance_of(message.pose.covariance, dimensions),
        yaw=yaw_of(message.pose.pose.orientation),
        yaw_variance=float(message.pose.covariance[_YAW_VARIANCE]),
    )


def fill_pose_odometry(
    message: Message, pose: Pose, frame: str = "map", base: str = "base_link"
) -> Message:
    """The pose as a nav_msgs/Odometry, whose velocity is in the robot's own frame."""
    stamped(message, pose.t, frame)
    message.child_frame_id = base
    _set_pose_with_covariance(message.pose, pose)
    message.twist.covariance[::7] = _UNMEASURED_VARIANCE
    if pose.velocity is not None:
        cos, sin = math.cos(pose.yaw or 0.0), math.sin(pose.yaw or 0.0)
        east, north, *up = pose.velocity
        ahead, left = cos * east + sin * north, cos * north - sin * east
        set_point(message.twist.twist.linear, (ahead, left, *up))
    return message


def fill_truth(message: Message, pose: Pose, frame: str = "map") -> Message:
    stamped(message, pose.t, frame)
    set_point(message.pose.position, pose.position)
    set_yaw(message.pose.orientation, pose.yaw or 0.0)
    return message


def truth_from(message: Message, dimensions: int = 2) -> Pose:
    """From a geometry_msgs/PoseStamped."""
    position = coordinates_of(message.pose.position, dimensions)
    exact = np.zeros((dimensions, dimensions))
    return Pose(
        seconds(message.header.stamp), position, exact, yaw=yaw_of(message.pose.orientation)
    )


def start_from_initial_pose(message: Message, dimensions: int) -> Start:
    pose, covariance = message.pose.pose, covariance_of(message.pose.covariance, dimensions)
    return Start(
        seconds(message.header.stamp),
        coordinates_of(pose.position, dimensions),
        yaw_of(pose.orientation),
        covariance if covariance.any() else None,
        float(message.pose.covariance[_YAW_VARIANCE]),
    )


def _set_pose_with_covariance(field: Message, pose: Pose) -> None:
    set_point(field.pose.position, pose.position)
    set_yaw(field.pose.orientation, pose.yaw or 0.0)
    set_covariance(field.covariance, pose.covariance)
    known = pose.yaw is not None and pose.yaw_variance is not None
    field.covariance[_YAW_VARIANCE] = pose.yaw_variance if known else UNKNOWN_YAW_VARIANCE
