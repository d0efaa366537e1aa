"""A walk's folder, its marks and its clock."""

import os
from contextlib import closing, contextmanager

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, Mark, Ranges, Scan
from wsn_localization.io.runs import read_marks, read_run
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.clock import ReadingsClock
from wsn_localization.surveying.typed_marks import Keyboard, obey
from wsn_localization.surveying.walk import Walk
from wsn_localization.surveying.walk_log import WalkLog


@contextmanager
def walking(folder, floor=None):
    with closing(WalkLog(folder)) as log:
        yield Walk(log, {}, floor)


def scan(t):
    return Scan(float(t), ("a", "=b"), np.array([-50.0, -60.5]))


def at(t, x, y, floor=None):
    return Mark(float(t), np.array([x, y], float), floor)


def test_a_walk_cut_off_at_any_byte_is_continued_without_a_false_reading(tmp_path):
    with walking(tmp_path) as walk:
        walk.add(scan(1))
        whole = (tmp_path / "rssi.csv").stat().st_size
        walk.add(scan(2))
    content = (tmp_path / "rssi.csv").read_bytes()
    for size in range(whole, len(content)):
        (tmp_path / "rssi.csv").write_bytes(content[:size])
        with walking(tmp_path) as walk:
            walk.add(scan(3))
        scans = list(read_run(tmp_path))
        assert {level for value in scans for level in value.rssi} == {-50, -60.5}
        assert {1, 3} <= {value.t for value in scans}


def test_epoch_stamps_and_every_field_survive(tmp_path):
    t = 1_790_000_000.123456
    sample = ImuSample(t, (0.125, 0.0, 9.81), (1e-4, 0.0, 0.5))
    with walking(tmp_path, floor=2) as walk:
        walk.add(sample)
        walk.add(Ranges(t, ("a",), np.array([-0.25]), np.array([0.1])))
        walk.mark(Mark(t, None, zone="=hall, east"))
    imu, ranges = read_run(tmp_path)
    assert imu == sample and (ranges.ranges[0], ranges.deviation[0]) == (-0.25, 0.1)
    assert read_marks(tmp_path) == [Mark(t, None, 2, "=hall, east")]


def test_a_mark_that_comes_late_or_twice_takes_its_place_once(tmp_path):
    with walking(tmp_path) as walk:
        for mark in (at(5, 5, 0), at(2, 2, 0), at(5, 5, 0), at(7, 7, 0)):
            walk.mark(mark)
    with walking(tmp_path) as walk:
        walk.undo(7.0)
        walk.undo(7.0)
    assert [mark.t for mark in read_marks(tmp_path)] == [2, 5]


def test_coverage_follows_the_marks_but_not_across_a_pause_or_a_floor(tmp_path):
    with walking(tmp_path, floor=0) as walk:
        for t in (*range(1, 9), *range(100, 108)):
            walk.add(scan(t))
        for mark in (at(1, 0.5, 0.5), at(5, 2.5, 0.5), at(100, 9, 9), at(102, 9, 9, floor=1)):
            walk.mark(mark)
        walk.mark(Mark(105.0, None, zone="attic"))
        assert walk.coverage(0).cells == {(0, 0): 1, (1, 0): 2, (2, 0): 1}
        assert walk.summary() == "16 scans, 2 anchors, 5 marks, attic: 3"
        walk.undo(5.0)
        assert not walk.coverage(0).cells


def test_what_would_spoil_a_walk_is_refused(tmp_path):
    with walking(tmp_path) as walk:
        walk.add(scan(500))
        walk.mark(at(500, 1, 1))
        for mark in (
            at(1, 0, 0),
            at(501, 1e9, 0),
            at(501, 0, 0, 3),
            Mark(501, None, zone="unknown"),
        ):
            with pytest.raises(InputError):
                walk.mark(mark)
        with pytest.raises(InputError, match="another survey"):
            WalkLog(tmp_path)
    with walking(tmp_path) as walk, pytest.raises(InputError, match="before the end"):
        walk.add(scan(499))
    with pytest.raises(InputError, match="name no floor"), walking(tmp_path, floor=1):
        pass
    (tmp_path / "odom.csv").write_text("time;x;y;yaw\n1;0;0;0")
    with pytest.raises(InputError, match="odom.csv, line 1.*name a new folder"):
        WalkLog(tmp_path)
    assert (tmp_path / "odom.csv").read_text() == "time;x;y;yaw\n1;0;0;0"
    assert len(read_marks(tmp_path)) == 1


@pytest.mark.parametrize(
    ("stamps", "now"),
    [
        ((8.0, 8.9, 9.1), 11.0),  # another clock: the reading that came soonest tells most
        ((8.0, 4e9, 9.0), 11.0),  # a stray stamp
        ((994.0, 994.5, 995.0), 1000.0),  # our own clock, and scans that take three seconds
    ],
)
def test_marks_are_timed_by_the_readings(stamps, now):
    steady = iter([0.0, 1.0, 1.5, 3.0])
    clock = ReadingsClock(lambda: 1000.0, lambda: next(steady))
    assert clock.now() is None
    for stamp in stamps:
        clock.add(stamp)
    assert clock.now() == pytest.approx(now)


def test_typed_lines_become_marks(tmp_path):
    read, write = os.pipe()
    keyboard, stamps = Keyboard(read), iter(range(1, 99))
    assert keyboard.lines() == []
    os.write(write, "floor 1\n3.5 -2 hall\n\n4, 5\nundo\nKüche\nroom 101\nhal".encode())
    with walking(tmp_path) as walk:
        walk.now = lambda: float(next(stamps))
        for line in keyboard.lines():
            obey(line, walk)
        with pytest.raises(InputError, match="is not X Y"):
            obey("3,5 2", walk)
    os.write(write, b"l\n")
    assert keyboard.lines() == ["hall"]
    first, *rooms = read_marks(tmp_path)
    assert (first.position.tolist(), first.floor, first.zone) == ([3.5, -2], 1, "hall")
    assert [mark.zone for mark in rooms] == ["Küche", "101"]


def test_coverage_stops_at_a_wall_and_leaves_out_a_room_that_a_line_only_cuts(tmp_path):
    free = np.ones((20, 90), bool)
    free[:, [25, 60]] = False  # walls at x = 2.5 and 6
    with closing(WalkLog(tmp_path)) as log:
        walk = Walk(log, {None: FreeSpace(free, 0.1)}, None)
        for t in range(1, 10):
            walk.add(scan(t))
        walk.mark(at(1, 0.2, 0.5))
        walk.mark(at(9, 8.2, 0.5))
        coverage = walk.coverage(None)
        assert [x for x, _ in coverage.cells] == [0, 1, 2, 6, 7]
        assert coverage.reached((1, 0)) == [] and coverage.reached((2, 0)) == [0b1111] * 8
