"""Odometry and antennas from a bag's transforms."""

import math

import numpy as np
import pytest
from bag_files import entries_of, transform, write_bag
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Fix
from wsn_localization.core.inputs import OdometrySample, Ranges, Scan
from wsn_localization.io.bags import read_bag, read_bag_antennas
from wsn_localization.io.messages import wire
from wsn_localization.nodes.runtime import topics

TIMES = (50 + np.arange(40) / 10).tolist()
SCANS = [Scan(t, ("a", "b"), np.array([-50.0, -60.0])) for t in TIMES[::5]]
MOUNT = ("/tf_static", transform(0, "footprint", "base_link", (0.5, 0.0)), 49)


def joined(*messages):
    return TFMessage(transforms=[link for message in messages for link in message.transforms])


def inputs(path, entries, remap=None):
    entries = sorted([*entries_of(SCANS), MOUNT, *entries], key=lambda entry: entry[2])
    return list(read_bag(write_bag(path, entries), remap))


def test_tf_gives_the_bases_odometry_as_the_topic_does(tmp_path):
    wheels = [OdometrySample(t, 30.0, t - 50, math.pi / 2) for t in TIMES]
    on_topic = [("/odom", topics.ODOM.encode(w, "wheels", "footprint"), w.t) for w in wheels]
    on_tf = [("/tf", transform(w.t, "wheels", "footprint", (w.x, w.y), w.yaw), w.t) for w in wheels]
    # A localizer's corrections are stamped ahead, and must not hold the odometry up.
    on_tf += [("/tf", transform(t + 1, "map", "wheels", (t, 0)), t) for t in TIMES]
    expected = np.array([(t, 30, t - 49.5, math.pi / 2) for t in TIMES])
    for name, entries in {"topic": on_topic, "tf": on_tf, "both": on_tf + on_topic}.items():
        values = inputs(tmp_path / name, entries, {"odom_frame": "wheels"})
        assert [value.t for value in values] == sorted(value.t for value in values)
        found = [(v.t, v.x, v.y, v.yaw) for v in values if type(v) is OdometrySample]
        assert np.array(found) == pytest.approx(expected)


def test_the_localizers_own_links_are_no_odometry_and_their_lack_is_named(tmp_path, caplog):
    own = [
        ("/tf", joined(transform(t, "map", "odom"), transform(t, "odom", "footprint", (t, 1))), t)
        for t in TIMES
    ]
    assert {type(value) for value in inputs(tmp_path / "bag", own)} == {Scan}
    assert "does not lead from odom to base_link" in caplog.text


def test_each_radio_has_its_own_antenna_and_a_tags_frame_does_not_count(tmp_path):
    mounts = joined(
        transform(0, "base_link", "mast", (0.1, 0.0), math.pi / 2),
        transform(0, "mast", "uwb", (0.2, 0.0)),
        transform(0, "base_link", "wifi", (-0.3, 0.0)),
    )
    entries = [("/tf_static", mounts, 49), ("/rssi", topics.RSSI.encode(SCANS[0], "wifi"), 50)]
    for t, target, frame in ((50, "keys", "wifi"), (51, "", "uwb")):
        ranges = Ranges(t, ("a",), np.ones(1), target=target)
        entries.append(("/ranges", topics.RANGES.encode(ranges, frame), t))
    antennas = read_bag_antennas(write_bag(tmp_path / "bag", entries))
    assert antennas == {Fix: pytest.approx((-0.3, 0)), Ranges: pytest.approx((0.1, 0.2))}


@given(st.lists(st.tuples(*[st.text("abé_", max_size=9)] * 2, st.floats(-9, 9)), max_size=4))
def test_links_are_read_from_the_bytes_whatever_the_lengths_of_the_names(links):
    message = joined(*(transform(7.5, parent, child, (x, 2.0)) for parent, child, x in links))
    read = wire.links_from(serialize_message(message))
    assert [(each.parent, each.child, each.translation[0]) for each in read] == links
    assert all((each.t, each.rotation) == (7.5, (0, 0, 0, 1)) for each in read)
