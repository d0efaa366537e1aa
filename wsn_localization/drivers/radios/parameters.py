"""The parameters of a DWM1001 tag."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class Dwm1001Parameters(Parameters):
    prefix: ClassVar[str] = "dwm1001"
    port: str = parameter("", "The module's serial device, such as /dev/ttyACM0.")
    target: str = parameter("", "Name of the tag that carries the module; empty on the robot.")
    frame_id: str = parameter("base_link", "The antenna's frame.")
    silence: float = parameter(
        5.0, "Seconds without ranges after which the module is asked for them again.", minimum=0.1
    )
