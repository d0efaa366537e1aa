"""Motion input that fails does no harm, and errors that it repeats are learned."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from auto_cases import RSSI_ONLY, pipeline, positions, simulate
from mishap_cases import (
    WHEELS,
    assert_honest,
    during,
    error,
    follow,
    merged,
    named,
    standing_at,
)

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import OdometrySample, Start
from wsn_localization.pipeline import tracking

# The robot is then driving along the corridor.
AT, END = 37.0, 67.0
# The same drive, with other noise on the radio.
RUNS = range(3)


@cache
def drive():
    return simulate(seconds=END, **WHEELS)


@cache
def scans(run):
    return list(simulate(seconds=END, run__number=run, **RSSI_ONLY).inputs())


@cache
def error_of_rssi_alone():
    return np.mean([error(during(follow(scans(run))[0], AT), drive()) for run in RUNS])


def part(kind):
    return [value for value in drive().inputs() if type(value) is kind]


def rebuilt(change):
    """Odometry from its own steps in the body's frame, after `change(t, way, turn)`."""
    t, x, y, yaw = np.transpose([(s.t, s.x, s.y, s.yaw) for s in part(OdometrySample)])
    way = np.diff(x + 1j * y) * np.exp(-1j * yaw[:-1])
    way, turn = change(t[1:], way, np.diff(np.unwrap(yaw)))
    yaw = np.r_[0, turn.cumsum()]
    path = np.r_[0, (way * np.exp(1j * yaw[:-1])).cumsum()]
    return list(map(OdometrySample, t, path.real, path.imag, wrap_angle(yaw)))


def restart():
    samples = part(OdometrySample)
    zero = next(sample for sample in samples if sample.t >= AT)

    def anew(sample):
        way = complex(sample.x - zero.x, sample.y - zero.y) * np.exp(-1j * zero.yaw)
        return OdometrySample(sample.t, way.real, way.imag, wrap_angle(sample.yaw - zero.yaw))

    return [anew(s) if s.t >= AT else s for s in samples if not AT - 1.5 < s.t < AT]


def dropout():
    return [sample for sample in part(OdometrySample) if not AT < sample.t < AT + 8]


def pushed():
    return rebuilt(lambda t, *steps: (each * ((t < AT) | (t > AT + 20)) for each in steps))


def spinning_wheels():
    return rebuilt(lambda t, way, turn: (way + 0.14 * ((t > AT) & (t < AT + 6)), turn))


def slipping_turn():
    return rebuilt(lambda t, way, turn: (way, turn + 0.1 * ((t > AT) & (t < AT + 3))))


def worn_wheel():
    return rebuilt(lambda t, way, turn: (1.1 * way, turn - 0.03 * abs(way)))


@cache
def after(mishap, target="", run=0):
    return during(follow(named(merged(mishap(), scans(run)), target))[0], AT)


def mean_error(mishap, since=AT):
    return np.mean([error(during(after(mishap, "", run), since), drive()) for run in RUNS])


@pytest.mark.parametrize(
    ("mishap", "most"),
    [
        (restart, 1.0),
        (dropout, 1.0),
        (worn_wheel, 1.0),
        # Telling that odometry is wrong takes a few scans.
        (pushed, 1.25),
        (spinning_wheels, 1.25),
        (slipping_turn, 1.25),
    ],
)
def test_faulty_odometry_is_no_worse_than_rssi_alone(mishap, most):
    assert mean_error(mishap) <= most * error_of_rssi_alone()
    assert_honest([each for run in RUNS for each in after(mishap, "", run)], drive())


def test_a_push_is_noticed_within_seconds():
    assert mean_error(pushed, AT + 6) <= 1.25 * error_of_rssi_alone()


def test_a_named_target_survives_a_restart_too():
    assert error(after(restart, "cart"), drive()) <= error_of_rssi_alone()


def test_the_heading_is_kept_across_a_restart():
    estimates = during(after(restart), AT + 0.5, AT + 4)
    true = [pose.yaw for pose in drive().poses_at([estimate.t for estimate in estimates])]
    found = np.array([estimate.pose.yaw for estimate in estimates])
    assert np.degrees(np.abs(wrap_angle(found - true))).max() < 15


def test_the_way_of_a_dropout_is_counted_once():
    start, end = (pose.position for pose in drive().poses_at([AT, AT + 8]))
    assert np.linalg.norm(end - start) > 2.5
    assert error(during(after(dropout), AT + 8, AT + 10), drive()) < 0.8


def learned(simulation, profile, seed=0):
    graph = pipeline(profile=profile, fusion__seed=seed)
    estimates = list(tracking.follow(graph, simulation.inputs()))
    return during(estimates, simulation.scenario.run.duration / 2), graph.status().facts


@pytest.mark.parametrize("drift", [-0.03, 0.03])
def test_a_steady_drift_of_the_heading_is_learned(drift):
    simulation = simulate(seconds=120, odometry__yaw_drift=drift, **WHEELS)
    runs = [learned(simulation, "robot", seed) for seed in range(3)]
    for estimates, facts in runs:
        assert float(facts["heading drift (rad/m)"]) == pytest.approx(drift, abs=0.01)
        assert_honest(estimates, simulation)
    assert np.mean([error(estimates, simulation) for estimates, _ in runs]) < 0.4


def test_the_step_length_is_learned():
    scales = []
    for length in (0.6, 0.8):
        changes = {"imu__step_length": length, "imu__mounting_rpy": [0, 0, -1.5708]}
        simulation = simulate("walker", 80, **changes)
        estimates, facts = learned(simulation, "pedestrian")
        scales.append(float(facts["scale of distances"]))
        assert error(estimates, simulation) < 1.0
        assert_honest(estimates, simulation)
    assert scales[1] / scales[0] == pytest.approx(0.8 / 0.6, rel=0.1)


def test_the_pose_of_a_parked_robot_stays_put():
    last, here = part(OdometrySample)[-1], drive().poses_at([END])[0].position
    still = [replace(last, t=t) for t in np.arange(END + 0.2, END + 60, 0.2)]
    scans = standing_at(here, np.arange(END + 0.5, END + 60, 0.5))
    parked = during(follow(merged(drive().inputs(), still, scans))[0], END + 1)
    places = positions(parked)
    assert np.linalg.norm(places - places[0], axis=1).max() < 0.5
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 0.15
    assert np.ptp(np.unwrap([estimate.pose.yaw for estimate in parked])) < np.radians(5)
    # One place has one error, which may be any share of the covariance.
    assert_honest(parked, here, least_boldness=0.0)


@pytest.mark.parametrize("run", RUNS)
def test_a_heading_that_was_given_wrongly_is_mended(run):
    first = drive().poses_at([0.0])[0]
    start = Start(0.0, first.position, first.yaw + 2.5)
    estimates = during(follow([start, *merged(part(OdometrySample), scans(run))])[0], 35)
    true = [pose.yaw for pose in drive().poses_at([estimate.t for estimate in estimates])]
    found = np.array([estimate.pose.yaw for estimate in estimates])
    assert np.abs(wrap_angle(found - true)).mean() < 0.25
