"""The default method on public recordings, which are not part of the repository."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import RECORDINGS, needs_recordings, track

import wsn_localization as wsn
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.metrics import compare
from wsn_localization.io.estimates import read_truth

pytestmark = needs_recordings


@cache
def site_of(name):
    folder = RECORDINGS / name
    zones = next(folder.glob("zones.geojson"), None)
    return wsn.fit(
        folder / "survey.csv",
        anchors=folder / "anchors.csv",
        zones=zones,
        map_yaml=folder / "map.yaml",
    )


def compared(name, run, profile, change=list):
    folder = RECORDINGS / name / "runs" / run
    estimates = track(change(wsn.read_run(folder)), site_of(name), profile)
    return compare(Trajectory.from_estimates(estimates), read_truth(folder / "truth.csv"), skip=3)


@cache
def office(anchor=None, change=0.0):
    """With `change` dB on that anchor, or on all. None for a change silences it."""

    def changed(scans):
        for scan in scans:
            hit = np.array([anchor in (None, name) for name in scan.anchors])
            yield replace(
                scan, rssi=np.where(hit, 0 if change is None else scan.rssi + change, scan.rssi)
            )

    runs = sorted((RECORDINGS / "ble-office" / "runs").iterdir())
    return [compared("ble-office", run.name, "tag", changed) for run in runs]


def office_error(*change):
    return np.concatenate([run.errors for run in office(*change)]).mean()


def office_share(level):
    return np.mean(np.concatenate([run.confidence_needed for run in office()]) <= level)


def test_the_office():
    assert office_error() < 1.4
    assert 0.88 < office_share(0.95) < 0.995


def test_the_offices_50_percent_ellipse_is_not_far_too_wide():
    assert 0.4 < office_share(0.5) < 0.8


@pytest.mark.parametrize("offset", [-6.0, -3.0, 2.0, 6.0])
def test_the_office_with_another_receiver(offset):
    assert office_error(None, offset) <= 1.15 * office_error()


@pytest.mark.parametrize("change", [None, -15.0, 15.0])
@pytest.mark.parametrize("anchor", [0, 5])
def test_the_office_with_an_anchor_dead_or_badly_off(anchor, change):
    name = site_of("ble-office").survey.anchors[anchor]
    assert office_error(name, change) <= 1.25 * office_error()


def test_the_office_with_its_most_telling_anchor_too_strong():
    assert office_error("sensor40", 15.0) <= 1.25 * office_error()


@pytest.mark.parametrize(("run", "most_error"), [("robot", 1.1), ("robot_odom", 0.75)])
def test_the_flat(run, most_error):
    comparison = compared("ble-flat", run, "robot")
    found = comparison.figures()
    assert 0.4 < np.mean(comparison.confidence_needed <= 0.5) < 0.8
    assert found["mean_m"] < most_error
    assert found["in_95_ellipse"] > 0.88
    assert found["in_box"] > 0.95
    assert found["zone_hit"] > 0.9
