"""The relay of other packages' messages, over DDS."""

import sys
import time

import pytest
from sensor_msgs.msg import Range
from stand_ins.foreign_messages import EXAMPLES, RANGING, summary, write_foreign_bag
from std_msgs.msg import String

from wsn_localization.nodes.runtime import topics

# A relay that also knows a type which every ROS 2 has, since the real ones are seldom installed.
RELAY_OF_SONAR = """
import numpy as np
from wsn_localization.core.inputs import Ranges
from wsn_localization.io.messages.foreign import FOREIGN_TYPES, ForeignType
from wsn_localization.nodes.tools.relay import main

def convert(message, t):
    return Ranges(t, ("a",), np.array([message.range]), target=message.header.frame_id)

FOREIGN_TYPES["sensor_msgs/msg/Range"] = ForeignType("ranges", "", convert)
main()
"""


def relayed(live, publisher, message, received):
    """What comes of the message, which is sent until it does, since it travels best-effort."""
    count = len(received)
    live.until(lambda: publisher.publish(message) or len(received) > count)
    return received[-1]


def test_a_driver_that_starts_later_is_relayed_with_the_time_of_arrival(live):
    words = ["--ros-args", "-p", "relay.topics:=[uwb, chatter]", "-p", "relay.robot_tag:=7"]
    live.spawn([sys.executable, "-c", RELAY_OF_SONAR, *words])
    received = live.collect(topics.RANGES, publishers=1)
    live.node.create_publisher(String, "chatter", 1)
    live.wait_for_nodes("relay")
    live.until(lambda: "its type std_msgs/msg/String is none of" in live.reports["relay"].message)
    assert "/uwb is not relayed: it has no publisher" in live.reports["relay"].message
    publisher, began = live.node.create_publisher(Range, "uwb", topics.BEST_EFFORT), time.time()
    message = Range(range=2.5)
    for tag, target in (("8", "8"), ("7", "")):
        message.header.frame_id = tag
        live.until(lambda to=target: relayed(live, publisher, message, received).target == to)
    assert summary(received[-1]) == ("a", 2.5)
    assert began <= received[-1].t <= time.time()


@pytest.mark.parametrize(("kind", "fields", "expected"), EXAMPLES)
def test_each_type_is_relayed_where_its_package_is_installed(live, kind, fields, expected):
    pytest.importorskip(kind.partition("/")[0])
    live.start("relay", {"relay.topics": ["driver/out"]})
    received = live.collect(topics.SENSOR_TOPICS[expected[0]], publishers=1)
    message = topics.message_class(kind)
    publisher = live.node.create_publisher(message, "driver/out", topics.BEST_EFFORT)
    reading = relayed(live, publisher, message(**fields), received)
    assert (reading.target, *summary(reading)) == ("", *expected[1:])


def test_a_bag_of_another_packages_messages_is_played_as_ours(live):
    bag = write_foreign_bag(live.folder / "bag", RANGING, [{"anchor_id": 3, "range": 4250}] * 2)
    received = live.collect(topics.RANGES)
    live.cli("play", bag, "--rate", 10)
    live.until(lambda: len(received) == 2)
    assert [(value.t, *summary(value)) for value in received] == [
        (t, "3", 4.25) for t in (100, 101)
    ]
