"""Parameters of the intake."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class IntakeParameters(Parameters):
    prefix: ClassVar[str] = "intake"
    packet_period: float = parameter(
        0.4, "Seconds between the scans that are gathered from single packets.", minimum=0.0
    )
    packet_window: float = parameter(
        1.5,
        "Seconds of packets averaged into a scan, by methods that need whole scans.",
        minimum=0.0,
    )
    max_time_jump: float = parameter(
        3600.0, "A stamp this many seconds ahead is believed only if the next agrees.", minimum=1.0
    )
    range_unit: str = parameter(
        "m", "The unit in which a driver gives ranges.", choices=("m", "cm", "mm")
    )
