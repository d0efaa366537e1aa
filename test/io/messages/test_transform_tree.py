"""The transform tree."""

import math

import numpy as np
import pytest

from wsn_localization.io.messages.transforms import TransformTree
from wsn_localization.nodes.nav2.map_transform import planar_link


@pytest.fixture
def tree():
    tree = TransformTree()
    tree.add([planar_link(0, "footprint", "base", (1, 0), 0)], static=True)
    tree.add([planar_link(0, "/footprint", "/imu", (0, 2), math.pi / 2)], static=True)
    tree.add([planar_link(5, "odom", "footprint", (3, 0), math.pi / 2)], static=False)
    tree.add([planar_link(6, "map", "odom", (10, 0), 0)], static=False)
    return tree


def test_any_two_joined_frames_are_found_in_both_directions(tree):
    assert tree.matrix("base", "imu")[:2, 3] == pytest.approx((-1, 2))
    assert tree.matrix("imu", "map") @ tree.matrix("map", "imu") == pytest.approx(np.eye(4))
    assert tree.matrix("map", "elsewhere") is None


def test_a_rotation_needs_static_links(tree):
    assert tree.rotation("base", "imu") == pytest.approx((0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    assert tree.rotation("odom", "imu") is None


def test_a_pose_has_the_odometrys_stamp_and_needs_a_fresh_correction(tree):
    pose = tree.pose("map", "base")
    assert (pose.t, *pose.position) == pytest.approx((5, 13, 1, 0))
    tree.add([planar_link(60, "odom", "footprint", (3, 0), 0)], static=False)
    assert tree.pose("map", "base") is None


def test_bad_links_are_refused_and_a_loop_ends(tree):
    bad = [planar_link(7, "map", "odom", (math.nan, 0), 0), planar_link(7, "map", "map", (0, 0), 0)]
    assert tree.add(bad, static=False) == 2
    assert tree.matrix("map", "odom")[0, 3] == 10
    tree.add([planar_link(7, "base", "map", (0, 0), 0)], static=False)
    assert len(tree.links_above("base")) == 4
    assert tree.matrix("elsewhere", "base") is None
