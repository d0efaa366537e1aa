"""The message types that each of our topics may have in a bag."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from wsn_localization.io.files.resources import resource_path
from wsn_localization.io.messages.foreign import FOREIGN_TYPES
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import RECORDED

_OURS = "wsn_localization/msg/"
RSSI, START = f"{_OURS}RssiArray", f"{_OURS}Start"
ESTIMATE, BOX, ZONE = f"{_OURS}Estimate", f"{_OURS}Box", f"{_OURS}Zone"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
ANY_POSE = (POSE_WITH_COVARIANCE, POSE, ODOMETRY, ESTIMATE)


def _foreign(topic: str) -> list[str]:
    return [kind for kind, foreign in FOREIGN_TYPES.items() if foreign.topic == topic]


# The first type is the one that this package publishes. At one stamp, topics come in this order.
TOPIC_TYPES: dict[str, tuple[str, ...]] = {
    "tf_static": (TRANSFORMS,),
    "tf": (TRANSFORMS,),
    "start": (START,),
    "initialpose": (POSE_WITH_COVARIANCE,),
    "ground_truth": (POSE, POSE_WITH_COVARIANCE, ODOMETRY, ESTIMATE),
    "ground_truth/targets": (ESTIMATE,),
    **{sensor.name: (sensor.message, *_foreign(sensor.name)) for sensor in RECORDED},
    "estimate": (ESTIMATE, POSE_WITH_COVARIANCE, POSE, ODOMETRY),
    "pose": ANY_POSE,
    "amcl_pose": ANY_POSE,
    "box": (BOX,),
    "zone": (ZONE,),
}


def deserialize(data: bytes, kind: str) -> Message:
    """Unlike the typestore's own, this allows the spare bytes that rclpy leaves at the end."""
    store = foreign_typestore() if kind in FOREIGN_TYPES else typestore()
    definition = store.get_msgdef(kind)
    read = definition.deserialize_cdr_le if data[1] & 1 else definition.deserialize_cdr_be
    return read(data[4:], 0, definition.cls, store)[0]


@cache
def typestore() -> Typestore:
    """ROS's standard messages and this package's."""
    store = get_typestore(Stores.ROS2_KILTED)
    for path in sorted(resource_path("msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text("utf-8"), _OURS + path.stem))
    return store


@cache
def foreign_typestore() -> Typestore:
    """Kept apart, since these definitions are not whole and must never be written into a bag."""
    store = get_typestore(Stores.EMPTY)
    for kind, foreign in FOREIGN_TYPES.items():
        store.register(get_types_from_msg(foreign.fields.replace(", ", "\n"), kind))
    return store
