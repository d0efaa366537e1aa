"""What the stages compute. Positions have 2 or 3 coordinates, as the site has.

Values are shared between stages, so nothing changes one after it is made.
"""

from dataclasses import dataclass, field
from typing import Literal

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Scan

UNKNOWN_ZONE = "unknown"
MotionSource = Literal["imu", "odometry", "steps"]


@dataclass(slots=True)
class Bounds:
    """An axis-aligned box."""

    low: Array
    high: Array


@dataclass(slots=True)
class Mixture:
    """Weighted Gaussians: shapes (K,), (K, D) and (K, D, D)."""

    weights: Array
    means: Array
    covariances: Array


@dataclass(slots=True)
class Fix:
    """What one scan says by itself. A site with rooms only gives no position."""

    t: float
    position: Array | None
    covariance: Array | None
    target: str = ""
    floor: int | None = None
    bounds: Bounds | None = None
    mixture: Mixture | None = None
    zones: tuple[str, ...] = ()
    zone_masses: tuple[float, ...] = ()
    # The readings behind the fix, for filters that weigh them against their own prediction.
    scan: Scan | None = None
    stale: bool = False
    # Cached readings describe where the target was this many seconds before `t`.
    age: float = 0.0


@dataclass(slots=True)
class LocalFix:
    """A cluster head's own estimate, and how strongly that head hears the target (dBm)."""

    t: float
    head: int
    head_rssi: float
    position: Array
    covariance: Array
    target: str = ""
    floor: int | None = None


@dataclass(slots=True)
class Handover:
    """The one Gaussian that a leader of the variational filter passes to the next."""

    t: float
    leader: str
    mean: Array
    covariance: Array
    target: str = ""


@dataclass(slots=True)
class Motion:
    """Movement over the `duration` seconds that end at `t`.

    Vectors have 3 coordinates in the motion frame: z is up, and its heading in the map is fixed
    but unknown until a Start or the fixes reveal it. `yaw` is the body's heading in that frame.

    From odometry and steps, `displacement` is the whole movement. From an IMU it is the part due
    to acceleration alone: x' = x + v * duration + displacement, v' = v + velocity_change.
    `noise` then holds, for each axis, the variance of displacement, its covariance with
    velocity_change and the variance of that; and a constant error e in the acceleration moves
    them by e * position_gain and e * duration.
    """

    t: float
    duration: float
    source: MotionSource
    displacement: Array
    velocity_change: Array
    yaw: float
    yaw_change: float
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)
    position_gain: float = 0.0
    stationary: bool = False
    # The yaw comes from the sensor's own orientation, which may be referred to east.
    absolute_yaw: bool = False
    target: str = ""


@dataclass(slots=True)
class LevelField:
    """The magnetic field in the motion frame, in tesla, as a mean over the last `duration` seconds.

    `yaw` is the body's heading in that frame, with which a hard-iron offset turns.
    """

    t: float
    duration: float
    field: Array
    yaw: float
    target: str = ""


@dataclass(slots=True)
class Hypotheses:
    """The modes of a posterior that one Gaussian describes badly. It goes with the pose at `t`.

    `floors` has one entry a mode, on a site with floors.
    """

    t: float
    mixture: Mixture
    floors: Array | None = None
    target: str = ""


@dataclass(slots=True)
class Pose:
    """The fused estimate, with the covariance of its position.

    A pose that was extrapolated past the newest odometry has as its `basis` the pose at the end of
    that odometry.
    """

    t: float
    position: Array
    covariance: Array
    target: str = ""
    yaw: float | None = None
    yaw_variance: float | None = None
    velocity: Array | None = None
    floor: int | None = None
    lost: bool = False
    basis: "Pose | None" = field(default=None, compare=False, repr=False)


@dataclass(slots=True)
class Box:
    """A box that holds the target, and the two that it was made from, where it has them.

    `coverage` is the share of the time that it is meant to hold the truth; None promises nothing.
    """

    t: float
    bounds: Bounds
    target: str = ""
    fingerprint: Bounds | None = None
    motion: Bounds | None = None
    coverage: float | None = None
    floor: int | None = None


@dataclass(slots=True)
class ZoneEstimate:
    """The decision, or UNKNOWN_ZONE, and every candidate from the most to the least likely."""

    t: float
    zone: str
    candidates: tuple[str, ...] = ()
    masses: tuple[float, ...] = ()
    beliefs: tuple[float, ...] = ()
    plausibilities: tuple[float, ...] = ()
    conflict: float = 0.0
    target: str = ""


@dataclass(slots=True)
class Estimate:
    """One row of output: a pose with the box and the zone that go with it."""

    t: float
    target: str = ""
    pose: Pose | None = None
    box: Box | None = None
    zone: ZoneEstimate | None = None
