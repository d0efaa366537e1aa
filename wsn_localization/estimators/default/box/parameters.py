"""Parameters of the box."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class BoxParameters(Parameters):
    prefix: ClassVar[str] = "box"
    coverage: float = parameter(
        0.99,
        "Share of the time that the box should hold the truth.",
        minimum=0.5,
        maximum=0.99999,
        unit="1",
    )
    velocity_error: float = parameter(
        1.0,
        "Bound on the error of the pose's velocity along each axis, in m/s.",
        minimum=0.0,
        retired="the box follows the pose's covariance, and box.coverage sets its size",
    )
