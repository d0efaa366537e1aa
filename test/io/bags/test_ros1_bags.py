"""Bags that ROS 1 recorded."""

import numpy as np
import pytest
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import MagneticField, Ranges
from wsn_localization.io.runs import read_run

RANGING, FIELD = "gtec_msgs/msg/Ranging", "sensor_msgs/msg/MagneticField"


def write_ros1(path, times, damaged=()):
    store = get_typestore(Stores.ROS1_NOETIC)
    fields = "std_msgs/Header header\nuint16 anchorId\nuint16 tagId\nint32 range\nfloat64 rss"
    store.register(get_types_from_msg(fields, RANGING))
    make = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    writer = Writer(path)
    writer.set_compression(Writer.CompressionFormat.BZ2)
    with writer:
        uwb = writer.add_connection("/gtec/toa/ranging", RANGING, typestore=store)
        mag = writer.add_connection("imu/mag", FIELD, typestore=store)
        for t in times:
            header = make["Header"](
                7, store.types["builtin_interfaces/msg/Time"](t, 0), "/base_link"
            )
            field = make["MagneticField"](header, make["Vector3"](2e-5, 0, -4e-5), np.zeros(9))
            ranging = make["Ranging"](header, 3, 0, 1000 * t, -80.0)
            for link, message in ((uwb, ranging), (mag, field)):
                data = store.serialize_ros1(message, link.msgtype)
                writer.write(link, t * 10**9, data[:9] if t in damaged else data)
    return path


def test_standard_and_foreign_messages_are_read(tmp_path):
    values = list(read_run(write_ros1(tmp_path / "drive.bag", [1, 2])))
    ranges = [(v.t, v.anchors, v.ranges.tolist()) for v in values if isinstance(v, Ranges)]
    assert ranges == [(1.0, ("3",), [1.0]), (2.0, ("3",), [2.0])]
    fields = [(v.t, tuple(v.field)) for v in values if isinstance(v, MagneticField)]
    assert fields == [(1.0, (2e-5, 0, -4e-5)), (2.0, (2e-5, 0, -4e-5))]


def test_a_folder_of_split_bags_is_one_recording(tmp_path, caplog):
    for part in (9, 10):
        write_ros1(tmp_path / f"drive_{part}.bag", [part])
    assert [value.t for value in read_run(tmp_path)] == [9, 9, 10, 10]
    assert not caplog.text


def test_a_damaged_message_is_counted(tmp_path, caplog):
    values = read_run(write_ros1(tmp_path / "drive.bag", [1, 2, 3], damaged=[2]))
    assert [value.t for value in values] == [1, 1, 3, 3]
    assert "skipped 1 messages on ranges: damaged" in caplog.text


def test_a_bag_that_was_cut_short_says_what_mends_it(tmp_path):
    path = write_ros1(tmp_path / "drive.bag", [1, 2])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="rosbag reindex"):
        list(read_run(path))
