"""Without ROS, a bag gets the very messages that the nodes would have published."""

from contextlib import closing

import numpy as np
import pytest

from wsn_localization.core.estimates import Bounds, Box, Pose, ZoneEstimate
from wsn_localization.core.inputs import (
    ImuSample,
    MagneticField,
    Mark,
    OdometrySample,
    Ranges,
    Scan,
    Trends,
)
from wsn_localization.io.bags.reader import Bag
from wsn_localization.io.bags.types import TOPIC_TYPES
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.settings.node_parameters import FrameParameters
from wsn_localization.standalone.recorder import Recorder

PAIR, TRIPLE = np.array([1.5, 2.0]), np.array([0.1, 0.2, 9.8])
VALUES = [
    Scan(1.5, ("a", "ü"), -30 * PAIR, PAIR, "keys"),
    Ranges(1.5, ("a", "b"), PAIR),
    Trends(1.5, ("a", "b"), np.array([True, False])),
    ImuSample(1.5, TRIPLE, TRIPLE / 10, None),
    MagneticField(1.5, TRIPLE * 1e-6),
    OdometrySample(1.5, 1.0, 2.0, 0.3),
    Mark(1.5, PAIR, 2, "hall"),
    Pose(1.5, PAIR, np.eye(2), "keys", 0.5),
    Box(1.5, Bounds(-PAIR, PAIR)),
    ZoneEstimate(1.5, "hall", ("hall",), (0.5,), (0.5,), (1.0,), 0.0),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_ros_reads_back_the_message_that_it_would_have_made(tmp_path, value):
    serialization = pytest.importorskip("rclpy.serialization")
    from wsn_localization.io.sensors.registry import RECORDED
    from wsn_localization.nodes.runtime.topics import TOPIC_OF

    with closing(BagWriter(tmp_path / "bag")) as writer:
        Recorder(writer).process([value])
    [record] = Bag(tmp_path / "bag", None).records(list(TOPIC_TYPES))
    topic = TOPIC_OF[type(value)]
    frames = [frame for sensor in RECORDED if sensor.kind is type(value) for frame in sensor.frames]
    assert record.name == topic.name
    stored = serialization.deserialize_message(bytes(record.data), topic.message)
    assert stored == topic.encode(value, *FrameParameters().ids(frames))


def test_a_value_that_no_message_can_hold_is_counted(tmp_path):
    with closing(BagWriter(tmp_path / "bag")) as writer:
        recorder = Recorder(writer)
        recorder.process([OdometrySample(1e12, 0.0, 0.0, 0.0), VALUES[0]])
    assert (writer.saved, recorder.status().drops.total()) == (1, 1)
