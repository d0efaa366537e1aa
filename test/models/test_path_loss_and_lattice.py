import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.models.lattice import Lattice
from wsn_localization.models.path_loss import decades, distance_at, fit_law, mean_rssi


def test_the_law_and_its_inverse():
    points = np.array([[0.0, 0.0], [8.0, 0.0]])
    levels = mean_rssi(np.zeros((1, 2)), np.array([-40.0]), np.array([-25.0]), 6.0, points)
    assert levels[0, 1] == pytest.approx(-65)
    assert distance_at(levels[0], -40.0, -25.0) == pytest.approx([6, 10])


@pytest.mark.parametrize("one_slope", [False, True])
def test_the_fit_finds_each_anchors_line_and_the_noise(one_slope):
    rng = np.random.default_rng(0)
    power, slope = np.array([-35, -45, -50]), np.array([-25] * 3 if one_slope else [-18, -25, -32])
    anchor, x = rng.integers(3, size=3000), decades(rng.uniform(1, 30, 3000) ** 2)
    law = fit_law(anchor, x, rng.normal(power[anchor] + slope[anchor] * x, 2), one_slope)
    assert law.power == pytest.approx(power, abs=0.7)
    assert law.slope == pytest.approx(slope, abs=0.7)
    assert law.variance == pytest.approx(4, rel=0.1)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.floats(0.1, 3), st.integers(0, 99))
def test_a_point_is_looked_up_at_the_nearest_lattice_point_of_its_floor(shape, spacing, seed):
    rng = np.random.default_rng(seed)
    middle = rng.normal(size=len(shape))
    lattice = Lattice.centred(middle, spacing, np.array(shape), np.array([-1, 2]))
    every, points = lattice.points().reshape(-1, len(shape)), rng.normal(0, 4, (20, len(shape)))
    nearest = np.linalg.norm(points[:, None] - every, axis=2).argmin(axis=1)
    assert every.mean(axis=0) == pytest.approx(middle)
    assert np.array_equal(lattice.index(points), nearest)
    assert np.array_equal(lattice.index(points, 2), nearest + len(every))
