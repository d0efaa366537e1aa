"""Pairing scans with places, and the file that they are appended to."""

import resource
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.io.surveys.reader import read_survey
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.surveying.coverage import Coverage
from wsn_localization.surveying.log import SurveyLog
from wsn_localization.surveying.pairing import Pairing
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.readings import SurveyReadings
from wsn_localization.surveying.surveyor import ScanSurveyor, SurveyOptions
from wsn_localization.surveying.terminal import Terminal


def scan(t, levels=(-50.0, -60.0), anchors=("a", "b"), age=None):
    return Scan(t, anchors, np.array(levels), age)


def pose(t, x, variance=0.0):
    return Pose(t, np.array([x, 0.0]), np.eye(2) * variance)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_scan_gets_the_pose_at_its_stamp_whichever_comes_first(place):
    pairing, values = Pairing(Counter()), [pose(1.0, 0.0), pose(2.0, 1.0)]
    values.insert(place, scan(1.25))
    pairs = [
        pair
        for value in values
        for pair in (pairing.add_scan if type(value) is Scan else pairing.add_pose)(value)
    ]
    assert [position.tolist() for _, position in pairs] == [[0.25, 0.0]]


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (pose(0.0, 0.0), pose(60.0, 0.25), None),
        (pose(0.0, 0.0), pose(60.0, 9.0), "no pose near its stamp"),
        (pose(6.0, 0.0), pose(7.0, 0.0), "no pose near its stamp"),
        (pose(4.9, 0.0), pose(5.1, 9.0), "the pose jumped"),
        (pose(4.9, 0.0, variance=4.0), pose(5.1, 0.0), "the pose is too uncertain"),
    ],
)
def test_a_scan_with_no_trustworthy_pose_is_left_out(before, after, cause):
    drops = Counter()
    pairing = Pairing(drops)
    pairs = pairing.add_scan(scan(5.0)) + pairing.add_pose(before) + pairing.add_pose(after)
    assert (len(pairs), list(drops)) == ((0, [cause]) if cause else (1, []))


def test_only_fresh_real_readings_are_kept():
    drops = Counter()
    readings, names = SurveyReadings("", drops), ("AA-BB-CC-DD-EE-FF", "b", "c", "d", "e")
    levels = (-50, -60, -70, 127, np.nan)
    assert readings.add(scan(1.0, levels, names)).anchors == ("aa:bb:cc:dd:ee:ff", "b", "c")
    for bad in (scan(2.0, levels, names), scan(3.0, [-50]), scan(4.0, (0, 100)), scan(np.nan)):
        assert readings.add(bad) is None
    assert len(drops) == 4


def test_single_packets_are_gathered_into_scans():
    readings = SurveyReadings("", Counter())
    packets = [scan(step / 4, [-50.0 - step % 2], ("ab"[step % 2],)) for step in range(9)]
    gathered = [whole for packet in packets if (whole := readings.add(packet))]
    assert [(whole.t, len(whole.anchors)) for whole in gathered[1:]] == [(1.0, 2), (2.0, 2)]


def test_sessions_add_up_and_names_stay_text(tmp_path):
    path, rooms = tmp_path / "survey.csv", ["=SUM(A1)", 'hall, "east"']
    for t, room in enumerate(rooms):
        with closing(SurveyLog(path, True, room, floor=2)) as log:
            assert log.had_rows == bool(t)
            log.append(scan(t, anchors=("@cmd", "1e10"), age=np.array([0, 2.5])), np.array([t, 4]))
    survey = read_survey(path)
    assert ",=" not in path.read_text() and ",@" not in path.read_text()
    assert (survey.zones.tolist(), survey.floors.tolist()) == (rooms, [2, 2])
    assert survey.positions.tolist() == [[0, 4], [1, 4]]
    first = survey.scan(0)
    assert dict(zip(first.anchors, first.age.tolist(), strict=True)) == {"@cmd": 0, "1e10": 2.5}


def test_a_survey_cut_off_at_any_byte_is_continued_without_a_false_reading(tmp_path):
    path = tmp_path / "survey.csv"
    with closing(SurveyLog(path, False, "hall", None)) as log:
        log.append(scan(1.0), None)
        whole = path.stat().st_size
        log.append(scan(2.0), None)
    content = path.read_bytes()
    for size in range(whole, len(content)):
        path.write_bytes(content[:size])
        with closing(SurveyLog(path, False, "hall", None)) as log:
            log.append(scan(3.0), None)
        survey = read_survey(path)
        assert set(survey.rssi.tolist()) == {-50, -60}
        assert {1.0, 3.0} <= set(survey.times.tolist())


def test_a_full_disk_leaves_the_earlier_scans_whole(tmp_path):
    path, limits = tmp_path / "survey.csv", resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(SurveyLog(path, False, "hall", None)) as log:
        log.append(scan(1.0), None)
        before = path.read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 30, limits[1]))
        try:
            with pytest.raises(OSError, match="earlier scans are whole"):
                log.append(scan(2.0), None)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before


def test_another_kind_of_file_or_one_in_use_is_not_touched(tmp_path):
    path = tmp_path / "survey.csv"
    with closing(SurveyLog(path, True, "", None)), pytest.raises(InputError, match="another"):
        SurveyLog(path, True, "", None)
    before = path.read_bytes()
    with pytest.raises(InputError, match="line 1: this survey would have the columns t,zone"):
        SurveyLog(path, False, "hall", None)
    assert path.read_bytes() == before


def test_coverage_shows_what_is_left():
    coverage = Coverage(FreeSpace(np.ones((4, 8), bool), 0.5, (-1.0, 0.0, 0.0)))
    for place in [(-0.5, 0.5)] * 12 + [(2.5, 1.5)] * 2:
        coverage.add(["a"], np.array(place), "hall")
    assert coverage.summary() == "14 scans, 1 anchor, 2 m², 25% of the map, hall: 14"
    assert coverage.picture().splitlines()[:2] == [". . . 2", "+ . . ."]


def test_every_tag_that_was_heard_is_listed_and_the_nearest_first(tmp_path, capsys):
    with closing(SurveyLog(tmp_path / "survey.csv", False, "den", None)) as log:
        surveyor = ScanSurveyor(log, Progress({}, None), SurveyOptions("none", "den", "", 0, 9.0))
        levels = -90.0 + np.arange(30)
        surveyor.process(Scan(1.0, ("a",), db[None], target=f"tag{db:.0f}") for db in levels)
        Terminal(surveyor, log.path).close()
    assert "'tag-61', 'tag-62', 'tag-63', 'tag-64', 'tag-65' and 25 more" in surveyor.state()
    listed = capsys.readouterr().out.splitlines()[-30:]
    assert listed == [f"  'tag{db:.0f}'  {db:.0f} dBm" for db in levels[::-1]]
