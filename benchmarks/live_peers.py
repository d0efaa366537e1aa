"""Plain rclpy nodes on the default executor, which the live nodes are measured against.

`empty` does nothing with each Imu, and `echo` sends each scan straight back.
"""

import sys

import rclpy
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Imu

from wsn_localization.msg import RssiArray

if __name__ == "__main__":
    # rclpy's own handler now and then fails to wake `spin`, and the peer would never end.
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(sys.argv[1])
    if sys.argv[1] == "empty":
        node.create_subscription(Imu, "imu", lambda _: None, qos_profile_sensor_data)
    else:
        publisher = node.create_publisher(RssiArray, "pong", 10)
        node.create_subscription(RssiArray, "ping", publisher.publish, 10)
    rclpy.spin(node)
