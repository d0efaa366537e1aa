"""Every value survives its message, through ROS's own serialization."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_typestore

from wsn_localization.core import estimates as e
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import (
    ImuSample,
    MagneticField,
    Mark,
    OdometrySample,
    Ranges,
    Scan,
    Start,
    Trends,
)
from wsn_localization.io.messages import wire
from wsn_localization.nodes.runtime import topics

T = 1_700_000_000.123456


def values(size):
    point, spread = np.arange(1.0, size + 1), np.eye(size) + 0.25
    bounds, wide = e.Bounds(point - 1, point + 1), e.Bounds(point - 2, point + np.inf)
    scan = Scan(T, ("a", "b"), np.array([-50.5, -60.0]), np.array([0.0, 1.5]), "tag")
    mixture = e.Mixture(np.array([0.3, 0.7]), np.array([point, -point]), np.array([spread] * 2))
    return [
        scan,
        Start(T, point, 0.5, spread, 0.1, "tag"),
        e.Fix(T, point, spread, "tag", 0, bounds, mixture, ("x", "y"), (0.6, 0.3), scan),
        e.Fix(T, point, spread, stale=True, age=0.5),
        e.LocalFix(T, 3, -55.0, point, spread, "tag", -1),
        e.Handover(T, "a", point, spread, "tag"),
        e.Pose(T, point, spread, "tag", -3.0, 0.2, -point, 2, True),
        e.Pose(T, point, spread),
        e.Box(T, bounds, "tag", wide, bounds, 0.99, 1),
        e.Box(T, bounds),
        Mark(T, point, -1, "hall"),
        e.Hypotheses(T, mixture, np.array([0, 2]), "tag"),
        e.Hypotheses(T, mixture),
    ]


IMU = ImuSample(T, (0.1, 0.2, 9.8), (1.0, 2.0, 3.0), (0.0, 0.6, 0.0, 0.8))
OTHERS = [
    Scan(0.0, ("a",), np.array([-50.0])),
    Start(T, None),
    Ranges(T, ("a", "b"), np.array([-0.5, 12.25]), np.array([0.0, 0.125]), "tag"),
    Ranges(T, ("a",), np.array([3.0])),
    MagneticField(T, (2e-5, -1e-5, -4e-5)),
    Mark(T, None, None, "hall"),
    e.LevelField(T, 0.25, np.array([2e-5, -1e-5, -4e-5]), 1.5, "tag"),
    Trends(T, ("a", "b"), np.array([True, False]), "tag"),
    IMU,
    ImuSample(T, (0.1, 0.2, 9.8), (1.0, 2.0, 3.0)),
    OdometrySample(T, 1.0, -2.0, 0.0),
    e.Fix(T, None, None, zones=("x",), zone_masses=(1.0,)),
    e.Motion(T, 0.1, "steps", np.ones(3), -np.ones(3), 1.0, 0.1, (1, 2, 3), 0.5, True, True, "t"),
    e.ZoneEstimate(T, "küche", ("küche", "y"), (0.5, 0.2), (0.4, 0.1), (0.9, 0.6), 0.3, "tag"),
]


def received(topic, message):
    data = serialize_message(message)
    return topic.decode(data if topic.raw else deserialize_message(data, topic.message))


@pytest.mark.parametrize("value", values(2) + values(3) + OTHERS, ids=lambda v: type(v).__name__)
def test_a_value_comes_back_as_it_was(value):
    topic = topics.TOPIC_OF[type(value)]
    np.testing.assert_equal(asdict(received(topic, topic.encode(value))), asdict(value))


def test_every_message_has_a_header_and_a_target():
    definitions = list((Path(__file__).parents[3] / "msg").glob("*.msg"))
    assert definitions
    for definition in definitions:
        target = "" if definition.stem == "Mark" else "string target"  # a mark is the surveyor's
        assert f"std_msgs/Header header\n{target}" in definition.read_text()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.text("abé/_", max_size=12), st.text("ab_", max_size=12), st.booleans())
def test_raw_decoding_holds_for_any_frame_names_and_byte_order(frame, child, little_endian):
    store = get_typestore(Stores.ROS2_JAZZY)

    def reordered(message, kind):
        parsed = store.deserialize_cdr(serialize_message(message), kind)
        return bytes(store.serialize_cdr(parsed, kind, little_endian=little_endian))

    imu = IMU
    data = reordered(topics.IMU.encode(imu, frame), "sensor_msgs/msg/Imu")
    assert (wire.imu_from(data), wire.frame_of(data)) == (imu, frame)
    message = topics.ODOM.encode(OdometrySample(T, 1.0, -2.0, 3.0), frame, child)
    sample = wire.odometry_from(reordered(message, "nav_msgs/msg/Odometry"))
    assert (sample.t, sample.x, sample.y, sample.yaw) == pytest.approx((T, 1, -2, 3), abs=1e-9)


def test_imu_fields_that_are_marked_absent_are_not_believed():
    message = topics.IMU.encode(IMU)
    message.orientation_covariance[0] = message.angular_velocity_covariance[0] = -1.0
    sample = received(topics.IMU, message)
    assert (sample.orientation, sample.angular_velocity) == (None, (0.0, 0.0, 0.0))
    message.linear_acceleration_covariance[0] = -1.0
    with pytest.raises(InputError, match="without acceleration"):
        received(topics.IMU, message)


def test_standard_poses_put_yaw_and_velocity_where_ros_expects_them():
    pose = e.Pose(T, np.array([1.0, 2.0]), np.array([[4.0, 1.0], [1.0, 9.0]]))
    assert topics.POSE.encode(pose).pose.covariance[35] > 3  # heading unknown
    pose.yaw, pose.yaw_variance, pose.velocity = np.pi / 2, 0.01, np.array([0.0, 1.0])
    message = topics.POSE_ODOMETRY.encode(pose)
    assert message.pose.covariance[[0, 1, 6, 7, 35]].tolist() == [4, 1, 1, 9, 0.01]
    ahead = message.twist.twist.linear
    assert (ahead.x, ahead.y) == pytest.approx((1, 0))
