"""Indoor localization from radio signal strength and an IMU."""
