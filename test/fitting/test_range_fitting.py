"""The range map: given, learned, and as a likelihood."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.fitting.given_ranges import anchor_dimensions, given_range_map
from wsn_localization.fitting.kernel_regression import Sites
from wsn_localization.fitting.ranges import RangeSurvey, fit_range_map
from wsn_localization.models.multilateration import cost, locate

PLACES = np.array([[0, 0, 2.5], [12, 0, 2.5], [12, 8, 2.4], [0, 8, 2.6]])
ANCHORS = dict(zip("abcd", PLACES, strict=True))
BIASES = np.array([-4.0, 0.0, 1.5, 3.0])


def true_ranges(points, wall):
    """Anchor c is behind a wall from the west of the room."""
    ranges = np.linalg.norm(np.c_[points, np.ones(len(points))] - PLACES[:, None], axis=2)
    ranges[2] += wall * (points[:, 0] < 3)
    return ranges + BIASES[:, None]


def survey(wall=0.0):
    generator = np.random.default_rng(0)
    phase = np.tile(np.linspace(0, 2 * np.pi, 400), 4)
    points = np.c_[6 + 5.5 * np.sin(2 * phase), 4 + 3.5 * np.sin(3 * phase)]
    ranges = true_ranges(points, wall) + generator.normal(0, 0.2, (4, len(points)))
    ranges += generator.exponential(3, ranges.shape) * (generator.random(ranges.shape) < 0.1)
    ranges[0, 7] = 8000
    walks = np.tile(np.arange(4).repeat(400), 4)
    sites = Sites(np.tile(points, (4, 1)), 0 * walks, walks)
    return RangeSurvey(np.repeat(list(ANCHORS), len(points)), ranges.ravel(), sites), points


@pytest.mark.parametrize("known", [ANCHORS, {}])
def test_places_and_biases_are_learned_in_spite_of_long_and_negative_ranges(known):
    measured, _ = survey()
    assert measured.ranges.min() < 0
    ranges = fit_range_map(measured, known, height=1.0)
    columns = [ranges.columns[name] for name in ANCHORS]
    assert ranges.places[columns, :2] == pytest.approx(PLACES[:, :2], abs=0.7)
    assert ranges.bias[columns] == pytest.approx(BIASES, abs=0.7)
    assert ranges.noise == pytest.approx(0.22, abs=0.05)
    assert ranges.persistence < 0.2


def test_what_a_wall_adds_is_mapped_and_far_ground_is_less_sure():
    measured, points = survey(wall=2.0)
    ranges = fit_range_map(measured, ANCHORS, height=1.0)
    mean = ranges.expected(np.arange(4), points, 1.0) + ranges.bias[:, None]
    assert np.abs(mean - true_ranges(points, 2.0)).mean(axis=1).max() < 0.2
    everywhere = np.vstack([points, (90.0, 90.0)])
    *near, far = ranges.local(np.full((len(everywhere), 1), 2), everywhere, None)[1]
    assert far > np.median(near)


def test_heights_count_on_a_flat_site_and_one_blocked_range_moves_the_fix_little():
    measured = np.linalg.norm(PLACES - (1, 1, 1), axis=1) + (0, 0, 2, 0)
    found, _ = locate(PLACES[None], measured[None], np.full((1, 4), 0.12), np.ones(1), 2)
    assert found[0] == pytest.approx((1, 1, 1), abs=0.06)


@given(st.floats(3, 1e4))
def test_too_long_is_likelier_than_too_short(z):
    short, exact, long = cost(np.array([-z, 0, z]))
    assert short > long > exact


def test_a_site_is_3d_only_where_the_anchors_leave_a_plane():
    assert anchor_dimensions(ANCHORS) == 2
    staggered = PLACES * (1, 1, 0) + np.outer([0, 3, 0, 3], (0, 0, 1))
    assert anchor_dimensions(dict(zip("abcd", staggered, strict=True))) == 3


@pytest.mark.parametrize(
    ("places", "dimensions", "message"),
    [
        (PLACES[:2], 2, "too few anchors for a fix"),
        (PLACES[:3], 3, "at least 4"),
        (PLACES[:, :2], 3, "every anchor's z"),
        (PLACES * (1, 0, 1), 2, "on one line"),
    ],
)
def test_anchors_that_give_no_fix_are_refused(places, dimensions, message):
    with pytest.raises(InputError, match=message):
        given_range_map(dict(zip("abcd", places, strict=False)), dimensions)
