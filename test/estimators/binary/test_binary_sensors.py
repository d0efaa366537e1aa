"""The SVM's line, the three corrections, and `--method binary`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tracker_cases import errors, poses_of, share_in_ellipse, simulate, site_of

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Scan, Tick, Trends
from wsn_localization.estimators.binary.separation import separate
from wsn_localization.io.estimates import read_estimates
from wsn_localization.io.runs import write_run
from wsn_localization.io.site_file import save_site
from wsn_localization.reproductions.binary import LAYOUTS, Case, follow_once


def outcomes(case, trials=6):
    return [follow_once(case, np.random.default_rng(seed)) for seed in range(trials)]


def rms(runs):
    return np.sqrt(np.mean([run.errors**2 for run in runs], axis=0))


def network(seed, heading):
    sensors = np.random.default_rng(seed).uniform(0, 200, (81, 2))
    direction = np.array([np.cos(heading), np.sin(heading)])
    return sensors, direction, (sensors - [90, 120]) @ direction > 0


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 1000), st.floats(-np.pi, np.pi))
def test_right_bits_are_separated_by_a_line_across_the_motion(seed, heading):
    sensors, direction, bits = network(seed, heading)
    line = separate(sensors, bits)
    assert np.array_equal((sensors - line.pivot) @ line.direction > 0, bits)
    assert line.direction @ direction > np.cos(0.35)
    assert np.linalg.eigvalsh(line.covariance).min() > 0


def test_the_direction_has_the_widest_margin():
    sensors, _, bits = network(1, 0.7)
    angles = np.linspace(0, 1.4, 5001)
    along = sensors @ np.array([np.cos(angles), np.sin(angles)])
    widest = angles[(along[bits].min(axis=0) - along[~bits].max(axis=0)).argmax()]
    assert separate(sensors, bits).direction == pytest.approx(
        [np.cos(widest), np.sin(widest)], abs=0.005
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_error_falls_over_30_seconds(layout):
    runs = outcomes(Case(layout))
    error = rms(runs)
    assert error[30] < error[10] < error[0] and error[30] < 4
    assert np.mean([run.inside_ellipse for run in runs]) > 0.9


def test_each_correction_helps():
    last = [rms(outcomes(Case(corrections=count)))[-1] for count in (1, 2, 3)]
    assert last == sorted(last, reverse=True)


def test_wrong_bits_are_tolerated_and_later_corrections_mend_the_past():
    runs = outcomes(Case(wrong=0.1))
    assert rms(runs)[-1] < 8
    assert sum(run.revised_errors[0] for run in runs) < sum(run.errors[0] for run in runs)


def test_a_straight_path_stays_finite_and_owns_its_doubt():
    runs = outcomes(Case(swing=0.0))
    assert rms(runs).max() < 100
    assert np.mean([run.inside_ellipse for run in runs]) > 0.85


@pytest.mark.parametrize(("kinds", "most"), [((Trends, Scan), 5), ((Scan,), 12)])
def test_it_runs_on_trends_and_on_rssi(kinds, most):
    simulation = simulate("binary")
    poses = poses_of(
        site_of("binary"), "binary", (v for v in simulation.inputs() if type(v) in kinds)
    )
    assert errors(simulation, poses[-30:]).mean() < most
    assert share_in_ellipse(simulation, poses) > 0.85


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.lists(st.tuples(st.floats(0.01, 3000), st.lists(st.booleans(), min_size=1, max_size=12))))
def test_any_bits_give_a_finite_pose_near_the_network(reports):
    site, t, values = site_of("binary"), 1.0, []
    for step, bits in reports:
        t += step
        names = ("unknown", *site.anchor_positions)[: len(bits)]
        values += [Trends(t, names, np.array(bits)), Tick(t + 0.005)]
    for pose in poses_of(site, "binary", values):
        assert np.abs(pose.position - 100).max() < 130
        assert np.linalg.eigvalsh(pose.covariance).min() > 0


def test_track_reads_a_run_that_has_only_trends(tmp_path):
    trends = [value for value in simulate("binary").inputs() if type(value) is Trends]
    write_run(tmp_path / "run", trends)
    save_site(tmp_path / "site.npz", site_of("binary"))
    paths = (tmp_path / "site.npz", tmp_path / "run", "-o", tmp_path / "out.csv")
    assert main(["track", *map(str, paths), "--method", "binary"]) == 0
    assert len(read_estimates(tmp_path / "out.csv")) == len(trends)
