"""Inputs, estimates, truth and surveys from bags."""

import math

import numpy as np
import pytest
from bag_files import entries_of, message_of, transform, write_bag
from rosbags.highlevel import AnyReader
from stand_ins.foreign_messages import EXAMPLES, RANGING, summary, write_foreign_bag

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Bounds, Box, Pose, ZoneEstimate
from wsn_localization.core.inputs import ImuSample, OdometrySample, Ranges, Scan, Start
from wsn_localization.io import bags
from wsn_localization.io.bags.types import RSSI
from wsn_localization.io.bags.writer import BagWriter
from wsn_localization.nodes.runtime import topics
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario
from wsn_localization.surveying.from_bag import read_bag_survey


@pytest.fixture(scope="module")
def values():
    changes = {"run.duration": 8, "imu.rate": 10, "odometry.rate": 5}
    return list(Simulation(load_scenario("building", changes)).stream(100.0))


def scan(t):
    return Scan(t, ("a", "b"), np.array([-50.0, -60.0 - t % 7]))


def pose(t, x, variance=0.01):
    return Pose(t, np.array([x, 1.0]), np.eye(2) * variance, yaw=0.0, yaw_variance=0.1)


def order_of(values):
    return [(type(value), round(value.t, 6)) for value in values if type(value) is not Pose]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_inputs_and_truth_come_back_as_they_went_in(tmp_path, values, storage):
    bag = write_bag(tmp_path / "bag", entries_of(values), storage)
    read = list(bags.read_bag(bag))
    assert order_of(read) == order_of(values)
    for got, sent in zip(read, (v for v in values if type(v) is not Pose), strict=True):
        if type(sent) is Scan:
            assert (got.anchors, got.rssi.tolist()) == (sent.anchors, sent.rssi.tolist())
        elif type(sent) is ImuSample:
            assert (got.acceleration, got.orientation) == (sent.acceleration, None)
        else:
            assert (got.x, got.y, got.yaw) == pytest.approx((sent.x, sent.y, sent.yaw))
    truth = [value.position.tolist() for value in values if type(value) is Pose]
    assert [value.position.tolist() for value in bags.read_bag_truth(bag)] == truth


def test_a_bag_carries_its_own_message_definitions(tmp_path):
    with AnyReader([write_bag(tmp_path / "bag", entries_of([scan(1.0)]))]) as reader:
        ((connection, _, data),) = reader.messages()
        assert reader.deserialize(data, connection.msgtype).anchors == ["a", "b"]


def test_a_topic_that_arrived_late_is_put_back_in_order(tmp_path, values):
    late = [(t, m, at + (2.0 if t == "/rssi" else 0.0)) for t, m, at in entries_of(values)]
    bag = write_bag(tmp_path / "bag", sorted(late, key=lambda entry: entry[2]))
    assert order_of(bags.read_bag(bag)) == order_of(values)


def test_a_loop_and_a_stray_stamp_keep_their_recorded_places(tmp_path):
    lap = [v for t in range(10, 20) for v in (OdometrySample(t, 0, 0, 0), scan(float(t)))]
    sent = [*lap[:6], OdometrySample(1.7e9, 0, 0, 0), *lap[6:], *lap]
    entries = [(*message_of(value), index / 2) for index, value in enumerate(sent)]
    assert order_of(bags.read_bag(write_bag(tmp_path / "bag", entries))) == order_of(sent)


def test_topics_are_found_in_a_namespace_or_by_remapping(tmp_path, values, caplog):
    names = {"/imu": "/imu/data", "/rssi": "/r1/rssi", "/odom": "/r1/odom"}
    bag = write_bag(tmp_path / "bag", [(names.get(t, t), m, at) for t, m, at in entries_of(values)])
    assert {type(value) for value in bags.read_bag(bag)} == {Scan, OdometrySample}
    assert "--remap imu:=/imu/data" in caplog.text
    assert order_of(bags.read_bag(bag, {"imu": "imu/data"})) == order_of(values)
    for remap, cause in [
        ({"imu": "/gyro"}, "no messages on /gyro; the bag holds .*/imu/data"),
        ({"imu": "/r1/odom"}, "is nav_msgs/msg/Odometry, not sensor_msgs/msg/Imu"),
        ({"gyro": "/imu/data"}, "can't remap 'gyro'"),
    ]:
        with pytest.raises(InputError, match=cause):
            bags.read_bag(bag, remap)


def test_two_robots_are_never_mixed(tmp_path):
    entries = [
        (f"/r{robot}{topic}", message, at)
        for robot in (1, 2)
        for topic, message, at in entries_of([OdometrySample(1.0, robot, 0, 0), scan(1.0)])
    ]
    for extra in ([], entries_of([OdometrySample(1.0, 9, 0, 0)])):
        bag = write_bag(tmp_path / f"bag{len(extra)}", entries + extra)
        with pytest.raises(InputError, match="/r1/rssi or /r2/rssi; choose with --remap"):
            bags.read_bag(bag)
        assert next(bags.read_bag(bag, {"rssi": "/r2/rssi"})).x == 2
    lame = write_bag(tmp_path / "lame", entries[:2] + entries[3:])
    assert [type(value) for value in bags.read_bag(lame, {"rssi": "/r2/rssi"})] == [Scan]


@pytest.mark.parametrize(
    ("first", "second", "remap", "expected"),
    [
        ("ranges", "ranges", {"ranges": "/r2/ranges"}, {"odom 2", "ranges 2"}),
        ("rssi ranges", "rssi ranges", {"ranges": "/r2/ranges"}, {"odom 2", "rssi 2", "ranges 2"}),
        ("rssi", "ranges", {"ranges": "/r2/ranges"}, {"odom 2", "ranges 2"}),
        ("rssi", "ranges", {}, {"odom 1", "rssi 1"}),
    ],
)
def test_one_robots_ranges_never_join_anothers_topics(tmp_path, first, second, remap, expected):
    entries = []
    for robot, radios in ((1, first), (2, second)):
        made = {"rssi": scan(robot), "ranges": Ranges(robot, ("u",), np.array([3.0]))}
        own = [OdometrySample(robot, 0, 0, 0), *map(made.get, radios.split())]
        entries += [(f"/r{robot}{topic}", *rest) for topic, *rest in entries_of(own)]
    read = bags.read_bag(write_bag(tmp_path / "bag", entries), remap)
    assert {f"{topics.TOPIC_OF[type(value)].name} {value.t:.0f}" for value in read} == expected


def test_one_robots_radios_may_have_a_namespace_each(tmp_path):
    own = [scan(1.0), Ranges(2.0, ("u",), np.array([3.0])), OdometrySample(3.0, 0, 0, 0)]
    spaces = zip(("/wifi", "/base", "/base"), entries_of(own), strict=True)
    bag = write_bag(tmp_path / "bag", [(space + topic, *rest) for space, (topic, *rest) in spaces])
    assert order_of(bags.read_bag(bag)) == order_of(own)


def test_a_damaged_message_is_skipped_and_counted(tmp_path, caplog):
    writer = BagWriter(tmp_path / "bag")
    for data in (b"", b"\0\1\0\0" + b"\xff" * 40):
        writer.write("/rssi", RSSI, 1, data)
    writer.close()
    assert list(bags.read_bag(tmp_path / "bag")) == []
    assert "skipped 2 messages on rssi" in caplog.text


def test_initialpose_is_a_start_and_static_transforms_give_the_mounting(tmp_path):
    imu = topics.IMU.encode(ImuSample(2.0, (0, 0, 9.8), (0, 0, 0)), "imu_link")
    entries = [
        ("/tf_static", transform(0, "base_link", "deck", yaw=0.5), 1),
        ("/tf_static", transform(0, "deck", "imu_link", yaw=0.25), 1),
        ("/initialpose", topics.INITIAL_POSE.encode(pose(1.5, 3.0), "map"), 1.5),
        ("/initialpose", topics.INITIAL_POSE.encode(pose(1.6, 9.0), "odom"), 1.6),
        ("/imu", imu, 2),
    ]
    bag = write_bag(tmp_path / "bag", entries)
    start, sample = bags.read_bag(bag)
    assert (type(start), start.position.tolist(), type(sample)) == (Start, [3, 1], ImuSample)
    assert bags.read_bag_mounting(bag) == pytest.approx((0, 0, math.sin(0.375), math.cos(0.375)))


def test_estimates_are_joined_with_their_boxes_and_zones(tmp_path):
    outputs = [
        value
        for t in (1.0, 2.0)
        for value in (
            ZoneEstimate(t, f"room {t:g}"),
            pose(t, t),
            Box(t, Bounds(np.zeros(2), np.full(2, t))),
        )
    ]
    others = [("/amcl_pose", topics.AMCL_POSE.encode(pose(3.0, 7.0)), 3.0)]
    bag = write_bag(tmp_path / "bag", entries_of(outputs, truth=False) + others)
    rows = [
        (row.pose.position[0], row.box.bounds.high[0], row.zone.zone)
        for row in bags.read_bag_estimates(bag)
    ]
    assert rows == [(1, 1, "room 1"), (2, 2, "room 2")]
    (theirs,) = bags.read_bag_estimates(bag, {"estimate": "/amcl_pose"})
    assert (theirs.pose.position.tolist(), theirs.box) == ([7, 1], None)


def test_a_survey_takes_its_places_from_the_transform_tree(tmp_path):
    entries = [("/tf_static", transform(0, "base_footprint", "base_link", (0.5, 0)), 0)]
    for t in range(1, 6):
        entries += [
            ("/tf", transform(t + 1, "map", "odom", (10, 20), math.pi / 2), t),
            ("/tf", transform(t, "odom", "base_footprint", (t, 0)), t),
            (*message_of(scan(t + 0.5)), t + 0.5),
        ]
    survey = read_bag_survey(write_bag(tmp_path / "bag", entries))
    assert survey.positions == pytest.approx(np.array([(10, y) for y in (22, 23, 24, 25)]))
    assert survey.dense()[:, 0].tolist() == [-50] * 4


def test_a_survey_is_not_made_from_this_packages_own_estimates(tmp_path):
    entries = entries_of([pose(1.0, 0.0), scan(1.5), pose(2.0, 1.0)], truth=False)
    entries += [("/pose", topics.POSE.encode(pose(t, t)), t) for t in (1.0, 2.0)]
    bag = write_bag(tmp_path / "bag", entries)
    with pytest.raises(InputError, match="no scan has a pose"):
        read_bag_survey(bag)
    assert read_bag_survey(bag, {"pose": "/pose"}).positions.tolist() == [[1.5, 1.0]]


def drive_in(frame):
    poses = [("/ground_truth", topics.GROUND_TRUTH.encode(pose(t, t), frame), t) for t in (1, 2, 3)]
    return sorted(poses + entries_of([scan(1.5), scan(2.5)]), key=lambda entry: entry[2])


def test_survey_poses_in_another_frame_are_brought_into_the_map(tmp_path):
    link = ("/tf", transform(0.5, "map", "odom", (10, 20), math.pi / 2), 0.5)
    survey = read_bag_survey(write_bag(tmp_path / "bag", [link, *drive_in("odom")]))
    assert survey.positions == pytest.approx(np.array([(9, 21.5), (9, 22.5)]))


def test_survey_poses_that_no_transform_places_are_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", drive_in("world"))
    with pytest.raises(InputError, match=r"in the frame world.* --remap map:=world"):
        read_bag_survey(bag)
    assert read_bag_survey(bag, {"map": "world"}).positions[:, 0].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(("kind", "fields", "expected"), EXAMPLES)
def test_other_packages_messages_are_read_without_their_packages(tmp_path, kind, fields, expected):
    bag = write_foreign_bag(tmp_path / "bag", kind, [fields] * 2)
    for remap in (None, {expected[0]: "/driver/out"}):
        found = [(value.t, value.target, *summary(value)) for value in bags.read_bag(bag, remap)]
        assert found == [(t, "", *expected[1:]) for t in (100, 101)]


def test_several_uwb_tags_in_a_bag_are_named_by_their_numbers(tmp_path):
    bag = write_foreign_bag(tmp_path / "bag", RANGING, [{"tag_id": 4}, {"tag_id": 5}])
    assert [value.target for value in bags.read_bag(bag)] == ["4", "5"]
