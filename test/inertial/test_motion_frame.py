"""One motion frame, through restarts, dropouts and changes of sensor, and the field in it."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from auto_cases import simulate
from transforms3d.euler import euler2mat

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import LevelField
from wsn_localization.core.inputs import ImuSample, MagneticField, OdometrySample
from wsn_localization.core.targets import TargetParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.inertial.stage import InertialStage

GRAVITY, IDENTITY = 9.80665, (0.0, 0.0, 0.0, 1.0)
SPEED, TURN_RATE = 0.4, 0.2
EARTH = np.array([2e-5, 1e-5, -4e-5])


def stage(**parameters):
    return InertialStage(InertialParameters(**parameters), TargetParameters())


def circling(seconds=20, rate=10):
    """Odometry from the origin round a circle, which it closes after 31.4 s."""
    times = np.arange(seconds * rate) / rate
    places = SPEED / TURN_RATE * 1j * (1 - np.exp(1j * TURN_RATE * times))
    return [
        OdometrySample(1 + t, place.real, place.imag, wrap_angle(TURN_RATE * t))
        for t, place in zip(times.tolist(), places.tolist(), strict=True)
    ]


def gyro(seconds=20, orientation=None):
    force, rate = (0.0, SPEED * TURN_RATE, GRAVITY), (0.0, 0.0, TURN_RATE)
    return [ImuSample(1 + k / 50, force, rate, orientation) for k in range(seconds * 50)]


def restarted(samples, at, gap):
    zero = next(sample for sample in samples if sample.t >= at)

    def anew(sample):
        way = complex(sample.x - zero.x, sample.y - zero.y) * cmath.rect(1, -zero.yaw)
        return OdometrySample(sample.t, way.real, way.imag, wrap_angle(sample.yaw - zero.yaw))

    return [anew(s) if s.t >= at else s for s in samples if not at - gap < s.t < at]


def merged(*streams):
    return sorted((value for stream in streams for value in stream), key=lambda value: value.t)


def heading_errors(motions):
    return np.abs([wrap_angle(motion.yaw - TURN_RATE * (motion.t - 1)) for motion in motions])


def spans(motions, t):
    return [motion for motion in motions if motion.t - motion.duration < t < motion.t]


@pytest.mark.parametrize("rate", [2, 10, 50])
@pytest.mark.parametrize("gap", [0.0, 1.5])
@pytest.mark.parametrize("at", [4.0, 14.0])
def test_odometry_that_restarts_keeps_its_heading(at, gap, rate):
    inertial = stage()
    motions = inertial.process(restarted(circling(rate=rate), at, gap))
    assert heading_errors(motions).max() <= TURN_RATE * (gap + 1 / rate) + 1e-9
    assert not spans(motions, at - 0.01)
    for motion in motions:
        ahead = cmath.rect(SPEED * motion.duration, motion.yaw - motion.yaw_change / 2)
        assert complex(*motion.displacement[:2]) == pytest.approx(ahead, abs=1e-3)
    assert inertial.status().drops == {"odometry jumped": 1}


def test_a_restart_is_seen_though_its_first_poses_were_missed():
    samples = [s for s in restarted(circling(), 12.0, 0.1) if not 11 < s.t < 12.3]
    assert heading_errors(stage().process(samples)).max() < TURN_RATE * 1.4


def test_an_imu_tells_the_turn_during_a_restart():
    motions = stage().process(merged(restarted(circling(), 10.0, 1.5), gyro()))
    assert heading_errors(motions).max() < 0.02


def test_driving_through_the_origin_is_no_restart():
    inertial = stage()
    assert heading_errors(inertial.process(circling(70))).max() < 1e-9
    assert not inertial.status().drops


def test_a_dropout_is_one_motion_with_its_true_duration():
    samples = [sample for sample in circling() if not 5.01 < sample.t < 12.99]
    motions = stage().process(samples)
    assert [motion.duration for motion in spans(motions, 9.0)] == [pytest.approx(8.0)]
    way = sum(motion.displacement[:2] for motion in motions)
    assert way == pytest.approx([samples[-1].x, samples[-1].y])


def test_a_dropout_that_the_imu_bridged_is_counted_once():
    odometry = [replace(s, yaw=s.yaw + 2) for s in circling() if not 5.01 < s.t < 12.99]
    motions = stage().process(merged(odometry, gyro()))
    assert [motion.source for motion in spans(motions, 9.01)] == ["imu"]
    assert motions[-1].source == "odometry"
    assert all(b.t - b.duration >= a.t - 1e-9 for a, b in zip(motions, motions[1:], strict=False))
    assert heading_errors(replace(motion, yaw=motion.yaw - 2) for motion in motions).max() < 0.02


def test_an_orientation_stuck_at_identity_yields_to_the_gyroscope():
    samples = [value for value in simulate("walker", 30).inputs() if type(value) is ImuSample]
    stuck, absent = stage(source="steps"), stage(source="steps")
    ways = [
        sum(m.displacement for m in inertial.process([replace(s, orientation=q) for s in samples]))
        for inertial, q in ((stuck, IDENTITY), (absent, None))
    ]
    assert np.linalg.norm(ways[0] - ways[1]) < 0.05 * np.linalg.norm(ways[1])
    assert "the gyroscope is used" in " ".join(stuck.status().warnings)
    assert not absent.status().warnings


def test_an_orientation_that_truly_is_identity_is_believed():
    inertial = stage()
    samples = [ImuSample(1 + k / 10, (0.5, 0, GRAVITY), (0, 0, 0.01), IDENTITY) for k in range(600)]
    motions = inertial.process(samples)
    assert all(motion.absolute_yaw and motion.yaw == 0 for motion in motions)
    assert not inertial.status().warnings


def test_an_orientation_that_wakes_up_is_no_turn():
    samples = gyro(orientation=IDENTITY)
    for sample in samples[400:]:
        half = (2 + TURN_RATE * sample.t) / 2
        sample.orientation = (0, 0, math.sin(half), math.cos(half))
    inertial = stage()
    assert heading_errors(m for m in inertial.process(samples) if m.t > 3).max() < 0.02
    assert not inertial.status().warnings


@pytest.mark.parametrize("sensors", ["imu", "odometry", "both"])
def test_the_field_stays_still_in_the_motion_frame_while_the_body_turns(sensors):
    rpy = (math.pi, 0.0, 0.5)
    into_sensor = euler2mat(*rpy).T
    imu = [
        ImuSample(s.t, (0, 0, -GRAVITY), tuple(into_sensor @ s.angular_velocity)) for s in gyro()
    ]
    fields = [
        MagneticField(s.t, tuple(into_sensor @ euler2mat(0, 0, s.yaw).T @ EARTH))
        for s in circling(rate=50)
    ]
    odometry = restarted(circling(rate=50), 10.0, 0.0)
    streams = {"imu": [imu], "odometry": [odometry], "both": [imu, odometry]}[sensors]
    outputs = stage(mounting_rpy=rpy).process(merged(*streams, fields))
    levels = [output for output in outputs if type(output) is LevelField]
    assert np.diff([level.t for level in levels]) == pytest.approx(0.25, abs=0.02)
    assert np.abs([level.field - EARTH for level in levels]).max() < 3e-7
    assert heading_errors(levels).max() < TURN_RATE * 0.2


def test_a_field_with_nothing_to_level_it_is_counted():
    inertial = stage()
    assert inertial.process([MagneticField(1.0, tuple(EARTH))]) == []
    assert inertial.status().drops == {"magnetic field without IMU or odometry": 1}
