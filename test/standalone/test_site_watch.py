"""Going on with a renewed site, in one process."""

import threading
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from aged_sites import REPLACED, recording, surveyed_site

from wsn_localization.core.estimates import Pose
from wsn_localization.fitting.renewal.renew import renew
from wsn_localization.fitting.walks.walk import Walk
from wsn_localization.io.site_file import save_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.standalone.site_watch import SiteWatch
from wsn_localization.standalone.tracker import RenewingTracker


@cache
def renewed():
    return renew(surveyed_site(), [Walk("use", (), recording(REPLACED, 0, 150)[0])]).site


@pytest.mark.parametrize("target", ["", "tag"])
@pytest.mark.parametrize("order", [(0, 2), (2, 0)])
def test_no_pose_is_missed_whichever_stage_swaps_first(order, target):
    pipeline, poses = Pipeline(surveyed_site()), []
    scans, points = recording(REPLACED, 1, 101)
    swaps = dict(zip((40, 45), order, strict=True))
    for index, scan in enumerate(scans):
        if index in swaps:
            pipeline.stages[swaps[index]].swap_to(renewed())()
        outputs = pipeline.process([replace(scan, rssi=scan.rssi + 5, target=target)])
        poses += [output for output in outputs if type(output) is Pose]
        if index == 45:
            assert float(pipeline.status().facts["receiver offset (dB)"]) > 3.5
    errors = np.linalg.norm([pose.position for pose in poses] - points, axis=1)
    assert errors[40:].max() < 4 and errors[50:].mean() < 1
    assert not pipeline.status().drops


def test_a_damaged_file_and_another_survey_are_named_and_not_taken(tmp_path):
    site, path = surveyed_site(), tmp_path / "site.npz"
    save_site(path, site)
    watch = SiteWatch(path, site, Pipeline(site), threading.Lock())
    other = replace(site, survey=replace(site.survey, positions=site.survey.positions + 1))
    for write, cause in (
        (lambda: path.write_bytes(b"PK"), "damaged"),
        (lambda: save_site(path, other), "another survey"),
    ):
        write()
        watch.look()
        assert cause in watch.status().warnings[0]
    save_site(path, renewed())
    watch.look()
    assert not watch.status().warnings and watch.status().facts["sites swapped in"] == "1"


def test_a_tracker_without_ros_renews_its_site(tmp_path):
    save_site(path := tmp_path / "site.npz", surveyed_site())
    settings, stopping = {"site": str(path), "renew.scans": 100}, threading.Event()
    tracker = RenewingTracker(surveyed_site(), settings, None, stopping)
    tracker.process(recording(REPLACED, 0, 101)[0])
    deadline = time.monotonic() + 120
    while tracker.status().facts["sites swapped in"] == "0" and time.monotonic() < deadline:
        time.sleep(0.05)
    stopping.set()
    assert tracker.status().facts["sites swapped in"] == "1"
    assert tracker.status().facts["site as surveyed (%)"] == "100"
