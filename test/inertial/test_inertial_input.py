"""IMUs and odometry as they are mounted, scaled and stamped in the field."""

import math
from dataclasses import replace

import numpy as np
import pytest
from auto_cases import positions, scans_at, simulate, track
from transforms3d.euler import euler2mat, euler2quat

from wsn_localization.core.inputs import ImuSample, OdometrySample, Start
from wsn_localization.core.targets import TargetParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.inertial.stage import InertialStage

GRAVITY = 9.80665


def stage(**parameters):
    return InertialStage(InertialParameters(**parameters), TargetParameters())


def resting(rpy, oriented, seconds=20):
    random = np.random.default_rng(0)
    force = euler2mat(*rpy).T @ [0, 0, GRAVITY]
    w, x, y, z = euler2quat(*rpy)
    return [
        ImuSample(
            t,
            tuple(force + random.normal(0.03, 0.02, 3)),
            tuple(random.normal(0.002, 0.002, 3)),
            (x, y, z, w) if oriented else None,
        )
        for t in np.arange(0.01, seconds, 0.01).tolist()
    ]


@pytest.mark.parametrize("oriented", [True, False])
@pytest.mark.parametrize("rpy", [(math.pi, 0, 0), (math.pi / 2, 0, 1), (0, -math.pi / 2, 0)])
def test_an_imu_at_rest_keeps_the_estimate_still_however_it_is_mounted(rpy, oriented):
    here = np.array([5.0, 3.0])
    values = [*resting(rpy, oriented), *scans_at(here, np.arange(0.5, 20, 0.5))]
    estimates = track([Start(0.0, here, 0.0), *sorted(values, key=lambda value: value.t)])
    assert np.linalg.norm(positions(estimates) - here, axis=1).max() < 0.15


@pytest.mark.parametrize(
    ("force", "rate", "parameters", "advice"),
    [
        (1 / GRAVITY, 1, {"acceleration_unit": "g"}, "acceleration_unit to g"),
        (1, 180 / math.pi, {"angular_velocity_unit": "deg/s"}, "angular_velocity_unit to deg/s"),
    ],
)
def test_other_units_are_named_in_a_warning_and_mended_by_a_parameter(
    force, rate, parameters, advice
):
    times = np.arange(0.01, 3, 0.01).tolist()
    samples = [ImuSample(t, (math.sin(t), 0.0, GRAVITY), (0.0, 0.0, 0.5)) for t in times]
    scaled = [
        ImuSample(s.t, tuple(force * np.array(s.acceleration)), (0, 0, rate * 0.5)) for s in samples
    ]
    unaware, told = stage(), stage(**parameters)
    unaware.process(scaled)
    assert advice in " ".join(unaware.status().warnings)
    for found, expected in zip(told.process(scaled), stage().process(samples), strict=True):
        np.testing.assert_allclose(found.velocity_change, expected.velocity_change, atol=1e-9)
    assert not told.status().warnings


def test_gravity_that_the_driver_removed():
    samples = [ImuSample(t, (0.3, 0, 0), (0, 0, 0), (0, 0, 0, 1)) for t in np.arange(1, 3, 0.01)]
    unaware, told = stage(), stage(gravity_removed=True)
    unaware.process(samples)
    assert "gravity_removed" in " ".join(unaware.status().warnings)
    motions = told.process(samples)
    gained = sum(motion.velocity_change for motion in motions)
    np.testing.assert_allclose(gained, [0.3 * sum(m.duration for m in motions), 0, 0], atol=1e-9)


def test_a_yaw_from_179_to_minus_179_degrees_is_a_turn_of_2():
    yaws = np.radians([179, -179]).tolist()
    odometry = [OdometrySample(1.0 + i, 0, 0, yaw) for i, yaw in enumerate(yaws)]
    imu = [
        ImuSample(1.0 + i, (0, 0, GRAVITY), (0, 0, 0), (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
        for i, yaw in enumerate(yaws)
    ]
    for samples in (odometry, imu):
        assert math.degrees(stage().process(samples)[0].yaw_change) == pytest.approx(2)


@pytest.mark.parametrize(("order", "most_error"), [(1, 1.5), (2, 0.8), (3, 1e-9)])
def test_uneven_steps_integrate_a_growing_acceleration(order, most_error):
    times = np.concatenate([[0], np.cumsum(np.random.default_rng(2).uniform(0.02, 0.2, 40))])
    samples = [ImuSample(1 + t, (t, 0, GRAVITY), (0, 0, 0), (0, 0, 0, 1)) for t in times.tolist()]
    x = v = 0.0
    for motion in (motions := stage(order=order).process(samples)):
        x, v = x + v * motion.duration + motion.displacement[0], v + motion.velocity_change[0]
    assert abs(x - (motions[-1].t - 1) ** 3 / 6) < most_error


def test_the_gyroscope_turns_the_acceleration_into_the_world():
    times = np.arange(0, math.pi + 0.005, 0.005).tolist()
    first = ImuSample(0.995, (0, 0, GRAVITY), (0, 0, 1))
    samples = [first, *(ImuSample(1 + t, (1, 0, GRAVITY), (0, 0, 1)) for t in times)]
    motions = stage(tilt_time=0.0, period=0.0).process(samples)
    np.testing.assert_allclose(sum(m.velocity_change for m in motions), [0, 2, 0], atol=0.03)


def test_steps_add_up_to_the_way_walked():
    simulation = simulate("walker", 60)
    samples = [value for value in simulation.inputs() if type(value) is ImuSample]
    counted = sum(np.linalg.norm(m.displacement) for m in stage(source="steps").process(samples))
    path = np.array([pose.position for pose in simulation.truth()])
    assert counted == pytest.approx(np.linalg.norm(np.diff(path, axis=0), axis=1).sum(), rel=0.2)


def test_odometry_that_restarts_from_its_origin_is_no_move():
    samples = [OdometrySample(1 + 0.1 * i, 30 + 0.05 * i, 0, 0) for i in range(20)]
    samples[10:] = [replace(sample, x=sample.x - 30.5) for sample in samples[10:]]
    inertial = stage()
    assert max(abs(motion.displacement[0]) for motion in inertial.process(samples)) < 0.06
    assert inertial.status().drops == {"odometry jumped": 1}


def test_the_imu_takes_over_when_odometry_stops():
    values = [v for v in simulate(seconds=10).inputs() if type(v) is ImuSample or v.t < 4]
    motions = stage().process([v for v in values if type(v) in (ImuSample, OdometrySample)])
    assert {motion.source for motion in motions if 1 < motion.t < 4} == {"odometry"}
    assert {motion.source for motion in motions if motion.t > 7} == {"imu"}
