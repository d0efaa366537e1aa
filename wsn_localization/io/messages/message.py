"""The type of a ROS message."""

from typing import Any, TypeAlias

# rclpy and rosbags each generate their own classes at run time, with the same fields.
Message: TypeAlias = Any
