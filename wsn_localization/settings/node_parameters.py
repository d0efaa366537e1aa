"""Parameters that only the live nodes read. They stand here so that files can be checked
against them without ROS."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.drivers.mqtt.parameters import MqttParameters
from wsn_localization.drivers.radios.parameters import Dwm1001Parameters
from wsn_localization.web.parameters import WebParameters

# The node that stands in for Nav2's AMCL, and the one that holds all of a method's stages.
AMCL, LOCALIZER = "amcl", "localizer"
_NO_NAMES: tuple[str, ...] = ()
_NO_TOPICS: tuple[str, ...] = ()


@dataclass(frozen=True)
class GraphParameters(Parameters):
    site: str = parameter("", "Path of the site file that `wsn-loc fit` wrote.")
    method: str = parameter("auto", "The localization method.")
    single_process: bool = parameter(False, "Run all the method's stages in one node.")


@dataclass(frozen=True)
class PeerParameters(Parameters):
    prefix: ClassVar[str] = "graph"
    peers: tuple[str, ...] = parameter(
        _NO_NAMES,
        "The nodes that start with this one, for which `play` and the simulator wait. "
        "`wsn-loc run` and the launch files set it.",
    )


@dataclass(frozen=True)
class FrameParameters(Parameters):
    """Named as AMCL names them."""

    global_frame_id: str = parameter("map", "The frame of the survey and of every estimate.")
    odom_frame_id: str = parameter("odom", "The frame of the odometry.")
    base_frame_id: str = parameter("base_link", "The robot's own frame.")
    tf_broadcast: bool = parameter(True, "Broadcast the global frame to odometry frame transform.")
    transform_tolerance: float = parameter(
        1.0, "Seconds by which that transform is stamped ahead.", minimum=0.0
    )
    set_initial_pose: bool = parameter(False, "Start at rest at initial_pose.")

    def ids(self, frames: Iterable[str]) -> list[str]:
        """This robot's names for the frames "map", "odom" and "base"."""
        ids = {"map": self.global_frame_id, "odom": self.odom_frame_id, "base": self.base_frame_id}
        return [ids[frame] for frame in frames]


@dataclass(frozen=True)
class InitialPoseParameters(Parameters):
    prefix: ClassVar[str] = "initial_pose"
    x: float = parameter(0.0, "The x of the start position, in metres.")
    y: float = parameter(0.0, "The y of the start position, in metres.")
    z: float = parameter(0.0, "Start height in metres, on a 3D site.")
    yaw: float = parameter(0.0, "Start heading, in radians.")
    yaw_known: bool = parameter(True, "False leaves the start heading to be found.")


@dataclass(frozen=True)
class Nav2Parameters(Parameters):
    prefix: ClassVar[str] = "nav2"
    mode: str = parameter(
        "none",
        "`amcl` stands in for AMCL; `seed` runs beside it and sets its initialpose.",
        choices=("none", "amcl", "seed"),
    )
    autostart: bool = parameter(
        True, "Become active at once; false waits for Nav2's lifecycle manager."
    )
    odometry_wait: float = parameter(
        3.0,
        "Seconds without any odometry after which the odometry frame is broadcast too.",
        minimum=0.0,
    )
    seed_max_deviation: float = parameter(
        3.0, "Largest standard deviation, in metres, of a position given to AMCL.", minimum=0.0
    )
    seed_patience: float = parameter(
        5.0, "Seconds for which AMCL must disagree before it is seeded again.", minimum=0.0
    )


@dataclass(frozen=True)
class BondParameters(Parameters):
    """Named as Nav2's servers name it."""

    bond_heartbeat_period: float = parameter(
        0.25,
        "Seconds between amcl's heartbeats to the lifecycle manager; 0 keeps no bond.",
        minimum=0.0,
    )


@dataclass(frozen=True)
class InputParameters(Parameters):
    prefix: ClassVar[str] = "input"
    reliable: bool = parameter(
        False, "Ask for lost sensor messages again. Best-effort publishers are then not heard."
    )
    max_wait: float = parameter(
        1.0, "Seconds that an input may wait in an overloaded node before it is shed.", minimum=0.01
    )
    gather: float = parameter(
        0.05,
        "Seconds for which a fast sensor's messages gather, to be read together; 0 reads each.",
        minimum=0.0,
        maximum=0.5,
    )
    silence: float = parameter(
        3.0, "Seconds without input after which a pose is published all the same.", minimum=0.1
    )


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


@dataclass(frozen=True)
class RenewParameters(Parameters):
    prefix: ClassVar[str] = "renew"
    scans: int = parameter(
        0,
        "Renew the site file each time this many scans have gathered, and go on with the renewed "
        "site; 0 never does.",
        minimum=0,
        maximum=20_000,
    )


NODE_PARAMETERS: tuple[type[Parameters], ...] = (
    GraphParameters,
    PeerParameters,
    FrameParameters,
    InitialPoseParameters,
    Nav2Parameters,
    BondParameters,
    InputParameters,
    MqttParameters,
    Dwm1001Parameters,
    RelayParameters,
    RenewParameters,
    WebParameters,
)
