"""Every topic: its name, its message, its quality of service and its conversions."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from wsn_localization import msg
from wsn_localization.core import estimates, inputs
from wsn_localization.io.messages import estimates as computed
from wsn_localization.io.messages import poses, starts
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import RECORDED

# Deep enough for a second of a thousand tags, so that a node, not DDS, decides what to shed.
QUEUE_DEPTH = 4000
RELIABLE = QoSProfile(depth=QUEUE_DEPTH)
BEST_EFFORT = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(frozen=True)
class Topic:
    """`encode(value[, frame])` makes a message, and `decode` a value: from bytes if `raw`.

    Publishers are always reliable. A topic that other people's drivers publish is `external`, and
    is subscribed best-effort, which hears both kinds of publisher.
    """

    name: str
    message: type
    fill: Callable[..., Message]
    decode: Callable[[Message], Any]
    external: bool = False
    raw: bool = False

    def encode(self, value: object, *frames: str) -> Message:
        return self.fill(self.message(), value, *frames)

    @property
    def subscription_qos(self) -> QoSProfile:
        return BEST_EFFORT if self.external else RELIABLE


def message_class(kind: str) -> Message:
    """The class for a name such as sensor_msgs/msg/Imu."""
    package, _, name = kind.rpartition("/")
    return getattr(import_module(package.replace("/", ".")), name)


def _fill_frame(header: Message, frame: str) -> Message:
    header.frame_id = frame
    return header


SENSOR_TOPICS = {
    sensor.name: Topic(
        sensor.name, message_class(sensor.message), sensor.fill, sensor.decode, True, sensor.raw
    )
    for sensor in RECORDED
}
RSSI, RANGES, TRENDS, IMU, ODOM, MAG, MARKS = (
    SENSOR_TOPICS[name] for name in ("rssi", "ranges", "trends", "imu", "odom", "mag", "marks")
)
START = Topic("start", msg.Start, starts.fill_start, starts.start_from)
FIX = Topic("fix", msg.Fix, computed.fill_fix, computed.fix_from)
# The frame of the robot's scans, for a node that sees only their fixes.
RSSI_FRAME = Topic("rssi_frame", Header, _fill_frame, attrgetter("frame_id"))
LOCAL_FIX = Topic("local_fix", msg.LocalFix, computed.fill_local_fix, computed.local_fix_from)
HANDOVER = Topic("handover", msg.Handover, computed.fill_handover, computed.handover_from)
MOTION = Topic("motion", msg.Motion, computed.fill_motion, computed.motion_from)
LEVEL_FIELD = Topic(
    "level_field", msg.LevelField, computed.fill_level_field, computed.level_field_from
)
HYPOTHESES = Topic("hypotheses", msg.Hypotheses, computed.fill_hypotheses, computed.hypotheses_from)
ESTIMATE = Topic("estimate", msg.Estimate, computed.fill_estimate, computed.estimate_from)
BOX = Topic("box", msg.Box, computed.fill_box, computed.box_from)
ZONE = Topic("zone", msg.Zone, computed.fill_zone, computed.zone_from)

# Standard messages have no target, so these carry the robot's own pose only.
POSE = Topic("pose", PoseWithCovarianceStamped, poses.fill_pose, poses.pose_from)
INITIAL_POSE = Topic(
    "initialpose", PoseWithCovarianceStamped, poses.fill_pose, poses.pose_from, True
)
AMCL_POSE = Topic("amcl_pose", PoseWithCovarianceStamped, poses.fill_pose, poses.pose_from)
POSE_ODOMETRY = Topic("odometry/rssi", Odometry, poses.fill_pose_odometry, poses.pose_from)
GROUND_TRUTH = Topic("ground_truth", PoseStamped, poses.fill_truth, poses.truth_from)

TOPIC_OF: dict[type, Topic] = {
    **{sensor.kind: SENSOR_TOPICS[sensor.name] for sensor in RECORDED},
    inputs.Start: START,
    estimates.Fix: FIX,
    estimates.LocalFix: LOCAL_FIX,
    estimates.Handover: HANDOVER,
    estimates.Motion: MOTION,
    estimates.LevelField: LEVEL_FIELD,
    estimates.Hypotheses: HYPOTHESES,
    estimates.Pose: ESTIMATE,
    estimates.Box: BOX,
    estimates.ZoneEstimate: ZONE,
}
