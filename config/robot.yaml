# A wheeled robot: odometry if it has any, else its IMU, else RSSI alone.
/**:
  ros__parameters:
    fusion:
      speed: 0.45
    thesis:
      speed: 0.5
