"""How rows become scans, and that a long run is streamed."""

import gc
import random
import tracemalloc

import numpy as np
import pytest
from saved_tables import plain

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate, Pose
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Trends
from wsn_localization.io.estimates import write_estimates
from wsn_localization.io.maps import read_map, write_map
from wsn_localization.io.runs import read_run, write_run
from wsn_localization.io.surveys.reader import read_scans, read_survey
from wsn_localization.site.free_space import FreeSpace

EPOCH = 1_709_285_400


def test_a_run_reads_back_in_time_order_with_motion_first(tmp_path):
    t = EPOCH + 0.000001
    values = [
        ImuSample(t, (0.0, 0.5, 9.8), (0.0, 0.0, 0.1)),
        OdometrySample(t, 1.0, 2.0, 0.5),
        Scan(t, ("=a", "b"), np.array([-50.0, -60.5]), np.array([0.0, 1.5])),
        Scan(t, ("b",), np.array([-70.0]), None, "@tag"),
        ImuSample(t + 1, (0.0, 0.5, 9.8), (0.0, 0.0, 0.1), (0.0, 0.0, 0.6, 0.8)),
        Trends(t + 1, ("a", "b"), np.array([True, False])),
    ]
    write_run(tmp_path, values)
    assert plain(list(read_run(tmp_path))) == plain(values)
    write_run(tmp_path, values[2:4])
    assert [path.name for path in tmp_path.iterdir()] == ["rssi.csv"]


@pytest.mark.parametrize("disorder", [0, 30, 3000])
def test_any_order_of_rows_gives_the_same_scans(tmp_path, monkeypatch, disorder):
    monkeypatch.setattr("wsn_localization.io.files.text.CHUNK_BYTES", 500)
    monkeypatch.setattr("wsn_localization.io.sensors.timed_file._ROWS_A_BLOCK", 7)
    rows = [f"{t},a{k},-{40 + (t + k) % 50}\n" for t in range(200) for k in range(3)]
    rng = random.Random(0)
    rows = [row for _, row in sorted((i + rng.uniform(0, disorder), r) for i, r in enumerate(rows))]
    (tmp_path / "RSSI.CSV").write_text("t,anchor,rssi\n" + "".join(rows))
    scans = [(scan.t, scan.anchors, scan.rssi.tolist()) for scan in read_run(tmp_path)]
    levels = [[-40 - (t + k) % 50 for k in range(3)] for t in range(200)]
    assert scans == [(t, ("a0", "a1", "a2"), levels[t]) for t in range(200)]


def test_memory_does_not_grow_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("wsn_localization.io.files.text.CHUNK_BYTES", 4096)
    monkeypatch.setattr("wsn_localization.io.tables.sparse_writer._ROWS_A_BLOCK", 100)

    def peak(scans):
        rows = (f"{EPOCH + t},a{k},-50\n" for t in range(scans) for k in range(4))
        (tmp_path / "rssi.csv").write_text("t,anchor,rssi\n" + "".join(rows))
        gc.collect()
        tracemalloc.start()
        poses = (Pose(scan.t, scan.rssi[:2], np.eye(2)) for scan in read_run(tmp_path))
        count = write_estimates(tmp_path / "out.csv", (Estimate(p.t, "", p) for p in poses))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert count == scans
        return most

    peak(10)  # the first read also pays for imports
    assert peak(1000) * 1.5 > peak(10_000)


def test_faults_in_a_run_do_not_end_it(tmp_path):
    (tmp_path / "rssi.csv").write_text(
        "t,anchor,rssi\n0,a,-50\n0,b,127\n1,a,nan\nnan,a,-9\n2,a,-51\n"
    )
    (tmp_path / "odom.csv").write_text("t,x,y,yaw\n1,inf,0,0\n")
    first, odometry, last = read_run(tmp_path)
    assert (first.anchors, odometry.x, last.t) == (("a",), np.inf, 2)


def test_files_on_different_clocks_are_refused(tmp_path):
    (tmp_path / "rssi.csv").write_text(f"t,anchor,rssi\n{EPOCH},a,-50\n")
    (tmp_path / "odom.csv").write_text("t,x,y,yaw\n1,0,0,0\n")
    with pytest.raises(InputError, match="odom.csv ends.*rssi.csv starts.*one clock"):
        read_run(tmp_path)


def test_without_times_a_repeated_anchor_starts_another_scan(tmp_path):
    (tmp_path / "s.csv").write_text("zone,anchor,rssi\nr,a,-50\nr,b,-60\nr,a,-52\nr,b,-62\n")
    assert sorted(read_survey(tmp_path / "s.csv").dense().tolist()) == [[-52, -62], [-50, -60]]


def test_walks_that_each_start_their_clock_at_zero_are_not_interleaved(tmp_path):
    rows = [f"{t + y / 100},{t},{y},-50,-60\n" for y in (9, 0) for t in range(20)]
    (tmp_path / "s.csv").write_text("t,x,y,a,b\n" + "".join(rows))
    assert read_survey(tmp_path / "s.csv").positions[:, 1].tolist() == [9] * 20 + [0] * 20


def test_a_survey_of_single_packets_is_gathered_into_scans(tmp_path):
    rows = [f"{i / 4},{i // 4 * 3},0,{'ab'[i % 2]},{-50 - i}\n" for i in range(8)]
    (tmp_path / "s.csv").write_text("t,x,y,anchor,rssi\n" + "".join(rows))
    survey = read_survey(tmp_path / "s.csv")
    assert survey.dense().tolist() == [[-51, -52], [-55, -56]]
    assert survey.positions.tolist() == [[0, 0], [3, 0]]


def test_scans_keep_their_order_their_targets_and_their_silences(tmp_path):
    (tmp_path / "s.csv").write_text("a,b\n-70,\n,\n\n-50,-60\n")
    scans, targets = read_scans(tmp_path / "s.csv")
    assert (scans.dense(0).tolist(), targets) == ([[-70, 0], [0, 0], [-50, -60]], None)
    (tmp_path / "s.csv").write_text("t,anchor,rssi,target\n2,a,-70,q\n1,a,-50,p\n2,a,-60,p\n")
    scans, targets = read_scans(tmp_path / "s.csv")
    assert (scans.rssi.tolist(), targets.tolist()) == ([-70, -50, -60], ["q", "p", "p"])


def test_a_map_reads_back(tmp_path):
    space = FreeSpace(np.random.default_rng(0).random((5, 7)) < 0.5, 0.05, (-1.0, 2.0, 0.3))
    write_map(tmp_path / "map.yaml", space)
    assert plain(read_map(tmp_path / "map.yaml")) == plain(space)


@pytest.mark.parametrize("negate, bottom_row", [(0, [False] * 2), (1, [False, True])])
def test_the_images_top_row_is_north_and_unknown_grey_is_not_free(tmp_path, negate, bottom_row):
    (tmp_path / "m.pgm").write_bytes(b"P5\n# by hand\n2 2\n255\n" + bytes([254, 254, 205, 0]))
    keys = f"image: m.pgm\nresolution: 1\norigin: [0, 0, 0]\nfree_thresh: 0.25\nnegate: {negate}"
    (tmp_path / "m.yaml").write_text(keys)
    assert read_map(tmp_path / "m.yaml").free.tolist() == [bottom_row, [not negate] * 2]
