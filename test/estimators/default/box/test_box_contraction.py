"""The box: its coverage, free space, modes, and recovery."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.estimates import Fix, Hypotheses, Mixture, Pose
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.box.floor_plan import FreeSpaceContractor
from wsn_localization.estimators.default.box.parameters import BoxParameters
from wsn_localization.estimators.default.box.stage import BoxStage
from wsn_localization.pipeline.learning import unsurveyed_site
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey

OPEN = unsurveyed_site({})


def boxes(values, site=OPEN):
    return BoxStage(site, BoxParameters(), TargetParameters()).process(values)


def pose(t, x, y, deviation=1.0, velocity=(0.0, 0.0), **rest):
    position, velocity = np.array([x, y], float), np.array(velocity)
    return Pose(t, position, deviation**2 * np.eye(2), velocity=velocity, **rest)


def holds(box, points):
    return ((box.bounds.low <= points) & (points <= box.bounds.high)).all(axis=-1)


def sides(box):
    return box.bounds.high - box.bounds.low


def corridor(y):
    """Two metres wide, along x."""
    free = np.zeros((200, 400), bool)
    free[10 * y - 10 : 10 * y + 10] = True
    return FreeSpace(free, 0.1)


def test_after_a_jump_the_box_is_whole_and_around_the_pose_at_once():
    before, jumped = boxes([pose(0, 0, 0), pose(0.1, 15, 0)])
    np.testing.assert_allclose(jumped.bounds.low, before.bounds.low + [15, 0])
    np.testing.assert_allclose(sides(jumped), sides(before))


def test_the_box_holds_heavy_tailed_errors_as_often_as_it_says_and_no_more():
    random = np.random.default_rng(0)
    errors = random.normal(size=(50_000, 2)) / np.sqrt(random.chisquare(10, (50_000, 1)))
    errors *= np.sqrt(5.991 / np.quantile(np.square(errors).sum(axis=1), 0.95))
    assert holds(boxes([pose(0, 0, 0)])[0], errors).mean() == pytest.approx(0.99, abs=0.003)


def test_the_bound_on_the_velocity_is_still_accepted_with_a_warning():
    (warning,) = BoxParameters.retirement_warnings({"box.velocity_error": 2.0})
    assert "box.coverage" in warning


def test_each_floor_s_free_space_contracts_its_box():
    survey = Survey.from_dense(["a"], np.full((3, 1), -50.0), np.zeros((3, 2)), np.arange(3))
    site = Site(survey, floor_maps={0: corridor(5), 1: corridor(15)})
    lower, upper, unmapped = boxes([pose(k, 20, 5 + 10 * k, 3.0, floor=k) for k in range(3)], site)
    for box, y in ((lower, 5), (upper, 15)):
        assert holds(box, np.array([[12, y - 1], [28, y + 1]])).all()
        assert sides(box)[1] < 3
    assert sides(unmapped)[1] > 15


@pytest.mark.parametrize("y", [9.0, 60.0])
def test_a_pose_off_the_free_space_keeps_its_whole_box(y):
    site = unsurveyed_site({}, free_space=corridor(5))
    np.testing.assert_allclose(*(sides(boxes([pose(0, 20, y, 2.0)], s)[0]) for s in (site, OPEN)))


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), yaw=st.floats(-3, 3))
def test_contraction_loses_no_free_point(seed, yaw):
    random = np.random.default_rng(seed)
    space = FreeSpace(random.random((8, 10)) < 0.15, 1.0, (-3.0, 2.0, yaw))
    centre, half = random.uniform(*space.extent()), random.uniform(0.2, 6, 2)
    low, high = (centre - half).tolist(), (centre + half).tolist()
    points = random.uniform(low, high, (500, 2))
    free = points[space.contains(points)]
    FreeSpaceContractor(space).contract(low, high, (free[0] if len(free) else centre).tolist())
    assert ((low <= free) & (free <= high)).all()
    assert (centre - half <= low).all()
    assert (high <= centre + half).all()


def two_modes(weight):
    means, weights = np.array([[0.0, 0], [30, 0]]), np.array([1 - weight, weight])
    spread = np.diag([1 + 900 * weights.prod(), 1])
    whole = Pose(1.0, weights @ means, spread, velocity=np.zeros(2))
    return Hypotheses(1.0, Mixture(weights, means, np.array([np.eye(2)] * 2))), whole


@pytest.mark.parametrize("weight", [0.03, 0.5])
def test_the_box_covers_both_modes_and_little_more(weight):
    random = np.random.default_rng(0)
    truths = random.normal(size=(20_000, 2))
    truths[:, 0] += 30 * (random.random(len(truths)) < weight)
    box = boxes([pose(0.9, 0, 0), *two_modes(weight)])[-1]
    assert holds(box, truths).mean() >= 0.99
    assert sides(box)[0] < 38


def test_modes_move_with_the_pose_until_a_fix_leaves_only_one():
    hypotheses, whole = two_modes(0.03)
    moved = replace(whole, t=1.5, position=whole.position + 4)
    fix = Fix(2.0, np.zeros(2), np.eye(2))
    first, second, third = boxes([hypotheses, whole, moved, fix, pose(2.0, 4, 4)])
    np.testing.assert_allclose(second.bounds.high, first.bounds.high + 4)
    assert sides(third)[0] < 8
