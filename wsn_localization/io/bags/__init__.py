"""rosbag2 recordings, as MCAP or sqlite3, with no ROS installed."""

from wsn_localization.io.bags.rig import read_bag_antennas, read_bag_mounting
from wsn_localization.io.bags.values import (
    read_bag,
    read_bag_estimates,
    read_bag_marks,
    read_bag_truth,
)

__all__ = [
    "read_bag",
    "read_bag_antennas",
    "read_bag_estimates",
    "read_bag_marks",
    "read_bag_mounting",
    "read_bag_truth",
]
