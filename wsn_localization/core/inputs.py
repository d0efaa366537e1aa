"""What goes into the localizer. Times are seconds; `target` is empty for the robot itself.

Each input says how it is checked. The intake drops one whose `fault` names a cause, and keeps of an
input with a reading for each anchor only the real readings of the site's anchors.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.limits import (
    LARGEST_NUMBER,
    LONGEST_RANGE,
    STRONGEST_FIELD,
    WEAKEST_RSSI,
)

Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w, as in ROS
PerAnchorT = TypeVar("PerAnchorT", bound="PerAnchor")


class PerAnchor(Protocol):
    """An input that has a reading for each of its `anchors`."""

    # The cause under which the readings that `blanks` finds are counted; empty if they are usual.
    blank_cause: ClassVar[str]
    t: float
    anchors: tuple[str, ...]
    target: str

    def columns(self) -> tuple[Array | None, ...]:
        """The arrays that have an entry for each anchor."""

    def blanks(self) -> Array | None:
        """True for each reading that stands for "no value", or None if there is no such reading."""

    def only(self: PerAnchorT, anchors: tuple[str, ...], kept: Array | slice) -> PerAnchorT:
        """A new value with the `kept` readings, under these names."""

    def fault(self) -> str | None:
        """Why the whole value can't be used, if so."""


def _unless_finite(*numbers: float) -> str | None:
    return None if sum(map(abs, numbers)) < LARGEST_NUMBER else "not finite"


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

    blank_cause: ClassVar[str] = ""

    def columns(self) -> tuple[Array | None, ...]:
        return self.rssi, self.age

    def blanks(self) -> Array | None:
        levels = self.rssi.tolist()  # lists are faster than arrays of this size
        if max(levels) < 0 and min(levels) > WEAKEST_RSSI:
            return None
        return np.asarray(np.isfinite(self.rssi) & ((self.rssi >= 0) | (self.rssi <= WEAKEST_RSSI)))

    def only(self, anchors: tuple[str, ...], kept: Array | slice) -> "Scan":
        age = None if self.age is None else self.age[kept]
        if age is not None and -math.inf < age.min(initial=0.0) < 0:
            age = np.maximum(age, 0)
        return Scan(self.t, anchors, self.rssi[kept], age, self.target)

    def fault(self) -> str | None:
        total = sum(self.rssi.tolist()) + (0.0 if self.age is None else self.age.sum())
        return None if math.isfinite(total) else "not finite"


@dataclass(slots=True)
class ImuSample:
    """One sensor_msgs/Imu: sensor frame, +g at rest, rad/s."""

    t: float
    acceleration: Vector3
    angular_velocity: Vector3
    orientation: Quaternion | None = None
    target: str = ""

    def fault(self) -> str | None:
        orientation = () if self.orientation is None else self.orientation
        return _unless_finite(*self.acceleration, *self.angular_velocity, *orientation)


@dataclass(slots=True)
class OdometrySample:
    """A pose in an odometry frame whose place in the map is unknown."""

    t: float
    x: float
    y: float
    yaw: float
    target: str = ""

    def fault(self) -> str | None:
        return _unless_finite(self.x, self.y, self.yaw)


@dataclass(slots=True)
class Ranges:
    """Distances to anchors in metres, from UWB or WiFi RTT, whose ranges can be negative.

    `deviation` is the standard deviation that the device reports for each. It is zero for a range
    without one, and None if no range has one.
    """

    t: float
    anchors: tuple[str, ...]
    ranges: Array
    deviation: Array | None = None
    target: str = ""

    blank_cause: ClassVar[str] = "range not finite or too long"

    def columns(self) -> tuple[Array | None, ...]:
        return self.ranges, self.deviation

    def blanks(self) -> Array | None:
        blank = ~(np.abs(self.ranges) < LONGEST_RANGE)
        return blank if blank.any() else None

    def only(self, anchors: tuple[str, ...], kept: Array | slice) -> "Ranges":
        deviation = None if self.deviation is None else self.deviation[kept]
        if deviation is not None:
            deviation = np.where((deviation > 0) & (deviation < LONGEST_RANGE), deviation, 0.0)
        return Ranges(self.t, anchors, self.ranges[kept], deviation, self.target)

    def fault(self) -> str | None:
        return None


@dataclass(slots=True)
class MagneticField:
    """One sensor_msgs/MagneticField: the IMU's frame, in tesla."""

    t: float
    field: Vector3
    target: str = ""

    def fault(self) -> str | None:
        strength = math.hypot(*self.field)
        if STRONGEST_FIELD < strength < LARGEST_NUMBER:
            return "magnetic field too strong to be in tesla"
        return _unless_finite(strength) if strength else "magnetic field of zero"


@dataclass(slots=True)
class Mark:
    """The surveyor was here at `t`. Only fitting reads marks; tracking never does.

    `position` has 2 or 3 coordinates, or is None where only the room is known.
    """

    t: float
    position: Array | None
    floor: int | None = None
    zone: str = ""
    line: int = field(default=0, compare=False, repr=False)  # in its table, if it came from one


@dataclass(slots=True)
class Trends:
    """Binary sensors' reports: True where the target is coming closer to that anchor."""

    t: float
    anchors: tuple[str, ...]
    approaching: Array
    target: str = ""

    blank_cause: ClassVar[str] = ""

    def columns(self) -> tuple[Array | None, ...]:
        return (self.approaching,)

    def blanks(self) -> Array | None:
        return None

    def only(self, anchors: tuple[str, ...], kept: Array | slice) -> "Trends":
        return Trends(self.t, anchors, self.approaching[kept].astype(bool), self.target)

    def fault(self) -> str | None:
        return None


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

    def fault(self) -> str | None:
        parts = (self.position, self.yaw, self.covariance, self.yaw_variance)
        return _unless_finite(*(x for part in parts if part is not None for x in np.ravel(part)))


@dataclass(slots=True)
class Tick:
    """Asks for the estimate at `t` while nothing arrives. It changes no state."""

    t: float
    target: str = ""


# What the intake checks, and what a caller may give to the localizer.
Input = Scan | Ranges | Trends | ImuSample | OdometrySample | MagneticField | Start
