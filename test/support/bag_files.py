"""Bags made from values, with the bytes that rclpy itself would send."""

from contextlib import closing

from geometry_msgs.msg import TransformStamped
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Pose
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.io.messages.geometry import set_point, set_yaw, stamped
from wsn_localization.nodes.runtime import topics


def message_of(value, truth=True):
    """The topic's name and the message. A Pose is the truth, or else an estimate."""
    topic = topics.GROUND_TRUTH if truth and type(value) is Pose else topics.TOPIC_OF[type(value)]
    return f"/{topic.name}", topic.encode(value)


def transform(t, parent, child, shift=(0.0, 0.0), yaw=0.0):
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    set_point(link.transform.translation, shift)
    set_yaw(link.transform.rotation, yaw)
    return TFMessage(transforms=[link])


def store(writer, topic, message, received):
    kind = f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"
    writer.write(topic, kind, round(received * 1e9), serialize_message(message))


def write_bag(path, entries, storage="mcap"):
    """An entry is a topic, a message, and when it arrived."""
    with closing(BagWriter(path, storage)) as writer:
        for entry in entries:
            store(writer, *entry)
    return path


def entries_of(values, truth=True):
    return [(*message_of(value, truth), value.t) for value in values]
