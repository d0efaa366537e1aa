"""A robot that stands or turns on the spot, and one whose antenna is not at its base."""

import numpy as np
import pytest
from auto_cases import positions, simulate, site_of
from mishap_cases import (
    WHEELS,
    during,
    error,
    follow,
    levels_at,
    merged,
    scans_of,
    standing_at,
    two_storey_scans,
    two_storeys,
    uwb_site,
)

from wsn_localization import InputError, OdometrySample, Ranges, Start
from wsn_localization.core.arrays import wrap_angle

HERE, YAW = np.array([4.0, 3.0]), 0.5
START = Start(0.0, HERE, YAW, 0.01 * np.eye(2), 0.003)


def still(until, period=0.5):
    return [OdometrySample(t, 0.0, 0.0, 0.0) for t in np.arange(period, until, period)]


def test_an_hour_of_misleading_scans_moves_neither_the_pose_nor_the_heading():
    scans = standing_at(HERE + np.array([0.6, 0.0]), np.arange(1.0, 3600, 10))
    estimates = follow([START, *merged(still(3600, 2.0), scans)], fusion__particles=300)[0]
    assert np.linalg.norm(positions(estimates) - HERE, axis=1).max() < 0.25
    assert max(abs(estimate.pose.yaw - YAW) for estimate in estimates) < 0.05
    assert estimates[-1].pose.yaw_variance < 0.1**2


@pytest.mark.parametrize("seed", range(3))
def test_a_parked_robot_that_is_carried_off_is_found(seed):
    there = np.array([15.0, 11.0])
    scans = [*standing_at(HERE, np.arange(1.0, 60), seed), *standing_at(there, np.arange(60.0, 80))]
    estimates = follow([START, *merged(still(80), scans)], fusion__seed=seed)[0]
    assert error(during(estimates, 70), there) < 2.0


def test_turning_on_the_spot_keeps_the_heading():
    wheels = [OdometrySample(t, 0.0, 0.0, wrap_angle(t - 0.1)) for t in np.arange(0.1, 8, 0.1)]
    estimates = follow([START, *merged(wheels, standing_at(HERE, np.arange(0.55, 8, 0.5)))])[0]
    misses = [wrap_angle(each.pose.yaw - YAW - (each.t - 0.1)) for each in during(estimates, 0.5)]
    assert np.abs(misses).max() < 0.06


def test_the_pose_is_the_bases_when_the_antenna_is_ahead_of_it():
    run, times = simulate(seconds=60, **WHEELS), np.arange(0.5, 60, 0.5)
    ahead = [p.position + np.array([np.cos(p.yaw), np.sin(p.yaw)]) for p in run.poses_at(times)]
    scans = scans_of(site_of().survey.anchors, times, levels_at(np.array(ahead)))
    values = merged([value for value in run.inputs() if type(value) is OdometrySample], scans)
    told, untold = (
        error(during(follow(values, fusion__antenna=place)[0], 30), run)
        for place in ([1.0, 0.0], [0.0, 0.0])
    )
    assert told < 0.6 * untold


@pytest.mark.parametrize("seed", range(3))
def test_a_parked_robot_makes_up_no_heading_from_where_its_antenna_is(seed):
    anchors, random = simulate("uwb").anchor_positions, np.random.default_rng(seed)
    distances = np.linalg.norm([place[:2] - HERE for place in anchors.values()], axis=1)
    ranges = [
        Ranges(t, list(anchors), random.normal(distances, 0.1)) for t in np.arange(0.1, 15, 0.2)
    ]
    settings = {"fusion__antenna": [0.3, 0.0], "fusion__seed": seed, "fusion__particles": 1000}
    estimates = follow(merged(still(15), ranges), uwb_site(), **settings)[0]
    assert estimates[-1].pose.yaw_variance > 1


def test_an_antenna_needs_two_coordinates():
    with pytest.raises(InputError, match="fusion.antenna needs two numbers"):
        follow([], fusion__antenna=[0.3])


def test_a_seed_gives_its_own_track_every_time():
    scans = standing_at(HERE, np.arange(1.0, 5))
    first, again, other = (positions(follow(scans, fusion__seed=seed)[0]) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_robot_that_stands_in_a_lift_changes_its_floor():
    times = np.arange(1.0, 60)
    scans = two_storey_scans(times, np.tile(HERE, (len(times), 1)), times >= 45)
    estimates = follow(merged(still(60), scans), two_storeys())[0]
    assert {estimate.pose.floor for estimate in during(estimates, 5, 44)} == {0}
    assert {estimate.pose.floor for estimate in during(estimates, 52)} == {1}
