"""Bags of other recorders, with foreign topics, edited metadata and any compression."""

import gc
import sqlite3
import tempfile
from contextlib import closing

import numpy as np
import pytest
from bag_files import message_of
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from wsn_localization.core.inputs import Scan
from wsn_localization.io.bags import read_bag
from wsn_localization.io.bags.types import RSSI, typestore

STAMPS = list(range(1, 21))
STORAGES = ["MCAP", "SQLITE3"]


def record(path, storage, compression=None, stamps=STAMPS):
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        scans = writer.add_connection("/rssi", RSSI, typestore=typestore())
        battery = writer.add_connection(
            "/battery", "cart_msgs/msg/Battery", msgdef="uint8 level", rihs01="RIHS01_" + "0" * 64
        )
        for t in stamps:
            _, message = message_of(Scan(t, ("a", "b"), np.array([-50.0, -60.0])))
            writer.write(scans, t * 10**9, serialize_message(message))
            writer.write(battery, t * 10**9, b"\0\1\0\0\7")
    return path


def stamps_in(bag):
    return [scan.t for scan in read_bag(bag)]


def replace_bytes(file, old, new):
    assert old in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old, new))


def test_a_type_that_the_recorder_did_not_know_is_skipped_with_a_note(tmp_path, caplog):
    with closing(sqlite3.connect(record(tmp_path / "a", "SQLITE3") / "a.db3")) as base, base:
        base.execute("UPDATE message_definitions SET encoding = 'unknown'")
    replace_bytes(record(tmp_path / "b", "MCAP") / "b.mcap", b"ros2msg", b"unknown")
    assert stamps_in(tmp_path / "a") == stamps_in(tmp_path / "b") == STAMPS
    assert caplog.text.count("unknown types, /battery (cart_msgs/msg/Battery)") == 2


@pytest.mark.parametrize("storage", STORAGES)
def test_the_spelling_of_qos_hides_no_topic(tmp_path, storage):
    metadata = record(tmp_path / "bag", storage) / "metadata.yaml"
    replace_bytes(metadata, b"profiles: ''", b"profiles: '- {reliability: best_effort}'")
    assert stamps_in(tmp_path / "bag") == STAMPS


@pytest.mark.parametrize("metadata", [None, "", "rosbag2_bagfile_information: {vers"])
@pytest.mark.parametrize("compression", [None, "MESSAGE", "FILE"])
@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_opens_without_its_metadata(tmp_path, caplog, storage, compression, metadata):
    bag = record(tmp_path / "bag", storage, compression).rename(tmp_path / "run #2")
    assert stamps_in(bag) == STAMPS and "interrupted" not in caplog.text
    (bag / "metadata.yaml").unlink()
    if metadata is not None:
        (bag / "metadata.yaml").write_text(metadata)
    (bag / "bag.db3-wal").touch()
    assert stamps_in(bag) == STAMPS and "interrupted" in caplog.text


def test_a_recorder_killed_while_it_compressed_a_part(tmp_path, monkeypatch):
    bag, scratch = tmp_path / "bag", tmp_path / "scratch"
    bag.mkdir(), scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    first = record(tmp_path / "a", "SQLITE3", "FILE", STAMPS[:10]) / "a.db3.zstd"
    (bag / "bag_10.db3.zstd").write_bytes(first.read_bytes()[:50])
    first.rename(bag / "bag_9.db3.zstd")
    (record(tmp_path / "b", "SQLITE3", None, STAMPS[10:]) / "b.db3").rename(bag / "bag_10.db3")
    assert stamps_in(bag) == STAMPS
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_missing_part_is_named(tmp_path, caplog):
    bag = record(tmp_path / "bag", "MCAP")
    (bag / "bag.mcap").rename(bag / "renamed.mcap")
    assert stamps_in(bag) == STAMPS and "lacks bag.mcap" in caplog.text


def test_a_database_that_is_cut_short_is_read_up_to_there(tmp_path, caplog):
    file = record(tmp_path / "bag", "SQLITE3", stamps=range(1, 1001)) / "bag.db3"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 8192 * 4096])
    stamps = stamps_in(file)
    assert 200 < len(stamps) < 1000 and stamps == list(range(1, len(stamps) + 1))
    assert "cut short" in caplog.text
