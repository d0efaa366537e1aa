"""The relay node's parameters. They stand here so that files can be checked without ROS."""

from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter

_NO_TOPICS: tuple[str, ...] = ()


@dataclass(frozen=True)
class RelayParameters(Parameters):
    prefix: ClassVar[str] = "relay"
    topics: tuple[str, ...] = parameter(
        _NO_TOPICS,
        "Topics of other packages' types, whose readings are passed on as rssi or ranges.",
    )
    robot_tag: int = parameter(
        -1,
        "Number of the UWB tag on the robot; -1 takes the first that is heard. "
        "Other tags are named by their number.",
        minimum=-1,
    )
