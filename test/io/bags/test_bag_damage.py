"""Recordings that were cut short, and files that are no bag."""

import resource
import shutil

import numpy as np
import pytest
from bag_files import message_of, store

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan
from wsn_localization.io.bags import read_bag
from wsn_localization.io.bags.writer import BagWriter

STORAGES = ["mcap", "sqlite3"]


def add_scans(writer, stamps, anchors=3):
    names = tuple(f"anchor {index}" for index in range(anchors))
    for t in stamps:
        store(writer, *message_of(Scan(t, names, np.full(anchors, -50.0))), t)


def stamps_in(bag):
    return [scan.t for scan in read_bag(bag)]


def test_an_mcap_cut_at_any_point_reads_up_to_its_last_whole_chunk(tmp_path, caplog):
    writer, file, ends = BagWriter(tmp_path / "bag"), tmp_path / "bag" / "bag.mcap", []
    for first in (1, 11, 21):
        add_scans(writer, range(first, first + 10))
        writer.flush()
        ends.append(file.stat().st_size)
    writer.close()
    content = file.read_bytes()
    for size in [*range(ends[0], len(content), 97), *ends]:
        file.write_bytes(content[:size])
        stamps, flushed = stamps_in(file.parent), sum(end <= size for end in ends)
        assert stamps in (list(range(1, 10 * n + 1)) for n in (flushed, flushed + 1))
    assert "interrupted" in caplog.text
    file.write_bytes(content[: ends[1]] + bytes(4096))  # as some file systems leave it
    assert len(stamps_in(file)) == 20


@pytest.mark.parametrize("storage", STORAGES)
def test_what_a_kill_leaves_holds_everything_that_was_flushed(tmp_path, storage):
    writer = BagWriter(tmp_path / "bag", storage)
    add_scans(writer, range(1, 11))
    writer.flush()
    # Enough for SQLite to spill pages of its open transaction into the file.
    add_scans(writer, range(11, 111), anchors=2000)
    left = shutil.copytree(tmp_path / "bag", tmp_path / "left")
    before = {file: file.read_bytes() for file in left.iterdir()}
    writer.close()
    stamps = stamps_in(left)
    assert stamps == list(range(1, max(len(stamps), 10) + 1))
    assert {file: file.read_bytes() for file in left.iterdir()} == before


@pytest.mark.parametrize("storage", STORAGES)
def test_a_full_disk_stops_the_recording_and_keeps_what_was_saved(tmp_path, storage):
    writer, limits = BagWriter(tmp_path / "bag", storage), resource.getrlimit(resource.RLIMIT_FSIZE)
    add_scans(writer, range(1, 11))
    writer.flush()
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError, match="the first 10 messages are whole"):
            add_scans(writer, range(11, 21), anchors=2000)
            writer.flush()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    writer.close()
    assert stamps_in(tmp_path / "bag") == list(range(1, 11))


@pytest.mark.parametrize("name", ["bag.mcap", "bag.db3", "metadata.yaml"])
@pytest.mark.parametrize("content", [b"", b"t,anchor,rssi\n" * 20, b"\x89MCAP0\r\n\x01"])
def test_a_file_that_is_no_bag_is_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=tmp_path.name):
        stamps_in(tmp_path)


def test_a_recording_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="exists already"):
        BagWriter(tmp_path)
