"""Parameters of the default fusion."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class FusionParameters(Parameters):
    prefix: ClassVar[str] = "fusion"
    speed: float = parameter(0.6, "The target's usual speed along one axis, in m/s.", minimum=0.01)
    velocity_time: float = parameter(
        8.0, "Seconds for which a target at that speed keeps its velocity.", minimum=0.1
    )
    particles: int = parameter(
        2000, "Particles for each mode of a target's motion.", minimum=100, maximum=1_000_000
    )
    seed: int = parameter(0, "Seeds the particles' random numbers.", minimum=0)
    antenna: tuple[float, ...] = parameter(
        (0.0, 0.0),
        "How far the antenna is ahead of the base and to its left, in metres. If both are zero, "
        "`/tf_static` tells.",
    )
    tag_filter: str = parameter(
        "kalman",
        "For named targets without motion input: one batched Kalman filter, or particles.",
        choices=("kalman", "particles"),
    )
    position_noise_from_translation: float = parameter(
        0.035, "Error of odometry or steps after one metre, in metres.", minimum=0.0
    )
    rotation_noise_from_translation: float = parameter(
        0.02, "Error of their heading after one metre, in radians.", minimum=0.0
    )
    rotation_noise_from_rotation: float = parameter(
        0.02, "Error of their heading after turning one radian, in radians.", minimum=0.0
    )
    scale_noise: float = parameter(
        0.04, "Relative error of their distances.", minimum=0.0, unit="1"
    )
    aligned_heading_probability: float = parameter(
        0.5,
        "Chance that an IMU's own orientation is referred to the map's axes.",
        minimum=0.0,
        maximum=1.0,
    )
    acceleration_bias: float = parameter(
        0.1, "Standard deviation of the accelerometer's bias, in m/s².", minimum=0.0
    )
    acceleration_bias_drift: float = parameter(
        0.05,
        "How far that bias, with the error of tilt, wanders in a second, in m/s².",
        minimum=0.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.antenna) != 2:
            raise InputError(
                f"parameter fusion.antenna needs two numbers, not {list(self.antenna)}"
            )
