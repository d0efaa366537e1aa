"""The inertial stage: picks each target's source of motion, and levels its magnetic field."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from transforms3d.euler import euler2quat

from wsn_localization.core.estimates import LevelField, Motion
from wsn_localization.core.inputs import ImuSample, MagneticField, OdometrySample, Quaternion
from wsn_localization.core.stage import Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.inertial import quaternions
from wsn_localization.inertial.field import FieldLeveller
from wsn_localization.inertial.imu import ImuIntegrator
from wsn_localization.inertial.odometry import OdometryDifferencer
from wsn_localization.inertial.parameters import InertialParameters

# A sensor that has been silent for this many seconds no longer says how the body moves or lies.
_TIMEOUT = 2.0
_STUCK = (
    "the IMU's orientation stays at (0, 0, 0, 1) while the sensor turns or tilts, so the gyroscope "
    "is used; a driver that has no orientation should set orientation_covariance[0] to -1"
)


@dataclass(slots=True)
class _Sensors:
    imu: ImuIntegrator
    odometry: OdometryDifferencer
    leveller: FieldLeveller = field(default_factory=FieldLeveller)
    reported: float = -math.inf  # the stamp of the newest Motion


class InertialStage:
    """Odometry leads while it arrives, and the IMU follows it, so both share one motion frame."""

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

    def process(
        self, values: Sequence[ImuSample | OdometrySample | MagneticField]
    ) -> list[Motion | LevelField]:
        outputs: list[Motion | LevelField | None] = []
        for value in values if self._parameters.source != "none" else ():
            sensors = self._sensors.get(value.target, value.t)
            if isinstance(value, ImuSample):
                outputs.append(self._from_imu(sensors, value))
            elif isinstance(value, OdometrySample):
                outputs.append(self._from_odometry(sensors, value))
            else:
                outputs.append(self._level(sensors, value))
        return [output for output in outputs if output is not None]

    def status(self) -> Status:
        imus = [sensors.imu for sensors in self._sensors.states()]
        warnings = {warning for imu in imus for warning in imu.warnings()}
        warnings |= {_STUCK for imu in imus if imu.attitude.is_stuck}
        return Status(self._drops.copy(), sorted(warnings), {"motion source": self._source})

    def _new_sensors(self) -> _Sensors:
        return _Sensors(
            ImuIntegrator(self._parameters, self._mounting),
            OdometryDifferencer(self._parameters.period, self._drops),
        )

    def _from_imu(self, sensors: _Sensors, sample: ImuSample) -> Motion | None:
        if self._parameters.source == "odometry":
            return None
        motion = sensors.imu.update(sample)
        if _is_recent(sensors.odometry.t, sample.t) or not self._report(sensors, motion):
            return None
        sensors.odometry.start_anew()
        return motion

    def _from_odometry(self, sensors: _Sensors, sample: OdometrySample) -> Motion | None:
        if not self._parameters.takes_odometry:
            return None
        imu, odometry = sensors.imu, sensors.odometry
        has_imu = _is_recent(imu.t, sample.t)
        # Until a first Motion has fixed the motion frame, the odometry's own frame will do.
        has_frame = sensors.reported > -math.inf
        motion = odometry.update(sample, imu.yaw if has_imu and has_frame else None)
        if has_imu and motion is not None:
            imu.align(motion.yaw)
        return motion if self._report(sensors, motion) else None

    def _report(self, sensors: _Sensors, motion: Motion | None) -> bool:
        # A change of source must not look like a step back in time.
        if motion is None or 0 <= sensors.reported - motion.t <= self._max_lag:
            return False
        sensors.reported, self._source = motion.t, motion.source
        return True

    def _level(self, sensors: _Sensors, sample: MagneticField) -> LevelField | None:
        imu, odometry = sensors.imu, sensors.odometry
        if sensors.reported == -math.inf and _is_recent(max(imu.t, odometry.t), sample.t):
            return None  # the first Motion is about to fix the motion frame
        if _is_recent(imu.t, sample.t):
            return sensors.leveller.update(sample, imu.attitude.orientation, imu.yaw)
        if _is_recent(odometry.t, sample.t):
            level = quaternions.multiply(quaternions.from_yaw(odometry.yaw), self._mounting)
            return sensors.leveller.update(sample, level, odometry.yaw)
        self._drops["magnetic field without IMU or odometry"] += 1
        return None


def _is_recent(then: float, now: float) -> bool:
    return abs(now - then) <= _TIMEOUT
