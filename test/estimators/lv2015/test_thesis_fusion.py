import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.estimates import Bounds, Fix, Motion
from wsn_localization.core.inputs import Start, Tick
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.lv2015.interval_fusion import ThesisInterval
from wsn_localization.estimators.lv2015.kalman_fusion import ThesisKalman
from wsn_localization.estimators.lv2015.tracker import ThesisParameters
from wsn_localization.reproductions.thesis_square import IDEAL, integrate

AT_ORIGIN = Start(0.0, np.zeros(2), 0.0)
BOXED = replace(IDEAL, motion_bounds="acceleration")


def fix_at(t, position, radius=2.0):
    position = np.array(position, float)
    bounds = Bounds(position - radius, position + radius)
    return Fix(float(t), position, np.eye(len(position)), bounds=bounds)


def last(tracker, values):
    return [output for value in values for output in tracker.update(value)][-1]


def drive(t, x, y, source="odometry"):
    return Motion(float(t), 1.0, source, np.array([x, y, 0.0]), np.zeros(3), 0.0, 0.0)


def test_the_kalman_filter_is_that_of_iv_29_to_iv_38():
    rng = np.random.default_rng(0)
    accelerations, measured = rng.normal(0, 0.1, (21, 2)), rng.normal(0, 1, (20, 2))
    tracker = ThesisKalman(2, IDEAL)
    tracker.update(AT_ORIGIN)
    a, b = np.kron([[1, 1], [0, 1]], np.eye(2)), np.kron([[0.5], [1]], np.eye(2))
    c, x, p = np.eye(2, 4), np.zeros(4), np.zeros((4, 4))
    for motion, felt, z in zip(
        integrate(accelerations, 0.1, 2), accelerations[1:], measured, strict=True
    ):
        x, p = a @ x + b @ felt, a @ p @ a.T + 0.01 * b @ b.T
        gain = p @ c.T @ np.linalg.inv(c @ p @ c.T + np.eye(2))
        x, p = x + gain @ (z - c @ x), (np.eye(4) - gain @ c) @ p
        pose = last(tracker, [motion, fix_at(motion.t, z)])
        assert [*pose.position, *pose.velocity] == pytest.approx(x)
        assert pose.covariance == pytest.approx(p[:2, :2], abs=2e-6)


@pytest.mark.parametrize("source", ["odometry", "steps"])
def test_fixes_reveal_the_heading(source):
    values = [v for t in range(1, 30) for v in (drive(t, 1, 0, source), fix_at(t, (0, t)))]
    pose = last(ThesisKalman(2, ThesisParameters()), [*values, drive(30, 1, 0, source)])
    assert pose.position == pytest.approx([0, 30], abs=0.1)
    assert pose.yaw == pytest.approx(math.pi / 2, abs=0.01)


def test_a_start_turns_the_motion_frame():
    values = [Start(0.0, np.ones(2), math.pi / 2), drive(1, 2, 0)]
    assert last(ThesisKalman(2, IDEAL), values).position == pytest.approx([1, 3])
    bounds = last(ThesisInterval(2, IDEAL), values).bounds
    assert (bounds.low + bounds.high) / 2 == pytest.approx([1, 3])


def test_without_a_heading_the_box_grows_every_way():
    bounds = last(ThesisInterval(2, IDEAL), [fix_at(0, (0, 0), 0.0), drive(1, 3, 4)]).bounds
    assert (bounds.low < -5).all() and (bounds.high > 5).all()


def test_a_start_in_the_plane_takes_its_height_from_the_first_fix():
    pose = last(ThesisKalman(3, IDEAL), [AT_ORIGIN, drive(1, 0, 0), fix_at(1, (1, 1, 7))])
    assert pose.position == pytest.approx([0, 0, 7])


def test_the_kalman_filter_recovers_from_being_carried_off():
    values = [v for t in range(1, 9) for v in (drive(t, 0, 0), fix_at(t, (15, 0)))]
    assert last(ThesisKalman(2, IDEAL), [AT_ORIGIN, *values]).position == pytest.approx([15, 0])


def test_stale_fixes_and_silence_only_add_uncertainty():
    tracker = ThesisKalman(2, ThesisParameters())
    values = [fix_at(0, (0, 0)), replace(fix_at(1, (0, 0)), stale=True), Tick(90.0)]
    spreads = [last(tracker, [value]).covariance[0, 0] for value in values]
    assert spreads[0] < spreads[1] < 100 < spreads[2]


@pytest.mark.parametrize("kind", [ThesisKalman, ThesisInterval])
def test_late_fixes_give_the_result_of_timely_ones(kind):
    rng = np.random.default_rng(1)
    motions = integrate(rng.normal(0, 0.1, (13, 2)), 0.1)
    values = [*motions, *(fix_at(t + 0.5, rng.normal(0, 0.5, 2)) for t in range(9))]
    results = []
    for delay in (0, 2):
        order = sorted(values, key=lambda v: v.t + delay * isinstance(v, Fix))
        stage = PerTarget(lambda: kind(2, BOXED), TargetParameters())
        results.append(repr(stage.process([AT_ORIGIN, *order])[-1]))
    assert results[0] == results[1]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.integers(0, 10**6), st.integers(1, 3), st.integers(2, 3), st.booleans(), st.integers(1, 3)
)
def test_the_box_holds_the_truth_whenever_the_bounds_hold(seed, order, size, contracts, every):
    rng = np.random.default_rng(seed)
    true = rng.normal(0, 0.3, (25, size))
    felt = true + 0.0299 * np.sign(rng.normal(rng.normal(), 1, true.shape))
    tracker = ThesisInterval(size, replace(BOXED, contract_velocity=contracts))
    tracker.update(Start(0.0, np.zeros(size), 0.0))
    position, velocity = np.zeros(size), np.zeros(size)
    for exact, motion in zip(integrate(true, 0, order), integrate(felt, 0.01, order), strict=True):
        position = position + velocity + exact.displacement[:size]
        velocity = velocity + exact.velocity_change[:size]
        fixes = (
            [] if motion.t % every else [fix_at(motion.t, position + rng.uniform(-1, 1, size), 1)]
        )
        bounds = last(tracker, [motion, *fixes]).bounds
        assert (bounds.low <= position).all() and (position <= bounds.high).all()


@pytest.mark.parametrize(("order", "less"), [(1, 0), (2, 3 / 4)])
def test_displacement_bounds_are_iii_26_and_iii_27(order, less):
    motions = integrate(np.zeros((11, 2)), 0.01, order)
    bounds = last(ThesisInterval(2, IDEAL), [AT_ORIGIN, *motions]).bounds
    assert bounds.high == pytest.approx(sum(0.03 * math.sqrt(t - less) for t in range(1, 11)))


def test_contraction_narrows_the_velocity():
    motions = integrate(np.zeros((41, 2)), 0.01)
    values = [v for motion in motions for v in (motion, fix_at(motion.t, (0, 0), 0.1))]
    wide, narrow = (
        last(ThesisInterval(2, replace(BOXED, contract_velocity=flag)), [AT_ORIGIN, *values]).motion
        for flag in (False, True)
    )
    assert wide.high == pytest.approx(0.1 + 0.03 * 39.5)
    assert narrow.high == pytest.approx(0.1 + (0.2 + 0.015 + 0.03) + 0.015)


@pytest.mark.parametrize(("policy", "low"), [("fingerprint", 8), ("hull", 0)])
def test_boxes_that_do_not_meet(policy, low):
    tracker = ThesisInterval(2, replace(IDEAL, on_empty=policy), gives_poses=True)
    tracker.update(AT_ORIGIN)
    pose, box = tracker.update(fix_at(0, (10, 0)))
    assert (box.bounds.low[0], box.bounds.high[0]) == pytest.approx((low, 12))
    assert pose.lost and pose.position[0] == pytest.approx((low + 12) / 2)
