"""`wsn-loc fit` on walks and on anchors alone."""

import json
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from bag_files import entries_of, write_bag
from phone_logs import trace_of
from simulated_walks import walked

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import ImuSample, Mark, Scan
from wsn_localization.io.runs import read_marks, write_run
from wsn_localization.io.site_file import load_site
from wsn_localization.pipeline.walks import walk_of
from wsn_localization.site.gait import Gait
from wsn_localization.site.magnetic_map import MagneticMap
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.tuning import Tuning


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["fit", *words.split(), "-o", "site.npz"]) == status
        return "".join(capsys.readouterr()) + caplog.text

    return run


def write_tapped(number, marks, target=""):
    """A walk with RSSI and marks alone."""
    scans = [replace(scan, target=target) for scan in walked().unmarked[number].scans]
    write_run(f"w{number}", [*scans, *marks])


def test_walks_give_a_site_a_report_and_a_picture(fit):
    case = walked()
    for number, walk in enumerate(case.marked(5)[:3]):
        marks = list(walk.marks)
        if number == 1:
            marks[2] = Mark(marks[2].t, marks[2].position + (0, 30))
        write_run(f"w{number}", chain(case.sources[number].inputs(), marks))
    said = fit("w0 w1 w2")
    assert "w1: the mark at t = 35.000 s" in said
    assert said.count("steps and compass") == 3
    assert Path("site-walks.png").read_bytes().startswith(b"\x89PNG")
    site = load_site("site.npz")
    times = [[scan.t for scan in walk.scans] for walk in case.unmarked[:3]]
    truth = np.vstack([case.truth(number, own) for number, own in enumerate(times)])
    assert np.linalg.norm(site.survey.positions - truth, axis=1).mean() < 0.5
    assert np.sum(np.diff(site.survey.times) > 20) == 2
    assert 0.1 < Tuning.of(site).warp < 1
    assert Gait.of(site).compass_deviation < 0.3
    assert MagneticMap.of(site).spread > 1


def test_phone_logs_are_walks_runs_and_truth(fit, capsys):
    case = walked()
    for number, walk in enumerate(case.marked(5)[:4]):
        Path(f"w{number}.txt").write_text(trace_of([*case.sources[number].inputs(), *walk.marks]))
    assert fit("w0.txt w1.txt w2.txt").count("steps and compass") == 3
    assert MagneticMap.of(load_site("site.npz")).spread > 1
    assert main(["track", "site.npz", "w3.txt", "--profile", "pedestrian", "-o", "track.csv"]) == 0
    assert main(["evaluate", "track.csv", "w3.txt", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["mean_m"] < 2


def test_a_robot_with_ranges_and_no_rssi_gives_a_site(fit):
    case = walked("uwb", walks__count=2)
    for number, walk in enumerate(case.marked(4)):
        write_run(f"w{number}", chain(case.sources[number].inputs(), walk.marks))
    assert fit("w0 w1").count("odometry") == 2
    site = load_site("site.npz")
    assert site.survey.positions.shape == (0, 2)
    assert RangeMap.of(site).learned.all()


def test_a_bag_with_poses_and_ranges_is_a_survey_of_both(fit):
    overrides = {"ranges__rate": 2, "walks__count": 1, "imu": None}
    write_bag("bag", entries_of(walked("building", **overrides).sources[0].stream(1000.0)))
    fit("bag")
    site = load_site("site.npz")
    assert len(site.survey) > 50
    assert np.abs(RangeMap.of(site).noise).max() < 0.5


def test_anchors_alone_give_a_site_unless_they_are_too_few(fit):
    Path("anchors.csv").write_text("anchor,x,y,z\na,0,0,2.5\nb,9,0,2.5\n")
    assert "too few anchors for a fix" in fit("--anchors anchors.csv", 2)
    Path("anchors.csv").write_text("anchor,x,y,z\na,0,0,2.5\nb,9,0,2.5\nc,0,7,2.5\n")
    fit("--anchors anchors.csv --height 0.5")
    ranges = RangeMap.of(load_site("site.npz"))
    assert ranges.expected(np.array([0]), np.zeros((1, 2)), ranges.height) == pytest.approx(2.0)


def test_marks_that_name_only_rooms_give_a_site_of_rooms(fit):
    case, times = walked(), np.arange(0.0, 70, 2)
    for number in range(4):
        rooms = case.simulation.zones_at(case.truth(number, times))
        write_tapped(
            number, [Mark(t, None, None, z) for t, z in zip(times, rooms, strict=True) if z]
        )
    assert "right room" in fit("w0 w1 w2 w3")
    site = load_site("site.npz")
    assert site.dimensions == 0
    assert {"office", "lab", "corridor"} <= set(site.zone_names)


def test_marks_may_be_minutes_apart(tmp_path, caplog):
    write_run(tmp_path, [Mark(99.0 * n, np.array([n, 0.0])) for n in range(30)])
    assert len(read_marks(tmp_path)) == 30
    assert not caplog.text


def test_marks_carry_floors_and_a_tag_may_be_the_walker(fit):
    for number, walk in enumerate(walked().marked(30)[:2]):
        write_tapped(number, [replace(mark, floor=number + 3) for mark in walk.marks], "badge")
    assert fit("w0 w1").count("straight lines") == 2
    assert load_site("site.npz").floors == (3, 4)


@pytest.mark.parametrize(
    ("marks", "words", "message"),
    [
        ([], "w0", "w0: the walk has no mark"),
        ([Mark(9e4, np.zeros(2))], "w0", "they need one clock"),
        ([Mark(0, np.zeros(2))], "w0 w0/rssi.csv", "give one survey, or only walks"),
        ([Mark(0, np.zeros(2))], "w0 --target nobody", "say with --target"),
        ([Mark(9, np.zeros(2))], "w0", "w0: with no steps or odometry"),
        ([Mark(0, np.zeros(2))], "w0 --dimensions 3", "a z in every mark"),
        ([], "", "give a survey, walks with marks, or --anchors"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_its_cause(fit, marks, words, message):
    write_tapped(0, marks)
    assert message in fit(words, 2)
    assert not Path("site.npz").exists()


def test_a_robots_imu_is_not_taken_for_a_walkers():
    case = walked("building", walks__count=1, walks__duration=30, odometry=None)
    assert case.unmarked[0].scans
    assert not case.unmarked[0].motions


def test_bad_values_are_dropped_and_counted():
    values = [
        ImuSample(0.0, (np.nan, 0, 0), (0, 0, 0)),
        Scan(1.0, ("a", "b"), np.array([-50.0, 127.0])),
    ]
    walk = walk_of("walk", values, [], {})
    assert walk.scans[0].anchors == ("a",)
    assert "1 dropped: not finite" in walk.warnings
