"""Wheel or visual odometry: odom.csv and nav_msgs/Odometry."""

from collections.abc import Iterator

from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.geometry import set_point, set_yaw, stamped
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.columns import samples
from wsn_localization.io.sensors.sensor import Row, Sensor
from wsn_localization.io.sensors.timed_file import TimedFile

_POSE = ("x", "y", "yaw")


def _read(file: TimedFile) -> Iterator[OdometrySample]:
    for t, (x, y, yaw), target in samples(file, _POSE):
        yield OdometrySample(t, x, y, yaw, target)


def _rows(sample: OdometrySample) -> Iterator[Row]:
    yield sample.t, sample.x, sample.y, sample.yaw, sample.target or None


def _fill(
    message: Message, sample: OdometrySample, frame: str = "odom", base: str = "base_link"
) -> Message:
    stamped(message, sample.t, frame)
    message.child_frame_id = base
    set_point(message.pose.pose.position, (sample.x, sample.y))
    set_yaw(message.pose.pose.orientation, sample.yaw)
    return message


ODOMETRY = Sensor(
    "odom",
    OdometrySample,
    columns=("t", *_POSE),
    optional_columns=("target",),
    read=_read,
    rows=_rows,
    message="nav_msgs/msg/Odometry",
    fill=_fill,
    decode=wire.odometry_from,
    frames=("odom", "base"),
    raw=True,
)
