"""Parameters of the inertial stage."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class InertialParameters(Parameters):
    prefix: ClassVar[str] = "inertial"
    source: str = parameter(
        "auto",
        "Where motion comes from; auto takes odometry while it arrives, else the IMU.",
        choices=("auto", "imu", "odometry", "steps", "none"),
    )
    order: int = parameter(3, "Order of the mobility model.", minimum=1, maximum=3)
    period: float = parameter(0.1, "Longest time summed into one motion, in seconds.", minimum=0.0)
    acceleration_noise: float = parameter(
        0.1, "Standard deviation of one accelerometer sample, in m/s².", minimum=0.0
    )
    acceleration_unit: str = parameter(
        "m/s2", "Unit of the accelerometer's readings.", choices=("m/s2", "g")
    )
    angular_velocity_unit: str = parameter(
        "rad/s", "Unit of the gyroscope's readings.", choices=("rad/s", "deg/s")
    )
    gravity_removed: bool = parameter(False, "The driver has already subtracted gravity.")
    mounting_rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "Roll, pitch and yaw of the IMU in the body frame, in radians."
    )
    tilt_time: float = parameter(
        20.0,
        "Seconds over which gravity corrects the tilt of an IMU without orientation; 0 never does.",
        minimum=0.0,
    )
    rest_acceleration: float = parameter(
        0.12,
        "The body is at rest while the acceleration varies by less, in m/s²; 0 never finds rest.",
        minimum=0.0,
    )
    rest_angular_velocity: float = parameter(
        0.03, "The body is at rest only while it turns more slowly, in rad/s.", minimum=0.0
    )
    step_length: float = parameter(0.7, "A walker's usual step, in metres.", minimum=0.01)

    @property
    def takes_odometry(self) -> bool:
        return self.source in ("auto", "odometry")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.mounting_rpy) != 3:
            raise InputError("parameter inertial.mounting_rpy must hold roll, pitch and yaw")
