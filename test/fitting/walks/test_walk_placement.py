"""Placing simulated walks from a few marks."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_walks import robot, turned, walked, with_mark_moved

from wsn_localization.core.arrays import wrap_angle
from wsn_localization.core.inputs import Mark, Scan
from wsn_localization.fitting.walks.solver import Term, deviations, minimise
from wsn_localization.fitting.walks.surveys import gait_of
from wsn_localization.fitting.walks.walk import Walk, legs_of


def deaf(walks):
    """With one scan each, which closes no loop."""
    return [replace(walk, scans=walk.scans[:1]) for walk in walks]


@pytest.mark.parametrize(("marks", "most"), [(5, 0.4), (2, 0.7), (1, 1.0)])
def test_walkers_are_placed_and_the_stated_error_covers_the_true_one(marks, most):
    case = walked()
    placement = case.place(case.marked(marks), with_map=True)
    errors = case.errors(placement.layout)
    assert errors.mean() < most
    assert 0.2 < np.sqrt(np.mean(errors**2) / 2) / placement.layout.warp < 1.5
    assert not placement.wrong_marks


def test_fingerprints_turn_a_robot_that_has_one_mark():
    case = robot()
    walks = case.marked(1)
    assert case.errors(case.place(walks).layout).mean() < 0.6
    assert case.errors(case.place(deaf(walks)).layout).mean() > 3


def test_walls_alone_turn_a_robot_that_has_one_mark():
    case = robot()
    assert case.errors(case.place(deaf(case.marked(1)), with_map=True).layout).mean() < 0.8


def test_ranges_alone_turn_a_robot_that_has_one_mark():
    case = walked("uwb", walks__count=2)
    assert case.errors(case.place(case.marked(1), with_anchors=True).layout).mean() < 0.3


def test_a_steady_drift_of_heading_is_taken_out():
    case = robot(walks__count=2, walks__duration=140, odometry__yaw_drift=-0.025)
    assert case.errors(case.place(case.marked(1), with_map=True).layout).mean() < 0.6


def test_a_map_that_is_turned_against_the_compass_is_found_from_single_marks():
    case = walked()
    straight = case.place(case.marked(1), with_map=True).layout
    layout = case.place([turned(walk, 2.0) for walk in case.marked(1)], with_map=True).layout
    assert abs(wrap_angle(layout.compass - straight.compass + 2.0)) < 0.1
    assert case.errors(layout).mean() < 1.0


def test_an_orientation_that_is_no_compass_is_not_taken_for_one():
    case = walked()
    walks = [turned(walk, 2.4 * number) for number, walk in enumerate(case.marked(3))]
    layout = case.place(walks).layout
    assert layout.compass is None
    assert gait_of(layout, 1.0).compass_deviation == np.inf
    assert case.errors(layout).mean() < 0.8


def test_the_step_length_is_learned():
    case = walked()
    times = np.arange(0, case.duration, 0.1)
    true = np.linalg.norm(np.diff(case.truth(0, times), axis=0), axis=1).sum()
    counted = sum(np.linalg.norm(motion.displacement) for motion in case.unmarked[0].motions)
    walks = [
        replace(w, motions=[replace(m, displacement=1.3 * m.displacement) for m in w.motions])
        for w in case.marked(4)
    ]
    layout = case.place(walks).layout
    assert gait_of(layout, 1.3).scale == pytest.approx(true / counted, rel=0.05)


@pytest.mark.parametrize(
    ("marks", "index", "by"), [(5, 2, 14), (5, 0, 14), (2, 1, 14), (1, 0, 20), (1, 0, 5e3)]
)
def test_a_wrong_mark_is_named_and_does_little_harm(marks, index, by):
    case = walked()
    walks = case.marked(marks)
    across = np.array([by if walks[1].marks[index].position[0] < 12 else -by, 0.0])
    walks = with_mark_moved(walks, 1, index, across)
    placement = case.place(walks)
    named = [(wrong.number, wrong.mark.t) for wrong in placement.wrong_marks]
    assert named == [(1, walks[1].marks[index].t)]
    assert case.errors(placement.layout).mean() < (1.6 if marks == 1 else 0.8)


def test_with_no_motion_a_walk_runs_straight_and_a_leap_is_named():
    case = walked()
    marks = [Mark(t, np.array([t, 30.0 * (t == 10)])) for t in (0.0, 5.0, 10.0, 15.0, 20.0)]
    scans = [Scan(t, ("a",), np.array([-50.0])) for t in np.arange(40.0)]
    placement = case.place([Walk("tapped", marks, scans)])
    assert [wrong.mark.t for wrong in placement.wrong_marks] == [10.0]
    assert placement.layout.at(0, np.array([2.5, 10.0])) == pytest.approx([2.5, 10], abs=0.01)
    assert placement.layout.nodes.legs[0].walk.scans[-1].t == 22
    assert placement.layout.errors[0] < 0.1 < 0.5 < placement.layout.errors.max()


def test_a_pause_and_a_change_of_floor_each_end_a_leg():
    scans = [Scan(t, ("a",), np.array([-50.0])) for t in (*range(60), *range(500, 520))]
    stays = ((0, 1), (10, None), (40, 2), (59, None), (505, None), (515, None))
    marks = [Mark(t, np.array([t, 0.0]), floor) for t, floor in stays]
    legs = legs_of(0, Walk("stairs", marks, scans))
    spans = [(leg.floor, leg.walk.scans[0].t, leg.walk.scans[-1].t) for leg in legs]
    assert spans == [(1, 0, 12), (2, 38, 59), (2, 503, 517)]


def test_the_solver_agrees_with_dense_least_squares():
    generator = np.random.default_rng(0)
    first, second = generator.integers(20, size=(2, 60))
    gaps, places, each = generator.normal(size=60), generator.normal(size=20), np.arange(20)

    def terms(state):
        apart = state[first] - state[second] - gaps
        return [
            Term(state - places, [(each, 1)], 2.0),
            Term(apart, [(first, 1), (second, -1)], 1.0, crosses=True),
        ]

    matrix = np.vstack([np.eye(20) / 2, np.eye(20)[first] - np.eye(20)[second]])
    solved = minimise(terms, np.zeros(20), np.zeros(20), steps=5, convex=False)
    exact = np.linalg.lstsq(matrix, np.append(places / 2, gaps), rcond=None)[0]
    assert solved == pytest.approx(exact, abs=1e-3)
    spread = np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)))
    assert deviations(terms(solved), 20, draws=2000) == pytest.approx(spread, rel=0.1)


@pytest.mark.parametrize("moves", [True, False])
def test_a_mark_in_the_wrong_unit_is_survived(moves):
    case = walked()
    walks = with_mark_moved(case.marked(12)[:3], 1, 5, np.array([5e6, 0.0]))
    placement = case.place([w if moves else replace(w, motions=()) for w in walks], with_map=True)
    assert [(w.number, w.mark.t) for w in placement.wrong_marks] == [(1, walks[1].marks[5].t)]
    assert case.errors(placement.layout).mean() < 1.0


def test_someone_who_stands_at_a_mark_stays_there():
    case = walked()
    first, *others = case.marked(4)
    resting = [replace(motion, displacement=np.zeros(3)) for motion in first.motions[:50]]
    start = replace(first, marks=first.marks[:1], scans=first.scans[:2])
    layout = case.place(
        [replace(start, motions=resting), replace(start, motions=()), *others]
    ).layout
    for leg in (0, 1):
        assert layout.at(leg, np.array([1.0])) == pytest.approx(
            case.truth(0, [0]) @ (1, 1j), abs=0.3
        )
