"""Each method as a whole, from raw input to rows."""

from dataclasses import replace

import numpy as np
import pytest
from thesis_cases import coverage, errors, simulate, track

from wsn_localization.io.profiles import load_settings
from wsn_localization.site.site import Site

FUSED = ["wknn-kalman", "wknn-interval"]


def mean_error(simulation, rows):
    return errors(simulation, [row.pose for row in rows]).mean()


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [("wknn", 1.9, 2.6), ("inertial", 1, 5), ("wknn-kalman", 0, 1.2), ("wknn-interval", 0, 1.6)],
)
def test_the_standard_case(method, low, high):
    means = []
    for seed in range(10):
        simulation, site = simulate(changes={"seed": seed})
        rows = track(simulation, site, method, load_settings("thesis"))
        means.append(mean_error(simulation, rows))
        assert len(rows) == 101
        assert coverage(simulation, [row.box for row in rows]) > 0.88
        assert all(row.box.t == pytest.approx(row.t, abs=1e-5) for row in rows)
        assert all(row.zone.t == pytest.approx(row.t, abs=1e-5) for row in rows)
    assert low < np.mean(means) < high


@pytest.mark.parametrize("method", FUSED)
def test_fusion_helps_in_three_dimensions(method):
    simulation, site = simulate("volume", {"run.duration": 40})
    fused, plain = (track(simulation, site, m, load_settings("thesis")) for m in (method, "wknn"))
    assert fused[-1].pose.position.shape == fused[-1].box.bounds.low.shape == (3,)
    assert mean_error(simulation, fused) < mean_error(simulation, plain)


@pytest.mark.parametrize("method", FUSED)
@pytest.mark.parametrize("absent", [("imu", "odometry"), ("imu",), ("odometry",)])
def test_with_no_start_fusion_is_not_much_worse_than_fingerprints(method, absent):
    runs = []
    for seed in range(3):
        changes = {"seed": seed, "run.duration": 40, **dict.fromkeys(absent)}
        simulation, site = simulate("building", changes)
        fused, plain = (track(simulation, site, m, start=False) for m in (method, "wknn"))
        covered = coverage(simulation, [row.box for row in fused])
        runs.append((mean_error(simulation, fused), mean_error(simulation, plain), covered))
    fused_error, plain_error, covered = np.mean(runs, axis=0)
    assert fused_error < 1.2 * plain_error
    assert covered > 0.85


def test_dead_reckoning_with_no_start_begins_at_the_first_fix():
    simulation, site = simulate(changes={"run.duration": 5})
    first, *_ = rows = track(simulation, site, "inertial", start=False)
    assert len(rows) == 6
    assert np.array_equal(first.pose.position, track(simulation, site, "wknn")[0].pose.position)


@pytest.mark.parametrize("method", ["wknn", *FUSED])
def test_a_site_with_rooms_only(method):
    simulation, site = simulate(changes={"run.duration": 10})
    rooms = Site(replace(site.survey, positions=None, zones=site.survey_zones))
    rows = track(simulation, rooms, method, start=False)
    assert len(rows) == 11 and all(row.pose is None for row in rows)
    assert rows[0].zone.zone == simulation.zones_at(simulation.start().position[None])[0]
