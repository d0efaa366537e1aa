"""What goes into the localizer. Times are seconds; `target` is empty for the robot itself."""

from dataclasses import dataclass

from wsn_localization.core.arrays import Array

Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w, as in ROS


@dataclass(slots=True)
class Scan:
    """RSSI in dBm: a whole scan or a single packet.

    `age` is how old each reading was at `t`, or None where unknown. A scan whose target is an
    anchor's name holds what that anchor heard of the others. The intake sets `stale` on a scan
    that only repeats the one before it.
    """

    t: float
    anchors: tuple[str, ...]
    rssi: Array
    age: Array | None = None
    target: str = ""
    stale: bool = False


@dataclass(slots=True)
class ImuSample:
    """One sensor_msgs/Imu: sensor frame, +g at rest, rad/s."""

    t: float
    acceleration: Vector3
    angular_velocity: Vector3
    orientation: Quaternion | None = None
    target: str = ""


@dataclass(slots=True)
class OdometrySample:
    """A pose in an odometry frame whose place in the map is unknown."""

    t: float
    x: float
    y: float
    yaw: float
    target: str = ""


@dataclass(slots=True)
class Ranges:
    """Distances to anchors in metres, from UWB or WiFi RTT, whose ranges can be negative.

    `deviation` is the standard deviation that the device reports for each, or None.
    """

    t: float
    anchors: tuple[str, ...]
    ranges: Array
    deviation: Array | None = None
    target: str = ""


@dataclass(slots=True)
class MagneticField:
    """One sensor_msgs/MagneticField: the IMU's frame, in tesla."""

    t: float
    field: Vector3
    target: str = ""


@dataclass(slots=True)
class Mark:
    """The surveyor was here at `t`. Only fitting reads marks; tracking never does.

    `position` has 2 or 3 coordinates, or is None where only the room is known.
    """

    t: float
    position: Array | None
    floor: int | None = None
    zone: str = ""


@dataclass(slots=True)
class Trends:
    """Binary sensors' reports: True where the target is coming closer to that anchor."""

    t: float
    anchors: tuple[str, ...]
    approaching: Array
    target: str = ""


@dataclass(slots=True)
class Start:
    """The target is at rest here, as of the newest input; `t` only places it in a recording.

    Without a position it means "forget where the target is". `covariance` is that of the
    position, and None means exact.
    """

    t: float
    position: Array | None
    yaw: float | None = None
    covariance: Array | None = None
    yaw_variance: float = 0.0
    target: str = ""


@dataclass(slots=True)
class Tick:
    """Asks for the estimate at `t` while nothing arrives. It changes no state."""

    t: float
    target: str = ""
