"""Values to and from ROS messages, with no ROS import: rclpy's and rosbags' have the same fields.

Every `*_from(message)` gives a value. Every `fill_*(message, value, frame)` fills a new, empty
rclpy message and returns it.
"""
