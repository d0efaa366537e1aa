"""map -> odom under tf2's interpolation."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.nodes.nav2.correction import Correction, stamps_for

ANGLES = st.floats(-7, 7)


def pose(yaw, variance):
    return Pose(0.0, np.array([3.0, 4.0]), np.eye(2), yaw=yaw, yaw_variance=variance)


@given(st.floats(0, 1000), ANGLES, ANGLES)
def test_no_lookup_between_two_corrections_throws_the_robot(distance, before, after):
    base, then = OdometrySample(0.0, distance, 0.0, 1.0), 1.8e9
    old, new = (Correction().towards(pose(yaw, 0.01), base) for yaw in (before, after))
    stamps = [then, *stamps_for(new, then + 0.1, old, then, base)]
    assert (np.diff(stamps) > 0).all()
    for t in then + np.linspace(1e-5, 0.1, 21):
        share = min((t - then) / (stamps[1] - then), 1)
        origin = old.origin + share * (new.origin - old.origin)
        between = Correction(origin, old.turn + share * wrap_angle(new.turn - old.turn))
        assert abs(between.place(base) - (3 + 4j)) < 0.011


@given(st.none() | ANGLES)
def test_an_unknown_heading_moves_the_origin_and_not_the_yaw(yaw):
    base = OdometrySample(0.0, 30.0, 0.0, 1.0)
    new = Correction(5j, 0.7).towards(pose(yaw, 3.0), base)
    assert new.turn == 0.7 and abs(new.place(base) - (3 + 4j)) < 1e-9
