"""What `fit` learns and tunes, on surveys whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from auto_cases import simulate, site_of, track

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.folds import split
from wsn_localization.fitting.summary import describe
from wsn_localization.pipeline.locating import locate
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning, Validation


def hall(points, anchors, seed=0, noise=2.0, floors=None, reach=-200.0, **labels):
    """Scans under plain path loss, with 15 dB for each floor in between."""
    distance = np.linalg.norm(points[:, None] - anchors[:, :2], axis=2) + 1
    rssi = (
        -35 - 25 * np.log10(distance) + np.random.default_rng(seed).normal(0, noise, distance.shape)
    )
    if floors is not None:
        rssi -= 15 * np.abs(floors[:, None] - anchors[:, 2])
    rssi[rssi < reach] = np.nan
    names = [f"a{index}" for index in range(len(anchors))]
    return Survey.from_dense(names, rssi, points, floors, **labels)


def scattered(count, seed, size=20.0):
    return np.random.default_rng(seed).uniform(0, size, (count, 2))


def errors_of(site, scans):
    found = np.array([estimate.pose.position for estimate in locate(site, scans)])
    return np.linalg.norm(found - scans.positions, axis=1)


@pytest.mark.parametrize("knows_anchors", [True, False])
def test_the_accuracy_that_it_expects_is_that_of_new_scans(knows_anchors):
    anchors = scattered(8, 1)
    known = {f"a{i}": np.r_[point, np.nan] for i, point in enumerate(anchors)}
    site = fit_site(hall(scattered(300, 2), anchors), known if knows_anchors else None)
    error = errors_of(site, hall(scattered(500, 3), anchors, seed=4)).mean()
    assert error < 1.4
    assert Validation.of(site).errors.mean() == pytest.approx(error, rel=0.2)
    assert RadioMap.of(site).noise.mean() == pytest.approx(2.0, rel=0.15)
    assert RadioMap.of(site).tables.skew == 0


def test_each_fix_has_its_own_calibrated_covariance_and_shrugs_off_a_wild_reading():
    anchors = scattered(10, 1)
    site, scans = fit_site(hall(scattered(300, 2), anchors)), hall(scattered(500, 3), anchors, 4)
    poses = [estimate.pose for estimate in locate(site, scans)]
    misses = [pose.position - true for pose, true in zip(poses, scans.positions, strict=True)]
    squared = [m @ np.linalg.solve(p.covariance, m) for m, p in zip(misses, poses, strict=True)]
    assert 0.88 < np.mean(np.array(squared) < 5.991) < 0.995
    sizes = [np.trace(pose.covariance) for pose in poses]
    assert max(sizes) > 3 * min(sizes)
    wild = replace(scans, rssi=scans.rssi - 25 * (scans.columns == scans.rows() % 10))
    assert np.median(errors_of(site, wild)) < 1.6 * np.median(errors_of(site, scans))


def test_repeats_of_a_place_are_held_out_together():
    points = scattered(40, 0).repeat(10, axis=0)
    for times in (None, np.arange(400.0)):
        folds = split(hall(points, scattered(6, 1), times=times)).of_scan.reshape(40, 10)
        assert (folds == folds[:, :1]).all()
        assert len(np.unique(folds)) == 5


def test_it_measures_how_errors_last_along_a_walk():
    from scipy.signal import lfilter

    times = np.arange(4000) / 2
    points = 10 + 9 * np.sin(times[:, None] * [0.031, 0.0447])
    survey = hall(points, scattered(6, 1), times=times)
    # Half of the variance, with a correlation that falls by e every 10 scans.
    lasting = lfilter([0.85], [1, -0.905], np.random.default_rng(5).normal(size=(6, 4000)))
    tuning = Tuning.of(fit_site(replace(survey, rssi=survey.rssi + lasting.T.ravel())))
    step = np.linalg.norm(np.diff(points, axis=0), axis=1).mean()
    assert tuning.persistence == pytest.approx(0.5, abs=0.12)
    assert tuning.persistence_length == pytest.approx(10 * step, rel=0.5)


def test_floors_and_many_access_points_that_fade_out():
    random = np.random.default_rng(0)
    anchors = np.column_stack([scattered(300, 1, 60), random.integers(0, 3, 300)])
    survey, scans = (
        hall(scattered(n, n, 60), anchors, n, 3.0, random.integers(0, 3, n), -70)
        for n in (600, 200)
    )
    site = fit_site(survey)
    estimates = locate(site, scans)
    assert np.mean([e.pose.floor for e in estimates] == scans.floors) > 0.97
    assert errors_of(site, scans).mean() < 2.5
    place = hall(
        np.full((20, 2), 30.0), anchors, 9, 3.0, np.full(20, 2), -70, times=np.arange(20.0)
    )
    last = track(map(place.scan, range(20)), site, "tag")[-1].pose
    assert last.floor == 2
    assert np.linalg.norm(last.position - 30) < 3


def two_rooms(counts, seed):
    points = np.vstack(
        [scattered(n, seed + i, 4) + np.array([5 * i, 0]) for i, n in enumerate(counts)]
    )
    return hall(points, scattered(6, 1, 9), seed, zones=np.repeat(["large", "small"], counts))


@pytest.mark.parametrize("has_positions", [True, False])
def test_a_room_surveyed_50_times_less_is_still_recognised(has_positions):
    survey, scans = two_rooms((1000, 20), 2), two_rooms((200, 200), 7)
    site = fit_site(survey if has_positions else replace(survey, positions=None))
    hits = [estimate.zone.zone for estimate in locate(site, scans)] == scans.zones
    assert min(hits[:200].mean(), hits[200:].mean()) > 0.85


def test_a_scan_from_no_surveyed_room_is_unknown():
    site = fit_site(replace(two_rooms((100, 100), 2), positions=None))
    (estimate,) = locate(site, Survey.from_dense(site.survey.anchors, np.array([[-20.0, -95] * 3])))
    assert estimate.zone.zone == UNKNOWN_ZONE


def test_it_reports_progress_and_names_where_the_survey_is_thin():
    simulation, steps = simulate(), []
    survey = simulation.survey()
    corner = (survey.positions > [16, 8]).all(axis=1)
    noise = np.random.default_rng(0).normal(0, 9, len(survey.rssi)) * corner[survey.rows()]
    site = fit_site(
        replace(survey, rssi=survey.rssi + noise),
        progress=lambda step, done, total: steps.append(done / total),
    )
    assert steps == sorted(steps)
    assert steps[-1] == 1
    thin = next(line for line in describe(site).splitlines() if line.startswith("Thin near"))
    x, y = map(float, thin[thin.index("(") + 1 : thin.index(")")].split(","))
    assert x > 15
    assert y > 7


def test_the_same_survey_gives_the_same_site():
    simulation = simulate()
    known = (simulation.anchor_positions, simulation.zones, simulation.free_space)
    again = fit_site(simulation.survey(), *known)
    np.testing.assert_equal(dict(again.models), dict(site_of().models))


@pytest.mark.parametrize("count", [2, 3, 7])
@pytest.mark.parametrize("anchors", [1, 4])
def test_a_tiny_survey_on_a_line_still_gives_finite_estimates(count, anchors):
    survey = hall(np.c_[np.arange(count), np.zeros(count)] * 3.0, scattered(anchors, 1))
    site = fit_site(survey)
    scans = [replace(survey.scan(index), t=index + 1.0) for index in range(count)]
    for estimate in (*locate(site, survey), *track(scans, site)):
        assert np.isfinite(estimate.pose.position).all()
        assert np.linalg.eigvalsh(estimate.pose.covariance).min() > 0


def test_one_place_is_no_survey():
    with pytest.raises(InputError, match="two places"):
        fit_site(hall(np.zeros((30, 2)), scattered(4, 1)))
