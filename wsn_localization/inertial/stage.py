"""The inertial stage: picks each target's source of motion."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from transforms3d.euler import euler2quat

from wsn_localization.core.estimates import Motion
from wsn_localization.core.inputs import ImuSample, OdometrySample, Quaternion
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.imu import ImuIntegrator
from wsn_localization.inertial.odometry import OdometryDifferencer
from wsn_localization.inertial.parameters import InertialParameters

_ODOMETRY_TIMEOUT = 2.0


@dataclass(slots=True)
class _Sensors:
    imu: ImuIntegrator
    odometry: OdometryDifferencer
    reported: float = float("-inf")


class InertialStage:
    def __init__(self, parameters: InertialParameters, targets: TargetParameters) -> None:
        self._parameters, self._max_lag = parameters, targets.max_lag
        w, x, y, z = map(float, euler2quat(*parameters.mounting_rpy))
        self._mounting: Quaternion = (x, y, z, w)
        self._drops: Counter[str] = Counter()
        self._source = "none yet"
        self._sensors = TargetTable(self._new_sensors, targets)

    def set_mounting(self, orientation: Quaternion) -> None:
        """The IMU's orientation in the body frame, in place of `mounting_rpy`."""
        self._mounting = quaternions.normalized(orientation) or self._mounting
        for sensors in self._sensors.states():
            if sensors.imu.mounting != self._mounting:
                sensors.imu = ImuIntegrator(self._parameters, self._mounting)

    def process(self, values: Sequence[Any]) -> list[Motion]:
        motions = []
        for value in values:
            sensors = self._sensors.get(value.target, value.t)
            motion = self._motion(sensors, value)
            # A change of source must not look like a step back in time.
            if motion is not None and not 0 <= sensors.reported - motion.t <= self._max_lag:
                sensors.reported, self._source = motion.t, motion.source
                motions.append(motion)
        return motions

    def status(self) -> Status:
        warnings = {w for sensors in self._sensors.states() for w in sensors.imu.units.warnings()}
        return Status(self._drops.copy(), sorted(warnings), {"motion source": self._source})

    def _new_sensors(self) -> _Sensors:
        return _Sensors(
            ImuIntegrator(self._parameters, self._mounting),
            OdometryDifferencer(self._parameters.period, self._drops),
        )

    def _motion(self, sensors: _Sensors, value: ImuSample | OdometrySample) -> Motion | None:
        source = self._parameters.source
        if isinstance(value, OdometrySample):
            return sensors.odometry.update(value) if source in ("auto", "odometry") else None
        if source in ("odometry", "none"):
            return None
        motion = sensors.imu.update(value)
        return motion if abs(value.t - sensors.odometry.t) > _ODOMETRY_TIMEOUT else None
