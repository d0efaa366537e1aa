"""One stream of odometry from two sources, and poses between two motions."""

import cmath
import math

import numpy as np
import pytest

from wsn_localization.core.estimates import Motion, Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.inertial.extrapolation import extrapolated
from wsn_localization.inertial.odometry_sources import OdometrySwitch

TIMES = (100 + np.arange(100) / 20).tolist()


def on_a_circle(t, origin=0j, turn=0.0):
    place = origin + cmath.rect(2, t + turn)
    return OdometrySample(t, place.real, place.imag, t + turn + math.pi / 2)


def rows(samples):
    return np.array([(s.t, s.x, s.y, s.yaw) for s in samples])


def test_tf_alone_gives_every_sample_from_the_first():
    switch = OdometrySwitch("odom")
    given = [each for t in TIMES for each in switch.add("tf", on_a_circle(t))]
    assert given == list(map(on_a_circle, TIMES))


@pytest.mark.parametrize("batch", [1, 40])
@pytest.mark.parametrize("clock", [0.0, 3600.0])
def test_a_topic_that_keeps_speaking_is_never_replaced(batch, clock):
    switch, given = OdometrySwitch("odom"), []
    for times in np.reshape(TIMES[:80], (-1, 1 if clock else batch)).tolist():
        given += [each for t in times for each in switch.add("odom", on_a_circle(t))]
        given += [each for t in times for each in switch.add("tf", on_a_circle(t + clock, 9j))]
    assert given == list(map(on_a_circle, TIMES[:80]))


def test_each_source_takes_over_from_the_other_without_a_jump_or_a_gap():
    switch, given = OdometrySwitch("odom"), []
    for t in TIMES:
        given += switch.add("tf", on_a_circle(t, 30 - 7j, 2.0)) if t < 103 else []
        given += switch.add("odom", on_a_circle(t)) if not 101 < t < 102.5 else []
    assert rows(given) == pytest.approx(rows(map(on_a_circle, TIMES)))


def test_a_pose_is_carried_on_to_its_stamp_but_not_through_a_dropout():
    motion = Motion(10.0, 0.1, "odometry", np.array([0.05, 0, 0]), np.zeros(3), 0.0, 0.1)

    def at(t):
        pose = Pose(t, np.zeros(2), np.eye(2), yaw=3.1, velocity=np.array([0.0, 0.5]))
        return extrapolated(pose, motion)

    now, late = at(10.08), at(12.0)
    assert (*now.position, now.yaw) == pytest.approx((0, 0.04, 3.18 - math.tau))
    assert (now.basis.t, *now.basis.position, now.basis.yaw) == (10.0, 0, 0, 3.1)
    assert (*late.position, late.yaw, late.basis) == (0, 0, 3.1, None)
