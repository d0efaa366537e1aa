"""Notices an IMU whose readings are not in the units that the parameters say."""

import math

from wsn_localization.core.inputs import Vector3

GRAVITY = 9.80665
_AVERAGING_SAMPLES = 200
_FEWEST_SAMPLES = 10


class UnitCheck:
    """Watches the mean size of the converted readings."""

    def __init__(self, gravity_removed: bool) -> None:
        self._gravity_removed = gravity_removed
        self._samples = 0
        self._force = self._rate = 0.0

    def update(self, acceleration: Vector3, angular_velocity: Vector3) -> None:
        self._samples += 1
        share = 1 / min(self._samples, _AVERAGING_SAMPLES)
        self._force += share * (math.hypot(*acceleration) - self._force)
        self._rate += share * (math.hypot(*angular_velocity) - self._rate)

    def warnings(self) -> list[str]:
        if self._samples < _FEWEST_SAMPLES:
            return []
        found = []
        if cause := self._accelerometer_fault():
            found.append(f"the accelerometer averages {self._force:.1f} m/s²: {cause}")
        if self._rate > 5.0:
            found.append(
                f"the gyroscope averages {self._rate:.0f} rad/s: if it reports degrees, "
                "set inertial.angular_velocity_unit to deg/s"
            )
        return found

    def _accelerometer_fault(self) -> str | None:
        if self._force > 5 * GRAVITY:
            return "if it reports m/s², set inertial.acceleration_unit to m/s2"
        if self._gravity_removed:
            still_there = self._force > 0.8 * GRAVITY
            return "gravity is still in it; unset inertial.gravity_removed" if still_there else None
        if 0.9 < self._force < 1.15:
            return "if it reports g, set inertial.acceleration_unit to g"
        if self._force < 0.5 * GRAVITY:
            return "if the driver removes gravity, set inertial.gravity_removed"
        return None
