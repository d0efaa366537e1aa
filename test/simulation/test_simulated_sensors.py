"""The simulated sensors agree with the truth, and have the errors that the scenario states."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import ImuSample, OdometrySample, Scan, Trends
from wsn_localization.inertial.units import GRAVITY
from wsn_localization.simulation.imu import Imu
from wsn_localization.simulation.odometry import Odometry
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

SILENT = {"radio.noise": 0, "radio.shadowing": 0, "radio.fading": 0, "radio.packet_loss": 0}


def simulate(name, changes=None, **parts):
    return Simulation(replace(load_scenario(name, changes), **parts))


def inputs_of(simulation, kind):
    return [value for value in simulation.inputs() if type(value) is kind]


def true_states(simulation, samples):
    poses = simulation.poses_at([sample.t for sample in samples])
    return np.array([pose.position for pose in poses]), np.array([pose.yaw for pose in poses])


@pytest.mark.parametrize("name", ["thesis", "building", "volume"])
@pytest.mark.parametrize("mounting", [(0.0, 0.0, 0.0), (3.14, 0.4, -1.0)])
def test_a_perfect_imu_integrates_to_the_truth(name, mounting):
    simulation = simulate(name, {"run.duration": 45}, imu=Imu(rate=100, mounting_rpy=mounting))
    samples = inputs_of(simulation, ImuSample)
    attitude = Rotation.from_quat([sample.orientation for sample in samples])
    force = attitude.apply([sample.acceleration for sample in samples]) - (0, 0, GRAVITY)
    velocity = cumulative_trapezoid(force, dx=0.01, axis=0, initial=0)
    moved = cumulative_trapezoid(velocity, dx=0.01, axis=0, initial=0)
    turn_rate = attitude.apply([sample.angular_velocity for sample in samples])[:, 2]
    positions, yaws = true_states(simulation, samples)
    assert np.ptp(positions, axis=0).min() > 4
    assert np.abs(moved[:, : positions.shape[1]] - (positions - positions[0])).max() < 0.05
    turned = cumulative_trapezoid(turn_rate, dx=0.01, initial=0)
    assert np.abs(wrap_angle(turned - yaws + yaws[0])).max() < 0.01


def test_a_consumer_imu_at_rest_reads_gravity_with_bias_and_noise():
    biases = []
    for seed in range(4):
        samples = inputs_of(simulate("building", {"seed": seed, "run.duration": 2.9}), ImuSample)
        force = np.array([sample.acceleration for sample in samples])
        assert all(sample.orientation is None for sample in samples)
        assert force.std(axis=0) == pytest.approx([0.03] * 3, rel=0.2)
        biases.append(np.linalg.norm(force.mean(axis=0) - (0, 0, GRAVITY)))
    assert 0.02 < np.mean(biases) < 0.25


def test_a_walker_bounces_once_a_step():
    samples = inputs_of(simulate("walker", {"run.duration": 9}), ImuSample)
    upward = np.array([sample.acceleration[2] for sample in samples if sample.t > 3]) - GRAVITY
    peak = np.fft.rfftfreq(len(upward), 1 / 50)[np.abs(np.fft.rfft(upward)).argmax()]
    assert peak == pytest.approx(1.3 / 0.7, abs=0.15)


def test_odometry_is_the_true_path_in_a_frame_of_its_own_until_it_drifts():
    perfect = simulate("building", imu=None, odometry=Odometry())
    samples = inputs_of(perfect, OdometrySample)
    positions, yaws = true_states(perfect, samples)
    expected = (positions - positions[0]) @ (1, 1j) * np.exp(-1j * yaws[0])
    assert np.abs([complex(s.x, s.y) for s in samples] - expected).max() < 1e-6
    drifting = inputs_of(simulate("building", imu=None), OdometrySample)
    assert 0.5 < np.abs([complex(s.x, s.y) for s in drifting] - expected).max() < 6


def test_a_carried_target_jumps_and_its_odometry_does_not():
    changes = {"run.jump_at": 8, "run.jump_ahead": 60, "run.duration": 12}
    simulation = simulate("building", changes)
    truth = np.array([pose.position for pose in simulation.truth()])
    wheels = np.array([(s.x, s.y) for s in inputs_of(simulation, OdometrySample)])
    assert np.linalg.norm(np.diff(truth, axis=0), axis=1).max() > 10
    assert np.linalg.norm(np.diff(wheels, axis=0), axis=1).max() < 0.1


def test_levels_follow_the_path_loss_with_the_stated_noise():
    simulation = simulate("thesis")
    survey = simulation.survey()
    anchors = np.array(list(simulation.anchor_positions.values()))[:, :2]
    distances = np.linalg.norm(survey.positions[:, None] - anchors, axis=2)
    residual = survey.dense() + 20 + 40 * np.log10(distances)
    assert residual.shape == (100, 16)
    assert (residual.mean(), residual.std()) == pytest.approx((0, 1), abs=0.07)


def test_a_wall_costs_its_loss_and_a_door_does_not():
    radio = simulate("building", SILENT, anchors=((6.0, 4.0),)).radio
    through_door, through_wall, same_room = radio.mean(np.array([(6, 7, 0), (9, 4, 0), (3, 4, 0)]))
    assert through_door == pytest.approx(same_room)
    assert same_room - through_wall == pytest.approx(4)


def test_shadowing_is_correlated_over_its_distance():
    plain = simulate("thesis").radio
    shadowed = simulate("thesis", {"radio.shadowing": 3, "radio.shadowing_distance": 4}).radio
    points = np.random.default_rng(0).uniform(0, (100, 100, 0), (1000, 3))
    here, there = (shadowed.mean(p) - plain.mean(p) for p in (points, points + (4, 0, 0)))
    assert here.std() == pytest.approx(3, rel=0.1)
    assert np.mean(here * there) / here.var() == pytest.approx(np.exp(-1), abs=0.08)


@pytest.mark.parametrize("single_packets", [False, True])
def test_packets_are_lost_at_the_stated_share(single_packets):
    changes = {"radio.packet_loss": 0.3, "radio.single_packets": single_packets}
    scans = inputs_of(simulate("thesis", changes), Scan)
    assert sum(len(scan.anchors) for scan in scans) == pytest.approx(0.7 * 1600, rel=0.06)
    assert (max(len(scan.anchors) for scan in scans) == 1) == single_packets


def test_anchors_report_each_other_before_the_target_does():
    first = list(islice(simulate("variational").inputs(), 145))
    assert [scan.target for scan in first] == [f"a{index}" for index in range(144)] + [""]
    assert all(scan.target not in scan.anchors for scan in first)


@pytest.mark.parametrize("wrong", [0.0, 0.2])
def test_binary_sensors_tell_whether_the_distance_shrinks(wrong):
    simulation = simulate("binary", {"binary.wrong": wrong, "run.duration": 50})
    reports = inputs_of(simulation, Trends)[1:]
    anchors = np.array(list(simulation.anchor_positions.values()))[:, :2]
    times = np.array([report.t for report in reports])
    before, after = (
        np.array([np.linalg.norm(anchors - p.position, axis=1) for p in simulation.poses_at(at)])
        for at in (times - 1e-4, times + 1e-4)
    )
    differ = np.array([report.approaching for report in reports]) != (after < before)
    assert differ.mean() == pytest.approx(wrong, abs=0.02)
