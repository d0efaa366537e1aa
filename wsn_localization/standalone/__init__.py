"""The live commands in one process, for a machine that has no ROS."""
