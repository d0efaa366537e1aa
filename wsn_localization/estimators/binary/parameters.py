"""Parameters of tracking with binary sensors."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter


@dataclass(frozen=True)
class BinaryParameters(Parameters):
    prefix: ClassVar[str] = "binary"
    corrections: int = parameter(
        3, "1 is longitudinal only, 2 adds the lateral, 3 the retroactive.", minimum=1, maximum=3
    )
    speed: float = parameter(3.0, "The speed to expect at first, in m/s.", minimum=0.01)
    speed_change: float = parameter(
        0.5, "Standard deviation of the change of speed in a second, in m/s.", minimum=0.0
    )
    trend_window: float = parameter(
        3.0, "Seconds of RSSI whose slope gives an anchor's bit.", minimum=0.01
    )
