"""The default method on the simulator: every kind of motion input, with nothing known at first."""

from dataclasses import replace

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, figures, pipeline, poses_of, positions, simulate, site_of, track
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from mishap_cases import boldness, error, follow
from scipy.linalg import expm

from wsn_localization.core.estimates import Box, Fix, Mixture, Pose, ZoneEstimate
from wsn_localization.core.inputs import OdometrySample, Scan
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.box.stage import BoxMaker
from wsn_localization.estimators.default.sensors.radio import RadioSensor
from wsn_localization.models.kalman import condition, predict_wander
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site


def scored(name="building", profile="robot", seconds=120, **changes):
    simulation = simulate(name, seconds, **changes)
    return figures(track(simulation.inputs(), profile=profile), simulation)


@pytest.mark.parametrize(
    ("name", "profile", "changes", "most_error"),
    [
        ("building", "tag", RSSI_ONLY, 0.8),
        ("building", "robot", {"odometry": None}, 0.8),
        ("building", "robot", {"imu": None}, 0.35),
        ("walker", "pedestrian", {}, 0.7),
    ],
)
def test_it_is_accurate_and_its_uncertainty_holds(name, profile, changes, most_error):
    found = scored(name, profile, **changes)
    assert found["mean_m"] < most_error
    assert found["in_95_ellipse"] > 0.88
    assert found["in_box"] > 0.97
    assert found["box_side_m"] < 5
    assert found["zone_hit"] > 0.85


def test_a_consumer_imu_does_not_make_it_worse_than_rssi_alone():
    alone, aided = (
        np.mean([scored(run__number=run, **changes)["mean_m"] for run in range(3)])
        for changes in (RSSI_ONLY, {"odometry": None})
    )
    assert aided <= alone


def test_odometry_that_is_nonsense_does_little_harm():
    simulation, random = simulate(seconds=120, imu=None), np.random.default_rng(0)
    place, values = np.zeros(2), []
    for value in simulation.inputs():
        if type(value) is OdometrySample:
            place = place + random.normal(0, 0.03, 2)
            value = replace(value, x=place[0], y=place[1])
        values.append(value)
    assert figures(track(values), simulation)["mean_m"] < 1.5 * scored(**RSSI_ONLY)["mean_m"]


def test_odometry_reveals_the_yaw():
    simulation = simulate(seconds=90, imu=None)
    assert figures(track(simulation.inputs()), simulation, skip=30)["mean_yaw_deg"] < 6


def test_the_track_keeps_out_of_walls():
    simulation = simulate(seconds=140, imu=None)
    assert simulation.free_space.contains(positions(track(simulation.inputs()))).mean() > 0.99


def test_a_known_start_and_an_ideal_imu_give_decimetres():
    simulation = simulate("thesis", 100)
    found = figures(
        track([simulation.start(), *simulation.inputs()], site_of("thesis"), "thesis"), simulation
    )
    assert found["mean_m"] < 0.4
    assert found["in_95_ellipse"] > 0.85


def test_the_ellipse_is_neither_too_bold_nor_too_wide_where_the_model_is_right():
    runs = [simulate("thesis", 100, run__number=number) for number in range(3)]
    tracks = (track([run.start(), *run.inputs()], site_of("thesis"), "thesis") for run in runs)
    assert 0.4 < np.mean(list(map(boldness, tracks, runs))) < 1.5


def test_it_follows_a_drone_in_three_dimensions():
    simulation = simulate("volume", 60)
    found = figures(track(simulation.inputs(), site_of("volume")), simulation)
    assert found["mean_3d_m"] < 1.2
    assert found["in_box"] > 0.9


def test_tags_are_followed_together_and_each_as_if_alone():
    simulation = simulate("tags", 40, run__tags=12)
    values = list(simulation.inputs())
    together = track(values, profile="tag")
    alone = track([value for value in values if value.target == "tag7"], profile="tag")
    among = [estimate for estimate in together if estimate.target == "tag7"]
    np.testing.assert_allclose(positions(among), positions(alone), atol=1e-3)
    found = figures(together, simulation)
    assert found["mean_m"] < 1.2
    assert found["in_95_ellipse"] > 0.88


def test_tags_whose_stamps_arrive_shuffled_get_the_same_poses():
    values, random = list(simulate("tags", 5, run__tags=12).inputs()), np.random.default_rng(0)
    shuffled = sorted(values, key=lambda scan: scan.t + random.uniform(0, 0.3))
    expected, found = (
        {(p.target, p.t): p.position for p in poses_of(pipeline(profile="tag").process(order))}
        for order in (values, shuffled)
    )
    assert len(expected) == len(values)
    np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), atol=1e-3)


def test_tags_that_have_gone_are_forgotten():
    scan = next(simulate(**RSSI_ONLY).inputs())
    graph = pipeline(profile="tag", targets__forget_after=10.0)
    graph.process([replace(scan, t=float(t), target=f"tag{t}") for t in range(1, 200)])
    assert int(graph.status().facts["targets"]) <= 12


@settings(max_examples=5)
@given(size=st.integers(1, 300))
def test_the_result_does_not_depend_on_the_batches(size):
    values = list(simulate(seconds=8, imu=None).inputs())
    whole, cut = pipeline(), pipeline()
    parts = [values[first : first + size] for first in range(0, len(values), size)]
    expected = poses_of(whole.process(values))[-1]
    found = poses_of(output for part in parts for output in cut.process(part))[-1]
    np.testing.assert_array_equal(found.position, expected.position)


def test_a_row_uses_no_later_input():
    values = list(simulate(seconds=30).inputs())
    cut = track([value for value in values if value.t <= 15])
    np.testing.assert_array_equal(positions(track(values)[: len(cut)]), positions(cut))


def test_every_pose_has_a_box_and_a_zone_whose_masses_are_sound():
    outputs = pipeline().process(list(simulate(seconds=20, **RSSI_ONLY).inputs()))
    counts = {
        kind: sum(type(o) is kind for o in outputs) for kind in (Fix, Pose, Box, ZoneEstimate)
    }
    assert set(counts.values()) == {41}
    for zone in (output for output in outputs if type(output) is ZoneEstimate):
        assert sum(zone.masses) <= 1
        pairs = zip(zone.beliefs, zone.plausibilities, strict=True)
        assert all(0 <= b < p <= 1 for b, p in pairs)
        assert zone.beliefs[0] > 0


def test_a_scan_of_another_place_is_no_reason_to_leave():
    simulation = simulate(seconds=60, **RSSI_ONLY)
    scans = list(simulation.inputs())
    scans[20] = Scan(scans[20].t, scans[110].anchors, scans[110].rssi)
    truth = simulation.poses_at([scans[20].t])[0].position
    assert np.linalg.norm(track(scans)[20].pose.position - truth) < 3


@settings(max_examples=20)
@given(coverage=st.floats(0.5, 0.999), correlation=st.floats(-0.99, 0.99), ratio=st.floats(0.1, 10))
def test_the_box_holds_at_least_its_coverage(coverage, correlation, ratio):
    covariance = np.array([[ratio, correlation], [correlation, 1 / ratio]])
    maker = BoxMaker(Site(site_of().survey), BoxParameters(coverage))
    (box,) = maker.bounds(np.zeros((1, 2)), covariance[None])
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(2), covariance, 20_000)
    assert ((box.low <= errors) & (errors <= box.high)).all(axis=1).mean() >= coverage - 0.01


def test_the_batched_kalman_step_is_filterpys():
    random, speed, memory = np.random.default_rng(1), 0.8, 5.0
    drift = np.kron([[0, 1], [0, -1 / memory]], np.eye(2))
    stir = np.kron([[0, 0], [0, 2 * speed**2 / memory]], np.eye(2))
    oracles = [KalmanFilter(4, 2) for _ in range(3)]
    state, covariance = np.zeros((3, 4)), np.tile(np.eye(4), (3, 1, 1))
    for _ in range(10):
        dt, fixes = random.uniform(0.1, 3, 3), random.normal(size=(3, 2))
        state, covariance = predict_wander(state, covariance, dt, speed, memory)
        spread = np.linalg.inv(np.linalg.inv(covariance[:, :2, :2]) + np.eye(2))
        mean = state[:, :2] + (spread @ (fixes - state[:, :2])[..., None])[..., 0]
        state, covariance = condition(state, covariance, mean, spread)
        for oracle, step, fix in zip(oracles, dt, fixes, strict=True):
            # Van Loan's method gives the exact transition and noise.
            blocks = expm(np.block([[-drift, stir], [np.zeros((4, 4)), drift.T]]) * step)
            oracle.predict(F=blocks[4:, 4:].T, Q=blocks[4:, 4:].T @ blocks[:4, 4:])
            oracle.update(fix[:, None], H=np.eye(2, 4))
    np.testing.assert_allclose(state, [oracle.x.ravel() for oracle in oracles], atol=1e-6)
    np.testing.assert_allclose(covariance, [oracle.P for oracle in oracles], atol=1e-6)


def test_a_white_margin_around_the_plan_changes_nothing():
    site, simulation = site_of(), simulate(seconds=30, **RSSI_ONLY)
    space, errors = site.free_space, []
    origin = (*(np.array(space.origin[:2]) - 40 * space.resolution), 0.0)
    framed = FreeSpace(np.pad(space.free, 40, constant_values=True), space.resolution, origin)
    for each in (site, replace(site, free_space=framed)):
        runs = [follow(simulation.inputs(), each, fusion__seed=seed)[0] for seed in range(2)]
        errors.append(np.mean([error(run, simulation) for run in runs]))
    assert errors[1] == pytest.approx(errors[0], rel=0.15)


def test_a_fix_that_brings_a_mixture_is_weighed_by_it():
    means, spreads = np.array([(4.0, 3.0), (20.0, 3.0)]), np.array([np.eye(2)] * 2)
    plain = Fix(1.0, means.mean(axis=0), np.diag([65.0, 1.0]))
    mixed = replace(plain, mixture=Mixture(np.array([0.5, 0.5]), means, spreads))
    points = np.array([[*means, plain.position]] * 2)
    scores = RadioSensor(site_of()).log_likelihood([plain, mixed], points)
    assert scores[0].argmax() == scores[1].argmin() == 2
    assert scores[1, 0] == pytest.approx(scores[1, 1])
