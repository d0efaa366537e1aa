"""The grid, its hidden Markov model, and `--method grid`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tracker_cases import errors, poses_of, share_in_ellipse, simulate, site_of

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Scan, Start, Tick
from wsn_localization.estimators.dumont.grid import Grid, free_extent
from wsn_localization.estimators.dumont.hidden_markov import HiddenMarkovModel
from wsn_localization.estimators.dumont.parameters import GridParameters
from wsn_localization.fitting.fit import fit_site
from wsn_localization.pipeline.pipeline import Pipeline
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey


def two_rooms(door):
    free = np.ones((40, 80), bool)
    free[:, 40] = False
    free[17:23, 40] = door
    return Grid(np.zeros(2), np.array([8.0, 4.0]), 0.5, [FreeSpace(free, 0.1)])


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 127), st.floats(0, 1e6))
def test_the_walk_keeps_its_mass_and_never_crosses_a_wall(cell, variance):
    grid = two_rooms(door=False)
    belief = grid.spread(np.eye(len(grid))[cell], variance)
    assert belief.min() >= 0 and belief.sum() == pytest.approx(1)
    assert not belief[(grid.points[:, 0] < 4) != (grid.points[cell, 0] < 4)].any()


def test_the_walk_goes_through_a_door():
    grid = two_rooms(door=True)
    assert grid.spread(np.eye(len(grid))[0], 20.0)[grid.points[:, 0] > 4].sum() > 0.05


def test_the_walk_has_the_variance_asked_for():
    grid = Grid(np.full(2, -10.5), np.full(2, 10.5), 1.0)
    belief = grid.spread((np.abs(grid.points).sum(axis=1) < 0.1) * 1.0, 2.5)
    assert belief @ grid.points**2 == pytest.approx([2.5, 2.5])


def test_the_unknown_border_of_a_turned_map_is_left_out():
    free = np.zeros((10, 10), bool)
    free[2:4, 5:9] = True
    low, high = free_extent(FreeSpace(free, 1.0, (100.0, 0.0, np.pi / 2)))
    assert [*low, *high] == pytest.approx([96, 5, 98, 9])


def test_smoothing_equals_the_sum_over_every_path():
    rng, grid = np.random.default_rng(0), Grid(np.zeros(2), np.array([3.0, 2.0]), 1.0)
    means = rng.normal(-60, 4, (2, 6)).astype(np.float32)
    model = HiddenMarkovModel(grid, ("a", "b"), means, np.full(2, 3.0), GridParameters())
    elapsed, rssi = np.array([np.inf, 0.5, 2.0]), rng.normal(-60, 4, (3, 2))
    seen = [model.likelihood(np.arange(2), *scan) for scan in zip(rssi, elapsed, strict=True)]
    moves = [[model.predict(cell, step) for cell in np.eye(6)] for step in elapsed[1:]]
    expected = np.zeros((3, 6))
    for a, b, c in product(range(6), repeat=3):
        chance = seen[0][a] * moves[0][a][b] * seen[1][b] * moves[1][b][c] * seen[2][c]
        expected[[0, 1, 2], [a, b, c]] += chance
    assert model.smooth(elapsed, rssi) == pytest.approx(expected / expected[0].sum())


@pytest.mark.parametrize("estimate", ["mean", "map"])
def test_it_follows_the_robot_through_free_space(estimate):
    simulation, site = simulate("building"), site_of("building")
    poses = poses_of(site, "grid", simulation.inputs(), {"grid.estimate": estimate})
    assert errors(simulation, poses).mean() < 1.2
    assert share_in_ellipse(simulation, poses) > 0.88
    assert site.free_space.contains(np.array([pose.position for pose in poses])).all()


def test_it_recovers_within_ten_scans_of_a_kidnapping():
    simulation = simulate("building", {"run.duration": 35, "run.jump_at": 20, "run.jump_ahead": 40})
    poses = poses_of(site_of("building"), "grid", simulation.inputs())
    assert errors(simulation, [pose for pose in poses if pose.t >= 25]).max() < 3.5


def test_a_start_is_believed_and_a_cached_scan_or_silence_only_adds_doubt():
    scan = next(simulate("building").inputs())
    repeats = [replace(scan, t=scan.t + k) for k in range(5)]
    values = [Start(scan.t, np.array([3.0, 2.0])), *repeats, Tick(scan.t + 30)]
    poses = poses_of(site_of("building"), "grid", values)
    assert poses[0].position == pytest.approx([3, 2], abs=0.3)
    assert len(poses) == 6 and (np.diff([np.trace(p.covariance) for p in poses]) > 0).all()


def test_it_finds_the_floor():
    rng, names = np.random.default_rng(0), ("a", "b", "c", "d")
    points = np.tile(np.mgrid[:6, :6].reshape(2, -1).T * 2.0, (2, 1))
    floors, corners = np.repeat([1, 4], 36), np.array([[0, 0], [10, 0], [0, 10], [10, 10]])
    rssi = -40 - 20 * np.log10(1 + np.linalg.norm(points[:, None] - corners, axis=2))
    rssi += np.where((floors[:, None] == 1) == np.array([1, 0, 0, 1], bool), 0, -15)
    site = fit_site(Survey.from_dense(names, rng.normal(rssi, 1), points, floors))
    scans = [Scan(float(t), names, rng.normal(rssi[14 if t < 5 else 50], 1)) for t in range(15)]
    poses = poses_of(site, "grid", scans)
    assert (poses[4].floor, poses[-1].floor) == (1, 4)


def test_a_site_with_rooms_only_is_refused():
    survey = Survey.from_dense(("a",), np.array([[-50.0]]), zones=np.array(["hall"]))
    with pytest.raises(InputError, match="only rooms"):
        Pipeline(Site(survey), "grid")
