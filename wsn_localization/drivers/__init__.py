"""From a device's bytes to inputs, with no ROS."""
