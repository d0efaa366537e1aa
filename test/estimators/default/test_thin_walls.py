"""A wall of 5 cm, which is far less than a step of the filter, binds the track on its floor."""

from dataclasses import replace

import numpy as np
import pytest
from auto_cases import positions, site_of
from mishap_cases import during, follow, merged, named, standing_at, two_storey_scans, two_storeys

from wsn_localization import OdometrySample, Start
from wsn_localization.site.free_space import FreeSpace

WALL = 4.0
HERE, BEYOND = np.array([3.5, 3.0]), np.array([4.6, 3.0])
TIMES = np.arange(1.0, 16)


def plan(has_wall):
    free = np.ones((280, 480), bool)
    free[:, round(WALL / 0.05)] = not has_wall
    return FreeSpace(free, 0.05)


@pytest.mark.parametrize("target", ["", "tag"])
@pytest.mark.parametrize("speed", [None, 0.3])
def test_neither_scans_nor_odometry_take_the_track_through_it(target, speed):
    wheels = (
        [OdometrySample(t, speed * min(t, 4), 0, 0) for t in np.arange(0.5, 16)] if speed else []
    )
    values = named([Start(0.0, HERE, 0.0), *merged(standing_at(BEYOND, TIMES), wheels)], target)
    walled, opened = (
        positions(follow(values, replace(site_of(), free_space=plan(has_wall)))[0])[:, 0].max()
        for has_wall in (True, False)
    )
    assert walled <= WALL < opened


@pytest.mark.parametrize("floor", [0, 1])
def test_a_wall_binds_its_own_floor_only(floor):
    site = replace(two_storeys(), floor_maps={0: plan(False), 1: plan(True)})
    scans = two_storey_scans(TIMES, np.tile(BEYOND, (len(TIMES), 1)), np.full(len(TIMES), floor))
    estimates = during(follow([scans[0], Start(1.5, HERE), *scans[1:]], site)[0], 2)
    assert {estimate.pose.floor for estimate in estimates} == {floor}
    assert (positions(estimates)[:, 0].max() <= WALL) == (floor == 1)
