"""From an IMU or odometry to motion."""
