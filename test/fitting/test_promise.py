"""What `fit` says to expect, against scans that were taken later."""

import re
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.fitting.fit import fit_site
from wsn_localization.fitting.summary import describe
from wsn_localization.pipeline.locating import locate
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Promise, Validation

ANCHORS = np.random.default_rng(1).uniform(0, 24, (16, 2))


def session(points, seed, lasting):
    """Scans whose error has a part of `lasting` dB that neighbours share and days don't."""
    random = np.random.default_rng(seed)
    rssi = -35 - 25 * np.log10(1 + np.linalg.norm(points[:, None] - ANCHORS, axis=2))
    waves, phases = random.normal(0, 1.2, (2, 16, 12)), random.uniform(0, 2 * np.pi, (16, 12))
    rssi += lasting * np.cos(np.tensordot(points, waves, 1) + phases).sum(axis=2) / np.sqrt(6)
    rssi += random.normal(0, 1.5, rssi.shape)
    return Survey.from_dense([f"a{k}" for k in range(16)], rssi, points)


def compared(lasting):
    """The site, the promised and the later mean error, and the later share in the ellipse."""
    grid = np.mgrid[0:24:0.8, 0:24:0.8].reshape(2, -1).T
    site = fit_site(session(grid, 2, lasting))
    scans = session(np.random.default_rng(3).uniform(0, 23, (400, 2)), 4, lasting)
    poses = [estimate.pose for estimate in locate(site, scans)]
    misses = np.array([pose.position for pose in poses]) - scans.positions
    squares = [m @ np.linalg.solve(p.covariance, m) for m, p in zip(misses, poses, strict=True)]
    promised = float(re.search(r"error: mean ([\d.]+) m", describe(site))[1])
    return site, promised, np.hypot(*misses.T).mean(), np.mean(np.array(squares) < 5.991)


def test_errors_that_neighbouring_places_share_do_not_flatter_the_promise():
    site, promised, later, in_ellipse = compared(3.0)
    by_place = Validation.of(site).errors.mean()
    assert 2.5 * by_place < promised < later
    # A later day adds an error of its own to the map's, which no part of one survey can show.
    assert later < 2 * promised
    assert Promise.of(site).widening > 3
    assert in_ellipse > 0.7


def test_a_survey_that_does_not_leak_is_not_talked_down():
    site, promised, later, in_ellipse = compared(0.0)
    assert promised == pytest.approx(later, rel=0.15)
    assert 0.88 < in_ellipse < 0.995
    assert Promise.of(site).drifted > 1.5 * promised


def test_a_survey_too_small_for_blocks_promises_what_its_places_give():
    site = fit_site(session(np.mgrid[0:24:8.0, 0:24:8.0].reshape(2, -1).T, 2, 0.0))
    assert Promise.key not in site.models
    assert "held out by place" in describe(site)


def short_walks(count, seed):
    """Straight walks of 3 m, minutes apart. The survey's leave most of the hall unvisited."""
    random = np.random.default_rng(seed)
    starts, headings = random.uniform(0, 24, (count, 1, 2)), random.uniform(0, 6.3, (count, 1, 1))
    points = starts + np.linspace(0, 3, 8)[:, None] * np.cos(headings - [0, np.pi / 2])
    times = 300.0 * np.arange(count)[:, None] + np.arange(8)
    return replace(session(points.reshape(-1, 2), seed, 0.0), times=times.ravel())


def test_a_held_out_walk_takes_its_ground_with_it():
    later, figures = short_walks(150, 9), []
    for seed in range(3):
        site = fit_site(short_walks(18, seed))
        placed = np.array([estimate.pose.position for estimate in locate(site, later)])
        promise, real = Promise.of(site), np.hypot(*(placed - later.positions).T).mean()
        figures.append((Validation.of(site).errors.mean() / real, promise.errors.mean() / real))
        assert len(promise.walk_errors) == 18
        assert "mean of one walk" in describe(site)
    by_tuning, promised = np.median(figures, axis=0)
    assert by_tuning < 0.5
    assert 0.8 < promised < 1.6
