"""Every sensor. Run folders, bags, topics, `record` and `play` are all made from this list."""

from typing import Any, TypeAlias

from wsn_localization.io.sensors.imu import IMU
from wsn_localization.io.sensors.magnetometer import MAGNETOMETER
from wsn_localization.io.sensors.marks import MARKS
from wsn_localization.io.sensors.odometry import ODOMETRY
from wsn_localization.io.sensors.ranges import RANGES
from wsn_localization.io.sensors.rssi import RSSI
from wsn_localization.io.sensors.sensor import Sensor
from wsn_localization.io.sensors.trends import TRENDS

SomeSensor: TypeAlias = Sensor[Any]

# At one stamp, values come in this order: the motion that led to a place, then what is read there.
SENSORS: tuple[SomeSensor, ...] = (IMU, ODOMETRY, MAGNETOMETER, RSSI, RANGES, TRENDS)
# Marks are recorded like a sensor, but the localizer never sees them.
RECORDED: tuple[SomeSensor, ...] = (*SENSORS, MARKS)
